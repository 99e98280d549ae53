"""What the camera would see in steady light: scale · (n + β n_dead)/(1 + β), at t + shift."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fpgyro.fitting.camera import Camera
from fpgyro.fitting.gaussian import Gaussian
from fpgyro.fitting.identical import Identical
from fpgyro.fitting.parameters import HEIGHT, SHIFT, SINKING, Parameter, Parameters, Values
from fpgyro.fitting.runs import MeasuredRun
from fpgyro.fitting.varied import Varied
from fpgyro.results.specification import label
from fpgyro.solvers.culture.mixtures import Members, Mixtures, PDEMethod
from fpgyro.theory.real_vessel import Apparatus, dead_cells
from fpgyro.units import Array


@dataclass(frozen=True)
class Model:
    """The runs' densities as functions of the parameters. The Gaussian has no `method`.

    They are read from `tables`, one for each run. Those hold within a `margin` of the values at
    `centre`, in the optimiser's view of them.
    """

    runs: list[MeasuredRun]
    settings: Parameters
    method: PDEMethod | None
    camera: Camera
    cells: Identical | Varied = field(default_factory=Identical)
    tables: tuple[Mixtures | Gaussian, ...] = ()
    centre: Values = field(default_factory=dict)
    margin: float = 0.0

    @property
    def name(self) -> str:
        return "gaussian" if self.method is None else label(self.method.settings())

    @property
    def is_exact(self) -> bool:
        """Whether this is the full equation. Another's error would pass for culture or sinking."""
        return self.method is not None and not self.method.approximate

    @property
    def sought(self) -> list[Parameter]:
        """Sinking and each run's spin-up and floor, if the data are to decide on them, and can."""
        counts = [0 if run.times is None else run.times.size for run in self.runs]
        timed = min(counts) > 0 and max(counts) > 1
        optional = [one for one in self.settings.every if one.optional and one.name != HEIGHT]
        return optional if self.is_exact and timed else []

    @cached_property
    def parameters(self) -> Parameters:
        """The user's `settings`, and whatever describes a culture."""
        return self.cells.parameters(self.settings)

    def _reach(self, one: Parameter) -> float:
        """How far a parameter may go from the centre of the tables.

        The solves depend on d_r only through its ratios to v_s and 1/B, which tend to follow.
        """
        return self.margin * (2 if one.name == "rotational_diffusivity" else 1)

    @cached_property
    def reachable(self) -> Parameters:
        """The parameters, with bounds that keep them to the tables."""
        ends = {}
        for one in (one for one in self.parameters.free if one.tabled):
            centre, reach = one.encode(self.centre[one.label]), self._reach(one)
            low, high = one.decode(centre - reach), one.decode(centre + reach)
            ends[one.label] = max(low, one.low), min(high, one.high)
        return self.parameters.bounded(ends)

    def offsets(self, values: Values) -> Array:
        """How far these values are from the tables' centre, where ±1 is out of reach."""
        tabled = [one for one in self.parameters.every if one.tabled]
        gaps = [x.encode(values[x.label]) - x.encode(self.centre[x.label]) for x in tabled]
        return np.divide(gaps, [self._reach(one) for one in tabled])

    def times(self, values: Values, i: int) -> Array | None:
        """The times of run `i` on the model's clock. Before 0 the suspension is uniform."""
        times, label = self.runs[i].times, self.settings.label
        return None if times is None else np.maximum(times + values[label(SHIFT, i)], 0)

    def apparatus(self, values: Values, i: int) -> Apparatus:
        names = () if self.runs[i].times is None else Apparatus._fields
        return Apparatus(*(values[self.settings.label(name, i)] for name in names))

    @cached_property
    def _views(self) -> list[Callable[[Array], Array]]:
        pairs = zip(self.runs, self.tables, strict=True)
        return [self.camera.view(run, table.edges) for run, table in pairs]

    def read(self, members: Members, rows: Array, values: Values, i: int) -> Array:
        """n in run `i` for each row of weights of these members."""
        times, apparatus = self.times(values, i), self.apparatus(values, i)
        return self._views[i](self.tables[i].enclosed(members, rows, times, apparatus))

    def kinds(self, values: Values, i: int) -> Array:
        """n for each kind of cell, along a first axis. Times their amounts, they add up to n."""
        return self.read(*self.cells.members(values), values, i)

    def _dead(self, values: Values, i: int) -> Array:
        """The density of the cells that do not swim."""
        run, own = self.runs[i], self.times(values, i)
        times = own if own is not None else np.zeros(1) if run.clock is None else run.clock
        n = dead_cells(run.flow, values[SINKING], run.r, times[:, None], self.apparatus(values, i))
        return np.asarray(n.mean(axis=0, keepdims=True) if own is None else n)

    def brightness(self, values: Values, i: int) -> float:
        """The signal of a unit of n."""
        return values[self.settings.label("intensity_scale", i)] / (1 + values["background_ratio"])

    def signal(self, values: Values, i: int, n: Array | None = None) -> Array:
        """What the camera sees of the swimmers among the dead. Their `n` may be known already."""
        if n is None:
            members, _ = self.cells.members(values)
            n = self.read(members, members.weight[None], values, i)[0]
        return self.brightness(values, i) * (n + values["background_ratio"] * self._dead(values, i))
