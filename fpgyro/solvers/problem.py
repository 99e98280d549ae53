"""What a solver is asked, and what it answers."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fpgyro.model import Cells, Culture, Flow, Swimmer
from fpgyro.solvers.initial import Profile, uniform
from fpgyro.theory import terms
from fpgyro.theory.closures import Closure
from fpgyro.theory.terms import Term
from fpgyro.theory.turning import Rotor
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
class Problem:
    """A checked request in SI units. `times` is None for the steady state.

    The PDE solvers work in x = r/R and in time units of 1/d_r, which suit Ω = 0 too. What depends
    on the water is asked of its `phases`, unless the flow is steady.
    """

    swimmer: Swimmer
    flow: Flow
    times: Array | None
    edges: Array
    start: Profile
    orientation: str = "isotropic"
    progress: bool = False
    culture: Culture | None = None
    #: If given, only these need be accurate, as for a member of a culture.
    averages: Averages | None = None
    #: Whether another phase needs the `Rotor.chiral` harmonics.
    chiral: bool = False
    #: Whether the last time is no output, but only where the next phase takes over.
    goes_on: bool = False
    #: Whether the method sets a time in s, so that cells differ by d_r even if the flow does not.
    fixed_time: bool = False

    @cached_property
    def phases(self) -> list["Problem"]:
        """The parts of the run in which the flow is steady, each on a clock that starts at 0.

        A later one takes over the cells of the one before, so its `start` only guides the meshes.
        """
        if self.flow.steady or self.times is None:
            return [self]
        starts = np.array([start for start, _ in self.flow.timetable])
        # A time that only rounding puts after a switch is at the switch.
        owners = np.searchsorted(starts[1:] * (1 + 1e-12), self.times)
        flows, durations = self.flow.phases[: owners[-1] + 1], np.diff(starts, append=np.inf)
        first = replace(self, chiral=any(Rotor.of(self.swimmer, flow).chiral for flow in flows))
        later = replace(first, start=uniform(self.dimension), orientation="isotropic")
        phases = []
        for i, flow in enumerate(flows):
            times = np.minimum(self.times[owners == i] - starts[i], durations[i])
            goes_on = i + 1 < len(flows)
            times = np.append(times, durations[i]) if goes_on else times
            phases.append(replace(later if i else first, flow=flow, times=times, goes_on=goes_on))
        return phases

    @property
    def cells(self) -> Cells:
        """The culture, of which `swimmer` is then the mean, or else the swimmer."""
        return self.culture or self.swimmer

    @property
    def shape_matters(self) -> bool:
        """As for a `Flow`."""
        return self.flow.shape_matters or self.fixed_time

    @property
    def dimension(self) -> int:
        """The fraction of the volume inside x is x^(dimension − 1)."""
        return self.flow.space.dimension

    @property
    def directions(self) -> int:
        """2 for orientations on the circle, and 3 for the sphere."""
        return self.flow.space.directions

    @property
    def unit_speed(self) -> float:
        """d_r R, in m/s."""
        return self.swimmer.rotational_diffusivity * self.flow.size

    @property
    def swim(self) -> float:
        """σ = v_s/(d_r R): the swimming speed in scaled units."""
        return self.swimmer.speed / self.unit_speed

    @property
    def scaled_times(self) -> Array:
        """The output times in units of 1/d_r; none for a steady state."""
        times = np.empty(0) if self.times is None else self.times
        return times * self.swimmer.rotational_diffusivity

    @property
    def first_time(self) -> float:
        """The first of them after the start, or that of the first average."""
        times = self.scaled_times
        return self.averages.span(times)[0] if self.averages else times[times > 0][0]

    @property
    def scaled_edges(self) -> Array:
        """The output edges in units of R."""
        return self.edges / self.flow.size

    @property
    def bin_volumes(self) -> Array:
        """Each output bin's share of the vessel."""
        return np.diff(self.scaled_edges ** (self.dimension - 1))

    def last_bin(self, wall: int) -> float:
        """The distance from a wall to the nearest edge that is not on it, or less."""
        gaps = np.abs(self.scaled_edges + wall)
        return float(gaps[gaps > 1e-12].min(initial=1 / 180))

    def resolved(self, x: Array) -> NDArray[np.bool_]:
        """Which x are clear of the last bin on any wall with a skin, which no mesh need resolve."""
        clear = np.ones(x.shape, bool)
        for wall in self.flow.space.walls:
            if any(phase.pressing(wall) for phase in self.phases):
                clear &= np.abs(x + wall) >= self.last_bin(wall)
        return clear

    def radial_bias(self, x: Array | float) -> Array:
        """The component of the bias along x."""
        return self.flow.radial_bias(self.flow.size * np.asarray(x))

    def shear(self, x: Array | float) -> Array:
        """The shear rate, in units of d_r."""
        return self.flow.shear(self.flow.size * np.asarray(x)) / self.swimmer.rotational_diffusivity

    @property
    def rotor(self) -> Rotor:
        return Rotor.of(self.swimmer, self.flow, self.chiral)

    @property
    def survey(self) -> Array:
        """Values of x that miss no feature of the flow."""
        return self.flow.survey / self.flow.size

    @property
    def knots(self) -> Array:
        """Values of x between which the flow is a polynomial, or as good as one."""
        return self.flow.knots / self.flow.size

    def bias(self, x: Array | float) -> Array:
        """Λ = λ|b|."""
        return self.swimmer.stability * np.hypot(self.flow.axial_bias, self.radial_bias(x))

    def turning_rate(self, x: Array | float) -> Array:
        """About how fast a cell at x forgets its direction, in scaled units."""
        return 1 + np.hypot(self.bias(x), self.shear(x) / 2)

    def sharpness(self, reach: float = 1.0) -> float:
        """The Λ whose equilibrium is about as narrow as the narrowest inside `reach`."""
        x, shape = np.minimum(self.survey, reach), abs(self.swimmer.elongation)
        strain = np.minimum(np.abs(self.shear(x)) / 2, 12 / (1.02 - shape))
        return float((self.bias(x) + shape * strain).max())

    @cached_property
    def terms(self) -> list[Term]:
        return terms.terms_of(self.swimmer, self.flow)

    def transport(self, x: Array, closure: Closure, accuracy: float) -> Array:
        """GTD's drift and diffusivity in scaled units, as two rows."""
        return terms.across(self.terms, x, closure, accuracy)

    def passive(self, x: Array) -> Array:
        """The same without swimming, where they are exact."""
        return terms.across([term for term in self.terms if term.passive], x)

    @cached_property
    def spreads(self) -> bool:
        """Whether cells that start together come apart, across the stream."""
        return bool(self.swim) or any(each.passive(each.survey)[1].any() for each in self.phases)

    @cached_property
    def is_carried(self) -> bool:
        """Whether they move across the stream without that, as dead ones that sink do."""
        return not self.spreads and any(each.passive(each.survey)[0].any() for each in self.phases)

    def sinking_toward(self, wall: int) -> float:
        """The speed of all but swimming toward the wall at the first (0) or the last (−1) x."""
        velocity, _ = self.passive(np.array([0.0, 1.0]))[:, wall]
        return float(velocity if wall else -velocity)

    def pressing(self, wall: int) -> float:
        """The `Wall.pressing` there."""
        return self.flow.boundary.pressing(self.swim, self.sinking_toward(wall))


@dataclass(frozen=True)
class Solution:
    """A solver's answer in SI units. Arrays in time have one row for a steady state.

    `variables` holds arrays by their names in the dataset: ``enclosed_fraction``,
    ``mean_radius``, and whatever only this method knows.
    """

    variables: dict[str, Array]
    attrs: dict[str, Any]
    coords: dict[str, Array] = field(default_factory=dict)
    #: From a PDE: values of x that miss no feature, whatever the bins, and the cells inside each.
    profile: tuple[Array, Array] | None = None
