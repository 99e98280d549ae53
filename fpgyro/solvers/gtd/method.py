"""`GTD`: solve the reduced equation to a tolerance."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from fpgyro import units
from fpgyro.model import Flow, assign
from fpgyro.pickling import public
from fpgyro.progress import passes
from fpgyro.solvers.gtd.dispersion import along_stream
from fpgyro.solvers.gtd.scheme import Scheme, coefficient_accuracy, system_on
from fpgyro.solvers.numerics.course import Course
from fpgyro.solvers.numerics.effort import Effort
from fpgyro.solvers.numerics.mesh import MeshPlan
from fpgyro.solvers.numerics.readings import common_variables, reading_points
from fpgyro.solvers.numerics.refinement import TIME_SHARE, Ladder, Refined, Resolution, refine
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
        Fixes the number of finite volumes, in the largest mesh if several follow a front.
        Chosen by default.

    Examples
    --------
    >>> fg.GTD(closure="paper")
    GTD(closure='paper', tolerance=0.0001, cells=None)
    """

    summary = "GTD with the {closure} closure on {cells} cells: estimated numerical error"
    resolutions = ("cells",)
    needs_noise_for = "Taylor dispersion"
    approximate = True
    oriented = False
    cancellation = 1.0  # its errors are smooth, and alike in all the members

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

    def _plan(self, problem: Problem, tolerance: float) -> tuple[Course[MeshPlan], Ladder]:
        course = Course(problem, partial(MeshPlan, closure=self.closure, tolerance=tolerance))
        first = _CELLS[problem.dimension] * course.most_features / math.sqrt(tolerance)
        return course, self._ladder(first)

    def _in_bins(self, problem: Problem, tolerance: float, flow: Flow) -> Array:
        """V and D at the middle of each, as two rows."""
        r, accuracy = (problem.edges[1:] + problem.edges[:-1]) / 2, coefficient_accuracy(tolerance)
        return np.array(coefficients(problem.swimmer, flow, r, self.closure, accuracy))

    def _solve(self, problem: Problem, tolerance: float, effort: Effort) -> Solution:
        course, ladder = self._plan(problem, tolerance)
        points = reading_points(problem, course.whole)
        schemes = [Scheme(course, self.closure, cells) for cells in ladder.rungs]
        schemes[:2] = Scheme.together(schemes[:2])  # which are always run

        def run(resolution: Resolution) -> tuple[Array, float]:
            scheme = schemes[ladder.rungs.index(*resolution)]
            tick = begin(f"GTD, {scheme.cells} cells")
            return scheme.readings(points, TIME_SHARE * tolerance, tick)

        with passes(problem.progress) as begin:
            best = refine(run, [ladder], tolerance)
        variables = common_variables(best.readings, problem, points)
        both = problem.flow.by_phase(partial(self._in_bins, problem, tolerance))
        variables["drift"], variables["diffusivity"] = np.moveaxis(both, -2, 0)
        return Solution(variables, best.attrs)

    def single_run(self, problem: Problem, tolerance: float, rung: int) -> Scheme:
        course, ladder = self._plan(problem, tolerance)
        return Scheme(course, self.closure, ladder.at(rung))

    def _slowest_rate(self, problem: Problem, tolerance: float, effort: Effort) -> Refined:
        def run(resolution: Resolution) -> tuple[Array, float]:
            # The mesh also reaches further on each rung, so the estimate covers where it ends.
            (cells,) = resolution
            plan = MeshPlan(problem, self.closure, tolerance, 2 * math.sqrt(cells))
            system = system_on(problem, plan.even(cells), self.closure, tolerance)
            return system.slowest_mode(tolerance, plan.transient), 0.0

        return refine(run, [self._ladder(600)], tolerance)

    def _dispersion(self, problem: Problem, tolerance: float, effort: Effort) -> Refined:
        course, ladder = self._plan(problem, tolerance)

        def run(resolution: Resolution) -> tuple[Array, float]:
            return along_stream(problem, course.first, *resolution)

        return refine(run, [ladder], tolerance)
