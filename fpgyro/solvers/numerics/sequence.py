"""The sequence of meshes of a whole run, phase by phase, and the march through them all."""

import math
from collections.abc import Callable, Iterable
from functools import reduce
from typing import Generic, TypeVar

import numpy as np

from fpgyro.progress import Tick
from fpgyro.solvers.numerics.krylov import LinearMap
from fpgyro.solvers.numerics.mesh import MeshDensity, PhaseMeshes
from fpgyro.solvers.numerics.propagation import AnySystem, March, Watch, stacked
from fpgyro.solvers.numerics.runs import Outcome
from fpgyro.solvers.request import Request
from fpgyro.units import Array

Meshes = TypeVar("Meshes", bound=PhaseMeshes)


class MeshSequence(Generic[Meshes]):
    """`meshes` takes a phase, and the meshes of the one `before` it."""

    def __init__(self, request: Request, meshes: Callable[..., Meshes]) -> None:
        self.phases = list[Meshes]()
        for phase in request.phases:
            self.phases.append(meshes(phase, before=self.phases[-1] if self.phases else None))
        self.first, self.request = self.phases[0], request
        #: The number of features in each mesh of each phase.
        self._features = [[x.density.features for x in each.intervals] for each in self.phases]
        self.most_features = max(map(max, self._features))

    @property
    def probes(self) -> Array:
        """So many values of x, wherever a mesh is fine, that two runs cannot agree by chance."""
        wholes = [each.whole for each in self.phases]
        x = reduce(np.union1d, [whole.x for whole in wholes])
        mean = MeshDensity(
            x, np.mean([np.interp(x, each.x, each.count) for each in wholes], axis=0)
        )
        return mean.faces(int(np.clip(3 * mean.features, 61, 1500)))

    def mesh_sizes(self, largest: int, least: int) -> list[list[int]]:
        """The size of each mesh of each phase. All have about as many cells to a feature."""
        return [
            [max(math.ceil(largest * (each / self.most_features)), least) for each in features]
            for features in self._features
        ]

    def march(
        self,
        systems: Iterable[Iterable[AnySystem]],
        recorder: Callable[[AnySystem], LinearMap],
        tolerance: float,
        tick: Tick,
        watch: Watch = lambda system, states: None,
    ) -> Outcome:
        """The records at the output times and their error, from the systems of each phase."""
        rows, error, cells, count = [], 0.0, None, len(self.phases)
        for i, (meshes, own) in enumerate(zip(self.phases, systems, strict=True)):
            phase, part = meshes.phase, lambda done, i=i: tick((i + done) / count)
            march = March(phase.stops, (tolerance - error) / (count - i), meshes.transient, watch)
            cells = march.through(meshes.intervals, own, recorder, part, phase.averages, cells)
            rows.append((records := stacked(march.rows))[: phase.times.size])
            if not math.isfinite(error := error + march.error):
                return np.full(
                    (sum(x.phase.times.size for x in self.phases), records.shape[1]), np.nan
                ), error
        return stacked(rows), error
