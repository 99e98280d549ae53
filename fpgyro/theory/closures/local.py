"""Generalized Taylor dispersion: each place is taken for an unbounded flow of its own gradient G.

With the equilibrium g, and the cell problem

    −L b = g (p − ⟨p⟩) + G·b

D is the symmetric part of ∫ (b p + b G·b/g) dp. In shear, G·b is S b_r along the stream. In a plane
G² = −ω², where paths circle at the rate ω. So b = y + (−L)⁻¹ G·y, with y the real part of the
solution for L + iω and no G.

Where strain beats rotation, paths part exponentially and no D exists. There the strain in this G
is cut to the rotation, which makes it a simple shear. L keeps the whole strain.
"""

import numpy as np

from fpgyro.model.flows.plane import rotation_and_strain
from fpgyro.theory.aligned import Aligned
from fpgyro.theory.closures.base import Closure
from fpgyro.theory.local import LocalProblem, means
from fpgyro.theory.turning import Jeffery
from fpgyro.units import Array


def _gradient(local: LocalProblem, components: int) -> tuple[Array, Array]:
    """The G of the cell problem at each place, and its ω."""
    gradient = np.zeros((components, components, local.torques.shape[1]))
    for matrix, q in zip(local.turning.varying, local.torques, strict=True):
        if isinstance(matrix, Jeffery):
            gradient += matrix.gradient[:components, :components, None] * q
    if not local.turning.in_plane:
        return gradient, np.zeros(1)
    rotation, strain = rotation_and_strain(gradient)
    spin = (gradient - gradient.swapaxes(0, 1)) / 2
    kept = np.minimum(rotation / np.maximum(strain, 1e-100), 1)
    return spin + kept * (gradient - spin), np.sqrt(np.maximum(rotation**2 - strain**2, 0))


def _stretching(local: LocalProblem, b: list[Array], moved: dict[int, Array]) -> dict[int, Array]:
    """∫ b m/g dp, for each m that is `moved`."""
    harmonics, g = local.harmonics, local.equilibrium
    modes, weights = harmonics.sampled(int(harmonics.degree.max()) + 8)
    density, sampled = g @ modes.T, np.array(b) @ modes.T
    # Where g is lost in its own error, so is b.
    floor = 10 * np.abs(g[:, harmonics.degree == harmonics.degree.max()]).max(axis=1) + 1e-13
    ratios = np.where(density > floor[:, None], sampled / density, 0)
    return {i: (ratios * (m @ modes.T)) @ weights for i, m in moved.items()}


class Local(Closure):
    name = "local"

    @staticmethod
    def in_closed_form(cells: Aligned) -> Array:
        return np.array([cells.mean_up * cells.e, *cells.tensor(cells.d_perp, cells.d_parallel)])

    @staticmethod
    def in_harmonics(local: LocalProblem, p: list[Array]) -> Array:
        g, (gradient, circling) = local.equilibrium, _gradient(local, len(p))
        b = local.circling_responses([g @ each for each in p], circling)

        def moved() -> dict[int, Array]:
            """The components of G·b that are not 0."""
            return {
                i: np.einsum("jx,jxm->xm", row, b) for i, row in enumerate(gradient) if row.any()
            }

        for i, load in moved().items():
            b[i] += local.response(load)
        tensor = np.array([means(each, p) for each in b])
        for i, part in _stretching(local, b, moved()).items() if gradient.any() else ():
            tensor[:, i] += part
        return np.array([means(g, p), *(tensor + tensor.swapaxes(0, 1)) / 2])
