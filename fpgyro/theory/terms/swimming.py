"""A cell swims at σ p, with σ = v_s/(d_r R). Round an axis, e_r turns as it goes by."""

import numpy as np

from fpgyro.theory.closures import Closure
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

    def _transport(
        self, x: Array, closure: Closure, components: int, accuracy: float
    ) -> tuple[Array, Array]:
        r = self.flow.size * x
        mean, tensor = closure.transport(self.swimmer, self.flow, r, components, accuracy)
        return self._speed * mean, self._speed**2 * tensor

    def across(self, x: Array, closure: Closure, accuracy: float) -> Coefficients:
        velocity, tensor = self._transport(x, closure, 1, accuracy)
        return velocity[0], tensor[0, 0]

    def along(self, x: Array, closure: Closure, accuracy: float) -> Coefficients:
        velocity, tensor = self._transport(x, closure, 2, accuracy)
        return velocity[1], *tensor[1]
