"""Estimates and standard errors from counts of independent cells."""

import numpy as np

from fpgyro.units import Array


def binomial_error(fraction: Array, count: int) -> Array:
    """The standard error of the fraction of `count` cells that fall in a region."""
    return np.sqrt(np.maximum(fraction * (1 - fraction), 0) / count)


def line_mean(fractions: Array, edges: Array, dimension: int, count: int) -> tuple[Array, Array]:
    """The line-weighted mean radius and its standard error, from the share of cells in each bin.

    A cell in the cylinder weighs 1/r, which has infinite variance unless r is the bin's middle.
    """
    middle = (edges[1:] + edges[:-1]) / 2
    weight = middle ** (2.0 - dimension)
    total = fractions @ weight
    mean = fractions @ (weight * middle) / total
    variance = (fractions * (weight * (middle - mean[:, None])) ** 2).sum(axis=1) / total**2
    return mean, np.sqrt(variance / count)
