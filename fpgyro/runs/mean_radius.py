"""The mean radius that a camera would measure, in its window and with its background."""

from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model import GEOMETRIES, Domain
from fpgyro.results import bins
from fpgyro.results.joined import by_vessel, check_bins, run_by_run
from fpgyro.results.observables import density_at, in_si, measured_mean, reach_of
from fpgyro.results.schema import geometry_of, own, require_profile
from fpgyro.runs import background
from fpgyro.theory.quadrature import gauss
from fpgyro.units import NEGLIGIBLE, Array, Measure


def _moments(enclosed: Array, x: Array, reach: float, dimension: int, power: int) -> Array:
    """∫ x^power n dx and ∫ x^(power+1) n dx up to `reach`, along a new last axis."""
    nodes, weights = (part.ravel() for part in gauss(np.append(x[x < reach], reach), 4))
    factors = weights * nodes ** np.c_[[power, power + 1]]
    return density_at(nodes, x, enclosed, dimension) @ factors.T


def _of_dead_cells(run: xr.Dataset, radius: float, reach: float, power: int) -> xr.DataArray:
    """The `_moments` of the background, for one run. It may have fronts, and lie on a wall."""
    x, powers = reach * bins.default_edges(GEOMETRIES["cylinder"]), np.c_[[power + 1, power + 2]]
    solved = own(run, "mean_radius").notnull().any()  # a point of a sweep may have failed
    moves = solved and background.may_sink(run)
    n = background.density(run, radius * x) if moves else np.ones(x.size - 1)
    found = n @ (np.diff(x**powers) / powers).T
    moments = xr.DataArray(found, dims=["time", "moment"][-found.ndim :])
    return moments.broadcast_like(own(run, "mean_radius"))


def _of_model(
    dataset: xr.Dataset, domain: Domain, window: Measure, beta: float, weighting: str
) -> xr.DataArray:
    check_bins(dataset, "Pass all of it, and use window instead.")
    dimension, radius, stated = domain.dimension, domain.size, own(dataset, "mean_radius")
    power = dimension - 2 if weighting == "cell" else 0
    if window is None and beta == 0 and power == 0:
        return stated.copy()

    edges = own(dataset, "r_edge").to_numpy()
    reach = reach_of(radius if window is None else window, edges, units.ROUNDING * radius) / radius
    if edges[0] > 0:
        raise InputError(f"edges start at {edges[0]:g} m. A mean radius needs them to start at 0.")
    enclosed = dataset["enclosed_fraction"].transpose(..., *own(dataset, "r_edge").dims)
    x, values, dims = edges / radius, enclosed.to_numpy(), enclosed.dims[:-1]
    dead = uniform = reach ** np.array([power + 1, power + 2]) / [power + 1, power + 2]
    if beta and background.may_sink(dataset):
        each = partial(_of_dead_cells, radius=radius, reach=reach, power=power)
        dead = run_by_run(dataset, each).transpose(*dims, "moment").to_numpy()

    def mean_on(kept: NDArray[np.intp]) -> Array:
        """From these edges. A window with next to no cells holds only noise, and gives NaN."""
        moments = _moments(values[..., kept], x[kept], reach, dimension, power) + beta * dead
        return moments[..., 1] / np.where(
            moments[..., 0] > NEGLIGIBLE * uniform[0], moments[..., 0], np.nan
        )

    # Half as many bins have four times the error, once sampling noise is allowed for.
    mean = mean_on(every := np.arange(x.size))
    gap = np.abs(mean_on(np.union1d(every[::2], every[-1])) / mean - 1)
    if (stderr := f"{stated.name}_stderr") in dataset:
        noise = (dataset[stderr] / stated).fillna(0)
        gap = gap - 5 * noise.transpose(*dims).to_numpy()
    if np.count_nonzero(x < reach) < 3 or np.any(gap > 3 * NEGLIGIBLE):
        raise InputError(
            f"The result's {x.size - 1} bins are too wide to give this mean radius to 0.1%. Solve "
            "again with finer edges where the cells are."
        )
    return stated.transpose(*dims).copy(data=radius * mean)


def mean_radius(
    dataset: xr.Dataset, window: Measure = None, background: float = 0.0, weighting: str = "line"
) -> xr.DataArray:
    """The mean distance of the cells from the axis, in m, as a camera sees it (Eq. 16).

    In a layer it is their mean height, and in a `VerticalFlow` the mean of x.

    Parameters
    ----------
    dataset
        A result of `solve`, `steady_state`, `compare` or `sweep`, or measured profiles.
    window
        R_v: only r up to this counts, in m. By default the whole vessel, or all the data. A
        window without cells gives NaN.
    background
        β = N_b/N_s: non-motile cells to add to a model result. They start uniform, and sink and
        diffuse as the swimmers do.
    weighting
        ``"line"`` for ∫ r n dr / ∫ n dr, as in a light sheet and in the paper. ``"cell"`` for
        the mean over cells, which in the cylinder is ∫ r² n dr / ∫ r n dr.

    Examples
    --------
    >>> end = fg.steady_state(fg.Swimmer.paper(), fg.SolidBodyRotation.paper())
    >>> print(f"{1e3 * fg.mean_radius(end, window='12 mm', background=1.1):.3f} mm")
    1.984 mm
    """
    require_profile(dataset, "fpgyro.mean_radius", "The result has the means of the whole domain")
    background = units.scalar(background, "background", "number")
    weighting = units.choice(weighting, "weighting", ("line", "cell"))
    if isinstance(dataset, xr.Dataset) and "enclosed_fraction" in dataset:
        seen = partial(_of_model, window=window, beta=background, weighting=weighting)
        mean = by_vessel(dataset, seen).transpose(*own(dataset, "mean_radius").dims)
    elif isinstance(dataset, xr.Dataset) and "density" in dataset and "r" in dataset.indexes:
        mean = measured_mean(in_si(dataset), window, background, weighting)
    else:
        raise InputError(
            "dataset has neither enclosed_fraction nor density along r. Pass a dataset from "
            "solve, steady_state or read_profiles."
        )
    word = geometry_of(dataset).mean
    weighted = f"{weighting}-weighted " * geometry_of(dataset).has_axis
    mean.attrs = {"units": "m", "long_name": f"{weighted}mean {word}"}
    return mean.rename(f"mean_{word}")
