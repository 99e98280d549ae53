"""A cell diffuses, at D = D_t/(d_r R²). Round an axis that turns e_r too, and so spreads ψ."""

import numpy as np

from fpgyro.theory.closures import Closure
from fpgyro.theory.terms.base import Coefficients, Product, Term
from fpgyro.theory.turning import Turning
from fpgyro.units import Array


class Diffusion(Term):
    @property
    def present(self) -> bool:
        return self.swimmer.translational_diffusivity > 0

    @property
    def _diffusivity(self) -> float:
        return self.swimmer.translational_diffusivity / (self.unit_speed * self.flow.size)

    def products(self, turning: Turning) -> list[Product]:
        products = [Product("diffusion", None, lambda x: np.full_like(x, self._diffusivity))]
        if self.flow.space.dimension == 3:
            by_psi_twice = np.diag(-(turning.harmonics.order**2.0))
            products.append(Product("source", by_psi_twice, lambda x: self._diffusivity / x**2))
        return products

    def across(self, x: Array, closure: Closure, accuracy: float) -> Coefficients:
        return 0.0, self._diffusivity

    def along(self, x: Array, closure: Closure, accuracy: float) -> Coefficients:
        return 0.0, 0.0, self._diffusivity
