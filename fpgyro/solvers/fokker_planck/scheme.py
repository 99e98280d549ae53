"""One run of the full equation at one resolution."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from fpgyro.solvers.fokker_planck.basis import Samples, with_neighbours
from fpgyro.solvers.fokker_planck.cost import Cost
from fpgyro.solvers.fokker_planck.equation import Equation, fokker_planck
from fpgyro.solvers.fokker_planck.mesh import FokkerPlanckCourse, FokkerPlanckPlan
from fpgyro.solvers.fokker_planck.residual import Residuals
from fpgyro.solvers.fokker_planck.system import FokkerPlanckSystem
from fpgyro.solvers.numerics.krylov import LinearMap
from fpgyro.solvers.numerics.readings import carried_readings, pin_start
from fpgyro.solvers.numerics.refinement import Blocked
from fpgyro.solvers.numerics.single_run import SingleRun
from fpgyro.solvers.numerics.steady import nearly_inverse, steady
from fpgyro.solvers.problem import Problem
from fpgyro.units import Array

#: With no more harmonics than this, a smaller basis costs more to find than it saves.
FEW_HARMONICS = 35
FEW_IF_STEADY = 100  # for there is one factorisation, and few solves

_THE_WALL = np.ones(1)


@dataclass(frozen=True)
class Scheme(SingleRun):
    """`elements` is the size of the largest mesh. An SVD `threshold` of 0 keeps every harmonic.

    `cycles` is for `Course.march`.
    """

    course: FokkerPlanckCourse
    degree: int
    elements: int
    threshold: float = 0.0
    memory_limit: float = math.inf
    cycles: int = 1000
    retries: int = 3
    #: Samples for the small basis from each earlier try.
    learnt: tuple[Array, ...] = ()

    @property
    def problem(self) -> Problem:
        return self.course.problem

    @property
    def transient(self) -> float:
        """That of a steady flow."""
        return self.course.first.transient

    @property
    def harmonics(self) -> tuple[int, int]:
        """The numbers of even and of odd ones."""
        return self.course.rotor.mode_counts(self.degree)

    @property
    def uses_small_basis(self) -> bool:
        """Whether the intervals use bases of their own in place of the harmonics."""
        few = FEW_IF_STEADY if self.problem.times is None else FEW_HARMONICS
        return self.threshold > 0 and sum(self.harmonics) > few

    def mesh_sizes(self) -> list[list[int]]:
        return self.course.mesh_sizes(self.elements, least=2)

    @property
    def settings(self) -> dict[str, int]:
        return {"degree": self.degree, "elements": self.elements}

    @cached_property
    def cost(self) -> Cost:
        threshold = self.threshold * self.uses_small_basis
        return Cost(self.course, self.harmonics, threshold, list(chain(*self.mesh_sizes())))

    @property
    def seconds(self) -> float:
        return self.cost.seconds

    @property
    def at_once(self) -> int:
        return int(self.memory_limit / self.cost.peak_bytes)

    @property
    def name(self) -> str:
        return f"degree = {self.degree} with elements = {self.elements}"

    def above_limit(self, needed: float) -> str:
        limit = self.memory_limit / 1e9
        return f"{self.name} needs {needed / 1e9:.2g} GB, above memory_limit = {limit:g} GB"

    def _in_phase(
        self,
        plan: FokkerPlanckPlan,
        sizes: list[int],
        full: Equation,
        samples: Samples | None,
        points: Array,
    ) -> Iterator[FokkerPlanckSystem]:
        for interval, size in zip(plan.intervals, sizes, strict=True):
            equation = full
            if samples:
                equation = full.within(samples.basis(interval, self.threshold, self.learnt))
            # The size of a basis can be foreseen only roughly.
            if (needed := self.cost.bytes_for(size, equation.modes)) > self.memory_limit:
                raise Blocked(self.above_limit(needed))
            yield self.course.system(plan.problem, equation, interval.grading.faces(size), points)

    def _systems(self, points: Array) -> Iterator[Iterator[FokkerPlanckSystem]]:
        """Those of each phase, which are built as they are needed."""
        samples = None
        for plan, sizes in zip(self.course.plans, self.mesh_sizes(), strict=True):
            full = fokker_planck(plan.problem, self.degree)
            samples = Samples(full, plan, samples) if self.uses_small_basis else None
            yield self._in_phase(plan, sizes, full, samples, points)

    def steady_system(self, points: Array = _THE_WALL) -> FokkerPlanckSystem:
        """For a problem without times, which has one mesh."""
        return next(next(self._systems(points)))

    def in_sound_basis(
        self, attempt: Callable[["Scheme", Residuals], tuple[Array, float]], tolerance: float
    ) -> tuple[Array, float]:
        """Repeat an `attempt` with a larger basis while the states that it shows lack something.

        What is still missing after the last of the `retries` counts as error.
        """
        residuals = Residuals(self.problem, self.threshold, tolerance)
        readings, error = attempt(self, residuals)
        if not (residuals.missing and math.isfinite(error) and len(self.learnt) < self.retries):
            return readings, error + residuals.error
        harmonics = self.course.rotor.harmonics(self.degree)
        more = with_neighbours(residuals.missing, self.problem, harmonics)
        return replace(self, learnt=(*self.learnt, more)).in_sound_basis(attempt, tolerance)

    def readings(
        self, points: Array, tolerance: float, tick: Callable[[float], None] = lambda done: None
    ) -> tuple[Array, float]:
        if self.problem.is_carried:
            return carried_readings(self.problem, points, oriented=True), 0.0
        readings, error = self.run(points, tolerance, tick, lambda system: system.read)
        pin_start(readings, self.problem, points)
        return readings, error

    def run(
        self,
        points: Array,
        tolerance: float,
        tick: Callable[[float], None],
        recorder: Callable[[FokkerPlanckSystem], LinearMap],
    ) -> tuple[Array, float]:
        """Like `readings`, with any record of the state in place of a reading."""

        def in_time(scheme: Scheme, watch: Residuals) -> tuple[Array, float]:
            systems = scheme._systems(points)
            return self.course.march(systems, recorder, tolerance, tick, self.cycles, watch)

        def at_rest(scheme: Scheme, watch: Residuals) -> tuple[Array, float]:
            system = scheme.steady_system(points)
            state, error = steady(system, nearly_inverse(system, self.transient), tolerance)
            watch(system, state[None])
            return recorder(system)(state[None]), error

        return self.in_sound_basis(at_rest if self.problem.times is None else in_time, tolerance)
