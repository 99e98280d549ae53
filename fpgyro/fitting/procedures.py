"""`fit` and `fit_gaussian`: check the request, fit, and report."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from fpgyro import units
from fpgyro.errors import InputError, warn
from fpgyro.fitting.camera import SAMPLINGS, Camera
from fpgyro.fitting.diagnostics import diagnose
from fpgyro.fitting.job import Job
from fpgyro.fitting.model import Model
from fpgyro.fitting.parameters import Given, Values, by_name, list_parameters, pair
from fpgyro.fitting.refusals import refuse_if_wrong
from fpgyro.fitting.report import report
from fpgyro.fitting.runs import prepare
from fpgyro.fitting.selection import best_fit
from fpgyro.fitting.varied import NARROWEST
from fpgyro.model import SolidBodyRotation
from fpgyro.model.culture import SPREADS, checked_spread
from fpgyro.progress import timed
from fpgyro.runs.posing import check_method, pde_method
from fpgyro.solvers.culture.mixtures import PDEMethod, quiet_numerics
from fpgyro.units import Measure

# The kind of each, and whether it may be negative (−1), may be 0, or must be positive (1).
_OPTIONS = {
    "steady_after": ("time", -1),
    "window": ("length", 1),
    "sheet_thickness": ("length", 0),
    "dark": ("number", -1),
    "time_limit": ("time", 1),
}


def _known_spreads(fixed: Given, cells: str) -> tuple[Values, str]:
    """The spreads that the user fixed, and the kind of cells that they leave."""
    known = {name: checked_spread(x, name) for name, x in fixed.items() if name in SPREADS}
    if cells == "identical" and any(known.values()):
        raise InputError(f"fixed holds {known}, but identical cells have no spread. Leave one out.")
    if cells == "identical" or (len(known) == len(SPREADS) and not any(known.values())):
        return {}, "identical"
    if known.get("speed_spread", 1) < NARROWEST:
        raise InputError(
            f"fixed['speed_spread'] = {known['speed_spread']:g} is below {NARROWEST:g}, "
            "the least that a culture can have. Leave it free, or use cells='identical'."
        )
    return known, "varied" if any(known.values()) else cells


def _fit(
    data: Any,
    flow: Any,
    method: PDEMethod | None,
    cells: str,
    fixed: Given | None,
    bounds: Given | None,
    sampling: str | None,
    options: dict[str, float],
    progress: bool,
) -> xr.Dataset:
    """Without a `method`, the model is the Gaussian."""
    notes: list[str] = []
    runs = prepare(data, flow, options, notes)
    runs = runs if method else [run.as_steady() for run in runs]
    parameters = list_parameters(runs, fixed := by_name(fixed, "fixed"), by_name(bounds, "bounds"))
    known, cells = _known_spreads(fixed, cells)
    first = "line" if sampling is None else units.choice(sampling, "sampling", SAMPLINGS)
    camera = Camera(first, sampling is not None, options.get("sheet_thickness", 0.0))
    if camera.sheet > min(run.flow.radius for run in runs):
        raise InputError(
            f"sheet_thickness = {camera.sheet:g} m is more than the vessel's radius. Bare numbers "
            "are in metres; write '2 mm' for millimetres."
        )
    if (count := sum(run.values.size for run in runs)) <= 2 * (needed := len(parameters.free)):
        raise InputError(f"{count} values are too few for {needed} parameters. Fix some.")
    with quiet_numerics(), timed(progress, options.get("time_limit", math.inf)) as timer:
        best, remarks = best_fit(Model(runs, parameters, method, camera), cells, known, Job(timer))
        refuse_if_wrong(best)
        notes += diagnose(best)
        result = report(best, remarks, notes, options)
    for note in notes:
        warn(note)
    return result


def _options(time_range: Any, *values: Any) -> dict[str, float]:
    """The options that are given, in SI. The `values` are in the order of `_OPTIONS`."""
    ends = zip(("first_time", "last_time"), pair(time_range, "time_range"), strict=True)
    return {
        name: units.scalar(value, name, kind, positive=least > 0, signed=least < 0)
        for (name, (kind, least)), value in zip(_OPTIONS.items(), values, strict=False)
        if value is not None
    } | {k: units.scalar(x, "time_range", "time", signed=True) for k, x in ends if x is not None}


def fit(
    data: Any,
    flow: SolidBodyRotation | Sequence[SolidBodyRotation],
    method: PDEMethod | None = None,
    *,
    cells: str = "auto",
    fixed: Mapping[str, Any] | None = None,
    bounds: Mapping[str, Any] | None = None,
    window: Measure = None,
    time_range: tuple[Measure, Measure] | None = None,
    steady_after: Measure = None,
    sampling: str | None = None,
    sheet_thickness: Measure = None,
    dark: float | None = None,
    time_limit: Measure = None,
    progress: bool = True,
) -> xr.Dataset:
    """Fit cell parameters to measured profiles by least squares. No starting guess is needed.

    The model is ``intensity_scale · (n + β exp(−2γwt))/(1 + β)`` at the data's time plus
    ``time_shift``. n depends on ``speed``, ``reorientation_time``, ``rotational_diffusivity`` and
    w, the ``sinking_speed``, and β is ``background_ratio``. In a culture the first two are means.
    These are fitted if the data show them: sinking; a ``spin_up_time``; a floor, ``floor_gap``
    below a region of ``region_height``; and light that changes from frame to frame. A few outliers
    are left out and named.

    Parameters
    ----------
    data
        Profiles from `read_profiles` or `read_frames`, or a file or a DataFrame for
        `read_profiles`. A profile without a time is taken as steady.
    flow
        The vessel. To fit runs together, give lists for both `data` and `flow`: each run has its
        own time shift, scale, spin-up and floor, and the cells are shared. A ``depth`` is not used.
    method
        `FokkerPlanck` (the default) or `GTD`. The fit chooses the resolution.
    cells
        ``"identical"``; ``"varied"``, for speeds of any distribution and a spread of B; or
        ``"auto"``, for identical cells unless the residuals reject them. With `GTD`, whose own
        error would pass for a culture, ``"auto"`` is ``"identical"``.
    fixed
        Values by name, such as ``{"speed": "100 um/s"}``. A list gives one for each run.
    bounds
        Pairs ``(low, high)`` by name. None keeps the default for that end. Bounds on sinking, the
        spin-up or the floor have it fitted whatever the data show. To leave one out, fix
        ``sinking_speed`` or ``spin_up_time`` at 0, or ``floor_gap`` at infinity.
    window
        Only r up to this is fitted, in m. By default 0.85 of the radius, clear of the wall.
    time_range
        The first and the last time to fit, in s on the data's clock. None leaves an end open.
    steady_after
        Average the profiles from this time on, in s, and fit them as one steady profile.
    sampling
        What each value stands for: ``"line"``, the mean across its width, as for a pixel;
        ``"point"``; or ``"ring"``, the mean by area. By default ``"line"``, unless another fits
        clearly better. It matters only if the samples are wide beside the peak.
    sheet_thickness
        The light sheet's thickness, in m. It is taken as even, centred, and by default thin.
    dark
        The camera's offset, which is subtracted from the data. Frames that were read without
        `dark` need it, and so do other data that show an offset. 0 says that there is none.
    time_limit
        In s. Then, or at Ctrl-C, the best result so far is given, with the attribute
        ``unfinished`` and a warning. By default there is no limit.
    progress
        Whether to show a bar in a terminal or a notebook.

    Returns
    -------
    xarray.Dataset
        Each parameter in SI with its ``<name>_stderr``, which is 0 if it was fixed and infinite
        if the data do not fix it; ``correlation``; and ``density``, ``fitted``, ``residual`` and
        ``noise``. A culture has its ``speed_distribution``. ``print(result.summary)`` is the text.

    Raises
    ------
    InputError
        If a series of profiles shows no cells that gather on the axis; if the data record
        another vessel, hold an unknown offset or are not steady; or if the cells are out of range.
    ToleranceError
        If the model cannot be resolved at the best values.

    Warns
    -----
    ResultWarning
        If parameters are tied or on a bound, the model does not fit, the runs differ, or the fit is
        unfinished.

    Examples
    --------
    Simulated profiles, with two parameters known:

    >>> import numpy as np
    >>> flow = fg.SolidBodyRotation.paper()
    >>> n = fg.solve(fg.Swimmer.paper(), flow, range(0, 601, 60)).n
    >>> data = 20 * (n + 1.1) + np.random.default_rng(0).normal(0, 1, n.shape)
    >>> known = {"speed": "100 um/s", "rotational_diffusivity": 0.067}
    >>> print(f"{fg.fit(data, flow, fixed=known).reorientation_time:.1f}")
    7.5
    """
    method = pde_method(check_method(method), "smooth result to fit")
    if name := " and ".join(method.fixed_resolution):
        raise InputError(f"A fit chooses its own resolution. Leave {name} out of the method.")
    if "correlation_time" in method.settings():
        raise InputError("In a fit, correlation_time must follow d_r and B. Leave it out of GTD.")
    options = _options(time_range, steady_after, window, sheet_thickness, dark, time_limit)
    cells = units.choice(cells, "cells", ("auto", "identical", "varied"))
    return _fit(data, flow, method, cells, fixed, bounds, sampling, options, progress)


def fit_gaussian(
    data: Any,
    flow: SolidBodyRotation | Sequence[SolidBodyRotation],
    *,
    fixed: Mapping[str, Any] | None = None,
    bounds: Mapping[str, Any] | None = None,
    window: Measure = None,
    time_range: tuple[Measure, Measure] | None = None,
    steady_after: Measure = None,
    sampling: str | None = None,
    sheet_thickness: Measure = None,
    dark: float | None = None,
) -> xr.Dataset:
    """The paper's procedure: fit the Gaussian of Eq. 12 and a background to a steady profile.

    The arguments and the result are those of `fit`. The Gaussian fixes one parameter of the
    cell, so `fixed` should hold the other two; the paper fixes ``speed`` and
    ``rotational_diffusivity``. Data with several times need `steady_after`.

    Examples
    --------
    >>> flow = fg.SolidBodyRotation.paper()
    >>> import numpy as np
    >>> n = fg.steady_state(fg.Swimmer.paper(), flow).n
    >>> data = 20 * (n + 1.1) + np.random.default_rng(0).normal(0, 5, n.shape)  # simulated
    >>> known = {"speed": "100 um/s", "rotational_diffusivity": 0.067}
    >>> print(f"{fg.fit_gaussian(data, flow, fixed=known).reorientation_time:.1f}")
    7.5
    """
    options = _options(time_range, steady_after, window, sheet_thickness, dark)
    return _fit(data, flow, None, "identical", fixed, bounds, sampling, options, progress=False)
