"""A velocity profile in a file: one column of positions, and one of velocities."""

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


def read_velocity_table(path: Path, position: str | None, velocity: str | None) -> pd.Series:
    """The velocities by position, labelled with any units. Flows take such a table."""
    table = read_table(path.expanduser(), named=[position, velocity])
    columns = _chosen(table, position, velocity)
    along, speed = (heading(table.headers[i].text) for i in columns)
    stated = re.search(r"Length unit:? +(\S+)", table.title)  # as COMSOL writes it
    length = along.unit or (stated[1] if stated else "")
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
