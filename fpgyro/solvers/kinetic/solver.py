"""Solve the full equation to a tolerance."""

import math
from collections.abc import Callable

import numpy as np

from fpgyro.methods import MAX_DEGREE, MAX_ELEMENTS, FokkerPlanck
from fpgyro.progress import passes
from fpgyro.solvers.kinetic import distribution
from fpgyro.solvers.kinetic.equilibrium import slowest_mode, steady
from fpgyro.solvers.kinetic.system import ORIENTATION_SLACK, KineticSystem, memory
from fpgyro.solvers.mesh import Grading, grade
from fpgyro.solvers.problem import Problem, Solution
from fpgyro.solvers.propagation import LinearMap, propagate
from fpgyro.solvers.readings import common_variables, pin_start, rate_reading, reading_points
from fpgyro.solvers.refinement import (
    TIME_SHARE,
    Ladder,
    Refined,
    Resolution,
    refine,
)
from fpgyro.units import Array

_TRIAL_MEMORY = 1.2e8


def _grading(problem: Problem, tolerance: float) -> Grading:
    return grade(problem, "local", tolerance, kinetic=True, tail=15 - math.log(tolerance))


def _ladder(name: str, fixed: int | None, first: int, last: int, ratio: float, step: int) -> Ladder:
    if fixed is not None:
        return Ladder(
            name, [max(fixed - max(step, round(fixed * (1 - 1 / ratio))), 1), fixed], True
        )
    rungs = [first]
    while (higher := rungs[-1] + step * max(1, round(rungs[-1] * (ratio - 1) / step))) <= last:
        rungs.append(higher)
    return Ladder(name, rungs)


def _refine(
    problem: Problem,
    method: FokkerPlanck,
    grading: Grading,
    run: Callable[[Resolution], tuple[Array, float]],
) -> Refined:
    """Start from a forecast of the resolution, and refine."""
    # A distribution ∝ exp(Λ cos θ), cut at degree L, has a mean that is off by exp(−L²/Λ).
    tolerance = max(method.tolerance, 1e-7)
    reach = 1.0 if problem.times is not None else grading.x[-1] / 3
    bias = problem.swimmer.stability * math.hypot(1, problem.flow.gamma_radius * reach)
    degree = min(1 + 0.85 * math.sqrt(bias * -math.log(tolerance)), MAX_DEGREE / 2)
    if method.distribution:  # pointwise, the error is only exp(−L²/2Λ)
        degree = min(1.5 * degree + 2, MAX_DEGREE / 2)
    elements = min(0.33 * grading.features**0.8 * tolerance**-0.1, MAX_ELEMENTS / 2)

    def ladders(scale: float) -> list[Ladder]:
        lowest = 2 * max(round(scale * degree / 2), 2), max(round(scale * elements), 3)
        return [
            _ladder("degree", method.degree, lowest[0], MAX_DEGREE, 1.24, 2),
            _ladder("elements", method.elements, lowest[1], MAX_ELEMENTS, 1.56, 1),
        ]

    def first(scale: float) -> Resolution:
        return tuple(ladder.rungs[1] for ladder in ladders(scale))

    def needed(resolution: Resolution) -> int:
        return memory(resolution[0], resolution[1], problem.dimension)

    # If even the forecast is too large, a small trial finds what can be had. Filling the whole
    # budget would take many minutes, and very likely fail as well.
    forecast, budget, scale = first(1), method.memory_limit, 1.0
    if needed(forecast) > budget:
        budget = min(budget, _TRIAL_MEMORY)
        while needed(first(scale)) > budget and scale > 1e-3:
            scale *= 0.9

    def obstacle(resolution: Resolution) -> str | None:
        if needed(resolution) <= budget:
            return None
        wanted = max(resolution, forecast, key=needed)
        return (
            f"degree = {wanted[0]} with elements = {wanted[1]} needs "
            f"{needed(wanted) / 1e9:.2g} GB, above memory_limit = {method.memory_limit / 1e9:g} GB"
        )

    return refine(run, ladders(scale), method.tolerance, obstacle)


def _advance(
    system: KineticSystem,
    problem: Problem,
    grading: Grading,
    tolerance: float,
    tick: Callable[[float], None],
    record: LinearMap,
    cycles: int = 1000,
) -> tuple[Array, float]:
    if problem.times is not None:
        return propagate(
            system,
            system.start(),
            problem.scaled_times,
            TIME_SHARE * tolerance,
            grading.settling,
            cycles=cycles,
            record=record,
            tick=tick,
        )
    state, error = steady(system, tolerance, grading.settling)
    return record(state[None]), error


def _orientation(
    readings: Array, problem: Problem, points: Array, tolerance: float
) -> dict[str, Array]:
    edges = problem.scaled_edges
    inside = readings[:, 1:].reshape(len(readings), 3, -1)[..., np.searchsorted(points, edges)]
    n, up, out = (np.diff(inside) / np.diff(edges ** (problem.dimension - 1))).swapaxes(0, 1)
    # Where there are no cells, the ratio would be numerical noise.
    occupied = np.where(n > min(100 * tolerance, 0.1), n, np.nan)
    return {
        "mean_orientation_r": ORIENTATION_SLACK * out / occupied,
        "mean_orientation_z": ORIENTATION_SLACK * up / occupied,
        "radial_flux": problem.swimmer.speed * ORIENTATION_SLACK * out,
    }


def solve(problem: Problem, method: FokkerPlanck) -> Solution:
    """The transient, or the steady state if the problem has no times."""
    tolerance = method.tolerance
    if method.distribution:
        distribution.angle_grid(problem, 0)  # refuse too large a request before any work
    grading = _grading(problem, tolerance)
    points = reading_points(problem, grading)

    def run(resolution: Resolution) -> tuple[Array, float]:
        degree, elements = resolution
        system = KineticSystem(problem, degree, grading.faces(elements), points)
        tick = begin(f"Fokker-Planck, degree {degree}, {elements} elements")
        readings, error = _advance(system, problem, grading, tolerance, tick, system.read)
        pin_start(readings, problem, points)
        return readings, error

    with passes(problem.progress) as begin:
        best = _refine(problem, method, grading, run)
        degree, elements = best.resolution
        variables = common_variables(best.readings, problem, points)
        variables |= _orientation(best.readings, problem, points, tolerance)
        grid = {}
        if method.distribution:
            grid = distribution.angle_grid(problem, degree)
            system = KineticSystem(problem, degree, grading.faces(elements), points)
            record = distribution.binned_modes(system, problem)
            modes, _ = _advance(system, problem, grading, tolerance, begin("Distribution"), record)
            variables["distribution"] = distribution.on_grid(system, modes, grid)
    attrs = {
        "method": "fp",
        "tolerance": tolerance,
        "memory_limit": method.memory_limit,
        "degree": degree,
        "elements": elements,
        "error_estimate": best.error,
    }
    return Solution(variables, attrs, grid)


def single_run(problem: Problem, degree: int, elements: int, stepping: float) -> Array:
    """The enclosed fraction at one resolution, unchecked; NaN if the run is unstable."""
    grading = _grading(problem, 0.025 / elements)
    system = KineticSystem(problem, degree, grading.faces(elements), problem.scaled_edges)
    readings, _ = _advance(system, problem, grading, stepping, lambda done: None, system.read, 40)
    return readings[:, 1 : 1 + problem.edges.size]


def slowest_rate(problem: Problem, method: FokkerPlanck) -> float:
    """The decay rate of the slowest mode, in units of d_r, to a relative tolerance."""
    tolerance = method.tolerance
    grading = _grading(problem, tolerance * 1e-4)

    def run(resolution: Resolution) -> tuple[Array, float]:
        system = KineticSystem(problem, resolution[0], grading.faces(resolution[1]), np.ones(1))
        return rate_reading(slowest_mode(system, tolerance, grading.settling)), 0.0

    return math.exp(_refine(problem, method, grading, run).readings[0, 1])
