"""The density in time, its steady state, and how quickly that is approached."""

import math
from typing import Any

import xarray as xr

from fpgyro.errors import InputError
from fpgyro.model import (
    AnyFlow,
    Cells,
    Flow,
    SteadyFlow,
    Swimmer,
    Unsteady,
    differ,
    require_noise,
    require_one_coordinate,
)
from fpgyro.results import bins
from fpgyro.runs.labelling import answered
from fpgyro.runs.posing import method_for, pde_method, pose, pose_cycle, pose_transient
from fpgyro.solvers.gtd.method import GTD
from fpgyro.solvers.method import Method
from fpgyro.solvers.pde import PDEMethod
from fpgyro.solvers.request import Relaxation, SteadyState
from fpgyro.units import Measure


def solve(
    swimmer: Cells,
    flow: AnyFlow,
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
        The cell, or a `Culture`, and any flow, a `Schedule` or an `Unsteady`. In a `ShearLayer`, r
        is called ``z``, and the mean radius ``mean_height``. In a `VerticalFlow` they are ``x`` and
        ``mean_position``. A `PlaneFlow`, or a vessel with a depth, has ``z`` as well.
    times
        Increasing output times, in s. The start is at t = 0, whatever the first of them.
    method
        `FokkerPlanck` (the default), `GTD` or `Particles`.
    edges
        Increasing edges of the output bins, in m. The default is the same for every run in one
        vessel: 180 even bins, of which those at the axis and the walls are split further. In two
        dimensions they go by name, as in ``{"x": ..., "z": ...}``, with 100 even bins by default.
    initial
        The density at t = 0: a function of r in m, or a table such as a pair ``(r, n)``, a
        DataArray or a Series, which is joined by straight lines. It is scaled to mean 1. Uniform by
        default. Negative values in a table count as 0 if they hold under 1e-4 of the cells.
        The ``n`` of a result keeps each bin's cells in that bin. It has no directions, so it is
        refused where they matter, unless `initial_orientation` is ``"equilibrium"``. To go on
        with a run, use a `Schedule`. In two dimensions it is a function of both, or a DataArray.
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
    request = pose_transient(
        swimmer, flow, method, times, edges, initial, initial_orientation, progress
    )
    return answered(request, method)


def steady_state(
    swimmer: Cells,
    flow: SteadyFlow,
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
    return answered(pose(SteadyState, swimmer, flow, edges, progress), method)


def periodic_state(
    swimmer: Cells,
    flow: Unsteady,
    times: Measure,
    method: Method | None = None,
    *,
    edges: Measure = None,
    progress: bool = True,
) -> xr.Dataset:
    """The cycle that a uniform suspension tends to in a periodic flow, solved for directly.

    The arguments and the dataset are those of `solve`. The `times` are on the flow's own clock, so
    two that are a whole number of periods apart give the same density. `Particles` run until
    they reach the cycle.

    Examples
    --------
    >>> pipe = fg.PipeFlow.oscillating("0.6 mm/s", "3 mm", period="20 s")
    >>> cycle = fg.periodic_state(fg.Swimmer("63 um/s", 3.4, 0.067), pipe, [0, 5, 10, 15])
    >>> (1e3 * cycle.mean_radius.values).round(2)
    array([1.45, 1.49, 1.5 , 1.46])
    """
    method, times = method_for(method, swimmer, flow), bins.output_times(times)
    return answered(pose_cycle(swimmer, flow, times, edges, progress), method)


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
    require_one_coordinate(flow, "relaxation_time")
    request = pose(Relaxation, swimmer, flow)
    require_noise(request.swimmer, "relaxation time")
    if differ(swimmer):
        raise InputError(
            "A Culture has no one relaxation time: its slowest cells set the end. Ask for that of "
            "a Swimmer, such as culture.cell."
        )
    if request.is_carried:
        raise InputError(
            f"Cells with speed = 0 and sinking_speed = {swimmer.sinking_speed:g} have no slowest "
            "mode, for nothing spreads them. Give them a translational_diffusivity."
        )
    if not request.spreads:
        return math.inf
    if not (
        request.swimmer.speed or method.approximate
    ):  # GTD is then exact, and has no mode without n
        method = GTD("local", method.tolerance)
    return 1 / method.solve(request).variables["rate"].item()
