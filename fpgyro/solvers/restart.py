"""The density of a result as the start of another run. It holds means over bins, not points."""

from typing import Any

import numpy as np
import scipy  # which loads `interpolate` only if it is used

from fpgyro import units
from fpgyro.results.schema import long_name
from fpgyro.units import Array

_PARTS = 8  # straight lines in each bin

# The share of the cells that may be moved to fill dips below zero. No solver leaves more.
_DIPS = 0.02


def result_in(initial: Any, names: tuple[str, ...] = ("n", "initial_n")) -> Any:
    """The variable of a result that `initial` is, alone or after its positions; or else None."""
    values = initial[-1] if isinstance(initial, tuple | list) and len(initial) == 2 else initial
    label = getattr(values, "attrs", {}).get("long_name")
    return values if label in [long_name(name) for name in names] else None


def edges_about(middles: Array) -> Array | None:
    """The edges of bins from 0 to 1 that have these middles, if there are any."""
    signs = (-1.0) ** np.arange(middles.size)
    edges = np.append(0, 2 * signs * np.cumsum(signs * middles))
    if abs(edges[-1] - 1) > 100 * units.ROUNDING:
        return None
    edges[-1] = 1
    return edges if np.diff(edges).min() > 0 else None


def _rising_curve(volume: Array, enclosed: Array) -> Any:
    """A cubic spline, whose slopes are cut where it would fall: to three times the mean beside."""
    means = np.pad(np.diff(enclosed) / np.diff(volume), 1, mode="edge")
    slopes = scipy.interpolate.CubicSpline(volume, enclosed)(volume, 1)
    slopes = np.clip(slopes, 0, 3 * np.minimum(means[1:], means[:-1]))
    return scipy.interpolate.CubicHermiteSpline(volume, enclosed, slopes)


def from_bin_means(middles: Array, means: Array, power: int) -> Array | None:
    """x and n, as two rows, such that straight lines between them keep each bin's cells in it.

    None if these are not the bins of a whole vessel, in which the volume inside x is x^`power`.
    """
    if (edges := edges_about(middles)) is None:
        return None
    given = np.append(0, np.cumsum(means * np.diff(edges**power)))
    rising = np.maximum.accumulate(given) + np.minimum.accumulate(given[::-1])[::-1]
    enclosed = np.clip(rising / 2, 0, given[-1])
    if not np.abs(enclosed - given).max() < _DIPS * given[-1]:
        return None
    x = edges[:-1, None] + np.diff(edges)[:, None] * np.linspace(0, 1, _PARTS + 1)
    n = np.maximum(_rising_curve(edges**power, enclosed)(x**power, 1), 0)

    def cells(n: Array) -> Array:
        """The cells in each bin, by Simpson's rule, which is exact here."""
        area = power * x ** (power - 1)
        middle = (n[:, 1:] + n[:, :-1]) * (area[:, 1:] + area[:, :-1])
        return ((n * area)[:, 1:] + middle + (n * area)[:, :-1]).sum(axis=1) * np.diff(x)[:, 0] / 6

    # The straight lines miss a little of the curve, which the points inside the bin make up.
    inner = np.pad(n[:, 1:-1], ((0, 0), (1, 1)))
    factor = (np.diff(enclosed) - cells(n - inner)) / np.maximum(cells(inner), 1e-300)
    n[:, 1:-1] *= np.maximum(factor, 0)[:, None]
    return np.stack([np.append(x[:, :-1], 1), np.append(n[:, :-1], n[-1, -1])])
