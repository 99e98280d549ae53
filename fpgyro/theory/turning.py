"""How cells turn where they are, in time units of 1/d_r:

    L f = Δ_p f − div_p(f [λ b + ½ (G − Gᵀ) p + ½ α (G + Gᵀ) p]),    G = (S/d_r) e ⊗ e_r

where only the part across p counts. L is linear in b_r, the radial part of the bias, and in S.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from fpgyro.model import Flow, Swimmer
from fpgyro.theory.harmonics import Harmonics, harmonics_up_to, mode_counts
from fpgyro.units import Array


@dataclass(frozen=True)
class Turning:
    """L = `at_rest` + b_r `by_bias` + (S/d_r) `by_shear`.

    The first keeps a mode's parity under p_r → −p_r, and the others swap even and odd modes.
    """

    harmonics: Harmonics
    stability: float
    at_rest: Array
    by_bias: Array
    by_shear: Array | None
    #: Which of r, z and φ the stream is along.
    stream: int


@dataclass(frozen=True)
class Rotor:
    """All of a cell and a flow that L depends on, but for b_r and the shear."""

    stability: float
    elongation: float
    axial_bias: float
    directions: int
    stream: str
    #: Whether the harmonics go without the mirror symmetry ψ → −ψ, which a vortex lacks.
    chiral: bool

    @classmethod
    def of(cls, swimmer: Swimmer, flow: Flow, chiral: bool = False) -> "Rotor":
        cell = swimmer.stability, swimmer.elongation
        chiral = chiral or flow.stream == "circular"
        return cls(*cell, flow.axial_bias, flow.space.directions, flow.stream, chiral)

    @property
    def only_aligns(self) -> bool:
        """Whether the bias is the only torque, so that the equilibrium is f ∝ exp(Λ cos θ)."""
        return self.stream == "rigid"

    def mode_counts(self, degree: int) -> tuple[int, int]:
        return mode_counts(degree, self.directions, self.chiral)

    def harmonics(self, degree: int) -> Harmonics:
        return harmonics_up_to(degree, self.directions, self.chiral)

    def turning(self, degree: int) -> Turning:
        """L in the harmonics up to `degree`."""
        harmonics = self.harmonics(degree)
        at_rest = self.stability * self.axial_bias * harmonics.alignment(harmonics.p_z)
        at_rest -= np.diag(harmonics.rotational_diffusion)
        by_shear = None
        if not self.only_aligns:
            vorticity, strain = _shearing(degree, self.directions, self.chiral, self.stream)
            by_shear = (vorticity + self.elongation * strain).toarray()
        by_bias = self.stability * harmonics.alignment(harmonics.p_r)
        stream = 2 if self.stream == "circular" else 1
        return Turning(harmonics, self.stability, at_rest, by_bias, by_shear, stream)


@lru_cache(64)
def _shearing(
    degree: int, directions: int, chiral: bool, stream: str
) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The terms in ½ (G − Gᵀ) p and ½ (G + Gᵀ) p, for S = d_r.

    Across p, G p is p_r grad p_e: a product, and then an alignment. The product raises the degree,
    so both are taken one degree higher.
    """
    harmonics = harmonics_up_to(degree + 1, directions, chiral)
    along = harmonics.p_phi() if stream == "circular" else harmonics.p_z
    kept = harmonics.degree <= degree
    forward, back = (
        sparse.csr_array(harmonics.alignment(toward)[kept]) @ sparse.csr_array(factor[:, kept])
        for toward, factor in ((along, harmonics.p_r), (harmonics.p_r, along))
    )
    return (forward - back) / 2, (forward + back) / 2
