"""One run of the reduced equation at one resolution."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Self

import numpy as np

from fpgyro.solvers.gtd.assembly import FiniteVolumes, assemble
from fpgyro.solvers.gtd.system import GTDSystem
from fpgyro.solvers.numerics.mesh import MeshPlan
from fpgyro.solvers.numerics.propagation import March
from fpgyro.solvers.numerics.readings import carried_readings, pin_start
from fpgyro.solvers.numerics.single_run import SingleRun
from fpgyro.solvers.problem import Problem
from fpgyro.units import Array


def coefficient_accuracy(tolerance: float) -> float:
    """That of V and D in shear."""
    return min(tolerance / 1000, 1e-5)


@dataclass(frozen=True)
class Scheme(SingleRun):
    """`cells` is the size of the largest mesh."""

    problem: Problem
    plan: MeshPlan
    closure: str
    cells: int
    #: That of each interval, once it is assembled.
    operators: Sequence[FiniteVolumes] = ()

    @property
    def settings(self) -> dict[str, int]:
        return {"cells": self.cells}

    @property
    def seconds(self) -> float:
        return sum(6e-3 + 3.5e-6 * size for size in self.plan.mesh_sizes(self.cells, least=4))

    def _coefficients(self) -> Array:
        """The faces of every interval's mesh, end to end, and V and D there, as three rows."""
        meshes = zip(self.plan.intervals, self.plan.mesh_sizes(self.cells, least=4), strict=True)
        faces = np.concatenate([interval.grading.faces(size) for interval, size in meshes])
        accuracy = coefficient_accuracy(self.plan.tolerance)
        return np.vstack([faces, self.problem.transport(faces, self.closure, accuracy)])

    @classmethod
    def together(cls, runs: Sequence[Self]) -> Sequence[Self]:
        """With their operators. A call of FiPy costs as much as a run, whatever its size."""
        faces, velocity, spreading = np.hstack([run._coefficients() for run in runs])
        operators = assemble(faces, velocity, spreading, runs[0].problem.dimension).by_mesh()
        return [
            replace(run, operators=list(islice(operators, len(run.plan.intervals)))) for run in runs
        ]

    def readings(
        self, points: Array, tolerance: float, tick: Callable[[float], None] = lambda done: None
    ) -> tuple[Array, float]:
        problem, plan = self.problem, self.plan
        if problem.is_carried:
            return carried_readings(problem, points, oriented=False), 0.0
        operators = self.operators or self.together([self])[0].operators
        systems = (GTDSystem(each, points, problem) for each in operators)
        if problem.times is None:
            (system,) = systems
            return system.read(system.steady()[None]), 0.0
        march = March(problem.scaled_times, tolerance, plan.transient)
        readings, error = march.through(
            plan.intervals, systems, lambda each: each.read, tick, problem.averages
        )
        pin_start(readings, problem, points)
        return readings, error
