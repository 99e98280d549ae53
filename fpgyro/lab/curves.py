"""The profiles in one table, with positions in m and times in s."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fpgyro.errors import InputError
from fpgyro.lab import headers
from fpgyro.lab.decimals import decimal_mark, to_float
from fpgyro.lab.headers import METRES, PIXEL, SECONDS
from fpgyro.lab.layouts import Layout
from fpgyro.lab.report import Report, argument
from fpgyro.lab.table import Table
from fpgyro.units import Array


@dataclass(frozen=True)
class Scales:
    """What the user said about units. `timed` means that times or an interval were given."""

    length_unit: str | None
    pixel_size: float | None
    time_unit: str | None
    interval: float | None
    timed: bool
    decimal: str | None


@dataclass(frozen=True)
class Curve:
    """One profile, by increasing position."""

    path: Path
    position: Array
    density: Array
    time: float | None
    radial: bool  # the header calls the positions radii
    unit: str  # of the density, if the header gives one


def _unit(table: Table, column: int, found: str | None, given: str | None, name: str) -> str | None:
    if found and given and found != given:
        raise InputError(
            f"{table.where}: column {table.label(column)} is in {found}, but the arguments say "
            f"{given}. Leave out {name}, or correct the header."
        )
    return found or given


def _metres(table: Table, column: int, scales: Scales, report: Report) -> float:
    """Metres in one unit of the column; 1 as a stand-in if the unit is lacking."""
    found = headers.LENGTH_UNITS.get(table.headers[column].unit)
    if scales.pixel_size is not None:
        _unit(table, column, found, PIXEL, "pixel_size")
        return scales.pixel_size
    unit = _unit(table, column, found, scales.length_unit, "length_unit")
    if unit in METRES:
        return METRES[unit]
    pixels = argument("pixel_size", "0.05 mm")
    remedy = (
        f"is in pixels. Pass their size, like {pixels}."
        if unit == PIXEL
        else f"has no known unit of length. Pass it, like {argument('length_unit', 'mm')}, "
        f"or for pixels their size, like {pixels}."
    )
    report.lack("length", f"{table.where}: column {table.label(column)} {remedy}")
    return 1.0


def _seconds(table: Table, column: int, found: str | None, scales: Scales, report: Report) -> float:
    unit = _unit(table, column, found, scales.time_unit, "time_unit")
    if unit is None:
        report.lack(
            "time",
            f"{table.where}: the time of column {table.label(column)} has no known unit. Pass "
            f"it, like {argument('time_unit', 's')}, or if it counts frames, "
            f"{argument('interval', '15 s')}.",
        )
    return SECONDS[unit or "s"]


def _already_timed(table: Table) -> InputError:
    return InputError(f"{table.where}: the table has its own times. Leave out times and interval.")


def _row_times(table: Table, column: int, values: Array, scales: Scales, report: Report) -> Array:
    header = table.headers[column]
    if header.role == "frame" or header.unit in ("frame", "frames"):
        if scales.interval is None:
            report.lack(
                "time",
                f"{table.where}: column {table.label(column)} counts frames. Pass the time "
                f"between them, like {argument('interval', '15 s')}.",
            )
        return (values - np.fmin.reduce(values)) * (scales.interval or 1.0)
    if scales.timed:
        raise InputError(
            f"{table.where}: column {table.label(column)} holds times, so leave out times and "
            "interval. If it counts frames, name it 'frame'."
        )
    return values * _seconds(table, column, headers.TIME_UNITS.get(header.unit), scales, report)


def _column_times(
    table: Table, columns: list[int], scales: Scales, report: Report
) -> list[float] | None:
    """The times in the names of a wide table's columns, if the names hold them."""
    found = [time for i in columns if (time := headers.time_in_name(table.headers[i].text))]
    if len(found) < len(columns):
        return None
    texts = [number for number, _ in found]
    mark = scales.decimal or decimal_mark(
        str(table.path), [table.header_line or 1] * len(texts), [texts], ","
    )
    numbers = [to_float(text, mark) for text in texts]
    if None in numbers:
        label = table.label(columns[numbers.index(None)])
        raise InputError(f"{table.where}: write the time of column {label} with the mark {mark!r}.")
    values = np.array(numbers, dtype=float)
    if scales.timed:
        steps = np.diff(values)
        if any(unit for _, unit in found) or scales.time_unit:
            raise _already_timed(table)
        if scales.interval and steps.size and not (steps[0] > 0 and np.allclose(steps, steps[0])):
            raise InputError(
                f"{table.where}: the columns are not numbered evenly, so one interval does not "
                f"fit. Pass {argument('time_unit', 's')} if the names are times, or else times."
            )
        return None
    return [
        value * _seconds(table, column, unit, scales, report)
        for column, value, (_, unit) in zip(columns, values, found, strict=True)
    ]


def _ring_radii(table: Table, labels: Array) -> Array:
    """The mean radius of each ring of ImageJ's Radial Profile plugin, labelled by inner edge."""
    width = labels[-1] / labels.size
    if np.abs(labels / width - np.arange(1, labels.size + 1)).max() > 0.25:
        raise InputError(
            f"{table.where}: the header is that of ImageJ's Radial Profile, but the radii are "
            "not 1, 2, 3, … times one step. Give the whole export, or if the radii are already "
            "the rings' centres, rename the second column 'density'."
        )
    inner = width * np.arange(1, labels.size + 1)
    outer = inner + width
    inner[0] = 0
    radii = 2 / 3 * (outer**3 - inner**3) / (outer**2 - inner**2)
    return radii


def _require(table: Table, present: NDArray[np.bool_], values: Array, column: int) -> None:
    (absent,) = np.nonzero(present & np.isnan(values))
    if absent.size:
        raise InputError(
            f"{table.path}, line {table.rows[absent[0]].line}: there is a value, but column "
            f"{table.label(column)} is empty. Fill it in, or delete the row."
        )


def _in_order(table: Table, rows: NDArray[np.intp], values: Array, column: int) -> NDArray[np.intp]:
    """The rows of one profile by increasing position."""
    ordered = rows[np.argsort(values[rows], kind="stable")]
    (repeats,) = np.nonzero(np.diff(values[ordered]) == 0)
    if repeats.size:
        first, second = (table.rows[i] for i in ordered[repeats[0] : repeats[0] + 2])
        raise InputError(
            f"{table.path}, line {second.line}: the position {second.at(column)} in column "
            f"{table.label(column)} repeats line {first.line} in the same profile. Keep one run "
            f"in a file, or name the column of times, like {argument('time_column', 1)}."
        )
    steps = np.sign(np.diff(values[rows]))
    if not table.headers[column].is_position and np.count_nonzero(steps != steps[:1]):
        line = table.rows[rows[1 + np.argmax(steps != steps[0])]].line
        raise InputError(
            f"{table.path}, line {line}: column {table.label(column)} rises and falls, so it may "
            f"not hold positions. Choose another, like {argument('position_column', 2)}, or sort "
            "the rows."
        )
    return ordered


def read_curves(table: Table, layout: Layout, scales: Scales, report: Report) -> list[Curve]:
    """Every profile of the table, in the order of its columns or of its times."""
    used = sorted({i for pair in layout.curves for i in (*pair, layout.time) if i is not None})
    mark = table.mark(used, scales.decimal)
    numbers = {column: table.numbers(column, mark) for column in used}
    times = _column_times(table, [column for _, column in layout.curves], scales, report)
    curves = []
    for index, (along, column) in enumerate(layout.curves):
        position, density = numbers[along], numbers[column]
        _require(table, ~np.isnan(density), position, along)
        if np.isnan(density).all() and len(layout.curves) == 1:
            raise InputError(f"{table.where}: column {table.label(column)} holds no numbers.")
        (rows,) = np.nonzero(~np.isnan(position))
        groups = [(times[index] if times else None, rows)]
        if layout.time is not None:
            _require(table, ~np.isnan(density), numbers[layout.time], layout.time)
            seconds = _row_times(table, layout.time, numbers[layout.time], scales, report)
            rows = rows[~np.isnan(seconds[rows])]
            rows = rows[np.argsort(seconds[rows], kind="stable")]
            instants, starts = np.unique(seconds[rows], return_index=True)
            groups = list(zip(instants.tolist(), np.split(rows, starts[1:]), strict=True))
        metres = _metres(table, along, scales, report)
        name, value = table.headers[along], table.headers[column]
        unit = re.search(r"[(\[](.*)[)\]]$", value.text) if value.role == "density" else None
        for time, members in groups:
            members = _in_order(table, members, position, along)
            x, y = position[members], density[members]
            if name.name == "radius" and value.name == "normalized integrated intensity":
                x, y = _ring_radii(table, x)[:-1], y[:-1]  # the last row is the corners
            curves.append(
                Curve(
                    table.path, x * metres, y, time, name.role == "radius", unit[1] if unit else ""
                )
            )
    return curves
