"""Fits whose values would be wrong, which are refused and not returned."""

import numpy as np

from fpgyro.errors import InputError, ToleranceError, collected
from fpgyro.fitting.parameters import CELL, SINKING
from fpgyro.fitting.refinement import Minimum
from fpgyro.fitting.runs import DARK
from fpgyro.fitting.varied import SCATTER, Varied
from fpgyro.model import Swimmer
from fpgyro.runs.solve import solve
from fpgyro.solvers.culture.mixtures import BIASES, FREE_PATHS
from fpgyro.solvers.gtd.method import GTD
from fpgyro.units import SLIGHT

_UNSTEADY = 0.0025  # how much too wide a steady peak may be; B is then off by twice that
_UNRESOLVED = 3  # standard errors moved by the last refinement, of which a third is left


def _check_limits(best: Minimum) -> None:
    """Refuse cells for which the tables hold no solves."""
    model = best.estimate.model
    members, _ = model.cells.members(best.estimate.values)
    if (share := max(table.share_beyond(members) for table in model.tables)) > SLIGHT:
        raise InputError(
            f"{share:.0%} of the fitted cells are beyond the fit's limits: v_s/(d_r R) must be "
            f"from {FREE_PATHS[0]:g} to {FREE_PATHS[1]:g}, and the bias from {BIASES[0]:g} on the "
            f"axis to {BIASES[1]:g} at the wall. Check the units, fix a parameter, or spin slower."
        )


def _check_culture(best: Minimum) -> None:
    """Refuse a culture that is wider than the fit allows."""
    model, values = best.estimate.model, best.estimate.values
    if not isinstance(cells := model.cells, Varied):
        return
    shares, speeds, scatter = cells.shares(values), cells.speeds(values), model.parameters[SCATTER]
    if shares[-1] > SLIGHT:
        raise InputError(
            f"{shares[-1]:.0%} of the cells are at the fastest speed that can be fitted, "
            f"{1e6 * speeds[-1]:.3g} um/s, and may be faster. Check the earliest times, and fix "
            "time_shift or speed_spread."
        )
    at_limit, name = scatter.free and values[SCATTER] >= scatter.high, "reorientation_time_spread"
    if at_limit and name not in best.errors.undetermined:
        raise InputError(f"{name} is at its limit of 1, and may be larger. Fix it.")


def _check_offset(best: Minimum) -> None:
    """Refuse an unknown offset of the camera, if the background thins out or the light changes."""
    estimate, runs = best.estimate, best.estimate.model.runs
    unknown = [run for run in runs if "dark" not in run.record]
    if not unknown or not (estimate.flicker or estimate.values[SINKING]):
        return
    # The fit multiplies each frame by its gain, which the offset does not share.
    offsets = [np.ones((1, 1, x.r.size)) / estimate.gains(i)[:, None] for i, x in enumerate(runs)]
    if (shown := estimate.shows(offsets)) or any("grey_levels" in x.record for x in unknown):
        raise InputError(
            f"The values in {unknown[0].name} {'seem to' if shown else 'may'} hold a camera's "
            f"offset, which biases a fit of sinking or of changing light. Pass {DARK}."
        )


def _check_steady(best: Minimum) -> None:
    """Refuse profiles that were taken as steady, if the fitted cells would still be focusing."""
    values, stderr = best.estimate.values, best.errors.stderr
    cell = Swimmer(**{name: values[name] for name in (*CELL, SINKING)})
    precision = min((stderr[name] / values[name] for name in CELL if stderr[name]), default=0)
    for run in best.estimate.model.runs:
        if run.averaged is None:
            continue
        times = np.append(np.unique(np.maximum(run.averaged, 0)), 1e12)
        try:  # GTD is quick for any cell, and close enough for this
            with collected():
                radii = solve(cell, run.flow, times, GTD(tolerance=3e-3), progress=False)
        except ToleranceError:
            continue
        *taken, steady = radii["mean_radius"].to_numpy()
        if (excess := np.mean(taken) / steady - 1) > max(_UNSTEADY, precision / 2):
            raise InputError(
                f"The profiles from {run.averaged[0]:g} s on are not steady: with the fitted cell "
                f"the peak is still {excess:.1%} too wide. Give a later steady_after, or fit the "
                "whole time series."
            )


def refuse_if_wrong(best: Minimum) -> None:
    """Raise an error that names the cause. Values that are marked as undetermined claim nothing."""
    if best.differ or not best.finished:
        return
    _check_offset(best)
    cell = set(CELL) & set(best.errors.free)
    if not cell or cell - set(best.errors.undetermined):
        _check_limits(best)
        _check_culture(best)
    if best.errors.is_tied:
        return
    _check_steady(best)
    if not (best.resolved or best.shift <= _UNRESOLVED):
        raise ToleranceError(
            "The model is not resolved at the best values: finer solves failed, or still moved "
            "them by several standard errors. Check that the method and the vessel suit the data, "
            "or fix a parameter."
        )
