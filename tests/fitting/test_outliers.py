"""Which residuals are left out as outliers."""

import numpy as np
import pytest

from fpgyro.fitting import outliers


@pytest.mark.parametrize("shape", [(1, 20), (1, 120), (61, 120)])
def test_mere_noise_seldom_has_an_outlier_however_many_its_values(shape):
    runs = np.random.default_rng(0).normal(size=(500, *shape))
    assert sum(outliers.find(scores).any() for scores in runs) <= 1


def test_a_speck_is_left_out_with_its_fringe_but_not_with_a_like_value_elsewhere():
    scores = np.zeros((61, 120))
    scores[30, 50:53] = 3, 6, 2
    scores[10, 10] = 3
    assert np.argwhere(outliers.find(scores)).tolist() == [[30, 50], [30, 51]]
