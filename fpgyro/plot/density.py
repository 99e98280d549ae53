"""Figures of the density: profiles, the r–t map and the mean radius."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.plot import plane, style
from fpgyro.plot.style import METHODS, MM
from fpgyro.results import observables
from fpgyro.results.joined import has_all_bins
from fpgyro.results.rebinning import pooled
from fpgyro.results.schema import is_plane, own, require_profile
from fpgyro.results.specification import method_label
from fpgyro.runs import background as dead_cells
from fpgyro.runs.mean_radius import mean_radius as seen_radius
from fpgyro.units import Array, Measure


def _need_times(dataset: xr.Dataset) -> None:
    if "time" not in dataset.dims:
        figure = "density_map" if is_plane(dataset) else "profiles"
        raise InputError(f"dataset has no time axis. Pass a result of solve, or plot its {figure}.")


def _one_method(dataset: xr.Dataset) -> xr.Dataset:
    run, *others = style.by_method(dataset)
    if others:
        raise InputError("dataset has several methods. Select one: .sel(solver='fp').")
    return run


def _legend_off_the_curves(ax: Axes) -> None:
    """If they reach both upper corners, as periodic ones do, it gets room above them."""
    points, box = np.vstack([np.empty((0, 2)), *(x.get_xydata() for x in ax.lines)]), ax.dataLim
    high = points[points[:, 1] - box.y0 > 0.55 * box.height, 0] - box.x0
    if (high < 0.3 * box.width).any() and (high > 0.7 * box.width).any():
        ax.update_datalim([(box.x0, box.y1 + 0.3 * box.height)])
        ax.autoscale_view()
        ax.legend(frameon=False, loc="upper center", ncols=3, columnspacing=1, fontsize="small")
    else:
        ax.legend(frameon=False)


def _edges(run: xr.Dataset) -> Array:
    """The edges of a run's bins, even if it is measured or has been cut along r."""
    whole = has_all_bins(run)
    return (
        own(run, "r_edge").to_numpy()
        if whole
        else observables.sample_edges(own(run, "r").to_numpy())
    )


def _top(values: Array) -> float:
    """The highest to show. Cells that lie on a wall or the axis fill one bin, at any height."""
    highest, within = (np.nanmax(x, initial=0) for x in (values, values[..., 1:-1]))
    return 1.5 * within if highest > 5 * within > 1e-6 * highest else highest


def _resting(run: xr.Dataset, level: float) -> Array | float:
    """The density of the dead cells in each bin."""
    if not (level and "n" in run and run["n"].notnull().any() and dead_cells.may_sink(run)):
        return 1.0
    return dead_cells.density(run, _edges(run))


def profiles(
    dataset: xr.Dataset, ax: Axes | None = None, *, times: Measure = None, background: float = 0.0
) -> Axes:
    """Density against radius, or against height in a layer.

    Parameters
    ----------
    dataset
        A model result or measured profiles. Colour shows time, or the method if there are several.
    ax
        Where to draw. By default, on a new figure.
    times
        Which of the dataset's times to draw, in s. By default, a few.
    background
        β, the dead cells that are added to the density, as in `fpgyro.mean_radius`.

    Examples
    --------
    >>> run = fg.solve(fg.Swimmer.paper(), fg.SolidBodyRotation.paper(), [150, 300, 600])
    >>> len(fg.plot.profiles(run, background=1.1).lines)
    3
    """
    require_profile(
        dataset, "plot.profiles", "Use plot.density_map, or select a z of n and plot it"
    )
    runs, level = style.by_method(dataset), units.scalar(background, "background", "number")
    ax, top, highest = style.axes(ax), 0.0, 0.0
    for run in runs:
        look = METHODS[method_label(run)]
        if "time" in run.dims:
            run = style.at_times(run, style.some_times(run) if times is None else times)
        run = pooled(run)
        curves = np.atleast_2d(style.density(run) + level * _resting(run, level))
        top, highest = max(top, _top(curves)), np.nanmax(curves, initial=highest)
        for i, (curve, shade) in enumerate(zip(curves, style.shades(len(curves)), strict=True)):
            if len(runs) == 1 and len(curves) > 1:
                look = look | {"color": shade, "label": f"{run['time'].values[i]:g} s"}
            elif i:
                look = look | {"label": None}
            ax.plot(MM * own(run, "r"), curve, markersize=4, **look)
    ax.set(xlabel=style.place_label(dataset), ylabel=style.density_label(dataset))
    ax.set_xlim(left=0)
    _legend_off_the_curves(ax)
    if top < highest:
        ax.set_ylim(-0.05 * top, top)
    return ax


def density_map(dataset: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Density over radius and time, for one method or for measured profiles.

    In two dimensions it is an image of the last time, with the streamlines. For another time,
    select it first.

    Examples
    --------
    >>> run = fg.solve(fg.Swimmer.paper(), fg.SolidBodyRotation.paper(), range(0, 901, 15))
    >>> fg.plot.density_map(run).get_xlabel()
    'r (mm)'
    """
    if is_plane(run := _one_method(dataset)):
        last, ax = run.isel(time=-1, missing_dims="ignore"), style.axes(ax)
        plane.images([last], [ax], [plane.moment(last)])
        return ax
    _need_times(run := pooled(run))
    times, values = run["time"].to_numpy(), style.density(run).to_numpy()
    middle = (times[1:] + times[:-1]) / 2 if times.size > 1 else times[:0]
    rows = np.concatenate([times[:1], middle, times[-1:] + (times.size == 1)])
    ax = style.axes(ax)
    scale = PowerNorm(0.4, vmin=0, vmax=max(_top(values), 1e-300), clip=True)
    mesh = ax.pcolormesh(
        MM * _edges(run), rows, values, norm=scale, cmap="viridis", rasterized=True
    )
    for time in style.switches(run):
        ax.axhline(time, **style.SWITCH)
    bar = ax.figure.colorbar(mesh, ax=ax)
    bar.set_ticks([tick for tick in bar.get_ticks() if tick <= scale.vmax])  # or they pile up
    ax.set_title(style.density_label(run), fontsize="medium")
    ax.set(xlabel=style.place_label(dataset), ylabel="time (s)")
    return ax


def mean_radius(
    dataset: xr.Dataset,
    ax: Axes | None = None,
    *,
    window: Measure = None,
    background: float = 0.0,
    weighting: str = "line",
) -> Axes:
    """Mean radius against time, with a curve for each method.

    The keywords are those of `fpgyro.mean_radius`. In two dimensions it adds the mean height.

    Examples
    --------
    >>> run = fg.solve(fg.Swimmer.paper(), fg.SolidBodyRotation.paper(), range(0, 901, 15))
    >>> fg.plot.mean_radius(run, window="12 mm", background=1.1).get_ylabel()
    'mean radius (mm)'
    """
    runs = style.by_method(dataset)
    _need_times(dataset)
    if window is not None or background or weighting != "line":
        require_profile(dataset, "A window, a background or a weighting", "Leave it out")
    ax = style.axes(ax)
    if is_plane(dataset):
        plane.mean_places(runs, ax)
        return ax
    for run in runs:
        mean = seen_radius(run, window, background, weighting)
        dot: dict[str, Any] = {"marker": "."} if mean.size == 1 else {}
        ax.plot(run["time"], MM * mean, **METHODS[method_label(run)] | dot)
    for time in style.switches(runs[0]):
        ax.axvline(time, **style.SWITCH)
    ax.set(xlabel="time (s)", ylabel=style.mean_label(dataset))
    ax.set_ylim(0, 1.05 * max(ax.dataLim.y1, 1e-9))
    ax.legend(frameon=False)
    return ax


def overview(dataset: xr.Dataset, figure: Figure | None = None) -> Figure:
    """Profiles, the r–t map and the mean radius side by side, as ``fpgyro run`` draws them.

    In two dimensions the first two are images, of an early time and of the last.
    """
    figure, (left, middle, right) = style.panels(figure, 3)
    if is_plane(dataset):
        _need_times(dataset)
        times = dataset.sizes["time"]
        runs = [_one_method(dataset).isel(time=i) for i in (times // 4, -1)]
        plane.images(runs, [left, middle], list(map(plane.moment, runs)))
    else:
        profiles(dataset, left)
        density_map(dataset, middle)
    mean_radius(dataset, right)
    if "n" in dataset:
        figure.suptitle(style.title(dataset))
    return figure
