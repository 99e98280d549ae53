"""What the data decide: the outliers, the sampling, whether the light changes, and sinking."""

from dataclasses import replace

import numpy as np

from fpgyro.fitting.camera import SAMPLINGS
from fpgyro.fitting.descent import best_step
from fpgyro.fitting.estimate import Estimate
from fpgyro.fitting.parameters import PARAMETERS, SINKING

# The errors of the coarsest tables can pass for this much sinking, as γwt at the end of a run.
_MIMICKED_SINKING = 0.1

# If the light changes, sinking is left out only if the data rule out this much, as γwt.
_HIDDEN_SINKING = 0.2


def _flickers(steady: Estimate) -> bool:
    """Whether the light changes: from frame to frame, or as a steady fade."""
    if not steady.frames:
        return False
    free = replace(steady, flicker=True)
    fades = [(np.linspace(-1, 1, len(fitted))[:, None] * fitted)[None] for fitted in steady.fitted]
    linear = steady.linear_with(fades)
    before, faded, gained = linear.least_cost(), linear.least_cost(1), free.linear.least_cost()
    return free.is_significant(before, gained, free.frames) or free.is_significant(before, faded, 1)


def _with_best_sampling(estimate: Estimate) -> Estimate:
    """The estimate with the sampling that would leave the least χ². It matters for wide bins."""
    model, values = estimate.model, estimate.values
    models = [replace(model, camera=replace(model.camera, sampling=each)) for each in SAMPLINGS]
    changes = [
        np.array([other.signal(values, i) for other in models]) - model.signal(values, i)
        for i in range(len(model.runs))
    ]
    linear = estimate.linear_with(changes)
    choices = np.eye(linear.jacobian.shape[1])[-len(models) :]
    costs = [
        best_step(linear.holding(choices.sum(0), each), values, 1.0, 0.1)[1] for each in choices
    ]
    costs[SAMPLINGS.index("line")] -= 4  # a camera's, unless the data say otherwise
    return replace(estimate, model=models[np.argmin(costs)])


def _with_best_camera(estimate: Estimate) -> Estimate:
    """The estimate with the sampling and the light that suit the data.

    Steady light is tried first, for a gain in each frame can hide a wrong sampling.
    """
    for flicker in (False, True):
        estimate = replace(estimate, flicker=flicker)
        if not estimate.model.camera.given:
            estimate = _with_best_sampling(estimate)
        if flicker or not _flickers(estimate):
            break
    return estimate


def with_sinking(estimate: Estimate, sinks: bool) -> Estimate:
    """The estimate with w set free, or held at 0, if the data are to decide that."""
    model, ends = estimate.model, PARAMETERS[SINKING][2] if sinks else (0.0, 0.0)
    if not model.may_sink or sinks == model.settings[SINKING].free:
        return estimate
    model = replace(model, settings=model.settings.bounded({SINKING: ends}))
    return replace(estimate, model=model, values=estimate.values | {SINKING: 0.0})


def _sinks(estimate: Estimate, rough: bool) -> bool:
    """Whether sinking lowers χ² beyond chance, or could be hidden in a change of the light."""
    estimate = with_sinking(estimate, True)
    linear, values = estimate.linear, estimate.values
    sinking = np.array([one.name == SINKING for one in linear.parameters])
    here = estimate.model.settings[SINKING].encode(values[SINKING])
    step, least = best_step(linear, values, 1.0, 0.1)

    def cost(held: float) -> float:
        return best_step(linear.holding(sinking, (held - here) * sinking), values, 1.0, 0.1)[1]

    if rough and abs(here + step @ sinking) < _MIMICKED_SINKING:
        return False
    hidden = estimate.flicker and not estimate.is_significant(cost(_HIDDEN_SINKING), least, 1)
    return hidden or estimate.is_significant(cost(0.0), least, 1)


def _assumed(estimate: Estimate) -> tuple[object, ...]:
    model, excluded = estimate.model, [each.tobytes() for each in estimate.excluded]
    return model.camera, model.settings, estimate.flicker, excluded


def revised(estimate: Estimate, rough: bool) -> Estimate | None:
    """The estimate with what its residuals say, or None if that changes no assumption.

    While a descent is on its way they say nothing of the camera.
    """
    model, new = estimate.model, estimate
    if not estimate.is_far:
        new = _with_best_camera(estimate.reweighed().screened())
    if model.may_sink:
        new = with_sinking(new, _sinks(new, rough))
    return None if _assumed(new) == _assumed(estimate) else new
