"""The products of `theory.terms`, in all the harmonics or in a basis of fewer functions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from fpgyro.solvers.problem import Problem
from fpgyro.theory.harmonics import Harmonics
from fpgyro.theory.terms.base import Product
from fpgyro.theory.turning import Turning
from fpgyro.units import Array


@dataclass(frozen=True)
class Basis:
    """Orthonormal functions of the orientation, as columns of coefficients of the harmonics.

    The first even ones are 1 and p_z, and the first odd one is p_r, as among the harmonics.
    """

    even: Array
    odd: Array

    @cached_property
    def columns(self) -> Array:
        """All of them, in all the harmonics."""
        return linalg.block_diag(self.even, self.odd)


@dataclass(frozen=True)
class Equation:
    """Its functions of the orientation, or modes, are even or odd under p_r → −p_r."""

    turning: Turning
    products: list[Product]
    #: The numbers of even modes, which come first, and of odd ones.
    modes: tuple[int, int]
    basis: Basis | None = None
    #: For each product, what its matrix makes of the basis that lies outside it, in the harmonics.
    outside: Sequence[Array | None] = ()

    @property
    def harmonics(self) -> Harmonics:
        return self.turning.harmonics

    def of(self, *roles: str) -> list[Product]:
        """The products that have one of these roles."""
        return [product for product in self.products if product.role in roles]

    def matrix(self, product: Product) -> Array:
        """That of a product, even if it is the identity."""
        return np.eye(sum(self.modes)) if product.matrix is None else product.matrix

    def within(self, basis: Basis) -> "Equation":
        """The Galerkin projection on fewer functions."""
        products, outside = list(self.products), list[Array | None]([None] * len(self.products))
        for i, product in enumerate(self.products):
            if product.matrix is not None:
                image = product.matrix @ basis.columns
                products[i] = replace(product, matrix=(inside := basis.columns.T @ image))
                outside[i] = image - basis.columns @ inside
        modes = basis.even.shape[1], basis.odd.shape[1]
        return Equation(self.turning, products, modes, basis, outside)

    def to_harmonics(self, even: Array, odd: Array) -> tuple[Array, Array]:
        """Coefficients, along the last axis, of this equation's functions as those of harmonics."""
        if self.basis is None:
            return even, odd
        return even @ self.basis.even.T, odd @ self.basis.odd.T

    def from_harmonics(self, even: Array, odd: Array) -> tuple[Array, Array]:
        """The reverse of `to_harmonics`, which drops what lies outside the basis."""
        if self.basis is None:
            return even, odd
        return even @ self.basis.even, odd @ self.basis.odd


def fokker_planck(problem: Problem, degree: int) -> Equation:
    """The equation in all the harmonics up to `degree`."""
    turning = problem.rotor.turning(degree)
    products = [product for term in problem.terms for product in term.products(turning)]
    return Equation(turning, products, problem.rotor.mode_counts(degree))
