"""A flow's velocity in a file: columns of positions and of velocities, one of each or two."""

import re
from pathlib import Path

import pandas as pd

from fpgyro.errors import InputError
from fpgyro.headings import heading
from fpgyro.lab.shared.messages import some
from fpgyro.lab.tables.locating import read_table
from fpgyro.lab.tables.table import DataTable


def _chosen(table: DataTable, position: str | None, velocity: str | None) -> list[int]:
    """The two columns: as given, or else the only ones that vary, in the order of their names."""
    given = {"--position-column": position, "--velocity-column": velocity}
    chosen = [table.find(column, name) for name, column in given.items() if column]
    rest = [i for i in table.numeric_columns() if i not in chosen]
    if len(chosen) + len(rest) > 2:
        index = 0 if not table.headers[0].text and table.counts_rows(0) else None  # from pandas
        rest = [i for i in rest if i != index and len(set(table.cells[:, i])) > 1]
        rest = [
            i
            for i in rest
            if not velocity or (not position and heading(table.headers[i].text).is_position)
        ]
    if len({*chosen, *rest}) != 2:
        raise InputError(
            f"{table.where}: a velocity profile needs two columns, but those of numbers are "
            f"{some(map(table.label, table.numeric_columns()), 12)}. Choose with "
            "--position-column and --velocity-column."
        )
    rest.sort(key=lambda i: heading(table.headers[i].text).order)
    return chosen + rest if position else rest + chosen


def _stated_length(table: DataTable) -> str:
    """The unit of length in a title, as COMSOL writes it."""
    stated = re.search(r"Length unit:? +(\S+)", table.title)
    return stated[1] if stated else ""


def read_velocity_table(path: Path, position: str | None, velocity: str | None) -> pd.Series:
    """The velocities by position, labelled with any units. Flows take such a table."""
    table = read_table(path.expanduser(), named=[position, velocity])
    columns = _chosen(table, position, velocity)
    along, speed = (heading(table.headers[i].text) for i in columns)
    length = along.unit or _stated_length(table)
    if bool(length) != bool(speed.unit):
        raise InputError(
            f"{table.where}: only one of the columns {' and '.join(map(table.label, columns))} has "
            "a unit that can be read. Give one to each, as in 'x (mm), u (mm/s)'."
        )
    mark = table.mark(columns, None)
    rows = pd.DataFrame({i: table.numbers(i, mark) for i in columns})
    # A line may start and end outside the water.
    inner = rows.ffill().notna() & rows.bfill().notna()
    for column in columns:
        table.require(column, rows[column].to_numpy(), inner.all(axis=1).to_numpy())
    rows = rows.dropna()
    if along.is_position:  # a mesh gives its nodes in any order, and some twice
        rows = rows.drop_duplicates().sort_values(columns[0])
    labels = f"{along.name or 'position'} [{length}]", f"velocity [{speed.unit}]"
    return pd.Series(
        rows[columns[1]].to_numpy(), pd.Index(rows[columns[0]], name=labels[0]), name=labels[1]
    )


def read_plane_table(path: Path, *chosen: str | None) -> pd.DataFrame:
    """The columns x, z, u and w of a file, labelled with any units, for a `PlaneFlow`."""
    if any(chosen):
        raise InputError(
            "In a plane the columns are found by their names: x, z, u and w. Choose none."
        )
    table = read_table(path.expanduser(), named=["x", "z"])
    found = {i: heading(header.text) for i, header in enumerate(table.headers)}
    found = {i: each for i, each in found.items() if each.name in ("x", "z", "u", "w")}
    if sorted(each.name for each in found.values()) != ["u", "w", "x", "z"]:
        raise InputError(
            f"{table.where}: a flow in a plane needs one column each of x, z, u and w, with z "
            f"upward. They are {some(map(table.label, range(len(table.headers))), 12)}."
        )
    stated = _stated_length(table)
    unit = {i: x.unit or stated * x.is_position for i, x in found.items()}
    mark = table.mark(found, None)
    return pd.DataFrame({f"{x.name} [{unit[i]}]": table.numbers(i, mark) for i, x in found.items()})
