"""Solve a culture to a tolerance. The sum is refined as a whole, not member by member."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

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
_TRACE = 0.6  # and that of cells without a steady state

# From one grid of nodes to the next: more nodes along each axis, and a shorter step in ln t.
_NODE_RATIO, _STEP_RATIO = 1.25, 0.65
_FIRST_STEP = 0.06


@dataclass(frozen=True)
class Grids:
    """Finer and finer sets of solves for one culture, which `members(step)` lists."""

    problem: Problem
    members: Callable[[float], Members]
    tolerance: float

    def kinds(self, step: float) -> tuple[list[Members], Members]:
        """The swimming cells by kind, and the dead ones."""
        members = self.members(step)
        swims = members.speed > 0
        return members.where(swims).kinds(self.problem.flow), members.where(~swims)

    def _counts(self, kinds: list[Members], level: int) -> Iterator[list[int]]:
        """The nodes along each axis of each kind. A rare kind needs fewer digits."""
        commonest = max(kind.weight.sum() for kind in kinds)
        for kind in kinds:
            digits = max(math.log10(kind.weight.sum() / commonest / self.tolerance), 0)
            counts = np.ceil(1 + digits * (0.2 + 1.6 * Axes(kind, self.problem.flow).deviations))
            counts += self.problem.times is not None
            for _ in range(level):
                counts = np.maximum(counts + 1, np.round(_NODE_RATIO * counts))
            yield [int(count) for count in counts]

    def _widest(self, kinds: list[Members]) -> float:
        return max(Axes(kind, self.problem.flow).deviations.max(initial=0) for kind in kinds)

    def levels(self, is_listed: bool) -> dict[int, int | None]:
        """Each level, by its number of solves. There are none if each cell must be solved alone.

        A list ends with every cell alone, twice over, for that has no error to refine.
        """
        kinds, _ = self.kinds(_FIRST_STEP)
        swimming = sum(map(len, kinds))
        if swimming <= (_FEW if is_listed else 0) or not self._widest(kinds):
            return {}
        most = min(swimming if is_listed else math.inf, _MOST_SOLVES)
        sizes = (sum(map(math.prod, self._counts(kinds, level))) for level in range(12))
        levels: dict[int, int | None] = {n: level for level, n in enumerate(sizes) if n < most}
        if most < _MOST_SOLVES:
            return levels | dict.fromkeys([swimming, swimming + 1]) if len(levels) > 1 else {}
        return levels

    def shares(self, level: int | None) -> list[Share]:
        """The solves at a level; with none, one for every member."""
        if level is None:
            return each_alone(self.problem, self.members(_FIRST_STEP))
        widest = self._widest(self.kinds(_FIRST_STEP)[0])
        step = _STEP_RATIO**level * float(np.clip(widest / 3, 0.02, _FIRST_STEP))
        kinds, dead = self.kinds(step)
        shares: list[Share] = []
        for kind, counts in zip(kinds, self._counts(kinds, level), strict=True):
            shares += interpolated(self.problem, kind, counts, step)
        return shares + each_alone(self.problem, dead)


def _members(problem: Problem, tolerance: float) -> tuple[Callable[[float], Members], float]:
    """The members for each step, and the weight of those that are left out.

    A cell that is thrown on the wall may have a second trap there, and no steady state that can be
    found. A trace of such cells should not stand in the way.
    """
    culture, flow = problem.culture, problem.flow
    assert culture is not None
    tails = 0.0 if listed(culture) else _NEGLECTED * tolerance
    every = partial(members_of, culture, tails)
    first = every(_FIRST_STEP)
    thrown = float(first.weight @ first.outweighed(flow))
    if problem.times is not None or not 0 < thrown < _TRACE * tolerance:
        return every, tails

    def the_rest(step: float) -> Members:
        rest = every(step).where(~every(step).outweighed(flow))
        return replace(rest, weight=rest.weight / rest.weight.sum())

    return the_rest, tails + thrown


def solve_culture(
    problem: Problem, prepare: Prepare, fixed: str, tolerance: float, effort: Effort
) -> Solution:
    """The transient or the steady state. `fixed` names the resolution that the user set, if any."""
    members, neglected = _members(problem, tolerance)
    grids = Grids(problem, members, tolerance)
    probes = bins.scaled_edges(bins.core_width(problem.cells, problem.flow))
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
    if levels := grids.levels(bool(listed(problem.cells))):
        ladders.append(Ladder("solves", list(levels)))

    def level(resolution: Resolution) -> tuple[int, int | None]:
        return resolution[0], levels[resolution[1]] if levels else None

    with passes(problem.progress) as begin:
        best = refine(lambda each: run(*level(each)), ladders, tolerance)
    settings = last[level(best.resolution)]
    variables = common_variables(best.readings, problem, points)
    if best.readings.shape[1] > 1 + points.size:
        _, dead = grids.kinds(_FIRST_STEP)
        known = not any(replace(problem, swimmer=dead.cell(i)).is_carried for i in range(len(dead)))
        variables |= orientation_variables(best.readings, problem, points, tolerance, known)
    return Solution(variables, settings | {"error_estimate": best.attrs["error_estimate"]})
