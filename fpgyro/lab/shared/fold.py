"""Samples along a line, averaged into bins of distance from the axis.

Each sample enters one bin, so independent samples give independent bins.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fpgyro.units import Array


class Folded(NamedTuple):
    """Profiles by distance from the axis."""

    r: Array  # the mean distance of each bin's samples
    density: Array  # (time, r)
    samples: NDArray[np.intp]  # positions in each bin


def distinct(values: Array) -> tuple[Array, NDArray[np.intp]]:
    """The sorted values without those that differ only by rounding, and each value's index."""
    unique, index = np.unique(values, return_inverse=True)
    new = np.diff(unique, prepend=-np.inf) > 1e-9 * np.abs(unique).max()
    return unique[new], (np.cumsum(new) - 1)[index]


def within(position: Array, axis: float, window: float) -> NDArray[np.bool_]:
    """The samples up to `window` from the axis, less a last one that it parts from its mirror."""
    distance = np.abs(position - axis)
    inside = distance <= window * (1 + 1e-12)
    if inside.sum() > 2:
        bins = _bins(position, axis, None)
        inside &= ~np.isin(bins, bins[~inside])
    return inside


def _spacing(position: Array) -> float:
    """The usual step, freed of the rounding of printed positions."""
    steps = np.diff(position)
    usual = np.median(steps)
    return float(steps[np.abs(steps / usual - 1) < 0.5].mean()) if steps.min() > usual / 2 else 0.0


def _bins(position: Array, axis: float, width: float | None) -> NDArray[np.intp]:
    distance = np.abs(position - axis)
    step = _spacing(position) if position.size > 1 else 0.0
    if width is None and not (step and position[0] < axis < position[-1]):
        return distinct(distance)[1]
    step = step or width or 0.0
    width = max(round((width or step) / step), 1) * step
    # Edges fall between samples, so that each is paired with its nearest mirror image.
    shift = step / 2 if distance.min() < step / 4 else 0.0
    return np.unique(np.floor((distance + shift) / width), return_inverse=True)[1]


def fold(position: Array, profiles: Array, axis: float, width: float | None = None) -> Folded:
    """Average `profiles` (time, position) into bins of `width`, by default one sample wide."""
    bins = _bins(position, axis, width)
    order = np.argsort(bins, kind="stable")
    samples = np.bincount(bins)
    starts = np.cumsum(samples) - samples
    distance = np.abs(position - axis)[order]
    r = np.add.reduceat(distance, starts) / samples
    # A bin with a missing sample is kept only if the rest still have the bin's mean position.
    slack = 0.26 * np.median(np.diff(position)) if position.size > 1 else 0.0
    density = np.full((len(profiles), r.size), np.nan)
    for folded, profile in zip(density, profiles, strict=True):
        known = np.isfinite(profile[order])
        counts = np.add.reduceat(known.astype(int), starts)
        offset = np.add.reduceat(distance * known, starts) - r * counts
        usable = (counts > 0) & (np.abs(offset) <= slack * counts)
        totals = np.add.reduceat(np.where(known, profile[order], 0.0), starts)
        folded[usable] = totals[usable] / counts[usable]
    return Folded(r, density, samples)
