"""The dataset that every method returns."""

import zlib
from dataclasses import fields
from typing import Any

import numpy as np
import xarray as xr

from fpgyro import cultures
from fpgyro.cultures import Cells
from fpgyro.errors import InputError
from fpgyro.flows import KINDS, Flow, dimensionless
from fpgyro.geometry import GEOMETRIES
from fpgyro.parameters import QUANTITIES, Swimmer
from fpgyro.solvers.problem import Problem, Solution
from fpgyro.storage import stamp, without_fill_values
from fpgyro.units import Array

JOINED = (
    "xarray.concat keeps only the first run's attributes. Pass each run as it was before you "
    "joined them, or make them with fpgyro.sweep."
)

#: Attributes that version 0.1 did not write, with the values that they had there.
IMPLIED: dict[str, Any] = {"flow": "solid-body"}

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


def model_attrs(cells: Cells, flow: Flow) -> dict[str, Any]:
    """The mean cell and any spreads, the flow, and their dimensionless numbers, as attributes."""
    numbers = dimensionless(cultures.mean_cell(cells), flow)
    return cultures.settings(cells) | {"flow": flow.name} | flow.settings() | numbers._asdict()


def model_variables(cells: Cells) -> dict[str, xr.Variable]:
    """What of the model does not fit in attributes: the list of `Culture.of`."""
    columns = {f"member_{name}": values for name, values in cultures.listed(cells).items()}
    return {name: described(name, values) for name, values in columns.items()}


def setting(dataset: xr.Dataset, name: str, default: Any = None) -> Any:
    """An input of a run: an attribute, or a coordinate if the run was selected from a sweep."""
    if name in dataset.coords and dataset[name].size == 1:
        return dataset[name].item()
    default = IMPLIED.get(name, default)
    if name not in dataset.attrs and default is None:
        raise InputError(f"The dataset has no {name}. Pass one run from fpgyro, with its attrs.")
    return dataset.attrs.get(name, default)


def _kind_of_flow(dataset: xr.Dataset) -> type[Flow]:
    if (name := setting(dataset, "flow")) not in KINDS:
        raise InputError(f"The dataset's flow, {name!r}, is unknown. Import the file that has it.")
    return KINDS[name]


def _checksum(dataset: xr.Dataset) -> float:
    names = [field.name for field in fields(Swimmer)] + _kind_of_flow(dataset).arguments()
    values = [setting(dataset, name) for name in names]
    values += [setting(dataset, name, 0.0) for name in cultures.SPREADS]
    values += [dataset.attrs.get(name, "") for name in ("method", "closure")]
    text = " ".join(value if isinstance(value, str) else f"{value:.8e}" for value in values)
    return float(zlib.crc32(text.encode()) % 2**24)  # exact in single precision too


def finished(dataset: xr.Dataset) -> xr.Dataset:
    """A result as users get it.

    `xarray.concat` keeps the first run's attributes, but every run's variables. A checksum among
    the variables therefore shows when the attributes belong to another run.
    """
    checksum = described("settings_checksum", _checksum(dataset))
    return without_fill_values(dataset.assign(settings_checksum=checksum))


def has_own_settings(dataset: xr.Dataset) -> bool | None:
    """Whether the attributes describe every run in the dataset; None if that is not known."""
    if "settings_checksum" not in dataset or dataset["settings_checksum"].isnull().any():
        return None
    try:
        return bool((dataset["settings_checksum"] == _checksum(dataset)).all())
    except InputError:
        return None


def bin_volumes(edges: Array, radius: float, geometry: str) -> Array:
    """Each bin's share of the vessel."""
    return np.diff((edges / radius) ** (GEOMETRIES[geometry].dimension - 1))


def is_sound(run: xr.Dataset) -> bool:
    """Whether a solver's result agrees with itself, as a damaged one seldom does."""
    if not {"n", "enclosed_fraction", "mean_radius"} <= set(run.data_vars):
        return False
    n, enclosed = run["n"].to_numpy(), run["enclosed_fraction"].to_numpy()
    volumes = bin_volumes(run["r_edge"].to_numpy(), run.attrs["radius"], run.attrs["geometry"])
    checks = [np.allclose(n * volumes, np.diff(enclosed), rtol=1e-9, atol=1e-14)]
    checks.append(bool((run["mean_radius"] > 0).all()))
    if "radial_flux" in run and run.attrs["speed"] and "speed_spread" not in run.attrs:
        outward, up = (run[f"mean_orientation_{axis}"].to_numpy() for axis in "rz")
        known, flux = np.isfinite(outward), run["radial_flux"].to_numpy()
        checks.append(np.allclose((outward * n * run.attrs["speed"])[known], flux[known], atol=0))
        checks.append(np.array_equal(known, np.isfinite(up)))
    return all(checks)


def model_of(dataset: xr.Dataset) -> tuple[Swimmer, Flow]:
    """The mean cell and the flow that made a dataset."""
    if has_own_settings(dataset) is False:
        raise InputError(f"The dataset's attributes are not its own. {JOINED}")
    kind = _kind_of_flow(dataset)
    swimmer = Swimmer(**{field.name: setting(dataset, field.name) for field in fields(Swimmer)})
    return swimmer, kind(**{name: setting(dataset, name) for name in kind.arguments()})


def to_dataset(problem: Problem, solution: Solution) -> xr.Dataset:
    """Label a solver's answer."""
    edges = problem.edges
    volumes = bin_volumes(edges, problem.flow.size, problem.flow.geometry)
    variables = {"n": np.diff(solution.variables["enclosed_fraction"]) / volumes}
    variables |= solution.variables
    coords = {"r": (edges[1:] + edges[:-1]) / 2, "r_edge": edges} | solution.coords
    attrs = model_attrs(problem.cells, problem.flow) | solution.attrs
    absent: tuple[str, ...] = () if problem.directions == 3 else ("psi",)
    if problem.times is None:
        absent += ("time",)
    else:
        coords = {"time": problem.times} | coords
        uniform = np.ptp(problem.start.n) == 0
        attrs["initial"] = "uniform" if uniform else "profile"
        attrs["initial_orientation"] = problem.orientation
        if not uniform:
            variables["initial_n"] = np.diff(problem.start.enclosed(problem.scaled_edges)) / volumes
    result = xr.Dataset(
        {name: described(name, values, absent) for name, values in variables.items()}
        | model_variables(problem.cells),
        {name: described(name, values) for name, values in coords.items()},
        stamp("solution") | attrs,
    )
    return finished(result)


def method_label(dataset: xr.Dataset) -> str:
    """``fp``, ``gtd-local``, ``gtd-paper`` or ``particles``; empty for measured data.

    It is ``model`` for a run that has been given another's attributes.
    """
    if "method" in dataset.coords:
        return str(dataset["method"].item())
    if has_own_settings(dataset) is False:
        return "model"
    method = str(dataset.attrs.get("method", ""))
    return f"gtd-{dataset.attrs['closure']}" if method == "gtd" else method
