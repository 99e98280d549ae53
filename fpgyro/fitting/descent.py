"""Gauss–Newton steps to the nearest minimum, inside the bounds and a trust region.

`scipy.optimize.least_squares` nears a bound only from inside, and many of a culture's shares
end on one. So each step is a linear problem with bounds, which SciPy solves exactly.
"""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from fpgyro.fitting.objective import Kinds, Linearised, Objective
from fpgyro.fitting.parameters import Values, moved, room
from fpgyro.units import ROUNDING, Array


@dataclass(frozen=True)
class Descent:
    """Where a descent ended, and its sum of squares."""

    values: Values
    cost: float
    converged: bool


def _within(matrix: Array, target: Array, low: Array, high: Array) -> Array:
    """Least squares within bounds. The lower ones alone are quick to meet, and mostly suffice."""
    sizes = np.linalg.norm(matrix, axis=0)
    with suppress(RuntimeError):  # it may run out of iterations
        above = optimize.nnls(matrix / sizes, target - matrix @ low, maxiter=100 * low.size)[0]
        if np.all((found := low + above / sizes) <= high):
            return np.asarray(found)
    bounds = low * sizes, np.nextafter(high * sizes, np.inf)
    return np.asarray(optimize.lsq_linear(matrix / sizes, target, bounds, "bvls", 1e-14).x / sizes)


def least_squares(matrix: Array, target: Array, low: Array, high: Array) -> Array:
    """The solution within bounds. Unknowns without a lower one have none, and go first, by QR."""
    free, found = np.isinf(low), np.zeros(low.size)
    reduced = np.linalg.qr(np.column_stack([matrix[:, free], matrix[:, ~free], target]), "r")
    top, rest = np.vsplit(reduced, [k := np.count_nonzero(free)])
    if not free.all():
        found[~free] = _within(rest[:, k:-1], rest[:, -1], low[~free], high[~free])
    found[free] = np.linalg.solve(top[:, :k], top[:, -1] - top[:, k:-1] @ found[~free])
    return found


def best_step(
    linear: Linearised, values: Values, radius: float, drag: float
) -> tuple[Array, float]:
    """The best step of a linear problem, and the cost that it should leave.

    Only parameters that are not cheap keep to the `radius`. A step of 1 costs `drag`, which keeps
    the descent from wandering in directions that the data do not feel.
    """
    reach = np.array([np.inf if one.cheap else radius for one in linear.parameters])
    down, up = room(values, linear.parameters)
    matrix = np.vstack([linear.jacobian, math.sqrt(drag) * np.eye(reach.size)])
    target = np.append(-linear.residuals, np.zeros(reach.size))
    step = least_squares(matrix, target, np.maximum(down, -reach), np.minimum(up, reach))
    return step, float(np.sum((linear.jacobian @ step + linear.residuals) ** 2))


def least_cost(linear: Linearised, values: Values) -> float:
    """The least χ² within the bounds. Without them, negative shares would hide much."""
    return best_step(linear, values, 1.0, 0.1)[1]


def _projected(
    objective: Objective, values: Values, rounds: int
) -> tuple[Values, float, list[Kinds]]:
    """The best cheap parameters for the others as they are, with the cost and the kinds there."""
    parameters, kinds = objective.model.parameters, objective.kinds(values)
    cheap = [one for one in parameters.free if one.cheap]
    best = values, math.inf
    for left in reversed(range(rounds + 1 if cheap else 1)):
        linear = objective.linearise(values, cheap if left else [], kinds)
        best = min(best, (values, linear.cost), key=lambda each: each[1])
        if left:
            step, _ = best_step(linear, values, 0, 1e-12 * linear.cost + 1e-300)
            values = parameters.within(moved(values, cheap, step))
    return *best, kinds


def descend(objective: Objective, values: Values, steps: int, precision: float) -> Descent:
    """Go down until a step would lower the cost by less than `precision` times itself."""
    model = objective.model
    free = model.reachable.free
    values, cost, kinds = _projected(objective, model.reachable.within(values), 2)
    if not free:
        return Descent(values, cost, True)
    radius, linear = 2 * model.margin, None
    for _ in range(steps):
        linear = linear or objective.linearise(values, free, kinds)
        step, hoped = best_step(linear, values, radius, 10 * precision * cost + 1e-300)
        if cost - hoped <= precision * cost or radius < ROUNDING:
            return Descent(values, cost, True)
        trial = _projected(objective, model.reachable.within(moved(values, free, step)), 1)
        length = max(abs(s) * (not one.cheap) for one, s in zip(free, step, strict=True))
        success = (cost - trial[1]) / (cost - hoped)
        if success < 0.25:
            radius = length / 3
        elif success > 0.6:
            radius = max(radius, 2 * length)
        if success > 0:
            (values, cost, kinds), linear = trial, None
    return Descent(values, cost, False)
