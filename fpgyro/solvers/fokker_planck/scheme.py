"""One run of the full equation at one resolution."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain
from typing import Any

from fpgyro.progress import Tick
from fpgyro.solvers.fokker_planck.basis import Samples, with_neighbours
from fpgyro.solvers.fokker_planck.dispersion import along_stream
from fpgyro.solvers.fokker_planck.distribution import angle_grid, binned_modes, on_grid
from fpgyro.solvers.fokker_planck.equation import Equation, fokker_planck
from fpgyro.solvers.fokker_planck.mesh import KineticMeshes
from fpgyro.solvers.fokker_planck.residual import Residuals
from fpgyro.solvers.fokker_planck.system import FokkerPlanckSystem
from fpgyro.solvers.numerics.changing import Changing
from fpgyro.solvers.numerics.krylov import LinearMap
from fpgyro.solvers.numerics.modes import slowest_mode
from fpgyro.solvers.numerics.runs import Outcome, Run, check_memory
from fpgyro.solvers.numerics.sequence import MeshSequence
from fpgyro.solvers.numerics.steady import nearly_inverse, steady
from fpgyro.solvers.request import Dispersion, Phase, Relaxation, Request, Transient
from fpgyro.theory.harmonics import harmonics_up_to, mode_counts
from fpgyro.theory.scaled import ScaledModel
from fpgyro.units import Array

#: With no more harmonics than this, a smaller basis costs more to find than it saves. A steady
#: state has one factorisation and few solves, so it takes three times as many.
FEW_HARMONICS = 35

_TRIES = 4  # at a small basis that lacks nothing

Recorder = Callable[[FokkerPlanckSystem], LinearMap]


def _wave_frequency(model: ScaledModel, rate: float) -> float:
    """The highest of any wave that could outlast a mode of this `rate`, in units of d_r.

    Cells may go round a period before they turn. They may also spin in shear, or fly to and fro
    between walls. But those are waves in their directions, which fade at about 2 d_r or faster on
    the sphere, and d_r on the circle. Half of that is taken as certain.
    """
    periodic, speed = model.domain.periodic, model.swim + abs(model.sinking_toward(0))
    crossing = math.pi * speed * (2 if periodic else 1)
    crossing *= crossing > 0.5
    if rate < (model.domain.directions - 1) / 2:
        return crossing * periodic
    jeffery = math.sqrt(1 - model.swimmer.elongation**2) / 2
    return crossing + jeffery * float(abs(model.shear(model.survey)).max())


@dataclass(frozen=True)
class Scheme(Run):
    """`elements` is the size of the largest mesh. An SVD `threshold` of 0 keeps every harmonic."""

    request: Request
    meshes: MeshSequence[KineticMeshes]
    #: The path through the solver, which is the same in every phase.
    system: type[FokkerPlanckSystem]
    memory_limit: float
    distribution: bool
    degree: int
    elements: int
    threshold: float
    level: int

    oriented = True

    @property
    def settings(self) -> dict[str, int]:
        return {"degree": self.degree, "elements": self.elements}

    @cached_property
    def _harmonics(self) -> tuple[int, int, bool]:
        """The arguments of the harmonics, which are the same in every phase."""
        chiral = any(phase.model.turning.chiral for phase in self.request.phases)
        return self.degree, self.request.domain.directions, chiral

    @property
    def _has_small_basis(self) -> bool:
        few = FEW_HARMONICS * (1 if isinstance(self.request, Transient) else 3)
        return self.threshold > 0 and sum(mode_counts(*self._harmonics)) > few

    def _bytes(self, elements: int, modes: tuple[int, int]) -> int:
        counts, periodic = mode_counts(*self._harmonics), self.request.domain.periodic
        return self.system.memory(counts, elements, modes, periodic)

    @cached_property
    def sizes(self) -> list[int]:
        """A small basis keeps two to three functions for each degree, and more if it is chiral.

        The lower figure is taken here. Each mesh is checked again once its basis is known.
        """
        most = self.degree * (3 if self._harmonics[2] else 1) if self._has_small_basis else math.inf
        even, odd = (int(min(count, most)) for count in mode_counts(*self._harmonics))
        return [
            self._bytes(x, (even, odd)) for x in chain(*self.meshes.mesh_sizes(self.elements, 2))
        ]

    @property
    def work(self) -> float:
        return sum(self.sizes) * (1 + self.meshes.steps(self.level) / 4)

    def _on_mesh(self, phase: Phase, equation: Equation, faces: Array, points: Array) -> Any:
        """The system, or in water that changes the blend of those of its snapshots."""
        # The outputs of this run and of the one that it is set beside, four values to a point.
        held = 2 * 4 * points.nbytes * sum(each.times.size for each in self.request.phases)
        check_memory(
            self.name, held + self._bytes(faces.size - 1, equation.modes), self.memory_limit
        )
        if not (changes := phase.changes):
            return self.system(phase, equation, faces, points)
        systems = (
            self.system(replace(phase, model=x), equation.of_model(x), faces, points)
            for x in changes.snapshots
        )
        return Changing(systems, changes.water.history, changes.water)

    def _systems(self, points: Array, learnt: list[Array]) -> Iterator[Iterator[Any]]:
        """The systems of each phase, which are built as they are needed."""

        def in_phase(
            meshes: KineticMeshes, counts: list[int], full: Equation, samples: list[Samples]
        ) -> Iterator[Any]:
            equation = full
            for interval, count in zip(meshes.intervals, counts, strict=True):
                if samples:
                    more = [*learnt, *(each.throughout for each in samples[:-1])]
                    equation = full.within(samples[-1].basis(interval, self.threshold, more))
                yield self._on_mesh(meshes.phase, equation, interval.density.faces(count), points)

        last, harmonics = None, harmonics_up_to(*self._harmonics)
        for meshes, counts in zip(
            self.meshes.phases, self.meshes.mesh_sizes(self.elements, 2), strict=True
        ):
            full = fokker_planck(meshes.model, harmonics)
            # Water that changes is sampled as if it went from each of its extremes to the next.
            parts = meshes.parts if self._has_small_basis else ()
            yield in_phase(meshes, counts, full, [last := Samples(full, x, last) for x in parts])

    def _at_rest(
        self, system: FokkerPlanckSystem, recorder: Recorder, tolerance: float, watch: Residuals
    ) -> Outcome:
        """The answer to a question that has no times."""
        first = self.meshes.first
        if isinstance(self.request, Relaxation):
            return slowest_mode(
                system, tolerance, first.transient, partial(_wave_frequency, first.model)
            )
        state, error = steady(system, inverse := nearly_inverse(system, first.transient), tolerance)
        outputs, own, states = recorder(system)(state[None]), 0.0, state[None]
        if isinstance(self.request, Dispersion):
            outputs, own, states = along_stream(system, inverse, state, tolerance)
        watch(system, states)
        return outputs, max(error, own)

    def _solved(
        self, points: Array, tolerance: float, tick: Tick, recorder: Recorder = lambda x: x.read
    ) -> Outcome:
        """The run is repeated with a larger basis while its states lack something.

        What is still missing after the last try counts as error.
        """
        learnt: list[Array] = []
        while True:
            watch, systems = (
                Residuals(self.request, self.threshold, tolerance),
                self._systems(points, learnt),
            )
            if self.meshes.first.phase.is_endless:
                outputs, error = self._at_rest(next(next(systems)), recorder, tolerance, watch)
            else:
                asked = points, tolerance, self.level, tick, watch
                outputs, error = self.meshes.outcome(systems, recorder, *asked)
            if not (watch.missing and math.isfinite(error) and len(learnt) + 1 < _TRIES):
                return outputs, error + watch.error
            harmonics = harmonics_up_to(*self._harmonics)
            learnt.append(with_neighbours(watch.missing, self.request.domain.dimension, harmonics))

    def further_variables(self, points: Array, tolerance: float, tick: Tick) -> dict[str, Array]:
        """The distribution and its angles, if the user asked for it."""
        if not self.distribution:
            return {}
        grid = angle_grid(self.request, self.degree)
        modes, _ = self._solved(
            points, tolerance, tick, partial(binned_modes, request=self.request)
        )
        return grid | {"distribution": on_grid(harmonics_up_to(*self._harmonics), modes, grid)}
