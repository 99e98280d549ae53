"""Harmonics of the orientation: Fourier modes on the circle, real ones about z on the sphere.

Each has mean square 1, so the first coefficient of a distribution is its density. On the circle
`order` is 0 for cos lθ and 1 for sin lθ. On the sphere the modes go as cos mψ, and as sin mψ too
if the flow is `chiral`. Those that are even under p_r → −p_r come first.
"""

from functools import lru_cache

import numpy as np
from scipy import sparse, special

from fpgyro.units import Array


def mode_counts(degree: int, dimension: int, chiral: bool = False) -> tuple[int, int]:
    """The numbers of even and of odd modes."""
    if dimension == 2:
        return degree + 1, degree
    if chiral:
        return (degree + 1) * (degree + 2) // 2, degree * (degree + 1) // 2
    return (degree + 2) ** 2 // 4, (degree + 1) ** 2 // 4


class Harmonics:
    """The modes up to a degree, and the matrices of the equation's terms between them."""

    def __init__(self, degree: int, dimension: int, chiral: bool = False) -> None:
        self.dimension, self.arguments = dimension, (degree, dimension, chiral)
        orders = range(2 if dimension == 2 else degree + 1)
        waves = [(m, 0) for m in orders] + [(m, 1) for m in orders[1:] if chiral]
        waves.sort(key=lambda wave: sum(wave) % 2)
        modes = [(n, m, sine) for m, sine in waves for n in range(m, degree + 1)]
        self.degree, self.order, self._sine = np.array(modes, dtype=np.int32).T
        split, _ = mode_counts(degree, dimension, chiral)
        self.even, self.odd = slice(0, split), slice(split, len(modes))
        #: Minus the Laplacian's eigenvalues.
        self.rotational_diffusion = self.degree * (self.degree + dimension - 2.0)
        #: Multiplication by p_z and by p_r.
        self.p_z, self.p_r = self._products()

    def _products(self) -> tuple[Array, Array]:
        n, m = self.degree.astype(float), self.order.astype(float)
        up = self.degree[:, None] - self.degree
        wave = self.order + self._sine * 2**16  # neither product mixes sines with cosines
        across = wave[:, None] - wave
        if self.dimension == 2:
            vertical = rising = np.where(n == 0, np.sqrt(0.5), 0.5)
            falling = np.full(n.size, -0.5)
        else:
            half = np.where(m == 0, np.sqrt(0.5), 0.5)
            above, below = (2 * n + 1) * (2 * n + 3), np.abs(4 * n**2 - 1)
            vertical = np.sqrt(((n + 1) ** 2 - m**2) / above)
            rising = half * np.sqrt((n + m + 1) * (n + m + 2) / above)
            falling = -half * np.sqrt((n - m) * (n - m - 1) / below)
        p_z = ((up == 1) & (across == 0)) * vertical
        p_r = (across == 1) * ((up == 1) * rising + (up == -1) * falling)
        return p_z + p_z.T, p_r + p_r.T

    def p_phi(self) -> Array:
        """Multiplication by p_φ = −∂_ψ p_r, among chiral modes."""
        same = (self.degree[:, None] == self.degree) & (self.order[:, None] == self.order)
        by_psi = sparse.csr_array(same * (self._sine - self._sine[:, None]) * self.order)
        return self.p_r @ by_psi - by_psi @ self.p_r

    def components(self, count: int) -> list[Array]:
        """Multiplication by the first few of p_r, p_z and p_φ."""
        return [self.p_r, self.p_z, self.p_phi()] if count == 3 else [self.p_r, self.p_z][:count]

    def alignment(self, product: Array) -> Array:
        """−div(f grad g), for g a component of p, given as a `product`.

        It follows from 2 grad g · grad Y = Δ(gY) − gΔY − YΔg, with Δg = −(d − 1) g.
        """
        decay = self.rotational_diffusion
        return product * (decay[:, None] - decay + self.dimension - 1) / 2

    def curvature(self) -> Array:
        """−∂_ψ(p_φ f) on the sphere, by the same identity in ψ alone."""
        squares = self.order**2
        return -self.p_r * (squares[:, None] - squares + 1) / 2

    def values(self, theta: Array, psi: Array) -> Array:
        """Every mode, along a new last axis. θ is signed on the circle, where ψ is ignored."""
        theta, psi = np.asarray(theta)[..., None], np.asarray(psi)[..., None]
        if self.dimension == 2:
            waves = np.cos(self.degree * theta - self.order * np.pi / 2)
            return np.where(self.degree == 0, 1, np.sqrt(2)) * waves
        legendre = special.sph_legendre_p(self.degree, self.order, theta)
        scale = (-1.0) ** self.order * np.sqrt(np.where(self.order == 0, 4, 8) * np.pi)
        waves = np.cos(self.order * psi - self._sine * np.pi / 2)
        return scale * legendre.reshape(*theta.shape[:-1], -1) * waves

    def sampled(self, count: int) -> tuple[Array, Array]:
        """Every mode, in columns, at `count` angles each way, and weights for a mean over those.

        Unless the modes are chiral, half of the sphere serves.
        """
        midpoints = np.pi * (np.arange(count) + 0.5) / count
        if self.dimension == 2:
            theta = np.append(-midpoints, midpoints)
            return self.values(theta, theta), np.full(2 * count, 1 / (2 * count))
        cosine, weights = np.polynomial.legendre.leggauss(count)
        psi = np.append(-midpoints, midpoints) if self._sine.any() else midpoints
        values = self.values(np.arccos(cosine)[:, None], psi)
        return values.reshape(count * psi.size, -1), np.repeat(weights / (2 * psi.size), psi.size)


_remembered = lru_cache(32)(Harmonics)


def harmonics_up_to(degree: int, dimension: int, chiral: bool = False) -> Harmonics:
    """The harmonics. Small sets are built once, for sweeps and fits ask for them often."""
    small = sum(mode_counts(degree, dimension, chiral)) <= 400
    return (_remembered if small else Harmonics)(degree, dimension, chiral)
