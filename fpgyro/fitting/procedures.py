"""`fit` and `fit_gaussian`: search, weigh, refine, and judge the result."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import xarray as xr

from fpgyro import units
from fpgyro.errors import InputError, warn
from fpgyro.fitting.doubts import doubts
from fpgyro.fitting.model import SAMPLINGS, Model
from fpgyro.fitting.optimising import search
from fpgyro.fitting.refining import refine
from fpgyro.fitting.report import report
from fpgyro.fitting.runs import Run, prepare
from fpgyro.fitting.theories import Theory
from fpgyro.fitting.unknowns import Unknowns, list_unknowns
from fpgyro.methods import GTD, FokkerPlanck
from fpgyro.parameters import SolidBodyRotation
from fpgyro.progress import passes
from fpgyro.solvers.threads import quiet_numerics
from fpgyro.solving import pde_method
from fpgyro.units import Measure


def _fit(
    runs: list[Run],
    unknowns: Unknowns,
    method: FokkerPlanck | GTD | None,
    notes: list[str],
    sampling: str | None,
    options: dict[str, Any],
    progress: bool,
) -> xr.Dataset:
    first = "line" if sampling is None else units.choice(sampling, "sampling", SAMPLINGS)
    rough = Model(runs, unknowns, Theory(method), first)
    if rough.data.size <= 2 * len(unknowns.free):
        raise InputError(
            f"{rough.data.size} values are too few for {len(unknowns.free)} parameters. Fix some."
        )
    with quiet_numerics(), passes(progress) as begin:
        guess = search(rough, begin("Fit: searching"))
        best = refine(rough, guess, sampling is None, begin("Fit: refining"))
        notes += doubts(best)
        attrs = {
            "model": rough.theory.name,
            "sampling": best.model.sampling,
            "numerical_shift": best.shift,
            "residual_pattern": best.pattern,
        }
        result = report(best.model, best.values, best.errors, best.noise, notes, attrs | options)
    for note in notes:
        warn(note)
    return result


def _options(window: Measure, steady_after: Measure) -> dict[str, Any]:
    given = (("window", window, "length"), ("steady_after", steady_after, "time"))
    return {
        name: units.scalar(value, name, kind, signed=True)
        for name, value, kind in given
        if value is not None
    }


def fit(
    data: Any,
    flow: SolidBodyRotation | Sequence[SolidBodyRotation],
    method: FokkerPlanck | GTD | None = None,
    *,
    fixed: Mapping[str, Any] | None = None,
    bounds: Mapping[str, Any] | None = None,
    window: Measure = None,
    steady_after: Measure = None,
    sampling: str | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Fit cell parameters to measured profiles by least squares. No starting guess is needed.

    The model is ``intensity_scale · (n(r, t + time_shift) + β)/(1 + β)``, where n depends on
    ``speed``, ``reorientation_time`` and ``rotational_diffusivity``, and β is
    ``background_ratio``.

    Parameters
    ----------
    data
        Profiles from `read_profiles` or `read_frames`, or a file for `read_profiles`. A profile
        without a time is taken as steady.
    flow
        The vessel. To fit runs together, give lists for both `data` and `flow`: each run has its
        own time shift and scale, and the rest is shared.
    method
        `FokkerPlanck` (the default) or `GTD`. The fit chooses the resolution.
    fixed
        Values by name, such as ``{"speed": "100 um/s"}``. A list gives one for each run.
    bounds
        Pairs ``(low, high)`` by name. None keeps the default for that end.
    window
        Only r up to this is fitted, in m.
    steady_after
        Average the profiles from this time on, in s, and fit them as one steady profile.
    sampling
        What each value stands for: ``"line"``, the mean across its width, as for a pixel;
        ``"point"``; or ``"ring"``, the mean by area. By default ``"line"``, unless another fits
        clearly better. It matters only if the samples are wide beside the peak.
    progress
        Whether to show a bar in a terminal or a notebook.

    Returns
    -------
    xarray.Dataset
        Each parameter in SI with its ``<name>_stderr``, which is 0 if it was fixed and infinite
        if the data do not fix it; ``correlation``; and ``density``, ``fitted``, ``residual`` and
        ``noise``. ``print(result.summary)`` gives the text.

    Warns
    -----
    ResultWarning
        If parameters are tied or on a bound, or the model does not fit.

    Examples
    --------
    Simulated profiles, with two parameters known:

    >>> import numpy as np
    >>> flow = fg.SolidBodyRotation.paper()
    >>> n = fg.solve(fg.Swimmer.paper(), flow, range(0, 601, 60)).n
    >>> data = 20 * (n + 1.1) + np.random.default_rng(0).normal(0, 1, n.shape)
    >>> known = {"speed": "100 um/s", "rotational_diffusivity": 0.067}
    >>> print(f"{fg.fit(data, flow, fixed=known).reorientation_time:.1f}")
    7.5
    """
    method = pde_method(method, "smooth result to fit")
    for name in ("degree", "elements", "cells"):
        if getattr(method, name, None) is not None:
            raise InputError(f"A fit chooses its own resolution. Leave {name} out of the method.")
    notes: list[str] = []
    runs = prepare(data, flow, window, steady_after, notes)
    unknowns = list_unknowns(runs, fixed, bounds)
    return _fit(runs, unknowns, method, notes, sampling, _options(window, steady_after), progress)


def fit_gaussian(
    data: Any,
    flow: SolidBodyRotation | Sequence[SolidBodyRotation],
    *,
    fixed: Mapping[str, Any] | None = None,
    bounds: Mapping[str, Any] | None = None,
    window: Measure = None,
    steady_after: Measure = None,
    sampling: str | None = None,
) -> xr.Dataset:
    """The paper's procedure: fit the Gaussian of Eq. 12 and a background to a steady profile.

    The arguments and the result are those of `fit`. The Gaussian fixes one parameter of the
    cell, so `fixed` should hold the other two; the paper fixes ``speed`` and
    ``rotational_diffusivity``. Data with several times need `steady_after`.

    Examples
    --------
    >>> flow = fg.SolidBodyRotation.paper()
    >>> import numpy as np
    >>> n = fg.steady_state(fg.Swimmer.paper(), flow).n
    >>> data = 20 * (n + 1.1) + np.random.default_rng(0).normal(0, 5, n.shape)  # simulated
    >>> known = {"speed": "100 um/s", "rotational_diffusivity": 0.067}
    >>> print(f"{fg.fit_gaussian(data, flow, fixed=known).reorientation_time:.1f}")
    7.5
    """
    notes: list[str] = []
    runs = prepare(data, flow, window, steady_after, notes)
    if any(run.times is not None and run.times.size > 1 for run in runs):
        raise InputError(
            "The Gaussian is steady, but the data have several times. Say from when they are "
            "steady with steady_after (--steady-after), such as '600 s'."
        )
    runs = [
        run if run.times is None else replace(run, times=None, averaged=run.times) for run in runs
    ]
    unknowns = list_unknowns(runs, fixed, bounds)
    return _fit(runs, unknowns, None, notes, sampling, _options(window, steady_after), False)
