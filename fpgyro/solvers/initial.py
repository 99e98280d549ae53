"""The cells at t = 0."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model import Domain
from fpgyro.model.profiles import POSITIONS, covers, read_table, sample
from fpgyro.solvers.restart import from_bin_means, result_in
from fpgyro.theory.quadrature import gauss
from fpgyro.units import SAMPLES, Array


@dataclass(frozen=True)
class Start:
    """A density that is linear between the points x = r/R, and has mean 1."""

    x: Array
    n: Array
    dimension: int
    #: Whether the directions are in equilibrium, and not isotropic.
    aligned: bool = False

    def cells(self, cuts: Array, count: int) -> tuple[Array, Array, Array]:
        """Panels split at `cuts`, Gauss nodes in each, and the fraction of cells at each node."""
        panels = np.union1d(self.x, cuts)
        nodes, weights = gauss(panels, count)
        volume = (self.dimension - 1) * nodes ** (self.dimension - 2) * weights
        return panels, nodes, np.interp(nodes, self.x, self.n) * volume

    def enclosed(self, x: Array) -> Array:
        """The fraction of cells inside each x."""
        panels, _, mass = self.cells(x, 2)
        return np.append(0, np.cumsum(mass.sum(axis=1)))[np.searchsorted(panels, x)]

    def narrowest(self, periodic: bool) -> float:
        """The width of its steepest feature: 0 if the ends of a period do not meet."""
        steepest = (np.abs(np.diff(self.n)) / np.diff(self.x)).max()
        if periodic and abs(self.n[-1] - self.n[0]) > 1e-3 * self.n.max():
            return 0.0
        return float(self.n.max() / steepest) if steepest else np.inf

    def mean_radius(self) -> float:
        """The line-weighted mean of x."""
        nodes, weights = gauss(self.x, 2)
        return float(np.average(nodes, weights=weights * np.interp(nodes, self.x, self.n)))


def uniform(dimension: int) -> Start:
    return Start(np.array([0.0, 1.0]), np.ones(2), dimension)


def _bisected(function: Callable[..., Any], radius: float, accuracy: float, power: int) -> Array:
    """Bisect until straight lines between the samples hold the mass to `accuracy`."""

    def density(x: Array) -> Array:
        n = sample(function, x * radius, "initial", None, "r", np.float64)
        return units.array(n, "initial", "number")

    # Bisection would miss a peak between its first samples, so those are chosen from many more.
    x = np.union1d(fine := np.linspace(0, 1, SAMPLES + 1), np.geomspace(1e-7, 1e-2, 200))
    n, kept = density(x), ~np.isin(x, fine) | np.isin(x, fine[::16])
    missed = np.abs(n - np.interp(x, x[kept], n[kept])) * np.gradient(x**power)
    kept |= missed > accuracy * np.trapezoid(n, x**power) / kept.sum()
    x, n = x[kept], n[kept]
    while x.size < units.BATCH:
        middle = (x[1:] + x[:-1]) / 2
        exact, volume = density(middle), np.diff(x**power)
        error = np.abs(exact - (n[1:] + n[:-1]) / 2) * volume
        if error.sum() <= accuracy * (exact * volume).sum():
            return np.stack([x, n])
        (split,) = np.nonzero((error > error.mean() / 2) & (np.diff(x) > 1e-14))
        if not split.size:
            break
        x, n = np.insert(x, split + 1, middle[split]), np.insert(n, split + 1, exact[split])
    raise InputError("initial is too rough to sample. Smooth it, or give a table (r, n).")


def _table(initial: Any, domain: Domain, power: int) -> Array:
    place = domain.coordinate
    if place in getattr(initial, "coords", ()) and len(dims := initial[place].dims) == 1:
        initial = initial.swap_dims({dims[0]: place})  # a sweep of the size is along r/R
    if getattr(initial, "dims", ("r",)) not in [(name,) for name in POSITIONS]:
        raise InputError(
            f"initial has the dimensions {tuple(initial.dims)}, but must be along "
            f"{place} alone. To go on with a run in another flow, use a Schedule."
        )
    r, n = read_table(initial, "initial", None, domain, units.BATCH)
    x = r / domain.size
    if result_in(initial) is not None and (kept := from_bin_means(x, n, power)) is not None:
        return kept
    if not covers(x, 1) or max(-x[0], x[-1] - 1) > units.ROUNDING:
        raise InputError(
            f"initial runs from {place} = {r[0]:g} to {r[-1]:g} m. It must cover "
            f"the vessel, 0 to {domain.size:g} m, and no more."
        )
    # A computed density dips just below zero where there are no cells.
    if np.trapezoid(np.maximum(-n, 0), x**power) > 1e-4 * np.trapezoid(np.abs(n), x**power):
        raise InputError(
            f"initial holds {n.min():g}. A density must not be negative: clip it at 0."
        )
    whole = np.union1d([0, 1], np.clip(x, 0, 1))
    return np.stack([whole, np.interp(whole, x, np.maximum(n, 0))])


def starting_profile(initial: Any, domain: Domain, accuracy: float) -> Start:
    """The user's `initial`, checked and scaled to mean 1. None is the uniform suspension."""
    dimension = domain.dimension
    if initial is None:
        return uniform(dimension)
    if callable(initial):
        x, n = _bisected(initial, domain.size, accuracy, dimension - 1)
    else:
        x, n = _table(initial, domain, dimension - 1)
    total = Start(x, n, dimension).enclosed(np.ones(1))[0]
    if total == 0:
        raise InputError("initial is zero everywhere. It must hold some cells; r is in metres.")
    return Start(x, n / total, dimension)
