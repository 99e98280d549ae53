"""Orientation in still fluid: its distribution, mean and dispersion, as functions of λ."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike
from scipy import special

from fpgyro import units
from fpgyro.model import GEOMETRIES, VESSELS
from fpgyro.units import Array

# The recurrence for D∥ loses a factor λ³ to rounding. Above this λ we use series in 1/λ for K,
# λ² D⊥ and λ³ D∥ instead. Where they meet, both are good to 1e-9.
_ASYMPTOTIC = 100.0
_SERIES: dict[int, tuple[list[float], ...]] = {
    2: (
        [1, -1 / 2, -1 / 8, -1 / 8, -25 / 128],
        [1],
        [1 / 4, 3 / 8, 3 / 4, 59 / 32, 2745 / 512, 4611 / 256],
    ),
    3: (
        [1, -1],
        [1, -1, -1 / 3, -4 / 9, -116 / 135],
        [1 / 2, 1 / 2, 3 / 4, 3 / 2, 15 / 4, 45 / 4],
    ),
}


@dataclass(frozen=True)
class TransportCoefficients:
    """K, D⊥, D∥ and J₁ = λ² D⊥. The diffusivities are in units of v_s²/d_r."""

    mean_up: Array
    d_perp: Array
    d_parallel: Array
    j1: Array


def dimension_of(geometry: str) -> int:
    """The paper's d, for a geometry that a user named."""
    return GEOMETRIES[units.choice(geometry, "geometry", VESSELS)].directions


def cell_problem(stability: Array, dimension: int) -> tuple[Array, Array, Array]:
    """K, D⊥ and D∥.

    With b = f χ, the cell problem is tridiagonal in the degree l of the harmonics, and D is the
    moment of b at l = 1. One sweep from high degree down eliminates the rest, for all λ at once.
    Row l is divided by c_l, the moment of f, so only the ratios c_l/c_(l−1) appear.
    """
    lam = np.minimum(stability, _ASYMPTOTIC)
    top = int(8 + np.sqrt(36 * lam.max(initial=0)))
    ratios = [np.zeros_like(lam)] * (top + 2)
    for n in range(top, 0, -1):
        ratios[n] = lam / (2 * n + dimension - 2 + lam * ratios[n + 1])
    mean_up = ratios[1]

    # Axis 0 is the order of the harmonics: 1 across the bias, and 0 along it.
    order = np.reshape([1, 0], (2,) + (1,) * lam.ndim)
    degree = np.arange(top + 1.0).reshape(-1, *[1] * order.ndim)
    if dimension == 2:
        decay, below, above = degree**2, degree / 2, degree / 2
        direct, skipping = 0 * degree + 1 / 2, 0 * degree + 1 / 2 - order
    else:
        decay, size = degree * (degree + 1), 2 * degree + 1
        below, above = (degree + 1) * (degree + order) / size, degree * (degree - order + 1) / size
        direct = np.where(order, decay / 2, degree) / size
        skipping = np.where(order, -decay / 2, degree + 1) / size
    drift = (1 - order) * mean_up

    # moment_l = gain · moment_(l−1) + rest · c_(l−1)
    gain = rest = np.zeros_like(drift)
    for n in range(top, 0, -1):
        coupling = above[n] * lam
        pivot = decay[n] + coupling * gain
        source = direct[n] + ratios[n] * (skipping[n] * ratios[n + 1] - drift - coupling * rest)
        gain, rest = below[n] * lam / pivot, source / pivot

    perp, parallel = rest
    large = stability > _ASYMPTOTIC
    if not large.any():
        return mean_up, perp, parallel
    small = 1 / np.maximum(stability, _ASYMPTOTIC)
    k, across, along = (polyval(small, series) for series in _SERIES[dimension])
    return (
        np.where(large, k, mean_up),
        np.where(large, across * small**2, perp),
        np.where(large, along * small**3, parallel),
    )


def transport_coefficients(
    stability: ArrayLike, geometry: str = "cylinder"
) -> TransportCoefficients:
    """Mean orientation and Taylor dispersion in still fluid.

    Parameters
    ----------
    stability
        λ ≥ 0, one value or an array.
    geometry
        ``"cylinder"`` for orientations on the sphere, ``"planar"`` for the circle.

    Returns
    -------
    object
        With ``mean_up`` (K), ``d_perp`` (D⊥) and ``d_parallel`` (D∥), both in units of v_s²/d_r,
        and ``j1`` (J₁ = λ² D⊥), each shaped like `stability`.

    Examples
    --------
    >>> still = fg.theory.transport_coefficients(2.2)
    >>> print(f"{still.mean_up:.4f} {still.d_perp:.4f} {still.d_parallel:.4f}")
    0.5703 0.0939 0.0500
    """
    lam = units.array(stability, "stability", "number")
    mean_up, perp, parallel = cell_problem(lam, dimension_of(geometry))
    return TransportCoefficients(mean_up[()], perp[()], parallel[()], (lam**2 * perp)[()])


def orientation_distribution(
    angle: ArrayLike, stability: ArrayLike, geometry: str = "cylinder"
) -> Array:
    """The steady density of orientations, f ∝ exp(λ cos θ).

    Parameters
    ----------
    angle
        θ, in radians from the direction of the bias.
    stability
        λ, or the local Λ.
    geometry
        ``"cylinder"``: von Mises–Fisher, per steradian. ``"planar"``: von Mises, per radian.

    Examples
    --------
    >>> print(f"{fg.theory.orientation_distribution(0.0, 1.0):.4f}")
    0.1841
    """
    theta, lam = units.together(
        angle=units.array(angle, "angle", "number", signed=True),
        stability=units.array(stability, "stability", "number"),
    )
    if dimension_of(geometry) == 2:
        total = 2 * np.pi * special.i0e(lam)
    else:
        total = 4 * np.pi * special.exprel(-2 * lam)
    return np.exp(lam * (np.cos(theta) - 1)) / total
