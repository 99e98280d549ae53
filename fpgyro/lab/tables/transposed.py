"""Tables that have a row for each time, or the times in their first row of numbers."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from fpgyro.errors import InputError, warn
from fpgyro.lab.shared.messages import argument
from fpgyro.lab.tables import headers
from fpgyro.lab.tables.curves import Curve, Scales, header_numbers, metres, row_times
from fpgyro.lab.tables.decimals import to_float
from fpgyro.lab.tables.layouts import Columns, time_column
from fpgyro.lab.tables.table import DataTable, cell_text

_ROWS = argument("layout", "rows")


def _stems(table: DataTable) -> set[str]:
    """The measurements in ImageJ's Multi Measure: Mean for Mean1, Mean2, ...; none for others."""
    names = [
        re.fullmatch(r"([A-Z][A-Za-z]{2,})(?:[0-9]+|\(.+\))", h.text) for h in table.headers[1:]
    ]
    if table.headers[0].text or len(names) < 2 or None in names or not table.counts_rows(0):
        return set()
    return {name[1] for name in names if name}


def _first_rows(table: DataTable, count: int) -> np.ndarray:
    """The top of a table without a header, as numbers with either decimal mark."""
    texts = [[cell_text(cell).replace(",", ".") for cell in row] for row in table.cells[:count]]
    return np.array([[to_float(text, ".") for text in row] for row in texts], float)


def has_row_for_each_time(table: DataTable, given: Columns) -> bool:
    """Whether the argument or the header says that rows are times. Only looking so is an error."""
    if given.layout == "rows":
        return True
    if any(header.is_position for header in table.headers) or given.position is not None:
        return False
    placed = sum(bool(headers.position_in_name(header.text)) for header in table.headers)
    if time_column(table, given.time) is not None and (
        placed > 1 or given.layout in ("wide", "pairs")
    ):
        if given.layout is None:
            return True
        cause = "the first column holds times"
    elif _stems(table):
        cause = "this is ImageJ's Multi Measure, whose first column counts the frames"
    elif given.layout == "wide" and table.header_line is None and len(table.headers) > 4:
        first, second, third = _first_rows(table, 50)[:, :3].T
        alike = np.abs(first - second) <= np.maximum(
            3 * np.abs(second - third), 0.1 * np.abs(second)
        )
        if not (alike.mean() > 0.8 and np.abs(first).min() > 0.2 * np.abs(second).min() > 0):
            return False
        cause = "the first column is much like the next, as in an image saved as text"
    else:
        return False
    raise InputError(
        f"{table.where}: there seems to be a row for each time, for {cause}. Pass {_ROWS}. If the "
        "first column does hold positions, name it, as in r_mm."
    )


def with_times_on_top(table: DataTable, given: Columns) -> DataTable:
    """The table, with its first row as the header if that is [0, times], as MATLAB users write."""
    if given.layout != "wide" or table.header_line is not None or len(table.cells) < 4:
        return table
    first, second, third = _first_rows(table, 3)
    apart = (
        np.abs(first - second)[1:] > np.maximum(3 * np.abs(second - third), np.abs(second) / 2)[1:]
    )
    if not (
        first[0] == 0 and first.size > 2 and np.all(np.diff(first[1:]) > 0) and apart.mean() > 0.5
    ):
        return table
    warn(
        f"{table.where}: the row starts with 0 and is unlike the profiles below it, so it was "
        "taken for their times. If it holds densities, add a header."
    )
    names = [headers.understand(cell_text(cell)) for cell in ["", *table.cells[0, 1:]]]
    return replace(
        table,
        header_line=table.lines[0],
        headers=names,
        cells=table.cells[1:],
        lines=table.lines[1:],
    )


def read_rows(table: DataTable, given: Columns, scales: Scales) -> list[Curve]:
    """A profile from each row. Columns that name no position are one pixel apart."""
    time, stems = time_column(table, given.time), _stems(table)
    placed = (i for i, header in enumerate(table.headers) if headers.position_in_name(header.text))
    filled = {*table.numeric_columns(), *(i for i in placed if any(table.cells[:, i] != ""))}
    columns = [i for i in sorted(filled) if i != time and not (stems and i == 0)]
    if len(stems) > 1:
        raise InputError(f"{table.where}: there are several measurements. Keep only the means.")
    if places := {
        i: place for i in columns if (place := headers.position_in_name(table.headers[i].text))
    }:
        if time is None and columns[0] not in places and len(places) == len(columns) - 1:
            time, *columns = columns  # under an empty corner
        if odd := [i for i in columns if i not in places]:
            raise InputError(
                f"{table.where}: the name of column {table.label(odd[0])} is not a position such "
                "as '0.5 mm'. Correct it, or delete the column."
            )
        numbers = header_numbers(table, columns, [places[i][0] for i in columns], scales)
        position = numbers * [metres(table, i, places[i][1], scales) for i in columns]
    else:
        pixel = metres(table, columns[0], "px", scales)
        position = np.arange(len(columns), dtype=np.float64) * pixel
    if np.unique(position).size < position.size:
        raise InputError(
            f"{table.where}: two columns have the same position. Keep one run in a file."
        )
    mark = table.mark(columns, scales.decimal)
    order = np.argsort(position)
    values = np.column_stack([table.numbers(columns[i], mark) for i in order])
    seconds: Any = [None] * len(values)
    if time is not None:
        table.require(time, seconds := row_times(table, time, mark, scales))
    radial = all(table.headers[i].text.lower().startswith("r") for i in columns)
    return [
        Curve(table.path, position[order], row, when, radial, "", not places)
        for row, when in zip(values, seconds, strict=True)
    ]
