"""The entry points: check a request, hand it to a solver, and label the answer."""

import math
from dataclasses import replace
from typing import Any

import xarray as xr

from fpgyro import bins, units
from fpgyro.dataset import to_dataset
from fpgyro.errors import InputError
from fpgyro.methods import GTD, FokkerPlanck, Method, Particles, check_method
from fpgyro.parameters import SolidBodyRotation, Swimmer, check_model, require_noise
from fpgyro.solvers.effort import Effort
from fpgyro.solvers.kinetic import solver as kinetic
from fpgyro.solvers.problem import Problem, Solution
from fpgyro.solvers.reduced import solver as reduced
from fpgyro.solvers.refinement import TIGHTEST, within_reach
from fpgyro.solvers.start import starting_profile
from fpgyro.units import Measure

_QUICKER = (
    "Quicker are a looser tolerance, Particles, or steady_state if only the end matters. GTD is "
    "quicker too, and is close if epsilon is small."
)


def _pose(
    swimmer: Swimmer,
    flow: SolidBodyRotation,
    method: Method,
    times: Measure = None,
    edges: Measure = None,
    initial: Any = None,
    orientation: str = "isotropic",
    progress: bool = False,
) -> Problem:
    check_model(swimmer, flow)
    if not isinstance(method, Particles):
        require_noise(
            swimmer, "Taylor dispersion" if isinstance(method, GTD) else "spectral solution"
        )
    edges = bins.output_edges(swimmer, flow, edges)
    if times is not None:
        bins.check_size(times.size, edges.size)
    orientation = units.choice(orientation, "initial_orientation", ("isotropic", "equilibrium"))
    accuracy = max(getattr(method, "tolerance", 1e-4), TIGHTEST) / 100
    start = starting_profile(initial, flow, accuracy)
    return Problem(swimmer, flow, times, edges, start, orientation, progress)


def _run(problem: Problem, method: Method) -> xr.Dataset:
    if isinstance(method, Particles):
        from fpgyro.solvers.particles import solver as particles  # loads Numba

        return to_dataset(problem, particles.solve(problem, method))

    def attempt(tolerance: float, effort: Effort) -> Solution:
        if isinstance(method, GTD):
            return reduced.solve(problem, replace(method, tolerance=tolerance))
        return kinetic.solve(problem, replace(method, tolerance=tolerance), effort)

    return to_dataset(problem, within_reach(attempt, method.tolerance, _QUICKER))


def pde_method(method: Method | None, what: str) -> FokkerPlanck | GTD:
    """The method to use where particles will not do."""
    method = check_method(method)
    if isinstance(method, Particles):
        raise InputError(
            f"method = Particles has no {what}. Use FokkerPlanck or GTD, or call solve with a "
            "late time."
        )
    return method


def solve(
    swimmer: Swimmer,
    flow: SolidBodyRotation,
    times: Measure,
    method: Method | None = None,
    *,
    edges: Measure = None,
    initial: Any = None,
    initial_orientation: str = "isotropic",
    progress: bool = True,
) -> xr.Dataset:
    """The density n(r, t) of the swimming cells.

    Parameters
    ----------
    swimmer, flow
        The cell and the vessel.
    times
        Increasing output times, in s. The start is at t = 0, whatever the first of them.
    method
        `FokkerPlanck` (the default), `GTD` or `Particles`.
    edges
        Increasing edges of the output bins, in m. By default, 180 bins that resolve the core.
    initial
        The density at t = 0: a function of r in m, a pair ``(r, n)``, or a DataArray along
        ``r``. Tables are joined by straight lines. It is scaled to mean 1. Uniform by default.
        Negative values in a table count as 0 if they hold under 1e-4 of the cells.
    initial_orientation
        ``"isotropic"``, or ``"equilibrium"`` for balance with the local acceleration. GTD
        assumes that balance at all times, so there it changes nothing.
    progress
        Whether a long solve shows a bar in a terminal or a notebook.

    Returns
    -------
    xarray.Dataset
        ``n(time, r)``, ``enclosed_fraction(time, r_edge)``, ``mean_radius(time)``, and what only
        this method knows.

    Raises
    ------
    ToleranceError
        If the method's tolerance cannot be met.

    Examples
    --------
    >>> run = fg.solve(fg.Swimmer.paper(), fg.SolidBodyRotation.paper(), [150, 300, "10 min"])
    >>> (1e3 * run.mean_radius.values).round(3)
    array([4.159, 2.054, 1.505])
    """
    method, times = check_method(method), bins.output_times(times)
    problem = _pose(swimmer, flow, method, times, edges, initial, initial_orientation, progress)
    return _run(problem, method)


def steady_state(
    swimmer: Swimmer,
    flow: SolidBodyRotation,
    method: FokkerPlanck | GTD | None = None,
    *,
    edges: Measure = None,
    progress: bool = True,
) -> xr.Dataset:
    """The density that a uniform suspension tends to, solved for directly.

    The arguments and the dataset are those of `solve`, without time.

    Examples
    --------
    >>> end = fg.steady_state(fg.Swimmer.paper(), fg.SolidBodyRotation.paper())
    >>> print(f"{1e3 * end.mean_radius:.4f} mm")
    1.4949 mm
    """
    method = pde_method(method, "steady state")
    return _run(_pose(swimmer, flow, method, edges=edges, progress=progress), method)


def relaxation_time(
    swimmer: Swimmer, flow: SolidBodyRotation, method: FokkerPlanck | GTD | None = None
) -> float:
    """The time, in s, in which the slowest mode decays by a factor e.

    It rules the end of the approach to the steady state. Before that, cells must cross the
    vessel, which takes about R/v_s or more. The method's tolerance is relative here. Dead cells
    never relax: their time is infinite.

    Examples
    --------
    >>> round(fg.relaxation_time(fg.Swimmer.paper(), fg.SolidBodyRotation.paper()), 1)
    75.8
    """
    method = pde_method(method, "relaxation time")
    problem = _pose(swimmer, flow, method)
    if swimmer.speed == 0:
        return math.inf

    def rate(tolerance: float, effort: Effort) -> float:
        if isinstance(method, GTD):
            return reduced.slowest_rate(problem, replace(method, tolerance=tolerance))
        return kinetic.slowest_rate(problem, replace(method, tolerance=tolerance), effort)

    return 1 / (within_reach(rate, method.tolerance) * swimmer.rotational_diffusivity)
