"""Cells on which the bias is the only torque. They have f ∝ exp(Λ e·p), about a unit vector e."""

import numpy as np

from fpgyro.theory.orientation import cell_problem
from fpgyro.units import Array


class Aligned:
    """The moments at many places, along the last axis, for a bias Λ at an `angle` to z.

    A vector has the first few `components` of r, z and φ.
    """

    def __init__(self, bias: Array, angle: Array, directions: int, components: int) -> None:
        self.bias, self.directions = np.maximum(bias, 1e-100), directions
        self.e = np.array([np.sin(angle), np.cos(angle), 0 * angle][:components])
        #: K, D⊥ and D∥.
        self.mean_up, self.d_perp, self.d_parallel = cell_problem(self.bias, directions)

    @property
    def variances(self) -> tuple[Array, Array]:
        """The variances of p across e and along it."""
        perp = self.mean_up / self.bias
        return perp, 1 - (self.directions - 1) * perp - self.mean_up**2

    def tensor(self, perp: Array, parallel: Array) -> Array:
        """The tensor with these values across e and along it."""
        along = self.e[:, None] * self.e
        return perp * (np.eye(len(self.e))[..., None] - along) + parallel * along
