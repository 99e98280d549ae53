"""A sweep's mean radius against its axes."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fpgyro.errors import InputError
from fpgyro.plot import style
from fpgyro.plot.style import MM
from fpgyro.results.schema import in_radial_names


def _label(coordinate: xr.DataArray) -> str:
    unit = coordinate.attrs.get("units", "1")
    name = coordinate.attrs.get("long_name", coordinate.name)
    name = style.SYMBOLS.get(str(coordinate.name), name)
    return str(name) if unit == "1" else f"{name} ({unit})"


def _shown(value: object) -> str:
    return value if isinstance(value, str) else f"{value:.3g}"


def sweep(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The mean radius against a sweep's longest axis, with a curve for values of the next.

    Any further axis, and time, is held at its last value, which the title names.

    Examples
    --------
    >>> cell, flow = fg.Swimmer.paper(), fg.SolidBodyRotation.paper()
    >>> fg.plot.sweep(fg.sweep(cell, flow, {"frequency": [4, 6, 8]}, workers=1)).get_xlabel()
    'frequency (Hz)'
    """
    if not isinstance(result, xr.Dataset) or "failed" not in result or not result["failed"].dims:
        raise InputError("result has no swept axis. Pass a result of fpgyro.sweep.")
    across, *others = sorted(result["failed"].dims, key=lambda dim: -result.sizes[dim])
    mean = MM * in_radial_names(result)["mean_radius"].sortby(across)
    held = [dim for dim in mean.dims if dim not in (across, *others[:1])]
    mean = mean.isel(dict.fromkeys(held, -1))
    values = mean[across].to_numpy()
    if values.dtype.kind == "f" and np.isinf(values).any():  # no scale has a place for it
        values = np.array([f"{value:g}" for value in values])
    ax = style.axes(ax)
    if others:
        count = mean.sizes[others[0]]
        picks = np.unique(np.linspace(0, count - 1, 6).round().astype(int))
        for i, shade in zip(picks, style.shades(picks.size), strict=True):
            curve = mean.isel({others[0]: i})
            ax.plot(values, curve, ".-", color=shade, label=_shown(curve[others[0]].item()))
        ax.legend(title=_label(result[others[0]]), frameon=False)
    else:
        ax.plot(values, mean, ".-", color=style.shades(1)[0])
    if values.dtype.kind == "f" and 0 < 20 * values.min() < values.max():
        ax.set_xscale("log")
    elif values.dtype.kind == "f":
        ax.locator_params(axis="x", nbins=5)  # lengths in m have long labels
    if 20 * mean.min() < mean.max() < 1e6 * mean.min():  # not if all the cells end at r = 0
        ax.set_yscale("log")
    elif mean.min() > 0.999 * mean.max():  # as by symmetry: do not magnify the solver's error
        ax.set_ylim(0, 2 * float(mean.max()))
    ax.set(xlabel=_label(result[across]), ylabel=style.mean_label(result))
    words = [f"{_label(result[dim])} = {_shown(mean[dim].item())}" for dim in held]
    chosen = {name: each.item() for name, each in result.coords.items() if not each.dims}
    ax.set_title(", ".join(words + style.extras(result.attrs | chosen)), fontsize="medium")
    return ax
