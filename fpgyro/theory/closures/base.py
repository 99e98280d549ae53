"""What a closure must say about itself."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from fpgyro.model import VESSELS
from fpgyro.theory.aligned import Aligned
from fpgyro.theory.harmonics import harmonics_up_to
from fpgyro.theory.local import LocalProblem, in_batches
from fpgyro.theory.orientation import orientation_distribution
from fpgyro.theory.scaled import ScaledModel
from fpgyro.theory.sheared import at_each_place, interpolated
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
    def in_closed_form(cells: Aligned) -> Array:
        """The moments where the bias is the only torque."""
        raise NotImplementedError

    @staticmethod
    def in_harmonics(local: LocalProblem, p: list[Array]) -> Array:
        """The moments under any torques. `p` holds the matrix that multiplies by each component."""
        raise NotImplementedError

    def settings(self, model: ScaledModel) -> dict[str, Any]:
        """The closure's name, and any value that it has for this cell."""
        return {"closure": self.name}

    def bias(self, model: ScaledModel, x: Array) -> tuple[Array, Array]:
        """The strength Λ of the bias, and its angle from z toward r."""
        across, along = model.bias(x)
        return np.hypot(across, along), np.arctan2(across, along)

    def moments(self, model: ScaledModel, x: Array, components: int, accuracy: float) -> Array:
        """The moments at `x` of any shape. `accuracy` is for those without a closed form."""
        if model.turning.only_aligns:
            bias, angle = map(np.ravel, self.bias(model, x))
            cells = Aligned(bias, angle, model.domain.directions, components)
            found = self.in_closed_form(cells)
        elif model.in_plane:
            found = at_each_place(self.in_harmonics, model, x, accuracy)
        else:
            found = interpolated(self.in_harmonics, model, x.ravel(), components, accuracy)
        return found.reshape(*found.shape[:2], *x.shape[model.in_plane :])

    def transport(
        self, model: ScaledModel, x: Array, components: int, accuracy: float
    ) -> tuple[Array, Array]:
        """The mean direction, and the tensor D of swimming, in units of v_s²/d_r."""
        found = self.moments(model, x, components, accuracy)
        return found[0], found[1:]

    def coefficients(
        self, model: ScaledModel, x: Array, accuracy: float, components: int = 1
    ) -> tuple[Array, Array]:
        """The scaled velocity V and tensor D of the reduced equation, from every term."""
        across, along = (model.coefficient(kind, x) for kind in ("across", "along"))
        velocity = np.array([across, along, 0 * along][:components])
        spreading = np.multiply.outer(np.eye(components), model.coefficient("diffusion", x))
        if not model.swim:
            return velocity, spreading
        mean, tensor = self.transport(model, x, components, accuracy)
        return velocity + model.swim * mean, spreading + model.swim**2 * tensor

    def across(self, model: ScaledModel, x: Array, accuracy: float) -> tuple[Array, Array]:
        """V and D across the stream alone."""
        velocity, spreading = self.coefficients(model, x, accuracy)
        return velocity[0], spreading[0, 0]

    def orientations(self, model: ScaledModel, x: float, theta: Array, degree: int) -> Array:
        """The equilibrium that it assumes at one x, at angles that are negative inward."""
        directions, torques = model.domain.directions, model.torques(place := np.array([x]))
        harmonics = harmonics_up_to(degree, directions, model.turning.chiral)
        if model.turning.only_aligns:
            bias, angle = self.bias(model, place)
            return orientation_distribution(theta - angle, bias, VESSELS[directions - 2])
        (local,) = in_batches(model.turning, harmonics, torques)
        angles = (theta, theta) if directions == 2 else (abs(theta), np.pi * (theta < 0))
        return harmonics.values(*angles) @ local.equilibrium[0] / (2 * np.pi * (directions - 1))
