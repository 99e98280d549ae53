"""A fit, laid over its data."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fpgyro.errors import InputError
from fpgyro.plot import style
from fpgyro.plot.style import METHODS, MM
from fpgyro.results import observables
from fpgyro.results.specification import setting
from fpgyro.runs.mean_radius import mean_radius


def _profiles(run: xr.Dataset, ax: Axes) -> None:
    if "time" in run.dims:
        shown = [run.sel(time=time) for time in style.some_times(run)]
        labels = [f"{float(one['time']):g} s" for one in shown]
    else:
        shown, labels = [run], ["steady"]
    for one, label, shade in zip(shown, labels, style.shades(len(shown)), strict=True):
        ax.plot(MM * run["r"], one["density"], ".", color=shade, markersize=3, alpha=0.6)
        ax.plot(MM * run["r"], one["fitted"], color=shade, label=label)
    ax.set(xlabel="r (mm)", ylabel=style.density_label(run))
    ax.set_title(f"{setting(run, 'frequency'):.4g} Hz: data (dots) and fit", fontsize="medium")
    ax.legend(frameon=False)


def _residuals(run: xr.Dataset, ax: Axes) -> None:
    scores, label = run["residual"] / run["noise"], "residual / noise"
    if run.sizes.get("time", 1) == 1:
        ax.axhline(0, color="0.6", lw=1)
        ax.plot(MM * run["r"], scores.squeeze(), ".", color=METHODS[""]["color"])
        ax.set(xlabel="r (mm)", ylabel=label)
        return
    mesh = ax.pcolormesh(
        MM * run["r"], run["time"], scores, cmap="RdBu_r", vmin=-4, vmax=4, rasterized=True
    )
    ax.figure.colorbar(mesh, ax=ax, label=label)
    ax.set(xlabel="r (mm)", ylabel="time (s)")


def _mean_radius(run: xr.Dataset, ax: Axes) -> None:
    model = run.attrs["model"]
    for name, look in (("density", METHODS[""]), ("fitted", METHODS[model])):
        kept = run[name].where(~run["excluded"]) if "excluded" in run else run[name]
        mean = mean_radius(xr.Dataset({"density": kept}))
        ax.plot(run["time"], MM * mean, **look)
    ax.set(xlabel="time (s)", ylabel="mean radius in the window (mm)")
    ax.legend(frameon=False)


def _speeds(result: xr.Dataset, ax: Axes) -> None:
    edges, colour = 1e6 * result["cell_speed_edge"].to_numpy(), METHODS["gtd-local"]["color"]
    best, low, high = (1e-4 * result[f"speed_distribution{end}"] for end in ("", "_low", "_high"))
    ax.axvspan(0, edges[0], color="0.85", lw=0, label="background")
    if np.isfinite(high).all():
        ax.stairs(high, edges, baseline=low, fill=True, color=colour, alpha=0.3, label="95% band")
    ax.stairs(best, edges, color=colour, label="fit" if np.isfinite(high).all() else "undetermined")
    ax.set(xlabel="swimming speed (µm/s)", ylabel="cells per µm/s (%)", xlim=(0, edges[-1]))
    ax.set_title("speeds in the culture", fontsize="medium")
    ax.legend(frameon=False)


def fit(result: xr.Dataset, figure: Figure | None = None) -> Figure:
    """A result of `fpgyro.fit`: for each run the profiles, the residuals and the mean radius.

    Residuals of a good fit look like static. The mean radius is left out if the data are steady
    or do not reach the axis. A culture has its distribution of speeds too.
    """
    if not isinstance(result, xr.Dataset) or "fitted" not in result:
        raise InputError("result has no fitted curves. Pass a result of fpgyro.fit.")
    runs = [result.isel(run=i, missing_dims="ignore") for i in range(result.sizes.get("run", 1))]
    for i, run in enumerate(runs):
        for dim in run["fitted"].dims:
            run = run.dropna(dim, how="all", subset=["fitted"])
        runs[i] = run.squeeze("time") if "time" in run.dims and np.isinf(run["time"][0]) else run
    moving = [
        run.sizes.get("time", 1) > 1 and observables.reaches_axis(run["r"].to_numpy())
        for run in runs
    ]
    varied = "speed_distribution" in result
    figure, axes = style.panels(figure, 2 + any(moving) + varied, len(runs))
    axes = np.atleast_2d(axes)
    if varied:
        _speeds(result, axes[0, -1])
        for ax in axes[1:, -1]:
            ax.set_axis_off()
    for run, row, timed in zip(runs, axes[:, : 2 + any(moving)], moving, strict=True):
        _profiles(run, row[0])
        _residuals(run, row[1])
        if timed:
            _mean_radius(run, row[2])
        elif len(row) > 2:
            row[2].set_axis_off()
    return figure
