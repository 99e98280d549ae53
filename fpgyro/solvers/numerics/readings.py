"""What is read off a PDE solver's state, and how far apart two such readings are.

A reading is linear in the state. Its first entry is the one line moment of n that mass does not
fix. Then comes the enclosed fraction at `points`, and then anything else that should converge.
"""

import numpy as np

from fpgyro.model.culture import differ
from fpgyro.solvers.carried import carried
from fpgyro.solvers.numerics.mesh import Grading
from fpgyro.solvers.problem import Problem
from fpgyro.units import Array

# The mean radius may be off by this many tolerances, relative.
_MEAN_RADIUS_SLACK = 5

# Without an axis, x counts from this far before 0, for cells may all lie there.
_DATUM = 0.05

#: Sums of the orientation over the cells inside a radius may be off by this many tolerances.
ORIENTATION_SLACK = 10


def reading_points(problem: Problem, grading: Grading) -> Array:
    """The user's edges, and enough others that two meshes cannot agree by chance."""
    probes = grading.faces(int(np.clip(3 * grading.features, 61, 1500)))
    return np.union1d(problem.scaled_edges, np.append(probes[problem.resolved(probes)], 1.0))


def moment_weight(x: Array | float, problem: Problem) -> Array:
    """The line moment is the integral of n times this: ∫ x n dx (slab) or ∫ n dx (cylinder)."""
    x = np.asarray(x)
    datum = 0 if problem.flow.space.has_axis else _DATUM
    return x + datum if problem.dimension == 2 else np.ones_like(x)


def _moment(mean: float, problem: Problem) -> float:
    """The line moment of cells with this mean radius."""
    return float(moment_weight(mean, problem)) if problem.dimension == 2 else 1 / (2 * mean)


def distance(one: Array, other: Array) -> Array:
    """The gap between readings, one for each row, on the scale of the tolerance."""
    gap = np.abs(one - other)
    gap[..., 0] /= _MEAN_RADIUS_SLACK * np.maximum(np.abs(one[..., 0]), 1e-300)
    return np.fmin(gap.max(axis=-1), np.inf)  # NaN counts as infinite


def pin_start(readings: Array, problem: Problem, points: Array) -> None:
    """Where no time has passed or no cell moves, put the profile itself, not its projection."""
    if problem.times is None:
        return
    still = not (problem.spreads or problem.is_carried or differ(problem.culture))
    if (unmoved := (problem.times == 0) | still).any():
        readings[unmoved, 0] = _moment(problem.start.mean_radius(), problem)
        readings[unmoved, 1 : 1 + points.size] = problem.start.enclosed(points)


def carried_readings(problem: Problem, points: Array, oriented: bool) -> Array:
    """Exact ones, if `problem.is_carried`. `oriented` ones hold 0 for the unknown orientations."""
    scale, unknown = problem.unit_speed / ORIENTATION_SLACK, np.zeros(2 * points.size)
    return np.array(
        [
            np.concatenate(
                [[_moment(mean, problem)], enclosed, *([unknown, scale * flux] if oriented else [])]
            )
            for mean, enclosed, flux in carried(problem, points)
        ]
    )


def common_variables(readings: Array, problem: Problem, points: Array) -> dict[str, Array]:
    """The enclosed fraction at the user's edges, and the mean radius in m."""
    moment = readings[:, 0]
    mean = moment - _moment(0, problem) if problem.dimension == 2 else 0.5 / moment
    return {
        "enclosed_fraction": readings[:, 1 + np.searchsorted(points, problem.scaled_edges)],
        "mean_radius": problem.flow.size * mean,
    }


def profile_of(readings: Array, points: Array) -> tuple[Array, Array]:
    """The `Solution.profile`."""
    return points, readings[:, 1 : 1 + points.size]


def flux_column(points: Array) -> int:
    """From here on, the full equation's readings hold the flux, which alone has a unit: m/s."""
    return 1 + 3 * points.size


def orientation_variables(
    readings: Array, problem: Problem, points: Array, tolerance: float, carried: Array | float
) -> dict[str, Array]:
    """From the full equation's readings. The mean orientation leaves out their `carried` part."""
    places, volumes = np.searchsorted(points, problem.scaled_edges), problem.bin_volumes

    def in_bins(readings: Array, part: int) -> Array:
        return np.diff(readings.take(1 + part * points.size + places, axis=1)) / volumes

    n, up, out, flux = (in_bins(readings, part) for part in range(4))
    n -= in_bins(carried, 0) if isinstance(carried, np.ndarray) else 0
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


def _small_drift(problem: Problem) -> float:
    """A tenth of the speed at which cells swim, or else diffuse, across the stream."""
    return (problem.swim or problem.passive(np.zeros(1))[1, 0]) / 10


def stream_reading(problem: Problem, drift: float, dispersivity: float) -> Array:
    """The same for a drift and a dispersivity. Near 0, the drift is measured against v_s/10."""
    return np.array([[1.0, np.arcsinh(drift / _small_drift(problem)), np.log(dispersivity)]])


def stream_variables(problem: Problem, reading: Array) -> dict[str, Array]:
    """A `stream_reading` in SI units."""
    return {
        "drift": problem.unit_speed * _small_drift(problem) * np.sinh(reading[0, 1]),
        "dispersivity": problem.unit_speed * problem.flow.size * np.exp(reading[0, 2]),
    }
