"""Gauss–Legendre quadrature on panels."""

from functools import cache

import numpy as np

from fpgyro.units import Array


@cache
def gauss_rule(count: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def gauss(cuts: Array, count: int) -> tuple[Array, Array]:
    """Nodes and weights with one row for each panel between `cuts`."""
    nodes, weights = gauss_rule(count)
    widths = np.diff(cuts)[:, None]
    return cuts[:-1, None] + widths * nodes, widths * weights


def running_integral(values: Array, x: Array) -> Array:
    """The trapezoidal integral from x[0] to each x."""
    return np.append(0, np.cumsum((values[1:] + values[:-1]) / 2 * np.diff(x)))
