"""What a user must know before trusting a fit."""

import numpy as np

from fpgyro.errors import ToleranceError, collected
from fpgyro.fitting import outliers
from fpgyro.fitting.parameters import CELL, SINKING
from fpgyro.fitting.refinement import Minimum
from fpgyro.fitting.varied import SCATTER, Varied
from fpgyro.model import Swimmer
from fpgyro.runs.solve import solve
from fpgyro.solvers.culture.table import BIASES, FREE_PATHS
from fpgyro.solvers.gtd.method import GTD

_UNSTEADY = 0.0025  # in the mean radius; B is then off by twice that
_FEW = 0.01  # a share of the cells that may lie at a limit
_MANY = 0.1  # a share of slow cells that strains the assumption of few


def _listed(labels: list[str]) -> str:
    return " and ".join([", ".join(labels[:-1]), labels[-1]] if len(labels) > 1 else labels)


def _ties(best: Minimum) -> list[str]:
    """Which parameters the data do not fix, and the remedy."""
    # Where B hardly varies it has no correlation with the speed, and that is no fault.
    loose = [label for label in best.errors.undetermined if label != "speed_time_correlation"]
    if not loose:
        return []
    labels, steady = _listed(loose), all(run.times is None for run in best.estimate.model.runs)
    if len(loose) == 1:
        problem = f"The data do not fix {labels}."
    else:
        problem = f"The data do not fix {labels}: they are tied, and other values fit as well."
    if best.errors.is_tied and isinstance(best.estimate.model.cells, Varied):
        problem += " The other error bars may be too small."
    if steady and best.errors.is_tied:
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


def _on_bounds(best: Minimum) -> list[str]:
    """Which parameters the bounds have stopped."""
    notes = []
    for one in best.estimate.model.settings.free:
        value, error = best.estimate.values[one.label], best.errors.stderr[one.label]
        near = max(1e-4 * one.slope(value), 0.05 * error if np.isfinite(error) else 0)
        for side, bound in (("lower", one.low), ("upper", one.high)):
            if abs(value - bound) <= near:
                notes.append(
                    f"{one.label} sits on its {side} bound, {bound:g}, so the error bars do not "
                    "hold. Widen the bound, or fix the parameter there."
                )
    return notes


def _too_wide(best: Minimum) -> list[str]:
    """A culture that reaches the ends of what the fit allows."""
    model, values = best.estimate.model, best.estimate.values
    if not isinstance(model.cells, Varied):
        return []
    notes = []
    if (top := model.cells.shares(values)[-1]) > _FEW:
        fastest = 1e6 * model.cells.speeds(values)[-1]
        notes.append(
            f"{top:.0%} of the cells are at the fastest speed that was fitted, {fastest:.3g} um/s, "
            "and may be faster. The mean speed and the spreads may then be too low."
        )
    if model.parameters[SCATTER].free and values[SCATTER] >= model.parameters[SCATTER].high:
        notes.append("reorientation_time_spread is at its limit, so the error bars do not hold.")
    return notes


def _many_slow(best: Minimum) -> list[str]:
    """A culture that was taken to have few slow cells, and seems to have many."""
    cells, values = best.estimate.model.cells, best.estimate.values
    if not (isinstance(cells, Varied) and cells.few_slow):
        return []
    if (share := cells.shares(values) @ (cells.speeds(values) < values["speed"] / 3)) <= _MANY:
        return []
    return [
        f"{share:.0%} of the cells swim at under a third of the mean speed. Slow cells that sink "
        "look like dead ones, and the fit assumes that there are few, so the error bars may be too "
        f"small. Fix {SINKING}, if you know it."
    ]


def _beyond_limits(best: Minimum) -> list[str]:
    """Cells for which the tables hold no solves."""
    model = best.estimate.model
    members, _ = model.cells.members(best.estimate.values)
    if (share := max(table.share_beyond(members) for table in model.tables)) <= _FEW:
        return []
    return [
        f"{share:.0%} of the fitted cells are beyond the fit's limits, so the values are wrong: "
        f"v_s/(d_r R) must be from {FREE_PATHS[0]:g} to {FREE_PATHS[1]:g}, and the bias from "
        f"{BIASES[0]:g} on the axis to {BIASES[1]:g} at the wall. Check the units, or spin slower."
    ]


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


def _unsteady(best: Minimum) -> list[str]:
    """Profiles that were taken as steady, although the fitted cell would still be focusing."""
    notes = []
    cell = Swimmer(**{name: best.estimate.values[name] for name in (*CELL, SINKING)})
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
        if (excess := np.mean(taken) / steady - 1) > _UNSTEADY:
            notes.append(
                f"The profiles from {run.averaged[0]:g} s on are not steady: with the fitted cell "
                f"the peak is still {excess:.1%} too wide, and the error bars do not cover that. "
                "Use later profiles, or fit the whole time series."
            )
    return notes


def diagnose(best: Minimum) -> list[str]:
    """Every warning about the result."""
    notes = _outliers(best) + _ties(best) + _on_bounds(best) + _too_wide(best)
    notes += _many_slow(best) + _beyond_limits(best)
    pattern, misfit = best.estimate.pattern
    if misfit:
        notes.append(
            "The residuals are not independent noise: the model does not fit, or the noise is "
            f"correlated. The error bars are widened {np.sqrt(pattern):.1f} times, which may "
            "not cover the bias. Look at the residuals, and check the frequency, the axis, the "
            "dark level and the lighting."
        )
    if best.errors.is_tied:
        return notes
    notes += _unsteady(best)
    if not best.estimate.converged:
        notes.append("The optimiser stopped before it converged. Fix or bound a parameter.")
    if not best.resolved:
        moved = f"the last refinement still moved them by up to {best.shift:.2g} standard errors"
        reason = moved if np.isfinite(best.shift) else "no finer solves could check them"
        notes.append(f"The model is not resolved at these values: {reason}.")
    return notes
