"""A patch of cells as it travels and spreads."""

import xarray as xr
from matplotlib.figure import Figure

from fpgyro.errors import InputError
from fpgyro.plot import style
from fpgyro.plot.style import METHODS, MM
from fpgyro.results.schema import own
from fpgyro.results.specification import method_label

# The scale and the label of each panel.
_PANELS = {
    "mean_displacement": (MM, "mean displacement (mm)"),
    "variance": (MM**2, "variance (mm²)"),
    "skewness": (1, "skewness"),
    "drift": (MM, "drift (mm/s)"),
    "dispersivity": (MM**2, style.DISPERSIVITY),
    "local_displacement": (MM, "mean displacement there (mm)"),
}

_MOST_DOTS = 40


def patch(dataset: xr.Dataset, figure: Figure | None = None) -> Figure:
    """The moments of a patch in time, and how far the cells at each place have got by the end.

    It takes a result of `fpgyro.dispersion` with times, or a comparison of those. Particles have
    bars of two standard errors either way.

    Examples
    --------
    >>> cell, pipe = fg.Swimmer("63 um/s", 3.4, 0.067), fg.PipeFlow("-1 mm/s", "5 mm")
    >>> len(fg.plot.patch(fg.dispersion(cell, pipe, times=range(0, 301, 10))).axes)
    6
    """
    if not (isinstance(dataset, xr.Dataset) and "variance" in dataset and "time" in dataset.dims):
        raise InputError("dataset has no variance in time. Pass a result of dispersion with times.")
    runs, end = style.by_method(dataset), float(dataset["time"][-1])
    figure, axes = style.panels(figure, 3, 2)
    figure.set_figheight(6.2)
    for ax, (name, (scale, label)) in zip(axes.flat, _PANELS.items(), strict=True):
        local = name.startswith("local")
        for run in (each.isel(time=-1) if local else each for each in runs):
            x, y = MM * own(run, "r") if local else run["time"], scale * run[name]
            look = METHODS[method_label(run)] | ({"marker": "."} if x.size < 10 else {})
            if (errors := run.get(f"{name}_stderr", 0 * y)).fillna(0).any():
                few = slice(None, None, 1 + x.size // _MOST_DOTS)
                ax.errorbar(x[few], y[few], 2 * scale * errors[few], elinewidth=0.7, **look)
            else:
                ax.plot(x, y, **look)
        ax.set(xlabel=style.place_label(dataset) if local else "time (s)", ylabel=label)
        ax.set_title(f"at {end:g} s" * local, fontsize="medium")
    if len(runs) > 1:
        axes[0, 1].legend(frameon=False)
    figure.suptitle(style.title(dataset))
    return figure
