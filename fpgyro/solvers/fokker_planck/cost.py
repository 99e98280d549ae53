"""The memory and the time that a run will need, foreseen before anything is built."""

import math
from dataclasses import dataclass
from functools import cached_property

from fpgyro.solvers.fokker_planck.basis import opening_factor
from fpgyro.solvers.fokker_planck.mesh import FokkerPlanckCourse


@dataclass(frozen=True)
class Cost:
    """That of a `Scheme`. The `threshold` is 0 unless it uses a small basis."""

    course: FokkerPlanckCourse
    harmonics: tuple[int, int]
    threshold: float
    mesh_sizes: list[int]

    @cached_property
    def _modes(self) -> tuple[int, int]:
        """The numbers of even and odd functions in the largest basis, as measured in many runs."""
        even, odd = self.harmonics
        if not self.threshold:
            return even, odd
        problem = max(self.course.problem.phases, key=lambda phase: phase.sharpness())
        bias = 1 + problem.sharpness()
        digits = -math.log10(self.threshold / opening_factor(problem))
        half = math.ceil(4 + digits * (1 + digits / 6) * (0.8 + 1.15 * bias**0.45))
        half *= 1 + problem.rotor.chiral
        return min(even, half), min(odd, half)

    @property
    def peak_bytes(self) -> int:
        return self.bytes_for(max(self.mesh_sizes), self._modes)

    def bytes_for(self, elements: int, modes: tuple[int, int]) -> int:
        """Those of one system, with this many even and odd `modes`."""
        periodic = self.course.problem.flow.space.periodic
        return self.course.system.memory(self.harmonics, elements, modes, periodic)

    @property
    def seconds(self) -> float:
        even, odd = self._modes
        nodes, modes = self.course.system.unknowns((even, odd))
        width = (nodes - 1) * modes / 5  # of the dense blocks, in units of 5
        intervals, elements = len(self.mesh_sizes), sum(self.mesh_sizes)
        if self.course.problem.times is None:
            factorisations, solves = 1.0, 10.0
        else:  # for each interval; the first has the start to get over
            factorisations, solves = 1 + 1 / intervals, 20 + (20 + 2 * elements) / intervals
            solves *= max(math.log10(self.course.tolerance) / -4, 1) ** 1.5
        factorising = factorisations * elements * (2e-5 + 4e-8 * width**2 * (width + 15))
        solving = solves * (1e-4 * intervals + elements * (2e-8 * width**2 + 1e-7 * (even + odd)))
        bases = (1 + intervals / 2) if self.threshold else 0
        building = 3e-3 * intervals + 1e-7 * sum(self.harmonics) ** 2 * (1 + bases)
        return factorising + solving + building
