"""Profile tables to a dataset."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fpgyro import units
from fpgyro.errors import InputError, collected
from fpgyro.headings import LENGTH_UNITS, TIME_UNITS, plain
from fpgyro.lab.shared import series, timing
from fpgyro.lab.shared.axis import about_one_axis, given_axis, table_axis
from fpgyro.lab.shared.dataset import assemble, check_size, from_ours, names, with_warnings
from fpgyro.lab.shared.fold import distinct, fold
from fpgyro.lab.shared.formats import foreign
from fpgyro.lab.shared.lengths import PIXEL
from fpgyro.lab.shared.messages import EACH_TIME, argument, some
from fpgyro.lab.shared.peak import peak_of_run
from fpgyro.lab.shared.series import Source
from fpgyro.lab.tables import transposed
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
        axis are averaged. By default, radii have the axis at 0, and so do signed positions
        unless their peak is elsewhere. Any other table is judged by its shape, or refused.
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
    inputs = {key: x for key, x in locals().items() if x is not None and key != "source"}
    if isinstance(source, xr.Dataset):
        _refuse_options("The dataset", inputs)
        return from_ours(source, "the dataset")
    if isinstance(source, pd.Series) and source.dtype.kind in "fiu":  # else it lists files
        source = source.to_frame("density" if source.name is None else source.name)
    frame = source if isinstance(source, pd.DataFrame) else None
    paths = [Path("DataFrame")]
    with collected() as notes:
        if frame is None:
            paths = series.one_run(*series.gather(source, "source", _KINDS), times is not None)
        if stored := [path for path in paths if frame is None and _is_netcdf(path)]:
            if len(paths) > 1:
                raise InputError(f"{stored[0]} holds a whole run. Read NetCDF files one at a time.")
            _refuse_options(str(stored[0]), inputs)
            return from_ours(storage.load(stored[0]), str(stored[0]))
        columns = _columns(layout, position_column, density_columns, time_column)
        scales = _scales(length_unit, pixel_size, time_unit, interval, times, decimal)
        curves: list[Curve] = []
        for path in paths:
            curves += _read(path, frame, sheet, columns, scales)
            check_size(str(path), len(curves), curves[-1].position.size)
        dataset = _joined(paths, curves, scales, times, axis, inputs)
    return with_warnings(dataset, notes)


def _joined(
    paths: list[Path],
    curves: list[Curve],
    scales: Scales,
    times: Any,
    axis: Any,
    inputs: dict[str, Any],
) -> xr.Dataset:
    """The curves in order of time, and folded about the axis."""
    name = some(paths, 1)
    seconds = _times(name, curves, scales, times)
    if seconds is not None:
        order = np.argsort(seconds)
        seconds, curves = seconds[order], [curves[i] for i in order]
    position, profiles = _on_one_grid(name, curves)

    peak = peak_of_run(position, profiles)
    radial, how = all(curve.radial for curve in curves), "given"
    # Without their unit, the positions cannot be set against a given axis.
    centre = (
        0.0
        if "length" in scales.lacking and axis is not None
        else given_axis(name, axis, position, scales.pixel_size)
    )
    if centre is None:
        centre, how = table_axis(name, position, peak, axis is not None, radial, scales.lacking)
    if scales.lacking:
        raise InputError(" ".join(scales.lacking.values()))
    profiles = about_one_axis(name, position, profiles, centre, how == "given", peak)

    inputs = {key: str(value) for key, value in inputs.items()} | {
        "source": names(paths),
        "origin": "table",
        "pixel_size": scales.pixel_size,
        "interval": scales.interval,
        "times": None,  # they are the coordinate
        "axis": centre,
        "axis_method": how,
        "grey_levels": 1 if any(curve.grey for curve in curves) else None,
    }
    return assemble(fold(position, profiles, centre), seconds, _unit(curves), inputs)


def _read(
    path: Path, frame: Any, sheet: str | None, columns: Columns, scales: Scales
) -> list[Curve]:
    try:
        table = read_table(path, sheet, [columns.position, columns.time, *columns.density], frame)
        table = transposed.with_times_on_top(table, columns)
        if transposed.has_row_for_each_time(table, columns):
            return transposed.read_rows(table, columns, scales)
        return read_curves(table, find_layout(table, columns), scales)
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
    several = isinstance(density, Iterable) and not isinstance(density, str)
    densities = list(density) if several else [density] * (density is not None)
    chosen = position is not None or time is not None or densities
    if layout is not None and units.choice(layout, "layout", LAYOUTS) and chosen:
        raise InputError("Pass layout, or choose the columns yourself, but not both.")
    return Columns(layout, position, densities, time)


def _unit_word(word: Any, name: str, spellings: dict[str, str]) -> str | None:
    if word is None:
        return None
    known = list(dict.fromkeys(spellings.values()))
    return spellings.get(plain(str(word))) or units.choice(word, name, known)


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


def _times(name: str, curves: list[Curve], scales: Scales, times: Any) -> Array | None:
    timed = [curve for curve in curves if curve.time is not None]
    if not timed:
        paths = [curve.path for curve in curves]
        if scales.interval and 1 < len(set(paths)) < len(paths):
            raise InputError(
                f"{name}: the files hold several profiles each, and may be different runs. Read "
                f"one at a time or, if they are one run, pass {EACH_TIME}."
            )
        seconds = timing.settle_times(paths, timing.name_stamps(paths), scales.interval, times)
        if seconds is None and len(curves) > 1:
            scales.lacking.setdefault(
                "time",
                f"{name}: there are {len(curves)} profiles but no times. Pass "
                f"{argument('interval', '15 s')} or {EACH_TIME}"
                + (
                    f", or choose one profile, like {argument('density_columns', 2)}."
                    if curves[0].path == curves[1].path
                    else "."
                ),
            )
        return seconds
    if untimed := [curve.path for curve in curves if curve.time is None]:
        raise InputError(f"{timed[0].path} has times, but {untimed[0]} has none. Use one layout.")
    [(time, count)] = Counter(curve.time for curve in curves).most_common(1)
    if count > 1 and not scales.lacking:
        raise InputError(
            f"{some(dict.fromkeys(x.path for x in curves if x.time == time))}: two profiles have "
            f"the time {time:g} s. Read one run at a time, or correct the times."
        )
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
    first, *others = {plain(curve.unit): curve for curve in curves}.values()
    if others:
        raise InputError(
            f"The density is in {first.unit!r} in {first.path}, but in {others[0].unit!r} in "
            f"{others[0].path}. Use one unit."
        )
    return curves[0].unit
