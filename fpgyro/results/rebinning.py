"""Results brought onto other bins, with every cell kept."""

from functools import partial

import numpy as np
import scipy  # which loads `interpolate` only if it is used
import xarray as xr

from fpgyro.errors import InputError
from fpgyro.model import Domain
from fpgyro.results import bins
from fpgyro.results.joined import by_vessel, check_bins, has_all_bins
from fpgyro.results.schema import described, geometry_of, is_plane, own, own_name, require_profile
from fpgyro.results.storage import without_fill_values
from fpgyro.units import NEGLIGIBLE, ROUNDING, Array, Measure

# What is a mean over each bin, beside n.
_BIN_MEANS = ("initial_n", "radial_flux", "distribution")
_ENOUGH = 400  # particles for a point in a figure


def _carried(sums: Array, old: Array, new: Array, noise: Array | float = 0.0) -> Array:
    """Running sums at the volumes `new`, from those at `old`.

    A spline is the more accurate, but on counts, which have `noise`, it overshoots. They get a
    monotone curve.
    """
    failed = np.isnan(sums).any(axis=-1, keepdims=True)
    sums = np.where(failed, 0, sums)
    monotone = scipy.interpolate.PchipInterpolator(old, sums, axis=-1)(new)
    smooth = scipy.interpolate.CubicSpline(old, sums, axis=-1)(new)
    return np.where(failed, np.nan, np.where(np.asarray(noise) > 0, monotone, smooth))


def _error(sums: Array, old: Array, new: Array, noise: Array | float) -> float:
    """A bound on the error of `_carried`, from how well the other edges foretell each one.

    If a bin hides a front or a thin layer, one of its edges is missed by about half of that.
    """
    sums, every = np.nan_to_num(sums), np.arange(old.size)
    missed = np.zeros_like(sums)
    for left_out in (every[1:-1:2], every[2:-1:2]):
        kept = np.delete(every, left_out)
        foretold = scipy.interpolate.CubicSpline(old[kept], sums[..., kept], axis=-1)(old[left_out])
        missed[..., left_out] = np.abs(foretold - sums[..., left_out])
    bounds = 3 * np.maximum(missed[..., 1:], missed[..., :-1]) if old.size > 3 else np.diff(sums)
    bins = np.clip(np.searchsorted(old, new) - 1, 0, old.size - 2)
    inside = np.minimum(new - old[bins], old[bins + 1] - new) > ROUNDING * np.diff(old)[bins]
    return float((bounds - 3 * noise)[..., bins[inside]].max(initial=0))


def _rebin(dataset: xr.Dataset, domain: Domain, edges: Array) -> xr.Dataset:
    check_bins(dataset, "Pass all of it.")
    r, r_edge, radius = own_name(dataset, "r"), own_name(dataset, "r_edge"), domain.size
    if scaled := {
        dataset[x].dims[0]: x for x in (r, r_edge) if x in dataset and x not in dataset.dims
    }:
        dataset = dataset.swap_dims(scaled).drop_vars(scaled)  # from a sweep of the size
    old = dataset[r_edge].to_numpy()
    if edges[0] < old[0] - ROUNDING * radius or edges[-1] > old[-1] + ROUNDING * radius:
        raise InputError(
            f"edges run from {edges[0]:g} to {edges[-1]:g} m, but the result covers only "
            f"{old[0]:g} to {old[-1]:g} m. Keep the edges within that."
        )
    inside = (old / radius) ** (domain.dimension - 1), (edges / radius) ** (domain.dimension - 1)
    carry, volumes = partial(_carried, old=inside[0], new=inside[1]), domain.volumes(edges)
    middles, labels = (edges[1:] + edges[:-1]) / 2, dataset.get(r, dataset[r_edge]).attrs
    result = dataset.drop_dims([r, r_edge], errors="ignore").assign_coords(
        {r: (r, middles, labels), r_edge: (r_edge, edges, dataset[r_edge].attrs)}
    )

    def put(name: str, like: xr.DataArray, dim: str, values: Array) -> None:
        if name in dataset:
            result[name] = ((*like.dims[:-1], dim), values, dataset[name].attrs)

    before = dataset["enclosed_fraction"].transpose(..., r_edge)
    noise: Array | float = 0.0
    if "enclosed_fraction_stderr" in dataset:
        spread = dataset["enclosed_fraction_stderr"].transpose(*before.dims)
        noise = spread.fillna(0).max(r_edge).to_numpy()[..., None]
    if (error := _error(before.to_numpy(), *inside, noise)) > NEGLIGIBLE:
        raise InputError(
            f"The result's bins are too wide for these edges: the enclosed fraction could be off "
            f"by {error:.1e}. Solve again with these edges, or choose among the result's own."
        )
    enclosed = carry(before.to_numpy(), noise=noise)
    put("enclosed_fraction", before, r_edge, enclosed)
    put("n", before, r, np.diff(enclosed) / volumes)
    if "enclosed_fraction_stderr" in dataset:
        # Errors are binomial, √(F (1 − F)/N), which gives N.
        variance = (before * (1 - before)).max(r_edge).to_numpy()[..., None]
        per_cell = noise / np.sqrt(np.maximum(variance, 1e-300))
        for name, dim, share, size in (
            ("enclosed_fraction_stderr", r_edge, enclosed, 1),
            ("n_stderr", r, np.maximum(np.diff(enclosed), per_cell**2), volumes),
        ):
            put(name, before, dim, per_cell * np.sqrt(np.abs(share * (1 - share))) / size)
    for name in {own_name(dataset, x) for x in _BIN_MEANS} & set(dataset.data_vars):
        means = dataset[name].transpose(..., r)
        sums = np.cumsum(means.to_numpy() * domain.volumes(old), axis=-1)
        put(name, means, r, np.diff(carry(np.insert(sums, 0, 0, axis=-1))) / volumes)
        result[name] = result[name].transpose(*dataset[name].dims)
    return result.assign(rebinning_error=described("rebinning_error", error))


def pooled(run: xr.Dataset) -> xr.Dataset:
    """One run's n, to be shown. Narrow bins that never hold many particles are joined."""
    if "n_stderr" not in run or not has_all_bins(run) or not run["n_stderr"].any() or is_plane(run):
        return run
    r, r_edge = own(run, "r"), own(run, "r_edge")
    edges, n = r_edge.to_numpy(), run["n"].transpose(..., *r.dims)
    counts = np.atleast_2d((n / run["n_stderr"]).fillna(0) ** 2).max(axis=0)
    filled = np.append(0, np.cumsum(counts / _ENOUGH + np.diff(edges) / edges[-1] * bins.COUNT))
    cuts = [0]
    while filled[-1] - filled[cuts[-1]] >= 2:
        cuts.append(min(int(np.searchsorted(filled, filled[cuts[-1]] + 1)), edges.size - 1))
    kept, power = np.union1d(cuts, edges.size - 1), geometry_of(run).dimension - 1
    cells = np.add.reduceat(n.to_numpy() * np.diff(edges**power), kept[:-1], axis=-1)
    fewer = run.isel({r.dims[0]: kept[:-1], r_edge.dims[0]: kept}).drop_vars("n_stderr")
    fewer["n"] = n.dims, cells / np.diff(edges[kept] ** power), n.attrs
    return fewer.assign_coords(
        {r.name: (r.dims, (edges[kept[1:]] + edges[kept[:-1]]) / 2, r.attrs)}
    )


def rebin(dataset: xr.Dataset, edges: Measure) -> xr.Dataset:
    """A result on other bins, so that it can be set against another run. Cells are conserved.

    xarray's arithmetic silently keeps only the radii that two runs share. Giving the same `edges`
    to both solves is exact; this interpolates.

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

    Raises
    ------
    InputError
        If that estimate is above 1e-3, as it can be at a front or in a boundary layer.

    Examples
    --------
    >>> end = fg.steady_state(fg.Swimmer.paper(), fg.SolidBodyRotation.paper())
    >>> fg.rebin(end, [0, "2 mm", "4 mm"]).enclosed_fraction.values.round(2)
    array([0.  , 0.43, 0.9 ])
    """
    if not isinstance(dataset, xr.Dataset) or "enclosed_fraction" not in dataset:
        raise InputError("dataset has no enclosed_fraction. Pass a whole result of a solve.")
    require_profile(dataset, "rebin", "Solve again with these edges")
    edges = bins.checked_edges(edges)
    bins.check_size(dataset.sizes.get("time", 1), edges.size)
    result = by_vessel(dataset, partial(_rebin, edges=edges))
    order = dataset["enclosed_fraction"].dims[:-1]
    return without_fill_values(result.transpose(*order, ..., missing_dims="ignore"))
