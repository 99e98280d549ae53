"""A run through water that changes smoothly, in Runge–Kutta steps.

No estimate of the steps' total error is made here. Each level of refinement has shorter steps than
the last, so that error is part of the gap between two runs.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from fpgyro.progress import Tick
from fpgyro.solvers.numerics import runge_kutta
from fpgyro.solvers.numerics.changing import Changing
from fpgyro.solvers.numerics.krylov import LinearMap
from fpgyro.solvers.numerics.moments import Moments
from fpgyro.solvers.numerics.outputs import distance
from fpgyro.solvers.numerics.propagation import Watch, is_unstable
from fpgyro.solvers.numerics.runge_kutta import Stepper, is_short
from fpgyro.solvers.numerics.runs import Outcome
from fpgyro.solvers.request import Phase
from fpgyro.units import FINEST, SLIGHT, Array

#: From one level to the next, the steps are shorter by this factor.
SHORTER = 1.5

_PATIENCE = 32  # the most steps to wait before a longer one is tried again

# In tolerances, at the first level: the error of a step, and that of a stage as a share of its
# change. With these, the first two levels usually agree.
_IN_A_STEP, _IN_A_STAGE = 0.3, 30


class Step(NamedTuple):
    start: float
    length: float
    before: Array
    after: Array
    slopes: Array


class Stepping(NamedTuple):
    """What is stepped: the `changing` equation, or else its `moments`."""

    changing: Changing
    moments: Moments | None

    def at(self, time: float) -> Any:
        system = self.changing.at(time)
        return self.moments.on(system) if self.moments else system

    def recorded(
        self,
        steps: Iterable[Step],
        times: Array,
        recorder: Callable[[Any], LinearMap],
        watch: Watch,
    ) -> tuple[list[Array], Array]:
        """The records at the increasing `times` that the steps reach, and the last state."""
        rows: list[Array] = []
        due, after = 1.0, np.empty(0)
        for number, (start, length, before, after, slopes) in enumerate(steps, 1):
            passed = times[len(rows) : times.searchsorted((start + length) * (1 + 1e-12), "right")]
            for time in passed:
                state = runge_kutta.within((time - start) / length, length, before, after, slopes)
                rows.append(recorder(self.at(time))(state[None]))
            if number >= due:  # at ever longer gaps, which fall anywhere in a period
                due = 1.4 * number + 1
                watch(self.at(start + length), after[None])
        return rows, after


class _StepControl:
    """Steps change only by powers of 2, for each length takes a factorisation.

    An `excess` is a step's error over what is allowed. It goes as the fourth power of the length.
    """

    def __init__(self, length: float) -> None:
        self.length = length
        #: The good steps at this length, and how many there must be before a longer one is tried.
        self._good, self._patience = 0, 1

    def shorten(self, excess: float) -> None:
        self.length /= 2 if excess < 2**4 else 4 if excess < 4**4 else 8
        if self._good:
            self._good, self._patience = 0, min(4 * self._patience, _PATIENCE)

    def lengthen(self, excess: float, is_allowed: Callable[[float], bool]) -> None:
        """After a good step, go on with a longer one if that would be well within its error."""
        self._good += 1
        if self._good >= self._patience and 1.5 * 2**4 * excess < 1 and is_allowed(2 * self.length):
            self.length *= 4 if 4 * 4**4 * excess < 1 and self._patience == 1 else 2
            self._good, self._patience = 0, max(self._patience // 2, 1)


def _adapted(
    stepping: Stepping, state: Array, phase: Phase, tolerance: float, level: int, tick: Tick
) -> Iterator[Step]:
    """The steps of a run from this `state`. They stop short if it is unstable."""
    (changing, moments), finer = stepping, SHORTER**level
    tolerance /= finer**4
    stepper = Stepper(changing, moments, min(_IN_A_STAGE * tolerance, SLIGHT / finer**4))
    system, gap = stepping.at(0.0), moments.gap if moments else distance
    now, end, slope = 0.0, phase.stops[-1], system.rate(state)
    control = _StepControl(first := min(phase.first_time, 1) / (4 * finer))

    def is_allowed(length: float) -> bool:
        return is_short(changing, now, min(length, end - now), finer)

    while now < end and control.length > FINEST * max(first, now / 100):
        length, excess = min(control.length, end - now), 2.0
        if is_allowed(length):
            after, slopes = stepper.step(now, length, state, slope)
            both = np.stack([after, after - length * runge_kutta.ERROR @ slopes])
            excess = float(gap(*system.error_norm(both))) / (_IN_A_STEP * tolerance)
        if excess > 1:
            control.shorten(excess)
            continue
        if is_unstable(system, after):
            return
        yield Step(now, length, state, after, slopes)
        now = end if length == end - now else now + length
        state, slope = after, slopes[-1]
        tick(now / end)
        control.lengthen(excess, is_allowed)


def stepped(
    stepping: Stepping,
    phase: Phase,
    recorder: Callable[[Any], LinearMap],
    tolerance: float,
    level: int,
    tick: Tick,
    watch: Watch,
) -> Outcome:
    """The records at the output times. Their error is 0, or infinite if the run has failed."""
    times, first = phase.stops, stepping.moments or stepping.changing.first
    state = first.start()
    opening = recorder(first)(state[None])
    rows = [opening] * int(times[0] == 0)
    if times[-1]:
        steps = _adapted(stepping, state, phase, tolerance, level, tick)
        rows += stepping.recorded(steps, times[len(rows) :], recorder, watch)[0]
    if len(rows) < times.size:
        return np.repeat(np.nan * opening, times.size, axis=0), math.inf
    return np.vstack(rows), 0.0
