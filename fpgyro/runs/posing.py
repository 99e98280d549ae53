"""A user's request, checked once, at the edge."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model import (
    AnyFlow,
    Cells,
    Culture,
    Swimmer,
    check_model,
    differ,
    domains,
    least,
    mean_cell,
    repeats,
    require_noise,
    require_steady,
    until,
)
from fpgyro.results import bins
from fpgyro.solvers.fokker_planck.method import FokkerPlanck
from fpgyro.solvers.initial import starting_profile
from fpgyro.solvers.method import Method
from fpgyro.solvers.pde import PDEMethod
from fpgyro.solvers.plane.start import plane_start
from fpgyro.solvers.request import Dispersion, PeriodicState, Request, Transient
from fpgyro.solvers.restart import result_in
from fpgyro.units import Array, Measure

Question = TypeVar("Question", bound=Request)

_OF_A_CYCLE = Dispersion, PeriodicState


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


def method_for(method: Method | None, cells: Cells, flow: AnyFlow) -> Method:
    """The method to use, with its defaults for a cell and a flow that are checked."""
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


def check_cells(cells: Cells, flow: AnyFlow) -> None:
    """Refuse swapped or foreign arguments."""
    if not isinstance(cells, Swimmer | Culture):
        raise InputError(f"swimmer must be a Swimmer or a Culture, not a {type(cells).__name__}.")
    check_model(mean_cell(cells), flow)


def refuse_unused(cause: str, **arguments: Any) -> None:
    """Refuse the arguments that are not None, for `cause` leaves them without effect."""
    for name, value in arguments.items():
        if value is not None:
            raise InputError(f"{name} has no effect with {cause}. Leave it out.")


def _check_restart(initial: Any, cells: Cells, method: Method, orientation: str) -> None:
    """Refuse to take a result up again without all that it held."""
    if (density := result_in(initial, ("n",))) is None or np.all(density.coords.get("time") == 0):
        return
    if differ(cells):
        lost, instead = "which kind of cell was where", "solve for each kind from its own n"
    elif not method.approximate and mean_cell(cells).speed and orientation == "isotropic":
        lost = "which way the cells pointed"
        instead = "set initial_orientation = 'equilibrium', or for random ones pass "
        instead += "n.drop_attrs()" if density.ndim > 1 else "(r, n.values)"
    else:
        return
    raise InputError(
        f"initial is the n of a result, which does not hold {lost}. To go on with a run, solve "
        "once, with later times or, with one coordinate, fpgyro.Schedule([(0, first), (time, "
        f"second)]). To start afresh from this profile, {instead}."
    )


def pose(
    question: type[Question],
    cells: Cells,
    flow: AnyFlow,
    edges: Measure = None,
    progress: bool = False,
    **more: Any,
) -> Question:
    """A checked request of this kind. `more` has the fields that only that kind has."""
    if not (issubclass(question, Transient) or (question in _OF_A_CYCLE and repeats(flow))):
        require_steady(flow, "steady state, relaxation time or dispersion at long times")
    flow.domain.wall.check(least(cells, "translational_diffusivity"))
    across, *up = bins.output_grid(flow, edges)
    times = np.size(more.get("times", 0))
    bins.check_size(times, *(x.size for x in (across, *up)))
    flow = until(flow, more.get("times", 0))
    return question(cells, flow, across, progress, *up, **more)


def pose_transient(
    cells: Cells,
    flow: AnyFlow,
    method: Method,
    times: Array,
    edges: Measure = None,
    initial: Any = None,
    orientation: str = "isotropic",
    progress: bool = False,
    question: type[Transient] = Transient,
) -> Transient:
    """A checked request for the density in time, by a method from `method_for`."""
    units.choice(orientation, "initial_orientation", ("isotropic", "equilibrium"))
    accuracy = method.start_accuracy
    start = starting_profile(None if flow.domain.column else initial, flow.domain, accuracy)
    plane = plane_start(initial, domains(flow), max(accuracy, 1e-5)) if flow.domain.column else None
    _check_restart(initial, cells, method, orientation)
    start = replace(start, aligned=orientation == "equilibrium")
    return pose(question, cells, flow, edges, progress, times=times, start=start, plane_start=plane)


def cycle_times(flow: AnyFlow) -> Array:
    """The times at which a periodic flow's cycle is shown, unless others are asked for."""
    return np.linspace(0, flow.period, 25)  # type: ignore[union-attr,arg-type]


def pose_cycle(
    cells: Cells, flow: AnyFlow, times: Array, edges: Measure = None, progress: bool = False
) -> PeriodicState:
    """A checked request for the cycle of a periodic flow."""
    if not repeats(flow):
        raise InputError(
            "periodic_state needs a flow that repeats, and this one has no "
            "period in time. Give one to Unsteady, or for a steady flow use steady_state."
        )
    request = pose(PeriodicState, cells, flow, edges, progress, times=times)
    noise = least(cells, "rotational_diffusivity")
    require_noise(replace(request.swimmer, rotational_diffusivity=noise), "periodic state")
    return request
