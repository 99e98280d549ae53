"""All the methods on one problem, with each one's error against the full equation."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from fpgyro.errors import InputError, collected
from fpgyro.model import AnyFlow, Cells, repeats
from fpgyro.results import bins
from fpgyro.results.specification import model_attrs
from fpgyro.runs.comparison import side_by_side
from fpgyro.runs.dispersion import pose_dispersion, pose_patch
from fpgyro.runs.labelling import answered
from fpgyro.runs.posing import (
    cycle_times,
    method_for,
    pose,
    pose_cycle,
    pose_transient,
    refuse_unused,
)
from fpgyro.runs.solve import solve
from fpgyro.solvers.fokker_planck.method import FokkerPlanck
from fpgyro.solvers.gtd.method import GTD
from fpgyro.solvers.particles.method import Particles
from fpgyro.solvers.pde import DEFAULT_TOLERANCE
from fpgyro.solvers.request import Request, SteadyState
from fpgyro.theory.closures import PedleyKessler, compared_closures
from fpgyro.units import Measure

_PAPERS_TIMES = range(0, 901, 15)
_LATE = np.geomspace(1, 1e9, 121)  # in units of 1/d_r


def _reduced(
    closures: Any, correlation_time: Measure, flow: AnyFlow, tolerance: float
) -> list[GTD]:
    """A method for each of the closures that a user named."""
    if closures is None:
        closures = [each.name for each in compared_closures(flow)]
    names = [closures] if isinstance(closures, str) or not np.iterable(closures) else [*closures]
    if others := [name for name in names if not isinstance(name, str)]:
        raise InputError(f"closures holds {others[0]!r}. Give names, as in closures=['gradient'].")
    if correlation_time is not None and PedleyKessler.name not in names:
        raise InputError(
            f"correlation_time has no effect with closures = {names}. Leave it out, or add "
            f"{PedleyKessler.name!r} to them."
        )
    times = [correlation_time if name == PedleyKessler.name else None for name in names]
    methods = [GTD(x, tolerance, correlation_time=t) for x, t in zip(names, times, strict=True)]
    return list(dict.fromkeys(method.for_flow(flow) for method in methods))


def _when_steady(steady: xr.Dataset, request: Request, particles: Particles) -> xr.Dataset:
    """The particles, once the full equation is within half their sampling error of its end."""
    allowed, cells, flow = max(0.25 / math.sqrt(particles.count), 1e-4), request.cells, request.flow
    times, full = _LATE / request.swimmer.rotational_diffusivity, FokkerPlanck(tolerance=1e-3)
    edges = bins.as_given(flow, request.grid)
    approach = partial(solve, cells, flow, method=full, progress=request.progress)
    if flow.domain.column:  # a later end costs more, so the run is lengthened until it will do
        for count in range(17, times.size, 6):
            run = approach(times[:count], edges=edges)
            gaps = abs(run["enclosed_fraction"] - steady["enclosed_fraction"]).to_numpy()
            late = gaps.max(axis=(1, 2)) <= allowed + steady.error_estimate + run.error_estimate
            if late[-2]:
                break
    else:
        enclosed = approach(times)["enclosed_fraction"].to_numpy()
        late = np.abs(enclosed - enclosed[-1]).max(axis=1) <= allowed
    end = times[np.flatnonzero(~late).max(initial=0) + 1]
    asked = pose_transient(
        cells, flow, particles, np.array([end]), edges, progress=request.progress
    )
    return answered(asked, particles).isel(time=0, drop=True).assign_attrs(time=end)


def compare(
    swimmer: Cells,
    flow: AnyFlow,
    times: Measure = _PAPERS_TIMES,
    *,
    closures: Sequence[str] | None = None,
    correlation_time: Measure = None,
    dispersion: bool = False,
    particles: Particles | None = Particles(),  # noqa: B008  It is frozen.
    tolerance: float = DEFAULT_TOLERANCE,
    edges: Measure = None,
    initial: Any = None,
    initial_orientation: str = "isotropic",
    progress: bool = True,
) -> xr.Dataset:
    """Run the full equation, GTD's closures and the particles on one request.

    Parameters
    ----------
    swimmer, flow, edges, initial, initial_orientation, progress
        As for `solve`.
    times
        Output times in s, by default the paper's. None is for the steady state, which the
        particles then run until they reach. In a periodic flow it is for 25 times of the cycle.
    closures
        Those of `GTD`, by name. By default ``"local"``, with ``"paper"`` in solid-body rotation
        and ``"gradient"`` in any other flow.
    correlation_time
        That of ``"pedley-kessler"``.
    dispersion
        Whether to compare the results of `dispersion` in place of the density. They are those of
        long times, unless `times` are given.
    particles
        The Monte Carlo settings, or None to leave the particles out.
    tolerance
        For the PDE solves. By default 1e-4, and 1e-3 in two dimensions.

    Returns
    -------
    xarray.Dataset
        The common variables along ``method``, which is ``"fp"``, ``"gtd-local"`` and so on, and
        ``"particles"``. Select one with ``.sel(solver="fp")``. ``error`` is the largest gap in the
        enclosed fraction from the full equation, and ``mean_radius_error`` the relative one in
        the mean radius. Dispersion has ``drift_error``, in m/s, and the relative
        ``dispersivity_error``. A patch has all four, and the relative
        ``variance_error``. ``error_estimate`` is what numerics or sampling can explain.

    Examples
    --------
    >>> cell, flow = fg.Swimmer.paper(), fg.SolidBodyRotation.paper()
    >>> fg.compare(cell, flow, particles=None).error.max("time").values.round(3)
    array([0.   , 0.031, 0.422])
    >>> fg.compare(cell, flow, None, closures=["gradient"], particles=None).error.values.round(3)
    array([0.   , 0.024])
    """
    full = method_for(FokkerPlanck(tolerance=tolerance), swimmer, flow)
    reduced = _reduced(closures, correlation_time, flow, tolerance)
    if not isinstance(particles, Particles | None):
        raise InputError(f"particles = {particles!r} must be fpgyro.Particles(...) or None.")
    if dispersion:
        times = None if times is _PAPERS_TIMES else times
    if dispersion and times is None:
        refuse_unused("dispersion=True and no times", edges=edges)
    if times is None:
        start = None if initial_orientation == "isotropic" else initial_orientation
        refuse_unused("a steady state or dispersion", initial=initial, initial_orientation=start)
    request: Request
    if times is not None:
        asked = bins.output_times(times), edges, initial, initial_orientation, progress
        request = (pose_patch if dispersion else pose_transient)(swimmer, flow, full, *asked)
    elif dispersion:
        request = pose_dispersion(swimmer, flow, full, progress)
    elif repeats(flow):
        request = pose_cycle(swimmer, flow, cycle_times(flow), edges, progress)
    else:
        request = pose(SteadyState, swimmer, flow, edges, progress)
    runs = [answered(request, full)]
    with collected():  # a closure need not warn of the error that is measured here
        runs += [answered(request, method) for method in reduced]
    if particles is not None:
        answer = partial(_when_steady, runs[0]) if isinstance(request, SteadyState) else answered
        runs.append(answer(request, particles))
    return side_by_side(runs, model_attrs(swimmer, request.flow))
