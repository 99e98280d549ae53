"""Estimates and standard errors from counts of independent cells."""

import math

import numpy as np

from fpgyro.units import Array

UNIT = 2**100

_NEAREST = 16


def exact_sums(*terms: Array) -> Array:
    """The sum of each array, as a whole number of 1/`UNIT`, so that batches add up in any order."""
    return np.array([int(each.sum() * UNIT) for each in terms], dtype=object)


def binomial_error(fraction: Array, count: int) -> Array:
    """The standard error of the fraction of `count` cells that fall in a region."""
    return np.sqrt(np.maximum(fraction * (1 - fraction), 0) / count)


class LineMean:
    """The line-weighted mean radius of `count` cells, which come in batches in any order.

    Between plates it is the mean of r. In the cylinder each cell has the weight 1/r, whose variance
    is infinite. So any cell in a small disc has the disc's mean weight. It holds a quarter of the
    few nearest cells at most, so it follows a peak of any width, and it is empty inside a ring.
    """

    def __init__(self, count: int, dimension: int) -> None:
        self._count, self._round = count, dimension == 3
        self._held = min(_NEAREST, 1 + count // 8) * self._round
        self._nearest, self._sums = np.empty(0), np.zeros(2, dtype=object)

    def add(self, r: Array) -> None:
        """Count cells at these distances, which are increasing."""
        r = np.maximum(r, 1e-30)
        terms = 1 / r[self._held :] if self._round else r
        nearest = np.sort(np.append(self._nearest, r[: self._held]))
        self._nearest, passed = nearest[: self._held], 1 / nearest[self._held :]
        self._sums += exact_sums(terms, terms**2)
        for term in passed:  # one by one, so that their rounding does not depend on the order
            self._sums += int(term * UNIT), int(term**2 * UNIT)

    def result(self) -> tuple[float, float]:
        """The mean and its standard error."""
        first, second = self._sums / UNIT
        if self._round:
            disc = min(self._nearest[-1] / 2, self._nearest[self._held // 4])
            terms = np.where(self._nearest < disc, 2 / disc, 1 / self._nearest)
            first, second = first + terms.sum(), second + terms @ terms
        first, second = first / self._count, second / self._count
        error = math.sqrt(max(second - first**2, 0) / self._count)
        return (1 / first, error / first**2) if self._round else (first, error)
