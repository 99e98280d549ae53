"""Which vessel each run in a dataset was solved in. Sweeps and joined runs may hold several."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np
import xarray as xr

from fpgyro.errors import InputError
from fpgyro.model import GEOMETRIES, Domain
from fpgyro.results.schema import own, own_name
from fpgyro.results.specification import JOINED, setting, settings_of, specified

Result = TypeVar("Result", xr.Dataset, xr.DataArray)


def has_all_bins(dataset: xr.Dataset) -> bool:
    """Whether a model result still has a bin between each pair of its edges."""
    bins, edges = (np.size(dataset.get(own_name(dataset, x), [])) for x in ("r", "r_edge"))
    return bins + 1 == edges


def check_bins(dataset: xr.Dataset, remedy: str) -> None:
    """Refuse a model result whose bins do not fit its edges. `remedy` is for one that was cut."""
    missing, along = dataset["enclosed_fraction"].isnull(), own(dataset, "r_edge").dims
    if (missing.any(along) & ~missing.all(along)).any():
        raise InputError(
            "dataset joins runs whose bins differ. Bring them onto the same ones first, as in "
            "fpgyro.rebin(run, other.r_edge)."
        )
    if own_name(dataset, "r") in dataset and not has_all_bins(dataset):
        raise InputError(f"dataset has been cut along r. {remedy}")


def _fits(dataset: xr.Dataset, domain: Domain) -> bool:
    """Whether the data could have come from this vessel."""
    edges, stated = own(dataset, "r_edge"), own(dataset, "mean_radius")
    enclosed, r = dataset["enclosed_fraction"].transpose(..., *edges.dims), edges.values
    n, widths = np.diff(enclosed) / domain.volumes(r), np.diff(r)
    if "n" in dataset:
        found = (
            dataset["n"].transpose(*enclosed.dims[:-1], ...).values if has_all_bins(dataset) else n
        )
        return not np.any(np.abs(found - n) * domain.volumes(r) > 1e-6)
    # The mean radius tells the slab from the cylinder, where the bins hold all the cells.
    mean = enclosed[..., 0].copy(data=n @ np.diff(r**2) / 2 / np.maximum(n @ widths, 1e-300))
    whole = enclosed[..., -1] - enclosed[..., 0] > 0.999
    return not (whole & (abs(mean - stated) > 0.1 * stated + widths.max() / 2)).any()


def _along(dataset: xr.Dataset, dim: Hashable, work: Callable[[xr.Dataset], Result]) -> Result:
    parts = [work(dataset.isel({dim: i})) for i in range(dataset.sizes[dim])]
    return xr.concat(parts, dim, data_vars="all", coords="different", compat="equals", join="exact")


def run_by_run(dataset: xr.Dataset, work: Callable[[xr.Dataset], Result]) -> Result:
    """`work` for each run in a model result, with all its times, joined again."""
    dims = [dim for dim in own(dataset, "mean_radius").dims if dim != "time"]
    return _along(dataset, dims[0], partial(run_by_run, work=work)) if dims else work(dataset)


def by_vessel(dataset: xr.Dataset, work: Callable[[xr.Dataset, Domain], Result]) -> Result:
    """`work(runs, domain)` for each vessel in a model result, joined again. No wall is set."""
    if sum(str(dim).endswith("_edge") for dim in dataset["enclosed_fraction"].dims) > 1:
        raise InputError("dataset joins runs along different coordinates. Pass each by itself.")
    found = settings_of(dataset)
    for name in ("geometry", *sorted({each.size_name for each in GEOMETRIES.values()})):
        if found.get(name, "") is None:
            dim = dataset[name if name in dataset.coords else "specification"].dims[0]
            return _along(dataset, dim, partial(by_vessel, work=work))
    plain = GEOMETRIES[setting(dataset, "geometry")]
    domain = replace(plain, size=setting(dataset, plain.size_name))
    if not (specified(dataset) or _fits(dataset, domain)):
        raise InputError(
            f"dataset has geometry = {domain.geometry!r} and {domain.size_name} = {domain.size:g} "
            f"m, but holds a run from another vessel. {JOINED}"
        )
    return work(dataset, domain)
