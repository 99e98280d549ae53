"""A user's request, checked once, at the edge."""

from typing import Any

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError, warn
from fpgyro.model import Cells, Culture, Flow, Swimmer, check_model, require_steady
from fpgyro.model.culture import differ, least, mean_cell
from fpgyro.results import bins
from fpgyro.solvers.fokker_planck.method import FokkerPlanck
from fpgyro.solvers.initial import starting_profile
from fpgyro.solvers.method import Method
from fpgyro.solvers.pde import PDEMethod
from fpgyro.solvers.problem import Problem
from fpgyro.solvers.restart import result_in
from fpgyro.units import Measure


def check_method(method: Method | None) -> Method:
    """The method to use: the one given, or the default."""
    if method is None:
        return FokkerPlanck()
    if not isinstance(method, Method):
        raise InputError(
            f"method = {method!r} is not a method. Use fpgyro.FokkerPlanck(), fpgyro.GTD() or "
            "fpgyro.Particles(), with the brackets."
        )
    return method


def pde_method(method: Method | None, what: str) -> PDEMethod:
    """The same, where a result with sampling noise will not do."""
    if not isinstance(method := check_method(method), PDEMethod):
        raise InputError(
            f"method = {type(method).__name__} has no {what}. Use FokkerPlanck or GTD, or call "
            "solve with a late time."
        )
    return method


def check_cells(cells: Cells, flow: Flow) -> None:
    """Refuse swapped or foreign arguments."""
    if not isinstance(cells, Swimmer | Culture):
        raise InputError(f"swimmer must be a Swimmer or a Culture, not a {type(cells).__name__}.")
    check_model(mean_cell(cells), flow)


def refuse_unused(cause: str, **arguments: Any) -> None:
    """Refuse those that are not None, for `cause` leaves them without effect."""
    for name, value in arguments.items():
        if value is not None:
            raise InputError(f"{name} has no effect with {cause}. Leave it out.")


def _check_restart(initial: Any, cells: Cells, method: Method, orientation: str) -> None:
    """Warn if a result is taken up again without all that it held."""
    if (density := result_in(initial, ("n",))) is None or np.all(density.coords.get("time") == 0):
        return
    lost = []
    if method.oriented and mean_cell(cells).speed and orientation == "isotropic":
        lost.append("they start with random directions")
    if differ(cells):
        lost.append("every kind of cell gets the same profile")
    if lost:
        warn(
            f"initial holds only where the cells of that run were: {', and '.join(lost)}. That can "
            "misplace several percent of them. To go on from one flow to another, solve once, with "
            "fpgyro.Schedule([(0, first), (time, second)])."
        )


def pose(
    cells: Cells,
    flow: Flow,
    method: Method,
    times: Measure = None,
    edges: Measure = None,
    initial: Any = None,
    orientation: str = "isotropic",
    progress: bool = False,
) -> Problem:
    """A checked request."""
    check_cells(cells, flow)
    if times is None:
        require_steady(flow, "steady state, relaxation time or dispersion")
    flow.boundary.check(least(cells, "translational_diffusivity"))
    method.check_flow(flow)
    method.check_cells(cells)
    edges = bins.output_edges(cells, flow, edges)
    if times is not None:
        bins.check_size(times.size, edges.size)
    orientation = units.choice(orientation, "initial_orientation", ("isotropic", "equilibrium"))
    start = starting_profile(initial, flow, method.start_accuracy)
    _check_restart(initial, cells, method, orientation)
    culture = cells if isinstance(cells, Culture) else None
    return Problem(mean_cell(cells), flow, times, edges, start, orientation, progress, culture)
