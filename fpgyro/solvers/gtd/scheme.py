"""One run of the reduced equation at one resolution."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice
from typing import Any, Self

import numpy as np

from fpgyro.model import Schedule, Unsteady, steady_flows
from fpgyro.progress import Tick
from fpgyro.solvers.gtd.assembly import FiniteVolumes, assemble
from fpgyro.solvers.gtd.coefficients import Sampled, accuracy, tensors
from fpgyro.solvers.gtd.dispersion import between_walls, round_a_period
from fpgyro.solvers.gtd.periodic import PeriodicSystem
from fpgyro.solvers.gtd.system import GTDSystem
from fpgyro.solvers.numerics.changing import Changing
from fpgyro.solvers.numerics.krylov import BASIS_SIZE
from fpgyro.solvers.numerics.mesh import PhaseMeshes
from fpgyro.solvers.numerics.outputs import stream_outputs
from fpgyro.solvers.numerics.runs import Outcome, Run
from fpgyro.solvers.numerics.sequence import MeshSequence
from fpgyro.solvers.request import Request
from fpgyro.theory.reduced import coefficients
from fpgyro.theory.scaled import ScaledModel
from fpgyro.units import Array


@dataclass(frozen=True)
class Scheme(Run):
    """A run for the density. `cells` is the size of the largest mesh."""

    request: Request
    meshes: MeshSequence[PhaseMeshes]
    cells: int
    level: int
    snapshots: Sampled | None
    #: The operator on each mesh, and its `stream`, once they are assembled.
    operators: Sequence[tuple[FiniteVolumes, Array]] = ()

    oriented = False

    @property
    def settings(self) -> dict[str, int]:
        return {"cells": self.cells}

    @property
    def sizes(self) -> list[int]:
        """The Krylov basis on each mesh and its outputs, and the arrays of any snapshots."""
        rows = BASIS_SIZE + (20 * len(self.snapshots.models) if self.snapshots else 0)
        return [8 * rows * (each + self.request.edges.size) for each in chain(*self._counts)]

    @property
    def work(self) -> float:
        return sum(self.sizes) + 2 * BASIS_SIZE * self.cells * self.meshes.steps(self.level)

    @property
    def _counts(self) -> list[list[int]]:
        return self.meshes.mesh_sizes(self.cells, least=4)

    @property
    def _kind(self) -> type[GTDSystem]:
        return PeriodicSystem if self.request.domain.periodic else GTDSystem

    def _rows(self, model: ScaledModel, faces: Array) -> Array:
        """The faces to assemble for a mesh, and the `tensors` there."""
        x, meshes = self._kind.to_assemble(faces), self.meshes.first
        return np.array([x, *tensors(meshes, model, np.minimum(x, 1), meshes.phase.displacement)])

    def _every_mesh(self) -> Iterator[Array]:
        """The rows of each mesh in turn. Water that changes has one mesh, at many moments."""
        for meshes, counts in zip(self.meshes.phases, self._counts, strict=True):
            for interval, count in zip(meshes.intervals, counts, strict=True):
                for model in self.snapshots.models if self.snapshots else [meshes.model]:
                    yield self._rows(model, interval.density.faces(count))

    @classmethod
    def together(cls, runs: Sequence[Self]) -> Sequence[Self]:
        """The runs with their operators. One call of FiPy, of any size, costs as much as a run."""
        if cls is not Scheme:
            return runs
        every = [list(run._every_mesh()) for run in runs]
        faces, velocity, spreading = np.hstack([rows[:3] for rows in chain(*every)])
        operators = assemble(faces, velocity, spreading, runs[0].request.domain.dimension).by_mesh()
        return [
            replace(run, operators=[(next(operators), rows[3:]) for rows in own])
            for run, own in zip(runs, every, strict=True)
        ]

    def _systems(self, points: Array) -> Iterator[Iterable[Any]]:
        """The systems of each phase, which are built as they are needed."""
        operators = iter(self.operators or self.together([self])[0].operators)
        for phase, counts in zip(self.request.phases, self._counts, strict=True):
            own = list(islice(operators, None if self.snapshots else len(counts)))
            systems = (self._kind(cells, points, phase, stream) for cells, stream in own)
            yield [Changing(systems, *self.snapshots[1:])] if self.snapshots else systems

    def _solved(self, points: Array, tolerance: float, tick: Tick) -> Outcome:
        systems = self._systems(points)
        if not self.meshes.first.phase.is_endless:
            return self.meshes.outcome(
                systems, lambda x: x.read, points, tolerance, self.level, tick
            )
        ((system,),) = map(list, systems)
        state, error = system.steady(tolerance, self.meshes.first.transient)
        return system.read(state[None]), error

    def _system_on(self, meshes: PhaseMeshes, faces: Array) -> GTDSystem:
        """A system that is read at its own faces."""
        ends, velocity, spreading = rows = self._rows(meshes.model, faces)
        operator = assemble(ends, velocity, spreading, self.request.domain.dimension)
        return self._kind(operator, faces, meshes.phase, rows[3:])

    def further_variables(self, points: Array, tolerance: float, tick: Tick) -> dict[str, Array]:
        """V and D at the middle of each bin, with a row for each phase of a schedule."""
        cell, flow, edges = self.request.swimmer, self.request.flow, self.request.edges
        if isinstance(flow, Unsteady):
            return {}
        arguments = (
            (edges[1:] + edges[:-1]) / 2,
            self.meshes.first.closure,
            accuracy(self.meshes.first),
        )
        both = np.stack(
            [coefficients(cell, each, *arguments) for each in steady_flows(flow)], axis=1
        )
        return dict(
            zip(
                ("drift", "diffusivity"),
                both if isinstance(flow, Schedule) else both[:, 0],
                strict=True,
            )
        )


class DispersionScheme(Scheme):
    def _solved(self, points: Array, tolerance: float, tick: Tick) -> Outcome:
        meshes = self.meshes.first
        faces, model = meshes.whole.faces(self.cells), meshes.model

        at = partial(tensors, meshes, model, along=True)
        if not model.domain.periodic:
            return stream_outputs(model, *between_walls(at, faces, model.domain.dimension)), 0.0
        enclosed, error = self._system_on(meshes, faces).steady(accuracy(meshes), meshes.transient)
        return stream_outputs(model, *round_a_period(at, faces, np.diff(enclosed))), error


class RelaxationScheme(Scheme):
    def _solved(self, points: Array, tolerance: float, tick: Tick) -> Outcome:
        """The mesh also reaches further at each level, so the estimate covers where it ends."""
        first = self.meshes.first
        meshes = PhaseMeshes(first.phase, first.closure, first.tolerance, 2 * math.sqrt(self.cells))
        system = self._system_on(meshes, meshes.even(self.cells))
        return system.slowest_mode(first.tolerance, meshes.transient)
