"""One run of the full equation at one resolution."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fpgyro.solvers.fokker_planck.basis import Samples
from fpgyro.solvers.fokker_planck.equation import fokker_planck
from fpgyro.solvers.fokker_planck.steady import steady
from fpgyro.solvers.fokker_planck.system import KineticSystem, memory
from fpgyro.solvers.numerics.krylov import LinearMap
from fpgyro.solvers.numerics.mesh import MeshPlan
from fpgyro.solvers.numerics.propagation import March
from fpgyro.solvers.numerics.refinement import Blocked
from fpgyro.solvers.problem import Problem
from fpgyro.units import Array

#: With no more harmonics than this, a smaller basis costs more to find than it saves.
FEW_HARMONICS = 35


@dataclass(frozen=True)
class Scheme:
    """`elements` is the size of the largest mesh. A `cut` of 0 keeps every harmonic.

    A run fails after `cycles` Arnoldi cycles, beside a few for each stage.
    """

    problem: Problem
    plan: MeshPlan
    degree: int
    elements: int
    cut: float = 0.0
    memory_limit: float = math.inf
    cycles: int = 1000

    @property
    def harmonics(self) -> tuple[int, int]:
        """The numbers of even and of odd ones."""
        return self.problem.rotor.mode_counts(self.degree)

    @property
    def reduced(self) -> bool:
        """Whether the stages use bases of their own in place of the harmonics."""
        return self.cut > 0 and sum(self.harmonics) > FEW_HARMONICS

    def mesh_sizes(self) -> list[int]:
        """The number of elements in each stage. All have about as many to a feature."""
        features = np.array([stage.grading.features for stage in self.plan.stages])
        return [max(math.ceil(self.elements * share), 2) for share in features / features.max()]

    @property
    def name(self) -> str:
        return f"degree = {self.degree} with elements = {self.elements}"

    def above_limit(self, needed: float) -> str:
        limit = self.memory_limit / 1e9
        return f"{self.name} needs {needed / 1e9:.2g} GB, above memory_limit = {limit:g} GB"

    def _check_memory(self, elements: int, modes: tuple[int, int]) -> None:
        """The size of a basis can be foreseen only roughly."""
        if (needed := memory(self.harmonics, elements, modes)) > self.memory_limit:
            raise Blocked(self.above_limit(needed))

    def run(
        self,
        points: Array,
        tolerance: float,
        tick: Callable[[float], None] = lambda done: None,
        recorder: Callable[[KineticSystem], LinearMap] = lambda system: system.read,
    ) -> tuple[Array, float]:
        """A record of the state at each time, and the error of the time stepping."""
        problem, plan = self.problem, self.plan
        full = fokker_planck(problem, self.degree)
        if problem.times is None:
            system = KineticSystem(problem, full, plan.whole.faces(self.elements), points)
            state, error = steady(system, tolerance, plan.settling)
            return recorder(system)(state[None]), error

        samples = Samples(problem, full, plan.core) if self.reduced else None
        cycles = self.cycles + 2 * len(plan.stages)
        march = March(problem.scaled_times, tolerance, plan.settling, cycles)
        previous = None
        for i, (stage, size) in enumerate(zip(plan.stages, self.mesh_sizes(), strict=True)):
            equation = full.within(samples.basis(stage, self.cut)) if samples else full
            self._check_memory(size, equation.modes)
            system = KineticSystem(problem, equation, stage.grading.faces(size), points)
            state = system.adopt(previous, state) if previous else system.start()
            state = march.advance(
                system,
                state,
                stage.end,
                recorder(system),
                lambda done, i=i: tick((i + done) / len(plan.stages)),  # type: ignore[misc]
            )
            if march.finished:
                break
            previous = system
        return march.result()
