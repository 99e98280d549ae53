"""The equation without streaming, ∂_t f = L f, at many x at once. f has a row for each x."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.linalg import lapack

from fpgyro.theory.harmonics import Harmonics
from fpgyro.theory.turning import Turning
from fpgyro.units import BATCH, Array


class LocalProblem:
    """L couples only nearby degrees, so with the harmonics in order of degree it is banded.

    The `matrices` are those of the `turning`, and `torques` has a row for each that varies.
    """

    def __init__(
        self, turning: Turning, harmonics: Harmonics, matrices: list[Array], torques: Array
    ) -> None:
        self.turning, self.harmonics = turning, harmonics
        self.matrices, self.torques, ones = matrices, torques, np.ones(torques.shape[1])
        rows, columns = np.nonzero(np.any([matrix != 0 for matrix in matrices], axis=0))
        self._entries = np.transpose([ones, *torques]) @ [
            matrix[rows, columns] for matrix in matrices
        ]

        self._order = np.argsort(harmonics.degree, kind="stable")
        self._rank = np.argsort(self._order)
        rows, columns = self._rank[rows], self._rank[columns]
        self._band = int(np.abs(rows - columns).max())
        self._places = columns, 2 * self._band + rows - columns
        self.isotropic = np.tile(np.eye(1, self._rank.size), (ones.size, 1))

        # Turning keeps the density, so the first row of L is empty. It is used to set the density.
        self._balance = self._factorise(ones, self.isotropic)
        #: The f of density 1 with L f = 0.
        self.equilibrium = self._solve(self._balance, self.isotropic)

    def _factorise(self, shift: Array, diagonal: Array) -> tuple[Array, Array]:
        band = self._band
        banded = np.zeros((*self.isotropic.shape, 3 * band + 1), diagonal.dtype)
        banded[:, *self._places] = -shift[:, None] * self._entries
        banded[..., 2 * band] += diagonal
        factors, pivots, _ = lapack.get_lapack_funcs("gbtrf", dtype=banded.dtype)(
            banded.reshape(-1, 3 * band + 1).T, band, band, overwrite_ab=1
        )
        return factors, pivots

    def _solve(self, matrix: tuple[Array, Array], load: Array, transposed: bool = False) -> Array:
        (factors, pivots), band = matrix, self._band
        solved, _ = lapack.get_lapack_funcs("gbtrs", dtype=factors.dtype)(
            factors, band, band, load[:, self._order].ravel(), pivots, trans=int(transposed)
        )
        return solved.reshape(load.shape)[:, self._rank]

    def response(self, load: Array) -> Array:
        """The f without density for which −L f is the part of `load` that is out of balance."""
        return self._solve(self._balance, load - load[:, :1] * self.equilibrium)

    def circling_responses(self, loads: list[Array], rate: Array) -> list[Array]:
        """The real part of each `response`, with L + iω for L, where ω is the `rate` at each x."""
        if not rate.any():
            return [self.response(load) for load in loads]
        matrix = self._factorise(np.ones(rate.size), self.isotropic - 1j * rate[:, None])
        return [self._solve(matrix, x - x[:, :1] * self.equilibrium).real for x in loads]

    def adjoint_response(self, weight: Array) -> Array:
        """For each direction, the excess of ⟨weight⟩ that a cell gathers while it forgets it."""
        mean = (weight * self.equilibrium).sum(axis=1, keepdims=True)
        return self._solve(self._balance, weight - mean * self.isotropic, transposed=True)

    def mean_responses(self, loads: list[Array], p: list[Array]) -> Array:
        """The `means` of the `response` to each load, for one solve to a component."""
        ahead = np.array([self.adjoint_response(self.isotropic @ each) for each in p])
        return np.array([(ahead * (x - x[:, :1] * self.equilibrium)).sum(axis=2) for x in loads])

    def stepper(self, step: Array) -> Callable[..., Array]:
        """A backward Euler step of this length at each x; of the adjoint, if `transposed`."""
        return partial(self._solve, self._factorise(step, np.ones(1)))


def means(f: Array, p: list[Array]) -> Array:
    """∫ p f at each place, with a row for each of the matrices `p` that multiply by a component."""
    return np.array([f @ each[0] for each in p])


def in_batches(turning: Turning, harmonics: Harmonics, torques: Array) -> Iterator[LocalProblem]:
    """The problems at many places, a few at a time, so that their factors fit in memory."""
    matrices, modes = turning.matrices(harmonics), harmonics.degree
    count = max(1, BATCH // (modes.size * 12 * int(modes.max())))
    for first in range(0, torques.shape[1], count):
        yield LocalProblem(turning, harmonics, matrices, torques[:, first : first + count])
