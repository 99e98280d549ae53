"""A method's answer to a request, as a dataset."""

import numpy as np
import xarray as xr

from fpgyro.model import Schedule, listed, naming, only_spins, steady_flows
from fpgyro.results.schema import described, in_own_names
from fpgyro.results.specification import model_attrs, specification
from fpgyro.solvers.method import Method
from fpgyro.solvers.request import Dispersion, Request, Transient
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


def answered(request: Request, method: Method) -> xr.Dataset:
    """The method's answer, with its labels and its settings."""
    (found, outcome), cells, flow = method.solve(request), request.cells, request.flow
    attrs = model_attrs(cells, flow) | method.settings() | outcome
    absent = ("psi",) * (request.domain.directions == 2) + ("time",) * (
        not isinstance(request, Transient)
    )
    if isinstance(request, Dispersion):
        kind, absent = "dispersion", (*absent, "r")
    else:
        kind, volumes = "solution", request.domain.volumes(request.edges)
        found = (
            {"n": np.diff(found["enclosed_fraction"]) / volumes} | found | water_in_bins(request)
        )
    if isinstance(request, Transient):
        found["time"], start = request.times, request.start
        attrs["initial"] = "profile" if np.ptp(start.n) else "uniform"
        attrs["initial_orientation"] = "equilibrium" if start.aligned else "isotropic"
        if np.ptp(start.n):
            found["initial_n"] = np.diff(start.enclosed(request.scaled_edges)) / volumes
    found |= {f"member_{name}": values for name, values in listed(cells).items()} | naming.tables(
        flow
    )
    variables = {name: described(name, values, absent) for name, values in found.items()}
    coords = {name: variables.pop(name) for name in _COORDINATES if name in variables}
    for each in coords.values():
        each.encoding["_FillValue"] = None  # as CF asks
    attrs = stamp(kind) | attrs
    return in_own_names(
        xr.Dataset(variables | {"specification": specification(attrs)}, coords, attrs)
    )
