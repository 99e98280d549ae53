"""Measured runs, checked and made ready for a fit."""

from dataclasses import dataclass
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
from fpgyro.units import Array, Measure

MAX_VALUES = 3_000_000
FEWEST_VALUES, FEWEST_TIMES = 12, 5
_LARGEST = 1e60  # its fourth power must not overflow


@dataclass(frozen=True)
class Run:
    """One spin. `density` has a row for each time, or one row if it is steady.

    `averaged` holds the times of the profiles that were taken as steady, if they had any.
    """

    flow: SolidBodyRotation
    times: Array | None
    r: Array
    density: Array
    unit: str
    source: str
    averaged: Array | None = None
    simulated: bool = False

    @property
    def clock(self) -> Array | None:
        """The times of the profiles, even if they are taken as steady."""
        return self.averaged if self.times is None else self.times

    @property
    def duration(self) -> float:
        """In s, and at least a minute."""
        return 60.0 if self.clock is None else max(float(np.abs(self.clock).max()), 60.0)

    @property
    def is_series(self) -> bool:
        """Whether there are enough profiles to show a culture."""
        return self.times is not None and self.times.size >= FEWEST_TIMES

    @property
    def name(self) -> str:
        return self.source.splitlines()[0]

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


def _steady_part(density: xr.DataArray, after: float) -> xr.DataArray:
    last = float(density["time"][-1])
    if after > last:
        raise InputError(f"steady_after = {after:g} s is past the last profile, at {last:g} s.")
    return density.sel(time=slice(after, None))


def _check_values(values: Array, name: str) -> None:
    seen = np.isfinite(values)
    if values.shape[1] < 5 or seen.sum() < FEWEST_VALUES:
        raise InputError(
            f"{name} has {seen.sum()} values at {values.shape[1]} radii inside the vessel and the "
            f"window. A fit needs {FEWEST_VALUES} at 5 radii. Check the radius and the units."
        )
    if values.size > MAX_VALUES:
        raise InputError(
            f"{name} has {values.size:,} values, above the limit of {MAX_VALUES:,}. Bin it."
        )
    if not 1 / _LARGEST < (largest := np.abs(values[seen]).max()) < _LARGEST and largest:
        raise InputError(
            f"The density in {name} reaches {largest:.3g}, which is outside {1 / _LARGEST:g} to "
            f"{_LARGEST:g}. Rescale it, or replace any mark for a missing value by NaN."
        )
    if not values[seen].mean() > 0:
        raise InputError(f"The density in {name} is not positive on average. Check the dark level.")


def _run(data: Any, flow: Any, window: float | None, after: float | None, notes: list[str]) -> Run:
    require_solid_body(flow, "The fit", "For another flow, set the data against a sweep.")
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
    if "time" in density.coords and "time" not in density.dims:
        density = density.expand_dims("time")
    for key in data.attrs.keys() & {"frequency", "radius"}:
        stated, used = units.scalar(data.attrs[key], key, QUANTITIES[key][0]), getattr(flow, key)
        if abs(stated - used) > 1e-3 * used:
            notes.append(f"{name} has {key} = {stated:g}, but the fit used {used:g}.")
    if data.attrs.get("origin") == "frames" and "dark" not in data.attrs:
        notes.append(f"No dark level was taken from {name}, so background_ratio includes it.")

    r = units.increasing(density["r"], "r", "length", most=MAX_VALUES)
    density = density.assign_coords(r=r)
    if "time" in density.dims:
        times = units.array(density["time"], "time", "time", signed=True)
        units.increasing(times - times.min(), "time", "time", most=bins.MAX_TIMES // 3)
        density = density.assign_coords(time=times)
    if min(r[-1], window or np.inf) > flow.radius * (1 + units.ROUNDING):
        notes.append(
            f"{name} reaches r = {1e3 * r[-1]:.4g} mm, past the wall at {1e3 * flow.radius:g} mm; "
            "that part was left out. Check the radius and the units, or set a smaller window."
        )
    density = density.sel(r=slice(0, min(window or np.inf, flow.radius * (1 + units.ROUNDING))))
    averaged = None
    if after is not None and "time" in density.dims:
        density = _steady_part(density, after)
        averaged, density = density["time"].to_numpy(), density.mean("time")
    values = np.atleast_2d(density.transpose(..., "r").to_numpy().astype(float))
    _check_values(values, name)
    when = density["time"].to_numpy() if "time" in density.dims else None
    unit = str(data["density"].attrs.get("units", "1"))
    simulated = "simulated" in data.attrs or data.attrs.get("origin") == "simulated"
    return Run(flow, when, density["r"].to_numpy(), values, unit, source, averaged, simulated)


def prepare(
    data: Any, flow: Any, window: Measure, steady_after: Measure, notes: list[str]
) -> list[Run]:
    """One run, or several from lists. Warnings are added to `notes`."""
    several = [isinstance(each, list | tuple) for each in (data, flow)]
    if several[0] != several[1] or (several[0] and (len(data) != len(flow) or not data)):
        raise InputError(
            "data and flow must be one of each, or lists of the same length. To join files that "
            "are frames of one run, use read_profiles first."
        )
    if window is not None:
        window = units.scalar(window, "window", "length", positive=True)
    if steady_after is not None:
        steady_after = units.scalar(steady_after, "steady_after", "time", signed=True)
    pairs = zip(data, flow, strict=True) if several[0] else [(data, flow)]
    return [_run(*pair, window, steady_after, notes) for pair in pairs]
