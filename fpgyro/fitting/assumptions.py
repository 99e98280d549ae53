"""What the data decide: the outliers, the sampling, whether the light changes, and the effects."""

from dataclasses import replace

import numpy as np

from fpgyro.fitting.camera import SAMPLINGS
from fpgyro.fitting.descent import least_cost
from fpgyro.fitting.effects import with_best_effects, with_fades
from fpgyro.fitting.estimate import STEPS, Estimate


def _flickers(steady: Estimate) -> bool:
    """Whether the light changes: from frame to frame, or as a steady fade."""
    if not (frames := steady.objective.frames):
        return False
    free = replace(steady, flicker=True)
    problems = steady.linear, with_fades(steady, []), free.linear
    before, faded, gained = (least_cost(each, steady.values) for each in problems)
    runs = len(steady.model.runs)
    return free.is_significant(before, gained, frames) or free.is_significant(before, faded, runs)


def _with_best_sampling(estimate: Estimate) -> Estimate:
    """The estimate with the sampling that would leave the least χ². It matters for wide bins."""
    model, values = estimate.model, estimate.values
    if model.camera.given:
        return estimate
    models = [replace(model, camera=replace(model.camera, sampling=each)) for each in SAMPLINGS]
    changes = [
        np.array([other.signal(values, i) for other in models]) - model.signal(values, i)
        for i in range(len(model.runs))
    ]
    linear = estimate.linear_with(changes)
    choices = np.eye(linear.jacobian.shape[1])[-len(models) :]
    costs = [least_cost(linear.holding(choices.sum(0), each), values) for each in choices]
    costs[SAMPLINGS.index("line")] -= 4  # a camera's, unless the data say otherwise
    return replace(estimate, model=models[np.argmin(costs)])


def _with_best_camera(estimate: Estimate) -> Estimate:
    """The estimate with the sampling and the light that suit the data.

    Steady light is tried first, for a gain in each frame can hide a wrong sampling. With a floor
    and buoyant cells it also makes a false minimum, which takes a descent to leave.
    """
    steady = replace(estimate, flicker=False)
    if estimate.flicker and estimate.model.settings.has_free_floor:
        steady = steady.descended(STEPS, 0.5).reweighed()
    if not _flickers(steady := _with_best_sampling(steady)):
        return steady
    return _with_best_sampling(replace(estimate, flicker=True))


def _assumed(estimate: Estimate) -> tuple[object, ...]:
    model, excluded = estimate.model, [each.tobytes() for each in estimate.excluded]
    return model.camera, model.settings, estimate.flicker, excluded


def revised(estimate: Estimate, rough: bool) -> Estimate | None:
    """The estimate with what its residuals say, or None if that changes no assumption.

    While a descent is on its way they say nothing of the camera.
    """
    new = estimate
    if not estimate.is_far:
        new = _with_best_camera(estimate.reweighed().screened())
    new = with_best_effects(new, rough)
    return None if _assumed(new) == _assumed(estimate) else new
