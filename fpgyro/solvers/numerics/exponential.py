"""The exponential of a small matrix at many times, by scaling and squaring.

Eigenvectors would not serve: those of a sharp front are nearly parallel, and lose every digit.
"""

import numpy as np
from scipy import special

from fpgyro.units import Array

# For a matrix of this norm, these terms of Taylor's series are good to 1e-11.
_SMALL, _TAYLOR = 0.5, 1 / special.factorial(np.arange(11))


def from_rest(matrix: Array, source: Array, times: Array) -> Array:
    """The solution of y' = matrix · y + source with y(0) = 0, as a row for each time."""
    size = source.size + 1
    rates = np.zeros((size, size))  # they act from the right on the row (y, 1)
    rates[:-1, :-1], rates[-1, :-1] = matrix.T, source
    step = _SMALL / np.abs(rates).sum(axis=1).max()
    rates *= step
    powers = np.empty((_TAYLOR.size, size, size))
    powers[0] = np.eye(size)
    for order in range(1, _TAYLOR.size):
        np.dot(powers[order - 1], rates, out=powers[order])

    # A time is a fraction of a step, and then 2^k steps for each binary digit k of the whole ones.
    whole, fraction = np.divmod(times / step, 1)
    rows = (np.vander(fraction, _TAYLOR.size, increasing=True) * _TAYLOR) @ powers[:, -1]
    leap = (_TAYLOR @ powers.reshape(_TAYLOR.size, -1)).reshape(size, size)
    lengths = 2.0 ** np.arange(np.frexp(whole.max())[1])
    for digits in np.floor(whole / lengths[:, None]) % 2:
        (leaping,) = digits.nonzero()
        rows[leaping] = rows.take(leaping, axis=0).dot(leap)
        leap = leap.dot(leap)
    return rows[:, :-1]
