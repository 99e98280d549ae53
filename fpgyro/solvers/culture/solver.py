"""Solve a culture to a tolerance. The sum is refined as a whole, not member by member."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fpgyro.model.culture import listed
from fpgyro.progress import passes
from fpgyro.results import bins
from fpgyro.solvers.culture.members import Axes, Members, members_of
from fpgyro.solvers.culture.summing import Prepare, Share, Sum, each_alone, interpolated
from fpgyro.solvers.numerics.effort import Effort
from fpgyro.solvers.numerics.readings import common_variables, orientation_variables, pin_start
from fpgyro.solvers.numerics.refinement import TIME_SHARE, Blocked, Ladder, Resolution, refine
from fpgyro.solvers.problem import Problem, Solution
from fpgyro.units import Array

_FEW = 24  # a list this short is solved cell by cell
_MOST_SOLVES = 2000
_RUNGS = 6
_NEGLECTED = 0.02  # the weight of a log-normal's tails that is left out, in tolerances

# From one grid of nodes to the next: more nodes along each axis, and a shorter step in ln t.
_NODE_RATIO, _STEP_RATIO = 1.25, 0.65
_FIRST_STEP = 0.06


@dataclass(frozen=True)
class Grids:
    """Finer and finer sets of solves for one culture, which `members(step)` lists."""

    problem: Problem
    members: Callable[[float], Members]
    tolerance: float

    def _swimming(self, step: float) -> tuple[Members, Members]:
        members = self.members(step)
        return members.where(members.speed > 0), members.where(members.speed == 0)

    def _counts(self, deviations: Array, level: int) -> list[int]:
        digits = -math.log10(self.tolerance)
        counts = np.ceil(1 + digits * (0.2 + 1.6 * deviations)) + (self.problem.times is not None)
        for _ in range(level):
            counts = np.maximum(counts + 1, np.round(_NODE_RATIO * counts))
        return [int(count) for count in counts]

    def levels(self, is_listed: bool) -> dict[int, int | None]:
        """Each level, by its number of solves. There are none if each cell must be solved alone.

        A list ends with every cell alone, twice over, for that has no error to refine.
        """
        swimming, _ = self._swimming(_FIRST_STEP)
        if len(swimming) <= (_FEW if is_listed else 0):
            return {}
        if not (axes := Axes(swimming, self.problem.flow)).deviations.size:
            return {}
        most = min(len(swimming) if is_listed else math.inf, _MOST_SOLVES)
        sizes = (math.prod(self._counts(axes.deviations, level)) for level in range(12))
        levels: dict[int, int | None] = {n: level for level, n in enumerate(sizes) if n < most}
        if most < _MOST_SOLVES:
            alone = dict.fromkeys([len(swimming), len(swimming) + 1])
            return levels | alone if len(levels) > 1 else {}
        return levels

    def shares(self, level: int | None) -> list[Share]:
        """The solves at a level; with none, one for every member."""
        if level is None:
            return each_alone(self.problem, self.members(_FIRST_STEP))
        deviations = Axes(self._swimming(_FIRST_STEP)[0], self.problem.flow).deviations
        step = _STEP_RATIO**level * float(np.clip(deviations.max() / 3, 0.02, _FIRST_STEP))
        swimming, dead = self._swimming(step)
        shares = interpolated(self.problem, swimming, self._counts(deviations, level), step)
        return [*shares, *each_alone(self.problem, dead)]


def solve_culture(
    problem: Problem, prepare: Prepare, fixed: str, tolerance: float, effort: Effort
) -> Solution:
    """The transient or the steady state. `fixed` names the resolution that the user set, if any."""
    culture = problem.culture
    assert culture is not None
    is_listed = bool(listed(culture))
    neglected = 0.0 if is_listed else _NEGLECTED * tolerance
    grids = Grids(problem, lambda step: members_of(culture, neglected, step), tolerance)
    probes = bins.scaled_edges(bins.core_width(culture, problem.flow))
    points = np.union1d(problem.scaled_edges, probes)
    last: dict[tuple[int, int | None], dict[str, int]] = {}

    def run(rung: int, level: int | None) -> tuple[Array, float]:
        whole = Sum(problem, grids.shares(level), prepare, tolerance, rung)
        seconds = sum(each.seconds for each in whole.runs)
        if reason := effort.obstacle(f"a sum of {len(whole.runs)} solves", seconds):
            raise Blocked(reason)
        effort.expect(seconds * (4 if rung == 0 else 1))  # a finer sum follows the first
        effort.spent += seconds
        tick = begin(f"Culture, {len(whole.runs)} solves")
        readings, error = whole.total(points, (TIME_SHARE - _NEGLECTED) * tolerance, tick)
        pin_start(readings, problem, points)
        sizes = [each.settings for each in whole.runs]
        settings = {name: max(each[name] for each in sizes) for name in sizes[0]}
        last[rung, level] = settings | {"solves": len(sizes)}
        return readings, error + neglected

    ladders = [Ladder("refinements of each solve", list(range(2 if fixed else _RUNGS)), fixed)]
    if levels := grids.levels(is_listed):
        ladders.append(Ladder("solves", list(levels)))

    def level(resolution: Resolution) -> tuple[int, int | None]:
        return resolution[0], levels[resolution[1]] if levels else None

    with passes(problem.progress) as begin:
        best = refine(lambda each: run(*level(each)), ladders, tolerance)
    settings = last[level(best.resolution)]
    variables = common_variables(best.readings, problem, points)
    if best.readings.shape[1] > 1 + points.size:
        variables |= orientation_variables(best.readings, problem, points, tolerance, True)
    return Solution(variables, settings | {"error_estimate": best.attrs["error_estimate"]})
