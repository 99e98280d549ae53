"""The drift U and the dispersivity K along a straight stream, from GTD's whole tensor.

With ρ dx the steady share of the cells, and φ how far ahead a cell gets for having been at x,

    U = ∫ (V_z + D_rz′) ρ dx,    K = ∫ (D_zz + 2 D_rz φ′ + D_rr φ′²) ρ dx
    V_r φ′ + (D_rr φ′)′ = U − V_z − D_rz′

Between walls these are quadratures. With w = V_z − V_r D_rz/D_rr and Q = ∫₀ˣ (w − U) ρ dx,

    U = ∫ w ρ dx,    K = ∫ [(D_zz − D_rz²/D_rr) ρ + Q²/(D_rr ρ)] dx
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import linalg

from fpgyro.theory.quadrature import running_integral
from fpgyro.units import Array

#: Gives the rows V_r, D_rr, V_z, D_rz and D_zz at some x.
Tensors: TypeAlias = Callable[[Array], Array]


def round_a_period(tensors: Tensors, faces: Array, shares: Array) -> tuple[float, float]:
    """U and K, with φ in the cells and 0 in the fullest, and coefficients on their last faces."""
    first, steps = -np.argmax(shares / np.diff(faces)), np.diff(faces)
    x, steps, shares = (np.roll(each, first) for each in (faces[1:], steps, shares))
    velocity, spreading, downstream, mixed, lengthwise = tensors(x)
    speed = (downstream + np.roll(downstream, 1)) / 2 + (mixed - np.roll(mixed, 1)) / steps
    gaps, drift = (steps + np.roll(steps, -1)) / 2, shares @ speed
    forward, back = spreading / gaps + velocity / 2, np.roll(spreading / gaps - velocity / 2, 1)
    bands = np.array([forward[:-1], -(forward + back)[1:], np.roll(back, -1)[1:]])
    ahead = np.pad(linalg.solve_banded((1, 1), bands, (steps * (drift - speed))[1:]), 1)
    slope, density = np.diff(ahead) / gaps, shares / steps
    weights = (density + np.roll(density, -1)) / 2 * gaps
    local = lengthwise + 2 * mixed * slope + spreading * slope**2
    return drift, weights @ local


def between_walls(tensors: Tensors, faces: Array, dimension: int) -> tuple[float, float]:
    """U and K, by the midpoint rule."""
    x, steps = (faces[1:] + faces[:-1]) / 2, np.diff(faces)
    velocity, spreading, downstream, mixed, lengthwise = tensors(x)
    exponent = running_integral(velocity / spreading, x)
    shares = np.exp(exponent - exponent.max()) * x ** (dimension - 2) * steps
    shares /= shares.sum()
    w = downstream - mixed / spreading * velocity
    excess = (w - shares @ w) * shares
    # Q is summed from the nearer end, so that rounding does not outweigh it in the tails.
    inward, outward = np.cumsum(excess[::-1])[::-1], np.cumsum(excess)
    lead = np.where(np.cumsum(shares) < 0.5, outward - excess / 2, excess / 2 - inward)
    own = shares @ (lengthwise - mixed**2 / spreading)
    taylor = np.sum((lead * steps) ** 2 / np.maximum(spreading * shares, 1e-300))
    return shares @ w, own + taylor
