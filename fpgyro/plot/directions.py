"""The swimming directions at one place."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model import Unsteady, timetable
from fpgyro.model.culture import mean_cell
from fpgyro.plot import style
from fpgyro.plot.style import METHODS, MM
from fpgyro.results.schema import own
from fpgyro.results.specification import model_of
from fpgyro.theory.closures import compared_closures
from fpgyro.theory.scaled import ScaledModel
from fpgyro.units import Measure


def orientation(
    dataset: xr.Dataset, ax: Axes | None = None, *, r: Measure = None, time: Measure = None
) -> Axes:
    """The distribution of swimming directions at one place, beside GTD's local equilibrium.

    On the sphere this is the cut through the vertical and the radius, or in a layer through the
    vertical and the stream.

    Parameters
    ----------
    dataset
        A result of ``FokkerPlanck(distribution=True)``.
    ax
        Where to draw. By default, on a new figure.
    r
        The distance from the axis, or the height, in m. By default, twice the mean radius, or
        halfway across; or the peak, if there are no cells there.
    time
        One of the dataset's times, in s. By default the last.

    Examples
    --------
    >>> method = fg.FokkerPlanck(distribution=True)
    >>> end = fg.steady_state(fg.Swimmer.paper(), fg.SolidBodyRotation.paper(), method)
    >>> len(fg.plot.orientation(end, r="3 mm").lines)
    3
    """
    if "distribution" not in dataset:
        raise InputError("dataset has no distribution. Solve with FokkerPlanck(distribution=True).")
    cells, whole = model_of(dataset)
    (dataset,) = style.by_method(dataset)  # which refuses one with more to select
    if "time" in dataset.dims:
        dataset = (dataset if time is None else style.at_times(dataset, time)).isel(time=-1)
    now, place = float(dataset.get("time", 0)), whole.domain.coordinate
    *_, flow = (each for start, each in timetable(whole) if start < now or not start)
    flow = flow.flow_at(now) if isinstance(flow, Unsteady) else flow
    model = ScaledModel(mean_cell(cells), flow)
    if r is None:
        r = min(2 * float(own(dataset, "mean_radius")), flow.size / 2)
        if own(dataset, "mean_orientation_r").sel({place: r}, method="nearest").isnull():
            r = float(dataset["n"].idxmax())
    r = flow.domain.within(units.scalar(r, "r", "length"))
    here = dataset.sel({place: r}, method="nearest")
    if own(here, "mean_orientation_r").isnull():
        raise InputError(
            f"There are too few cells at r = {MM * r:g} mm. Choose an r nearer to "
            f"{MM * float(dataset['n'].idxmax()):.3g} mm."
        )

    theta, values = here["theta"].to_numpy(), (here["distribution"] / here["n"]).to_numpy()
    if "psi" in here.dims:
        inward, outward = values[:, 0], values[:, here.sizes["psi"] // 2]  # ψ = −π and 0
        theta, values = np.append(-theta[::-1], theta), np.append(inward[::-1], outward)
    ax, fine = style.axes(ax), np.linspace(-np.pi, np.pi, 361)
    curves, degree = {"fp": (theta, values)}, theta.size // 2
    for closure in compared_closures(whole if isinstance(whole, Unsteady) else flow):
        assumed = closure.orientations(model, float(here[place]) / flow.size, fine, degree)
        if not any(np.array_equal(assumed, drawn) for _, drawn in curves.values()):
            curves[f"gtd-{closure.name}"] = fine, assumed
    for label, (angles, curve) in curves.items():
        if flow.domain.vertical:  # θ is from the stream
            angles = (1.5 * np.pi - angles) % (2 * np.pi) - np.pi
        order = np.argsort(angles)
        ax.plot(np.degrees(angles[order]), curve[order], **METHODS[label])
    negative = "the axis" if flow.domain.has_axis else "−x"
    when = f"t = {float(here['time']):g} s" if "time" in here.coords else "steady"
    ax.set(
        xlabel=f"angle from the vertical (degrees; negative is toward {negative})",
        ylabel=f"probability per {'steradian' if 'psi' in dataset.dims else 'radian'}",
        title=f"{place} = {MM * float(here[place]):.3g} mm, {when}",
        xticks=range(-180, 181, 90),
    )
    ax.set_ylim(bottom=0)
    ax.legend(frameon=False)
    return ax
