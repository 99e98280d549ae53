"""Which vessel each run in a dataset was solved in. Sweeps and joined runs may hold several."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import TypeVar

import numpy as np
import xarray as xr

from fpgyro.errors import InputError
from fpgyro.model import GEOMETRIES
from fpgyro.results.bins import bin_volumes
from fpgyro.results.settings import JOINED, has_own_settings, setting

Result = TypeVar("Result", xr.Dataset, xr.DataArray)


def has_all_bins(dataset: xr.Dataset) -> bool:
    """Whether a model result still has a bin between each pair of its edges."""
    return "r_edge" in dataset.coords and dataset["r"].size + 1 == dataset["r_edge"].size


def check_bins(dataset: xr.Dataset, remedy: str) -> None:
    """Refuse a model result whose bins do not fit its edges. `remedy` is for one that was cut."""
    missing = dataset["enclosed_fraction"].isnull()
    if (missing.any(dataset["r_edge"].dims) & ~missing.all(dataset["r_edge"].dims)).any():
        raise InputError(
            "dataset joins runs whose bins differ. Bring them onto the same ones first, as in "
            "fpgyro.rebin(run, other.r_edge)."
        )
    if "r" in dataset.coords and not has_all_bins(dataset):
        raise InputError(f"dataset has been cut along r. {remedy}")


def _fits(dataset: xr.Dataset, radius: float, geometry: str) -> bool:
    """Whether the data could have come from this vessel."""
    edges, along = dataset["r_edge"].to_numpy(), dataset["r_edge"].dims
    enclosed = dataset["enclosed_fraction"].transpose(..., *along)
    cells, volumes = np.diff(enclosed), bin_volumes(edges, radius, geometry)
    if "n" in dataset:
        n = dataset["n"].transpose(*enclosed.dims[:-1], ...).to_numpy()
        return not np.any(np.abs(n * volumes - cells) > 1e-6)
    if "mean_radius" not in dataset:
        return True
    # The mean radius tells the slab from the cylinder, where the bins hold all the cells.
    lines = cells / volumes * np.diff(edges)
    whole = cells.sum(axis=-1) > 0.999
    mean = lines[whole] @ (edges[1:] + edges[:-1]) / 2 / lines[whole].sum(axis=-1)
    stated = dataset["mean_radius"].transpose(*enclosed.dims[:-1]).to_numpy()[whole]
    return not np.any(np.abs(mean - stated) > 0.1 * stated + np.diff(edges).max() / 2)


def _along(dataset: xr.Dataset, dim: Hashable, work: Callable[[xr.Dataset], Result]) -> Result:
    parts = [work(dataset.isel({dim: i})) for i in range(dataset.sizes[dim])]
    return xr.concat(parts, dim, data_vars="all", coords="different", compat="equals", join="exact")


def run_by_run(dataset: xr.Dataset, work: Callable[[xr.Dataset], Result]) -> Result:
    """`work` for each run in a model result, with all its times, joined again."""
    dims = [dim for dim in dataset["mean_radius"].dims if dim != "time"]
    return _along(dataset, dims[0], partial(run_by_run, work=work)) if dims else work(dataset)


def by_vessel(dataset: xr.Dataset, work: Callable[[xr.Dataset, float, str], Result]) -> Result:
    """`work(runs, radius, geometry)` for each vessel in a model result, joined again."""
    if sum(str(dim).endswith("_edge") for dim in dataset["enclosed_fraction"].dims) > 1:
        raise InputError("dataset joins runs along different coordinates. Pass each by itself.")
    for name in ("geometry", *sorted({each.size for each in GEOMETRIES.values()})):
        if name in dataset.coords and dataset[name].dims:
            return _along(dataset, dataset[name].dims[0], partial(by_vessel, work=work))
    geometry = setting(dataset, "geometry")
    radius = setting(dataset, size := GEOMETRIES[geometry].size)
    checkable = "n" not in dataset or has_all_bins(dataset)
    if checkable and not has_own_settings(dataset) and not _fits(dataset, radius, geometry):
        raise InputError(
            f"dataset has geometry = {geometry!r} and {size} = {radius:g} m, but holds a run from "
            f"another vessel. {JOINED}"
        )
    return work(dataset, radius, geometry)
