"""The sequence of meshes of a whole run, phase by phase, and the march through them all."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial, reduce
from typing import Any, Generic, TypeVar

import numpy as np

from fpgyro.progress import Tick
from fpgyro.solvers.numerics import cycle, unsteady
from fpgyro.solvers.numerics.krylov import LinearMap
from fpgyro.solvers.numerics.mesh import MeshDensity, PhaseMeshes
from fpgyro.solvers.numerics.moments import Moments
from fpgyro.solvers.numerics.outputs import distance
from fpgyro.solvers.numerics.propagation import March, Watch, stacked
from fpgyro.solvers.numerics.runge_kutta import MOST_CHANGE
from fpgyro.solvers.numerics.runs import Outcome
from fpgyro.solvers.numerics.unsteady import Stepping
from fpgyro.solvers.request import Dispersion, PeriodicState, Request
from fpgyro.units import Array

Meshes = TypeVar("Meshes", bound=PhaseMeshes)


class MeshSequence(Generic[Meshes]):
    """`meshes` takes a phase, and the meshes of the one `before` it."""

    def __init__(self, request: Request, meshes: Callable[..., Meshes]) -> None:
        self.phases = list[Meshes]()
        for phase in request.phases:
            if phase.changes:
                parts = [meshes(replace(phase, model=x, changes=None)) for x in phase.models]
                self.phases.append(parts[0].joined(phase, parts))
            else:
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

    def steps(self, level: int) -> float:
        """About the fewest Runge–Kutta steps that a run takes. A steady flow has none."""
        if not (changes := (phase := self.first.phase).changes):
            return 0.0
        change = float(changes.water.change(np.array(phase.duration)))
        return change / MOST_CHANGE * unsteady.SHORTER**level

    def outcome(
        self,
        systems: Iterable[Iterable[Any]],
        recorder: Callable[[Any], LinearMap],
        points: Array,
        tolerance: float,
        level: int,
        tick: Tick,
        watch: Watch = lambda system, states: None,
    ) -> Outcome:
        """The records at the output times and their error, from the systems of each phase.

        In water that changes smoothly, there is one `Changing`, and any question can be asked.
        """
        request, phase, transient = self.request, self.first.phase, self.first.transient
        if phase.displacement:
            watch = partial(_watch_moments, watch)
        if not phase.changes:
            return self._march(systems, recorder, points, tolerance, tick, watch)
        ((changing,),), noise = systems, request.swimmer.rotational_diffusivity
        period = noise * phase.duration
        if isinstance(request, Dispersion):
            return cycle.dispersion(changing, period, tolerance, transient, watch)
        if isinstance(request, PeriodicState):
            times = noise * request.times
            return cycle.periodic_state(
                changing, period, times, recorder, tolerance, transient, watch
            )
        moments = Moments(changing.first, period, points.size) if phase.displacement else None
        return unsteady.stepped(
            Stepping(changing, moments), phase, recorder, tolerance, level, tick, watch
        )

    def _march(
        self,
        systems: Iterable[Iterable[Any]],
        recorder: Callable[[Any], LinearMap],
        points: Array,
        tolerance: float,
        tick: Tick,
        watch: Watch,
    ) -> Outcome:
        rows, error, cells, count = [], 0.0, None, len(self.phases)
        for i, (meshes, own) in enumerate(zip(self.phases, systems, strict=True)):
            phase, part = meshes.phase, lambda done, i=i: tick((i + done) / count)
            if phase.displacement:
                pairs = zip(own, meshes.intervals, strict=True)
                own = (Moments(each, x.end - x.start, points.size) for each, x in pairs)
            gap = Moments.gap if phase.displacement else distance
            march = March(
                phase.stops, (tolerance - error) / (count - i), meshes.transient, watch, gap
            )
            cells = march.through(meshes.intervals, own, recorder, part, phase.averages, cells)
            rows.append((records := stacked(march.rows))[: phase.times.size])
            if not math.isfinite(error := error + march.error):
                return np.full(
                    (sum(x.phase.times.size for x in self.phases), records.shape[1]), np.nan
                ), error
        return stacked(rows), error


def _watch_moments(watch: Watch, moments: Moments, states: Array) -> None:
    watch(moments.system, moments.watched(states))
