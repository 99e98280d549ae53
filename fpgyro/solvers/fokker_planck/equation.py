"""The Fokker–Planck equation as a list of terms, each a function of x times an angular matrix.

    ∂_t f = L f − σ [div_x(p_r f) − ∂_ψ(p_φ f)/x]

L is that of `theory.turning`, and the last term is there if x is a radius. What is the same at
every x, diffusion and a bias along z, keeps a mode's parity under p_r → −p_r. Every other term
swaps even and odd modes.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fpgyro.solvers.problem import Problem
from fpgyro.theory.harmonics import Harmonics
from fpgyro.theory.turning import Turning
from fpgyro.units import Array


@dataclass(frozen=True)
class Term:
    """`coefficient(x)` times an angular matrix, of which these are the two blocks.

    A coefficient of None stands for the divergence in x, and on the way back for its transpose.
    """

    coefficient: Callable[[Array], Array] | None
    to_even: Array
    to_odd: Array

    def matrix(self) -> Array:
        """Both blocks in one matrix."""
        evens, odds = self.to_even.shape
        return np.block(
            [[np.zeros((evens, evens)), self.to_even], [self.to_odd, np.zeros((odds, odds))]]
        )


@dataclass(frozen=True)
class Basis:
    """Orthonormal functions of the orientation, as columns of coefficients of the harmonics.

    The first even ones are 1 and p_z, and the first odd one is p_r, as among the harmonics.
    """

    even: Array
    odd: Array


@dataclass(frozen=True)
class Equation:
    """`torques` turn a cell where it is. `streaming` moves it, and is skew-symmetric."""

    turning: Turning
    even_turning: Array
    odd_turning: Array
    torques: list[Term]
    streaming: list[Term]
    basis: Basis | None = None

    @property
    def harmonics(self) -> Harmonics:
        return self.turning.harmonics

    @property
    def terms(self) -> list[Term]:
        return self.streaming + self.torques

    @property
    def modes(self) -> tuple[int, int]:
        """The numbers of even and of odd functions."""
        return len(self.even_turning), len(self.odd_turning)

    def within(self, basis: Basis) -> "Equation":
        """The Galerkin projection on fewer functions."""
        even, odd = basis.even, basis.odd

        def projected(term: Term) -> Term:
            return replace(
                term, to_even=even.T @ term.to_even @ odd, to_odd=odd.T @ term.to_odd @ even
            )

        return Equation(
            self.turning,
            even.T @ self.even_turning @ even,
            odd.T @ self.odd_turning @ odd,
            [projected(term) for term in self.torques],
            [projected(term) for term in self.streaming],
            basis,
        )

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
    harmonics, at_rest = turning.harmonics, turning.at_rest
    even, odd = harmonics.even, harmonics.odd
    torques = [
        Term(coefficient, matrix[even, odd], matrix[odd, even])
        for coefficient, matrix in (
            (problem.radial_bias, turning.by_bias),
            (problem.shear, turning.by_shear),
        )
        if matrix is not None and coefficient(problem.survey).any()
    ]

    swimming = -problem.swim * harmonics.p_r[even, odd]
    streaming = [Term(None, swimming, -swimming.T)]
    if problem.dimension == 3:
        curvature = -problem.swim * harmonics.curvature()[even, odd]
        streaming.append(Term(np.reciprocal, curvature, -curvature.T))
    return Equation(turning, at_rest[even, even], at_rest[odd, odd], torques, streaming)
