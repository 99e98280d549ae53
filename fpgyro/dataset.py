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
from fpgyro.layout import described, in_own_names
from fpgyro.parameters import Swimmer
from fpgyro.solvers.problem import Problem, Solution
from fpgyro.storage import stamp, without_fill_values
from fpgyro.units import Array

JOINED = (
    "xarray.concat keeps only the first run's attributes. Pass each run as it was before you "
    "joined them, or make them with fpgyro.sweep."
)

#: Attributes that version 0.1 did not write, with the values that they had there.
IMPLIED: dict[str, Any] = {"flow": "solid-body", "elongation": 0.0}


def model_attrs(cells: Cells, flow: Flow) -> dict[str, Any]:
    """The mean cell and any spreads, the flow, and their dimensionless numbers, as attributes."""
    numbers = dimensionless(cultures.mean_cell(cells), flow)
    identity = {"flow": flow.name, "geometry": flow.geometry}
    return cultures.settings(cells) | identity | flow.settings() | numbers._asdict()


def model_variables(cells: Cells, flow: Flow, r: Array | None = None) -> dict[str, xr.Variable]:
    """What does not fit in attributes: the list of `Culture.of`, and a sheared flow's profile."""
    columns = {f"member_{name}": values for name, values in cultures.listed(cells).items()}
    columns |= flow.tables()
    if flow.is_sheared and r is not None:
        columns["velocity"] = flow.fluid_velocity(r)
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
    kind = _kind_of_flow(dataset)
    names = [field.name for field in fields(Swimmer)]
    names += [kind.numbers._fields[-1] if name == "velocity" else name for name in kind.arguments()]
    values = [setting(dataset, name) for name in names]
    values += [setting(dataset, name, 0.0) for name in cultures.SPREADS]
    values += [dataset.attrs.get(name, "") for name in ("flow", "method", "closure")]
    text = " ".join(value if isinstance(value, str) else f"{value:.8e}" for value in values)
    return float(zlib.crc32(text.encode()) % 2**24)  # exact in single precision too


def finished(dataset: xr.Dataset) -> xr.Dataset:
    """A result as users get it.

    `xarray.concat` keeps the first run's attributes, but every run's variables. A checksum among
    the variables therefore shows when the attributes belong to another run.
    """
    checksum = described("settings_checksum", _checksum(dataset))
    return without_fill_values(in_own_names(dataset.assign(settings_checksum=checksum)))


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
    geometry = run.attrs["geometry"]
    volumes = bin_volumes(run["r_edge"].to_numpy(), run.attrs[GEOMETRIES[geometry].size], geometry)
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
    arguments = {name: setting(dataset, name) for name in kind.arguments() if name != "velocity"}
    if "velocity" in kind.arguments():
        if "table_velocity" not in dataset or dataset["table_velocity"].ndim != 1:
            raise InputError("The dataset has no one table_velocity. Pass a whole, single run.")
        arguments["velocity"] = dataset["table_position"], dataset["table_velocity"]
    return swimmer, kind(**arguments)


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
        | model_variables(problem.cells, problem.flow, coords["r"]),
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
