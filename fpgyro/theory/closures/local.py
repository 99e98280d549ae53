"""Generalized Taylor dispersion: each place is taken for an unbounded flow of its own shear S.

With the equilibrium g, the unit vector e along the stream, and the cell problem

    −L b = g (p − ⟨p⟩) + S b_r e

D is the symmetric part of ∫ (b p + S b b_r e/g) dp.
"""

import numpy as np

from fpgyro.theory.aligned import Aligned
from fpgyro.theory.closures.base import Closure
from fpgyro.theory.local import LocalProblem, means
from fpgyro.theory.turning import Jeffery
from fpgyro.units import Array


def _stretching(local: LocalProblem, b: list[Array]) -> Array:
    """∫ b b_r/g dp."""
    harmonics, g = local.harmonics, local.equilibrium
    modes, weights = harmonics.sampled(int(harmonics.degree.max()) + 8)
    density, sampled = g @ modes.T, np.array(b) @ modes.T
    # Where g is lost in its own error, so is b.
    floor = 10 * np.abs(g[:, harmonics.degree == harmonics.degree.max()]).max(axis=1) + 1e-13
    ratio = np.where(density > floor[:, None], sampled[0] / density, 0)
    return (sampled * ratio) @ weights


class Local(Closure):
    name = "local"

    @staticmethod
    def in_closed_form(cells: Aligned) -> Array:
        return np.array([cells.mean_up * cells.e, *cells.tensor(cells.d_perp, cells.d_parallel)])

    @staticmethod
    def in_harmonics(local: LocalProblem, p: list[Array]) -> Array:
        g, b = local.equilibrium, [local.response(local.equilibrium @ each) for each in p]
        streams = [
            (matrix.i, shear)
            for matrix, shear in zip(local.turning.varying, local.torques, strict=True)
            if isinstance(matrix, Jeffery) and matrix.i < len(p)
        ]
        for stream, shear in streams:
            b[stream] += local.response(shear[:, None] * b[0])
        tensor = np.array([means(each, p) for each in b])
        for stream, shear in streams:
            tensor[:, stream] += shear * _stretching(local, b)
        return np.array([means(g, p), *(tensor + tensor.swapaxes(0, 1)) / 2])
