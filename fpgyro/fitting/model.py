"""What the camera would see in steady light: scale · (n(r, t + shift) + β)/(1 + β)."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fpgyro.fitting.camera import Camera
from fpgyro.fitting.cells import Identical, Population
from fpgyro.fitting.runs import Run
from fpgyro.fitting.table import Gaussian, Lattice, Table
from fpgyro.fitting.unknowns import Unknowns, Values
from fpgyro.results import bins
from fpgyro.results.settings import label
from fpgyro.solvers.culture.members import Members
from fpgyro.solvers.pde import PDEMethod
from fpgyro.units import Array


def edges_for(run: Run, camera: Camera, core: float, count: int = bins.COUNT) -> Array:
    """Edges in units of R that resolve a `core` this wide, as far out as the camera sees."""
    edges = bins.scaled_edges(core, count)
    return edges[: np.searchsorted(edges, camera.points(run)[0].max()) + 5]


@dataclass(frozen=True)
class Anchor:
    """Each run's edges and enclosed fraction at `values`, solved more finely than the tables."""

    values: Values
    edges: list[Array]
    enclosed: list[Array]


@dataclass(frozen=True)
class Model:
    """The runs' densities as functions of the parameters. The Gaussian has no `method`.

    They are read from `tables`, one for each run, and corrected by the error of those at `anchor`.
    """

    runs: list[Run]
    settings: Unknowns
    method: PDEMethod | None
    camera: Camera
    cells: Population = field(default_factory=Identical)
    tables: tuple[Table | Gaussian, ...] = ()
    anchor: Anchor | None = None

    @property
    def name(self) -> str:
        return "gaussian" if self.method is None else label(self.method.settings())

    @cached_property
    def unknowns(self) -> Unknowns:
        """The user's `settings`, and whatever describes a culture."""
        return self.cells.unknowns(self.settings)

    def tabulated(self, lattice: Lattice, steady: Lattice, core: float) -> "Model":
        """The model on new tables. Runs in one vessel share theirs."""
        tables: dict[object, Table | Gaussian] = {}
        chosen = []
        for run in self.runs:
            alike = [other for other in self.runs if other.flow == run.flow]
            edges = max((edges_for(other, self.camera, core) for other in alike), key=len)
            key = run.flow, run.times is None
            if self.method is None:
                tables[key] = Gaussian(run.flow, edges)
            elif key not in tables:
                tables[key] = Table(self.method, *key, edges, steady if key[1] else lattice)
            chosen.append(tables[key])
        return replace(self, tables=tuple(chosen), anchor=None)

    def times(self, values: Values, i: int) -> Array | None:
        """Those of run `i` on the model's clock. Before its start the suspension is uniform."""
        times, shift = self.runs[i].times, self.settings.label("time_shift", i)
        return None if times is None or shift is None else np.maximum(times + values[shift], 0)

    @cached_property
    def _views(self) -> list[Callable[[Array], Array]]:
        pairs = zip(self.runs, self.tables, strict=True)
        return [self.camera.view(run, table.edges) for run, table in pairs]

    def read(self, members: Members, rows: Array, values: Values, i: int) -> Array:
        """n in run `i` for each row of weights of these members, from the table alone."""
        return self._views[i](self.tables[i].enclosed(members, rows, self.times(values, i)))

    def _tabulated(self, values: Values, i: int) -> Array:
        members, _ = self.cells.members(values)
        return self.read(members, members.weight[None], values, i)[0]

    @cached_property
    def _corrections(self) -> list[Array]:
        if (anchor := self.anchor) is None:
            return [np.zeros(1)] * len(self.runs)
        return [
            self.camera.view(run, anchor.edges[i])(anchor.enclosed[i])
            - self._tabulated(anchor.values, i)
            for i, run in enumerate(self.runs)
        ]

    def n(self, values: Values, i: int) -> Array:
        """The swimmers' density in run `i`, shaped like its data."""
        return self._tabulated(values, i) + self.cells.shares(values).sum() * self._corrections[i]

    def kinds(self, values: Values, i: int) -> Array:
        """n for each kind of cell, along a first axis. Times the shares, they add up to `n`."""
        return self.read(*self.cells.members(values), values, i) + self._corrections[i]

    def signal(self, values: Values, i: int, n: Array) -> Array:
        """What the camera sees of swimmers of density `n`."""
        scale, beta = (
            values[str(self.settings.label("intensity_scale", i))],
            values["background_ratio"],
        )
        return scale * (n + beta) / (1 + beta)
