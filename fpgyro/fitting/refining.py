"""From the search's best guess to a weighted minimum that finer numerics would not move."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fpgyro.errors import ToleranceError
from fpgyro.fitting import noise as residuals
from fpgyro.fitting.model import SAMPLINGS, Model
from fpgyro.fitting.optimising import descend
from fpgyro.fitting.theories import TOP_LEVEL
from fpgyro.fitting.uncertainty import Uncertainty, uncertainty
from fpgyro.parameters import Swimmer
from fpgyro.units import Array

_NEGLIGIBLE = 0.25  # standard errors by which finer numerics may move the parameters
_SMOOTH = 3e-7  # a tolerance in time that allows accurate derivatives
_FINE = 2e-5  # and one for values alone


@dataclass(frozen=True)
class Minimum:
    """The best fit. `shift` is how far the last refinement moved it, in standard errors."""

    model: Model
    values: Array
    noise: list[Array]
    errors: Uncertainty
    pattern: float
    misfit: bool
    shift: float
    converged: bool
    resolved: bool


def _at(model: Model, level: int, values: Array, stepping: float) -> Model:
    theory = replace(model.theory, level=level, guide=Swimmer(*values[:3]), stepping=stepping)
    return Model(model.runs, model.unknowns, theory, model.sampling)


def _swimmers(model: Model, values: Array) -> list[Array]:
    return [model.parts(values, i)[0] for i in range(len(model.runs))]


def _working_model(model: Model, values: Array) -> Model:
    """The cheapest model that is close enough to the truth to give derivatives."""
    level, coarse = 1, _at(model, 1, values, _FINE).predict(values)
    while level < TOP_LEVEL - 3:
        fine = _at(model, level + 1, values, _FINE).predict(values)
        if np.linalg.norm(fine - coarse) <= 0.01 * np.linalg.norm(fine):
            break
        level, coarse = level + 1, fine
    return _at(model, level, values, _SMOOTH)


def _noise(model: Model, values: Array) -> list[Array]:
    curves = [model.curves(values, i) for i in range(len(model.runs))]
    if not all(np.isfinite(fitted).all() for fitted in curves):
        raise ToleranceError(
            "The model cannot be solved where the search ended, at speed = {:.3g}, "
            "reorientation_time = {:.3g} and rotational_diffusivity = {:.3g}. Check the units of "
            "the data, or give bounds.".format(*values[:3])
        )
    pairs = zip(model.runs, curves, strict=True)
    return [residuals.noise_level(run.density - fitted, fitted) for run, fitted in pairs]


def _pattern(model: Model, values: Array, noise: list[Array]) -> tuple[float, bool]:
    found = [(1.0, False)]
    for i, run in enumerate(model.runs):
        fitted = model.curves(values, i)
        gap = run.density - fitted
        if np.nanmean(gap**2) > np.mean((3 * residuals.FLOOR * fitted) ** 2):  # more than numerics
            found.append(residuals.pattern(gap / noise[i]))
    return max(ratio for ratio, _ in found), any(misfit for _, misfit in found)


def _settle(model: Model, values: Array, steps: int) -> tuple[Array, list[Array], bool]:
    """Descend with the noise that the residuals show, and scale that noise to what is left."""
    noise = _noise(model, values)
    sigma = model.flatten(noise)
    spare = sigma.size - len(model.unknowns.free)
    # A change of 0.02 in χ² is a small part of a standard error.
    values, cost, converged = descend(model, values, lambda gaps: gaps / sigma, steps, 0.02 / spare)
    # Residuals far below the floor of the noise are the solver's own, and have no minimum to find.
    converged = converged or cost < 0.1 * spare
    return values, [np.sqrt(cost / spare) * each for each in noise], converged


def _choose_sampling(model: Model, values: Array, jacobian: Array) -> None:
    """Keep the sampling that would leave the least χ² after a descent. It matters for wide bins."""
    sigma = model.flatten(_noise(model, values))
    directions, _ = np.linalg.qr(jacobian / sigma[:, None])
    costs = {}
    for model.sampling in SAMPLINGS:
        gaps = (model.predict(values) - model.data) / sigma
        costs[model.sampling] = gaps @ gaps - np.sum((directions.T @ gaps) ** 2)
    costs["line"] -= 4  # a camera's, unless the data say otherwise
    model.sampling = min(costs, key=costs.__getitem__)


def refine(
    rough: Model, values: Array, any_sampling: bool, tick: Callable[[float], None]
) -> Minimum:
    """Descend on a cheap model, and correct it with one solve at each finer level in turn."""
    unknowns, tolerance = rough.unknowns, getattr(rough.theory.method, "tolerance", 0.0)
    model = _working_model(rough, values)
    values, _, _ = _settle(model, values, 20)
    if (
        model.theory.guide
        and not 2 / 3 < Swimmer(*values[:3]).stability / model.theory.guide.stability < 1.5
    ):
        model = _working_model(rough, values)
        values, _, _ = _settle(model, values, 20)
    floor = model.flatten([np.full_like(run.density, run.values.mean()) for run in model.runs])
    floor *= residuals.FLOOR
    jacobian = model.jacobian(values, central=True)

    for level in range(model.theory.level + 1, TOP_LEVEL + 1):
        tick(level / TOP_LEVEL)
        before, previous = values, model.predict(values)
        finer = _swimmers(_at(model, level, values, min(_FINE, tolerance / 5 or 1)), values)
        for i, (fine, coarse) in enumerate(zip(finer, _swimmers(model, values), strict=True)):
            model.corrections[i] = model.corrections[i] + fine - coarse
        change = model.predict(values) - previous
        if any_sampling:
            _choose_sampling(model, values, jacobian)
        values, noise, converged = _settle(model, values, 10)

        # A pattern in the residuals widens the error bars.
        pattern, misfit = _pattern(model, values, noise)
        sigma = np.maximum(model.flatten(noise) * np.sqrt(pattern), floor)
        if np.abs(unknowns.encode(values) - unknowns.encode(before)).max() > 0.03:
            jacobian = model.jacobian(values, central=True)
        errors = uncertainty(jacobian / sigma[:, None], unknowns.free, values[unknowns.mask])
        directions, _ = np.linalg.qr(jacobian / sigma[:, None])
        shift = float(np.linalg.norm(directions.T @ (change / sigma)))
        small = np.linalg.norm(change) <= tolerance * np.linalg.norm(previous)
        # What is left of the numerical error must not pass for a misfit either.
        quiet = not misfit or np.mean((change / model.flatten(noise)) ** 2) < 0.05
        resolved = bool((shift <= _NEGLIGIBLE and quiet) or small)
        if resolved or np.isinf(errors.stderr).any():
            break
    return Minimum(model, values, noise, errors, pattern, misfit, shift, converged, resolved)
