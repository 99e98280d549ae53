"""What a small basis lacks, as the solution itself shows it.

Two runs take their bases from the same samples, so their gap is blind to what the samples lack.
But if f solves ∂_t f = A f within a basis, the part of A f that lies outside it is a residual of
the whole equation. It would add about δf = residual/rate to f, where the rate is that of
rotational diffusion and of the equation's terms at that place. A change of basis can lose some too.
"""

import math

import numpy as np

from fpgyro.solvers.fokker_planck.system import FokkerPlanckSystem
from fpgyro.solvers.request import Request
from fpgyro.units import Array

# The error of the enclosed fraction over |δf/f|², as seen against runs with every harmonic.
_PER_SQUARE = 4.0


def _lengths(rows: Array) -> Array:
    return np.sqrt(np.einsum("...i,...i", rows, rows))[..., None] + 1e-300


def _at_nodes(system: FokkerPlanckSystem, states: Array) -> Array:
    """f by state, Gauss node and mode."""
    pairs = zip(system.spaces, system.parts(states), strict=True)
    return np.concatenate([space.at_gauss_nodes(modes) for space, modes in pairs], axis=-1)


def _left_out(system: FokkerPlanckSystem, f: Array) -> Array:
    """The δf of the residual, in the harmonics."""
    equation, space = system.equation, system.even
    residual, terms = np.zeros(1), np.zeros(1)
    for product, outside, a in zip(
        equation.products, equation.outside, system.coefficients, strict=True
    ):
        if product.role in ("source", "across"):
            own = a[:, None] * f
            own = -space.divergence(own) if product.role == "across" else own
            terms = terms + _lengths(own @ equation.matrix(product).T)
            if outside is not None:
                residual = residual + own @ outside.T
    rates = (terms + _lengths(residual)) / _lengths(f)
    return residual / (1 + equation.harmonics.rotational_diffusion + rates)


class Residuals:
    """Watches the states of one run. `missing` gathers each δf/|f| that is too large.

    Its size is a root mean square over the cells. One within the SVD `threshold` falls with that,
    and so shows in the gap between two runs. A larger one may cost no more than the `tolerance`:
    as in any Galerkin method, the density's error goes as its square.
    """

    def __init__(self, request: Request, threshold: float, tolerance: float) -> None:
        self._request, self._allowed = request, max(threshold, math.sqrt(tolerance / _PER_SQUARE))
        self._last: tuple[FokkerPlanckSystem, Array] | None = None
        self.missing: list[Array] = []

    @property
    def error(self) -> float:
        """What the worst of the `missing` may do to the enclosed fraction."""
        return _PER_SQUARE * max((float(np.sum(rows**2)) for rows in self.missing), default=0)

    def __call__(self, system: FokkerPlanckSystem, states: Array) -> None:
        """`states` are in order of time, and end where the run will go on."""
        if (basis := system.equation.basis) is None:
            return
        if self._last and self._last[0].equation is not system.equation:
            old, f = self._last
            assert old.equation.basis is not None
            whole, columns = f @ old.equation.basis.columns.T, basis.columns
            self._note(old, f, whole - whole @ columns @ columns.T)
        f = _at_nodes(system, states)
        self._note(system, f, _left_out(system, f))
        self._last = system, f[-1:]

    def _note(self, system: FokkerPlanckSystem, f: Array, change: Array) -> None:
        space = system.even
        cells = np.abs(f[..., :1]) * (space.roots**2 * self._request.resolved(space.nodes))[:, None]
        rows = change * (np.sqrt(cells) / _lengths(f))
        self.missing += [each for each in rows if np.linalg.norm(each) > self._allowed]
