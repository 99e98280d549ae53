"""A cell swims at σ p, with σ = v_s/(d_r R). Round an axis, e_r turns as it goes by."""

import numpy as np

from fpgyro.theory import sheared
from fpgyro.theory.closures import transport
from fpgyro.theory.terms.base import Coefficients, Product, Term
from fpgyro.theory.turning import Turning
from fpgyro.units import Array


class Swimming(Term):
    passive = False

    @property
    def present(self) -> bool:
        return self.swimmer.speed > 0

    @property
    def _speed(self) -> float:
        return self.swimmer.speed / self.unit_speed

    def products(self, turning: Turning) -> list[Product]:
        harmonics, speed = turning.harmonics, self._speed
        products = [Product("across", speed * harmonics.p_r)]
        if self.flow.space.dimension == 3:
            products.append(Product("source", -speed * harmonics.curvature(), np.reciprocal))
        if self.flow.stream == "straight":
            products.append(Product("along", speed * harmonics.p_z))
        return products

    def across(self, x: Array, closure: str, accuracy: float) -> Coefficients:
        r = self.flow.size * x
        velocity, spreading = transport(self.swimmer, self.flow, r, closure, accuracy)
        return self._speed * velocity, self._speed**2 * spreading

    def along(self, x: Array, accuracy: float) -> Coefficients:
        velocity, slant, lengthwise = sheared.interpolated(
            sheared.along, self.swimmer, self.flow, self.flow.size * x, accuracy
        )
        _, spreading = self.across(x, "local", accuracy)
        return self._speed * velocity, slant * spreading, self._speed**2 * lengthwise
