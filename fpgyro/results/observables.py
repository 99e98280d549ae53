"""What a camera would measure."""

from functools import partial

import numpy as np
import scipy  # which loads `interpolate` only if it is used
import xarray as xr

from fpgyro import units
from fpgyro.errors import InputError, warn
from fpgyro.model import GEOMETRIES
from fpgyro.model.flows.base import KINDS, Flow
from fpgyro.results.joined import by_vessel, check_bins
from fpgyro.results.schema import in_radial_names, space_of
from fpgyro.theory.quadrature import gauss
from fpgyro.units import Array, Measure

_COARSE = 1e-3  # the relative error from binning above which we warn


def sample_edges(r: Array) -> Array:
    """Edges of the bins that samples at `r` stand for: halfway between, and not below 0."""
    if r.size < 2:
        raise InputError(f"The profile has {r.size} value of r. It needs at least 2.")
    middle = (r[1:] + r[:-1]) / 2
    return np.concatenate([[max(2 * r[0] - middle[0], 0)], middle, [2 * r[-1] - middle[-1]]])


def in_si(dataset: xr.Dataset) -> xr.Dataset:
    """Profiles with r checked and in m, as the last dimension, and without radii that are empty."""
    if "density" not in dataset or "r" not in dataset.indexes:
        return dataset.transpose(..., "r", missing_dims="ignore")
    r = units.increasing(dataset["r"], "r", "length", most=dataset.sizes["r"])
    dataset = dataset.assign_coords(r=("r", r, dataset["r"].attrs | {"units": "m"}))
    return dataset.transpose(..., "r").dropna("r", how="all", subset=["density"])


def reaches_axis(r: Array) -> bool:
    """Whether samples at `r` start close enough to the axis to give a mean radius."""
    return bool(r.size > 1 and r[0] <= 2 * (r[1] - r[0]))


def density_at(points: Array, x: Array, enclosed: Array, dimension: int) -> Array:
    """n at `points`, from a spline through the fraction enclosed by each x = r/R."""
    spline = scipy.interpolate.make_interp_spline(
        x ** (dimension - 1), enclosed, k=min(3, x.size - 1), axis=-1, check_finite=False
    )
    return spline(points ** (dimension - 1), nu=1)


def check_background(dataset: xr.Dataset, beta: float) -> None:
    """Warn if the dead cells of a model result would not stay uniform."""
    flows = dataset.attrs.get("flows", dataset.attrs.get("flow", "solid-body")).split(", ")
    straight = all(KINDS.get(name, Flow).stream == "straight" for name in flows)
    if not beta or (straight and not space_of(dataset).vertical):
        return  # there they sink along the stream
    names = ("sinking_speed", "member_sinking_speed")
    if any(np.nan_to_num(dataset.get(name, dataset.attrs.get(name, 0))).any() for name in names):
        warn(
            f"background = {beta:g} is taken as uniform and constant, but dead cells with this "
            "sinking_speed are neither. Solve for them as a Swimmer with speed = 0."
        )


def _reach(window: Measure, edges: Array, slack: float) -> float:
    if window is None:
        return float(edges[-1])
    reach = units.scalar(window, "window", "length", positive=True)
    if reach > edges[-1] + slack or reach <= edges[0]:
        raise InputError(
            f"window = {reach:g} m is outside the data, which run from r = {edges[0]:g} to "
            f"{edges[-1]:g} m. Bare numbers are in metres; write '12 mm' for millimetres."
        )
    return min(reach, float(edges[-1]))


def _spline_mean(
    enclosed: Array, x: Array, reach: float, dimension: int, power: int, background: float
) -> Array:
    """∫ x^(power+1) n dx / ∫ x^power n dx, from the enclosed fraction."""
    nodes, weights = (part.ravel() for part in gauss(np.append(x[x < reach], reach), 4))
    n = density_at(nodes, x, enclosed, dimension) + background
    return n @ (weights * nodes ** (power + 1)) / (n @ (weights * nodes**power))


def _of_model(
    dataset: xr.Dataset,
    radius: float,
    geometry: str,
    window: Measure,
    background: float,
    weighting: str,
) -> xr.DataArray:
    check_bins(dataset, "Pass all of it, and use window instead.")
    dimension = GEOMETRIES[geometry].dimension
    power = dimension - 2 if weighting == "cell" else 0
    if window is None and background == 0 and power == 0:
        return dataset["mean_radius"].copy()

    edges = dataset["r_edge"].to_numpy()
    reach = _reach(radius if window is None else window, edges, units.ROUNDING * radius) / radius
    if edges[0] > 0:
        raise InputError(f"edges start at {edges[0]:g} m. A mean radius needs them to start at 0.")
    enclosed = dataset["enclosed_fraction"].transpose(..., *dataset["r_edge"].dims)
    x, values = edges / radius, enclosed.to_numpy()
    mean = _spline_mean(values, x, reach, dimension, power, background)

    # Halving the bins shows how much they matter, once sampling noise is allowed for.
    fewer = np.union1d(np.arange(0, x.size, 2), [x.size - 1])
    gap = np.abs(
        _spline_mean(values[..., fewer], x[fewer], reach, dimension, power, background) / mean - 1
    )
    if "mean_radius_stderr" in dataset:
        noise = (dataset["mean_radius_stderr"] / dataset["mean_radius"]).fillna(0)
        gap = gap - 5 * noise.transpose(*enclosed.dims[:-1]).to_numpy()
    if np.count_nonzero(x < reach) < 3 or np.any(gap > 3 * _COARSE):
        warn(
            f"With {x.size - 1} bins the mean radius may be off by more than {_COARSE:.1%}. "
            "Solve again with finer edges."
        )
    return dataset["mean_radius"].transpose(*enclosed.dims[:-1]).copy(data=radius * mean)


def _of_measurement(
    dataset: xr.Dataset, window: Measure, background: float, weighting: str
) -> xr.DataArray:
    if background:
        raise InputError(
            f"background = {background:g} applies to model results only: a measured density "
            "holds its own. Leave it out."
        )
    edges = sample_edges(dataset["r"].to_numpy())
    if not reaches_axis(dataset["r"].to_numpy()):
        raise InputError(
            f"The profile starts at r = {edges[0]:g} m. Eq. 16 needs it from the axis."
        )
    edges[0] = 0
    edges = np.minimum(edges, _reach(window, edges, (edges[-1] - edges[-2]) / 2))
    power = 2 if weighting == "cell" and dataset.attrs.get("geometry") != "planar" else 1
    below, above = (xr.DataArray(np.diff(edges**k) / k, dims="r") for k in (power, power + 1))
    # A gap inside a profile is bridged. One at its end would change the window, so it gives NaN.
    density = dataset["density"].interpolate_na("r").where(below > 0, 0)
    return (density * above).sum("r", skipna=False) / (density * below).sum("r", skipna=False)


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
        R_v: only r up to this counts, in m. By default the whole vessel, or all the data.
    background
        β = N_b/N_s: a uniform population of non-motile cells to add to a model result. There is a
        warning if they would sink across the stream.
    weighting
        ``"line"`` for ∫ r n dr / ∫ n dr, as in a light sheet and in the paper. ``"cell"`` for
        the mean over cells, which in the cylinder is ∫ r² n dr / ∫ r n dr.

    Examples
    --------
    >>> end = fg.steady_state(fg.Swimmer.paper(), fg.SolidBodyRotation.paper())
    >>> print(f"{1e3 * fg.mean_radius(end, window='12 mm', background=1.1):.3f} mm")
    1.984 mm
    """
    background = units.scalar(background, "background", "number")
    weighting = units.choice(weighting, "weighting", ("line", "cell"))
    dataset = in_radial_names(dataset)
    if isinstance(dataset, xr.Dataset) and "enclosed_fraction" in dataset:
        check_background(dataset, background)
        seen = partial(_of_model, window=window, background=background, weighting=weighting)
        mean = by_vessel(dataset, seen).transpose(*dataset["mean_radius"].dims)
    elif isinstance(dataset, xr.Dataset) and "density" in dataset and "r" in dataset.indexes:
        mean = _of_measurement(in_si(dataset), window, background, weighting)
    else:
        raise InputError(
            "dataset has neither enclosed_fraction nor density along r. Pass a dataset from "
            "solve, steady_state or read_profiles."
        )
    word = space_of(dataset).mean
    weighted = f"{weighting}-weighted " * space_of(dataset).has_axis
    mean.attrs = {"units": "m", "long_name": f"{weighted}mean {word}"}
    return mean.rename(f"mean_{word}")
