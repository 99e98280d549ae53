"""How a patch of cells travels and spreads along a straight stream."""

import xarray as xr

from fpgyro.errors import InputError
from fpgyro.model import Cells, Flow, Swimmer
from fpgyro.model.culture import differ
from fpgyro.results.settings import finished, model_attrs, model_variables
from fpgyro.runs.request import method_for, pose
from fpgyro.solvers.method import Method
from fpgyro.solvers.problem import Problem
from fpgyro.units import Array
from fpgyro.version import stamp

_LABELS = {
    "drift": ("m/s", "mean velocity of the cells along the stream"),
    "dispersivity": ("m^2/s", "half the growth rate of their variance along the stream"),
}


def check_stream(cells: Cells, flow: Flow) -> None:
    """Refuse the kinds of cells and of flow that have no dispersivity."""
    if flow.stream != "straight":
        raise InputError(
            f"A {type(flow).__name__} has no straight stream to disperse along. Use a "
            "PipeFlow, a ChannelFlow, a VerticalFlow or a ShearLayer."
        )
    if differ(cells):
        raise InputError(
            "A Culture has no dispersivity: its cells drift at different speeds, so their variance "
            "grows as the time squared. Ask for that of a Swimmer, such as culture.cell."
        )


def _check(problem: Problem, method: Method) -> None:
    check_stream(problem.cells, problem.flow)
    if problem.swimmer.rotational_diffusivity == 0:
        raise InputError(
            "With rotational_diffusivity = 0, swimmers have no dispersivity. Give the cells some "
            "noise. If they do not swim, any value gives the same result."
        )
    if not problem.spreads:
        raise InputError(
            "speed = 0 has no dispersivity: dead cells keep to their streamlines, unless they have "
            "a translational_diffusivity."
        )
    if method.distribution:
        raise InputError("distribution=True has no effect here. Ask steady_state for it.")


def stream_variable(name: str, value: Array | float) -> xr.Variable:
    """The drift, the dispersivity or a standard error of theirs, labelled."""
    unit, long_name = _LABELS[base := name.removesuffix("_stderr")]
    long_name = long_name if name == base else f"standard error of the {base}"
    return xr.Variable((), value, {"units": unit, "long_name": long_name})


def dispersed(problem: Problem, method: Method) -> xr.Dataset:
    """The method's answer, labelled."""
    _check(problem, method)
    solution, cell, flow = method.dispersion(problem), problem.swimmer, problem.flow
    variables = {name: stream_variable(name, value) for name, value in solution.variables.items()}
    attrs = stamp("dispersion") | model_attrs(cell, flow) | method.settings() | solution.attrs
    return finished(xr.Dataset(variables | model_variables(cell, flow), attrs=attrs))


def dispersion(
    swimmer: Swimmer, flow: Flow, method: Method | None = None, *, progress: bool = True
) -> xr.Dataset:
    """The drift and the Taylor dispersivity along a pipe, a channel or a layer, at long times.

    Parameters
    ----------
    swimmer, flow
        The cell, and a `PipeFlow`, a `ChannelFlow`, a `VerticalFlow` or a `ShearLayer`.
    method
        `FokkerPlanck` (the default) or `GTD`, whose tolerance is relative here, or `Particles`.
    progress
        Whether particles show a bar in a terminal or a notebook.

    Returns
    -------
    xarray.Dataset
        ``drift``, the cells' mean velocity along the stream in m/s, and ``dispersivity``, half the
        rate at which the variance of their positions grows, in m²/s. Particles add a ``_stderr``
        to each.

    Examples
    --------
    >>> spread = fg.dispersion(fg.Swimmer("63 um/s", 3.4, 0.067), fg.PipeFlow("-1 mm/s", "5 mm"))
    >>> print(f"{1e3 * spread.drift:.3f} mm/s, {1e6 * spread.dispersivity:.3f} mm2/s")
    -0.907 mm/s, 0.226 mm2/s
    """
    method = method_for(method, swimmer, flow)
    return dispersed(pose(swimmer, flow, method, progress=progress), method)
