"""Sinking, a slow spin-up and a floor, each of which is fitted only if the data show it.

An effect is known by its parameter. A trial is a change of the values that brings it in, or takes
it out, and has a column in the linearised problem.
"""

import math
from dataclasses import replace

import numpy as np

from fpgyro.fitting.descent import best_step
from fpgyro.fitting.estimate import Estimate
from fpgyro.fitting.objective import Linearised
from fpgyro.fitting.parameters import ABSENT, FLOOR_GAP, SHIFT, SINKING, SPIN_UP, Parameter
from fpgyro.units import Array

# What is tried: γwt at the end of a run; spin-up times in s; and gaps, over the cells' mean rise.
_SLIGHT_SINKING, _SPIN_UPS, _GAPS = 0.02, (10.0, 30.0), (0.2, 0.55, 0.9, 1.4)

_DELAY = 1.5  # in spin-up times: by how much a spin-up holds the focusing back

# The errors of the coarsest tables can pass for this much of a trial. On any table, less of a floor
# is a fault of the optics: no region is tall enough to lose so few of its cells so early.
_MIMICKED = {SINKING: 0.1, SPIN_UP: 1.0, FLOOR_GAP: 0.2}

_FADE = Parameter("fade", None, "fade", -math.inf, math.inf, 1.0, cheap=True)


def _amounts(estimate: Estimate, effect: Parameter) -> list[float]:
    if effect.free:
        return [ABSENT[effect.name]]
    if effect.name != FLOOR_GAP:
        return [_SLIGHT_SINKING * effect.size] if effect.name == SINKING else [*_SPIN_UPS]
    model = estimate.model
    run, (members, _) = model.runs[effect.run or 0], model.cells.members(model.centre)
    return [x * run.duration * float(members.weight @ members.rise(run.flow)) for x in _GAPS]


def trials(estimate: Estimate, effect: Parameter) -> list[Parameter]:
    """The ways to bring an effect in, or the one way to take it out."""
    values, settings, found = estimate.values, estimate.model.settings, []
    signed = effect.name == SINKING and not effect.free
    for amount in _amounts(estimate, effect):
        trial = {effect.label: amount}
        if effect.name == SPIN_UP and settings[shift := effect.label.replace(SPIN_UP, SHIFT)].free:
            trial[shift] = values[shift] + _DELAY * (amount - values[effect.label])
        low, size = (-math.inf, _SLIGHT_SINKING) if signed else (0.0, 1.0)
        found.append(Parameter(effect.name, effect.run, "", low, math.inf, size, True, trial=trial))
    return found


def with_fades(estimate: Estimate, tried: list[Parameter]) -> Linearised:
    """The linearised problem with some trials, in which each run's light may also fade evenly."""
    own = np.eye(len(estimate.fitted))[..., None, None]
    ramps = (np.linspace(-1, 1, len(x))[:, None] * (len(x) > 1) * x for x in estimate.fitted)
    linear = estimate.linear_with([own[i] * ramp for i, ramp in enumerate(ramps)], tried)
    return replace(linear, parameters=linear.parameters + [_FADE] * len(own))


def with_rivals(estimate: Estimate, tried: list[Parameter]) -> Linearised:
    """The linearised problem with some trials, and with fades if a floor could have hidden them.

    A floor takes swimmers away and sinking takes the dead, so together they pass for the lamp.
    """
    hidden = estimate.model.settings.has_free_floor and not estimate.flicker
    return with_fades(estimate, tried) if hidden else estimate.linear_with(trials=tried)


def with_best_effects(estimate: Estimate, rough: bool) -> Estimate:
    """Bring in the effect that lowers χ² most beyond chance, or else take out one that does not.

    A floor also goes if a fading lamp fits as well in its place.
    """
    tried = [(effect, one) for effect in estimate.model.sought for one in trials(estimate, effect)]
    if not tried:
        return estimate
    linear = with_rivals(estimate, [one for _, one in tried])

    def refitted(freed: Parameter | None, held: list[Parameter], lamp: bool = False) -> Array:
        """The first step and the least χ², with one trial free, or whole if any are `held`."""
        own = np.array([one is freed for one in linear.parameters])
        kept = held if lamp else [*held, _FADE]
        out = np.array([bool(one.trial) or one in kept for one in linear.parameters])
        rest = linear.holding(out if held else out & ~own, 1.0 * own)
        step, cost = best_step(rest, estimate.values, 1.0, 0.1)
        return np.array([step[0], cost])

    least, changes = refitted(None, [])[1], []
    for effect, trial in tried:
        own, floor = estimate.model.settings.of(effect), effect.name == FLOOR_GAP
        amount, cost = refitted(trial, own if effect.free else [])
        if not effect.free:
            enough = abs(amount) > (rough or floor) * _MIMICKED[effect.name]
            if enough and estimate.is_significant(least, cost, len(own)):
                changes.append((cost, effect, trial, estimate.flicker))
        elif not estimate.is_significant(cost, least, len(own)):
            changes.append((cost, effect, trial, estimate.flicker))
        elif floor and (cost := refitted(trial, own, lamp=True)[1]) < least + len(own):
            changes.append((cost, effect, trial, True))
    if not changes:
        return estimate
    _, effect, trial, flicker = min(changes, key=lambda change: change[0])
    model = replace(estimate.model, settings=estimate.model.settings.switched(effect))
    values = model.parameters.within(estimate.values | trial.trial)
    return replace(estimate, model=model, values=values, flicker=flicker)
