"""Error bars, from the profile of χ² in the linearised problem.

A 95% interval ends where χ² has risen by 1.96², with all else fitted again. It is lopsided where
the parameter is fitted by its logarithm, and in a culture, whose shares must not fall below 0. The
standard error is the longer side, over 1.96. Effects that the data do not show are let in as far as
the data allow, for they could still move the rest.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from fpgyro.fitting.descent import least_squares
from fpgyro.fitting.effects import trials, with_rivals
from fpgyro.fitting.estimate import Estimate
from fpgyro.fitting.parameters import CELL, FLOOR_GAP, SINKING, Values, height_of, moved, room
from fpgyro.fitting.varied import FINE, SCATTER, SHARE, Varied
from fpgyro.units import Array

_Z95 = float(special.ndtri(0.975))  # standard errors to each side of a 95% interval
_FLAT = 1e-4  # the curvature that a flat direction is given, to keep its interval finite

# Beyond this relative error a linear error bar means nothing.
_LOOSE = {"identical": 0.6, "varied": 0.25}

# An effect that is held has an error if the data allow this much of its size: γwt = 0.25, or 10 s.
_NOTABLE = 0.25

# What is not measured against its own size.
_YARDSTICKS = {"speed_spread": 1.0, "reorientation_time_spread": 1.0, "speed_time_correlation": 2.0}


@dataclass(frozen=True)
class Intervals:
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

    @property
    def is_tied(self) -> bool:
        """Whether the data fail to fix v_s, B or d_r."""
        return bool(set(CELL) & set(self.undetermined))


class AllowedSteps:
    """The steps that the data allow from an estimate. The user's bounds do not shorten them."""

    def __init__(self, estimate: Estimate) -> None:
        hidden = [x for one in estimate.model.sought if not one.free for x in trials(estimate, one)]
        linear, widening = with_rivals(estimate, hidden), math.sqrt(estimate.pattern[0])
        self._values, self._parameters = estimate.values, linear.parameters
        kept = [bool(one.trial) or one.name in (SHARE, SCATTER) for one in linear.parameters]
        self._lowest = np.where(kept, room(estimate.values, linear.parameters)[0], -np.inf)
        rows = np.column_stack([linear.jacobian, -linear.residuals]) / widening
        flat = math.sqrt(_FLAT) * np.eye(count := len(kept), count + 1)
        rows = np.asarray(np.linalg.qr(np.vstack([rows, flat]), mode="r"))
        self._matrix, self._target = rows[:, :-1], rows[:, -1]
        self.best, self._least = self._pulled(np.zeros(count), 0.0)

    def _pulled(self, row: Array, goal: float) -> tuple[Array, float]:
        """The step that minimises χ² + (row · step − goal)², and its χ²."""
        matrix, target = np.vstack([self._matrix, row]), np.append(self._target, goal)
        step = least_squares(matrix, target, self._lowest, np.full(row.size, np.inf))
        return step, float(np.sum((self._matrix @ step - self._target) ** 2))

    def _end(self, gradient: Array) -> Array:
        """The step that goes furthest along `gradient` within the interval."""
        if not gradient.any():
            return self.best
        row = 1e3 * gradient / np.linalg.norm(gradient)
        pull, low, high, step = 10.0, 0.0, math.inf, self.best
        for _ in range(25):
            step, cost = self._pulled(row, float(row @ self.best) + pull)
            rise = math.sqrt(max(cost - self._least, 1e-12)) / _Z95
            if abs(rise - 1) < 0.01 or pull > 1e5:
                break
            low, high = (pull, high) if rise < 1 else (low, pull)
            pull = pull / max(rise, 0.05)
            pull = pull if low < pull < high else (low + high) / 2
        return step

    def reach(self, quantities: Callable[[Values], Array]) -> tuple[Array, Array]:
        """All the quantities at each end of each one's interval, and their linear spans."""

        def after(step: Array) -> Array:
            return quantities(moved(self._values, self._parameters, step))

        here, *near = map(after, 1e-6 * np.eye(self.best.size + 1, self.best.size, -1))
        gradients = (near - here).T / 1e-6
        ends = np.array([[self._end(sign * each) for each in gradients] for sign in (-1, 1)])
        return np.apply_along_axis(after, 2, ends), (ends[1] - ends[0]) @ gradients.T


def _correlation(spans: Array) -> Array:
    """Correlations, from how far each quantity (column) moves over each one's interval (row)."""
    slopes = spans / np.maximum(np.diag(spans), 1e-300)
    variances, directions = np.linalg.eigh(np.clip((slopes + slopes.T) / 2, -1, 1))
    matrix = directions * np.maximum(variances, 1e-12) @ directions.T
    return np.asarray(matrix / np.sqrt(np.outer(np.diag(matrix), np.diag(matrix))))


def _beyond_linear(estimate: Estimate, stderr: Values) -> Values:
    """Wider errors, for fitted parameters of which the linearised problem makes too much."""
    model, values, wider = estimate.model, estimate.values, {}
    varied = isinstance(cells := model.cells, Varied)
    for gap in (label for label in stderr if label.startswith(FLOOR_GAP)):
        height, on_floor = height_of(gap), values[gap] < 3 * stderr[gap]
        # A culture's speeds are a step apart, and fix the ends of the region no better.
        for label, end in {gap: values[gap], height: values[gap] + values[height]}.items():
            blur = math.inf if on_floor else varied * FINE * end / math.sqrt(12)
            wider[label] = math.hypot(stderr[label], blur)
    if isinstance(cells, Varied) and cells.many_slow and model.settings[SINKING].free:
        wider |= dict.fromkeys((SINKING, "background_ratio"), math.inf)
    return {one.label: wider[one.label] for one in model.settings.free if one.label in wider}


def intervals(estimate: Estimate) -> Intervals:
    """The error bars of the parameters that the user knows by name, and of what they imply."""
    model, values = estimate.model, estimate.values
    finite = [one for one in model.settings.every if one.low < math.inf]

    def reported(there: Values) -> Values:
        return {one.label: there[one.label] for one in finite} | model.cells.quantities(there)

    here = reported(values)
    ends, spans = AllowedSteps(estimate).reach(lambda x: np.array([*reported(x).values()]))
    errors = np.abs(ends - [*here.values()]).max((0, 1)) / _Z95

    fixed = {one.label: one.low for one in model.settings.every if not one.free}
    fixed |= model.cells.known if isinstance(model.cells, Varied) else {}
    sizes = {one.label: one.slope(values[one.label]) for one in finite}
    stderr = dict.fromkeys(fixed, 0.0)
    held = [one.label for one in model.sought if not one.free]
    for (label, value), error in zip(here.items(), errors, strict=True):
        size = sizes.get(label, abs(value))
        yardstick = _YARDSTICKS.get(label, np.clip(abs(value), size, size / math.sqrt(_FLAT)))
        loose = not error <= _LOOSE[model.cells.name] * yardstick
        exact = label in fixed and not (label in held and _Z95 * error > _NOTABLE * size)
        stderr[label] = 0.0 if exact else math.inf if loose and label not in held else float(error)
    stderr |= _beyond_linear(estimate, stderr)
    if math.inf in (stderr[name] for name in CELL):
        # A culture's shape is then known only for one of many cells that fit.
        stderr |= {label: math.inf for label in _YARDSTICKS.keys() & here.keys() - fixed.keys()}

    names = [label for label in here if label not in fixed and label != "reorientation_length"]
    places = np.ix_(*[[list(here).index(label) for label in names]] * 2)
    return Intervals(here | fixed, stderr, names, _correlation(spans[places]))
