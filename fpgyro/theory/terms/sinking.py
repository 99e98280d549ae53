"""A cell sinks at −w b, whatever its direction: down, and outward where the water circles."""

import numpy as np

from fpgyro.theory.closures import Closure
from fpgyro.theory.terms.base import Coefficients, Product, Term
from fpgyro.theory.turning import Turning
from fpgyro.units import Array


class Sinking(Term):
    @property
    def present(self) -> bool:
        return self.swimmer.sinking_speed != 0

    def _across(self, x: Array) -> Array:
        bias = self.flow.radial_bias(self.flow.size * x)
        return -self.swimmer.sinking_speed / self.unit_speed * bias

    def _along(self, x: Array) -> Array:
        return np.full_like(x, -self.swimmer.sinking_speed / self.unit_speed * self.flow.axial_bias)

    def products(self, turning: Turning) -> list[Product]:
        products = [Product("along", None, self._along)]
        if self._across(self.flow.survey / self.flow.size).any():
            products.append(Product("across", None, self._across))
        return products

    def across(self, x: Array, closure: Closure, accuracy: float) -> Coefficients:
        return self._across(x), 0.0

    def along(self, x: Array, closure: Closure, accuracy: float) -> Coefficients:
        return self._along(x), 0.0, 0.0
