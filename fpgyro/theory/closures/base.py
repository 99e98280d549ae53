"""What a closure must say about itself."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from fpgyro.model import Flow, Swimmer
from fpgyro.theory.aligned import Aligned
from fpgyro.theory.local import LocalProblem, equilibrium
from fpgyro.theory.orientation import orientation_distribution
from fpgyro.theory.sheared import interpolated
from fpgyro.theory.turning import Rotor
from fpgyro.units import Array


@dataclass(frozen=True)
class Closure:
    """An assumption about the swimming directions, which leaves an equation for n alone.

    It rests on `moments` that depend only on the torques at one place. They are a stack of vectors,
    with the places along the last axis: ⟨p⟩, then the rows of a tensor, and then any others. A
    vector has the first few `components` of r, z and φ.
    """

    name: ClassVar[str]

    #: In s, if the closure has one and the user has set it.
    correlation_time: float | None = None

    @staticmethod
    def in_closed_form(cells: Aligned, stability: float) -> Array:
        """The moments where the bias is the only torque."""
        raise NotImplementedError

    @staticmethod
    def in_harmonics(local: LocalProblem, p: list[Array]) -> Array:
        """The moments in shear. `p` holds the matrix that multiplies by each component."""
        raise NotImplementedError

    def check_flow(self, flow: Flow) -> None:
        """Refuse a flow that it is not for."""

    def settings(self, swimmer: Swimmer, flow: Flow) -> dict[str, Any]:
        """Its name, and any value that it has for this cell."""
        return {"closure": self.name}

    def bias(self, stability: float, b_r: Array) -> Array:
        """Λ."""
        return stability * np.hypot(1, b_r)

    def moments(
        self, swimmer: Swimmer, flow: Flow, r: Array, components: int, accuracy: float
    ) -> Array:
        """At distances `r` of any shape. `accuracy` is for those in shear."""
        if Rotor.of(swimmer, flow).only_aligns:
            b_r, stability = flow.radial_bias(r.ravel()), swimmer.stability
            cells = Aligned(self.bias(stability, b_r), b_r, flow.space.directions, components)
            found = self.in_closed_form(cells, stability)
        else:
            found = interpolated(self.in_harmonics, swimmer, flow, r.ravel(), components, accuracy)
        return found.reshape(*found.shape[:2], *r.shape)

    def transport(
        self, swimmer: Swimmer, flow: Flow, r: Array, components: int, accuracy: float
    ) -> tuple[Array, Array]:
        """The mean direction, and the tensor D in units of v_s²/d_r."""
        found = self.moments(swimmer, flow, r, components, accuracy)
        return found[0], found[1:]

    def orientations(
        self, swimmer: Swimmer, flow: Flow, r: Array, theta: Array, degree: int
    ) -> Array:
        """The equilibrium that it assumes at one r, at angles that are negative inward."""
        rotor, b_r = Rotor.of(swimmer, flow), flow.radial_bias(r := np.atleast_1d(r))
        if rotor.only_aligns:
            bias = self.bias(swimmer.stability, b_r)
            return orientation_distribution(theta - np.arctan(b_r), bias, flow.geometry)
        shear = flow.shear(r) / swimmer.rotational_diffusivity
        (f,) = equilibrium(rotor.turning(degree), b_r, shear)
        if rotor.directions == 2:
            return rotor.harmonics(degree).values(theta, theta) @ f / (2 * np.pi)
        modes = rotor.harmonics(degree).values(np.abs(theta), np.where(theta < 0, np.pi, 0.0))
        return modes @ f / (4 * np.pi)
