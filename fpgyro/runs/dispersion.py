"""How a patch of cells travels and spreads along a straight stream."""

from dataclasses import replace

import xarray as xr

from fpgyro.errors import InputError
from fpgyro.model.culture import differ
from fpgyro.model.flows import Flow
from fpgyro.model.swimmer import Swimmer
from fpgyro.results.settings import finished, model_attrs, model_variables
from fpgyro.results.storage import stamp
from fpgyro.runs.solve import method_attrs, pose
from fpgyro.solvers import forecast
from fpgyro.solvers.fokker_planck import method as kinetic
from fpgyro.solvers.gtd import method as reduced
from fpgyro.solvers.method import GTD, Method, Particles, check_method
from fpgyro.solvers.numerics.effort import Effort
from fpgyro.solvers.numerics.refinement import within_reach
from fpgyro.solvers.problem import Problem, Solution

_LABELS = {
    "drift": ("m/s", "mean velocity of the cells along the stream"),
    "dispersivity": ("m^2/s", "half the growth rate of their variance along the stream"),
}


def _check(problem: Problem, method: Method) -> None:
    if problem.flow.stream != "straight":
        raise InputError(
            f"A {type(problem.flow).__name__} has no straight stream to disperse along. Use a "
            "PipeFlow, a ChannelFlow or a ShearLayer."
        )
    if differ(problem.culture):
        raise InputError(
            "A Culture has no dispersivity: its cells drift at different speeds, so their variance "
            "grows as the time squared. Ask for that of a Swimmer, such as culture.cell."
        )
    if problem.swimmer.speed == 0:
        raise InputError("speed = 0 has no dispersivity: dead cells keep to their streamlines.")
    if problem.swimmer.rotational_diffusivity == 0:
        raise InputError(
            "rotational_diffusivity = 0 has no dispersivity. Give the cells some noise."
        )
    if getattr(method, "distribution", False):
        raise InputError("distribution=True has no effect here. Ask steady_state for it.")


def _solve(problem: Problem, method: Method) -> Solution:
    if isinstance(method, Particles):
        from fpgyro.solvers.particles import dispersion as lengthwise  # loads Numba

        x, _ = forecast.flow_features(problem)
        drift = forecast.Drift(x, *problem.transport(x, "local", 1e-2))
        relaxation = drift.relaxation(problem.dimension) + 2  # orientations need about 1/d_r
        return lengthwise.solve(
            problem, method, relaxation / problem.swimmer.rotational_diffusivity
        )

    def attempt(tolerance: float, effort: Effort) -> Solution:
        if isinstance(method, GTD):
            return reduced.dispersion(problem, replace(method, tolerance=tolerance))
        return kinetic.dispersion(problem, replace(method, tolerance=tolerance), effort)

    solution = within_reach(attempt, method.tolerance)
    return replace(solution, attrs=method_attrs(method) | solution.attrs)


def dispersion(
    swimmer: Swimmer, flow: Flow, method: Method | None = None, *, progress: bool = True
) -> xr.Dataset:
    """The drift and the Taylor dispersivity along a pipe, a channel or a layer, at long times.

    Parameters
    ----------
    swimmer, flow
        The cell, and a `PipeFlow`, a `ChannelFlow` or a `ShearLayer`.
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
    method = check_method(method)
    problem = pose(swimmer, flow, method, progress=progress)
    _check(problem, method)
    solution = _solve(problem, method)
    result = xr.Dataset(model_variables(problem.swimmer, flow))
    result.attrs = stamp("dispersion") | model_attrs(problem.swimmer, flow) | solution.attrs
    result = finished(result)
    for name, value in solution.variables.items():
        unit, long_name = _LABELS[base := name.removesuffix("_stderr")]
        long_name = long_name if name == base else f"standard error of the {base}"
        result[name] = ((), value, {"units": unit, "long_name": long_name})
    return result[list(dict.fromkeys([*solution.variables, *result.data_vars]))]
