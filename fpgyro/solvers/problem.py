"""What a solver is asked, and what it answers."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fpgyro.cultures import Cells, Culture, listed
from fpgyro.flows import Flow
from fpgyro.parameters import Swimmer
from fpgyro.solvers.start import Profile
from fpgyro.theory.dispersion import transport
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
    def is_listed(self) -> bool:
        """Whether the cells came from `Culture.of`."""
        return bool(listed(self.culture))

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
        return (
            np.empty(0) if self.times is None else self.times * self.swimmer.rotational_diffusivity
        )

    @property
    def scaled_edges(self) -> Array:
        """The output edges in units of R."""
        return self.edges / self.flow.size

    def pull(self, x: Array | float) -> Array:
        """The component of the bias along x."""
        return self.flow.pull(self.flow.size * np.asarray(x))

    def turning_rate(self, x: Array | float) -> Array:
        """About how fast a cell at x forgets its direction, in scaled units."""
        return 1 + self.swimmer.stability * np.hypot(1, self.pull(x))

    def transport(self, x: Array, closure: str) -> tuple[Array, Array]:
        """GTD's drift and diffusivity in scaled units."""
        velocity, spreading = transport(self.swimmer, self.flow, self.flow.size * x, closure)
        return self.swim * velocity, self.swim**2 * spreading


@dataclass(frozen=True)
class Solution:
    """A solver's answer in SI units. Arrays in time have one row for a steady state.

    `variables` holds arrays by their names in the dataset: ``enclosed_fraction``,
    ``mean_radius``, and whatever only this method knows.
    """

    variables: dict[str, Array]
    attrs: dict[str, Any]
    coords: dict[str, Array] = field(default_factory=dict)
