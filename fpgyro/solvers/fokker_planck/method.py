"""`FokkerPlanck`: solve the full equation to a tolerance."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model import assign
from fpgyro.pickling import public
from fpgyro.progress import passes
from fpgyro.solvers.fokker_planck.dispersion import along_stream
from fpgyro.solvers.fokker_planck.distribution import angle_grid, binned_modes, on_grid
from fpgyro.solvers.fokker_planck.mesh import FokkerPlanckCourse
from fpgyro.solvers.fokker_planck.resolution import MAX_DEGREE, MAX_ELEMENTS, Ladders, refined
from fpgyro.solvers.fokker_planck.scheme import Scheme
from fpgyro.solvers.numerics.effort import Effort
from fpgyro.solvers.numerics.modes import slowest_mode
from fpgyro.solvers.numerics.readings import common_variables, orientation_variables, reading_points
from fpgyro.solvers.numerics.refinement import TIME_SHARE, Blocked, Refined
from fpgyro.solvers.pde import PDEMethod, checked_tolerance
from fpgyro.solvers.problem import Problem, Solution
from fpgyro.units import Array


def _wave_frequency(problem: Problem, rate: float) -> float:
    """The highest of any wave that could outlast a mode of this `rate`, in units of d_r.

    Cells may go round a period before they turn. They may also spin in shear, or fly to and fro
    between walls. But those are waves in their directions, which fade at about 2 d_r or faster on
    the sphere, and d_r on the circle. Half of that is taken as certain.
    """
    periodic, speed = problem.flow.space.periodic, problem.swim + abs(problem.sinking_toward(0))
    crossing = math.pi * speed * (2 if periodic else 1)
    crossing *= crossing > 0.5
    if rate < (problem.directions - 1) / 2:
        return crossing * periodic
    jeffery = math.sqrt(1 - problem.swimmer.elongation**2) / 2
    return crossing + jeffery * float(abs(problem.shear(problem.survey)).max())


@public
@dataclass(frozen=True, kw_only=True)
class FokkerPlanck(PDEMethod):
    """The full equation for position and orientation (Eq. 10). This is the default method.

    Parameters
    ----------
    tolerance
        Bound on the error in the enclosed fraction, at every edge and time.
    degree
        Fixes the highest Fourier mode or spherical harmonic. Chosen by default.
    elements
        Fixes the number of radial elements. Chosen by default.
    distribution
        Whether to return the whole distribution over r and the angles.
    memory_limit
        Bytes that the solver may use.

    Examples
    --------
    >>> fg.FokkerPlanck(tolerance=1e-6).tolerance
    1e-06
    """

    summary = "Full Fokker-Planck equation, degree {degree} on {elements} elements: estimated error"
    resolutions = ("degree", "elements")
    needs_noise_for = "spectral solution"
    approximate = False
    cancellation = math.inf  # its errors lie at the members' fronts, in different places

    tolerance: float = 1e-4
    degree: int | None = None
    elements: int | None = None
    distribution: bool = False
    memory_limit: float = 2e9

    def __post_init__(self) -> None:
        if self.distribution not in (True, False):
            raise InputError(f"distribution = {self.distribution!r} must be True or False.")
        assign(
            self,
            tolerance=checked_tolerance(self.tolerance),
            degree=units.optional_integer(self.degree, "degree", 2, MAX_DEGREE),
            elements=units.optional_integer(self.elements, "elements", 3, MAX_ELEMENTS),
            distribution=bool(self.distribution),
            memory_limit=units.scalar(self.memory_limit, "memory_limit", "number", positive=True),
        )

    def settings(self) -> dict[str, Any]:
        return {"method": "fp", "tolerance": self.tolerance, "memory_limit": self.memory_limit}

    def _ladders(
        self, problem: Problem, tolerance: float, skins: float = 1, for_modes: bool = False
    ) -> Ladders:
        """The skins are planned for this share of the tolerance. Modes need every harmonic."""
        in_mesh = 1e-4 * tolerance if for_modes else tolerance
        course = FokkerPlanckCourse(problem, in_mesh, skins * tolerance, for_modes)
        settings = self.degree, self.elements, self.distribution, self.memory_limit
        return Ladders(course, tolerance, *settings, small_basis=not for_modes)

    def _solve(self, problem: Problem, tolerance: float, effort: Effort) -> Solution:
        if self.distribution and problem.is_carried:
            raise InputError(
                "distribution=True needs cells that swim or diffuse, and these only sink. Give "
                "them a translational_diffusivity above 0, or leave the distribution out."
            )
        if self.distribution:
            angle_grid(problem, 0)  # refuse too large a request before any work
        ladders = self._ladders(problem, tolerance)
        points, stepping = reading_points(problem, ladders.course.whole), TIME_SHARE * tolerance

        def run(scheme: Scheme) -> tuple[Array, float]:
            tick = begin(f"Fokker-Planck, degree {scheme.degree}, {scheme.elements} elements")
            return scheme.readings(points, stepping, tick)

        with passes(problem.progress) as begin:
            best = refined(ladders, effort, run)
            variables = common_variables(best.readings, problem, points)
            carried = best.readings if problem.is_carried else 0.0
            variables |= orientation_variables(best.readings, problem, points, tolerance, carried)
            grid = {}
            if self.distribution:
                scheme = ladders.scheme(best.resolution)
                grid = angle_grid(problem, scheme.degree)
                recorder = partial(binned_modes, problem=problem)
                modes, _ = scheme.run(points, stepping, begin("Distribution"), recorder)
                harmonics = ladders.course.rotor.harmonics(scheme.degree)
                variables["distribution"] = on_grid(harmonics, modes, grid)
        return Solution(variables, best.attrs, grid)

    def single_run(self, problem: Problem, tolerance: float, rung: int) -> Scheme:
        scheme = self._ladders(problem, tolerance).first(rung)
        if (needed := scheme.cost.peak_bytes) > self.memory_limit:
            raise Blocked(scheme.above_limit(needed))
        return replace(scheme, cycles=60)

    def _slowest_rate(self, problem: Problem, tolerance: float, effort: Effort) -> Refined:
        def run(scheme: Scheme) -> tuple[Array, float]:
            return slowest_mode(scheme.steady_system(), tolerance, scheme.transient, waves)

        waves = partial(_wave_frequency, problem)
        return refined(self._ladders(problem, tolerance, skins=0.2, for_modes=True), effort, run)

    def _dispersion(self, problem: Problem, tolerance: float, effort: Effort) -> Refined:
        def run(scheme: Scheme) -> tuple[Array, float]:
            return scheme.in_sound_basis(partial(along_stream, tolerance=share), share)

        share = TIME_SHARE * tolerance
        return refined(self._ladders(problem, tolerance, skins=0.2), effort, run)
