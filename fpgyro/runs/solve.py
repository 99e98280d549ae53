"""The entry points: check a request, hand it to a solver, and label the answer."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model.culture import Cells, Culture, differ, listed, mean_cell
from fpgyro.model.flows import Flow, check_model
from fpgyro.model.swimmer import Swimmer, require_noise
from fpgyro.results import bins
from fpgyro.results.schema import described
from fpgyro.results.settings import finished, model_attrs, model_variables
from fpgyro.results.storage import stamp
from fpgyro.solvers.culture import solver as mixture
from fpgyro.solvers.fokker_planck import method as kinetic
from fpgyro.solvers.gtd import method as reduced
from fpgyro.solvers.initial import starting_profile
from fpgyro.solvers.method import (
    GTD,
    FokkerPlanck,
    Method,
    Particles,
    check_method,
    fixed_resolution,
)
from fpgyro.solvers.numerics.effort import Effort
from fpgyro.solvers.numerics.refinement import TIGHTEST, SingleRun, within_reach
from fpgyro.solvers.problem import Problem, Solution
from fpgyro.theory.closures import check_closure
from fpgyro.units import Measure

_QUICKER = (
    "Quicker are a looser tolerance, Particles, or steady_state if only the end matters. GTD is "
    "quicker too, and is close if epsilon is small."
)


def check_cells(cells: Cells, flow: Flow) -> None:
    """Refuse swapped or foreign arguments."""
    if not isinstance(cells, Swimmer | Culture):
        raise InputError(f"swimmer must be a Swimmer or a Culture, not a {type(cells).__name__}.")
    check_model(mean_cell(cells), flow)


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
    check_closure(getattr(method, "closure", "local"), flow)
    swimmer = mean_cell(cells)
    if not isinstance(method, Particles):
        least = min(listed(cells).get("rotational_diffusivity", [swimmer.rotational_diffusivity]))
        require_noise(
            replace(swimmer, rotational_diffusivity=least),
            "Taylor dispersion" if isinstance(method, GTD) else "spectral solution",
        )
    if differ(cells) and getattr(method, "distribution", False):
        raise InputError("distribution=True is for one kind of cell. Solve for a Swimmer.")
    edges = bins.output_edges(cells, flow, edges)
    if times is not None:
        bins.check_size(times.size, edges.size)
    orientation = units.choice(orientation, "initial_orientation", ("isotropic", "equilibrium"))
    accuracy = max(getattr(method, "tolerance", 1e-4), TIGHTEST) / 100
    start = starting_profile(initial, flow, accuracy)
    culture = cells if isinstance(cells, Culture) else None
    return Problem(swimmer, flow, times, edges, start, orientation, progress, culture)


def single_run(
    method: FokkerPlanck | GTD, problem: Problem, tolerance: float, rung: int
) -> SingleRun:
    """One unchecked run of one kind of cell."""
    if isinstance(method, GTD):
        return reduced.single_run(problem, replace(method, tolerance=tolerance), rung)
    return kinetic.single_run(problem, replace(method, tolerance=tolerance), rung)


def _to_dataset(problem: Problem, solution: Solution) -> xr.Dataset:
    """Label a solver's answer."""
    edges = problem.edges
    volumes = bins.bin_volumes(edges, problem.flow.size, problem.flow.geometry)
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


def _run(problem: Problem, method: Method) -> xr.Dataset:
    if isinstance(method, Particles):
        from fpgyro.solvers.particles import density as particles  # loads Numba

        return _to_dataset(problem, particles.solve(problem, method))

    def attempt(tolerance: float, effort: Effort) -> Solution:
        if differ(problem.culture):
            prepare = partial(single_run, method)
            return mixture.solve(problem, prepare, tolerance, fixed_resolution(method), effort)
        if isinstance(method, GTD):
            return reduced.solve(problem, replace(method, tolerance=tolerance))
        return kinetic.solve(problem, replace(method, tolerance=tolerance), effort)

    solution = within_reach(attempt, method.tolerance, _QUICKER)
    return _to_dataset(problem, replace(solution, attrs=method_attrs(method) | solution.attrs))


def method_attrs(method: FokkerPlanck | GTD) -> dict[str, Any]:
    """The settings that a result records."""
    if isinstance(method, GTD):
        return {"method": "gtd", "closure": method.closure, "tolerance": method.tolerance}
    return {"method": "fp", "tolerance": method.tolerance, "memory_limit": method.memory_limit}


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
    swimmer: Swimmer | Culture,
    flow: Flow,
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
        The cell, or a `Culture`, and any flow. In a `ShearLayer`, r is called ``z``, and the mean
        radius ``mean_height``.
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
        ``"isotropic"``, or ``"equilibrium"`` for balance with the local bias and shear. GTD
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
    problem = pose(swimmer, flow, method, times, edges, initial, initial_orientation, progress)
    return _run(problem, method)


def steady_state(
    swimmer: Swimmer | Culture,
    flow: Flow,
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
    return _run(pose(swimmer, flow, method, edges=edges, progress=progress), method)


def relaxation_time(
    swimmer: Swimmer, flow: Flow, method: FokkerPlanck | GTD | None = None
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
    problem = pose(swimmer, flow, method)
    if differ(swimmer):
        raise InputError(
            "A Culture has no one relaxation time: its slowest cells set the end. Ask for that of "
            "a Swimmer, such as culture.cell."
        )
    if problem.swimmer.speed == 0:
        return math.inf

    def rate(tolerance: float, effort: Effort) -> float:
        if isinstance(method, GTD):
            return reduced.slowest_rate(problem, replace(method, tolerance=tolerance))
        return kinetic.slowest_rate(problem, replace(method, tolerance=tolerance), effort)

    return 1 / (within_reach(rate, method.tolerance) * problem.swimmer.rotational_diffusivity)
