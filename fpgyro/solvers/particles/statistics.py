"""Estimates and standard errors from counts of independent cells."""

import numpy as np

from fpgyro.units import Array

UNIT = 2**100


def exact_sums(*terms: Array) -> Array:
    """The sum of each array, as a whole number of 1/`UNIT`, so that batches add up in any order."""
    return np.array([int(each.sum() * UNIT) for each in terms], dtype=object)


def binomial_error(fraction: Array, count: int) -> Array:
    """The standard error of the fraction of `count` cells that fall in a region."""
    return np.sqrt(np.maximum(fraction * (1 - fraction), 0) / count)


def line_terms(r: Array, dimension: int, inner: float) -> Array:
    """Each cell's term in the mean radius: r in the slab, and its weight 1/r in the cylinder.

    That weight has infinite variance, so cells inside `inner` are counted as one bin instead.
    """
    return r if dimension == 2 else 1 / np.where(r < inner, inner / 2, r)


def line_mean(first: Array, second: Array, dimension: int, count: int) -> tuple[Array, Array]:
    """The line-weighted mean radius and its standard error, from two moments of `line_terms`."""
    error = np.sqrt(np.maximum(second - first**2, 0) / count)
    return (first, error) if dimension == 2 else (1 / first, error / first**2)
