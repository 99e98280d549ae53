"""Cells on which the bias is the only torque. They have f ∝ exp(Λ e·p), about a unit vector e."""

import numpy as np

from fpgyro.theory.orientation import cell_problem
from fpgyro.units import Array


class Aligned:
    """Their moments at many places, along the last axis, where the bias is `b_r` e_r + e_z.

    A vector has the first few `components` of r, z and φ.
    """

    def __init__(self, bias: Array, b_r: Array, directions: int, components: int) -> None:
        """`bias` is Λ."""
        self.bias, self.directions = np.maximum(bias, 1e-100), directions
        self.e = np.array([b_r, np.ones_like(b_r), 0 * b_r][:components]) / np.hypot(1, b_r)
        #: K, D⊥ and D∥.
        self.mean_up, self.d_perp, self.d_parallel = cell_problem(self.bias, directions)

    @property
    def variances(self) -> tuple[Array, Array]:
        """Those of p across e and along it."""
        perp = self.mean_up / self.bias
        return perp, 1 - (self.directions - 1) * perp - self.mean_up**2

    def tensor(self, perp: Array, parallel: Array) -> Array:
        """The one with these values across e and along it."""
        along = self.e[:, None] * self.e
        return perp * (np.eye(len(self.e))[..., None] - along) + parallel * along
