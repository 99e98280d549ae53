"""Meshes that are fine where the forecast has features, for a whole run or for parts of it."""

import math
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from itertools import pairwise
from typing import Self

import numpy as np

from fpgyro.errors import ToleranceError
from fpgyro.solvers.forecast import Drift, flow_features
from fpgyro.solvers.numerics import features
from fpgyro.solvers.numerics.features import WIDEST, Core, Fronts
from fpgyro.solvers.request import Phase
from fpgyro.theory.closures import Closure
from fpgyro.theory.quadrature import running_integral
from fpgyro.theory.scaled import ScaledModel
from fpgyro.units import FINEST, Array


@dataclass(frozen=True)
class Widening:
    """How a mesh coarsens away from a feature: by `growth` per unit distance, up to `widest`."""

    growth: float
    widest: float

    def __call__(self, x: Array, width: Array, periodic: bool) -> Array:
        if periodic:
            laps = np.concatenate([x - 1, x, x + 1])
            return self(laps, np.tile(width, 3), periodic=False)[x.size : -x.size]
        width, rise = np.clip(width, FINEST, self.widest), self.growth * x
        outward = np.minimum.accumulate(width - rise) + rise
        inward = np.minimum.accumulate((width + rise)[::-1])[::-1] - rise
        return np.minimum(outward, inward)


_GENTLY = Widening(0.3, WIDEST)

_ONE_MESH = 40  # serves while the front travels this many widths

_SHARP_PASSAGES = 0.45  # in place of `PhaseMeshes.passages`, for a front that stays sharp

# If relaxation takes this many crossing times, rounding decides how traps share the cells.
_LONGEST = 1e9
_TRAPPED = 1e3  # and above this many, their shares magnify the errors of the mesh


@dataclass(frozen=True)
class MeshDensity:
    """The number of feature widths between the axis and each x.

    The mesh ends at x[-1], which is short of the wall if no cells are beyond it.
    """

    x: Array
    count: Array

    @classmethod
    def of(cls, x: Array, width: Array) -> "MeshDensity":
        """The density for features of this width at each sample."""
        return cls(x, running_integral(1 / width, x))

    @property
    def features(self) -> float:
        return float(self.count[-1])

    def faces(self, cells: int) -> Array:
        """Faces of a mesh with the same number of features in every cell."""
        return np.interp(np.linspace(0, self.features, cells + 1), self.count, self.x)

    @classmethod
    def finest(cls, densities: list["MeshDensity"]) -> "MeshDensity":
        """The density that is everywhere the highest of some that reach the wall."""
        x = reduce(np.union1d, [each.x for each in densities])
        steps = np.max([np.diff(np.interp(x, each.x, each.count)) for each in densities], axis=0)
        return cls(x, np.append(0, np.cumsum(steps)))

    def up_to(self, reach: float) -> "MeshDensity":
        inside = np.append(self.x[self.x < reach], reach)
        return MeshDensity(inside, np.interp(inside, self.x, self.count))


@dataclass(frozen=True)
class Interval:
    """The time between two meshes. No front is beyond `occupied`, and few cells.

    `shift` is the longest that suits the Arnoldi process, if a front travels far. The cells are
    taken to change for at least a `transient`.
    """

    start: float
    end: float
    density: MeshDensity
    occupied: float = 1.0
    shift: float = math.inf
    transient: float = 0.0


def _trapping(drift: Drift) -> float:
    if (crossings := drift.relaxation / drift.crossing) > _LONGEST:
        raise ToleranceError(
            "Cells are caught in separate traps, and take so long to pass between them "
            "that the steady state cannot be found. Use solve with the times that matter."
        )
    return max(crossings / _TRAPPED, 1.0)


def _basins(model: ScaledModel, drift: Drift) -> list[slice]:
    """What drains to a wall on which cells are pressed is meshed apart: its peak is far thinner."""
    outward, cuts = drift.velocity > 0, {0, drift.x.size}
    (watersheds,) = np.nonzero(outward[3:-1] > outward[2:-2])
    for wall in model.domain.walls:
        if watersheds.size and model.pressing(wall) and outward[wall] == bool(wall):
            cuts.add(watersheds[wall] + 3)
    return [slice(*ends) for ends in pairwise(sorted(cuts))]


class PhaseMeshes:
    """The meshes of one phase of a run, for an equation in n alone. Another may come `before` it.

    A steady one ends where the density has fallen by exp(−`tail`), by default far below the
    tolerance. That is known only of a `gaussian_core`: any other mesh reaches the wall.
    """

    #: The factor by which separate traps magnify the errors of a steady state.
    trapping = 1.0
    #: The time that the orientations need to reach their equilibrium.
    aligning = 0.0
    #: The widening of a mesh that follows the fronts. Finite volumes need a smooth one.
    widening = _GENTLY
    #: How much wider than it is a front may be taken. GTD's error is of higher order there.
    front_slack = 2.0
    #: The best `Interval.shift`, in units of the time that a front takes to travel its width.
    passages = 1.8
    _parts: tuple[Self, ...] = ()

    def __init__(
        self,
        phase: Phase,
        closure: Closure,
        tolerance: float,
        tail: float | None = None,
        before: "PhaseMeshes | None" = None,
    ) -> None:
        self.phase, self.closure, self.tolerance = phase, closure, tolerance
        self.model = model = phase.model
        self._end = 0 if phase.is_endless else phase.stops[-1]
        self._fronts: Fronts | None = None
        self._x, self._flow = flow_features(model)
        x, width, self._periodic = self._x, self._flow.copy(), model.domain.periodic
        self.gaussian_core = bool(np.isinf(self._flow).all())  # the flow has no features
        self._layers: list[tuple[int, float, float]] = []  # a wall, a width, and until when
        self.reach = self.transient = self.core = 1.0
        if model.spreads:
            drift = Drift.of(model, x, closure)
            self.gaussian_core &= not (drift.velocity > 0).any()
            (order, places), steepness = drift.unrolled, drift.steepness
            cores = [
                self._core(places[part], steepness[order[part]]) for part in _basins(model, drift)
            ]
            np.minimum.at(width, order, features.joined(cores, steady=phase.is_endless))
            if self.gaussian_core:
                (core,), tail = cores, tail or 15 - math.log(tolerance)
                self.reach, self.core = np.interp([tail, 0.5], core.fall, x).tolist()
            for wall in model.domain.walls:
                layer = self._pressed_layer(wall, -steepness[wall] if wall else steepness[wall])
                self._layers.append((wall, layer, drift.emptied(wall, tolerance) + self.aligning))
            self.transient = drift.transient + self.aligning
            if self._end > 0:
                inherited = before.left_behind(x) if before else np.full(x.size, np.inf)
                self._fronts = self._fronts_of(drift, inherited)
                self._blur = 0.5 * np.sqrt(drift.spreading * self._end)
            elif phase.is_endless and not self.gaussian_core:  # which is a single trap
                trapping = _trapping(drift)
                # A boundary layer has a mesh of its own, which rounding keeps from being finer.
                self.trapping = trapping if len(cores) == 1 else 1.0
        for wall in model.domain.walls:
            width[wall] = min(width[wall], self._wall_layer(x[wall]))
        self._lasting = _GENTLY(x, width, self._periodic)
        #: A density of cells that serves all the time.
        self.whole = self._between(0, self._end, _GENTLY)
        if phase.is_endless:
            self.whole = self.whole.up_to(self.reach)

    @classmethod
    def joined(cls, phase: Phase, parts: list[Self]) -> Self:
        """One mesh for water that changes, from the `parts` that would serve its extremes."""
        whole = copy(parts[0])
        whole.phase, whole._parts, whole._fronts = phase, tuple(parts), None
        whole.whole = MeshDensity.finest([each.whole for each in parts])
        whole.transient = max(each.transient for each in parts)
        return whole

    @property
    def parts(self) -> tuple[Self, ...]:
        """The meshes that it was `joined` from, or itself."""
        return self._parts or (self,)

    @property
    def travel(self) -> float:
        """The widths that a front travels in one interval.

        Shorter ones have smaller meshes, but each takes a share of the tolerance. At a loose one
        the meshes are small anyway, and the share matters, for the front is left as a kink.
        """
        return float(np.clip(25 * self.tolerance / 1e-4, 25, 100))

    def _core(self, x: Array, steepness: Array) -> Core:
        return features.core(x, steepness)

    def _fronts_of(self, drift: Drift, inherited: Array) -> Fronts:
        return features.fronts(self.phase, drift, inherited, self.tolerance, np.inf, 0 * self._x)

    def _wall_layer(self, x: float) -> float:
        """The width of the layer on the wall at x where the directions are out of balance."""
        return np.inf

    def _pressed_layer(self, wall: int, gathering: float) -> float:
        """The width of the layer of cells that press on a wall. `gathering` is V/D toward it."""
        return np.inf

    def even(self, cells: int) -> Array:
        """Faces out to `reach` that are even, but for the flow's own features."""
        width = _GENTLY(self._x, self._flow, self._periodic)
        return MeshDensity.of(self._x, width).up_to(self.reach).faces(cells)

    def _layers_at(self, time: float) -> Array:
        layers = np.full(self._x.size, np.inf)
        for wall, layer, until in self._layers:
            if time <= until:
                layers[wall] = layer
        return layers

    def left_behind(self, x: Array) -> Array:
        """The width of the features that the cells have at the end."""
        width = np.minimum(self._lasting, self._layers_at(self._end))
        if self._fronts is not None:
            fronts = self._fronts.narrowest(self._end, self._end)
            width = np.minimum(width, np.hypot(fronts, self._blur))
        return np.interp(x, self._x, _GENTLY(self._x, width, self._periodic))

    def _between(self, start: float, end: float, widening: Widening) -> MeshDensity:
        widen = partial(widening, self._x, periodic=self._periodic)
        layers, width = self._layers_at(start), self._lasting
        if self._fronts is not None:
            passing = widen(self.front_slack * self._fronts.narrowest(start, end))
            # The core ends up with all the cells, so a long front must not starve it of mesh.
            lasting = MeshDensity.of(self._x, width).features
            fleeting = MeshDensity.of(self._x, passing).features
            width = np.minimum(passing, width / np.clip(0.25 * fleeting / lasting, 1, 5))
        return MeshDensity.of(self._x, np.minimum(width, widen(layers)))

    @cached_property
    def intervals(self) -> list[Interval]:
        """The parts of the run. A patch never comes to rest, so it goes on in ever longer ones."""
        *intervals, last = self._following()
        cut = max(10 * self.transient, 2 * last.start)
        while self.phase.displacement and not self.phase.changes and 2 * cut < self._end:
            intervals.append(replace(last, end=cut, transient=cut if last.transient else 0))
            last, cut = replace(last, start=cut, shift=math.inf, transient=self._end), 100 * cut
        return [*intervals, last]

    def _following(self) -> list[Interval]:
        """Meshes that follow the fronts: one for all the run, unless they travel far."""
        if self._fronts is None:
            return [Interval(0, self._end, self.whole)]
        times, travelled = self._fronts.progress(self._x)
        total = np.interp(self._end, times, travelled) if times.size else 0
        # Round a period, fronts come back.
        if self._periodic or total <= _ONE_MESH:
            far = _ONE_MESH / 4  # a front that travels less does not limit the time stepping
            passage = float(np.interp(far, travelled, times)) / far if total > far else math.inf
            return [Interval(0, self._end, self.whole, shift=self.passages * passage)]
        count = math.ceil(total / self.travel)
        cuts = [0, *np.interp(total * np.arange(1, count) / count, travelled, times), self._end]
        intervals = []
        for start, end in pairwise(cuts):
            felt = np.isfinite(self._fronts.narrowest(start, np.inf))
            occupied = max(0.7 * self.reach, self._x[felt].max(initial=0))
            occupied = occupied if self.gaussian_core else 1.0
            density = self._between(start, end, self.widening)
            shift = _SHARP_PASSAGES * (end - start) / self.travel
            intervals.append(Interval(start, end, density, occupied, shift))
        return intervals
