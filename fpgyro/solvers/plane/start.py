"""The cells at t = 0, in two dimensions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy  # which loads `interpolate` only if it is used

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model import Domain
from fpgyro.model.fields import gridded, sampled, where_most
from fpgyro.solvers.restart import edges_about, result_in
from fpgyro.units import Array


@dataclass(frozen=True)
class Bins:
    """Intervals of one coordinate. The fraction of the volume inside x is x^`power`."""

    edges: Array
    power: int = 1

    @property
    def x(self) -> Array:
        return (self.edges[1:] + self.edges[:-1]) / 2

    @property
    def weights(self) -> Array:
        return np.diff(self.edges**self.power)

    def inside(self, x: Array) -> Array:
        """The volume of each bin (columns) that is inside each x."""
        return np.clip(x[:, None] ** self.power - self.edges[:-1] ** self.power, 0, self.weights)


@dataclass(frozen=True)
class PlaneStart:
    """A density of mean 1 that is constant in each of a grid of `bins`. `n` is by z and x."""

    bins: Sequence[Bins]
    n: Array

    @property
    def masses(self) -> Array:
        return self.n * np.outer(self.bins[1].weights, self.bins[0].weights)

    def enclosed(self, x: Array, z: Array) -> Array:
        """The fraction of the cells that are below each z, and inside each x."""
        return self.bins[1].inside(z) @ self.n @ self.bins[0].inside(x).T


def _bins(edges: Sequence[Array], domains: Sequence[Domain]) -> list[Bins]:
    return [Bins(x, each.dimension - 1) for x, each in zip(edges, domains, strict=True)]


def _bisected(density: Callable[..., Array], domains: Sequence[Domain], accuracy: float) -> Any:
    """Halve rows and columns of bins, until no change within one misplaces `accuracy`."""
    edges = [np.linspace(0, 1, 257)] * 2
    while edges[0].size * edges[1].size < units.BATCH:
        x, z = bins = _bins(edges, domains)
        start, area = PlaneStart(bins, density(x.x, z.x)), np.outer(z.weights, x.weights)
        changes = np.diff(density(x.edges, z.x), axis=1), np.diff(density(x.x, z.edges), axis=0)
        rough = [
            np.abs(change * area).sum(axis=i) > 8 * accuracy * np.abs(start.masses).sum()
            for i, change in enumerate(changes)
        ]
        if not any(map(np.any, rough)) or min(each.weights.min() for each in bins) < 1e-14:
            return start
        edges = [
            np.union1d(own.edges, own.x[split]) for own, split in zip(bins, rough, strict=True)
        ]
    raise InputError("initial is too rough to sample. Smooth it, or loosen the tolerance.")


def _from_grid(initial: Any, domains: Sequence[Domain], accuracy: float) -> PlaneStart:
    """A result keeps each bin's cells in that bin. Any other grid is joined by straight lines."""
    *lines, (n,) = gridded(initial, "initial", domains, {"n": "number"})
    x, z = (own / each.size for own, each in zip(lines, domains, strict=True))
    if result_in(initial) is not None and all(edges_about(a) is not None for a in (x, z)):
        return PlaneStart(_bins([edges_about(x), edges_about(z)], domains), n)  # type: ignore[list-item]
    spline = scipy.interpolate.RectBivariateSpline(z, x, n, kx=1, ky=1)
    return _bisected(lambda x, z: spline(z, x), domains, accuracy)


def plane_start(initial: Any, domains: Sequence[Domain], accuracy: float) -> PlaneStart:
    """The user's `initial`, checked and scaled to mean 1. None is the uniform suspension."""
    if initial is None:
        return PlaneStart(_bins([np.arange(2.0)] * 2, domains), np.ones((1, 1)))
    across, up = (each.size for each in domains)
    if callable(initial):
        function = partial(sampled, initial, "initial", domains)
        start = _bisected(lambda x, z: function(across * x, up * z)[0], domains, accuracy)
    else:
        start = _from_grid(initial, domains, accuracy)
    # A computed density dips just below zero where there are no cells.
    if -np.minimum(start.masses, 0).sum() > units.NEGLIGIBLE * np.abs(start.masses).sum():
        place = where_most(domains, (across * start.bins[0].x, up * start.bins[1].x), -start.n)
        raise InputError(f"initial is {start.n.min():g} at {place}. Clip a density at 0.")
    if not (total := np.maximum(start.masses, 0).sum()):
        raise InputError("initial is zero everywhere. It must hold some cells; places are in m.")
    return PlaneStart(start.bins, np.maximum(start.n, 0) / total)
