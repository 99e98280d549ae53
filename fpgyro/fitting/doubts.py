"""What a user must know before trusting a fit."""

import numpy as np

from fpgyro.errors import ToleranceError
from fpgyro.fitting.refining import Minimum
from fpgyro.fitting.uncertainty import Uncertainty
from fpgyro.fitting.unknowns import CELL, Unknown
from fpgyro.methods import GTD
from fpgyro.parameters import Swimmer
from fpgyro.solving import solve
from fpgyro.units import Array

_OUTLIER = 8  # standard deviations
_UNSTEADY = 0.0025  # in the mean radius; B is then off by twice that


def _listed(labels: list[str]) -> str:
    return " and ".join([", ".join(labels[:-1]), labels[-1]] if len(labels) > 1 else labels)


def _ties(found: Uncertainty, free: list[Unknown], steady: bool) -> list[str]:
    """Which parameters the data do not fix, and the remedy."""
    loose = [one for one, error in zip(free, found.stderr, strict=True) if np.isinf(error)]
    if not loose:
        return []
    labels = _listed([one.label for one in loose])
    if len(loose) == 1:
        problem = f"The data do not fix {labels}."
    else:
        problem = f"The data do not fix {labels}: they are tied, and other values fit as well."
    if steady and any(one.name in CELL for one in loose):
        remedy = (
            "A steady profile fixes one combination of speed, reorientation_time and "
            "rotational_diffusivity. Fix two of them, or measure profiles while the cells focus."
        )
    else:
        remedy = (
            "Fix one that you know, or measure more: profiles from the start of the spin until "
            "they stop changing, a window wider than the peak, or a second frequency."
        )
    return [f"{problem} {remedy}"]


def _on_bounds(free: list[Unknown], values: Array, stderr: Array) -> list[str]:
    """Which parameters the bounds have stopped."""
    notes = []
    for one, value, error in zip(free, values, stderr, strict=True):
        near = max(1e-4 * one.slope(value), 0.05 * error if np.isfinite(error) else 0)
        for side, bound in (("lower", one.low), ("upper", one.high)):
            if abs(value - bound) <= near:
                notes.append(
                    f"{one.label} sits on its {side} bound, {bound:g}, so the error bars do not "
                    "hold. Widen the bound, or fix the parameter there."
                )
    return notes


def _outliers(best: Minimum) -> list[str]:
    """The few values, if any, that are far outside the scatter of the rest."""
    notes = []
    for i, run in enumerate(best.model.runs):
        scores = np.abs(run.density - best.model.curves(best.values, i)) / best.noise[i]
        wild = scores > _OUTLIER * max(1.48 * np.nanmedian(scores), 0.05)
        if 0 < wild.sum() <= max(0.003 * run.values.size, 1):
            row, column = np.unravel_index(np.nanargmax(scores), scores.shape)
            when = "" if run.times is None else f" and time = {run.times[row]:g} s"
            notes.append(
                f"{wild.sum()} of the values in {run.source.splitlines()[0]} lie far outside the "
                f"noise, and pull the fit. The worst is {run.density[row, column]:g}, at r = "
                f"{1e3 * run.r[column]:.4g} mm{when}. If they are dirt or hot pixels, remove them."
            )
    return notes


def _unsteady(best: Minimum) -> list[str]:
    """Profiles that were taken as steady, although the fitted cell would still be focusing."""
    notes = []
    for run in best.model.runs:
        if run.averaged is None:
            continue
        times = np.append(np.unique(np.maximum(run.averaged, 0)), 1e12)
        try:  # GTD is quick for any cell, and close enough for this
            radii = solve(
                Swimmer(*best.values[:3]), run.flow, times, GTD(tolerance=3e-3), progress=False
            )
        except ToleranceError:
            continue
        *taken, steady = radii["mean_radius"].to_numpy()
        if (excess := np.mean(taken) / steady - 1) > _UNSTEADY:
            notes.append(
                f"The profiles from {run.averaged[0]:g} s on are not steady: with the fitted cell "
                f"the peak is still {excess:.1%} too wide, and the error bars do not cover that. "
                "Use later profiles, or fit the whole time series."
            )
    return notes


def doubts(best: Minimum) -> list[str]:
    """Every warning about the result."""
    unknowns, stderr = best.model.unknowns, best.errors.stderr
    steady = all(run.times is None for run in best.model.runs)
    notes = _outliers(best) + _ties(best.errors, unknowns.free, steady)
    notes += _on_bounds(unknowns.free, best.values[unknowns.mask], stderr)
    if best.misfit:
        notes.append(
            "The residuals are not independent noise: the model does not fit, or the noise is "
            f"correlated. The error bars are widened {np.sqrt(best.pattern):.1f} times, which may "
            "not cover the bias. Look at the residuals, and check the frequency, the axis, the "
            "dark level and the lighting."
        )
    if np.isinf(stderr).any():
        return notes
    notes += _unsteady(best)
    if not best.converged:
        notes.append("The optimiser stopped before it converged. Fix or bound a parameter.")
    if not best.resolved:
        notes.append(
            "The model is not resolved at these values: the last refinement still moved them by "
            f"up to {best.shift:.2g} standard errors."
        )
    return notes
