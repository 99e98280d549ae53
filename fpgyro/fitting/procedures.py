"""`fit` and `fit_gaussian`: search, weigh, refine, and judge the result."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from fpgyro import units
from fpgyro.errors import InputError, ResultWarning, ToleranceError
from fpgyro.fitting import noise as residuals
from fpgyro.fitting.model import Model, Theory, gaussian_theory, solver_theory
from fpgyro.fitting.optimising import descend, search
from fpgyro.fitting.report import report
from fpgyro.fitting.runs import Run, prepare
from fpgyro.fitting.uncertainty import on_bounds, ties, uncertainty
from fpgyro.fitting.unknowns import Unknowns, list_unknowns
from fpgyro.methods import GTD, FokkerPlanck
from fpgyro.parameters import SolidBodyRotation
from fpgyro.progress import passes
from fpgyro.solvers.refinement import quiet_numerics
from fpgyro.solving import pde_method
from fpgyro.units import Array, Measure

_NEGLIGIBLE = 0.25  # standard errors by which finer numerics may move the parameters


def _flat(runs: list[Run], arrays: list[Array]) -> Array:
    return np.concatenate([array[run.seen] for run, array in zip(runs, arrays, strict=True)])


def _noise(model: Model, values: Array) -> list[Array]:
    curves = [model.curves(values, i) for i in range(len(model.runs))]
    if not all(np.isfinite(fitted).all() for fitted in curves):
        raise ToleranceError(
            "The model cannot be solved where the search ended, at speed = {:.3g}, "
            "reorientation_time = {:.3g} and rotational_diffusivity = {:.3g}. Check the units of "
            "the data, or give bounds.".format(*values[:3])
        )
    return [
        residuals.noise_level(run.density - c, c) for run, c in zip(model.runs, curves, strict=True)
    ]


def _pattern(model: Model, values: Array, noise: list[Array]) -> float:
    ratios = [1.0]
    for i, run in enumerate(model.runs):
        fitted = model.curves(values, i)
        gap = run.density - fitted
        if np.nanmean(gap**2) > np.mean((3 * residuals.FLOOR * fitted) ** 2):  # more than numerics
            ratios.append(residuals.pattern(gap / noise[i]))
    return max(ratios)


def _fit(
    runs: list[Run],
    unknowns: Unknowns,
    theory: Theory,
    notes: list[str],
    options: dict[str, Any],
    progress: bool,
) -> xr.Dataset:
    models = [Model(runs, unknowns, density) for density in theory.levels]
    data = models[0].data
    if data.size <= 2 * len(unknowns.free):
        raise InputError(
            f"{data.size} values are too few for {len(unknowns.free)} parameters. Fix some."
        )
    steady = all(run.times is None for run in runs)

    with quiet_numerics(), passes(progress) as begin:
        # At first every value weighs the same, in units of its run's mean.
        even = _flat(runs, [np.full_like(run.density, run.values.mean()) for run in runs])
        values = search(models[0], even, begin("Fit: searching"))
        tick = begin("Fit: refining")
        for level in range(1, len(models) - 1):
            tick(level / len(models))
            model = models[level]
            for _ in range(2 if level == 1 else 1):
                noise = _noise(model, values)
                sigma = _flat(runs, noise)
                values, cost, converged = descend(model, values, sigma, steps=40 // level)

            # Whatever the noise model missed, or a pattern in the residuals, widens the bars.
            pattern = _pattern(model, values, noise)
            scatter = np.sqrt(cost / (data.size - len(unknowns.free)))
            sigma = np.maximum(sigma * scatter * np.sqrt(pattern), residuals.FLOOR * even)
            fitted = model.predict(values)
            jacobian = model.jacobian(values, central=True) / sigma[:, None]
            found = uncertainty(jacobian, unknowns.free, values[unknowns.mask])

            change = models[level + 1].predict(values) - fitted
            drift = float(np.linalg.norm(np.linalg.qr(jacobian)[0].T @ (change / sigma)))
            resolved = (
                drift <= _NEGLIGIBLE
                or np.abs(change).max() <= theory.tolerance * np.abs(fitted).max()
            )
            if resolved or np.isinf(found.stderr).any():
                break

    notes += ties(found, unknowns.free, steady)
    notes += on_bounds(unknowns.free, values[unknowns.mask], found.stderr)
    if pattern > 1:
        notes.append(
            "The residuals are not independent noise: the model does not fit, or the noise is "
            f"correlated. The error bars are widened {np.sqrt(pattern):.1f} times, which may not "
            "cover the bias. Look at the residuals, and check the frequency, the axis, the dark "
            "level and the lighting."
        )
    if not np.isinf(found.stderr).any():
        if not converged:
            notes.append("The optimiser stopped before it converged. Fix or bound a parameter.")
        if not resolved:
            notes.append(
                f"The model is not resolved at these values: finer numerics move them by up to "
                f"{drift:.2g} standard errors."
            )
    for note in notes:
        warnings.warn(note, ResultWarning, stacklevel=3)
    attrs = {"model": theory.name, "numerical_shift": drift, "residual_pattern": pattern}
    attrs |= {name: value for name, value in options.items() if value is not None}
    with quiet_numerics():
        return report(model, values, found, [scatter * each for each in noise], notes, attrs)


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
    return _fit(
        runs, unknowns, solver_theory(method), notes, _options(window, steady_after), progress
    )


def fit_gaussian(
    data: Any,
    flow: SolidBodyRotation | Sequence[SolidBodyRotation],
    *,
    fixed: Mapping[str, Any] | None = None,
    bounds: Mapping[str, Any] | None = None,
    window: Measure = None,
    steady_after: Measure = None,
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
    runs = [replace(run, times=None) for run in runs]
    unknowns = list_unknowns(runs, fixed, bounds)
    return _fit(runs, unknowns, gaussian_theory(), notes, _options(window, steady_after), False)
