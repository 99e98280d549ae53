"""The solution of u' = A u at many times, by Arnoldi cycles (see `krylov`) one after another."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, TypeAlias, TypeVar

import numpy as np

from fpgyro.solvers.numerics import krylov
from fpgyro.solvers.numerics.krylov import Cycle, Gap, LinearMap, Operator, System
from fpgyro.solvers.numerics.mesh import Interval
from fpgyro.solvers.numerics.outputs import distance
from fpgyro.solvers.numerics.shift import ShiftControl, shift_for_averages
from fpgyro.solvers.request import Averages
from fpgyro.units import ROUNDING, Array

AnySystem = TypeVar("AnySystem", bound=System)

#: Is shown a system and a few of the states that each cycle passes through, the last one last.
Watch: TypeAlias = Callable[[Any, Array], None]

_STEADY = 5  # transients without a change, after which the state may be steady
_MOST_CYCLES = 1000  # beside two for each mesh


def is_unstable(system: Operator, state: Array) -> bool:
    """Whether any fraction of the cells is far outside 0 to 1."""
    return not np.abs(system.error_norm(state[None])[0, 1:]).max() < 10


def stacked(parts: list[Array]) -> Array:
    """One under another. Records are large, and often come in one part, which is not copied."""
    return parts[0] if len(parts) == 1 else np.vstack(parts)


def _a_few(rows: Array) -> Array:
    """The first, the last, and some between."""
    return rows[np.unique(np.geomspace(1, len(rows), 4).round().astype(int)) - 1]


def _is_at_rest(system: Operator, state: Array, ahead: float, budget: float) -> bool:
    """Whether one backward step over the time `ahead` leaves it as it is. A slow leak shows so."""
    later = state + system.strip_mass(system.resolvent(ahead)(ahead * system.rate(state)))
    return bool(distance(*system.error_norm(np.stack([state, later]))) <= budget)


class March:
    """A run from t = 0 through the output `times`, on one system or on several in turn.

    `transient` is a rough time to reach the steady state. `rows` gathers the records in parts,
    and `error` is infinite once the run has failed.
    """

    def __init__(
        self,
        times: Array,
        tolerance: float,
        transient: float,
        watch: Watch = lambda system, states: None,
        gap: Gap = distance,
    ) -> None:
        self._times, self._tolerance, self._transient = times, tolerance, transient
        self._cycles, self._watch, self._gap = _MOST_CYCLES, watch, gap
        self.rows: list[Array] = []
        self._done, self._now, self.error, self._systems_left = 0, 0.0, 0.0, 1
        # The size of the basis with which the last system began. At first it is a low guess.
        self._opening = 5 * round(3 - np.log10(tolerance))

    @property
    def finished(self) -> bool:
        return self._done == self._times.size

    def through(
        self,
        intervals: list[Interval],
        systems: Iterable[AnySystem],
        recorder: Callable[[AnySystem], LinearMap],
        tick: Callable[[float], None],
        averages: Averages | None = None,
        cells: tuple[AnySystem, Array] | None = None,
    ) -> tuple[AnySystem, Array]:
        """Go to the end, with a system for each interval, and return the last with its state.

        Such a pair may give the `cells` to start from. If only some `averages` over the times are
        wanted, the error may be theirs alone, and the state is not kept.
        """
        for i, system in enumerate(systems):
            state = system.adopt(*cells) if cells else system.start()
            interval, record = intervals[i], recorder(system)
            self._transient = max(self._transient, interval.transient)
            if averages and len(intervals) == 1:
                self._try_one_cycle(system, state, record, averages, interval.shift)
            if not self.finished:
                self._cycles += 2
                self._systems_left, own = (
                    len(intervals) - i,
                    lambda x, i=i: tick((i + x) / len(intervals)),
                )
                state = self.advance(system, state, interval.end, record, own, interval.shift)
            cells = system, state
            if self.finished:
                break
        return system, state

    def _keep(self, rows: Array) -> None:
        self.rows.append(rows)
        self._done += len(rows)

    def _hold(self, row: Array) -> None:
        """Give all the remaining times this record."""
        self._keep(np.repeat(row, self._times.size - self._done, axis=0))

    def _try_one_cycle(
        self, system: System, state: Array, record: LinearMap, averages: Averages, at_most: float
    ) -> None:
        """Averages converge far sooner than the state, but only a good state can start a cycle."""
        times, budget = self._times, self._tolerance / 3
        if not (shift := shift_for_averages(*averages.span(times), self._transient, at_most)):
            return

        def probe(cycle: Cycle) -> Array:
            return averages.weights @ cycle.weights(times)

        solve, expected = system.resolvent(shift), self._opening - 10
        found = krylov.cycle(system, solve, shift, state, probe, budget, expected)
        if found is None or not found[1].max() <= budget:
            return
        cycle, errors = found
        weights = cycle.weights(times)
        if not is_unstable(system, state + weights[-1] @ cycle.basis):
            self._keep(cycle.advanced(state, weights, record))
            self.error = errors.max()
            self._watch(system, state + _a_few(weights[times >= shift]) @ cycle.basis)

    def _reached(self, errors: Array, spans: Array, budget: float) -> int | None:
        """The longest span that is accurate, with every output time before it accurate too."""
        later = spans >= self._times[self._done] - self._now
        errors[later] = np.maximum.accumulate(errors[later])
        (good,) = np.nonzero(errors <= budget)
        return int(good[-1]) if good.size else None

    def advance(
        self,
        system: Operator,
        state: Array,
        end: float,
        record: LinearMap,
        tick: Callable[[float], None],
        at_most: float = np.inf,
    ) -> Array:
        """Go on until `end`, with `record` applied at each output time, and return the state.

        `tick` is told the fraction of that which is done. The first shift is `at_most` this.
        """
        times, began = self._times, self._now
        if began == times[self._done] == 0:
            self._keep(record(state[None]))
        if self.finished:
            return state
        # Only the start is rough enough that outputs close to it need a short shift.
        waiting = max(times[self._done] - began, began / 3)
        control = ShiftControl(waiting, end - began, self._transient, at_most)
        if began == 0:  # more of the start's roughness shows at a tight tolerance
            control.shift *= np.clip(self._tolerance / 3e-5, 5e-3, 1) ** 0.3
        solvers: dict[float, LinearMap] = {}
        shares = 2 + self._systems_left  # of what is left of the tolerance
        while self._now < end and not self.finished:
            if (shift := control.shift) not in solvers:
                solvers.clear()  # free the old factors first
                solvers[shift] = system.resolvent(shift)
            budget, left = (self._tolerance - self.error) / shares, end - self._now
            spans = control.spans(times[self._done] - self._now, left)
            opening, probe = self._now == began, partial(Cycle.weights, spans=spans)
            expected = self._opening if opening else 0
            found = krylov.cycle(
                system, solvers[shift], shift, state, probe, budget, expected, self._gap
            )
            self._cycles -= 1
            if found is None:
                self._hold(record(state[None]))
                break
            cycle, errors = found
            if opening:
                self._opening = len(cycle.basis) // 5 * 5
            best = self._reached(errors, spans, budget)
            if self._cycles < 0 or (best is None and not control.shorten()):
                return self._fail(state, record)
            if best is None:
                continue

            span, start, shares = spans[best], self._now, shares + 1
            self._now, self.error = end if span == left else start + span, self.error + errors[best]
            passed = times[self._done : np.searchsorted(times, self._now, "right")]
            weights = cycle.weights(np.append(passed - start, span))
            if passed.size:
                self._keep(cycle.advanced(state, weights[:-1], record))
            before, state = state, state + weights[-1] @ cycle.basis
            # The first is the mean over the first shift or so, before any output.
            opened = before + cycle.norm * cycle.basis[0]
            self._watch(system, np.vstack([opened, before + _a_few(weights) @ cycle.basis]))
            if is_unstable(system, state):
                return self._fail(state, record)
            late = span >= _STEADY * self._transient and not self.finished
            if late and self._gap(*system.error_norm(np.stack([state, before]))) <= budget:
                solvers.clear()
                if _is_at_rest(system, state, min(times[-1] - self._now, span / ROUNDING), budget):
                    self.error += budget
                    self._hold(record(state[None]))
                else:  # the forecast was too short
                    self._transient = 10 * span
            tick(min(1.0, (self._now - began) / min(end - began, 10 * self._transient)))
            if self._now < end:
                control.adapt(span, spans[-1], end - self._now, self._transient)
        return state

    def _fail(self, state: Array, record: LinearMap) -> Array:
        self.rows, self._done, self.error = [], 0, np.inf
        self._hold(np.nan * record(state[None]))
        return state
