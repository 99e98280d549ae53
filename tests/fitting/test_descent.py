"""The linear problem of one step."""

import numpy as np
import pytest
from scipy import optimize

from fpgyro.fitting.descent import least_squares


@pytest.mark.parametrize("seed", range(40))
def test_any_mixture_of_bounds_gives_the_least_squares_within_them(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 8)
    matrix, target = rng.normal(size=(12, count)), 3 * rng.normal(size=12)
    bounds = rng.integers(0, 3, count)
    low = np.where(bounds > 0, -rng.random(count), -np.inf)
    high = np.where(bounds > 1, rng.random(count), np.inf)
    expected = optimize.lsq_linear(matrix, target, (low, high), "trf", 1e-14).x
    np.testing.assert_allclose(least_squares(matrix, target, low, high), expected, atol=1e-6)
