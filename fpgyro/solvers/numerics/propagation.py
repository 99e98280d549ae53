"""The solution of u' = A u at many times, by Arnoldi cycles (see `krylov`) one after another."""

from collections.abc import Callable

import numpy as np

from fpgyro.solvers.numerics import krylov
from fpgyro.solvers.numerics.krylov import LinearMap, System
from fpgyro.solvers.numerics.readings import distance
from fpgyro.units import Array

# In units of the shift h: the longest cycle, and the one that carries a sharp front at least cost.
_REACH, _BEST_SPAN = 150, 70
_STEADY = 5  # transients without a change, after which the state is taken as steady


class ShiftControl:
    """Chooses the shift h. A new one costs a factorisation, so it changes only by large factors."""

    def __init__(self, waiting: float, length: float, transient: float) -> None:
        """For a run of this `length`, whose first output is this far off."""
        self._longest = transient / 4
        self.shift = min(waiting / 7, length / _BEST_SPAN, self._longest)
        self._shortest = 1e-9 * min(waiting, self._longest)
        self._fresh = True

    def spans(self, waiting: float, left: float) -> Array:
        """The spans that a cycle should try for, with the next output and the end this far off."""
        furthest = left if left < 2 * _REACH * self.shift else _REACH * self.shift
        return np.geomspace(min(waiting, 3 * self.shift, furthest), furthest, 24)

    def shorten(self) -> bool:
        """After a cycle that reached nothing. False if a shorter shift cannot help."""
        self.shift /= 3
        return self.shift >= self._shortest

    def adapt(self, span: float, furthest: float, left: float) -> None:
        """After a cycle that covered `span` of `furthest`, with `left` to go."""
        # The first cycle leaves the roughness of the start behind.
        easier, self._fresh = self._fresh or span > 80 * self.shift, False
        growth = 10 if span == furthest else 2.5 if easier else 1.2
        wanted = min(max(growth * span / _BEST_SPAN, self.shift / 2), left / 20, self._longest)
        if not 0.6 < wanted / self.shift < 2 and left > min(span, 30 * self.shift):
            self.shift = wanted


class March:
    """A run from t = 0 through the output `times`, on one system or on several in turn.

    `transient` is a rough time to reach the steady state. `error` is infinite once
    the run has failed, as it does after `cycles`.
    """

    def __init__(
        self, times: Array, tolerance: float, transient: float, cycles: int = 1000
    ) -> None:
        self._times, self._tolerance, self._transient = times, tolerance, transient
        self._cycles = cycles
        self._rows: list[Array] = []
        self._done, self._accepted, self._now, self.error = 0, 0, 0.0, 0.0
        self._opening = 0  # the size of the basis with which the last system began

    @property
    def finished(self) -> bool:
        return self._done == self._times.size

    def result(self) -> tuple[Array, float]:
        """The records at all the times, and their estimated error."""
        return np.vstack(self._rows), float(self.error)

    def _keep(self, rows: Array) -> None:
        self._rows.append(rows)
        self._done += len(rows)

    def _hold(self, row: Array) -> None:
        """Give all the remaining times this record."""
        self._keep(np.repeat(row, self._times.size - self._done, axis=0))

    def _reached(self, errors: Array, spans: Array, budget: float) -> int | None:
        """The longest span that is accurate, with every output time before it accurate too."""
        later = spans >= self._times[self._done] - self._now
        errors[later] = np.maximum.accumulate(errors[later])
        (good,) = np.nonzero(errors <= budget)
        return int(good[-1]) if good.size else None

    def advance(
        self,
        system: System,
        state: Array,
        end: float,
        record: LinearMap,
        tick: Callable[[float], None],
    ) -> Array:
        """Go on until `end`, with `record` applied at each output time, and return the state.

        `tick` is told the fraction of that which is done.
        """
        times, began = self._times, self._now
        if began == times[self._done] == 0:
            self._keep(record(state[None]))
        if self.finished:
            return state
        # Only the start is rough enough that outputs close to it need a short shift.
        waiting = max(times[self._done] - began, began / 3)
        control = ShiftControl(waiting, end - began, self._transient)
        solvers: dict[float, LinearMap] = {}
        while self._now < end and not self.finished:
            if control.shift not in solvers:
                solvers.clear()  # free the old factors first
                solvers[control.shift] = system.resolvent(control.shift)
            budget = (self._tolerance - self.error) / (3 + self._accepted)
            left = end - self._now
            spans = control.spans(times[self._done] - self._now, left)
            opening = self._now == began
            expected = self._opening if opening else 0
            cycle = krylov.cycle(
                system, solvers[control.shift], control.shift, state, spans, budget, expected
            )
            self._cycles -= 1
            if cycle is None:
                self._hold(record(state[None]))
                break
            if opening:
                self._opening = len(cycle.basis) // 5 * 5
            best = self._reached(cycle.errors, spans, budget)
            if self._cycles < 0 or (best is None and not control.shorten()):
                return self._fail(state, record)
            if best is None:
                continue

            span, start = spans[best], self._now
            self._now = end if span == left else start + span
            self.error, self._accepted = self.error + cycle.errors[best], self._accepted + 1
            passed = times[self._done : np.searchsorted(times, self._now, "right")]
            if passed.size:
                self._keep(cycle.advanced(state, passed - start, record))
            before, state = state, cycle.advanced(state, np.array([span]))[0]
            gauges = system.gauge(np.stack([state, before]))
            if np.abs(gauges[0, 1:]).max() > 10:  # fractions of the cells: the scheme is unstable
                return self._fail(state, record)
            if span >= _STEADY * self._transient and distance(*gauges) <= budget:
                self.error += budget
                self._hold(record(state[None]))
            tick(min(1.0, (self._now - began) / min(end - began, 10 * self._transient)))
            if self._now < end:
                control.adapt(span, spans[-1], end - self._now)
        return state

    def _fail(self, state: Array, record: LinearMap) -> Array:
        self._rows, self._done, self.error = [], 0, np.inf
        self._hold(np.nan * record(state[None]))
        return state
