"""The terms of the equation, one to a file, in x = r/R and in time units of 1/d_r.

    ∂_t f + div_x J − σ ∂_ψ(p_φ f)/x = L f + D ∂_ψ² f/x²,      J = (σ p_r − w b_r) f − D ∂_x f

Each gives its part of this operator and of GTD's coefficients. To add one, list it in `_KINDS`.
"""

import numpy as np

from fpgyro.model import Flow, Swimmer
from fpgyro.theory.closures import LOCAL, Closure
from fpgyro.theory.terms.base import Coefficients, Term
from fpgyro.theory.terms.diffusion import Diffusion
from fpgyro.theory.terms.sinking import Sinking
from fpgyro.theory.terms.swimming import Swimming
from fpgyro.theory.terms.water import Water
from fpgyro.units import Array

_KINDS = (Swimming, Water, Sinking, Diffusion)


def terms_of(swimmer: Swimmer, flow: Flow) -> list[Term]:
    """Those that act on this cell in this flow."""
    return [term for kind in _KINDS if (term := kind(swimmer, flow)).present]


def across(terms: list[Term], x: Array, closure: Closure = LOCAL, accuracy: float = 1e-8) -> Array:
    """GTD's V and D across the stream, as two rows. `accuracy` is for those of sheared flows."""
    return _total([term.across(x, closure, accuracy) for term in terms], 2, x)


def along(terms: list[Term], x: Array, closure: Closure, accuracy: float) -> Array:
    """GTD's V_z, D_rz and D_zz along a straight stream, as three rows."""
    return _total([term.along(x, closure, accuracy) for term in terms], 3, x)


def _total(parts: list[Coefficients], rows: int, x: Array) -> Array:
    total = np.zeros((rows, *np.shape(x)))
    for part in parts:
        for row, values in enumerate(part):
            total[row] += values
    return total
