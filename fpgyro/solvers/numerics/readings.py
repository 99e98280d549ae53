"""What is read off a PDE solver's state, and how far apart two such readings are.

A reading is linear in the state. Its first entry is the one line moment of n that mass does not
fix. Then comes the enclosed fraction at `points`, and then anything else that should converge.
"""

import numpy as np

from fpgyro.solvers.numerics.mesh import Grading
from fpgyro.solvers.problem import Problem
from fpgyro.units import Array

# The mean radius may be off by this many tolerances, relative.
_MEAN_RADIUS_SLACK = 5

#: Sums of the orientation over the cells inside a radius may be off by this many tolerances.
ORIENTATION_SLACK = 10


def reading_points(problem: Problem, grading: Grading) -> Array:
    """The user's edges, and enough others that two meshes cannot agree by chance."""
    probes = grading.faces(int(np.clip(3 * grading.features, 61, 1500)))
    return np.union1d(problem.scaled_edges, np.append(probes, 1.0))


def moment_weight(x: Array, dimension: int) -> Array:
    """The line moment is the integral of n times this: ∫ x n dx (slab) or ∫ n dx (cylinder)."""
    return x if dimension == 2 else np.ones_like(x)


def distance(one: Array, other: Array) -> Array:
    """The gap between readings, one for each row, on the scale of the tolerance."""
    gap = np.abs(one - other)
    gap[..., 0] /= _MEAN_RADIUS_SLACK * np.maximum(np.abs(one[..., 0]), 1e-300)
    return np.fmin(gap.max(axis=-1), np.inf)  # NaN counts as infinite


def pin_start(readings: Array, problem: Problem, points: Array) -> None:
    """Where no time has passed or no cell swims, put the profile itself, not its projection."""
    if problem.times is None:
        return
    unmoved = (problem.times == 0) | (problem.swim == 0)
    if unmoved.any():
        mean = problem.start.mean_radius()
        readings[unmoved, 0] = mean if problem.dimension == 2 else 1 / (2 * mean)
        readings[unmoved, 1 : 1 + points.size] = problem.start.enclosed(points)


def common_variables(readings: Array, problem: Problem, points: Array) -> dict[str, Array]:
    """The enclosed fraction at the user's edges, and the mean radius in m."""
    moment = readings[:, 0]
    return {
        "enclosed_fraction": readings[:, 1 + np.searchsorted(points, problem.scaled_edges)],
        "mean_radius": problem.flow.size * (moment if problem.dimension == 2 else 0.5 / moment),
    }


def orientation_variables(
    readings: Array, moving: Array, problem: Problem, points: Array, tolerance: float
) -> dict[str, Array]:
    """From the full equation's readings. `moving` is the same, with each cell times its speed."""
    places, volumes = np.searchsorted(points, problem.scaled_edges), problem.bin_volumes
    (n, up, out), (_, _, flux) = (
        (np.diff(each[:, 1:].reshape(len(each), 3, -1)[..., places]) / volumes).swapaxes(0, 1)
        for each in (readings, moving)
    )
    # Where there are no cells, the ratio would be numerical noise.
    occupied = np.where(n > min(100 * tolerance, 0.1), n, np.nan)
    return {
        "mean_orientation_r": ORIENTATION_SLACK * out / occupied,
        "mean_orientation_z": ORIENTATION_SLACK * up / occupied,
        "radial_flux": ORIENTATION_SLACK * flux,
    }


def rate_reading(rate: float) -> Array:
    """A reading whose distance from another is the relative change of a decay rate."""
    return np.array([[1.0, np.log(rate)]])


def stream_reading(problem: Problem, drift: float, dispersivity: float) -> Array:
    """The same for a drift and a dispersivity. Near 0, the drift is measured against v_s/10."""
    return np.array([[1.0, np.arcsinh(10 * drift / problem.swim), np.log(dispersivity)]])


def stream_variables(problem: Problem, reading: Array) -> dict[str, Array]:
    """A `stream_reading` in SI units."""
    cell, size = problem.swimmer, problem.flow.size
    return {
        "drift": cell.speed * np.sinh(reading[0, 1]) / 10,
        "dispersivity": np.exp(reading[0, 2]) * size**2 * cell.rotational_diffusivity,
    }
