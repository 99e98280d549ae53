"""Solve the full equation to a tolerance."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from fpgyro.progress import passes
from fpgyro.solvers.fokker_planck import cost, distribution
from fpgyro.solvers.fokker_planck.dispersion import along_stream
from fpgyro.solvers.fokker_planck.resolution import Ladders, refined
from fpgyro.solvers.fokker_planck.scheme import Scheme
from fpgyro.solvers.fokker_planck.steady import slowest_mode
from fpgyro.solvers.fokker_planck.system import KineticSystem
from fpgyro.solvers.method import FokkerPlanck
from fpgyro.solvers.numerics.effort import Effort
from fpgyro.solvers.numerics.mesh import MeshPlan
from fpgyro.solvers.numerics.readings import (
    common_variables,
    orientation_variables,
    pin_start,
    rate_reading,
    reading_points,
    stream_variables,
)
from fpgyro.solvers.numerics.refinement import TIME_SHARE, Blocked, SingleRun
from fpgyro.solvers.problem import Problem, Solution
from fpgyro.units import Array


def _plan(problem: Problem, tolerance: float) -> MeshPlan:
    return MeshPlan(problem, "local", tolerance, kinetic=True, tail=15 - math.log(tolerance))


def solve(problem: Problem, method: FokkerPlanck, effort: Effort) -> Solution:
    """The transient, or the steady state if the problem has no times."""
    tolerance = method.tolerance
    if method.distribution:
        distribution.angle_grid(problem, 0)  # refuse too large a request before any work
    plan = _plan(problem, tolerance)
    points = reading_points(problem, plan.whole)

    def run(scheme: Scheme) -> tuple[Array, float]:
        tick = begin(f"Fokker-Planck, degree {scheme.degree}, {scheme.elements} elements")
        readings, error = scheme.run(points, TIME_SHARE * tolerance, tick)
        pin_start(readings, problem, points)
        return readings, error

    with passes(problem.progress) as begin:
        best, scheme = refined(problem, plan, method, effort, run)
        degree, elements = best.resolution
        variables = common_variables(best.readings, problem, points)
        moving = problem.swimmer.speed * best.readings
        variables |= orientation_variables(best.readings, moving, problem, points, tolerance)
        grid = {}
        if method.distribution:
            grid = distribution.angle_grid(problem, degree)
            recorder = partial(distribution.binned_modes, problem=problem)
            modes, _ = scheme.run(points, TIME_SHARE * tolerance, begin("Distribution"), recorder)
            harmonics = problem.rotor.harmonics(degree)
            variables["distribution"] = distribution.on_grid(harmonics, modes, grid)
    attrs = {"degree": degree, "elements": elements, "error_estimate": best.error}
    return Solution(variables, attrs, grid)


def single_run(problem: Problem, method: FokkerPlanck, rung: int) -> SingleRun:
    """A run on a rung of both the ladders that `solve` would climb."""
    scheme = Ladders(problem, _plan(problem, method.tolerance), method).first(rung)
    if (needed := cost.peak_bytes(scheme)) > method.memory_limit:
        raise Blocked(scheme.above_limit(needed))

    def readings(points: Array, stepping: float) -> tuple[Array, float]:
        found, error = replace(scheme, cycles=60).run(points, stepping)
        pin_start(found, problem, points)
        return found, error

    settings = {"degree": scheme.degree, "elements": scheme.elements}
    return SingleRun(readings, cost.seconds(scheme, method.tolerance), settings)


def slowest_rate(problem: Problem, method: FokkerPlanck, effort: Effort) -> float:
    """The decay rate of the slowest mode, in units of d_r, to a relative tolerance."""
    tolerance = method.tolerance
    plan = _plan(problem, tolerance * 1e-4)

    def run(scheme: Scheme) -> tuple[Array, float]:
        faces = plan.whole.faces(scheme.elements)
        system = KineticSystem(problem, scheme.degree, faces, np.ones(1))
        return rate_reading(slowest_mode(system, tolerance, plan.settling)), 0.0

    return math.exp(refined(problem, plan, method, effort, run)[0].readings[0, 1])


def dispersion(problem: Problem, method: FokkerPlanck, effort: Effort) -> Solution:
    """The drift and the dispersivity along the stream, to a relative tolerance."""
    tolerance = method.tolerance
    plan = _plan(problem, tolerance)

    def run(scheme: Scheme) -> tuple[Array, float]:
        faces = plan.whole.faces(scheme.elements)
        system = KineticSystem(problem, scheme.degree, faces, faces)
        return along_stream(problem, system, TIME_SHARE * tolerance, plan.settling)

    best, scheme = refined(problem, plan, method, effort, run)
    attrs = {"degree": scheme.degree, "elements": scheme.elements, "error_estimate": best.error}
    return Solution(stream_variables(problem, best.readings), attrs)
