"""Where and when the solution has sharp features, by the forecast.

The peaks of the steady state last, such as the core. Fronts are carried by the drift from a wall or
from an edge in the starting profile.
"""

from dataclasses import dataclass

import numpy as np

from fpgyro.solvers.forecast import Drift
from fpgyro.solvers.request import Phase
from fpgyro.theory.quadrature import running_integral
from fpgyro.units import Array

#: No feature is taken to be wider than this.
WIDEST = 0.15

# A front is felt this many of its widths before its middle arrives, and after it has gone.
_FELT = 3.0


@dataclass(frozen=True)
class Core:
    """The steady state: the log of its fall in the tails, and the width of its features."""

    fall: Array
    width: Array


@dataclass(frozen=True)
class Fronts:
    """A row for each front: its width at each sample, when it passes, and how long that takes.

    The width is infinite where the front never comes.
    """

    width: Array
    arrival: Array
    passage: Array

    def narrowest(self, start: float, end: float) -> Array:
        """The narrowest front at each sample between two times."""
        first, last = self.arrival - _FELT * self.passage, self.arrival + _FELT * self.passage
        felt = (first <= end) & (last >= start)
        return np.where(felt, self.width, np.inf).min(axis=0, initial=np.inf)

    def progress(self, x: Array) -> tuple[Array, Array]:
        """Times, and how many of its own widths the busiest front has travelled by each."""
        steps = np.gradient(x) / self.width
        busiest = steps.sum(axis=1).argmax()
        order = np.argsort(self.arrival[busiest])
        order = order[steps[busiest, order] > 0]
        return self.arrival[busiest, order], np.cumsum(steps[busiest, order] * (order != order[:1]))


def _first_well(potential: Array) -> int:
    """The index of the first well. One that is very shallow is the forecast's own error."""
    risen = np.append(potential > np.minimum.accumulate(potential) + 0.01, True)
    return int(potential[: risen.argmax()].argmin())


def _tails(potential: Array) -> Array:
    """The rise of the potential beyond its outermost wells. What lies between them is kept."""
    first = _first_well(potential)
    last = max(potential.size - 1 - _first_well(potential[::-1]), first)
    return np.maximum(potential - potential[np.clip(np.arange(potential.size), first, last)], 0)


def _allowance(fall: Array) -> Array:
    """A fall of e⁵ allows elements e times as wide, for their error goes as a high power."""
    return np.exp(np.minimum(fall, 500) / 5)


def core(x: Array, steepness: Array) -> Core:
    """The core of the steady state n ∝ exp(−∫ `steepness` dx)."""
    potential = running_integral(steepness, x)
    below = (0.5 + potential.min() - np.minimum(potential[1:], potential[:-1])).clip(0)
    size = np.diff(x) @ np.minimum(below / np.maximum(np.abs(np.diff(potential)), 1e-100), 1)
    fall = _tails(potential)
    return Core(fall, _allowance(fall) / (np.abs(steepness) + 1 / size))


def joined(cores: list[Core], steady: bool) -> Array:
    """The widths for traps side by side. How they share the cells in the end hangs on the tails."""
    barrier = min(core.fall.max() for core in cores) if steady and len(cores) > 1 else 0
    return np.concatenate([core.width / _allowance(core.fall.clip(0, barrier)) for core in cores])


def _sharp_start(phase: Phase, drift: Drift, inherited: Array, tolerance: float) -> Array:
    """The narrowest feature near each sample, of the user's profile or `inherited`."""
    start = phase.start
    slope = np.abs(np.diff(start.n)) / np.diff(start.x)
    steepest = np.full(drift.x.size, 1e-30)
    np.maximum.at(steepest, np.searchsorted(drift.x, start.x[:-1]), slope)
    if drift.domain.periodic:  # the ends may not meet
        steepest[[0, -1]] += abs(start.n[-1] - start.n[0]) / 1e-12
    height = start.n.max()
    blur = 0.5 * np.sqrt(drift.spreading * phase.first_time)
    narrowest = np.minimum(height / steepest, inherited)
    return np.maximum(narrowest, np.maximum(blur, 2 * tolerance / height))


def fronts(
    phase: Phase,
    drift: Drift,
    inherited: Array,
    tolerance: float,
    top_speed: float,
    free_path: Array,
) -> Fronts:
    """The fronts from the start, and from each wall that the cells leave.

    `inherited` is the width of the features that an earlier phase has left.
    Nothing spreads faster than `top_speed`, and cells scatter by a `free_path` as they first align.
    """
    born, first = _sharp_start(phase, drift, inherited, tolerance), phase.first_time
    leaving = {
        0: drift.velocity[0] > 1e-12 * drift.spreading[0],
        -1: drift.velocity[-1] < -1e-12 * drift.spreading[-1],
    }
    for wall in drift.domain.walls:
        if leaving[wall] and phase.start.n[wall] > tolerance:
            # Detail that has blurred by the first output, or holds too few cells, does not matter.
            blur = max(0.5 * np.sqrt(2 * drift.spreading[wall] * first), 6 * tolerance)
            born[wall] = min(born[wall], max(min(blur, top_speed * first), 3.5 * tolerance))
    if drift.domain.periodic:  # what leaves at one end comes in at the other
        arriving = _downstream(drift, born, free_path).narrowest(0, phase.stops[-1])
        born[[0, -1]] = np.minimum(born[[0, -1]], arriving[[-1, 0]])
    return _downstream(drift, born, free_path)


def _downstream(drift: Drift, born: Array, free_path: Array) -> Fronts:
    """Carry each sharp edge on. Diffusion adds 2D/|V|³ dx to the variance of its time."""
    x, speed, outward = drift.x, np.abs(drift.velocity), drift.velocity > 1e-12 * drift.spreading
    speed = np.maximum(speed, 1e-12 * max(speed.max(), drift.spreading.max()))
    sources = np.append(np.flatnonzero(born[:-1] < WIDEST), x.size - 1)[:, None]
    stretch = np.cumsum(np.diff(outward, prepend=outward[0]))  # a front stops where the drift turns
    downstream = np.where(outward[sources], x >= x[sources], x <= x[sources])
    reached = downstream & (stretch == stretch[sources])

    def along(rate: Array) -> Array:
        """The integral of `rate` from each source downstream."""
        steps = (rate[1:] + rate[:-1]) / 2 * np.diff(x) * (reached[:, 1:] & reached[:, :-1])
        out = np.cumsum(np.pad(steps, ((0, 0), (1, 0))), axis=1)
        back = np.cumsum(np.pad(steps, ((0, 0), (0, 1)))[:, ::-1], axis=1)[:, ::-1]
        return np.where(outward[sources], out, back)

    variance = along(2 * drift.spreading / speed**3) + (born[sources] / speed[sources]) ** 2
    variance += (np.minimum(np.abs(x[sources] - x), free_path[sources]) / speed[sources]) ** 2
    passage = np.sqrt(variance)
    return Fronts(np.where(reached, speed * passage, np.inf), along(1 / speed), passage)
