"""Results in two dimensions: the density as an image, with the streamlines."""

from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm

from fpgyro.errors import InputError
from fpgyro.model import PlaneFlow
from fpgyro.plot import style
from fpgyro.plot.style import METHODS, MM
from fpgyro.results.observables import sample_edges
from fpgyro.results.schema import geometry_of, own
from fpgyro.results.specification import method_label, model_of
from fpgyro.units import Array

_ENOUGH = 250  # particles in a bin that is drawn, on average


def _edges(run: xr.Dataset, middles: xr.DataArray) -> Array:
    """Those of the bins along one coordinate, even if the run has been cut."""
    edges = run.get(f"{middles.name}_edge", middles)
    return np.sort(edges) if edges.size == middles.size + 1 else sample_edges(middles.to_numpy())


def _is_sampled(run: xr.Dataset) -> bool:
    return "n_stderr" in run and bool(run["n_stderr"].any())


def _shown(run: xr.Dataset) -> tuple[Array, Array, Array]:
    """The edges along x and z, and n. Particles are pooled in larger bins, or it would be noise."""
    run = run.sortby([own(run, "r"), run["z"]])
    across, up = own(run, "r"), run["z"]
    x, z = _edges(run, across), _edges(run, up)
    n = run["n"].transpose(*up.dims, *across.dims).values
    if not _is_sampled(run):
        return x, z, n
    step = int(np.ceil(np.sqrt(_ENOUGH / ((run["n"] / run["n_stderr"]) ** 2).mean())))
    volumes = np.outer(np.diff(z), np.diff(x ** (geometry_of(run).dimension - 1)))
    columns, rows = (np.arange(0, each.size - 1, step) for each in (x, z))
    cells, volumes = (
        np.add.reduceat(np.add.reduceat(a, rows), columns, 1) for a in (n * volumes, volumes)
    )
    return np.append(x[columns], x[-1]), np.append(z[rows], z[-1]), cells / volumes


def _streamlines(run: xr.Dataset, ax: Axes, x: Array, z: Array) -> None:
    """With a few arrows, within the edges `x` and `z`. A run without its settings has none."""
    with suppress(InputError):
        if isinstance(flow := model_of(run)[1], PlaneFlow) and flow.velocity.coefficients.any():
            x, z = (np.linspace(each[0], each[-1], 97) for each in (x, z))
            look: Any = {"colors": "w", "linewidths": 0.6, "alpha": 0.7, "negative_linestyles": "-"}
            psi = flow.velocity(x, z)
            ax.contour(MM * x, MM * z, psi, np.linspace(psi.min(), psi.max(), 12)[1:-1], **look)
            x, z = x[6::12], z[6::12]
            look = {"color": "w", "alpha": 0.7, "pivot": "mid", "width": 0.005, "minlength": 0}
            ax.quiver(MM * x, MM * z, *flow.fluid_velocity(x, z), **look)


def images(runs: list[xr.Dataset], axes: Any, titles: list[str]) -> None:
    """Each run on its own axes, with one colour scale. A vessel is shown across its axis."""
    shown = [_shown(run) for run in runs]
    exact = [n for run, (*_, n) in zip(runs, shown, strict=True) if not _is_sampled(run)]
    low, high = np.nanquantile(
        np.hstack([n.ravel() for n in exact or [x[2] for x in shown]]), [0, 0.999]
    )
    # A density that is uniform but for rounding must look it.
    low, high = min(max(low, 0), 0.95), max(high, 1.05)
    scale = PowerNorm(1 if high < 4 else 0.4, low, high, clip=True)
    for run, ax, title, (x, z, n) in zip(runs, axes, titles, shown, strict=True):
        for side in (1, -1) if geometry_of(run).has_axis else (1,):
            mesh = ax.pcolormesh(side * MM * x, MM * z, n, norm=scale, rasterized=True)
        _streamlines(run, ax, x, z)
        ax.set(xlabel=style.place_label(run), ylabel="height z (mm)" * (ax is axes[0]))
        ax.set_aspect("equal" if 0.2 < np.ptp(z) / np.ptp(x) < 10 else "auto")
        ax.set_title(title, fontsize="medium")
    bar = ax.figure.colorbar(mesh, ax=ax, label=style.density_label(run))
    bar.set_ticks([tick for tick in bar.get_ticks() if low <= tick <= high])  # or they pile up


def moment(run: xr.Dataset) -> str:
    return f"{float(run['time']):g} s" if "time" in run.coords else "steady state"


def mean_places(runs: list[xr.Dataset], ax: Axes) -> None:
    """Against time. Colour shows the method if there are several."""
    for run in runs:
        look = METHODS[method_label(run)] | ({"marker": "."} if run["time"].size == 1 else {})
        for mean, colour in ((run["mean_height"], "#0072B2"), (own(run, "mean_radius"), "#D55E00")):
            alone = {"color": colour, "label": str(mean.name).replace("_", " ")}
            others = {} if mean.name == "mean_height" else {"label": None}
            ax.plot(run["time"], MM * mean, **look | (alone if len(runs) == 1 else others))
    ax.set(xlabel="time (s)", ylabel=f"mean height and {geometry_of(runs[0]).mean} (mm)")
    ax.set_ylim(0, 1.05 * ax.dataLim.y1)
    ax.legend(frameon=False)
