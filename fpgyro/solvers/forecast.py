"""Where and when the solution has sharp features, foreseen from GTD's drift and diffusivity.

There are two kinds: the core, which lasts, and fronts, which the drift carries from a wall or from
an edge in the starting profile. This only guides the meshes. Accuracy is measured by refinement.
"""

from dataclasses import dataclass

import numpy as np

from fpgyro.quadrature import running_integral
from fpgyro.solvers.problem import Problem
from fpgyro.units import Array

_NEAR_AN_END = np.geomspace(1e-8, 0.05, 90)
SAMPLES = np.unique(np.concatenate([np.linspace(0, 1, 201), _NEAR_AN_END, 1 - _NEAR_AN_END]))

#: No feature is taken to be wider than this.
WIDEST = 0.15

# A front is felt this many of its widths before its middle arrives, and after it has gone.
_LEAD, _TRAIL = 2.5, 3.5


@dataclass(frozen=True)
class Drift:
    """GTD's coefficients at `SAMPLES`, in scaled units."""

    velocity: Array
    spreading: Array

    @property
    def settling(self) -> float:
        """A rough time to reach the steady state: to drift or to diffuse across the vessel."""
        return float(1 / (np.abs(self.velocity).max() + 5 * self.spreading.min()))


@dataclass(frozen=True)
class Core:
    """The steady state: the log of its fall from the peak, and the width of its features."""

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
        first, last = self.arrival - _LEAD * self.passage, self.arrival + _TRAIL * self.passage
        felt = (first <= end) & (last >= start)
        return np.where(felt, self.width, np.inf).min(axis=0, initial=np.inf)

    def progress(self) -> tuple[Array, Array]:
        """Times, and how many of its own widths the busiest front has travelled by each."""
        steps = np.gradient(SAMPLES) / self.width
        busiest = steps.sum(axis=1).argmax()
        order = np.argsort(self.arrival[busiest])
        order = order[steps[busiest, order] > 0]
        return self.arrival[busiest, order], np.cumsum(steps[busiest, order])


def core(problem: Problem, drift: Drift, kinetic: bool) -> Core:
    """From the steady state of GTD, n ∝ exp(∫ V/D dx)."""
    x = SAMPLES
    steepness = -drift.velocity / drift.spreading
    if kinetic:  # no steeper than the Gaussian at the axis
        steepness = np.minimum(steepness, steepness[1] / x[1] * x)
    fall = running_integral(steepness, x)
    size = float(np.interp(0.5, fall, x))
    # A fall of e⁵ allows elements e times as wide, for their error goes as a high power.
    width = np.exp(np.minimum(fall, 500) / 5) / (steepness + 1 / size)
    if not kinetic:
        return Core(fall, width)
    width[0] /= 2
    # Far out, the full equation's density falls more slowly than GTD's, for it is held up by the
    # few cells that still point outward. They turn at the rate (d − 1) λ γr.
    slowest = (problem.directions - 1) * problem.swimmer.stability * -problem.pull(1.0)
    return Core(slowest / problem.swim * x**2 / 2, width)


def _wall_front(problem: Problem, drift: Drift, tolerance: float, kinetic: bool) -> float:
    """The width with which the front leaves the wall.

    Detail that has blurred by the first output, or holds too few cells, does not matter.
    """
    first = problem.scaled_times[problem.scaled_times > 0][0]
    blur = max(0.5 * np.sqrt(2 * drift.spreading[-1] * first), 6 * tolerance)
    return max(min(blur, problem.swim * first), 3.5 * tolerance) if kinetic else blur


def _sharp_start(problem: Problem, drift: Drift, tolerance: float) -> Array:
    """The narrowest feature of the user's profile near each sample."""
    start, times = problem.start, problem.scaled_times
    slope = np.abs(np.diff(start.n)) / np.diff(start.x)
    steepest = np.full(SAMPLES.size, 1e-30)
    np.maximum.at(steepest, np.searchsorted(SAMPLES, start.x[:-1]), slope)
    height = start.n.max()
    blur = 0.5 * np.sqrt(drift.spreading * times[times > 0][0])
    return np.maximum(height / steepest, np.maximum(blur, 2 * tolerance / height))


def fronts(problem: Problem, drift: Drift, tolerance: float, kinetic: bool) -> Fronts:
    """Carry each sharp edge downstream. Diffusion adds 2D/|V|³ dx to the variance of its time."""
    x = SAMPLES
    born = _sharp_start(problem, drift, tolerance)
    speed = np.abs(drift.velocity)
    if speed[-1] > 1e-12 * drift.spreading[-1] and problem.start.n[-1] > tolerance:
        born[-1] = min(born[-1], _wall_front(problem, drift, tolerance, kinetic))
    speed = np.maximum(speed, 1e-12 * max(speed.max(), drift.spreading.max()))
    sources = np.append(np.flatnonzero(born[:-1] < WIDEST), x.size - 1)[:, None]

    def along(rate: Array) -> Array:
        """The integral of `rate` from each source inward."""
        steps = np.append((rate[1:] + rate[:-1]) / 2 * np.diff(x), 0) * (x < x[sources])
        return np.cumsum(steps[:, ::-1], axis=1)[:, ::-1]

    variance = along(2 * drift.spreading / speed**3) + (born[sources] / speed[sources]) ** 2
    if kinetic:  # cells scatter by about one free path while they first align
        free_path = problem.swim / problem.turning_rate(x[sources])
        variance += (np.clip(x[sources] - x, 0, free_path) / speed[sources]) ** 2
    passage = np.sqrt(variance)
    return Fronts(np.where(x <= x[sources], speed * passage, np.inf), along(1 / speed), passage)
