"""Error bars from the Jacobian."""

from dataclasses import dataclass

import numpy as np

from fpgyro.fitting.unknowns import Unknown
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
    loose = (spread * slopes > _LOOSE * yardstick) | (spread**2 > 0.01 / _FLAT)
    stderr = np.where(loose, np.inf, spread * slopes)
    return Uncertainty(stderr, covariance / np.outer(spread, spread))
