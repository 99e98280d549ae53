"""The figure of a comparison, which sets the methods against each other."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fpgyro.errors import InputError
from fpgyro.plot import plane, style
from fpgyro.plot.density import mean_radius, profiles
from fpgyro.plot.patches import patch
from fpgyro.plot.style import METHODS, MM
from fpgyro.results.schema import is_plane, own


def _gaps(dataset: xr.Dataset, ax: Axes, x: xr.DataArray, gaps: xr.DataArray) -> None:
    """Each method's gap in the enclosed fraction along `x`, over the noise of the particles."""
    dots: dict[str, Any] = {"marker": "."} if x.size < 3 else {}
    for label in dataset["method"].values:
        if label != "fp":
            ax.plot(x, gaps.where(gaps > 1e-12).sel({"method": label}), **METHODS[label] | dots)
    if "enclosed_fraction_stderr" in dataset:
        # Kolmogorov's bound on the largest gap, 1.36/√N, which holds 95% of the time. Over the
        # corners of a plane, that of an even density is 1.61/√N.
        noise = (1.61 if is_plane(dataset) else 1.358) / np.sqrt(dataset.attrs["particles_count"])
        band = {"color": METHODS["particles"]["color"], "alpha": 0.15, "lw": 0}
        ax.fill_between(x, 1e-9, noise, label="sampling noise (95%)", **band)
    ax.set(yscale="log", ylim=(1e-4, 1), ylabel="gap in enclosed fraction")
    ax.set_title("error against the full equation", fontsize="medium")
    if ax.lines:
        place: Any = "lower center" if "time" in dataset.dims else "upper center"
        ax.legend(frameon=False, fontsize="small", ncols=2, loc=place)


def _transient(dataset: xr.Dataset, figure: Figure | None) -> Figure:
    figure, (left, middle, right) = style.panels(figure, 3)
    worst = float(dataset["error"].max("method").idxmax("time"))
    profiles(dataset, left, times=worst).set_title(f"profile at {worst:g} s", fontsize="medium")
    mean_radius(dataset, middle).set_title("focusing", fontsize="medium")
    _gaps(dataset, right, dataset["time"], dataset["error"])
    right.set_xlabel("time (s)")
    return figure


def _one_profile(dataset: xr.Dataset, figure: Figure | None) -> Figure:
    figure, (left, right) = style.panels(figure, 2)
    when = f"profile at {float(dataset['time']):g} s" if "time" in dataset else "steady state"
    profiles(dataset, left).set_title(when, fontsize="medium")
    enclosed = dataset["enclosed_fraction"]
    gaps = abs(enclosed - enclosed.sel({"method": "fp"}, drop=True))
    _gaps(dataset, right, MM * own(dataset, "r_edge"), gaps)
    right.set_xlabel(style.place_label(dataset))
    return figure


def _in_plane(dataset: xr.Dataset, figure: Figure | None) -> Figure:
    timed, count = "time" in dataset.dims, dataset.sizes["method"]
    worst = dataset.sel(time=dataset["error"].max("method").idxmax("time")) if timed else dataset
    figure, axes = style.panels(figure, count + timed)
    figure.set_figwidth(3.3 * (count + timed) + 1)
    runs, axes = style.by_method(worst), np.atleast_1d(axes)
    titles = [f"{METHODS[x['method'].item()]['label']}, {plane.moment(x)}" for x in runs]
    plane.images(runs, axes[:count], titles)
    if timed:
        _gaps(dataset, axes[-1], dataset["time"], dataset["error"])
        axes[-1].set_xlabel("time (s)")
        if axes[-1].lines:
            axes[-1].legend(frameon=False, fontsize="small")
    return figure


def _dispersion(dataset: xr.Dataset, figure: Figure | None) -> Figure:
    """In a plane, each periodic direction has a row."""
    each = {f"along {x}": dataset.sel(i=x, j=x) for x in dataset.indexes.get("i", ())}
    rows = each or {"along the stream": dataset}
    figure, axes = style.panels(figure, 2, len(rows))
    looks = [METHODS[label] for label in dataset["method"].values]
    for (left, right), (way, along) in zip(np.atleast_2d(axes), rows.items(), strict=True):
        for ax, name, scale in ((left, "drift", MM), (right, "dispersivity", MM**2)):
            values = scale * along[name]
            bars = 2 * scale * along.get(f"{name}_stderr", 0 * values)
            for row, look in enumerate(looks):
                ax.errorbar(values[row], -row, xerr=bars[row], marker="o", color=look["color"])
            ax.axvline(float(values.sel({"method": "fp"})), color="k", linewidth=0.5)
            ax.set_yticks(-np.arange(len(looks)), [look["label"] * (ax is left) for look in looks])
            ax.locator_params(axis="x", nbins=5)
            ax.margins(0.1)
        if np.ptp(left.get_xlim()) < (least := 1e-4 * MM * abs(dataset["drift"]).max().item()):
            left.set_xlim(np.mean(left.get_xlim()) + np.array([-least, least]))  # only rounding
        left.set_xlabel(f"drift {way} (mm/s)")
        right.set_xlabel(style.DISPERSIVITY)
    return figure


def comparison(dataset: xr.Dataset, figure: Figure | None = None) -> Figure:
    """A result of `fpgyro.compare`: a profile, the mean radius, and each method's error.

    The profile is the one at which the closures are furthest from the full equation. A steady
    state has no mean radius to draw. Dispersion shows each drift and dispersivity, with two
    standard errors either way for the particles. In two dimensions each method has an image. A
    patch is drawn by `patch`.

    Examples
    --------
    >>> both = fg.compare(fg.Swimmer.paper(), fg.SolidBodyRotation.paper(), particles=None)
    >>> len(fg.plot.comparison(both).axes)
    3
    """
    judged = {"error", "dispersivity_error"} & set(dataset.data_vars)
    if not judged or "method" not in dataset.dims:
        raise InputError("dataset has no error by method. Pass a whole result of compare.")
    if "time" not in dataset.dims and "fp" not in dataset["method"]:
        raise InputError("dataset lacks the full equation. Keep 'fp' among the methods selected.")
    if "variance" in dataset and "time" in dataset.dims:
        return patch(dataset, figure)
    if "error" in judged and is_plane(dataset):
        figure = _in_plane(dataset, figure)
    elif "error" in judged:
        figure = (_transient if "time" in dataset.dims else _one_profile)(dataset, figure)
    else:
        figure = _dispersion(dataset, figure)
    figure.suptitle(style.title(dataset))
    return figure
