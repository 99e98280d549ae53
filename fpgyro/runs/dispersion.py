"""How a patch of cells travels and spreads along a straight stream."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import xarray as xr

from fpgyro.errors import InputError
from fpgyro.model import (
    AnyFlow,
    Cells,
    PlaneFlow,
    differ,
    repeats,
    require_one_coordinate,
    require_steady,
    steady_flows,
)
from fpgyro.results import bins
from fpgyro.runs.labelling import answered
from fpgyro.runs.posing import method_for, pose, pose_transient, refuse_unused
from fpgyro.solvers.method import Method
from fpgyro.solvers.request import Dispersion, Patch, Transient
from fpgyro.units import Array, Measure


def check_stream(cells: Cells, flow: AnyFlow) -> None:
    """Refuse the kinds of cells and of flow that have no dispersivity."""
    if not repeats(flow):
        require_steady(flow, "steady state, relaxation time or dispersion at long times")
    if isinstance(flow, PlaneFlow):
        if flow.wall == "reflecting":
            raise InputError(
                "A PlaneFlow with wall = 'reflecting' has no direction to disperse along. Make a "
                "pair of its sides periodic."
            )
    elif (first := steady_flows(flow)[0]).stream != "straight":
        raise InputError(
            f"A {type(first).__name__} has no straight stream to disperse along. Use a "
            "PipeFlow, a ChannelFlow, a VerticalFlow or a ShearLayer. To see its cells rise, "
            "give times."
        )
    if differ(cells):
        raise InputError(
            "A Culture has no dispersivity: its cells drift at different speeds, so their variance "
            "grows as the time squared. Give times, or ask for that of a Swimmer, such as "
            "culture.cell."
        )


def pose_dispersion(
    cells: Cells, flow: AnyFlow, method: Method, progress: bool = False
) -> Dispersion:
    """A checked request, for a method from `method_for`."""
    request = pose(Dispersion, cells, flow, progress=progress)
    check_stream(cells, flow)
    if request.swimmer.rotational_diffusivity == 0:
        raise InputError(
            "With rotational_diffusivity = 0, swimmers have no dispersivity. Give the cells some "
            "noise. If they do not swim, any value gives the same result."
        )
    if not request.spreads:
        raise InputError(
            "speed = 0 has no dispersivity: dead cells keep to their streamlines, unless they have "
            "a translational_diffusivity."
        )
    if method.distribution:
        raise InputError("distribution=True has no effect here. Ask steady_state for it.")
    return request


def pose_patch(cells: Cells, flow: AnyFlow, method: Method, times: Array, *more: Any) -> Transient:
    """A checked request. It takes the arguments of `pose_transient`."""
    require_one_coordinate(flow, "dispersion with times")
    if method.distribution:
        raise InputError("distribution=True has no effect here. Ask solve for it.")
    return pose_transient(cells, flow, method, times, *more, question=Patch)  # type: ignore[misc]


def dispersion(
    swimmer: Cells,
    flow: AnyFlow,
    method: Method | None = None,
    *,
    times: Measure = None,
    edges: Measure = None,
    initial: Any = None,
    initial_orientation: str = "isotropic",
    progress: bool = True,
) -> xr.Dataset:
    """How a patch of cells drifts and spreads along the stream: at long times, or at some `times`.

    Parameters
    ----------
    swimmer, flow
        The cell, and a `PipeFlow`, a `ChannelFlow`, a `VerticalFlow` or a `ShearLayer`. Or a
        periodic `Unsteady` of those, or a `PlaneFlow` with periodic sides. With `times` it takes a
        `Culture` too, and any flow of one coordinate, whether steady or not.
    method
        `FokkerPlanck` (the default) or `GTD`, whose tolerance is relative here, or `Particles`.
    times
        In s, since the patch was released as a thin sheet across the stream. In a vessel or a
        vortex it is then the rise that is measured.
    edges, initial, initial_orientation
        As for `solve`. They need `times`.
    progress
        Whether a long solve shows a bar in a terminal or a notebook.

    Returns
    -------
    xarray.Dataset
        ``drift``, the cells' mean velocity along the stream in m/s, and ``dispersivity``, half the
        rate at which the variance of their positions grows, in m²/s. In a periodic flow they are
        means over the cycle. In a plane they are ``drift(i)`` and the symmetric
        ``dispersivity(i, j)``, along the periodic directions.

        With `times`, both are those of each moment. There are also the density of `solve`, the
        patch's ``mean_displacement``, ``variance`` and ``skewness``, and the
        ``local_displacement`` and ``local_variance`` of the cells in each bin. Particles add a
        ``_stderr`` to each.

    Examples
    --------
    >>> cell, pipe = fg.Swimmer("63 um/s", 3.4, 0.067), fg.PipeFlow("-1 mm/s", "5 mm")
    >>> spread = fg.dispersion(cell, pipe)
    >>> print(f"{1e3 * spread.drift:.3f} mm/s, {1e6 * spread.dispersivity:.3f} mm2/s")
    -0.907 mm/s, 0.226 mm2/s
    >>> fg.dispersion(cell, pipe, times=[60, 300]).skewness.values.round(2)
    array([0.14, 0.76])
    """
    if isinstance(method, Real | Iterable) and not isinstance(method, str):
        raise InputError(
            f"method = {method!r:.60} is not a method. Give times by name: times=[...]."
        )
    method = method_for(method, swimmer, flow)
    if times is None:
        start = None if initial_orientation == "isotropic" else initial_orientation
        refuse_unused("no times", edges=edges, initial=initial, initial_orientation=start)
        return answered(pose_dispersion(swimmer, flow, method, progress), method)
    asked = bins.output_times(times), edges, initial, initial_orientation, progress
    return answered(pose_patch(swimmer, flow, method, *asked), method)
