"""The reduced equation in the cylinder, in py-pde."""

import numpy as np
import pde
from case import CELL, EDGES, TIMES, flow
from scipy import integrate, interpolate

import fpgyro as fg

CLOSED = {"derivative": 0}


class Reduced(pde.PDEBase):
    """div(D grad n − n grad φ), with V = grad φ, written with py-pde's conservative Laplacian.

    The identity 2 div(a grad b) = Δ(ab) + aΔb − bΔa keeps the stencil at three points.
    """

    def __init__(self, grid):
        super().__init__()
        r, vessel = grid.axes_coords[0], flow("cylinder")
        spreading = fg.theory.diffusivity(CELL, vessel, r)
        potential = integrate.cumulative_trapezoid(fg.theory.drift(CELL, vessel, r), r, initial=0)
        self.minus, self.plus = (spreading - potential) / 2, (spreading + potential) / 2
        self.laplace = _laplace(grid)
        self.source = self.laplace(self.plus)

    def rate(self, n):
        return self.laplace(self.minus * n) + self.plus * self.laplace(n) - self.source * n

    def evolution_rate(self, state, t=0):
        return pde.ScalarField(state.grid, self.rate(state.data))


_COMPILED = {}


def _laplace(grid):
    """Compiled once for each grid, since the comparison is of warm runs."""
    if grid.shape not in _COMPILED:
        _COMPILED[grid.shape] = grid.make_operator("laplace", CLOSED, backend="numba")
    return _COMPILED[grid.shape]


def solve(cells, method, rtol, *, by_hand=False):
    """The enclosed fraction. `by_hand` leaves py-pde's time loop for one call of SciPy's."""
    grid = pde.PolarSymGrid(EDGES[-1], cells)
    equation, start = Reduced(grid), pde.ScalarField(grid, 1.0)
    options = {"method": method, "rtol": rtol, "atol": rtol}
    if method == "LSODA":
        options |= {"lband": 1, "uband": 1}
    else:
        options["jac_sparsity"] = sum(np.eye(cells, k=k) for k in (-1, 0, 1))
    if by_hand:
        span = TIMES[[0, -1]]
        n = integrate.solve_ivp(
            lambda t, n: equation.rate(n), span, start.data, t_eval=TIMES, **options
        ).y.T
    else:
        frames = pde.MemoryStorage()
        tracker = frames.tracker(TIMES[1])
        equation.solve(
            start, TIMES[-1], tracker=tracker, solver="scipy", backend="numpy", **options
        )
        n = np.array(frames.data)
    areas = np.linspace(0, 1, cells + 1) ** 2
    enclosed = np.pad(np.cumsum(n * np.diff(areas), axis=1), ((0, 0), (1, 0)))
    return interpolate.CubicSpline(areas, enclosed, axis=1)((EDGES / EDGES[-1]) ** 2)
