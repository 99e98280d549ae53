"""The outputs of a patch, and the statistics that come from them.

A row has the line moment. Then come the sums of 1, y and y² over the cells inside each point, with
y the displacement from a frame, in units of R. It ends with the means of y³, of the velocity c and
of c y + D, in units of R and s, and with the place of that frame.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fpgyro.solvers.numerics.interpolation import Indices
from fpgyro.solvers.numerics.outputs import SLACK, distance, least_density
from fpgyro.solvers.request import Request
from fpgyro.units import FINEST, Array

_LOCAL = 0.02  # how far two runs may differ in a bin, as a share of its own spread or variance


def shifted(moments: Sequence[Any] | Array, by: Any) -> list[Any]:
    """The sums of 1, y + `by`, (y + `by`)² and so on, from those of 1, y, y² and so on."""
    return [
        sum(math.comb(k, j) * by ** (k - j) * moments[j] for j in range(k + 1))
        for k in range(len(moments))
    ]


def from_release(outputs: Array, by: Array | None = None) -> Array:
    """The outputs with their frame moved back `by` a distance. By default it is then at the start.

    In that frame the outputs of unlike cells can be added.
    """
    sums, (third, drift, spreading, place) = np.split(outputs[:, 1:-4].T, 3), outputs[:, -4:].T
    by = place if by is None else by
    *_, third = shifted([*(each[-1] for each in sums), third], by)
    rest = [third, drift, spreading + by * drift, place - by]
    return np.vstack([outputs[:, 0], *shifted(sums, by), rest]).T


class _Statistics(NamedTuple):
    """Each has a value for every time, along its last axis. The `sums` are about the mean."""

    sums: list[Array]
    mean_displacement: Array
    variance: Array
    skewness: Array
    drift: Array
    dispersivity: Array


def _statistics(outputs: Array) -> _Statistics:
    count = (outputs.shape[1] - 5) // 3
    whole = outputs / np.where(np.arange(outputs.shape[1]) < 3 * count + 4, outputs[:, [count]], 1)
    centred = from_release(whole, -whole[:, 2 * count])
    sums, (third, drift, dispersivity, mean) = np.split(centred[:, 1:-4].T, 3), centred[:, -4:].T
    # Cells that all move alike have no variance but that of rounding, and no skewness.
    variance = np.where(abs(sums[2][-1]) > 1e-14 * mean**2, sums[2][-1], 0)
    skewness = third / np.where(variance > 0, variance, np.nan) ** 1.5
    return _Statistics(sums, mean, variance, skewness, drift, dispersivity)


def gap(request: Request, one: Array, other: Array) -> Array:
    """The `distance` between the outputs of two runs, with each moment relative to its size.

    A moment that passes through 0 is set against the patch's width, and a tenth of the top speed.
    """
    mine, theirs, models = _statistics(one), _statistics(other), request.phases[-1].models
    speed = max(x.swim + abs(x.coefficient("along", x.survey)).max() for x in models)
    speed *= request.swimmer.rotational_diffusivity / 10
    width = np.sqrt(abs(mine.variance)) + 1e-7 * abs(mine.mean_displacement)
    sizes = [
        (width + abs(mine.mean_displacement)) / 2,
        width**2,
        2 * (1 + abs(mine.skewness)),
        speed + abs(mine.drift),
        speed * width + abs(mine.dispersivity),
    ]
    gaps = np.abs(np.subtract(mine[1:], theirs[1:])) / np.maximum(sizes, 1e-100)
    gaps[2, (mine.variance == 0) | (theirs.variance == 0)] = 0
    for order in (1, 2):
        local = abs(mine.sums[order] - theirs.sums[order]).max(axis=0)
        gaps = np.vstack([gaps, local / np.maximum(2 * width**order, 1e-100)])
    count = 1 + len(mine.sums[0])
    plain = distance(one[:, :count], other[:, :count])
    return np.fmin(np.maximum(plain, gaps.max(axis=0) / (SLACK / 2)), np.inf)


def _in_bins(found: _Statistics, places: Indices) -> Array:
    """The cells in each bin, and the mean and the variance of their displacements."""
    cells, first, second = (np.diff(each[places].T) for each in found.sums)
    ahead = first / cells
    return np.array([cells, found.mean_displacement[:, None] + ahead, second / cells - ahead**2])


def rise(outputs: Array) -> tuple[Array, Array, Array]:
    """The mean and the variance between the points, but for the last two, and the skewness of all.

    A bin that is all but empty has those of the whole patch.
    """
    found = _statistics(outputs)
    with np.errstate(all="ignore"):
        _, mean, variance = _in_bins(found, np.arange(len(found.sums[0]) - 1))
    whole, spread = found.mean_displacement[:, None], np.maximum(found.variance[:, None], 1e-30)
    known = (
        ((mean - whole) ** 2 < 36 * spread) & (spread < 50 * variance) & (variance < 50 * spread)
    )
    skewness = np.nan_to_num(found.skewness[:, None])
    return np.where(known, mean, whole), np.where(known, variance, spread), skewness


def variables(
    outputs: Array, coarse: Array, request: Request, points: Array, tolerance: float
) -> dict[str, Array]:
    """The statistics in SI units, of all the cells and of those in each bin.

    The tolerance hardly bounds those of a bin with few cells. So they are given only where a
    `coarse` run has nearly the same.
    """
    found, size = _statistics(outputs), request.flow.size
    places = points.searchsorted(request.scaled_edges)
    cells, mean, variance = _in_bins(found, places)
    _, *other = _in_bins(_statistics(coarse), places)
    scale = variance + FINEST * (found.variance + found.mean_displacement**2)[:, None]
    gaps = np.maximum(abs(mean - other[0]) * np.sqrt(scale), abs(variance - other[1]))
    known = cells > least_density(tolerance) * request.domain.volumes(request.edges)
    known &= gaps <= max(_LOCAL, SLACK * tolerance) * scale
    return {
        "mean_displacement": size * found.mean_displacement,
        "variance": size**2 * found.variance,
        "skewness": found.skewness,
        "drift": size * found.drift,
        "dispersivity": size**2 * found.dispersivity,
        "local_displacement": np.where(known, size * mean, np.nan),
        "local_variance": np.where(known, size**2 * np.maximum(variance, 0), np.nan),
    }
