"""Profile tables to a dataset."""

import numbers
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.lab.shared import series, timing
from fpgyro.lab.shared.axis import check_axis, given_axis, table_axis, wants_finding
from fpgyro.lab.shared.clock import TIME_UNITS
from fpgyro.lab.shared.dataset import assemble, check_size, from_ours, names
from fpgyro.lab.shared.fold import distinct, fold
from fpgyro.lab.shared.formats import foreign
from fpgyro.lab.shared.lengths import LENGTH_UNITS, PIXEL
from fpgyro.lab.shared.peak import peak_of_run
from fpgyro.lab.shared.report import Report, argument, some
from fpgyro.lab.shared.series import Source
from fpgyro.lab.tables import headers, transposed
from fpgyro.lab.tables.curves import Curve, Scales, read_curves
from fpgyro.lab.tables.layouts import LAYOUTS, Columns, find_layout
from fpgyro.lab.tables.locating import read_table
from fpgyro.results import storage
from fpgyro.units import Array, Measure

_KINDS = ((".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls"), (".ods",))


def read_profiles(
    source: Source | xr.Dataset | pd.DataFrame,
    *,
    length_unit: str | None = None,
    pixel_size: Measure | None = None,
    axis: Measure | None = None,
    time_unit: str | None = None,
    interval: Measure | None = None,
    times: Any = None,
    layout: str | None = None,
    position_column: str | int | None = None,
    density_columns: str | int | Sequence[str | int] | None = None,
    time_column: str | int | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> xr.Dataset:
    """Read density profiles from tables: long, wide, or as ImageJ exports them.

    Units come from the headers or from the arguments, and the two must agree. What a file
    lacks is asked for by name. Bare numbers are SI.

    Parameters
    ----------
    source
        A CSV, TSV, xlsx, xls or ods file; a list, folder or pattern of them, one for each frame; a
        DataFrame, which is read like a file; or profiles or a solution from fpgyro, as a NetCDF
        file or a dataset.
    length_unit
        The unit of the positions, such as ``"mm"``, if the header gives none.
    pixel_size
        The length in m of one pixel, if the positions are pixels.
    axis
        The position of the axis on the table's scale, as a length or like ``"512 px"``:
        0 for a radial profile. ``"find"`` takes the centre of the peak. Both sides of the
        axis are averaged. By default, radii and signed positions have the axis at 0; any
        other table is judged by its shape, with a warning, or refused.
    time_unit
        The unit of the table's times, such as ``"s"``, if the header gives none.
    interval
        The time in s between profiles that have no times, in the table or in their files'
        names. The first is at 0.
    times
        Instead of `interval`, the time in s of each profile, in the order of files and columns.
    layout
        The order of the columns, if their names do not tell: ``"long"`` (time, position,
        value), ``"wide"`` (position, then a column for each time), ``"pairs"`` (position,
        value, position, value, …) or ``"rows"`` (a row for each time).
    position_column, density_columns, time_column
        Columns by name, or by number counted from 1.
    decimal
        ``"."`` or ``","``, if the numbers do not show which is the decimal mark.
    sheet
        The name of the sheet, if a workbook has several with numbers.

    Returns
    -------
    xarray.Dataset
        ``density(time, r)``, NaN where missing, with ``r`` in m and ``time`` in s. One profile
        without a time gives ``density(r)``, like a steady state.

    Raises
    ------
    InputError
        If a file is unreadable or ambiguous, or lacks what no argument supplies.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("run.csv").write_text("r_mm,0 s,2 min\\n1,40,95\\n3,41,30\\n")
    >>> run = fg.read_profiles("run.csv")
    >>> run.r.values, run.time.values
    (array([0.001, 0.003]), array([  0., 120.]))
    >>> run.density.sel(time=120).values
    array([95., 30.])
    """
    inputs = {key: value for key, value in locals().items() if value is not None}
    inputs.pop("source", None)
    report = Report()
    if isinstance(source, xr.Dataset):
        _refuse_options("The dataset", inputs)
        return from_ours(source, "the dataset")
    if isinstance(source, pd.Series) and source.dtype.kind in "fiu":  # else it lists files
        source = source.to_frame("density" if source.name is None else source.name)
    frame = source if isinstance(source, pd.DataFrame) else None
    paths = [Path("DataFrame")]
    if frame is None:
        paths = series.one_run(*series.gather(source, "source", _KINDS), times is not None, report)
    if stored := [path for path in paths if frame is None and _is_netcdf(path)]:
        if len(paths) > 1:
            raise InputError(f"{stored[0]} holds a whole run. Read NetCDF files one at a time.")
        _refuse_options(str(stored[0]), inputs)
        return from_ours(storage.load(stored[0]), str(stored[0]))

    columns = _columns(layout, position_column, density_columns, time_column)
    scales = _scales(length_unit, pixel_size, time_unit, interval, times, decimal)
    curves: list[Curve] = []
    for path in paths:
        curves += _read(path, frame, sheet, columns, scales, report)
        check_size(str(path), len(curves), curves[-1].position.size)
    name = some(paths, 1)
    seconds = _times(name, curves, scales.interval, times, report)
    if seconds is not None:
        order = np.argsort(seconds)
        seconds, curves = seconds[order], [curves[i] for i in order]
    position, profiles = _on_one_grid(name, curves)

    if axis is None or wants_finding(axis):
        radial = all(curve.radial for curve in curves)
        centre, how = table_axis(name, position, profiles, axis is not None, radial, report)
    else:
        report.refuse_if_lacking()
        centre, how = given_axis(name, axis, position, scales.pixel_size), "given"
    report.refuse_if_lacking()
    check_axis(name, position, profiles, centre, peak_of_run(position, profiles), report)

    inputs = {key: str(value) for key, value in inputs.items()} | {
        "source": names(paths),
        "origin": "table",
        "pixel_size": scales.pixel_size,
        "interval": scales.interval,
        "times": None,  # they are the coordinate
        "axis": centre,
        "axis_method": how,
    }
    dataset = assemble(fold(position, profiles, centre), seconds, _unit(curves), inputs, report)
    report.warn()
    return dataset


def _read(
    path: Path, frame: Any, sheet: str | None, columns: Columns, scales: Scales, report: Report
) -> list[Curve]:
    try:
        table = read_table(path, sheet, [columns.position, columns.time, *columns.density], frame)
        table = transposed.with_times_on_top(table, columns, report)
        if transposed.has_row_for_each_time(table, columns):
            return transposed.read_rows(table, columns, scales, report)
        return read_curves(table, find_layout(table, columns, report), scales, report)
    except InputError as error:  # some foreign formats are text, which can be read with some help
        raise foreign(path) or error from None


def _is_netcdf(path: Path) -> bool:
    with path.open("rb") as file:
        marked = file.read(4) in (b"\x89HDF", b"CDF\1", b"CDF\2")
    return (marked or path.suffix.lower() == ".nc") and not foreign(path)


def _refuse_options(name: str, inputs: dict[str, Any]) -> None:
    if inputs:
        raise InputError(f"{name} has its own units, times and axis. Leave out {some(inputs, 12)}.")


def _columns(layout: str | None, position: Any, density: Any, time: Any) -> Columns:
    if density is None:
        density = []
    elif isinstance(density, str | numbers.Number) or not isinstance(density, Iterable):
        density = [density]
    columns = Columns(layout, position, list(density), time)
    if layout is not None:
        units.choice(layout, "layout", LAYOUTS)
        if position is not None or time is not None or columns.density:
            raise InputError("Pass layout, or choose the columns yourself, but not both.")
    return columns


def _unit_word(word: Any, name: str, spellings: dict[str, str]) -> str | None:
    if word is None:
        return None
    known = list(dict.fromkeys(spellings.values()))
    return spellings.get(headers.plain(str(word))) or units.choice(word, name, known)


def _scales(
    length_unit: Any, pixel_size: Any, time_unit: Any, interval: Any, times: Any, decimal: Any
) -> Scales:
    length_unit = _unit_word(length_unit, "length_unit", LENGTH_UNITS)
    pixel_size = units.optional_size(pixel_size, "pixel_size", "pixel size")
    if pixel_size and length_unit not in (None, PIXEL):
        raise InputError("Pass length_unit, or pixel_size for positions in pixels, not both.")
    interval = units.optional_size(interval, "interval", "time")
    timed = interval is not None or times is not None
    if timed and time_unit is not None:
        raise InputError(
            "time_unit is for times in the table. Leave it out, and give interval or times "
            "their own unit, like '15 s'."
        )
    time_unit = _unit_word(time_unit, "time_unit", TIME_UNITS)
    decimal = None if decimal is None else units.choice(decimal, "decimal", (".", ","))
    return Scales(length_unit, pixel_size, time_unit, interval, timed, decimal)


def _times(
    name: str, curves: list[Curve], interval: Any, times: Any, report: Report
) -> Array | None:
    timed = [curve for curve in curves if curve.time is not None]
    if not timed:
        paths = [curve.path for curve in curves]
        if interval and 1 < len(set(paths)) < len(paths):
            report.doubt(
                f"{name}: the files hold several profiles each, and were joined into one run. If "
                "they are different runs, read one at a time."
            )
        seconds = timing.settle_times(paths, timing.name_stamps(paths), interval, times, report)
        if seconds is None and len(curves) > 1:
            report.lack(
                "time",
                f"{name}: there are {len(curves)} profiles but no times. Pass "
                f"{argument('interval', '15 s')} or {argument('times', '0s,15s,45s')}"
                + (
                    f", or choose one profile, like {argument('density_columns', 2)}."
                    if curves[0].path == curves[1].path
                    else "."
                ),
            )
        return seconds
    owners: dict[float, Path] = {}
    for curve in curves:
        if curve.time is None:
            raise InputError(
                f"{timed[0].path} has times, but {curve.path} has none. Give files of one layout."
            )
        if curve.time in owners and not report.lacking:
            raise InputError(
                f"{some(dict.fromkeys([owners[curve.time], curve.path]))}: two profiles have the "
                f"time {curve.time:g} s. Read one run at a time, or correct the times."
            )
        owners[curve.time] = curve.path
    return np.array([curve.time for curve in curves], dtype=float)


def _on_one_grid(name: str, curves: list[Curve]) -> tuple[Array, Array]:
    """Every position that has a value at some time, and the profiles there."""
    known = [~np.isnan(curve.density) for curve in curves]
    listed = np.concatenate([c.position[keep] for c, keep in zip(curves, known, strict=True)])
    if np.unique(listed).size < 2:
        raise InputError(f"{name} has values at fewer than two positions. Check its columns.")
    position, index = distinct(listed)
    check_size(name, len(curves), position.size)
    profiles = np.full((len(curves), position.size), np.nan)
    places = np.split(index, np.cumsum([keep.sum() for keep in known])[:-1])
    for profile, curve, keep, place in zip(profiles, curves, known, places, strict=True):
        profile[place] = curve.density[keep]
    return position, profiles


def _unit(curves: list[Curve]) -> str:
    for curve in curves:
        if headers.plain(curve.unit) != headers.plain(curves[0].unit):
            raise InputError(
                f"The density is in {curves[0].unit!r} in {curves[0].path}, but in "
                f"{curve.unit!r} in {curve.path}. Use one unit."
            )
    return curves[0].unit
