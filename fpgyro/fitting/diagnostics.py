"""What a user must know before trusting a fit."""

import numpy as np

from fpgyro.fitting import outliers
from fpgyro.fitting.parameters import FLOOR_GAP
from fpgyro.fitting.refinement import Minimum
from fpgyro.fitting.varied import Varied

_UNFINISHED = (
    "The fit is unfinished. These are the best values so far, and they may be far outside their "
    "error bars. Let it run to its end before you use them."
)
_DIFFER = (
    "The runs differ: each fits much better with cells or a background of its own, so no values "
    "hold for all. Fit them one at a time, and check that each has its right frequency."
)


def _listed(labels: list[str]) -> str:
    return " and ".join([", ".join(labels[:-1]), labels[-1]] if len(labels) > 1 else labels)


def _ties(best: Minimum) -> list[str]:
    """Which parameters the data do not fix, and the remedy."""
    # Where B hardly varies it has no correlation with the speed, and that is no fault.
    loose = [label for label in best.errors.undetermined if label != "speed_time_correlation"]
    if not loose:
        return []
    labels, steady = _listed(loose), all(run.times is None for run in best.estimate.model.runs)
    problem = f"The data do not fix {labels}"
    problem += "." if len(loose) == 1 else ": they are tied, and other values fit as well."
    if best.errors.is_tied and isinstance(best.estimate.model.cells, Varied):
        problem += " The other error bars may be too small."
    if steady and best.errors.is_tied:
        remedy = (
            "A steady profile fixes one combination of speed, reorientation_time and "
            "rotational_diffusivity. Fix two of them, or measure profiles while the cells focus."
        )
    else:
        remedy = (
            "Fix what you know, such as spin_up_time or floor_gap, or measure more: profiles from "
            "the start until they stop changing, a wider window, or a second frequency."
        )
    return [f"{problem} {remedy}"]


def _on_bounds(best: Minimum) -> list[str]:
    """Which parameters the bounds have stopped."""
    notes = []
    for one in best.estimate.model.settings.free:
        value, error = best.estimate.values[one.label], best.errors.stderr[one.label]
        near = max(1e-4 * one.slope(value), 0.05 * error if np.isfinite(error) else 0)
        for side, bound in (("lower", one.low), ("upper", one.high)):
            if abs(value - bound) <= near and (one.name != FLOOR_GAP or np.isfinite(error)):
                notes.append(
                    f"{one.label} sits on its {side} bound, {bound:g}, so the error bars do not "
                    "hold. Widen the bound, or fix the parameter there."
                )
    return notes


def _outliers(best: Minimum) -> list[str]:
    """The values that were left out."""
    notes, estimate = [], best.estimate
    for i, (run, out) in enumerate(zip(estimate.model.runs, estimate.excluded, strict=True)):
        if out.any():
            scores = (run.density - estimate.fitted[i]) / estimate.noise[i]
            notes.append(
                f"{out.sum()} of the values in {run.name} lie far outside the "
                f"noise, and were left out: at {'; '.join(outliers.places(run, out, scores))}. "
                "Check that they are dust, bubbles, hot pixels, or cells that lie on the wall."
            )
    return notes


def diagnose(best: Minimum) -> list[str]:
    """Every warning about the result."""
    if not best.finished:
        return [_UNFINISHED]
    if best.differ:
        return [_DIFFER]
    notes = _outliers(best) + _ties(best) + _on_bounds(best)
    pattern, misfit = best.estimate.pattern
    if misfit:
        notes.append(
            "The residuals are not independent noise: the model does not fit, or the noise is "
            f"correlated. The error bars are widened {np.sqrt(pattern):.1f} times, which may "
            "not cover the bias. Look at the residuals, and check the frequency, the axis, the "
            "dark level and the lighting."
        )
    if (fading := best.estimate.objective.fading_misfit(best.estimate.values)) > 3:
        notes.append(
            f"The fading of the frames from below does not fit, by {fading:.0f} times its noise, "
            "so the floor may be wrong. Check that the region is evenly lit, and above the floor."
        )
    if best.errors.is_tied:
        return notes
    if not best.estimate.converged:
        notes.append("The optimiser stopped before it converged. Fix or bound a parameter.")
    if not best.resolved:
        notes.append(
            f"The last refinement of the model still moved the values by up to {best.shift:.2g} "
            "standard errors. About a third of that is left."
        )
    return notes
