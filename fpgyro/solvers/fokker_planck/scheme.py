"""One run of the full equation at one resolution."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat

import numpy as np

from fpgyro.solvers.fokker_planck.basis import Samples
from fpgyro.solvers.fokker_planck.cost import Cost
from fpgyro.solvers.fokker_planck.equation import Equation, fokker_planck
from fpgyro.solvers.fokker_planck.mesh import FokkerPlanckPlan
from fpgyro.solvers.fokker_planck.steady import steady
from fpgyro.solvers.fokker_planck.system import FokkerPlanckSystem
from fpgyro.solvers.numerics.krylov import LinearMap
from fpgyro.solvers.numerics.propagation import March
from fpgyro.solvers.numerics.readings import carried_readings, pin_start
from fpgyro.solvers.numerics.refinement import Blocked
from fpgyro.solvers.numerics.single_run import SingleRun
from fpgyro.solvers.problem import Problem
from fpgyro.units import Array

#: With no more harmonics than this, a smaller basis costs more to find than it saves.
FEW_HARMONICS = 35
FEW_IF_STEADY = 100  # for there is one factorisation, and few solves

_THE_WALL = np.ones(1)


@dataclass(frozen=True)
class Scheme(SingleRun):
    """`elements` is the size of the largest mesh. An SVD `threshold` of 0 keeps every harmonic.

    A run fails after `cycles` Arnoldi cycles, beside a few for each interval.
    """

    problem: Problem
    plan: FokkerPlanckPlan
    degree: int
    elements: int
    threshold: float = 0.0
    memory_limit: float = math.inf
    cycles: int = 1000

    @property
    def harmonics(self) -> tuple[int, int]:
        """The numbers of even and of odd ones."""
        return self.problem.rotor.mode_counts(self.degree)

    @property
    def uses_small_basis(self) -> bool:
        """Whether the intervals use bases of their own in place of the harmonics."""
        few = FEW_IF_STEADY if self.problem.times is None else FEW_HARMONICS
        return self.threshold > 0 and sum(self.harmonics) > few

    def mesh_sizes(self) -> list[int]:
        return self.plan.mesh_sizes(self.elements, least=2)

    @property
    def settings(self) -> dict[str, int]:
        return {"degree": self.degree, "elements": self.elements}

    @cached_property
    def cost(self) -> Cost:
        threshold = self.threshold * self.uses_small_basis
        return Cost(self.problem, self.plan, self.harmonics, threshold, self.mesh_sizes())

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

    def _check_memory(self, elements: int, modes: tuple[int, int]) -> None:
        """The size of a basis can be foreseen only roughly."""
        if (needed := self.plan.system.memory(self.harmonics, elements, modes)) > self.memory_limit:
            raise Blocked(self.above_limit(needed))

    def _equations(self) -> Iterator[Equation]:
        """That of each interval."""
        full = fokker_planck(self.problem, self.degree)
        if not self.uses_small_basis:
            return repeat(full)
        samples = Samples(self.problem, full, self.plan)
        return (full.within(samples.basis(each, self.threshold)) for each in self.plan.intervals)

    def _system(self, equation: Equation, faces: Array, points: Array) -> FokkerPlanckSystem:
        self._check_memory(faces.size - 1, equation.modes)
        return self.plan.system(self.problem, equation, faces, points)

    def steady_system(self, points: Array = _THE_WALL) -> FokkerPlanckSystem:
        """For a problem without times, which has one mesh."""
        return self._system(next(self._equations()), self.plan.whole.faces(self.elements), points)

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
        problem, plan = self.problem, self.plan
        if problem.times is None:
            system = self.steady_system(points)
            state, error = steady(system, tolerance, plan.transient)
            return recorder(system)(state[None]), error

        cycles = self.cycles + 2 * len(plan.intervals)
        march = March(problem.scaled_times, tolerance, plan.transient, cycles)
        parts = zip(plan.intervals, self.mesh_sizes(), self._equations(), strict=False)
        systems = (
            self._system(equation, interval.grading.faces(size), points)
            for interval, size, equation in parts
        )
        return march.through(plan.intervals, systems, recorder, tick, problem.averages)
