"""A run in the vessel as a camera sees it: n in each column of pixels, with a row for each time."""

import numpy as np
import xarray as xr

from fpgyro.model import GEOMETRIES
from fpgyro.results.observables import density_at
from fpgyro.theory.quadrature import gauss_rule
from fpgyro.units import Array


def _depths(run: xr.Dataset, sheet: float, count: int) -> tuple[Array, Array]:
    """Distances from the middle of the sheet, and the share of its light at each."""
    depths, shares = gauss_rule(count)
    return (run.geometry == "cylinder") * sheet / 2 * depths, shares


def sampled(run: xr.Dataset, pixel: float, columns: int, sheet: float) -> Array:
    """n from a spline, for a smooth density."""
    (offsets, weights), (depths, shares) = gauss_rule(2), _depths(run, sheet, 10)
    x = pixel * (np.arange(columns)[:, None] + offsets - columns / 2)
    r = np.hypot(x[..., None], depths) / run.radius
    edges, dimension = run["r_edge"].to_numpy() / run.radius, GEOMETRIES[run.geometry].dimension
    rows = (density_at(np.minimum(r, 1), edges, row, dimension) for row in run["enclosed_fraction"])
    return np.maximum([n @ shares @ weights for n in rows], 0)


def summed(run: xr.Dataset, pixel: float, columns: int, sheet: float) -> Array:
    """n from each bin's overlap with each pixel, for a spline would ring at a sharp front.

    In a vessel with a depth, it is by time, z and column.
    """
    sides, edges = pixel * np.arange(columns // 2 + 1), run["r_edge"].to_numpy()
    depths, shares = _depths(run, sheet, 64 if sheet else 1)
    chords = np.sqrt(np.maximum(edges**2 - depths[:, None] ** 2, 0))

    def light(n: Array) -> Array:
        inside = (np.interp(sides, x, np.append(0, np.cumsum(n * np.diff(x)))) for x in chords)
        return shares @ np.diff(list(inside))

    n, count = run["n"].to_numpy(), edges.size - 1
    if n[..., 0].size > count:  # it is quicker to find the light of each bin
        half = n @ np.apply_along_axis(light, -1, np.eye(count))
    else:
        half = np.apply_along_axis(light, -1, n)
    half /= light(np.ones(count))
    return np.maximum(np.concatenate([half[..., ::-1], half], axis=-1), 0)
