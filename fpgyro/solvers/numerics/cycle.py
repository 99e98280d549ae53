"""The cycle that cells settle into in a periodic flow, found directly.

With M the map over one period T, the state at the start of a cycle has (I − M) f = 0. That is
solved by a Krylov method. If Ā is the mean operator, I + (−T Ā)⁻¹ is close to the inverse of I − M
both for modes that outlast a period and for those that die within one.

The first moment χ of the displacement from the mean also repeats. The drift and the dispersivity
are then the growth of the mean and of half the variance, over one period.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fpgyro.solvers.numerics.changing import Changing
from fpgyro.solvers.numerics.krylov import BASIS_SIZE, LinearMap
from fpgyro.solvers.numerics.moments import Moments
from fpgyro.solvers.numerics.outputs import distance, stream_outputs
from fpgyro.solvers.numerics.propagation import Watch
from fpgyro.solvers.numerics.runge_kutta import Stepper, is_short
from fpgyro.solvers.numerics.runs import Outcome
from fpgyro.solvers.numerics.steady import massless, nearly_inverse
from fpgyro.solvers.numerics.unsteady import Step, Stepping
from fpgyro.units import Array

_MOST_STEPS = 2**13  # in a period
_MOST_CORRECTIONS = 20  # with one number of steps
_REDUCTION = 0.01  # of the residual, by each correction

#: From the steps in a period, f and χ: the outputs, and f and χ one period later.
Lap = Callable[[int, Array], tuple[Array, Array]]


def _even_steps(stepping: Stepping, period: float, count: int, state: Array) -> Iterator[Step]:
    stepper, length = Stepper(*stepping, 3e-3 / count**2), period / count
    slope = stepping.at(0.0).rate(state)
    for start in length * np.arange(count):
        after, slopes = stepper.step(start, length, state, slope)
        yield Step(start, length, state, after, slopes)
        state, slope = after, slopes[-1]


class _Corrections:
    """Solves (I − M) δ = r, for an M of `count` steps. What one solve learns serves the next."""

    def __init__(self, changing: Changing, period: float, count: int, inverse: LinearMap) -> None:
        self._stepping, self._period, self._count = Stepping(changing, None), period, count
        self._inverse = inverse
        #: Some δ, and their orthonormal images.
        self._known: list[tuple[Array, Array]] = []

    def _nearly_solved(self, residual: Array, cells: Array) -> Array:
        residual = massless(system := self._stepping.changing.first, residual, cells)
        return system.strip_mass(residual + self._inverse(residual) / self._period)

    def __call__(self, residual: Array, cells: Array, negligible: float) -> Array:
        """By generalised conjugate residuals. It is NaN if they do not converge.

        All that is known is used, and at least one new δ, even if the error seems `negligible`.
        """
        rest, total = self._nearly_solved(residual, cells), np.zeros_like(residual)
        enough = max(_REDUCTION * np.linalg.norm(rest), negligible)
        del self._known[BASIS_SIZE // 2 :]
        for number in range(BASIS_SIZE if rest.any() else 0):
            if new := number == len(self._known):
                (last,) = deque(_even_steps(self._stepping, self._period, self._count, rest), 1)
                step, image = rest, self._nearly_solved(rest - last.after, cells)
                for other, known in self._known:
                    step, image = step - (known @ image) * other, image - (known @ image) * known
                self._known.append((step / (size := np.linalg.norm(image)), image / size))
            step, image = self._known[number]
            total, rest = total + (image @ rest) * step, rest - (image @ rest) * image
            if new and not np.linalg.norm(rest) > enough:
                break
        return total * (np.nan if np.linalg.norm(rest) > enough else 1)


def _fewest_steps(changing: Changing, period: float) -> int:
    count = 16
    while count < _MOST_STEPS and not all(
        is_short(changing, period * i / count, period / count) for i in range(count)
    ):
        count *= 2
    return count


def _repeating(
    changing: Changing, period: float, lap: Lap, states: Array, tolerance: float, transient: float
) -> Outcome:
    """Correct the states until they repeat, and double the steps until that changes nothing.

    The corrections have fewer steps than the laps, for their errors are corrected in turn.
    """
    count = rough = _fewest_steps(changing, period)
    inverse, coarse = nearly_inverse(changing.mean, transient), None
    corrected = _Corrections(changing, period, rough, inverse)
    while True:
        (outputs, later), changes = lap(count, states), [math.inf] * 3
        while len(changes) < _MOST_CORRECTIONS:
            if not np.isfinite(later).all():
                return outputs, math.inf
            pairs = zip(later - states, np.linalg.norm(later, axis=1), strict=True)
            states = states + [corrected(x, states[0], size * tolerance / 10) for x, size in pairs]
            before, (outputs, later) = outputs, lap(count, states)
            changes.append(float(distance(outputs, before).max()))
            gap = math.inf if coarse is None else float(distance(outputs, coarse).max())
            # They go on until they are small beside the error of the steps, or are only noise.
            enough = np.clip(gap, tolerance, 300 * tolerance) / 10
            if changes[-1] <= enough or changes[-3] < changes[-1] < math.inf:
                break
        if (error := gap / 3 + changes[-1]) <= tolerance or count >= _MOST_STEPS:
            return outputs, error
        coarse, count = outputs, 2 * count
        if count > 8 * rough:
            corrected = _Corrections(changing, period, rough := count // 2, inverse)


def periodic_state(
    changing: Changing,
    period: float,
    times: Array,
    recorder: Callable[[Any], LinearMap],
    tolerance: float,
    transient: float,
    watch: Watch,
) -> Outcome:
    """The records at these `times` of the cycle. `transient` is a rough time to reach that."""
    stepping, (within, places) = (
        Stepping(changing, None),
        np.unique(times % period, return_inverse=True),
    )

    def lap(count: int, states: Array) -> tuple[Array, Array]:
        steps = _even_steps(stepping, period, count, states[0])
        rows, later = stepping.recorded(steps, within, recorder, watch)
        return np.vstack(rows)[places], later[None]

    return _repeating(changing, period, lap, changing.first.start()[None], tolerance, transient)


def dispersion(
    changing: Changing, period: float, tolerance: float, transient: float, watch: Watch
) -> Outcome:
    """The `stream_outputs` of a whole cycle."""
    system = changing.first
    stepping = Stepping(changing, moments := Moments(system, period, 0))

    def lap(count: int, states: Array) -> tuple[Array, Array]:
        steps = _even_steps(stepping, period, count, moments.of(*states))
        f, _, mean = moments.centred(
            stepping.recorded(steps, np.empty(0), lambda x: x.read, watch)[1]
        )
        return stream_outputs(system.model, mean / period, system.mass(f[2]) / (2 * period)), f[:2]

    return _repeating(changing, period, lap, np.outer([1, 0], system.start()), tolerance, transient)
