"""The name, dimensions and labels of each variable in a result.

The solvers call the distance across the stream r in every flow. Users see z in a layer, and x in a
gap: `in_own_names` renames a result once, as it is made. Code that reads one asks for its `own`.
"""

from typing import Any

import numpy as np
import xarray as xr

from fpgyro.errors import InputError
from fpgyro.model import GEOMETRIES, PARAMETERS, QUANTITIES, Domain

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
    "rebinning_error": ((), "1", "estimated error that rebinning added to the enclosed fraction"),
    "initial_n": (("r",), "1", "density at the start"),
    "velocity": (("r",), "m/s", "velocity of the water along the stream"),
    "table_position": (("table_row",), "m", "knot of the velocity's spline"),
    "table_velocity": (("table_row",), "m/s", "velocity at the knot"),
    "table_stream_function": (("table_z", "table_x"), "m^2/s", "coefficient of its spline"),
    "table_time": (("table_step",), "s", "time at which the unsteady flow was sampled"),
    "table_weight": (("table_step",), "1", "weight of the snapshot in the flow at that time"),
    "drift": (("r",), "m/s", "radial drift"),
    "diffusivity": (("r",), "m^2/s", "radial diffusivity"),
    "mean_orientation_r": (_FIELD, "1", "mean outward component of the swimming direction"),
    "mean_orientation_z": (_FIELD, "1", "mean upward component of the swimming direction"),
    "radial_flux": (_FIELD, "m/s", "outward flux of n"),
    "distribution": ((*_FIELD, "theta", "psi"), "1", "n per radian or steradian of orientation"),
    "member_weight": (("member",), "1", "share of the culture"),
    **{
        f"member_{name}": (("member",), QUANTITIES[name][1], name.replace("_", " "))
        for name in PARAMETERS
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
    "drift": ("drift", "upward drift"),
    "diffusivity": ("diffusivity", "vertical diffusivity"),
    "mean_orientation_r": ("mean_orientation_z", _LAYOUT["mean_orientation_z"][2]),
    "mean_orientation_z": ("mean_orientation_x", "mean swimming direction along the stream"),
    "radial_flux": ("vertical_flux", "upward flux of n"),
}

# The name and the long name of each in a gap.
_IN_A_GAP = {
    "r": ("x", "distance across the stream, at the middle of the bin"),
    "r_edge": ("x_edge", "distance across the stream, at the edge of the bin"),
    "psi": ("psi", "azimuth of the swimming direction from x"),
    "enclosed_fraction": ("enclosed_fraction", "fraction of the swimming cells between 0 and x"),
    "mean_radius": ("mean_position", "mean of x"),
    "mean_radius_stderr": ("mean_position_stderr", "standard error of the mean of x"),
    "drift": ("drift", "drift along x"),
    "diffusivity": ("diffusivity", "diffusivity along x"),
    "mean_orientation_r": ("mean_orientation_x", "mean swimming direction along x"),
    "radial_flux": ("horizontal_flux", "flux of n along x"),
}

_ALONG_STREAM = {
    "mean_displacement": (("time",), "m", "mean displacement along the stream"),
    "variance": (("time",), "m^2", "variance of the displacement"),
    "skewness": (("time",), "1", "skewness of the displacement"),
    "local_displacement": (_FIELD, "m", "mean displacement of the cells in the bin"),
    "local_variance": (_FIELD, "m^2", "variance of the displacement of the cells in the bin"),
    "drift": (("time",), "m/s", "mean velocity of the cells along the stream"),
    "dispersivity": (("time",), "m^2/s", "half the growth rate of their variance along the stream"),
}

_PLANE, _CORNERS = ("time", "z", "r"), ("time", "z_edge", "r_edge")

# What two dimensions add to the layout, or change in it.
_IN_A_PLANE: dict[str, tuple[tuple[str, ...], str, str]] = {
    "z": (("z",), "m", _IN_A_LAYER["r"][1]),
    "z_edge": (("z_edge",), "m", _IN_A_LAYER["r_edge"][1]),
    "n": (_PLANE, *_LAYOUT["n"][1:]),
    "initial_n": (_PLANE[1:], *_LAYOUT["initial_n"][1:]),
    "enclosed_fraction": (_CORNERS, "1", "fraction of the swimming cells below both edges"),
    "mean_height": (("time",), "m", "mean height"),
    "stream_function": (_CORNERS[1:], "m^2/s", "psi, with u = d psi/dz and w = -d psi/dx"),
    "i": (("i",), "1", "direction i"),
    "j": (("j",), "1", "direction j"),
    "drift": (("time", "i"), "m/s", "mean velocity of the cells"),
    "dispersivity": (("time", "i", "j"), "m^2/s", "half the growth rate of their covariance"),
}

_OWN_NAMES = {"r": {}, "z": _IN_A_LAYER, "x": _IN_A_GAP}


def long_name(name: str) -> str:
    return _LAYOUT[name][2]


def described(
    name: str, values: Any, absent: tuple[str, ...] = (), plane: bool = False, patch: bool = False
) -> xr.Variable:
    """A variable with the dimensions and labels that its name has in every dataset.

    The dimensions that are `absent` are left out. Without r, or in a `patch`, it is of dispersion.
    """
    base, along = name.removesuffix("_stderr"), patch or "r" in absent
    changes = _IN_A_PLANE if plane else _ALONG_STREAM if along else {}
    dims, unit, label = (_LAYOUT | changes)[base]
    values = values[0] if "time" in dims and "time" in absent else values
    kept = [dim for dim in dims if dim not in absent]
    if np.ndim(values) > len(kept):  # a schedule has a row for each phase
        kept.insert(0, "phase")
    if name != base:
        short = along and base in changes
        label = f"standard error of the {base.replace('_', ' ') if short else label}"
    return xr.Variable(kept, values, {"units": unit, "long_name": label})


def geometry_of(dataset: xr.Dataset) -> Domain:
    """The geometry that gives a result its names. Measured data are along r."""
    return GEOMETRIES.get(dataset.attrs.get("geometry", ""), GEOMETRIES["cylinder"])


def is_plane(dataset: xr.Dataset) -> bool:
    """Whether it is a result in two dimensions. Of the others, only a layer has a depth."""
    return "depth" in {*dataset.attrs, *dataset.coords} and not geometry_of(dataset).vertical


def require_profile(dataset: xr.Dataset, what: str, remedy: str) -> None:
    """Refuse a result in two dimensions for `what`."""
    if isinstance(dataset, xr.Dataset) and is_plane(dataset):
        raise InputError(f"{what} is not offered in two dimensions. {remedy}.")


def own_name(dataset: xr.Dataset, name: str) -> str:
    """What this dataset calls the variable that has this `name` in the vessel."""
    return _OWN_NAMES[geometry_of(dataset).coordinate].get(name, (name,))[0]


def own(dataset: xr.Dataset, name: str) -> xr.DataArray:
    """The variable that has this `name` in the vessel."""
    if (name := own_name(dataset, name)) not in dataset:
        raise InputError(f"The dataset has no {name}. Pass a whole result, with its attrs.")
    return dataset[name]


def in_own_names(dataset: xr.Dataset) -> xr.Dataset:
    """A new result as its users know it. One of dispersion has no r, and is alike in all flows."""
    names = _OWN_NAMES[geometry_of(dataset).coordinate] if "r" in dataset.coords else {}
    found = {name: names[name] for name in names.keys() & dataset.variables.keys()}
    for name, (_, label) in found.items():
        along_stream = name in _ALONG_STREAM and "variance" in dataset
        if not (along_stream or (is_plane(dataset) and name in _IN_A_PLANE)):
            dataset.variables[name].attrs["long_name"] = label
    # In two steps, for one variable may take the name that another gives up.
    between = dataset.rename({old: f"{old}'" for old in found}) if found else dataset
    return between.rename({f"{old}'": new for old, (new, _) in found.items()}) if found else dataset
