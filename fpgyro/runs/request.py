"""A user's request, checked once, at the edge."""

from typing import Any

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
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


def method_for(method: Method | None, cells: Cells, flow: Flow) -> Method:
    """The same, with the defaults of a checked model."""
    check_cells(cells, flow)
    return check_method(method).for_flow(flow)


def pde_method(method: Method, what: str) -> PDEMethod:
    """Refuse a method whose sampling noise will not do for `what`."""
    if not isinstance(method, PDEMethod):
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
    """Refuse to take a result up again without all that it held."""
    if (density := result_in(initial, ("n",))) is None or np.all(density.coords.get("time") == 0):
        return
    if differ(cells):
        lost, instead = "which kind of cell was where", "solve for each kind from its own n"
    elif method.oriented and mean_cell(cells).speed and orientation == "isotropic":
        lost = "which way the cells pointed"
        instead = "set initial_orientation = 'equilibrium', or for random ones pass (r, n.values)"
    else:
        return
    raise InputError(
        f"initial is the n of a result, which does not hold {lost}. To go on with a run, solve "
        "once, with later times or fpgyro.Schedule([(0, first), (time, second)]). To start "
        f"afresh from this profile, {instead}."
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
    """A checked request, for a method from `method_for`."""
    if times is None:
        require_steady(flow, "steady state, relaxation time or dispersion")
    flow.boundary.check(least(cells, "translational_diffusivity"))
    method.check_cells(cells)
    edges = bins.output_edges(flow, edges)
    if times is not None:
        bins.check_size(times.size, edges.size)
    orientation = units.choice(orientation, "initial_orientation", ("isotropic", "equilibrium"))
    start = starting_profile(initial, flow, method.start_accuracy)
    _check_restart(initial, cells, method, orientation)
    culture = cells if isinstance(cells, Culture) else None
    return Problem(mean_cell(cells), flow, times, edges, start, orientation, progress, culture)
