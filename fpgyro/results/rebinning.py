"""Results brought onto other bins, with every cell kept."""

from functools import partial

import numpy as np
import scipy  # which loads `interpolate` only if it is used
import xarray as xr

from fpgyro.errors import InputError, warn
from fpgyro.model import GEOMETRIES
from fpgyro.results import bins
from fpgyro.results.bins import bin_volumes
from fpgyro.results.joined import by_vessel, check_bins
from fpgyro.results.schema import described, in_own_names, in_radial_names
from fpgyro.results.storage import without_fill_values
from fpgyro.units import ROUNDING, Array, Measure

# What is a mean over each bin, beside n.
_BIN_MEANS = ("initial_n", "radial_flux", "distribution")
_NOTICEABLE = 1e-3  # in the enclosed fraction


def _carried(
    sums: Array, old: Array, new: Array, noise: Array | float = 0.0
) -> tuple[Array, float]:
    """Running sums at the volumes `new`, from those at `old`, and the error of that.

    A spline is the more accurate, but on counts, which have `noise`, it overshoots. They get a
    monotone curve. The gap between the two curves serves as the error.
    """
    failed = np.isnan(sums).any(axis=-1, keepdims=True)
    sums = np.where(failed, 0, sums)
    monotone = scipy.interpolate.PchipInterpolator(old, sums, axis=-1)(new)
    smooth = scipy.interpolate.CubicSpline(old, sums, axis=-1)(new)
    values = np.where(np.asarray(noise) > 0, monotone, smooth)
    error = np.abs(smooth - monotone) - noise
    return np.where(failed, np.nan, values), float(error.max(initial=0))


def _in_skin(sums: Array, old: Array, new: Array, wall: int, noise: Array | float) -> float:
    """If `new` splits the bin on a wall: the cells in it that the bins beside it do not foretell.

    They may lie in a skin, which no curve through `old` can show.
    """
    bin_, inner = (old[-2:], slice(-5, -1)) if wall else (old[:2], slice(1, 5))
    splits = (new > bin_[0] + ROUNDING) & (new < bin_[1] - ROUNDING)
    if abs(old[wall] + wall) > ROUNDING or old.size < 3 or not splits.any():
        return 0.0
    sums = np.nan_to_num(sums)
    foretold = scipy.interpolate.CubicSpline(old[inner], sums[..., inner], axis=-1)(old[[wall]])
    return float((np.abs(sums[..., [wall]] - foretold) - noise).max(initial=0))


def _rebin(dataset: xr.Dataset, radius: float, geometry: str, edges: Array) -> xr.Dataset:
    check_bins(dataset, "Pass all of it.")
    if "x_edge" in dataset.dims:  # from a sweep of the radius
        dataset = dataset.swap_dims(x="r", x_edge="r_edge").drop_vars(["x", "x_edge"])
    old = dataset["r_edge"].to_numpy()
    if edges[0] < old[0] - ROUNDING * radius or edges[-1] > old[-1] + ROUNDING * radius:
        raise InputError(
            f"edges run from {edges[0]:g} to {edges[-1]:g} m, but the result covers only "
            f"{old[0]:g} to {old[-1]:g} m. Keep the edges within that."
        )
    power = GEOMETRIES[geometry].dimension - 1
    inside = (old / radius) ** power, (edges / radius) ** power
    carry = partial(_carried, old=inside[0], new=inside[1])
    volumes = bin_volumes(edges, radius, geometry)
    result = dataset.drop_dims(["r", "r_edge"], errors="ignore").assign_coords(
        r=described("r", (edges[1:] + edges[:-1]) / 2), r_edge=described("r_edge", edges)
    )

    def put(name: str, like: xr.DataArray, dim: str, values: Array) -> None:
        if name in dataset:
            result[name] = ((*like.dims[:-1], dim), values, dataset[name].attrs)

    before = dataset["enclosed_fraction"].transpose(..., "r_edge")
    noise: Array | float = 0.0
    if "enclosed_fraction_stderr" in dataset:
        spread = dataset["enclosed_fraction_stderr"].transpose(*before.dims)
        noise = spread.fillna(0).max("r_edge").to_numpy()[..., None]
    enclosed, error = carry(before.to_numpy(), noise=noise)
    for wall in GEOMETRIES[geometry].walls:
        error = max(error, _in_skin(before.to_numpy(), *inside, wall, noise))
    put("enclosed_fraction", before, "r_edge", enclosed)
    put("n", before, "r", np.diff(enclosed) / volumes)
    if "enclosed_fraction_stderr" in dataset:
        # Errors are binomial, √(F (1 − F)/N), which gives N.
        variance = (before * (1 - before)).max("r_edge").to_numpy()[..., None]
        per_cell = noise / np.sqrt(np.maximum(variance, 1e-300))
        for name, dim, share, size in (
            ("enclosed_fraction_stderr", "r_edge", enclosed, 1),
            ("n_stderr", "r", np.diff(enclosed), volumes),
        ):
            put(name, before, dim, per_cell * np.sqrt(np.abs(share * (1 - share))) / size)
    for name in set(_BIN_MEANS) & set(dataset.data_vars):
        means = dataset[name].transpose(..., "r")
        sums = np.cumsum(means.to_numpy() * bin_volumes(old, radius, geometry), axis=-1)
        put(name, means, "r", np.diff(carry(np.insert(sums, 0, 0, axis=-1))[0]) / volumes)
        result[name] = result[name].transpose(*dataset[name].dims)

    if error > _NOTICEABLE:
        warn(
            f"The result's bins are too wide for these edges: the enclosed fraction may be off by "
            f"{error:.1e}. Solve again with edges=, or rebin onto the coarser run's edges."
        )
    return result.assign(rebinning_error=described("rebinning_error", error))


def rebin(dataset: xr.Dataset, edges: Measure) -> xr.Dataset:
    """A result on other bins, so that it can be set against another run. Cells are conserved.

    Default bins depend on the cell and the flow, and xarray's arithmetic silently keeps only the
    radii that two runs share. Giving the same `edges` to both solves is exact; this interpolates.

    Parameters
    ----------
    dataset
        A result of `solve`, `steady_state`, `compare` or `sweep`.
    edges
        Increasing edges, in m, within those of the result, such as ``other.r_edge``.

    Returns
    -------
    xarray.Dataset
        With ``rebinning_error``, an estimate of what this adds to the error of the enclosed
        fraction. The mean orientations, the drift, the diffusivity and the velocity
        in each bin are left out.

    Examples
    --------
    >>> cell, vessel = fg.Swimmer.paper(), fg.SolidBodyRotation.paper
    >>> slow, fast = fg.steady_state(cell, vessel(7)), fg.steady_state(cell, vessel(14))
    >>> gap = fg.rebin(slow, fast.r_edge).enclosed_fraction - fast.enclosed_fraction
    >>> print(f"{abs(gap).max():.2f}")
    0.47
    """
    if not isinstance(dataset, xr.Dataset) or "enclosed_fraction" not in dataset:
        raise InputError("dataset has no enclosed_fraction. Pass a whole result of a solve.")
    edges = bins.checked_edges(edges)
    bins.check_size(dataset.sizes.get("time", 1), edges.size)
    result = by_vessel(in_radial_names(dataset), partial(_rebin, edges=edges))
    order = dataset["enclosed_fraction"].dims[:-1]
    return without_fill_values(in_own_names(result.transpose(*order, ..., missing_dims="ignore")))
