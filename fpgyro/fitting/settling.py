"""A minimum whose weights, wild values and light agree with its own residuals."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from fpgyro.errors import ToleranceError
from fpgyro.fitting import noise as residuals, screening
from fpgyro.fitting.camera import SAMPLINGS
from fpgyro.fitting.model import Model
from fpgyro.fitting.objective import Linearised, Objective, least_cost
from fpgyro.fitting.optimising import best_step, descend
from fpgyro.fitting.screening import Mask
from fpgyro.fitting.unknowns import CELL, Values
from fpgyro.units import Array

FALSE_ALARMS = 3e-4

_ROUNDS = 4
_CLOSE = 0.02  # a change in χ² that is a small part of a standard error


def unsolvable(values: Values) -> ToleranceError:
    cell = ", ".join(f"{name} = {values[name]:.3g}" for name in CELL)
    return ToleranceError(
        f"The model cannot be solved where the search ended, at {cell}. Check the units of the "
        "data, or give bounds."
    )


@dataclass(frozen=True)
class Estimate:
    """Values of the parameters, with each run's `noise` and its `wild` values."""

    model: Model
    values: Values
    noise: list[Array]
    wild: list[Mask]
    flicker: bool = False
    converged: bool = False

    @cached_property
    def objective(self) -> Objective:
        triples = zip(self.model.runs, self.noise, self.wild, strict=True)
        weights = [(run.seen & ~wild) / noise for run, noise, wild in triples]
        return Objective(self.model, weights, self.flicker)

    @cached_property
    def fitted(self) -> list[Array]:
        curves = [self.objective.fitted(self.values, i) for i in range(len(self.model.runs))]
        if not all(np.isfinite(each).all() for each in curves):
            raise unsolvable(self.values)
        return curves

    @cached_property
    def gaps(self) -> list[Array]:
        """Measured minus fitted, and NaN for the values that do not count."""
        triples = zip(self.model.runs, self.fitted, self.wild, strict=True)
        return [np.where(wild, np.nan, run.density - fitted) for run, fitted, wild in triples]

    @cached_property
    def linear(self) -> Linearised:
        return self.objective.linearise(self.values, self.model.unknowns.free)

    @property
    def frames(self) -> int:
        """The number of gains that `flicker` sets free."""
        return sum(int(np.any(weights, axis=1).sum()) - 1 for weights in self.objective.weights)

    @property
    def spare(self) -> int:
        """The degrees of freedom."""
        counted = sum(np.count_nonzero(weights) for weights in self.objective.weights)
        return max(int(counted) - len(self.model.unknowns.free) - self.flicker * self.frames, 1)

    @cached_property
    def pattern(self) -> tuple[float, bool]:
        """The factor by which patterns raise the variance, and whether they point to a misfit."""
        found = [(1.0, False)]
        for gap, fitted, noise in zip(self.gaps, self.fitted, self.noise, strict=True):
            if np.nanmean(gap**2) > np.mean((3 * residuals.FLOOR * fitted) ** 2):  # not numerics
                found.append(residuals.pattern(gap / noise))
        return max(ratio for ratio, _ in found), any(misfit for _, misfit in found)

    def is_significant(self, before: float, after: float, freed: int) -> bool:
        """Whether χ² fell by more than chance allows when this many parameters were set free."""
        chance = max(after / self.spare, 1.0) * self.pattern[0]
        return bool(freed > 0 and special.chdtrc(freed, (before - after) / chance) < FALSE_ALARMS)


def first_estimate(model: Model, values: Values, suspect: list[Mask]) -> Estimate:
    """With weights that only keep the peak from drowning the rest, and any light."""
    noise = [np.sqrt(np.maximum(run.filled, 0) + run.values.mean()) for run in model.runs]
    return Estimate(model, values, noise, suspect, flicker=True)


def reweighed(estimate: Estimate, screen: bool) -> Estimate:
    """With the noise that the residuals show and, if `screen`, their wild values."""
    noise = list(map(residuals.noise_level, estimate.gaps, estimate.fitted))
    triples = zip(estimate.model.runs, estimate.fitted, noise, strict=True)
    wild = [screening.wild((run.density - fitted) / level) for run, fitted, level in triples]
    return replace(estimate, noise=noise, wild=wild if screen else estimate.wild)


def _flickers(steady: Estimate) -> bool:
    """Whether the light changes: from frame to frame, or as a steady fade."""
    free = replace(steady, flicker=True)
    if not steady.frames:
        return False
    fades = [(np.linspace(-1, 1, len(fitted))[:, None] * fitted)[None] for fitted in steady.fitted]
    before, after = (least_cost(e.linear.jacobian, e.linear.residuals) for e in (steady, free))
    faded = steady.objective.gained(steady.values, steady.linear, fades)
    return free.is_significant(before, after, steady.frames) or free.is_significant(
        before, faded, 1
    )


def _best_sampling(estimate: Estimate) -> Model:
    """The sampling that would leave the least χ² after a descent. It matters for wide bins."""
    models, costs = {}, {}
    for sampling in SAMPLINGS:
        camera = replace(estimate.model.camera, sampling=sampling)
        models[sampling] = model = replace(estimate.model, camera=camera)
        there = replace(estimate.objective, model=model).residuals(estimate.values)
        linear = replace(estimate.linear, residuals=there).compressed()
        _, costs[sampling] = best_step(linear, estimate.values, 1.0, 0.1)
    costs["line"] -= 4  # a camera's, unless the data say otherwise
    return models[min(costs, key=costs.__getitem__)]


def _with_best_camera(estimate: Estimate, any_sampling: bool) -> Estimate:
    """Steady light comes first, for a gain in each frame can hide a wrong sampling."""
    for flicker in (False, True):
        estimate = replace(estimate, flicker=flicker)
        if any_sampling and (model := _best_sampling(estimate)).camera != estimate.model.camera:
            estimate = replace(estimate, model=model)
        if flicker or not _flickers(estimate):
            break
    return estimate


def descended(estimate: Estimate, steps: int, close: float = _CLOSE) -> Estimate:
    """At the minimum for the present weights, with the noise scaled to what is left."""
    end = descend(estimate.objective, estimate.values, steps, close / estimate.spare)
    # Residuals far below the floor of the noise are the solver's own, and have no minimum to find.
    converged = end.converged or end.cost < 0.1 * estimate.spare
    if not np.isfinite(end.cost):
        raise unsolvable(end.values)
    least = map(residuals.least_noise, estimate.fitted)
    scale = np.sqrt(end.cost / estimate.spare)
    noise = [
        np.maximum(scale * each, floor) for each, floor in zip(estimate.noise, least, strict=True)
    ]
    return replace(estimate, values=end.values, noise=noise, converged=converged)


def settled(estimate: Estimate, steps: int, any_sampling: bool) -> Estimate:
    """Descend, and let the residuals revise what was assumed, until they change nothing."""
    estimate = descended(reweighed(estimate, screen=False), steps)
    for _ in range(_ROUNDS):
        revised = _with_best_camera(reweighed(estimate, screen=True), any_sampling)
        changed = sum(np.sum(a != b) for a, b in zip(revised.wild, estimate.wild, strict=True))
        assumed = [(each.flicker, each.model.camera) for each in (revised, estimate)]
        if assumed[0] == assumed[1] and not changed:
            break
        estimate = descended(revised, steps)
    return estimate
