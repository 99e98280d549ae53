"""Measured runs, checked and made ready for a fit."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.lab.tables.reader import read_profiles
from fpgyro.model import QUANTITIES, SolidBodyRotation, require_solid_body
from fpgyro.model.walls import DEFAULT_WALL
from fpgyro.results import bins
from fpgyro.units import Array

DARK = "the level to subtract, like dark=100 (--dark 100), or 0 if there is none"

FEWEST_VALUES, FEWEST_TIMES = 12, 5  # for any fit of a run, and for that of a culture
# In radii of the vessel: where the default window ends, clear of cells that lie on the wall even if
# the lens blurs them; and the reach that suggests other units.
_CLEAR, _FAR = 0.85, 3
# The fit sums fourth powers of the density, so a fifth power that is finite leaves room enough.
_LARGEST = float(np.finfo(float).max) ** (1 / 5)


@dataclass(frozen=True)
class MeasuredRun:
    """One spin. `density` has a row for each time, or one row if it is steady.

    `averaged` holds the times of the profiles that were taken as steady, if they had any.
    `record` has the data's attributes, and any `dark` level that was taken off. The `fading` of
    frames is the density in the upper half of their region less that in the lower half.
    """

    flow: SolidBodyRotation
    times: Array | None
    r: Array
    density: Array
    unit: str
    record: dict[str, Any]
    averaged: Array | None
    fading: Array | None

    @property
    def clock(self) -> Array | None:
        """The times of the profiles, even if they are taken as steady."""
        return self.averaged if self.times is None else self.times

    @property
    def duration(self) -> float:
        """The length of the run in s, and at least a minute."""
        return 60.0 if self.clock is None else max(float(np.abs(self.clock).max()), 60.0)

    @property
    def is_series(self) -> bool:
        """Whether there are enough profiles to show a culture."""
        return self.times is not None and self.times.size >= FEWEST_TIMES

    @property
    def name(self) -> str:
        return str(self.record["source"].splitlines()[0])

    @property
    def seen(self) -> Any:
        """Where there is a value."""
        return np.isfinite(self.density)

    @property
    def values(self) -> Array:
        return self.density[self.seen]

    @cached_property
    def filled(self) -> Array:
        """The density, with 0 where there is none."""
        return np.where(self.seen, self.density, 0)

    def as_steady(self) -> "MeasuredRun":
        if self.times is not None and self.times.size > 1:
            raise InputError(
                "The Gaussian is steady, but the data have several times. Say from when they are "
                "steady with steady_after (--steady-after), such as '600 s'."
            )
        return replace(self, times=None, averaged=self.clock, fading=None)


def _in_time(data: xr.Dataset, options: dict[str, float]) -> xr.Dataset:
    """The profiles in the range of times, and from when they are taken as steady."""
    times = units.array(data["time"], "time", "time", signed=True)
    units.increasing(times - times.min(), "time", "time", most=bins.MAX_TIMES // 3)
    span = slice(options.get("first_time"), options.get("last_time"))
    if not (data := data.assign_coords(time=times).sel(time=span)).sizes["time"]:
        raise InputError(
            f"time_range = ({span.start}, {span.stop}) holds no profile. They are from "
            f"{times[0]:g} to {times[-1]:g} s."
        )
    if (after := options.get("steady_after", -np.inf)) > (last := float(data["time"][-1])):
        raise InputError(f"steady_after = {after:g} s is past the last profile, at {last:g} s.")
    return data.sel(time=slice(after, None))


def _check_values(values: Array, name: str) -> None:
    seen = np.isfinite(values)
    if values.shape[1] < 5 or seen.sum() < FEWEST_VALUES:
        raise InputError(
            f"{name} has {seen.sum()} values at {values.shape[1]} radii inside the vessel and the "
            f"window. A fit needs {FEWEST_VALUES} at 5 radii. Check the radius and the units."
        )
    if values.size > units.BATCH:
        raise InputError(
            f"{name} has {values.size:,} values, above the limit of {units.BATCH:,}. Bin it."
        )
    if not 1 / _LARGEST < (largest := np.abs(values[seen]).max()) < _LARGEST and largest:
        raise InputError(
            f"The density in {name} reaches {largest:.3g}, which is outside {1 / _LARGEST:.0e} to "
            f"{_LARGEST:.0e}. Rescale it, or replace any mark for a missing value by NaN."
        )
    if not values[seen].mean() > 0:
        raise InputError(f"The density in {name} is not positive on average. Check the dark level.")


def _check_record(attrs: dict[str, Any], flow: Any, name: str) -> None:
    for key in attrs.keys() & {"frequency", "radius"}:
        stated, used = units.scalar(attrs[key], key, QUANTITIES[key][0]), getattr(flow, key)
        if abs(stated - used) > 1e-3 * used:
            raise InputError(
                f"{name} records {key} = {stated:g}, but the flow has {used:g}. Give the vessel "
                "of the data, or correct their attribute."
            )
    if "surface_row" in attrs:
        raise InputError(
            f"In {name}, cells gather at the surface, in row {attrs['surface_row']} of the frames. "
            "The fit needs a region below them: read the frames with height or rows."
        )
    if attrs.get("origin") == "frames" and "dark" not in attrs:
        raise InputError(
            f"No dark level was taken from {name}, and the camera's offset would pass for cells "
            f"that neither swim nor sink. Read the frames with dark, or pass {DARK}."
        )


def _reach(last: float, radius: float, window: float | None, name: str, notes: list[str]) -> float:
    """The largest r that is fitted, for data that end at `last`."""
    wall = radius * (1 + units.ROUNDING)
    past = f"{name} reaches r = {1e3 * last:.4g} mm, past the wall at {1e3 * radius:g} mm."
    if window is None and last > _FAR * radius:
        raise InputError(f"{past} Check the units, and if they are right give a window.")
    if min(last, window or np.inf) > wall:
        notes.append(f"{past} That part was left out.")
    return min(window or _CLEAR * radius, wall)


def _run(data: Any, flow: Any, options: dict[str, float], notes: list[str]) -> MeasuredRun:
    require_solid_body(flow, "The fit", "For another flow, use a sweep.", endless=False)
    if flow.wall != DEFAULT_WALL:
        raise InputError(
            f"wall = {flow.wall!r} needs translational diffusion, which the fit's cells do not "
            f"have. Use wall={DEFAULT_WALL!r}, or set the data against a sweep."
        )
    if flow.frequency == 0:
        raise InputError("frequency = 0 focuses nothing, so there is nothing to fit.")
    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name="density")
    if not (isinstance(data, xr.Dataset) and "density" in data):
        data = read_profiles(data)
    density, source = data["density"], str(data.attrs.get("source") or "the data")
    name = source.splitlines()[0]
    if set(density.dims) - {"time"} != {"r"} or not set(density.dims) <= set(density.coords):
        raise InputError(f"density has dimensions {density.dims}. It needs coordinates time and r.")
    record = data.attrs | {"source": source} | {x: options[x] for x in options.keys() & {"dark"}}
    _check_record(record, flow, name)

    data = data[[x for x in ("density", "fading") if x in data]]
    r = units.increasing(data["r"], "r", "length", most=units.BATCH)
    reach = _reach(r[-1], flow.radius, options.get("window"), name, notes)
    data, times, averaged = data.assign_coords(r=r).sel(r=slice(0, reach)), None, None
    if "time" in data.coords:
        data = _in_time(data if "time" in data.dims else data.expand_dims("time"), options)
        times = data["time"].to_numpy()
        if "steady_after" in options:
            data, times, averaged = data[["density"]].mean("time"), None, times
    raw, *ratio = (np.atleast_2d(x.transpose(..., "r")).astype(float) for x in data.values())
    _check_values(values := raw - options.get("dark", 0), name)
    unit, fading = str(density.attrs.get("units", "1")), ratio[0] * raw if ratio else None
    flow = replace(flow, depth=None)
    return MeasuredRun(flow, times, data["r"].to_numpy(), values, unit, record, averaged, fading)


def prepare(data: Any, flow: Any, options: dict[str, float], notes: list[str]) -> list[MeasuredRun]:
    """One run, or several from lists. `options` are in SI, and warnings are added to `notes`."""
    several = [isinstance(each, list | tuple) for each in (data, flow)]
    if several[0] != several[1] or (several[0] and (len(data) != len(flow) or not data)):
        raise InputError(
            "data and flow must be one of each, or lists of the same length. To join files that "
            "are frames of one run, use read_profiles first."
        )
    pairs = zip(data, flow, strict=True) if several[0] else [(data, flow)]
    return [_run(*pair, options, notes) for pair in pairs]
