"""The dataset of profiles, from either reader or from fpgyro's own files."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from fpgyro.errors import InputError, warn
from fpgyro.lab.shared.fold import Folded
from fpgyro.lab.shared.limits import MOST_VALUES
from fpgyro.results.storage import without_fill_values
from fpgyro.units import Array
from fpgyro.version import stamp

R = {"units": "m", "long_name": "distance from the axis"}
TIME = {"units": "s", "long_name": "time"}


def check_size(name: str, times: int, positions: int) -> None:
    """Refuse a run whose profiles would not fit in memory."""
    if times * positions > MOST_VALUES:
        raise InputError(
            f"{name} has {times:,} times and {positions:,} different positions, above the limit "
            f"of {MOST_VALUES:,} values. Keep fewer, or use the same positions at all times."
        )


def names(paths: Iterable[Path]) -> str:
    """Paths as one attribute, a line for each."""
    return "\n".join(map(str, paths))


def _storable(value: Any) -> Any:
    """An attribute that NetCDF can store. It refuses a file name that is not UTF-8."""
    return os.fsencode(value).decode(errors="replace") if isinstance(value, str) else value


def assemble(folded: Folded, times: Array | None, unit: str, inputs: dict[str, Any]) -> xr.Dataset:
    """Profiles in order of time. Inputs that are None were not given, and are left out."""
    described = {
        "units": unit or "1",
        "long_name": "density" if unit else "density (arbitrary units)",
    }
    counted = {"units": "1", "long_name": "positions averaged in each bin"}
    dataset = xr.Dataset(
        {
            "density": (("time", "r"), folded.density, described),
            "samples": ("r", folded.samples, counted),
        },
        coords={"r": ("r", folded.r, R)},
        attrs=stamp("profiles") | {k: _storable(v) for k, v in inputs.items() if v is not None},
    )
    if times is None:
        return without_fill_values(dataset.squeeze("time"))
    return without_fill_values(dataset.assign_coords(time=("time", times, TIME)))


def with_warnings(dataset: xr.Dataset, messages: list[str]) -> xr.Dataset:
    """Give each warning once, at the user's line, and keep them in an attribute."""
    for message in (messages := list(dict.fromkeys(messages))):
        warn(message)
    return dataset.assign_attrs({"warnings": _storable("\n".join(messages))} if messages else {})


def from_ours(dataset: xr.Dataset, name: str) -> xr.Dataset:
    """Stored profiles as they are, or a solver's density as simulated profiles."""
    kind = dataset.attrs.get("kind")
    if (flow := dataset.attrs.get("flow", "solid-body")) != "solid-body":
        raise InputError(
            f"{name} is of a {flow}. Profiles and the fit are for solid-body rotation alone."
        )
    variable = {"profiles": "density", "solution": "n"}.get(str(kind))
    if variable not in dataset or "r" not in dataset.coords:
        raise InputError(
            f"{name} holds no profiles (its kind is {kind!r}). Give a result of read_profiles, "
            "read_frames, solve or steady_state."
        )
    values = dataset[variable]
    if set(values.dims) - {"time"} != {"r"}:
        raise InputError(
            f"{name}: {variable} has the dimensions {values.dims}. Select one run, to leave "
            "time and r."
        )
    for coordinate, expected in (("r", R), ("time", TIME)):
        unit = dataset[coordinate].attrs.get("units") if coordinate in dataset.coords else None
        if unit not in (None, expected["units"]):
            raise InputError(f"{name}: {coordinate} is in {unit}. Convert it to SI units.")
    if kind == "profiles":
        return dataset
    if "time" in values.coords and "time" not in values.dims:
        values = values.expand_dims("time")  # one instant of a run is not a steady state
    kept = {
        key: dataset.attrs[key]
        for key in ("frequency", "radius", "geometry", "gravity")
        if key in dataset.attrs
    }
    density = values.transpose(..., "r").astype(np.float64)
    density.attrs = {"units": "1", "long_name": "simulated density"}
    origin = {"source": _storable(name), "origin": "simulated"}
    return xr.Dataset({"density": density}, attrs=stamp("profiles") | kept | origin)
