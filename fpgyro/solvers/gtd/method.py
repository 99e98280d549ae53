"""`GTD`: solve the reduced equation to a tolerance."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fpgyro import units
from fpgyro.model import Flow, assign
from fpgyro.pickling import public
from fpgyro.progress import passes
from fpgyro.solvers.gtd.assembly import FiniteVolumes, assemble
from fpgyro.solvers.gtd.dispersion import along_stream
from fpgyro.solvers.gtd.system import GTDSystem
from fpgyro.solvers.numerics.effort import Effort
from fpgyro.solvers.numerics.mesh import MeshPlan
from fpgyro.solvers.numerics.propagation import March
from fpgyro.solvers.numerics.readings import (
    carried_readings,
    common_variables,
    pin_start,
    reading_points,
)
from fpgyro.solvers.numerics.refinement import TIME_SHARE, Ladder, Refined, SingleRun, refine
from fpgyro.solvers.pde import PDEMethod, checked_tolerance
from fpgyro.solvers.problem import Problem, Solution
from fpgyro.theory.closures import CLOSURES, check_closure
from fpgyro.theory.reduced import coefficients
from fpgyro.units import Array

MAX_CELLS = 500_000

# Three times the cells halve the error even at a front that is not resolved (order 2/3).
_RATIO = 3

# Cells for each feature at a tolerance of 1, by dimension. Usually the first try then passes.
_CELLS = {2: 0.18, 3: 0.24}


def _accuracy(tolerance: float) -> float:
    """That of the coefficients in shear."""
    return min(tolerance / 1000, 1e-5)


def _readings(
    problem: Problem,
    plan: MeshPlan,
    volumes: FiniteVolumes,
    points: Array,
    stepping: float,
    tick: Callable[[float], None] = lambda done: None,
) -> tuple[Array, float]:
    """A reading at each time, and the error of the time stepping."""
    if problem.is_carried:
        return carried_readings(problem, points, oriented=False), 0.0
    system = GTDSystem(volumes, points, problem)
    if problem.times is None:
        return system.read(system.steady()[None]), 0.0
    start, times = problem.start.enclosed(system.faces), problem.scaled_times
    march = March(times, stepping, plan.transient)
    march.advance(system, start, times[-1], system.read, tick)
    readings, error = march.result()
    pin_start(readings, problem, points)
    return readings, error


@public
@dataclass(frozen=True)
class GTD(PDEMethod):
    """The reduced advection–diffusion equation (Eq. 11), in FiPy's finite volumes.

    Parameters
    ----------
    closure
        ``"local"``: the bias grows with the total acceleration. ``"paper"``: as published.
    tolerance
        Bound on the numerical error in the enclosed fraction, at every edge and time. The
        closure's own error is apart from it.
    cells
        Fixes the number of finite volumes. Chosen by default.

    Examples
    --------
    >>> fg.GTD(closure="paper")
    GTD(closure='paper', tolerance=0.0001, cells=None)
    """

    summary = "GTD with the {closure} closure on {cells} cells: estimated numerical error"
    resolutions = ("cells",)
    needs_noise_for = "Taylor dispersion"
    approximate = True

    closure: str = "local"
    tolerance: float = 1e-4
    cells: int | None = None

    def __post_init__(self) -> None:
        assign(
            self,
            closure=units.choice(self.closure, "closure", CLOSURES),
            tolerance=checked_tolerance(self.tolerance),
            cells=units.optional_integer(self.cells, "cells", 12, MAX_CELLS),
        )

    def settings(self) -> dict[str, Any]:
        return {"method": "gtd", "closure": self.closure, "tolerance": self.tolerance}

    def check_flow(self, flow: Flow) -> None:
        check_closure(self.closure, flow)

    def _ladder(self, first: float) -> Ladder:
        if self.cells is not None:
            return Ladder("cells", [self.cells // _RATIO, self.cells], f"cells = {self.cells}")
        rungs = [min(max(math.ceil(first), 12), MAX_CELLS // _RATIO**2)]
        while rungs[-1] * _RATIO <= MAX_CELLS:
            rungs.append(rungs[-1] * _RATIO)
        return Ladder("cells", rungs)

    def _plan(self, problem: Problem, tolerance: float) -> tuple[MeshPlan, Ladder]:
        plan = MeshPlan(problem, self.closure, tolerance)
        first = _CELLS[problem.dimension] * plan.whole.features / math.sqrt(tolerance)
        return plan, self._ladder(first)

    def _volumes(self, problem: Problem, faces: Array, tolerance: float) -> FiniteVolumes:
        velocity, spreading = problem.transport(faces, self.closure, _accuracy(tolerance))
        return assemble(faces, velocity, spreading, problem.dimension)

    def _solve(self, problem: Problem, tolerance: float, effort: Effort) -> Solution:
        plan, ladder = self._plan(problem, tolerance)
        points = reading_points(problem, plan.whole)
        first = self._volumes(problem, plan.whole.faces(ladder.rungs[1]), tolerance)

        def run(resolution: tuple[int, ...]) -> tuple[Array, float]:
            (count,) = resolution
            if count > ladder.rungs[1]:
                volumes = self._volumes(problem, plan.whole.faces(count), tolerance)
            else:  # the lowest rung only serves the error estimate
                volumes = first if count == ladder.rungs[1] else first.coarsened(count)
            tick = begin(f"GTD, {count} cells")
            return _readings(problem, plan, volumes, points, TIME_SHARE * tolerance, tick)

        with passes(problem.progress) as begin:
            best = refine(run, [ladder], tolerance)
        centres = (problem.edges[1:] + problem.edges[:-1]) / 2
        variables = common_variables(best.readings, problem, points)
        variables["drift"], variables["diffusivity"] = coefficients(
            problem.swimmer, problem.flow, centres, self.closure, _accuracy(tolerance)
        )
        return Solution(variables, best.attrs)

    def single_run(self, problem: Problem, tolerance: float, rung: int) -> SingleRun:
        plan, ladder = self._plan(problem, tolerance)
        count = ladder.at(rung)

        def readings(points: Array, stepping: float) -> tuple[Array, float]:
            volumes = self._volumes(problem, plan.whole.faces(count), tolerance)
            return _readings(problem, plan, volumes, points, stepping)

        seconds = 0.03 + 2e-7 * count * (40 + plan.whole.features)
        return SingleRun(readings, seconds, {"cells": count})

    def _slowest_rate(self, problem: Problem, tolerance: float, effort: Effort) -> Refined:
        def run(resolution: tuple[int, ...]) -> tuple[Array, float]:
            # The mesh also reaches further on each rung, so the estimate covers where it ends.
            (count,) = resolution
            plan = MeshPlan(problem, self.closure, tolerance, tail=2 * math.sqrt(count))
            volumes = self._volumes(problem, plan.even(count), tolerance)
            return GTDSystem(volumes, np.zeros(1), problem).slowest_mode(), 0.0

        return refine(run, [self._ladder(600)], tolerance)

    def _dispersion(self, problem: Problem, tolerance: float, effort: Effort) -> Refined:
        plan, ladder = self._plan(problem, tolerance)

        def run(resolution: tuple[int, ...]) -> tuple[Array, float]:
            return along_stream(problem, plan.whole.faces(*resolution), _accuracy(tolerance)), 0.0

        return refine(run, [ladder], tolerance)
