"""What a solver is asked: a small request for each question, checked and in SI units."""

import math
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpgyro.model import (
    AnyFlow,
    Cells,
    Domain,
    Swimmer,
    Unsteady,
    differ,
    domains,
    mean_cell,
    timetable,
)
from fpgyro.solvers.initial import Start, uniform
from fpgyro.solvers.plane.start import PlaneStart
from fpgyro.theory.changing import ChangingModel
from fpgyro.theory.scaled import ScaledModel
from fpgyro.units import Array


@dataclass(frozen=True)
class Averages:
    """Weighted sums over the output times, a row for each, in order of time.

    The sizes of the weights in a row add up to at most 1.
    """

    weights: Array

    def span(self, times: Array) -> tuple[float, float]:
        """The median times of the first row and of the last."""
        sizes = np.cumsum(np.abs(self.weights[[0, -1]]), axis=1)
        first, last = times[(sizes > sizes[:, -1:] / 2).argmax(axis=1)]
        return first, last


@dataclass(frozen=True)
class Phase:
    """A part of a run in which the flow does not jump, on a clock that starts at 0.

    A later one takes over the cells of the one before, so its `start` only guides the meshes.
    """

    #: If the water `changes`, this is at t = 0.
    model: ScaledModel
    #: The edges of the output bins, in units of R.
    edges: Array
    start: Start
    #: In s, as are the output `times`. A phase that never ends stands for the steady state.
    duration: float = math.inf
    times: Array = field(default_factory=lambda: np.empty(0))
    averages: Averages | None = None
    changes: ChangingModel | None = None
    #: Whether the moments of the displacement along the stream are followed in time.
    displacement: bool = False

    @property
    def models(self) -> list[ScaledModel]:
        """The model, or the extremes of one that changes."""
        return self.changes.extremes if self.changes else [self.model]

    @property
    def is_endless(self) -> bool:
        return self.duration == math.inf

    @property
    def stops(self) -> Array:
        """The output times and then the end, in units of 1/d_r."""
        ends = [] if self.duration in self.times else [self.duration]
        return np.append(self.times, ends) * self.model.swimmer.rotational_diffusivity

    @property
    def first_time(self) -> float:
        """The first of the `stops` after the start, or the time of the first average."""
        return (
            self.averages.span(self.stops)[0] if self.averages else min(self.stops[self.stops > 0])
        )

    def last_bin(self, wall: int) -> float:
        """The distance from a wall to the nearest edge that is not on it, or less."""
        gaps = np.abs(self.edges + wall)
        return float(gaps[gaps > 1e-12].min(initial=1 / 180))


@dataclass(frozen=True)
class Request:
    """What all questions have in common. `edges` are those of the output bins along r."""

    cells: Cells
    flow: AnyFlow
    edges: Array
    progress: bool = False
    #: In two dimensions, those along z.
    z_edges: Array | None = None

    @property
    def swimmer(self) -> Swimmer:
        """The cell, or the mean of a culture."""
        return mean_cell(self.cells)

    @property
    def domain(self) -> Domain:
        return self.flow.domain

    @property
    def scaled_edges(self) -> Array:
        return self.edges / self.flow.size

    @property
    def grid(self) -> list[Array]:
        """The edges along each of the one or two coordinates."""
        return [self.edges] if self.z_edges is None else [self.edges, self.z_edges]

    @property
    def scaled_grid(self) -> list[Array]:
        return [x / each.size for x, each in zip(self.grid, domains(self.flow), strict=True)]

    def density(self, enclosed: Array) -> Array:
        """The mean of n in each bin, from the fraction of the cells below its edges."""
        for i, (domain, edges) in enumerate(zip(domains(self.flow), self.grid, strict=True)):
            enclosed = np.diff(enclosed, axis=-1 - i) / domain.volumes(edges).reshape(-1, *[1] * i)
        return enclosed

    @property
    def periodic_axes(self) -> list[int]:
        return [i for i, each in enumerate(domains(self.flow)) if each.periodic]

    @cached_property
    def phases(self) -> list[Phase]:
        """One that never ends, or one period."""
        (model, changes), start = self._model(self.flow), uniform(self.domain.dimension)
        if changes is None:
            return [Phase(model, self.scaled_edges, start)]
        period, moves = changes.water.history.end, isinstance(self, Dispersion)
        return [Phase(model, self.scaled_edges, start, period, changes=changes, displacement=moves)]

    def _model(self, flow: Any) -> tuple[ScaledModel, ChangingModel | None]:
        """The model at the start of a phase, and how it changes, if it does."""
        if not isinstance(flow, Unsteady):
            return ScaledModel(self.swimmer, flow), None
        assert flow.snapshots
        if len(flow.snapshots.flows) == 1 and not isinstance(self, PeriodicState):
            return self._model(flow.snapshots.flows[0])
        changes = ChangingModel(self.swimmer, flow.snapshots)
        return changes.snapshots[0], changes

    @property
    def spreads(self) -> bool:
        """Whether cells that start together come apart, across the stream."""
        return differ(self.cells) or self.phases[0].model.spreads

    @property
    def is_carried(self) -> bool:
        """Whether they move across the stream without that, as dead ones that sink do."""
        moves = (("across", None) in x.model.terms for x in self.phases)
        return not (self.spreads or self.flow.domain.column) and any(moves)

    def resolved(self, x: Array) -> NDArray[np.bool_]:
        """Which x are clear of the last bin on a wall that cells press on, which is unresolved."""
        clear = np.ones(x.shape, bool)
        for wall in self.domain.walls:
            if any(x.pressing(wall) for phase in self.phases for x in phase.models):
                clear &= np.abs(x + wall) >= self.phases[0].last_bin(wall)
        return clear


def in_common(request: Request) -> dict[str, Any]:
    """The arguments with which to ask another question of the same cells and flow."""
    return {each.name: getattr(request, each.name) for each in fields(Request)}


class SteadyState(Request):
    """The density that a uniform suspension tends to."""


class Dispersion(Request):
    """The drift and the dispersivity along the stream, at long times, and over any cycle."""


class Relaxation(Request):
    """The decay rate of the slowest mode."""


@dataclass(frozen=True, kw_only=True)
class PeriodicState(Request):
    """The density at some `times` of the cycle that a uniform suspension tends to."""

    times: Array


@dataclass(frozen=True, kw_only=True)
class Transient(Request):
    """The density at some `times`."""

    times: Array
    start: Start
    #: If given, only these need be accurate, as for a member of a culture.
    averages: Averages | None = None
    #: In two dimensions this is the density at t = 0, and `start` says only how the cells point.
    plane_start: PlaneStart | None = None

    @cached_property
    def phases(self) -> list[Phase]:
        starts, flows = zip(*timetable(self.flow), strict=True)
        # A time that only rounding puts after a switch is at the switch.
        owners = np.searchsorted(np.multiply(starts[1:], 1 + 1e-12), self.times)
        ends = np.minimum([*starts[1:], math.inf], self.times[-1])[: owners[-1] + 1]
        models = [self._model(flow) for flow in flows[: ends.size]]
        return [
            Phase(
                models[i][0],
                self.scaled_edges,
                uniform(self.domain.dimension) if i else self.start,
                end - starts[i],
                np.minimum(self.times[owners == i], end) - starts[i],
                self.averages,
                models[i][1],
                isinstance(self, Patch),
            )
            for i, end in enumerate(ends)
        ]


class Patch(Transient):
    """The same, and the moments of the cells' displacement along the stream."""


class Solution(NamedTuple):
    """A method's answer in SI units: arrays by their names in the dataset, and attributes.

    Arrays in time have one row for a steady state.
    """

    variables: dict[str, Array]
    attrs: dict[str, Any]
