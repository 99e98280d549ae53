"""How cells turn where they are, in time units of 1/d_r:

    L f = Δ_p f − div_p(f [λ b + ½ (G − Gᵀ) p + ½ α (G + Gᵀ) p]),    G = (S/d_r) e ⊗ e_r

where only the part across p counts. L is linear in the pull b_r and in the shear.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from fpgyro.model.flows import Flow
from fpgyro.model.swimmer import Swimmer
from fpgyro.theory.harmonics import Harmonics, harmonics_up_to, mode_counts
from fpgyro.units import Array


@dataclass(frozen=True)
class Turning:
    """L = `at_rest` + b_r `by_pull` + (S/d_r) `by_shear`.

    The first keeps a mode's parity under p_r → −p_r, and the others swap even and odd modes.
    """

    harmonics: Harmonics
    at_rest: Array
    by_pull: Array
    by_shear: Array | None


@dataclass(frozen=True)
class Rotor:
    """All of a cell and a flow that L depends on, but for the pull and the shear."""

    stability: float
    elongation: float
    upright: float
    directions: int
    stream: str

    @classmethod
    def of(cls, swimmer: Swimmer, flow: Flow) -> "Rotor":
        space = flow.space
        return cls(
            swimmer.stability, swimmer.elongation, flow.upright, space.directions, flow.stream
        )

    @property
    def chiral(self) -> bool:
        """Whether the flow lacks the mirror symmetry ψ → −ψ."""
        return self.stream == "circular"

    def mode_counts(self, degree: int) -> tuple[int, int]:
        return mode_counts(degree, self.directions, self.chiral)

    def harmonics(self, degree: int) -> Harmonics:
        return harmonics_up_to(degree, self.directions, self.chiral)

    def turning(self, degree: int) -> Turning:
        """L in the harmonics up to `degree`."""
        harmonics = self.harmonics(degree)
        at_rest = self.stability * self.upright * harmonics.alignment(harmonics.p_z)
        at_rest -= np.diag(harmonics.rotational_diffusion)
        by_shear = None
        if self.stream != "rigid":
            vorticity, strain = _shearing(degree, self.chiral)
            by_shear = (vorticity + self.elongation * strain).toarray()
        by_pull = self.stability * harmonics.alignment(harmonics.p_r)
        return Turning(harmonics, at_rest, by_pull, by_shear)


@lru_cache(64)
def _shearing(degree: int, chiral: bool) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The terms in ½ (G − Gᵀ) p and ½ (G + Gᵀ) p, for S = d_r.

    Across p, G p is p_r grad p_e: a product, and then an alignment. The product raises the degree,
    so both are taken one degree higher.
    """
    harmonics = harmonics_up_to(degree + 1, 3, chiral)
    along, kept = harmonics.p_phi() if chiral else harmonics.p_z, harmonics.degree <= degree
    forward, back = (
        sparse.csr_array(harmonics.alignment(toward)[kept]) @ sparse.csr_array(factor[:, kept])
        for toward, factor in ((along, harmonics.p_r), (harmonics.p_r, along))
    )
    return (forward - back) / 2, (forward + back) / 2
