"""The density in time, its steady state, and how quickly that is approached."""

import math
from typing import Any

import numpy as np
import xarray as xr

from fpgyro.errors import InputError
from fpgyro.model import Cells, Flow, Swimmer
from fpgyro.model.culture import differ, listed
from fpgyro.results import bins
from fpgyro.results.schema import described
from fpgyro.results.settings import finished, model_attrs, model_variables
from fpgyro.runs.request import method_for, pde_method, pose
from fpgyro.solvers.gtd.method import GTD
from fpgyro.solvers.method import Method
from fpgyro.solvers.pde import PDEMethod
from fpgyro.solvers.problem import Problem
from fpgyro.units import Measure
from fpgyro.version import stamp


def solved(problem: Problem, method: Method) -> xr.Dataset:
    """The method's answer, labelled."""
    solution, edges, volumes = method.solve(problem), problem.edges, problem.bin_volumes
    variables = {"n": np.diff(solution.variables["enclosed_fraction"]) / volumes}
    variables |= solution.variables
    coords = {"r": (edges[1:] + edges[:-1]) / 2, "r_edge": edges} | solution.coords
    attrs = model_attrs(problem.cells, problem.flow) | method.settings() | solution.attrs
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
    if np.any((listed(problem.culture) or vars(problem.swimmer))["sinking_speed"]):
        variables["sinks"] = np.ones(())  # for `xarray.concat` keeps only one run's attributes
    result = xr.Dataset(
        {name: described(name, values, absent) for name, values in variables.items()}
        | model_variables(problem.cells, problem.flow, coords["r"]),
        {name: described(name, values) for name, values in coords.items()},
        stamp("solution") | attrs,
    )
    return finished(result)


def solve(
    swimmer: Cells,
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
        The cell, or a `Culture`, and any flow or a `Schedule`. In a `ShearLayer`, r is called
        ``z``, and the mean radius ``mean_height``. In a `VerticalFlow` they are ``x`` and
        ``mean_position``.
    times
        Increasing output times, in s. The start is at t = 0, whatever the first of them.
    method
        `FokkerPlanck` (the default), `GTD` or `Particles`.
    edges
        Increasing edges of the output bins, in m. The default is the same for every run in one
        vessel: 180 even bins, of which those at the axis and the walls are split further.
    initial
        The density at t = 0: a function of r in m, or a table such as a pair ``(r, n)``, a
        DataArray or a Series, which is joined by straight lines. It is scaled to mean 1. Uniform by
        default. Negative values in a table count as 0 if they hold under 1e-4 of the cells.
        The ``n`` of a result keeps each bin's cells in that bin. It has no directions, so it is
        refused where they matter, unless `initial_orientation` is ``"equilibrium"``. To go on
        with a run, use a `Schedule`.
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
    method, times = method_for(method, swimmer, flow), bins.output_times(times)
    problem = pose(swimmer, flow, method, times, edges, initial, initial_orientation, progress)
    return solved(problem, method)


def steady_state(
    swimmer: Cells,
    flow: Flow,
    method: PDEMethod | None = None,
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
    method = pde_method(method_for(method, swimmer, flow), "steady state")
    return solved(pose(swimmer, flow, method, edges=edges, progress=progress), method)


def relaxation_time(swimmer: Swimmer, flow: Flow, method: PDEMethod | None = None) -> float:
    """The time, in s, in which the slowest mode decays by a factor e.

    It rules the end of the approach to the steady state. Before that, cells must cross the
    vessel, which takes about R/v_s or more. The method's tolerance is relative here. Cells that
    never move across the stream never relax: their time is infinite. For cells that do not swim,
    it is that of the density alone.

    Examples
    --------
    >>> round(fg.relaxation_time(fg.Swimmer.paper(), fg.SolidBodyRotation.paper()), 1)
    75.8
    """
    method = pde_method(method_for(method, swimmer, flow), "relaxation time")
    problem = pose(swimmer, flow, method)
    if differ(swimmer):
        raise InputError(
            "A Culture has no one relaxation time: its slowest cells set the end. Ask for that of "
            "a Swimmer, such as culture.cell."
        )
    if problem.is_carried:
        raise InputError(
            f"Cells with speed = 0 and sinking_speed = {swimmer.sinking_speed:g} have no slowest "
            "mode, for nothing spreads them. Give them a translational_diffusivity."
        )
    if not problem.spreads:
        return math.inf
    if not (problem.swim or method.approximate):  # GTD is then exact, and has no mode without n
        method = GTD("local", method.tolerance)
    return 1 / (method.slowest_rate(problem) * problem.swimmer.rotational_diffusivity)
