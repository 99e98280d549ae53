"""A sweep's mean radius, or its dispersivity, against its axes."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fpgyro.errors import InputError
from fpgyro.plot import style
from fpgyro.plot.style import MM
from fpgyro.results.schema import is_plane, own


def _label(coordinate: xr.DataArray) -> str:
    unit = coordinate.attrs.get("units", "1")
    name = coordinate.attrs.get("long_name", coordinate.name)
    name = style.SYMBOLS.get(str(coordinate.name), name)
    return str(name) if unit == "1" else f"{name} ({unit})"


def _shown(value: object) -> str:
    return value if isinstance(value, str) else f"{value:.3g}"


def sweep(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The mean radius against a sweep's longest axis, with a curve for values of the next.

    A sweep of dispersion shows the dispersivity, and one in two dimensions the mean height.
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
    if "dispersivity" in result:
        curves, label = MM**2 * result["dispersivity"], style.DISPERSIVITY
    elif is_plane(result):
        curves, label = MM * result["mean_height"], "mean height (mm)"
    else:
        curves, label = MM * own(result, "mean_radius"), style.mean_label(result)
    curves = curves.sortby(across)
    held = [dim for dim in curves.dims if dim not in (across, *others[:1])]
    curves = curves.isel(dict.fromkeys(held, -1))
    values = curves[across].to_numpy()
    if values.dtype.kind == "f" and np.isinf(values).any():  # no scale has a place for it
        values = np.array([f"{value:g}" for value in values])
    ax = style.axes(ax)
    if others:
        count = curves.sizes[others[0]]
        picks = np.unique(np.linspace(0, count - 1, 6).round().astype(int))
        for i, shade in zip(picks, style.shades(picks.size), strict=True):
            curve = curves.isel({others[0]: i})
            ax.plot(values, curve, ".-", color=shade, label=_shown(curve[others[0]].item()))
        ax.legend(title=_label(result[others[0]]), frameon=False)
    else:
        ax.plot(values, curves, ".-", color=style.shades(1)[0])
    if values.dtype.kind == "f" and 0 < 20 * values.min() < values.max():
        ax.set_xscale("log")
    elif values.dtype.kind == "f":
        ax.locator_params(axis="x", nbins=5)  # lengths in m have long labels
    if 20 * curves.min() < curves.max() < 1e6 * curves.min():  # not if all the cells end at r = 0
        ax.set_yscale("log")
    elif curves.min() > 0.999 * curves.max():  # as by symmetry: do not magnify the solver's error
        ax.set_ylim(0, 2 * float(curves.max()))
    ax.set(xlabel=_label(result[across]), ylabel=label)
    words = [f"{_label(result[dim])} = {_shown(curves[dim].item())}" for dim in held]
    chosen = {name: each.item() for name, each in result.coords.items() if not each.dims}
    ax.set_title(", ".join(words + style.extras(result.attrs | chosen)), fontsize="medium")
    return ax
