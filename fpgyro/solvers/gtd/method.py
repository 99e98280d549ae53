"""Solve the reduced equation to a tolerance."""

import math
from collections.abc import Callable

import numpy as np

from fpgyro.progress import passes
from fpgyro.solvers.gtd.assembly import FiniteVolumes, assemble
from fpgyro.solvers.gtd.dispersion import along_stream
from fpgyro.solvers.gtd.system import ReducedSystem
from fpgyro.solvers.method import GTD, MAX_CELLS
from fpgyro.solvers.numerics.mesh import MeshPlan
from fpgyro.solvers.numerics.propagation import propagate
from fpgyro.solvers.numerics.readings import (
    common_variables,
    pin_start,
    rate_reading,
    reading_points,
    stream_variables,
)
from fpgyro.solvers.numerics.refinement import (
    TIME_SHARE,
    Ladder,
    Resolution,
    SingleRun,
    refine,
)
from fpgyro.solvers.problem import Problem, Solution
from fpgyro.theory.closures import transport
from fpgyro.units import Array

# Three times the cells halve the error even at a front that is not resolved (order 2/3).
_RATIO = 3

# Cells for each feature at a tolerance of 1, by dimension. Usually the first try then passes.
_CELLS = {2: 0.18, 3: 0.24}


def _ladder(method: GTD, first: float) -> Ladder:
    if method.cells is not None:
        return Ladder("cells", [method.cells // _RATIO, method.cells], f"cells = {method.cells}")
    rungs = [min(max(math.ceil(first), 12), MAX_CELLS // _RATIO**2)]
    while rungs[-1] * _RATIO <= MAX_CELLS:
        rungs.append(rungs[-1] * _RATIO)
    return Ladder("cells", rungs)


def _plan(problem: Problem, method: GTD) -> tuple[MeshPlan, Ladder]:
    tolerance = method.tolerance
    plan = MeshPlan(problem, method.closure, tolerance, tail=15 - math.log(tolerance))
    first = _CELLS[problem.dimension] * plan.whole.features / math.sqrt(tolerance)
    return plan, _ladder(method, first)


def _accuracy(method: GTD) -> float:
    """That of the coefficients in shear."""
    return min(method.tolerance / 1000, 1e-5)


def _cells(problem: Problem, method: GTD, faces: Array) -> FiniteVolumes:
    coefficients = problem.transport(faces, method.closure, _accuracy(method))
    return assemble(faces, *coefficients, problem.dimension)


def _system(problem: Problem, method: GTD, faces: Array, points: Array) -> ReducedSystem:
    return ReducedSystem(_cells(problem, method, faces), points, problem.dimension)


def _advance(
    system: ReducedSystem,
    problem: Problem,
    settling: float,
    tolerance: float,
    tick: Callable[[float], None],
) -> tuple[Array, float]:
    if problem.times is None:
        return system.read(system.steady()[None]), 0.0
    start, times = problem.start.enclosed(system.faces), problem.scaled_times
    return propagate(system, start, times, tolerance, settling, tick=tick)


def solve(problem: Problem, method: GTD) -> Solution:
    """The transient, or the steady state if the problem has no times."""
    tolerance, closure = method.tolerance, method.closure
    plan, ladder = _plan(problem, method)
    grading = plan.whole
    points = reading_points(problem, grading)
    first = _cells(problem, method, grading.faces(ladder.rungs[1]))

    def run(resolution: Resolution) -> tuple[Array, float]:
        (count,) = resolution
        if count > ladder.rungs[1]:
            cells = _cells(problem, method, grading.faces(count))
        else:  # the lowest rung only serves the error estimate
            cells = first if count == ladder.rungs[1] else first.coarsened(count)
        system, tick = ReducedSystem(cells, points, problem.dimension), begin(f"GTD, {count} cells")
        readings, error = _advance(system, problem, plan.settling, TIME_SHARE * tolerance, tick)
        pin_start(readings, problem, points)
        return readings, error

    with passes(problem.progress) as begin:
        best = refine(run, [ladder], tolerance)
    centres = (problem.edges[1:] + problem.edges[:-1]) / 2
    cell = problem.swimmer
    velocity, spreading = transport(cell, problem.flow, centres, closure, _accuracy(method))
    return Solution(
        common_variables(best.readings, problem, points)
        | {
            "drift": cell.speed * velocity,
            "diffusivity": cell.speed**2 / cell.rotational_diffusivity * spreading,
        },
        {"cells": best.resolution[0], "error_estimate": best.error},
    )


def single_run(problem: Problem, method: GTD, rung: int) -> SingleRun:
    """A run on a rung of the ladder that `solve` would climb."""
    plan, ladder = _plan(problem, method)
    cells = ladder.at(rung)

    def readings(points: Array, stepping: float) -> tuple[Array, float]:
        system = _system(problem, method, plan.whole.faces(cells), points)
        found, error = _advance(system, problem, plan.settling, stepping, lambda done: None)
        pin_start(found, problem, points)
        return found, error

    return SingleRun(readings, 0.03 + 2e-7 * cells * (40 + plan.whole.features), {"cells": cells})


def slowest_rate(problem: Problem, method: GTD) -> float:
    """The decay rate of the slowest mode, in units of d_r, to a relative tolerance."""
    tolerance = method.tolerance

    def run(resolution: Resolution) -> tuple[Array, float]:
        # The mesh also reaches further on each rung, so the estimate covers where it ends.
        (cells,) = resolution
        plan = MeshPlan(problem, method.closure, tolerance, tail=2 * math.sqrt(cells))
        system = _system(problem, method, plan.even(cells), np.zeros(1))
        return rate_reading(system.slowest_rate()), 0.0

    return math.exp(refine(run, [_ladder(method, 600)], tolerance).readings[0, 1])


def dispersion(problem: Problem, method: GTD) -> Solution:
    """The drift and the dispersivity along the stream, to a relative tolerance."""
    plan, ladder = _plan(problem, method)

    def run(resolution: Resolution) -> tuple[Array, float]:
        return along_stream(problem, plan.whole.faces(*resolution), _accuracy(method)), 0.0

    best = refine(run, [ladder], method.tolerance)
    attrs = {"cells": best.resolution[0], "error_estimate": best.error}
    return Solution(stream_variables(problem, best.readings), attrs)
