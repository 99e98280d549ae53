"""What a camera would measure."""

import numpy as np
import scipy  # which loads `interpolate` only if it is used
import xarray as xr

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.results.schema import own_name
from fpgyro.units import Array, Measure


def sample_edges(r: Array) -> Array:
    """Edges of the bins that samples at `r` stand for: halfway between, and not below 0."""
    if r.size < 2:
        raise InputError(f"The profile has {r.size} value of r. It needs at least 2.")
    middle = (r[1:] + r[:-1]) / 2
    return np.concatenate([[max(2 * r[0] - middle[0], 0)], middle, [2 * r[-1] - middle[-1]]])


def in_si(dataset: xr.Dataset) -> xr.Dataset:
    """Profiles with r checked and in m, as the last dimension, and without radii that are empty."""
    if "density" not in dataset or "r" not in dataset.indexes:
        return dataset.transpose(..., own_name(dataset, "r"), missing_dims="ignore")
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


def reach_of(window: Measure, edges: Array, slack: float) -> float:
    """Where a user's `window` ends, in m. It may pass the last edge by `slack`."""
    if window is None:
        return float(edges[-1])
    reach = units.scalar(window, "window", "length", positive=True)
    if reach > edges[-1] + slack or reach <= edges[0]:
        raise InputError(
            f"window = {reach:g} m is outside the data, which run from r = {edges[0]:g} to "
            f"{edges[-1]:g} m. Bare numbers are in metres; write '12 mm' for millimetres."
        )
    return min(reach, float(edges[-1]))


def measured_mean(
    dataset: xr.Dataset, window: Measure, background: float, weighting: str
) -> xr.DataArray:
    """The mean radius of measured profiles."""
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
    edges = np.minimum(edges, reach_of(window, edges, (edges[-1] - edges[-2]) / 2))
    power = 2 if weighting == "cell" and dataset.attrs.get("geometry") != "planar" else 1
    below, above = (xr.DataArray(np.diff(edges**k) / k, dims="r") for k in (power, power + 1))
    # A gap inside a profile is bridged. One at its end would change the window, so it gives NaN.
    density = dataset["density"].interpolate_na("r").where(below > 0, 0)
    return (density * above).sum("r", skipna=False) / (density * below).sum("r", skipna=False)
