"""The profiles in one table, with positions in m and times in s."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fpgyro.errors import InputError
from fpgyro.headings import LENGTH_UNITS, TIME_UNITS, plain
from fpgyro.lab.shared.clock import DURATION, SECONDS, duration, without_epoch
from fpgyro.lab.shared.lengths import METRES, PIXEL, printer_dots
from fpgyro.lab.shared.messages import argument, some
from fpgyro.lab.tables import headers
from fpgyro.lab.tables.decimals import decimal_mark, is_missing, to_float
from fpgyro.lab.tables.layouts import Layout
from fpgyro.lab.tables.table import DataTable
from fpgyro.lab.tables.times import clock_seconds, is_clock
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
    lacking: dict[str, str] = field(default_factory=dict)  # by topic, for one error to ask for all


@dataclass(frozen=True)
class Curve:
    """One profile, by increasing position."""

    path: Path
    position: Array
    density: Array
    time: float | None
    radial: bool  # the header calls the positions radii
    unit: str  # of the density, if the header gives one
    grey: bool  # the header shows that the values are a camera's, with any offset


def _unit(
    table: DataTable, column: int, found: str | None, given: str | None, name: str
) -> str | None:
    if found and given and found != given:
        raise InputError(
            f"{table.where}: column {table.label(column)} is in {found}, but the arguments say "
            f"{given}. Leave out {name}, or correct the header."
        )
    return found or given


def metres(table: DataTable, column: int, word: str, scales: Scales) -> float:
    """Metres in one `word`, the header's unit; 1 as a stand-in if the unit is lacking."""
    found = LENGTH_UNITS.get(word)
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
    scales.lacking.setdefault("length", f"{table.where}: column {table.label(column)} {remedy}")
    return 1.0


def _positions(table: DataTable, column: int, values: Array, scales: Scales) -> Array:
    """A column's positions in m. A program may have scaled pixels by a printer's resolution."""
    word = table.headers[column].unit
    found, known = LENGTH_UNITS.get(word), np.unique(values[np.isfinite(values)])
    if found in METRES and known.size > 2:
        step = METRES[found] * np.ptp(known) / (known.size - 1)
        if dots := printer_dots(step, 1e-3 if found == "inch" else 1e-4):
            if scales.pixel_size:
                return (
                    np.round(values * METRES[found] / METRES["inch"] * dots, 1) * scales.pixel_size
                )
            scales.lacking.setdefault(
                "length",
                f"{table.where}: the positions step by 1/{dots} inch, which comes from the image's "
                "dpi tag and is no calibration. Pass the true size of a pixel, like "
                f"{argument('pixel_size', '0.05 mm')}.",
            )
    return values * metres(table, column, word, scales)


def _seconds(table: DataTable, column: int, found: str | None, scales: Scales) -> float:
    unit = _unit(table, column, found, scales.time_unit, "time_unit")
    if unit is None:
        scales.lacking.setdefault(
            "time",
            f"{table.where}: the time of column {table.label(column)} has no known unit. Pass "
            f"it, like {argument('time_unit', 's')}, or if it counts frames, "
            f"{argument('interval', '15 s')}.",
        )
    return SECONDS[unit or "s"]


def _written_times(table: DataTable, column: int, scales: Scales) -> Array | None:
    """Times with colons, or like 1 min 30 s. None if the column has none such."""
    cells, header = table.cells[:, column], table.headers[column]
    texts = [cell for cell in dict.fromkeys(cells) if not is_missing(cell)]
    spans = {x: duration(x) for x in texts if DURATION.fullmatch(str(x))} | {"0": 0, 0: 0}
    clocks = [text for text in texts if is_clock(text)]
    if not clocks and not any(spans.values()):
        return None
    for odd in (text for text in texts if not (is_clock(text) if clocks else text in spans)):
        raise table.unreadable(cells.tolist().index(odd), column, "a time like 0:01:30 or 90 s")
    first = plain(header.unit).partition(":")[0]  # of h:mm, mm:ss or min
    stated = TIME_UNITS.get(first) or {"hh": "h", "mm": "min", "m": "min"}.get(first)
    if clocks:
        seconds = clock_seconds(texts, stated, scales.time_unit, table.where)
        spans = dict(zip(texts, seconds, strict=True))
    return np.array([spans.get(cell, np.nan) for cell in cells], float)


def row_times(table: DataTable, column: int, mark: str, scales: Scales) -> Array:
    """The time of each row in s, NaN where it is missing."""
    header = table.headers[column]
    if header.role == "frame" or plain(header.unit) in ("frame", "frames"):
        if scales.interval is None:
            scales.lacking.setdefault(
                "time",
                f"{table.where}: column {table.label(column)} counts frames. Pass the time "
                f"between them, like {argument('interval', '15 s')}.",
            )
        values = table.numbers(column, mark)
        return (values - np.fmin.reduce(values)) * (scales.interval or 1.0)
    if scales.timed:
        raise InputError(
            f"{table.where}: column {table.label(column)} holds times, so leave out times and "
            "interval. If it counts frames, name it 'frame'."
        )
    if (written := _written_times(table, column, scales)) is not None:
        return written
    values = table.numbers(column, mark)
    return without_epoch(values * _seconds(table, column, TIME_UNITS.get(header.unit), scales))


def header_numbers(table: DataTable, columns: list[int], texts: list[str], scales: Scales) -> Array:
    """The numbers that the names of these columns hold as `texts`."""
    mark = scales.decimal or decimal_mark(
        str(table.path), [table.header_line or 1] * len(texts), [texts], ","
    )
    numbers = [to_float(text, mark) for text in texts]
    if None in numbers:
        label = table.label(columns[numbers.index(None)])
        raise InputError(f"{table.where}: write the name of column {label} with the mark {mark!r}.")
    return np.array(numbers, dtype=float)


def _column_times(table: DataTable, columns: list[int], scales: Scales) -> list[float] | None:
    """The times in or over the names of a wide table's columns, if they have them."""
    names = table.captions or [header.text for header in table.headers]
    found = [time for i in columns if (time := headers.time_in_name(names[i]))]
    if len(found) < len(columns):
        return None
    texts, units = map(list, zip(*found, strict=True))
    if set(units) == {headers.CLOCK}:
        values = clock_seconds(texts, "s" * scales.timed, scales.time_unit, table.where)
    elif scales.timed and not any(units):  # they count frames
        steps = np.diff(header_numbers(table, columns, texts, scales))
        if scales.interval and steps.size and not (steps[0] > 0 and np.allclose(steps, steps[0])):
            raise InputError(
                f"{table.where}: the columns are not numbered evenly, so one interval does not "
                f"fit. Pass {argument('time_unit', 's')} if the names are times, or else times."
            )
        return None
    else:
        pairs = zip(columns, units, strict=True)
        values = header_numbers(table, columns, texts, scales)
        values = values * [_seconds(table, column, unit, scales) for column, unit in pairs]
    if scales.timed:
        steps, given = np.diff(values), scales.interval
        if given is None and (table.captions or headers.CLOCK in units):
            return None  # the user has timed each one
        if given is None or not np.allclose(steps, given):
            raise InputError(
                f"{table.where}: the table has its own times, {some(f'{x:g}' for x in values)} s. "
                "Leave out times and interval."
            )
        return None
    return [float(each) for each in without_epoch(values)]


def _ring_radii(table: DataTable, labels: Array) -> Array:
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
    return 2 / 3 * (outer**3 - inner**3) / (outer**2 - inner**2)


def _in_order(
    table: DataTable, rows: NDArray[np.intp], values: Array, column: int
) -> NDArray[np.intp]:
    """The rows of one profile by increasing position."""
    ordered = rows[np.argsort(values[rows], kind="stable")]
    (repeats,) = np.nonzero(np.diff(values[ordered]) == 0)
    if repeats.size:
        first, second = ordered[repeats[0] : repeats[0] + 2]
        raise InputError(
            f"{table.path}, line {table.lines[second]}: the position {table.cells[second, column]} "
            f"in column {table.label(column)} repeats line {table.lines[first]} in the same "
            "profile. Keep one run in a file, or name the column of times, like "
            f"{argument('time_column', 1)}."
        )
    steps = np.sign(np.diff(values[rows]))
    if not table.headers[column].is_position and np.count_nonzero(steps != steps[:1]):
        line = table.lines[rows[1 + np.argmax(steps != steps[0])]]
        raise InputError(
            f"{table.path}, line {line}: column {table.label(column)} rises and falls, so it may "
            f"not hold positions. Choose another, like {argument('position_column', 2)}, or sort "
            "the rows."
        )
    return ordered


def read_curves(table: DataTable, layout: Layout, scales: Scales) -> list[Curve]:
    """Every profile of the table, in the order of its columns or of its times."""
    used = sorted({i for pair in layout.curves for i in pair})
    mark = table.mark(used if layout.time is None else sorted([*used, layout.time]), scales.decimal)
    seconds = None if layout.time is None else row_times(table, layout.time, mark, scales)
    numbers = {column: table.numbers(column, mark) for column in used}
    times = _column_times(table, [column for _, column in layout.curves], scales)
    curves = []
    for index, (along, column) in enumerate(layout.curves):
        position, density = numbers[along], numbers[column]
        table.require(along, position, ~np.isnan(density))
        if np.isnan(density).all() and len(layout.curves) == 1:
            raise InputError(f"{table.where}: column {table.label(column)} holds no numbers.")
        (rows,) = np.nonzero(~np.isnan(position))
        groups = [(times[index] if times else None, rows)]
        if layout.time is not None and seconds is not None:
            table.require(layout.time, seconds, ~np.isnan(density))
            rows = rows[~np.isnan(seconds[rows])]
            rows = rows[np.argsort(seconds[rows], kind="stable")]
            instants, starts = np.unique(seconds[rows], return_index=True)
            groups = list(zip(instants.tolist(), np.split(rows, starts[1:]), strict=True))
        places = _positions(table, along, position, scales)
        name, value = table.headers[along], table.headers[column]
        unit = value.unit if value.role == "density" else ""
        for time, members in groups:
            members = _in_order(table, members, position, along)
            x, y = places[members], density[members]
            if name.name == "radius" and value.name == "normalized integrated intensity":
                x, y = _ring_radii(table, x)[:-1], y[:-1]  # the last row is the corners
            curves.append(Curve(table.path, x, y, time, name.role == "radius", unit, value.is_grey))
    return curves
