"""A method's answer to a request, as a dataset."""

import numpy as np
import xarray as xr

from fpgyro.model import (
    AnyFlow,
    PlaneFlow,
    SteadyFlow,
    Unsteady,
    domains,
    listed,
    naming,
    only_spins,
    steady_flows,
)
from fpgyro.results.schema import described, in_own_names
from fpgyro.results.specification import model_attrs, specification
from fpgyro.solvers.method import Method
from fpgyro.solvers.request import Patch, PeriodicState, Request, Transient
from fpgyro.units import Array
from fpgyro.version import stamp

_COORDINATES = ("time", "z", "z_edge", "r", "r_edge", "theta", "angle_weight", "psi", "i", "j")


def bin_coordinates(grid: list[Array]) -> dict[str, Array]:
    """The middles and the edges of the bins along r, and in two dimensions along z."""
    found: dict[str, Array] = {}
    for name, edges in zip("rz", grid, strict=False):
        found |= {name: (edges[1:] + edges[:-1]) / 2, f"{name}_edge": edges}
    return found


def directions(flow: AnyFlow) -> dict[str, Array]:
    """The coordinates of a dispersion. With one coordinate it is along the stream, and has none."""
    periodic = np.array([x.coordinate for x in domains(flow) if x.periodic], object)
    return dict.fromkeys("ij", periodic) if flow.domain.column else {}


def water_in_bins(request: Request) -> dict[str, Array]:
    """The bins, and the flow in them unless it just spins: by phase or by time, if it changes."""
    bins, flow = bin_coordinates(request.grid), request.flow
    if isinstance(flow, PlaneFlow):
        return bins | {"stream_function": flow.velocity(*request.grid)}
    rows = np.array([each.fluid_velocity(bins["r"]) for each in steady_flows(flow)])
    if isinstance(flow, SteadyFlow):
        return bins if only_spins(flow) else bins | {"velocity": rows[0]}
    if isinstance(flow, Unsteady) and flow.snapshots:
        rows = flow.snapshots.history(getattr(request, "times", np.zeros(1))) @ rows
    return bins | {"velocity": rows}


def _of_transient(request: Transient) -> tuple[dict[str, Array], dict[str, str]]:
    """The variables and the attributes that describe its times and its start."""
    start, variables = request.plane_start or request.start, {"time": request.times}
    if shaped := np.ptp(start.n):
        variables["initial_n"] = request.density(start.enclosed(*request.scaled_grid))
    return variables, {
        "initial": "profile" if shaped else "uniform",
        "initial_orientation": "equilibrium" if request.start.aligned else "isotropic",
    }


def answered(request: Request, method: Method) -> xr.Dataset:
    """The method's answer, with its labels and its settings."""
    (found, outcome), flow = method.solve(request), request.flow
    more, start = _of_transient(request) if isinstance(request, Transient) else ({}, {})
    if isinstance(request, PeriodicState):
        more = {"time": request.times}
    if binned := "enclosed_fraction" in found:
        n = request.density(found["enclosed_fraction"])
        found = {"n": n} | found | more | water_in_bins(request)
    else:
        found |= directions(flow)
    members = {f"member_{name}": values for name, values in listed(request.cells).items()}
    present = {"time": bool(more), "r": binned, "psi": request.domain.directions == 3}
    absent = tuple(dim for dim in present if not present[dim])
    found |= members | naming.tables(flow)
    patch = isinstance(request, Patch)
    variables = {
        name: described(name, values, absent, bool(flow.domain.column), patch)
        for name, values in found.items()
    }
    if binned and isinstance(flow, Unsteady):
        variables["velocity"].dims = "time", "r"
    coords = {name: variables.pop(name) for name in _COORDINATES if name in variables}
    for each in coords.values():
        each.encoding["_FillValue"] = None  # as CF asks
    settings = model_attrs(request.cells, flow) | method.settings() | start
    if members:
        settings["members"] = len(members["member_weight"])
    attrs = stamp("solution" if binned and not patch else "dispersion") | settings | outcome
    variables["specification"] = specification({name: attrs[name] for name in settings})
    return in_own_names(xr.Dataset(variables, coords, attrs))
