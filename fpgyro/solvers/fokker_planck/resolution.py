"""The resolutions that the full equation tries, from a first guess upward."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from fpgyro.solvers.fokker_planck.mesh import FokkerPlanckCourse, FokkerPlanckPlan
from fpgyro.solvers.fokker_planck.scheme import Scheme
from fpgyro.solvers.numerics.effort import Effort
from fpgyro.solvers.numerics.refinement import Ladder, Refined, Resolution, refine
from fpgyro.units import Array

MAX_DEGREE, MAX_ELEMENTS = 400, 5_000

# From one rung to the next. Each must at least halve the error.
_DEGREE_RATIO, _ELEMENTS_RATIO, _THRESHOLD_RATIO = 1.24, 1.56, 0.25

# When the first guess is out of reach, a trial this small finds what can be had.
# One that is coarser than a third of the guess would show nothing.
_TRIAL_BYTES, _TRIAL_SECONDS, _TRIAL_SCALE = 1.2e8, 1.5, 1 / 3

_TIGHTEST_GUESS = 1e-7  # a tighter tolerance starts from the same resolution


def _ladder(name: str, fixed: int | None, first: int, last: int, ratio: float, step: int) -> Ladder:
    if fixed is not None:
        below = max(fixed - max(step, round(fixed * (1 - 1 / ratio))), 1)
        return Ladder(name, [below, fixed], f"{name} = {fixed}")
    rungs = [first]
    while (higher := rungs[-1] + step * max(1, round(rungs[-1] * (ratio - 1) / step))) <= last:
        rungs.append(higher)
    return Ladder(name, rungs)


def _first_degree(plan: FokkerPlanckPlan, tolerance: float, pointwise: bool) -> float:
    """A distribution ∝ exp(Λ cos θ), ended at degree L, has a mean that is off by exp(−L²/Λ)."""
    problem = plan.problem
    reach = plan.reach / 3 if problem.times is None and plan.gaussian_core else 1.0
    degree = 1 + 0.85 * math.sqrt(problem.sharpness(reach) * -math.log(tolerance))
    if pointwise:  # the distribution itself is off by exp(−L²/2Λ)
        degree = 1.5 * degree + 2
    in_skins = plan.least_degree / _DEGREE_RATIO + 1  # which must not be rounded down
    return min(max(degree, in_skins), MAX_DEGREE / 2)


def _first_elements(course: FokkerPlanckCourse, tolerance: float) -> float:
    """Fitted to the sizes at which refinement ends."""
    features, trapping = course.most_features, course.first.trapping
    if trapping > 1:  # on coarser meshes the shares are erratic, and two may agree by chance
        tolerance = min(tolerance, 1e-5) / trapping
    if len(course.intervals) == len(course.plans):
        return min(0.33 * features**0.8 * tolerance**-0.1, MAX_ELEMENTS / 2)
    return min(0.085 * features * tolerance**-0.15, MAX_ELEMENTS / 2)


@dataclass(frozen=True)
class Ladders:
    """The schemes of one problem. The SVD threshold of the small basis falls as the degree rises.

    `degree` and `elements` are None unless the user fixed them. `pointwise` asks for the whole
    distribution, and a `scale` below 1 makes a small trial of it all.
    """

    course: FokkerPlanckCourse
    tolerance: float
    degree: int | None
    elements: int | None
    pointwise: bool
    memory_limit: float
    scale: float = 1.0
    small_basis: bool = True

    @property
    def _first_threshold(self) -> float:
        """0, for all the harmonics, where every one is wanted."""
        if self.pointwise or not self.small_basis:
            return 0.0
        threshold = 4e-3 * (min(max(self.tolerance, _TIGHTEST_GUESS), 3e-3) / 1e-4) ** 0.7
        if self.course.problem.times is None:  # errors have had time to add up
            threshold /= 5
        return threshold if self.degree is None else threshold / 5  # it cannot be refined

    @cached_property
    def both(self) -> list[Ladder]:
        tolerance = max(self.tolerance, _TIGHTEST_GUESS)
        degree = max(_first_degree(plan, tolerance, self.pointwise) for plan in self.course.plans)
        problem = self.course.problem
        if problem.times is not None and not self.pointwise and problem.directions == 3:
            degree += 0.25 * max(degree - 10, 0)  # harmonics are cheap in a small basis
        degree = 2 * max(round(self.scale * degree / 2), 2)
        elements = max(round(self.scale * _first_elements(self.course, tolerance)), 3)
        return [
            _ladder("degree", self.degree, degree, MAX_DEGREE, _DEGREE_RATIO, 2),
            _ladder("elements", self.elements, elements, MAX_ELEMENTS, _ELEMENTS_RATIO, 1),
        ]

    def scheme(self, resolution: Resolution) -> Scheme:
        degree, elements = resolution
        threshold = self._first_threshold / self.scale**2
        threshold *= _THRESHOLD_RATIO ** self.both[0].rungs.index(degree)
        scheme = Scheme(self.course, degree, elements, min(threshold, 0.1), self.memory_limit)
        return scheme if self.scale == 1 else replace(scheme, cycles=10, retries=0)

    def first(self, rung: int = 1) -> Scheme:
        return self.scheme(tuple(ladder.at(rung) for ladder in self.both))


def refined(
    ladders: Ladders, effort: Effort, run: Callable[[Scheme], tuple[Array, float]]
) -> Refined:
    """Refine until the tolerance is met, within the limits of memory and time."""
    limit = ladders.memory_limit
    by_hand = ladders.degree is not None and ladders.elements is not None
    hopeless = None

    def obstacle(scheme: Scheme) -> str | None:
        if (needed := scheme.cost.peak_bytes) > limit:
            return hopeless or scheme.above_limit(needed)
        if not by_hand and (late := effort.obstacle(scheme.name, scheme.seconds)):
            return hopeless or late
        effort.expect(1.4 * scheme.seconds)  # with the coarser run beside it
        return None

    if hopeless := obstacle(ladders.first()):
        # To fill the whole budget would take long, and very likely fail as well.
        effort.limit(_TRIAL_SECONDS)
        limit = min(limit, _TRIAL_BYTES)
        while obstacle(ladders.first()) and ladders.scale > _TRIAL_SCALE:
            ladders = replace(ladders, scale=0.85 * ladders.scale)

    def counted(resolution: Resolution) -> tuple[Array, float]:
        scheme = ladders.scheme(resolution)
        effort.spent += scheme.seconds
        return run(scheme)

    return refine(
        counted, ladders.both, ladders.tolerance, lambda each: obstacle(ladders.scheme(each))
    )
