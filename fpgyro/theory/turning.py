"""How cells turn where they are: L = Σ q_i(x) M_i, with an entry for each turning term.

For a bottom-heavy cell in shear, in time units of 1/d_r, that is

    L f = Δ_p f − div_p(f [λ b + ½ (G − Gᵀ) p + ½ α (G + Gᵀ) p]),    G_ij = ∂_j u_i/d_r

where only the part across p counts. With one coordinate, G = (S/d_r) e ⊗ e_r.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from fpgyro.theory.harmonics import Harmonics, harmonics_up_to
from fpgyro.theory.term import Matrix
from fpgyro.units import Array


def laplacian(harmonics: Harmonics) -> Array:
    """Δ_p f: rotational diffusion."""
    return np.diag(-harmonics.rotational_diffusion)


def toward_r(harmonics: Harmonics) -> Array:
    """−div_p(f e_r): a torque toward larger r."""
    return harmonics.alignment(harmonics.p_r)


def toward_z(harmonics: Harmonics) -> Array:
    """−div_p(f e_z): a torque toward larger z."""
    return harmonics.alignment(harmonics.p_z)


@lru_cache(64)
def _shearing(
    degree: int, directions: int, chiral: bool, i: int, j: int
) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The terms in ½ (G − Gᵀ) p and ½ (G + Gᵀ) p, for G = d_r e_i ⊗ e_j.

    Across p, G p is p_j grad p_i: a product, and then an alignment. The product raises the degree,
    so both are taken one degree higher.
    """
    harmonics = harmonics_up_to(degree + 1, directions, chiral)
    p, kept = harmonics.components(1 + max(i, j)), harmonics.degree <= degree
    forward, back = (
        sparse.csr_array(harmonics.alignment(toward)[kept]) @ sparse.csr_array(factor[:, kept])
        for toward, factor in ((p[i], p[j]), (p[j], p[i]))
    )
    return (forward - back) / 2, (forward + back) / 2


@dataclass(frozen=True)
class Jeffery:
    """The turning by a unit gradient ∂_j u_i, where 0, 1 and 2 stand for r, z and φ.

    The water has no divergence, so ∂_r u_r comes with a ∂_z u_z of −1.
    """

    elongation: float
    i: int
    j: int = 0

    @property
    def gradient(self) -> Array:
        unit = np.eye(3)
        return np.outer(unit[self.i], unit[self.j]) - np.diag(unit[1]) * (self.i == self.j)

    def __call__(self, harmonics: Harmonics) -> Array:
        total = 0
        for i, j in np.argwhere(gradient := self.gradient).tolist():
            vorticity, strain = _shearing(*harmonics.arguments, i, j)
            total += gradient[i, j] * (vorticity + self.elongation * strain).toarray()
        return np.asarray(total)


@dataclass(frozen=True)
class Turning:
    """All that L depends on but the q of its `varying` matrices, the first of them `toward_r`."""

    fixed: tuple[tuple[float, Matrix], ...]
    varying: tuple[Matrix, ...]
    #: Whether the q vary along z too.
    in_plane: bool = False

    @property
    def only_aligns(self) -> bool:
        """Whether the equilibrium is f ∝ exp(Λ cos θ), about a direction that only q_r turns."""
        return len(self.varying) == 1 and all(x in (laplacian, toward_z) for _, x in self.fixed)

    @property
    def chiral(self) -> bool:
        """Whether L lacks the mirror symmetry ψ → −ψ, as it does in a vortex."""
        return any(isinstance(each, Jeffery) and each.i == 2 for each in self.varying)

    def matrices(self, harmonics: Harmonics) -> list[Array]:
        """The fixed part of L, and then each of the varying matrices."""
        fixed = sum(q * matrix(harmonics) for q, matrix in self.fixed)
        return [np.asarray(fixed), *(matrix(harmonics) for matrix in self.varying)]
