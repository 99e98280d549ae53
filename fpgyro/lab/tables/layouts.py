"""Which columns of a table hold the positions, the values and the times."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fpgyro.errors import InputError, warn
from fpgyro.lab.shared.messages import argument, some
from fpgyro.lab.tables.headers import time_in_name
from fpgyro.lab.tables.table import DataTable

LAYOUTS = ("long", "wide", "pairs", "rows")

_REMARKS = re.compile(r"err|sd|std|sem|mean|average|total|sum|count|note|comment|^n$")


@dataclass(frozen=True)
class Columns:
    """What the user said about the columns."""

    layout: str | None
    position: str | int | None
    density: Sequence[str | int]
    time: str | int | None


class Layout(NamedTuple):
    """Column indices: a position and a value for each curve, and the times of a long table."""

    curves: list[tuple[int, int]]
    time: int | None


def _ask_for_columns(table: DataTable, numeric: list[int], cause: str) -> InputError:
    return InputError(
        f"{table.where}: {cause}. The columns of numbers are {some(map(table.label, numeric))}. "
        f"Pass {argument('layout', 'long')} for time, position, value; "
        f"{argument('layout', 'wide')} for positions and then a column for each time; "
        f"{argument('layout', 'rows')} for a row for each time; or {argument('layout', 'pairs')} "
        "for position, value, position, value. Or choose columns, like "
        f"{argument('position_column', 1)} and {argument('density_columns', 2)}."
    )


def _by_order(table: DataTable, numeric: list[int], layout: str) -> Layout:
    if layout == "long" and len(numeric) == 3:
        return Layout([(numeric[1], numeric[2])], numeric[0])
    if layout == "wide" and len(numeric) > 1:
        return Layout([(numeric[0], column) for column in numeric[1:]], None)
    if layout == "pairs" and len(numeric) % 2 == 0:
        return Layout(list(zip(numeric[::2], numeric[1::2], strict=True)), None)
    raise _ask_for_columns(table, numeric, f"layout={layout!r} does not fit {len(numeric)} columns")


def time_column(table: DataTable, given: str | int | None) -> int | None:
    if given is not None:
        return table.find(given, "time_column")
    for role in ("time", "frame"):
        found = [i for i, header in enumerate(table.headers) if header.role == role]
        if len(found) > 1:
            raise InputError(
                f"{table.where}: the times may be in column {some(map(table.label, found))}. "
                f"Choose one, like {argument('time_column', found[0] + 1)}."
            )
        if found:
            return found[0]
    return None


def _density_columns(table: DataTable, free: list[int], long: bool) -> list[int]:
    """The value columns among the `free` ones, by their names. Empty if the names do not say."""
    names = {column: table.headers[column] for column in free}
    timed = [column for column in free if time_in_name(names[column].text)]
    known = [column for column in free if names[column].role == "density"]
    if timed and not long:
        if known:
            return []
        odd = [i for i in free if i not in timed and not _REMARKS.search(names[i].name)]
        if odd:
            warn(
                f"{table.where}: left out column {some(map(table.label, odd))}, whose name is "
                "not a time such as '15 s'."
            )
        return timed
    known = [column for column in known if names[column].name == "density"] or known
    stems = {re.sub(r"[ .]*[0-9]+$", "", header.name) for header in names.values()}
    if len(free) == 1 or (not long and len(stems) == 1 and stems != {""}):
        return free  # one column, or a series such as Y0, Y1, Y2
    if len(known) == 1 or (not long and len({names[column].name for column in known}) == 1):
        return known
    return []


def _position_for(table: DataTable, column: int, positions: list[int]) -> int:
    """The nearest positions to the left: ImageJ omits X columns that repeat."""
    left = [i for i in positions if i < column]
    rivals = [i for i in left if i >= left[-1] - 1] if left else positions
    if len(rivals) > 1:
        raise InputError(
            f"{table.where}: the positions may be in column {some(map(table.label, rivals))}. "
            f"Choose one, like {argument('position_column', rivals[0] + 1)}."
        )
    return rivals[0]


def find_layout(table: DataTable, given: Columns) -> Layout:
    """Settle the columns from the arguments and the header, or ask."""
    numeric = table.numeric_columns()
    time = time_column(table, given.time)
    positions = [i for i in numeric if table.headers[i].is_position]
    if positions and not table.headers[0].text and table.counts_rows(0):
        numeric.remove(0)  # the row numbers of pandas, R and ImageJ's results table
    if given.layout and not (positions and time is not None):
        return _by_order(table, numeric, given.layout)
    densities = [table.find(column, "density_columns") for column in given.density]
    if given.position is not None:
        chosen = [table.find(given.position, "position_column")]
    elif positions:
        chosen = [i for i in positions if i not in densities]
    else:
        # Unnamed columns are read in the usual order only where there is no other choice.
        rest = [i for i in numeric if i != time and i not in densities]
        unnamed = rest and not table.headers[rest[0]].role
        chosen = rest[:1] if unnamed and len(rest) == (1 if densities else 2) else []
    if not chosen:
        cause = "no column is named r, radius, x, distance or position"
        raise _ask_for_columns(table, numeric, cause if table.header_line else "there is no header")
    if not densities:
        free = [
            i
            for i in numeric
            if i not in (time, *positions, *chosen)
            and table.headers[i].role not in ("fit", "frame")
        ]
        densities = _density_columns(table, free, time is not None)
    if not densities:
        raise _ask_for_columns(table, numeric, "it is not clear which column holds the density")
    if time is not None and len(densities) > 1:
        raise InputError(f"{table.where}: with a column of times, choose one density column.")
    used = [*chosen, *densities, *([] if time is None else [time])]
    if len(set(used)) < len(used):
        raise _ask_for_columns(table, numeric, "one column is chosen for two purposes")
    return Layout([(_position_for(table, i, chosen), i) for i in densities], time)
