"""What a solver is asked, and what it answers."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fpgyro.model import Cells, Culture, Flow, Swimmer
from fpgyro.solvers.initial import Profile
from fpgyro.theory import terms
from fpgyro.theory.terms import Term
from fpgyro.theory.turning import Rotor
from fpgyro.units import Array


@dataclass(frozen=True)
class Problem:
    """A checked request in SI units. `times` is None for the steady state.

    The PDE solvers work in x = r/R and in time units of 1/d_r, which suit Ω = 0 too.
    """

    swimmer: Swimmer
    flow: Flow
    times: Array | None
    edges: Array
    start: Profile
    orientation: str = "isotropic"
    progress: bool = False
    culture: Culture | None = None

    @property
    def cells(self) -> Cells:
        """The culture, of which `swimmer` is then the mean, or else the swimmer."""
        return self.culture or self.swimmer

    @property
    def dimension(self) -> int:
        """The fraction of the volume inside x is x^(dimension − 1)."""
        return self.flow.space.dimension

    @property
    def directions(self) -> int:
        """2 for orientations on the circle, and 3 for the sphere."""
        return self.flow.space.directions

    @property
    def swim(self) -> float:
        """σ = v_s/(d_r R) : the swimming speed in scaled units."""
        return self.swimmer.speed / (self.swimmer.rotational_diffusivity * self.flow.size)

    @property
    def scaled_times(self) -> Array:
        """The output times in units of 1/d_r; none for a steady state."""
        times = np.empty(0) if self.times is None else self.times
        return times * self.swimmer.rotational_diffusivity

    @property
    def first_time(self) -> float:
        """The first of them after the start."""
        return self.scaled_times[self.scaled_times > 0][0]

    @property
    def scaled_edges(self) -> Array:
        """The output edges in units of R."""
        return self.edges / self.flow.size

    @property
    def bin_volumes(self) -> Array:
        """Each output bin's share of the vessel."""
        return np.diff(self.scaled_edges ** (self.dimension - 1))

    def radial_bias(self, x: Array | float) -> Array:
        """The component of the bias along x."""
        return self.flow.radial_bias(self.flow.size * np.asarray(x))

    def shear(self, x: Array | float) -> Array:
        """The shear rate, in units of d_r."""
        return self.flow.shear(self.flow.size * np.asarray(x)) / self.swimmer.rotational_diffusivity

    def fluid_velocity(self, x: Array) -> Array:
        """u along the stream, in scaled units."""
        size = self.flow.size
        return self.flow.fluid_velocity(size * x) / (size * self.swimmer.rotational_diffusivity)

    @property
    def rotor(self) -> Rotor:
        return Rotor.of(self.swimmer, self.flow)

    @property
    def survey(self) -> Array:
        """Values of x that miss no feature of the flow."""
        return self.flow.survey / self.flow.size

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

    @property
    def terms(self) -> list[Term]:
        return terms.terms_of(self.swimmer, self.flow)

    def transport(self, x: Array, closure: str, accuracy: float) -> Array:
        """GTD's drift and diffusivity in scaled units, as two rows."""
        return terms.across(self.terms, x, closure, accuracy)


@dataclass(frozen=True)
class Solution:
    """A solver's answer in SI units. Arrays in time have one row for a steady state.

    `variables` holds arrays by their names in the dataset: ``enclosed_fraction``,
    ``mean_radius``, and whatever only this method knows.
    """

    variables: dict[str, Array]
    attrs: dict[str, Any]
    coords: dict[str, Array] = field(default_factory=dict)
