"""`GTD`: solve the reduced equation to a tolerance."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from fpgyro import units
from fpgyro.model import Flow, assign
from fpgyro.pickling import public
from fpgyro.progress import passes
from fpgyro.solvers.forecast import steady_profile
from fpgyro.solvers.gtd.dispersion import along_stream
from fpgyro.solvers.gtd.scheme import Scheme, coefficient_accuracy, system_on
from fpgyro.solvers.gtd.walls import warn_if_pressed
from fpgyro.solvers.numerics.course import Course
from fpgyro.solvers.numerics.effort import Effort
from fpgyro.solvers.numerics.mesh import MeshPlan
from fpgyro.solvers.numerics.readings import common_variables, profile_of, reading_points
from fpgyro.solvers.numerics.refinement import TIME_SHARE, Ladder, Refined, Resolution, refine
from fpgyro.solvers.pde import PDEMethod, checked_tolerance
from fpgyro.solvers.problem import Problem, Solution
from fpgyro.theory.closures import Closure, closure_for, closure_named
from fpgyro.theory.reduced import coefficients
from fpgyro.units import Array, Measure

MAX_CELLS = 500_000

# Three times the cells halve the error even at a front that is not resolved (order 2/3).
_RATIO = 3

# Cells for each feature at a tolerance of 1, by dimension. Usually the first try then passes.
_CELLS = {2: 0.18, 3: 0.24}


@public
@dataclass(frozen=True, repr=False)
class GTD(PDEMethod):
    """The reduced advection–diffusion equation (Eq. 11), in FiPy's finite volumes.

    Parameters
    ----------
    closure
        ``"local"``: the directions are in equilibrium with the bias and the shear at each place.
        ``"gradient"`` adds the drift that comes from the gradient of that equilibrium, which traps
        elongated cells in shear. ``"pedley-kessler"`` has D = τ v_s² var(p). ``"paper"`` is as
        published for solid-body rotation, with a bias that does not grow with the acceleration.
        By default ``"local"`` in solid-body rotation, and ``"gradient"`` in any other flow.
    tolerance
        Bound on the numerical error in the enclosed fraction, at every edge and time. The
        closure's own error is apart from it.
    cells
        Fixes the number of finite volumes, in the largest mesh if several follow a front.
        Chosen by default.
    correlation_time
        τ in s, for ``"pedley-kessler"`` alone. By default each cell has the one that gives it the
        horizontal diffusivity of ``"local"`` in still water.

    Warns
    -----
    ResultWarning
        If cells press on a wall, where no closure holds.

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

    closure: str | None = None
    tolerance: float = 1e-4
    cells: int | None = None
    correlation_time: Measure = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        assign(
            self,
            correlation_time=self._closure.correlation_time,
            tolerance=checked_tolerance(self.tolerance),
            cells=units.optional_integer(self.cells, "cells", 12, MAX_CELLS),
        )

    def __repr__(self) -> str:
        shown = {name: getattr(self, name) for name in ("closure", "tolerance", "cells")}
        return f"GTD({', '.join(f'{name}={x!r}' for name, x in (shown | self._given).items())})"

    @property
    def _given(self) -> dict[str, float]:
        """The settings of the closure, if there are any."""
        return {"correlation_time": self.correlation_time} if self.correlation_time else {}

    @property
    def _closure(self) -> Closure:
        return closure_named(self.closure, self.correlation_time)

    def settings(self) -> dict[str, Any]:
        settings = {"method": "gtd", "closure": self._closure.name, "tolerance": self.tolerance}
        return settings | self._given

    def for_flow(self, flow: Flow) -> "GTD":
        return replace(self, closure=closure_for(flow, self.closure, self.correlation_time).name)

    def solve(self, problem: Problem) -> Solution:
        solution = super().solve(replace(problem, fixed_time=self.correlation_time is not None))
        assert solution.profile is not None
        warn_if_pressed(problem, *solution.profile)
        return solution

    def dispersion(self, problem: Problem) -> Solution:
        solution = super().dispersion(problem)
        warn_if_pressed(problem, *steady_profile(problem))
        return solution

    def slowest_rate(self, problem: Problem) -> float:
        rate = super().slowest_rate(problem)
        warn_if_pressed(problem, *steady_profile(problem))
        return rate

    def _ladder(self, first: float) -> Ladder:
        if self.cells is not None:
            return Ladder("cells", [self.cells // _RATIO, self.cells], f"cells = {self.cells}")
        rungs = [min(max(math.ceil(first), 12), MAX_CELLS // _RATIO**2)]
        while rungs[-1] * _RATIO <= MAX_CELLS:
            rungs.append(rungs[-1] * _RATIO)
        return Ladder("cells", rungs)

    def _plan(self, problem: Problem, tolerance: float) -> tuple[Course[MeshPlan], Ladder]:
        course = Course(problem, partial(MeshPlan, closure=self._closure, tolerance=tolerance))
        first = _CELLS[problem.dimension] * course.most_features / math.sqrt(tolerance)
        return course, self._ladder(first)

    def _in_bins(self, problem: Problem, tolerance: float, flow: Flow) -> Array:
        """V and D at the middle of each, as two rows."""
        r, accuracy = (problem.edges[1:] + problem.edges[:-1]) / 2, coefficient_accuracy(tolerance)
        return np.array(coefficients(problem.swimmer, flow, r, self._closure, accuracy))

    def _solve(self, problem: Problem, tolerance: float, effort: Effort) -> Solution:
        course, ladder = self._plan(problem, tolerance)
        points = reading_points(problem, course.whole)
        schemes = [Scheme(course, cells) for cells in ladder.rungs]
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
        return Solution(variables, best.attrs, profile=profile_of(best.readings, points))

    def single_run(self, problem: Problem, tolerance: float, rung: int) -> Scheme:
        course, ladder = self._plan(problem, tolerance)
        return Scheme(course, ladder.at(rung))

    def _slowest_rate(self, problem: Problem, tolerance: float, effort: Effort) -> Refined:
        def run(resolution: Resolution) -> tuple[Array, float]:
            # The mesh also reaches further on each rung, so the estimate covers where it ends.
            (cells,) = resolution
            plan = MeshPlan(problem, self._closure, tolerance, 2 * math.sqrt(cells))
            system = system_on(plan, plan.even(cells))
            return system.slowest_mode(tolerance, plan.transient)

        return refine(run, [self._ladder(600)], tolerance)

    def _dispersion(self, problem: Problem, tolerance: float, effort: Effort) -> Refined:
        course, ladder = self._plan(problem, tolerance)

        def run(resolution: Resolution) -> tuple[Array, float]:
            return along_stream(course.first, *resolution)

        return refine(run, [ladder], tolerance)
