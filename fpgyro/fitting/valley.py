"""A walk along a culture's weak direction, to where χ² has risen by 1.96².

Along it the distribution of speeds slides. A linearised problem can slide a sharp hump only by
making shares negative, so it ends the walk too early, and gives error bars that are too short.
"""

import math
from dataclasses import replace

from fpgyro.fitting.optimising import descend
from fpgyro.fitting.settling import Estimate
from fpgyro.fitting.unknowns import CELL, Unknowns, Values

Z95 = 1.96

_FIRST, _GROWTH = 2.0, 1.5  # the first stride, in linear standard errors, and each next one
_FURTHEST = 0.8  # in the logarithm; a parameter that can go so far is not determined


def _held_at(estimate: Estimate, name: str, value: float, start: Values) -> tuple[Values, float]:
    """The best fit with one parameter held, and its χ²."""
    every = estimate.model.settings.every
    held = (replace(one, low=value, high=value) if one.name == name else one for one in every)
    model = replace(estimate.model, settings=Unknowns(tuple(held)))
    end = descend(replace(estimate.objective, model=model), start, 6, 0.2 / estimate.spare)
    return end.values, end.cost / estimate.pattern[0]


def valley_ends(estimate: Estimate, stderr: Values) -> list[Values]:
    """The values at each end of the 95% interval. `stderr` is from the linearised problem."""
    free = [name for name in reversed(CELL) if 0 < stderr[name] < math.inf]
    if not free or math.inf in (stderr[name] for name in CELL):
        return []
    name, centre = free[0], estimate.values
    one, least = estimate.model.settings[name], estimate.linear.cost / estimate.pattern[0]
    walks = []
    for sign in (-1, 1):
        walk, offset = [(centre, least)], _FIRST * stderr[name] / centre[name]
        while walk[-1][1] < min(cost for _, cost in walk) + Z95**2:
            value = min(max(centre[name] * math.exp(sign * offset), one.low), one.high)
            if offset > _GROWTH * _FURTHEST or value == walk[-1][0][name]:
                break
            walk.append(_held_at(estimate, name, value, walk[-1][0]))
            offset *= _GROWTH
        walks.append(walk)

    ends, lowest = [], min(cost for walk in walks for _, cost in walk)
    for walk in walks:
        (inner, below), (outer, above) = [walk[0], *walk][-2:]
        below, above = (math.sqrt(cost - lowest) for cost in (below, above))
        part = min(max((Z95 - below) / (above - below), 0), 1) if above > below else 1
        ends.append({key: inner[key] + part * (outer[key] - inner[key]) for key in inner})
    return ends
