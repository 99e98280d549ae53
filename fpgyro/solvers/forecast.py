"""Where and when the solution has sharp features, foreseen from GTD's drift and diffusivity.

The flow's own features last, and so do the peaks of the steady state, such as the core. Fronts are
carried by the drift from a wall or from an edge in the starting profile. This only guides the
meshes. Accuracy is measured by refinement.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fpgyro.solvers.problem import Problem
from fpgyro.theory.quadrature import running_integral
from fpgyro.units import Array

_NEAR_AN_END = np.geomspace(1e-8, 0.05, 90)
_SAMPLES = np.unique(np.concatenate([np.linspace(0, 1, 201), _NEAR_AN_END, 1 - _NEAR_AN_END]))

#: No feature is taken to be wider than this.
WIDEST = 0.15

# A front is felt this many of its widths before its middle arrives, and after it has gone.
_LEAD, _TRAIL = 2.5, 3.5

_FEATURES = 3.0  # while the shear changes by a factor e


def flow_features(problem: Problem) -> tuple[Array, Array]:
    """The x at which to sample the forecast, and the width of the shear's features there."""
    if not problem.flow.is_sheared:
        return _SAMPLES, np.full(_SAMPLES.size, np.inf)
    fine = problem.survey
    torques = np.arcsinh([problem.pull(fine), problem.shear(fine) / (2 + problem.bias(fine))])
    count = np.append(0, np.cumsum(_FEATURES * np.abs(np.diff(torques)).sum(axis=0))) + 1e-9 * fine
    evenly = np.linspace(0, count[-1], min(2 + int(8 * count[-1]), 4000))
    x = np.union1d(_SAMPLES, np.interp(evenly, count, fine).round(7))
    x = x[np.diff(x, append=2) > 1e-10]
    return x, 1 / np.maximum(np.gradient(np.interp(x, fine, count), x), 1e-9)


@dataclass(frozen=True)
class Drift:
    """GTD's coefficients at `x`, in scaled units."""

    x: Array
    velocity: Array
    spreading: Array

    @property
    def crossing(self) -> float:
        """A rough time to drift or to diffuse across the vessel."""
        return float(1 / (np.abs(self.velocity).max() + 5 * self.spreading.min()))

    def settling(self, dimension: int) -> float:
        """A rough time to reach the steady state: to cross the vessel, or to leave a trap."""
        return max(self.crossing, self.relaxation(dimension) / 10)

    def relaxation(self, dimension: int) -> float:
        """The sum of all GTD's relaxation times: ∫ F (1 − F)/(D F′) dx, for the steady F."""
        middle, steps = (self.x[1:] + self.x[:-1]) / 2, np.diff(self.x)
        exponent = running_integral(self.velocity / self.spreading, self.x)
        rise, area = np.abs(np.diff(exponent)), (dimension - 2) * np.log(middle)
        mass = (
            np.maximum(exponent[1:], exponent[:-1]) + np.log(steps * special.exprel(-rise)) + area
        )
        inside = np.logaddexp.accumulate(mass)
        outside = np.logaddexp.accumulate(mass[::-1])[::-1]
        density = exponent[1:-1] + (dimension - 2) * np.log(self.x[1:-1])
        ratio = np.exp(np.minimum(inside[:-1] + outside[1:] - inside[-1] - density, 100))
        return float(ratio / self.spreading[1:-1] @ np.diff(middle))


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
        first, last = self.arrival - _LEAD * self.passage, self.arrival + _TRAIL * self.passage
        felt = (first <= end) & (last >= start)
        return np.where(felt, self.width, np.inf).min(axis=0, initial=np.inf)

    def progress(self, x: Array) -> tuple[Array, Array]:
        """Times, and how many of its own widths the busiest front has travelled by each."""
        steps = np.gradient(x) / self.width
        busiest = steps.sum(axis=1).argmax()
        order = np.argsort(self.arrival[busiest])
        order = order[steps[busiest, order] > 0]
        return self.arrival[busiest, order], np.cumsum(steps[busiest, order])


def _tails(potential: Array, steepness: Array) -> Array:
    """The rise of the potential beyond its outermost wells. What lies between them is kept."""
    first = np.append(np.flatnonzero(steepness[1:] >= 0), steepness.size - 1)[0]
    last = max(np.append(0, np.flatnonzero(steepness[1:] < 0) + 1)[-1], first)
    return np.maximum(potential - potential[np.clip(np.arange(potential.size), first, last)], 0)


def core(problem: Problem, drift: Drift, kinetic: bool) -> Core:
    """From the steady state of GTD, n ∝ exp(∫ V/D dx)."""
    x, rigid = drift.x, not problem.flow.is_sheared
    steepness = -drift.velocity / drift.spreading
    if kinetic and rigid:  # no steeper than the Gaussian at the axis
        steepness = np.minimum(steepness, steepness[1] / x[1] * x)
    elif kinetic:  # nor than a free path allows
        steepest = 2 * problem.turning_rate(x) / problem.swim
        steepness = np.clip(steepness, -steepest, steepest)
    potential = running_integral(steepness, x)
    below = (0.5 + potential.min() - np.minimum(potential[1:], potential[:-1])).clip(0)
    size = np.diff(x) @ np.minimum(below / np.maximum(np.abs(np.diff(potential)), 1e-100), 1)
    fall = _tails(potential, steepness)
    # A fall of e⁵ allows elements e times as wide, for their error goes as a high power.
    width = np.exp(np.minimum(fall, 500) / 5) / (np.abs(steepness) + 1 / size)
    if kinetic:
        width[0] /= 2
    if not (kinetic and rigid):
        return Core(fall, width)
    # Far out, the full equation's density falls more slowly than GTD's, for it is held up by the
    # few cells that still point outward. They turn at the rate (d − 1) λ γr.
    slowest = (problem.directions - 1) * problem.swimmer.stability * -problem.pull(1.0)
    return Core(slowest / problem.swim * x**2 / 2, width)


def _wall_front(problem: Problem, spreading: float, tolerance: float, kinetic: bool) -> float:
    """The width with which a front leaves a wall.

    Detail that has blurred by the first output, or holds too few cells, does not matter.
    """
    first = problem.scaled_times[problem.scaled_times > 0][0]
    blur = max(0.5 * np.sqrt(2 * spreading * first), 6 * tolerance)
    return max(min(blur, problem.swim * first), 3.5 * tolerance) if kinetic else blur


def _sharp_start(problem: Problem, drift: Drift, tolerance: float) -> Array:
    """The narrowest feature of the user's profile near each sample."""
    start, times = problem.start, problem.scaled_times
    slope = np.abs(np.diff(start.n)) / np.diff(start.x)
    steepest = np.full(drift.x.size, 1e-30)
    np.maximum.at(steepest, np.searchsorted(drift.x, start.x[:-1]), slope)
    height = start.n.max()
    blur = 0.5 * np.sqrt(drift.spreading * times[times > 0][0])
    return np.maximum(height / steepest, np.maximum(blur, 2 * tolerance / height))


def fronts(problem: Problem, drift: Drift, tolerance: float, kinetic: bool) -> Fronts:
    """Carry each sharp edge downstream. Diffusion adds 2D/|V|³ dx to the variance of its time."""
    x, speed = drift.x, np.abs(drift.velocity)
    born = _sharp_start(problem, drift, tolerance)
    outward = drift.velocity > 1e-12 * drift.spreading
    walls = [0] * bool(problem.flow.space.vertical and outward[0])
    walls += [-1] * bool(drift.velocity[-1] < -1e-12 * drift.spreading[-1])
    for wall in walls:
        if problem.start.n[wall] > tolerance:
            width = _wall_front(problem, drift.spreading[wall], tolerance, kinetic)
            born[wall] = min(born[wall], width)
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
    if kinetic:  # cells scatter by about one free path while they first align
        free_path = problem.swim / problem.turning_rate(x[sources])
        variance += (np.minimum(np.abs(x[sources] - x), free_path) / speed[sources]) ** 2
    passage = np.sqrt(variance)
    return Fronts(np.where(reached, speed * passage, np.inf), along(1 / speed), passage)
