"""How a patch of cells travels and spreads along a straight stream."""

import xarray as xr

from fpgyro.errors import InputError
from fpgyro.model import (
    AnyFlow,
    Cells,
    PlaneFlow,
    SteadyFlow,
    Swimmer,
    differ,
    require_steady,
    steady_flows,
)
from fpgyro.runs.labelling import answered
from fpgyro.runs.posing import method_for, pose
from fpgyro.solvers.method import Method
from fpgyro.solvers.request import Dispersion


def check_stream(cells: Cells, flow: AnyFlow) -> None:
    """Refuse the kinds of cells and of flow that have no dispersivity."""
    require_steady(flow, "steady state, relaxation time or dispersion")
    if isinstance(flow, PlaneFlow):
        if flow.wall == "reflecting":
            raise InputError(
                "A PlaneFlow with wall = 'reflecting' has no direction to disperse along. Make a "
                "pair of its sides periodic."
            )
    elif steady_flows(flow)[0].stream != "straight":
        raise InputError(
            f"A {type(flow).__name__} has no straight stream to disperse along. Use a "
            "PipeFlow, a ChannelFlow, a VerticalFlow or a ShearLayer."
        )
    if differ(cells):
        raise InputError(
            "A Culture has no dispersivity: its cells drift at different speeds, so their variance "
            "grows as the time squared. Ask for that of a Swimmer, such as culture.cell."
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


def dispersion(
    swimmer: Swimmer, flow: SteadyFlow, method: Method | None = None, *, progress: bool = True
) -> xr.Dataset:
    """The drift and the Taylor dispersivity along a pipe, a channel or a layer, at long times.

    Parameters
    ----------
    swimmer, flow
        The cell, and a `PipeFlow`, a `ChannelFlow`, a `VerticalFlow` or a `ShearLayer`. Or a
        `PlaneFlow` with periodic sides.
    method
        `FokkerPlanck` (the default) or `GTD`, whose tolerance is relative here, or `Particles`.
    progress
        Whether particles show a bar in a terminal or a notebook.

    Returns
    -------
    xarray.Dataset
        ``drift``, the cells' mean velocity along the stream in m/s, and ``dispersivity``, half the
        rate at which the variance of their positions grows, in m²/s. Particles add a ``_stderr``
        to each. In a plane they are ``drift(i)`` and the symmetric ``dispersivity(i, j)``, along
        the periodic directions.

    Examples
    --------
    >>> spread = fg.dispersion(fg.Swimmer("63 um/s", 3.4, 0.067), fg.PipeFlow("-1 mm/s", "5 mm"))
    >>> print(f"{1e3 * spread.drift:.3f} mm/s, {1e6 * spread.dispersivity:.3f} mm2/s")
    -0.907 mm/s, 0.226 mm2/s
    """
    method = method_for(method, swimmer, flow)
    return answered(pose_dispersion(swimmer, flow, method, progress), method)
