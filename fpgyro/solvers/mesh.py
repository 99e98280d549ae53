"""Where the radial meshes are fine: at the core, and along the front that leaves the wall.

This is only a forecast from GTD's coefficients. Accuracy is measured by refinement.
"""

from dataclasses import dataclass

import numpy as np

from fpgyro.quadrature import running_integral
from fpgyro.solvers.problem import Problem
from fpgyro.units import Array

_NEAR_AN_END = np.geomspace(1e-8, 0.05, 90)
_SAMPLES = np.unique(np.concatenate([np.linspace(0, 1, 201), _NEAR_AN_END, 1 - _NEAR_AN_END]))

# Features widen by this much per unit distance from the narrowest, which keeps meshes smooth.
_GROWTH = 0.3
_WIDEST = 0.15


@dataclass(frozen=True)
class Grading:
    """The number of feature widths between the axis and each x.

    The mesh ends at x[-1], which is short of the wall if no cells are beyond it. `settling` is a
    rough time to reach the steady state.
    """

    x: Array
    count: Array
    settling: float

    @property
    def features(self) -> float:
        return float(self.count[-1])

    def faces(self, cells: int) -> Array:
        """Faces of a mesh with the same number of features in every cell."""
        return np.interp(np.linspace(0, self.features, cells + 1), self.count, self.x)


def _envelope(x: Array, width: Array) -> Array:
    width = np.clip(width, 1e-9, _WIDEST)
    outward = np.minimum.accumulate(width - _GROWTH * x) + _GROWTH * x
    inward = np.minimum.accumulate((width + _GROWTH * x)[::-1])[::-1] - _GROWTH * x
    return np.minimum(outward, inward)


def _front(
    problem: Problem, x: Array, speed: Array, spreading: Array, tolerance: float, kinetic: bool
) -> Array:
    """The width of the front as it passes each x."""
    times = problem.scaled_times[problem.scaled_times > 0]
    speed = np.maximum(speed, 1e-12 * speed[-1])
    inward = 1 - x[::-1]
    arrival = running_integral(1 / speed[::-1], inward)[::-1]
    jitter = running_integral(2 * spreading[::-1] / speed[::-1] ** 3, inward)[::-1]
    # Detail that has blurred by the first output, or holds too few cells, does not matter.
    blur = max(0.5 * np.sqrt(2 * spreading[-1] * times[0]), 6 * tolerance)
    if kinetic:
        # Cells scatter by about one free path while they first align.
        free_path = problem.swim / (1 + problem.swimmer.stability * problem.flow.gamma_radius)
        blur = max(min(blur, problem.swim * times[0]), 12 * tolerance)
        scatter = free_path * np.minimum(1, (1 - x) / free_path)
        jitter = jitter + (scatter / speed[-1]) ** 2
    width = speed * np.sqrt(jitter + (blur / speed[-1]) ** 2)
    return np.where(arrival <= 1.2 * times[-1], width, np.inf)


def _sharp_start(problem: Problem, x: Array, spreading: Array, tolerance: float) -> Array:
    """The narrowest feature of the user's profile near each x."""
    start, times = problem.start, problem.scaled_times
    slope = np.abs(np.diff(start.n)) / np.diff(start.x)
    steepest = np.full(x.size, 1e-30)
    np.maximum.at(steepest, np.searchsorted(x, start.x[:-1]), slope)
    height = start.n.max()
    blur = 0.5 * np.sqrt(spreading * times[times > 0][0])
    return np.maximum(height / steepest, np.maximum(blur, 2 * tolerance / height))


def grade(
    problem: Problem, closure: str, tolerance: float, *, kinetic: bool = False, tail: float = 25.0
) -> Grading:
    """Forecast the width of the solution's features.

    A steady mesh ends where the density has fallen by exp(−`tail`).
    """
    x, transient = _SAMPLES, problem.times is not None
    # Cells that lean toward the axis right up to the wall meet its condition with a jump.
    jump = np.full(x.size, np.inf)
    if kinetic and (problem.swim == 0 or problem.orientation == "equilibrium"):
        jump[-1] = 3 * tolerance
    if problem.swim == 0:
        return Grading(x, running_integral(1 / _envelope(x, jump), x), 1.0)
    velocity, spreading = problem.transport(x, closure)
    speed, reach = -velocity, 1.0
    settling = 1 / (speed[-1] + 5 * spreading.min()) + kinetic
    steepness = speed / spreading
    if kinetic:
        # Far out, the full equation's density falls more slowly than GTD's, for it is held up by
        # the few cells that still point outward. They turn at the rate (d − 1) λ γr.
        slowest = (problem.dimension - 1) * problem.swimmer.stability * problem.flow.gamma_radius
        reach = float(np.interp(tail, slowest / problem.swim * x**2 / 2, x))
        steepness = np.minimum(steepness, steepness[1] / x[1] * x)
    exponent = running_integral(steepness, x)
    if not kinetic:
        reach = float(np.interp(tail, exponent, x))

    core = float(np.interp(0.5, exponent, x))
    width = np.exp(np.minimum(exponent, 500) / 5) / (steepness + 1 / core)
    if kinetic:
        width[0] /= 2
        if not transient and reach == 1:
            width[-1] = min(width[-1], max(problem.swim / 4, 0.01))
    width = _envelope(x, np.minimum(width, jump))
    if transient and problem.scaled_times[-1] > 0:
        passing = _sharp_start(problem, x, spreading, tolerance)
        if speed[-1] > 1e-12 * spreading[-1]:
            passing = np.minimum(passing, _front(problem, x, speed, spreading, tolerance, kinetic))
        passing = _envelope(x, passing)
        # The core ends up with all the cells, so a long front must not starve it of mesh.
        lasting, fleeting = (np.trapezoid(1 / each, x) for each in (width, passing))
        width = np.minimum(passing, width / np.clip(0.25 * fleeting / lasting, 1, 5))
    count = running_integral(1 / width, x)
    if not transient and reach < 1:
        inside = np.append(x[x < reach], reach)
        x, count = inside, np.interp(inside, x, count)
    return Grading(x, count, float(settling))
