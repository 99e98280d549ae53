"""The water carries a cell along at u, and turns it by the L of `theory.turning`."""

from fpgyro.theory.closures import Closure
from fpgyro.theory.terms.base import Coefficients, Product, Term
from fpgyro.theory.turning import Turning
from fpgyro.units import Array


class Water(Term):
    def _velocity(self, x: Array) -> Array:
        return self.flow.fluid_velocity(self.flow.size * x) / self.unit_speed

    def _bias(self, x: Array) -> Array:
        return self.flow.radial_bias(self.flow.size * x)

    def _shear(self, x: Array) -> Array:
        return self.flow.shear(self.flow.size * x) / self.swimmer.rotational_diffusivity

    def products(self, turning: Turning) -> list[Product]:
        survey = self.flow.survey / self.flow.size
        torques = [
            Product("source", matrix, strength)
            for matrix, strength in ((turning.by_bias, self._bias), (turning.by_shear, self._shear))
            if matrix is not None and strength(survey).any()
        ]
        return [
            Product("source", turning.at_rest),
            *torques,
            Product("along", None, self._velocity),
        ]

    def along(self, x: Array, closure: Closure, accuracy: float) -> Coefficients:
        return self._velocity(x), 0.0, 0.0
