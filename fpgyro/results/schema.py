"""The name, dimensions and labels of each variable in a result.

Our own code calls the distance across the stream r in every flow. Users see z in a layer, and x
in a gap.
"""

from dataclasses import fields
from typing import Any

import numpy as np
import xarray as xr

from fpgyro.model import GEOMETRIES, QUANTITIES, Swimmer
from fpgyro.model.geometry import Geometry

_FIELD, _PATH = ("time", "r"), ("time", "particle")

# Name: dimensions, units and long name. A steady state drops "time", and the slab "psi".
_LAYOUT: dict[str, tuple[tuple[str, ...], str, str]] = {
    "time": (("time",), "s", "time since the start"),
    "r": (("r",), "m", "distance from the axis, at the middle of the bin"),
    "r_edge": (("r_edge",), "m", "distance from the axis, at the edge of the bin"),
    "theta": (("theta",), "rad", "angle of the swimming direction from the vertical"),
    "psi": (("psi",), "rad", "azimuth of the swimming direction from the outward radius"),
    "angle_weight": (("theta",), "1", "angle or solid angle that a grid point stands for"),
    "n": (_FIELD, "1", "density relative to the uniform suspension"),
    "enclosed_fraction": (("time", "r_edge"), "1", "fraction of the swimming cells inside r"),
    "mean_radius": (("time",), "m", "line-weighted mean radius"),
    "settings_checksum": ((), "1", "checksum of the cell, flow and method in the attributes"),
    "sinks": ((), "1", "1 if any cell sinks or rises"),
    "rebinning_error": ((), "1", "estimated error that rebinning added to the enclosed fraction"),
    "initial_n": (("r",), "1", "density at the start"),
    "velocity": (("r",), "m/s", "velocity of the water along the stream"),
    "table_position": (("table_row",), "m", "knot of the velocity's spline"),
    "table_velocity": (("table_row",), "m/s", "velocity at the knot"),
    "drift": (("r",), "m/s", "radial drift"),
    "diffusivity": (("r",), "m^2/s", "radial diffusivity"),
    "mean_orientation_r": (_FIELD, "1", "mean outward component of the swimming direction"),
    "mean_orientation_z": (_FIELD, "1", "mean upward component of the swimming direction"),
    "radial_flux": (_FIELD, "m/s", "outward flux of n"),
    "distribution": ((*_FIELD, "theta", "psi"), "1", "n per radian or steradian of orientation"),
    "member_weight": (("member",), "1", "share of the culture"),
    **{
        f"member_{name}": (("member",), QUANTITIES[name][1], name.replace("_", " "))
        for name in (each.name for each in fields(Swimmer))
    },
    **{f"trajectory_{axis}": (_PATH, "m", f"{axis} of a cell") for axis in "xyzr"},
    **{f"trajectory_p{axis}": (_PATH, "1", f"p_{axis} of a cell") for axis in "xyz"},
}

# The name and the long name of each in a layer, where r is the height and z is along the stream.
_IN_A_LAYER = {
    "r": ("z", "height above the floor, at the middle of the bin"),
    "r_edge": ("z_edge", "height above the floor, at the edge of the bin"),
    "theta": ("theta", "angle of the swimming direction from the stream"),
    "psi": ("psi", "azimuth of the swimming direction about the stream, from the vertical"),
    "enclosed_fraction": ("enclosed_fraction", "fraction of the swimming cells below z"),
    "mean_radius": ("mean_height", "mean height"),
    "mean_radius_stderr": ("mean_height_stderr", "standard error of the mean height"),
    "mean_radius_error": ("mean_height_error", "relative gap in it from the full equation"),
    "drift": ("drift", "upward drift"),
    "diffusivity": ("diffusivity", "vertical diffusivity"),
    "mean_orientation_r": ("mean_orientation_z", _LAYOUT["mean_orientation_z"][2]),
    "mean_orientation_z": ("mean_orientation_x", "mean swimming direction along the stream"),
    "radial_flux": ("vertical_flux", "upward flux of n"),
}

# The same in a gap. A sweep of the size calls r/R x, so that needs another name too.
_IN_A_GAP = {
    "r": ("x", "distance across the stream, at the middle of the bin"),
    "r_edge": ("x_edge", "distance across the stream, at the edge of the bin"),
    "x": ("scaled_x", "x over the width"),
    "x_edge": ("scaled_x_edge", "x_edge over the width"),
    "psi": ("psi", "azimuth of the swimming direction from x"),
    "enclosed_fraction": ("enclosed_fraction", "fraction of the swimming cells between 0 and x"),
    "mean_radius": ("mean_position", "mean of x"),
    "mean_radius_stderr": ("mean_position_stderr", "standard error of the mean of x"),
    "mean_radius_error": ("mean_position_error", _IN_A_LAYER["mean_radius_error"][1]),
    "drift": ("drift", "drift along x"),
    "diffusivity": ("diffusivity", "diffusivity along x"),
    "mean_orientation_r": ("mean_orientation_x", "mean swimming direction along x"),
    "radial_flux": ("horizontal_flux", "flux of n along x"),
}

_OWN_NAMES = {"r": {}, "z": _IN_A_LAYER, "x": _IN_A_GAP}


def long_name(name: str) -> str:
    return _LAYOUT[name][2]


def described(name: str, values: Any, absent: tuple[str, ...] = ()) -> xr.Variable:
    """A variable with the dimensions and labels that its name has in every dataset."""
    base = name.removesuffix("_stderr")
    dims, unit, label = _LAYOUT[base]
    if base != name:
        label = f"standard error of the {label}"
    if "time" in dims and "time" in absent:
        values = values[0]
    kept = [dim for dim in dims if dim not in absent]
    kept = ["phase"] * (np.ndim(values) > len(kept)) + kept  # of a schedule
    return xr.Variable(kept, values, {"units": unit, "long_name": label})


def space_of(dataset: xr.Dataset) -> Geometry:
    """The geometry that gives a result its names. Measured data are along r."""
    return GEOMETRIES.get(dataset.attrs.get("geometry", ""), GEOMETRIES["cylinder"])


def _renamed(dataset: xr.Dataset, names: dict[str, str]) -> xr.Dataset:
    """In two steps, for one variable may take the name that another gives up."""
    names = {old: new for old, new in names.items() if old in dataset.variables}
    between = dataset.rename({old: f"{old}'" for old in names})
    return between.rename({f"{old}'": new for old, new in names.items()})


def in_own_names(dataset: xr.Dataset) -> xr.Dataset:
    """A result as its users know it. One without r is of dispersion, and is alike in all flows."""
    if not (own := _OWN_NAMES[space_of(dataset).coordinate]) or "r" not in dataset.coords:
        return dataset
    dataset = dataset.copy()
    for name in own.keys() & dataset.variables.keys():
        variable = dataset.variables[name]
        variable.attrs = variable.attrs | {"long_name": own[name][1]}
    return _renamed(dataset, {old: new for old, (new, _) in own.items()})


def in_radial_names(dataset: xr.Dataset) -> xr.Dataset:
    """The reverse of `in_own_names`. Anything that has those names already is returned as it is."""
    if not isinstance(dataset, xr.Dataset) or {"r", "r_edge", "mean_radius"} & {*dataset.variables}:
        return dataset
    own = _OWN_NAMES[space_of(dataset).coordinate]
    return _renamed(dataset, {new: old for old, (new, _) in own.items()})
