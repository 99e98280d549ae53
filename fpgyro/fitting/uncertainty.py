"""Error bars from the linearised problem."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from fpgyro.fitting.cells import SHARE, Varied
from fpgyro.fitting.objective import Linearised
from fpgyro.fitting.settling import Estimate
from fpgyro.fitting.unknowns import CELL, Values, moved, room
from fpgyro.fitting.valley import Z95
from fpgyro.units import Array

_SINGULAR = 3e-5  # numerical derivatives cannot tell a direction this weak from a flat one
_FLAT = 1e-4  # the curvature that a flat direction is given, to keep the covariance finite

# Beyond this relative error a linear error bar means nothing. A culture's valley bends sooner.
_LOOSE = {"identical": 0.4, "varied": 0.25}

# What is not measured against its own size.
_YARDSTICKS = {"speed_spread": 1.0, "reorientation_time_spread": 1.0, "speed_time_correlation": 2.0}


@dataclass(frozen=True)
class Uncertainty:
    """The reported `values` and their `stderr`, by label, and the `correlation` of the `free`.

    An error is 0 for what is fixed, and infinite for what the data do not fix.
    """

    values: Values
    stderr: Values
    free: list[str]
    correlation: Array

    @property
    def undetermined(self) -> list[str]:
        return [label for label in self.free if math.isinf(self.stderr[label])]


class Profiler:
    """The ends of 95% intervals, where χ² has risen by 1.96², with the lower bounds kept.

    Many of a culture's shares are 0, where the usual covariance does not hold.
    """

    def __init__(self, estimate: Estimate) -> None:
        linear = estimate.linear.compressed()
        count, widening = len(linear.unknowns), math.sqrt(estimate.pattern[0])
        self._lowest = np.maximum(room(estimate.values, linear.unknowns)[0], -20)
        self._matrix = np.vstack([linear.jacobian / widening, math.sqrt(_FLAT) * np.eye(count)])
        self._target = -np.append(linear.residuals / widening, np.zeros(count))
        self._target -= self._matrix @ self._lowest
        self._best, self._least = self._pulled(np.zeros(count), 0.0)

    def _pulled(self, row: Array, goal: float) -> tuple[Array, float]:
        """The step that minimises χ² + (row · step − goal)², and its χ²."""
        matrix = np.vstack([self._matrix, row])
        sizes = np.linalg.norm(matrix, axis=0)
        target = np.append(self._target, goal - row @ self._lowest)
        above = optimize.nnls(matrix / sizes, target, maxiter=100 * row.size)[0] / sizes
        return above + self._lowest, float(np.sum((self._matrix @ above - self._target) ** 2))

    def end(self, gradient: Array) -> Array:
        """The step that goes furthest along `gradient` within the interval."""
        if not gradient.any():
            return self._best
        row = 1e3 * gradient / np.linalg.norm(gradient)
        pull, low, high, step = 10.0, 0.0, math.inf, self._best
        for _ in range(25):
            step, cost = self._pulled(row, float(row @ self._best) + pull)
            rise = math.sqrt(max(cost - self._least, 1e-12)) / Z95
            if abs(rise - 1) < 0.01 or pull > 1e5:
                break
            low, high = (pull, high) if rise < 1 else (low, pull)
            pull = pull / max(rise, 0.05)
            pull = pull if low < pull < high else (low + high) / 2
        return step


def reported(estimate: Estimate, values: Values) -> Values:
    """What the user is told of, at these values."""
    model = estimate.model
    own = {one.label: values[one.label] for one in model.settings.every}
    return own | model.cells.quantities(values)


def _covariance(linear: Linearised, widening: float, held: NDArray[np.bool_]) -> Array:
    """Of the coded parameters, with those that are `held` taken as known."""
    _, singular, directions = np.linalg.svd(linear.jacobian[:, ~held] / widening)
    # A culture's conditions are far stiffer than its data, and must not set the scale.
    stiff = _SINGULAR * singular[0] if not held.any() and linear.unknowns[-1].name != SHARE else 0
    curvature = np.where(singular > stiff, singular**2, 0) + _FLAT
    covariance = np.zeros((held.size, held.size))
    covariance[np.ix_(~held, ~held)] = directions.T / curvature @ directions
    return covariance


def uncertainty(estimate: Estimate, valley: Sequence[Values] = ()) -> Uncertainty:
    """Of the parameters that the user knows by name, and of what follows from them.

    `valley` holds further values that lie within a culture's 95% intervals.
    """
    model, values, linear = estimate.model, estimate.values, estimate.linear.compressed()
    here, free = reported(estimate, values), linear.unknowns

    def after(step: Array) -> Array:
        return np.array(list(reported(estimate, moved(values, free, step)).values()))

    centre = np.array(list(here.values()))
    gradients = np.array([after(1e-6 * unit) - centre for unit in np.eye(len(free))]).T / 1e-6
    held = np.array([one.name == SHARE and values[one.label] == 0 for one in free])
    covariance = gradients @ _covariance(linear, math.sqrt(estimate.pattern[0]), held) @ gradients.T
    errors = deviations = np.sqrt(np.diag(covariance))
    fixed = {one.label for one in model.settings.every if not one.free}
    if isinstance(model.cells, Varied):
        profiler = Profiler(estimate)
        ends = [profiler.end(sign * gradient) for gradient in gradients for sign in (-1, 1)]
        reached = [*map(after, ends), *(list(reported(estimate, end).values()) for end in valley)]
        errors = np.abs(reached - centre).max(axis=0) / Z95
        fixed |= set(model.cells.known)
        here |= model.cells.known

    stderr = {}
    sizes = {one.label: one.slope(values[one.label]) for one in model.settings.every}
    for (label, value), error in zip(here.items(), errors, strict=True):
        yardstick = _YARDSTICKS.get(label, max(abs(value), sizes.get(label, 0)))
        loose = not error <= _LOOSE[model.cells.name] * yardstick
        stderr[label] = 0.0 if label in fixed else math.inf if loose else float(error)
    if isinstance(model.cells, Varied) and math.inf in (stderr[name] for name in CELL):
        # The shape is then known only for one point of a long valley.
        stderr |= {label: math.inf for label in _YARDSTICKS if label not in fixed}

    here |= {one.label: one.low for one in model.settings.every if not one.free}
    names = [label for label in here if label not in fixed and label != "reorientation_length"]
    places = [list(here).index(label) for label in names]
    scale = np.maximum(deviations[places], 1e-300)
    return Uncertainty(
        here, stderr, names, covariance[np.ix_(places, places)] / scale / scale[:, None]
    )


def speed_distribution(estimate: Estimate, valley: Sequence[Values]) -> dict[str, Array]:
    """A culture's bin edges in m/s, and the share of the cells in each bin, with its 95% band."""
    cells, values, free = estimate.model.cells, estimate.values, estimate.linear.unknowns
    assert isinstance(cells, Varied)
    width = float(np.clip(0.6 * cells.quantities(values)["speed_spread"], 0.05, 0.22))
    edges = np.linspace(cells.knots[0], cells.knots[-1], 1 + math.ceil(np.ptp(cells.knots) / width))
    inside, profiler = np.diff(cells.below(edges)), Profiler(estimate)
    shares = cells.shares(values) @ inside
    by_label = dict(zip(cells.labels, inside, strict=True))
    gradients = np.array([by_label.get(one.label, 0 * shares) for one in free]).T
    low, high = (
        shares + [gradient @ profiler.end(sign * gradient) for gradient in gradients]
        for sign in (-1, 1)
    )
    slid = [cells.shares(end) @ inside for end in valley]
    low, high = np.min([low, *slid], axis=0), np.max([high, *slid], axis=0)
    band = {"low": np.clip(low, 0, shares), "high": np.clip(high, shares, 1)}
    return {"edges": cells.scale * np.exp(edges), "shares": shares} | band
