"""The dataset that every method returns."""

from dataclasses import asdict, fields
from typing import Any

import numpy as np
import xarray as xr

from fpgyro.errors import InputError
from fpgyro.parameters import SolidBodyRotation, Swimmer, dimensionless
from fpgyro.solvers.problem import Problem, Solution
from fpgyro.storage import stamp

_FIELD, _PATH = ("time", "r"), ("time", "particle")

# Name: dimensions, units and long name. A steady state drops "time", and the slab "psi".
_LAYOUT = {
    "time": (("time",), "s", "time since the start"),
    "r": (("r",), "m", "distance from the axis, at the middle of the bin"),
    "r_edge": (("r_edge",), "m", "distance from the axis, at the edge of the bin"),
    "theta": (("theta",), "rad", "angle of the swimming direction from the vertical"),
    "psi": (("psi",), "rad", "azimuth of the swimming direction from the outward radius"),
    "angle_weight": (("theta",), "1", "angle or solid angle that a grid point stands for"),
    "n": (_FIELD, "1", "density relative to the uniform suspension"),
    "enclosed_fraction": (("time", "r_edge"), "1", "fraction of the swimming cells inside r"),
    "mean_radius": (("time",), "m", "line-weighted mean radius"),
    "initial_n": (("r",), "1", "density at the start"),
    "drift": (("r",), "m/s", "radial drift"),
    "diffusivity": (("r",), "m^2/s", "radial diffusivity"),
    "mean_orientation_r": (_FIELD, "1", "mean outward component of the swimming direction"),
    "mean_orientation_z": (_FIELD, "1", "mean upward component of the swimming direction"),
    "radial_flux": (_FIELD, "m/s", "outward flux of n"),
    "distribution": ((*_FIELD, "theta", "psi"), "1", "n per radian or steradian of orientation"),
    **{f"trajectory_{axis}": (_PATH, "m", f"{axis} of a cell") for axis in "xyzr"},
    **{f"trajectory_p{axis}": (_PATH, "1", f"p_{axis} of a cell") for axis in "xyz"},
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


def model_attrs(swimmer: Swimmer, flow: SolidBodyRotation) -> dict[str, Any]:
    """The cell, the flow, and λ, ε and γR, as attributes."""
    return asdict(swimmer) | asdict(flow) | dimensionless(swimmer, flow)._asdict()


def setting(dataset: xr.Dataset, name: str) -> Any:
    """An input of a run: an attribute, or a coordinate if the run was selected from a sweep."""
    if name in dataset.coords and dataset[name].size == 1:
        return dataset[name].item()
    if name not in dataset.attrs:
        raise InputError(f"The dataset has no {name}. Pass one run from fpgyro, with its attrs.")
    return dataset.attrs[name]


def model_of(dataset: xr.Dataset) -> tuple[Swimmer, SolidBodyRotation]:
    """The cell and the flow that made a dataset."""
    swimmer, flow = (
        {field.name: setting(dataset, field.name) for field in fields(kind)}
        for kind in (Swimmer, SolidBodyRotation)
    )
    return Swimmer(**swimmer), SolidBodyRotation(**flow)


def to_dataset(problem: Problem, solution: Solution) -> xr.Dataset:
    """Label a solver's answer."""
    edges = problem.edges
    volumes = np.diff(problem.scaled_edges ** (problem.dimension - 1))
    variables = {"n": np.diff(solution.variables["enclosed_fraction"]) / volumes}
    variables |= solution.variables
    coords = {"r": (edges[1:] + edges[:-1]) / 2, "r_edge": edges} | solution.coords
    attrs = model_attrs(problem.swimmer, problem.flow) | solution.attrs
    absent: tuple[str, ...] = () if problem.dimension == 3 else ("psi",)
    if problem.times is None:
        absent += ("time",)
    else:
        coords = {"time": problem.times} | coords
        uniform = np.ptp(problem.start.n) == 0
        attrs["initial"] = "uniform" if uniform else "profile"
        attrs["initial_orientation"] = problem.orientation
        if not uniform:
            variables["initial_n"] = np.diff(problem.start.enclosed(problem.scaled_edges)) / volumes
    return xr.Dataset(
        {name: described(name, values, absent) for name, values in variables.items()},
        {name: described(name, values) for name, values in coords.items()},
        stamp("solution") | attrs,
    )


def method_label(dataset: xr.Dataset) -> str:
    """``fp``, ``gtd-local``, ``gtd-paper`` or ``particles``; empty for measured data."""
    if "method" in dataset.coords:
        return str(dataset["method"].item())
    method = str(dataset.attrs.get("method", ""))
    return f"gtd-{dataset.attrs['closure']}" if method == "gtd" else method
