"""Solve a culture to a tolerance. The sum is refined as a whole, not member by member."""

import numpy as np

from fpgyro.progress import passes
from fpgyro.results import bins
from fpgyro.solvers.culture.grids import NEGLECTED, grids_of
from fpgyro.solvers.culture.summing import Sum, Summable
from fpgyro.solvers.numerics.effort import Effort
from fpgyro.solvers.numerics.readings import (
    carried_readings,
    common_variables,
    orientation_variables,
    pin_start,
    profile_of,
)
from fpgyro.solvers.numerics.refinement import TIME_SHARE, Blocked, Ladder, Resolution, refine
from fpgyro.solvers.problem import Problem, Solution
from fpgyro.units import Array

_RUNGS = 6


def solve_culture(
    problem: Problem, method: Summable, fixed: str, tolerance: float, effort: Effort
) -> Solution:
    """The transient or the steady state. `fixed` names the resolution that the user set, if any."""
    grids, neglected = grids_of(problem, tolerance)
    probes = bins.default_edges(problem.flow.space)
    points = np.union1d(problem.scaled_edges, np.append(probes[problem.resolved(probes)], 1.0))
    last: dict[tuple[int, int | None], dict[str, int]] = {}

    def run(rung: int, level: int | None) -> tuple[Array, float]:
        whole = Sum(problem, grids.shares(level), method, tolerance, rung)
        seconds = sum(each.seconds for each in whole.runs)
        if reason := effort.obstacle(f"a sum of {len(whole.runs)} solves", seconds):
            raise Blocked(reason)
        effort.expect(seconds * (4 if rung == 0 else 1))  # a finer sum follows the first
        effort.spent += seconds
        tick = begin(f"Culture, {len(whole.runs)} solves")
        readings, error = whole.total(points, (TIME_SHARE - NEGLECTED) * tolerance, tick)
        pin_start(readings, problem, points)
        sizes = [each.settings for each in whole.runs]
        settings = {name: max(each[name] for each in sizes) for name in sizes[0]}
        last[rung, level] = settings | {"solves": len(sizes)}
        return readings, error + neglected

    ladders = [Ladder("refinements of each solve", list(range(2 if fixed else _RUNGS)), fixed)]
    if levels := grids.levels():
        ladders.append(Ladder("solves", list(levels)))

    def level(resolution: Resolution) -> tuple[int, int | None]:
        return resolution[0], levels[resolution[1]] if levels else None

    with passes(problem.progress) as begin:
        best = refine(lambda each: run(*level(each)), ladders, tolerance)
    settings = last[level(best.resolution)]
    variables = common_variables(best.readings, problem, points)
    if best.readings.shape[1] > 1 + points.size:
        carried = sum(weight * carried_readings(own, points, True) for weight, own in grids.carried)
        variables |= orientation_variables(best.readings, problem, points, tolerance, carried)
    attrs = settings | {"error_estimate": best.attrs["error_estimate"]}
    return Solution(variables, attrs, profile=profile_of(best.readings, points))
