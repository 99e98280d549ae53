"""Sums over cells that run through the same history, each at its own pace.

A history G is known on an even grid in y = ln(pace · t). The sum Σ_m w_m G(ln pace_m + ln t) is
then a convolution of G with a kernel, the weights w_m spread on that grid by their paces.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fpgyro.solvers.numerics.interpolation import Indices, from_stencils, lagrange
from fpgyro.units import Array


class Clock:
    """Positive `times` on the grid, whose points are at y = 0, ±`step`, ..."""

    def __init__(self, times: Array, step: float) -> None:
        near, weights = lagrange(np.log(times) / step)
        self.rows, places = np.unique(near, return_inverse=True)
        self.size = self.rows.size
        #: The matrix that takes the results of `convolution` to the times.
        self.reading = from_stencils(places.reshape(near.shape), weights, self.size)

    def convolution(self, kernels: Array, first: int) -> tuple[Indices, Array]:
        """The grid points that kernels (rows) from `first` on need, and the matrices on them."""
        length, rows = kernels.shape[-1], self.rows - self.rows[0]
        padded = np.zeros((len(kernels), length + 2 * rows[-1]))
        padded[:, rows[-1] : rows[-1] + length] = kernels
        windows = sliding_window_view(padded, length + rows[-1], axis=1)[:, rows[-1] - rows]
        return first + self.rows[0] + np.arange(length + rows[-1]), windows
