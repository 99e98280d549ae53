"""The terms as functions of x times angular matrices, in harmonics or in fewer functions.

With the speed σ, the passive velocity s and the diffusivity D, the equation is

    ∂_t f + div_x J − σ ∂_ψ(p_φ f)/x = L f + D ∂_ψ² f/x²,      J = (σ p_r + s) f − D ∂_x f

The terms in ψ are there only round an axis, where e_r turns as a cell goes by.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal

import numpy as np
from scipy import linalg

from fpgyro.theory.harmonics import Harmonics, harmonics_up_to, mode_counts
from fpgyro.theory.scaled import ScaledModel
from fpgyro.units import Array


@dataclass(frozen=True)
class Product:
    """A function a(x) times a matrix M between functions of the orientation; None is the identity.

    | role      | adds                                           |
    | source    | a M f to ∂_t f                                 |
    | across    | a M f to the flux across the stream            |
    | along     | a M f to the flux along it                     |
    | diffusion | −a grad f to the flux, and M must be None      |
    """

    role: Literal["source", "across", "along", "diffusion"]
    matrix: Array | None = None
    coefficient: Callable[[Array], Array] = np.ones_like


def _products(model: ScaledModel, harmonics: Harmonics, matrices: list[Array]) -> Iterator[Product]:
    """The `matrices` are those of L. Its fixed part comes first."""
    yield Product("source", matrices[0])
    for each, matrix in zip(model.turning.varying, matrices[1:], strict=True):
        if ("turning", each) in model.terms:
            yield Product("source", matrix, partial(model.coefficient, "turning", matrix=each))
    for role in ("across", "along", "diffusion"):
        if (role, None) in model.terms:
            yield Product(role, None, partial(model.coefficient, role))
    if model.swim:
        yield from (
            Product("across", model.swim * harmonics.p_r),
            Product("along", model.swim * harmonics.p_z),
        )
    if model.swim and model.domain.dimension == 3:
        yield Product("source", -model.swim * harmonics.curvature(), np.reciprocal)
    if ("diffusion", None) in model.terms and model.domain.dimension == 3:
        by_psi_twice = np.diag(-(harmonics.order**2.0))
        yield Product("source", by_psi_twice, lambda x: model.coefficient("diffusion", x) / x**2)


@dataclass(frozen=True)
class Basis:
    """Orthonormal functions of the orientation, as columns of coefficients of the harmonics.

    The first even ones are 1 and p_z, and the first odd one is p_r, as among the harmonics.
    """

    even: Array
    odd: Array

    @cached_property
    def columns(self) -> Array:
        """All the functions, in all the harmonics."""
        return linalg.block_diag(self.even, self.odd)


@dataclass(frozen=True)
class Equation:
    """A sum of products. The functions of the orientation, or modes, are even or odd in p_r."""

    harmonics: Harmonics
    #: The matrices of L, in all the harmonics.
    turning: list[Array]
    products: list[Product]
    #: The numbers of even modes, which come first, and of odd ones.
    modes: tuple[int, int]
    basis: Basis | None = None
    #: For each product, what its matrix makes of the basis that lies outside it, in the harmonics.
    outside: Sequence[Array | None] = ()

    def of(self, *roles: str) -> list[Product]:
        """The products that have one of these roles."""
        return [product for product in self.products if product.role in roles]

    def matrix(self, product: Product) -> Array:
        """The matrix of a product, even if it is the identity."""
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
        return Equation(self.harmonics, self.turning, products, modes, basis, outside)

    def of_model(self, model: ScaledModel) -> "Equation":
        """The equation at another moment of water that changes. Only its functions of x differ."""
        few = harmonics_up_to(1, *self.harmonics.arguments[1:])
        pairs = zip(self.products, fokker_planck(model, few).products, strict=True)
        return replace(self, products=[replace(x, coefficient=y.coefficient) for x, y in pairs])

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


def fokker_planck(model: ScaledModel, harmonics: Harmonics) -> Equation:
    """The equation in all these harmonics."""
    turning, modes = model.turning.matrices(harmonics), mode_counts(*harmonics.arguments)
    return Equation(harmonics, turning, list(_products(model, harmonics, turning)), modes)
