"""Gauss–Newton steps to the nearest minimum, inside the bounds and a trust region."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from fpgyro.fitting.objective import Linearised, Objective
from fpgyro.fitting.unknowns import Values, moved, room
from fpgyro.units import Array

_FIRST_RADIUS, _LARGEST_RADIUS, _SMALLEST_RADIUS = 0.3, 0.7, 1e-7


@dataclass(frozen=True)
class Descent:
    """Where a descent ended, and its sum of squares."""

    values: Values
    cost: float
    converged: bool


def best_step(
    linear: Linearised, values: Values, radius: float, drag: float
) -> tuple[Array, float]:
    """The best step of a compressed problem, and the cost that it should leave.

    Only parameters that are not cheap keep to the `radius`. A step of 1 costs `drag`, which keeps
    the descent from wandering in directions that the data do not feel.
    """
    reach = np.array([np.inf if one.cheap else radius for one in linear.unknowns])
    down, up = room(values, linear.unknowns)
    matrix = np.vstack([linear.jacobian, math.sqrt(drag) * np.eye(reach.size)])
    sizes = np.linalg.norm(matrix, axis=0)
    bounds = np.maximum(down, -reach) * sizes, np.minimum(up, reach) * sizes
    target = np.append(-linear.residuals, np.zeros(reach.size))
    step = optimize.lsq_linear(matrix / sizes, target, bounds, "bvls", tol=1e-14).x / sizes
    return step, float(np.sum((linear.jacobian @ step + linear.residuals) ** 2))


def level(
    objective: Objective, values: Values, rounds: int = 2
) -> tuple[Values, float, list[Array]]:
    """The best cheap parameters for the others as they are, with the cost and the kinds there.

    This is variable projection. It takes the bends out of the valley along which a culture's
    shares must follow its means.
    """
    unknowns, kinds = objective.model.unknowns, objective.kinds(values)
    if not all(np.isfinite(each).all() for each in kinds):
        return values, math.inf, kinds
    cheap = [one for one in unknowns.free if one.cheap]
    best = values, math.inf
    for left in reversed(range(rounds + 1 if cheap else 1)):
        linear = objective.linearise(values, cheap if left else [], kinds)
        best = min(best, (values, linear.cost), key=lambda each: each[1])
        if left:
            step, _ = best_step(linear.compressed(), values, 0, 1e-12 * linear.cost + 1e-300)
            values = unknowns.within(moved(values, cheap, step))
    return *best, kinds


def descend(objective: Objective, values: Values, steps: int, precision: float) -> Descent:
    """Go down until a step would lower the cost by less than `precision` times itself."""
    unknowns = objective.model.unknowns
    values, cost, kinds = level(objective, unknowns.within(values))
    radius, linear = _FIRST_RADIUS, None
    for _ in range(steps if math.isfinite(cost) else 0):
        linear = linear or objective.linearise(values, unknowns.free, kinds).compressed()
        step, hoped = best_step(linear, values, radius, 10 * precision * cost + 1e-300)
        if cost - hoped <= precision * cost or radius < _SMALLEST_RADIUS:
            return Descent(values, cost, True)
        trial = level(objective, unknowns.within(moved(values, unknowns.free, step)), 1)
        length = max(abs(s) * (not one.cheap) for one, s in zip(unknowns.free, step, strict=True))
        success = (cost - trial[1]) / (cost - hoped)
        if success < 0.25:
            radius = length / 3
        elif success > 0.6:
            radius = min(max(radius, 2 * length), _LARGEST_RADIUS)
        if success > 0:
            (values, cost, kinds), linear = trial, None
    return Descent(values, cost, False)
