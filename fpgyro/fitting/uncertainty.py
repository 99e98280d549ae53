"""Error bars from the Jacobian, and what to say when they cannot be had."""

from dataclasses import dataclass

import numpy as np

from fpgyro.fitting.unknowns import CELL, Unknown
from fpgyro.units import Array

_SINGULAR = 3e-5  # numerical derivatives cannot tell a direction this weak from a flat one
_LOOSE = 0.4  # beyond this relative error a linear error bar means nothing
_FLAT = 1e-4  # the curvature that a flat direction is given, to keep the covariance finite


@dataclass(frozen=True)
class Uncertainty:
    """Standard errors in SI, infinite where the data do not fix a parameter, and correlations."""

    stderr: Array
    correlation: Array


def uncertainty(jacobian: Array, free: list[Unknown], values: Array) -> Uncertainty:
    """`jacobian` is divided by the noise, and `values` are those of the free parameters."""
    _, singular, directions = np.linalg.svd(jacobian, full_matrices=False)
    curvature = np.where(singular > _SINGULAR * singular[0], singular**2, 0) + _FLAT
    covariance = directions.T / curvature @ directions
    spread = np.sqrt(np.diag(covariance))
    slopes = np.array([one.slope(value) for one, value in zip(free, values, strict=True)])
    yardstick = np.maximum(slopes, np.abs(values))
    stderr = np.where(spread * slopes > _LOOSE * yardstick, np.inf, spread * slopes)
    return Uncertainty(stderr, covariance / np.outer(spread, spread))


def _listed(labels: list[str]) -> str:
    return " and ".join([", ".join(labels[:-1]), labels[-1]] if len(labels) > 1 else labels)


def ties(found: Uncertainty, free: list[Unknown], steady: bool) -> list[str]:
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


def on_bounds(free: list[Unknown], values: Array, stderr: Array) -> list[str]:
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
