"""A method's answer to a request, as a dataset."""

import numpy as np
import xarray as xr

from fpgyro.model import Schedule, listed, naming, only_spins, steady_flows
from fpgyro.results.schema import described, in_own_names
from fpgyro.results.specification import model_attrs, specification
from fpgyro.solvers.method import Method
from fpgyro.solvers.request import Request, Transient
from fpgyro.units import Array
from fpgyro.version import stamp

_COORDINATES = ("time", "r", "r_edge", "theta", "angle_weight", "psi")


def water_in_bins(request: Request) -> dict[str, Array]:
    """The bins, and the velocity in each if there is shear. A schedule has a row for each phase."""
    r, flow = (request.edges[1:] + request.edges[:-1]) / 2, request.flow
    rows = np.array([each.fluid_velocity(r) for each in steady_flows(flow)])
    velocity = {"velocity": rows if isinstance(flow, Schedule) else rows[0]}
    shown = isinstance(flow, Schedule) or not only_spins(flow)
    return {"r": r, "r_edge": request.edges} | (velocity if shown else {})


def _of_transient(request: Transient) -> tuple[dict[str, Array], dict[str, str]]:
    """The variables and the attributes that describe its times and its start."""
    start, variables = request.start, {"time": request.times}
    if shaped := np.ptp(start.n):
        cells = np.diff(start.enclosed(request.scaled_edges))
        variables["initial_n"] = cells / request.domain.volumes(request.edges)
    return variables, {
        "initial": "profile" if shaped else "uniform",
        "initial_orientation": "equilibrium" if start.aligned else "isotropic",
    }


def answered(request: Request, method: Method) -> xr.Dataset:
    """The method's answer, with its labels and its settings."""
    (found, outcome), flow = method.solve(request), request.flow
    more, start = _of_transient(request) if isinstance(request, Transient) else ({}, {})
    if binned := "enclosed_fraction" in found:
        n = np.diff(found["enclosed_fraction"]) / request.domain.volumes(request.edges)
        found = {"n": n} | found | more | water_in_bins(request)
    members = {f"member_{name}": values for name, values in listed(request.cells).items()}
    present = {"time": bool(more), "r": binned, "psi": request.domain.directions == 3}
    absent = tuple(dim for dim in present if not present[dim])
    found |= members | naming.tables(flow)
    variables = {name: described(name, values, absent) for name, values in found.items()}
    coords = {name: variables.pop(name) for name in _COORDINATES if name in variables}
    for each in coords.values():
        each.encoding["_FillValue"] = None  # as CF asks
    settings = model_attrs(request.cells, flow) | method.settings() | start
    if members:
        settings["members"] = len(members["member_weight"])
    attrs = stamp("solution" if binned else "dispersion") | settings | outcome
    variables["specification"] = specification({name: attrs[name] for name in settings})
    return in_own_names(xr.Dataset(variables, coords, attrs))
