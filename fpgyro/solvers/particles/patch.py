"""The moments of the cells' displacement along the stream, with standard errors.

Each statistic is a smooth function of the means of a few numbers that every cell has. Its standard
error follows from their covariance, and from its slopes in those means.
"""

import threading
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fpgyro.errors import collected
from fpgyro.solvers.particles.batches import Batches
from fpgyro.solvers.particles.flows import across
from fpgyro.solvers.particles.kernel.blocks import BLOCK
from fpgyro.units import NEGLIGIBLE, Array

# Each statistic, and the power of R in its unit.
_LENGTHS = {"mean_displacement": 1, "variance": 2, "skewness": 0, "drift": 1, "dispersivity": 2}


def _statistics(means: Array) -> Array:
    """From the means of y, y², y³, c and c y + D, in rows."""
    mean, square, cube, drift, spreading = means
    variance, third = square - mean**2, cube - 3 * mean * square + 2 * mean**3
    skewness = third / np.where(variance.real > 1e-6, variance, np.nan) ** 1.5
    return np.array([mean, variance, skewness, drift, spreading - mean * drift])


def _rounded(sums: Array) -> Array:
    """So that batches add up to the same in any order."""
    return np.round(sums * 2.0**20) / 2.0**20


class Displacements:
    """Sums over the cells of a swarm, at each of its times.

    A few cells go first. Places and velocities are taken from their means, in units of their
    spreads, so that no sum of high powers loses its digits.
    """

    def __init__(self, swarm: Batches) -> None:
        self._request, frames = swarm.request, swarm.request.times.size
        self._centres, self._spreads = np.zeros((2, frames, 2))
        self._products = np.zeros((frames, 6, 6))
        self._in_bins = np.zeros((frames, 5, swarm.request.edges.size + 1))
        self._lock = threading.Lock()

        def note(batch: int, frame: int, rows: Array) -> None:
            z, c, diffusivity = rows[[2, 6, 7]]
            width = max(z.std(), 1e-9 * abs(z.mean())) or 1.0
            speed = max(c.std(), 1e-9 * abs(c.mean()), diffusivity.max() / width) or 1.0
            self._centres[frame], self._spreads[frame] = (z.mean(), c.mean()), (width, speed)

        with collected():  # it is not the result
            replace(swarm, count=BLOCK, request=replace(swarm.request, progress=False)).run(note)

    def observe(self, frame: int, rows: Array) -> None:
        spreads, x = self._spreads[frame], across(self._request.domain, rows)
        y, c = ((rows[[2, 6]].T - self._centres[frame]) / spreads).T
        powers = np.vander(y, 5, increasing=True).T
        own = np.vstack([powers[:4], c, c * y + rows[7] / spreads.prod()])
        bins = self._request.scaled_edges.searchsorted(np.minimum(x, 1 - 1e-15), "right")
        sums = np.array(
            [np.bincount(bins, each, self._in_bins.shape[-1]) for each in powers], float
        )
        with self._lock:
            self._products[frame] += _rounded(own @ own.T)
            self._in_bins[frame] += _rounded(sums)

    def _whole(self, frames: NDArray[np.bool_]) -> Array:
        """The statistics of all the cells in units of R and s, and their standard errors."""
        products, (width, speed) = self._products[frames], self._spreads[frames].T
        count = products[:, :1, :1]
        means = products[:, 1:, :1] / count
        covariance = (products[:, 1:, 1:] / count - means * means.swapaxes(1, 2)) / count
        with np.errstate(invalid="ignore"):  # by a complex step
            slopes = 1e30 * _statistics(np.moveaxis(means + 1e-30j * np.eye(5), 1, 0)).imag
        errors = np.sqrt(np.abs(np.einsum("sti,tij,stj->st", slopes, covariance, slopes)))
        found = np.array([_statistics(means[..., 0].T), errors])
        found *= [width, width**2, np.ones_like(width), speed, width * speed]
        found[0, [0, 3]] += self._centres[frames].T
        return found

    def probed(self, frames: NDArray[np.bool_]) -> Array:
        """A row of means and variances to set beside another run's, and one of their errors."""
        found = self._whole(frames)[:, :2]
        found[1] += NEGLIGIBLE * self._spreads[frames, 0] ** np.c_[[1, 2]]
        return found.reshape(2, -1)

    def variables(self, frames: NDArray[np.bool_]) -> dict[str, Array]:
        """The variables of a `Solution`. A bin with under two cells has none."""
        size, found = self._request.flow.size, {}
        for (name, power), *pair in zip(_LENGTHS.items(), *self._whole(frames), strict=True):
            found[name], found[f"{name}_stderr"] = size**power * np.array(pair)
        count, *sums = self._in_bins[frames, :, 1:-1].swapaxes(0, 1)
        mean, square, cube, fourth = sums / (count := np.where(count > 1, count, np.nan))
        variance = np.maximum(square - mean**2, 0)
        tails = fourth - 4 * mean * cube + 6 * mean**2 * square - 3 * mean**4 - variance**2
        scatter = np.sqrt((np.abs(tails) + 2 * variance**2 / (count - 1)) / count)
        width = size * self._spreads[frames, :1]
        unbiased = width**2 * count / (count - 1)
        return found | {
            "local_displacement": size * self._centres[frames, :1] + width * mean,
            "local_displacement_stderr": width * np.sqrt(variance / (count - 1)),
            "local_variance": unbiased * variance,
            "local_variance_stderr": unbiased * scatter,
        }
