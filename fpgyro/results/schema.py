"""The name, dimensions and labels of each variable in a result.

Our own code calls the distance across the stream r in every flow. Users of a layer see z.
"""

from dataclasses import fields
from typing import Any

import xarray as xr

from fpgyro.model import GEOMETRIES, QUANTITIES, Swimmer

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


def described(name: str, values: Any, absent: tuple[str, ...] = ()) -> xr.Variable:
    """A variable with the dimensions and labels that its name has in every dataset."""
    base = name.removesuffix("_stderr")
    dims, unit, long_name = _LAYOUT[base]
    if base != name:
        long_name = f"standard error of the {long_name}"
    if "time" in dims and "time" in absent:
        values = values[0]
    kept = [dim for dim in dims if dim not in absent]
    return xr.Variable(kept, values, {"units": unit, "long_name": long_name})


def is_layer(dataset: xr.Dataset) -> bool:
    """Whether the result's coordinate is a height."""
    space = GEOMETRIES.get(dataset.attrs.get("geometry", ""))
    return space is not None and space.vertical


def _renamed(dataset: xr.Dataset, names: dict[str, str]) -> xr.Dataset:
    return dataset.rename({old: new for old, new in names.items() if old in dataset.variables})


def in_own_names(dataset: xr.Dataset) -> xr.Dataset:
    """A result as its users know it."""
    if not is_layer(dataset):
        return dataset
    dataset = dataset.copy()
    for name in _IN_A_LAYER.keys() & dataset.variables.keys():
        variable = dataset.variables[name]
        variable.attrs = variable.attrs | {"long_name": _IN_A_LAYER[name][1]}
    return _renamed(dataset, {old: new for old, (new, _) in _IN_A_LAYER.items()})


def in_radial_names(dataset: xr.Dataset) -> xr.Dataset:
    """The reverse of `in_own_names`. Anything but a layer's result is returned as it is."""
    if not isinstance(dataset, xr.Dataset) or not is_layer(dataset):
        return dataset
    if not {"z", "z_edge", "mean_height"} & set(dataset.variables):
        return dataset
    return _renamed(dataset, {new: old for old, (new, _) in _IN_A_LAYER.items()})
