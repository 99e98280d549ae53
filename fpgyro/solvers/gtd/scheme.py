"""One run of the reduced equation at one resolution."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Self

import numpy as np

from fpgyro.model import Schedule, steady_flows
from fpgyro.progress import Tick
from fpgyro.solvers.gtd.assembly import FiniteVolumes, assemble
from fpgyro.solvers.gtd.dispersion import between_walls, round_a_period
from fpgyro.solvers.gtd.periodic import PeriodicSystem
from fpgyro.solvers.gtd.system import GTDSystem
from fpgyro.solvers.numerics.krylov import BASIS_SIZE
from fpgyro.solvers.numerics.mesh import PhaseMeshes
from fpgyro.solvers.numerics.outputs import stream_outputs
from fpgyro.solvers.numerics.runs import Outcome, Run
from fpgyro.solvers.numerics.sequence import MeshSequence
from fpgyro.solvers.request import Request, SteadyState, Transient
from fpgyro.theory.reduced import coefficients
from fpgyro.units import Array


@dataclass(frozen=True)
class Scheme(Run):
    """A run for the density. `cells` is the size of the largest mesh."""

    request: Request
    meshes: MeshSequence[PhaseMeshes]
    cells: int
    #: The operator on each mesh of each phase, once they are assembled.
    operators: Sequence[list[FiniteVolumes]] = ()

    oriented = False

    @property
    def settings(self) -> dict[str, int]:
        return {"cells": self.cells}

    @property
    def sizes(self) -> list[int]:
        """The Krylov basis on each mesh, and its outputs."""
        return [8 * BASIS_SIZE * (each + self.request.edges.size) for each in chain(*self._counts)]

    @property
    def _counts(self) -> list[list[int]]:
        return self.meshes.mesh_sizes(self.cells, least=4)

    @property
    def _kind(self) -> type[GTDSystem]:
        return PeriodicSystem if self.request.domain.periodic else GTDSystem

    @property
    def _accuracy(self) -> float:
        """The accuracy of V and D, where they have no closed form."""
        return min(self.meshes.first.tolerance / 1000, 1e-5)

    def _rows(self, meshes: PhaseMeshes, faces: Array) -> Array:
        """The faces to assemble for a mesh, and V and D there."""
        x = self._kind.to_assemble(faces)
        return np.array([x, *meshes.closure.across(meshes.model, np.minimum(x, 1), self._accuracy)])

    def _every_mesh(self) -> Iterator[Array]:
        for meshes, counts in zip(self.meshes.phases, self._counts, strict=True):
            for interval, count in zip(meshes.intervals, counts, strict=True):
                yield self._rows(meshes, interval.density.faces(count))

    @classmethod
    def together(cls, runs: Sequence[Self]) -> Sequence[Self]:
        """The runs with their operators. One call of FiPy, of any size, costs as much as a run."""
        if not isinstance(request := runs[0].request, Transient | SteadyState):
            return runs
        faces, velocity, spreading = np.hstack([x for run in runs for x in run._every_mesh()])
        operators = assemble(faces, velocity, spreading, request.domain.dimension).by_mesh()
        return [
            replace(run, operators=[list(islice(operators, len(each))) for each in run._counts])
            for run in runs
        ]

    def _solved(self, points: Array, tolerance: float, tick: Tick) -> Outcome:
        operators = self.operators or self.together([self])[0].operators
        pairs = zip(self.request.phases, operators, strict=True)
        systems = ((self._kind(each, points, phase) for each in own) for phase, own in pairs)
        if isinstance(self.request, Transient):
            return self.meshes.march(systems, lambda each: each.read, tolerance, tick)
        state, error = (system := next(next(systems))).steady(
            tolerance, self.meshes.first.transient
        )
        return system.read(state[None]), error

    def _system_on(self, meshes: PhaseMeshes, faces: Array) -> GTDSystem:
        """A system that is read at its own faces."""
        ends, velocity, spreading = self._rows(meshes, faces)
        operator = assemble(ends, velocity, spreading, self.request.domain.dimension)
        return self._kind(operator, faces, meshes.phase)

    def further_variables(self, points: Array, tolerance: float, tick: Tick) -> dict[str, Array]:
        """V and D at the middle of each bin, with a row for each phase of a schedule."""
        cell, flow, edges = self.request.swimmer, self.request.flow, self.request.edges
        arguments = (edges[1:] + edges[:-1]) / 2, self.meshes.first.closure, self._accuracy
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

        def tensors(x: Array) -> Array:
            velocity, spreading = meshes.closure.coefficients(model, x, self._accuracy, 2)
            return np.array([velocity[0], spreading[0, 0], velocity[1], *spreading[1]])

        if not model.domain.periodic:
            return stream_outputs(
                model, *between_walls(tensors, faces, model.domain.dimension)
            ), 0.0
        enclosed, error = self._system_on(meshes, faces).steady(self._accuracy, meshes.transient)
        return stream_outputs(model, *round_a_period(tensors, faces, np.diff(enclosed))), error


class RelaxationScheme(Scheme):
    def _solved(self, points: Array, tolerance: float, tick: Tick) -> Outcome:
        """The mesh also reaches further at each level, so the estimate covers where it ends."""
        first = self.meshes.first
        meshes = PhaseMeshes(first.phase, first.closure, first.tolerance, 2 * math.sqrt(self.cells))
        system = self._system_on(meshes, meshes.even(self.cells))
        return system.slowest_mode(first.tolerance, meshes.transient)
