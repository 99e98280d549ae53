"""What is read off a PDE solver's state, and how far apart two such outputs are.

A row of outputs is linear in the state. Its first entry is the one line moment of n that mass does
not fix. Then comes the enclosed fraction at `points`, and then anything else that should converge.
"""

from typing import Any

import numpy as np

from fpgyro.model import Domain
from fpgyro.solvers.carried import carried
from fpgyro.solvers.request import Request, Transient
from fpgyro.theory.scaled import ScaledModel
from fpgyro.units import Array

#: Sums of the orientation over the cells inside a radius may be off by this many tolerances. The
#: mean radius may be off by half as many, relative.
SLACK = 10

# Without an axis, x counts from this far before 0, for cells may all lie there.
_DATUM = 0.05


def moment_weight(x: Array | float, domain: Domain) -> Array:
    """The line moment is the integral of n times this: ∫ x n dx (slab) or ∫ n dx (cylinder)."""
    return np.add(x, 0 if domain.has_axis else _DATUM) ** (3 - domain.dimension)


def _moment(mean: float, domain: Domain) -> float:
    """The line moment of cells with this mean radius."""
    return float(moment_weight(mean, domain)) if domain.dimension == 2 else 1 / (2 * mean)


def mean_from(moment: Array, domain: Domain) -> Array:
    """The mean radius, in m, of cells with this line moment."""
    return domain.size * (moment - _moment(0, domain) if domain.dimension == 2 else 0.5 / moment)


def distance(one: Array, other: Array) -> Array:
    """The gap between outputs, one for each row, on the scale of the tolerance."""
    gap = np.abs(one - other)
    gap[..., 0] /= SLACK / 2 * np.maximum(np.abs(one[..., 0]), 1e-300)
    return np.fmin(gap.max(axis=-1), np.inf)  # NaN counts as infinite


def pin_start(outputs: Array, request: Request, points: Array) -> None:
    """Where no time has passed or no cell moves, put the start itself, not its projection."""
    if (
        isinstance(request, Transient)
        and (still := (request.times == 0) | (not request.spreads)).any()
    ):
        outputs[still, 0] = _moment(request.start.mean_radius(), request.domain)
        outputs[still, 1 : 1 + points.size] = request.start.enclosed(points)


def carried_outputs(request: Request, points: Array, oriented: bool) -> Array:
    """Exact outputs, if `request.is_carried`. `oriented` ones hold 0 for the orientations."""
    scale, unknown = request.phases[0].model.unit_speed / SLACK, np.zeros(2 * points.size)
    return np.array(
        [
            np.hstack(
                [_moment(mean, request.domain), enclosed, *[unknown, scale * flux] * oriented]
            )
            for mean, enclosed, flux in carried(request, points)
        ]
    )


def flux_column(points: Array) -> int:
    """From here on, the full equation's outputs hold the flux, which alone has a unit: m/s."""
    return 1 + 3 * points.size


def density_variables(outputs: Array, request: Request, points: Array) -> dict[str, Array]:
    """The enclosed fraction at the user's edges, and the mean radius in m."""
    return {
        "enclosed_fraction": outputs[:, 1 + np.searchsorted(points, request.scaled_edges)],
        "mean_radius": mean_from(outputs[:, 0], request.domain),
    }


def least_density(tolerance: float) -> float:
    """The n below which a mean over the cells of a bin would be numerical noise."""
    return min(100 * tolerance, 0.1)


def orientation_variables(
    outputs: Array, request: Request, points: Array, tolerance: float, carried: Array
) -> dict[str, Array]:
    """The flux, and the mean orientation, which leaves out the `carried` part of the outputs."""
    places, volumes = (
        points.searchsorted(request.scaled_edges),
        request.domain.volumes(request.edges),
    )

    def in_bins(outputs: Array, part: int) -> Array:
        return np.diff(outputs.take(1 + part * points.size + places, axis=1, mode="clip")) / volumes

    n, up, out, flux = (in_bins(outputs, part) for part in range(4))
    n -= in_bins(carried, 0)
    occupied = np.where(n > least_density(tolerance), n, np.nan)
    return {
        "mean_orientation_r": SLACK * out / occupied,
        "mean_orientation_z": SLACK * up / occupied,
        "radial_flux": SLACK * flux,
    }


def rate_outputs(rate: float) -> Array:
    """Outputs whose distance from others is the relative change of a decay rate."""
    return np.array([[1.0, np.log(rate)]])


def small_drift(model: ScaledModel) -> float:
    """A tenth of the speed at which cells swim, or else diffuse, across the stream."""
    return (model.swim or float(model.coefficient("diffusion", 0))) / 10


def stream_outputs(model: ScaledModel, drift: Any, dispersivity: Any) -> Array:
    """Outputs whose distance from others is relative. A small drift is measured against v_s/10.

    In a plane they are a vector and a tensor, and the last output is that one's correlation.
    """
    diagonal = np.diag(tensor := np.atleast_2d(dispersivity))
    scaled, correlation = drift / small_drift(model), tensor[0, 1:] / np.sqrt(diagonal.prod())
    return np.hstack([1, np.arcsinh(scaled), np.log(diagonal), correlation])[None]


def stream_variables(model: ScaledModel, outputs: Array) -> dict[str, Array]:
    """The drift and the dispersivity in `stream_outputs`, in SI units."""
    count = outputs.shape[1] // 3  # of directions
    drift, diagonal, correlation = np.split(outputs[0, 1:], [count, 2 * count])
    tensor = np.where(np.eye(count), np.exp(diagonal), correlation.sum() * np.exp(diagonal.mean()))
    ways = [count] * model.in_plane
    return {
        "drift": model.unit_speed * small_drift(model) * np.sinh(drift).reshape(1, *ways),
        "dispersivity": model.unit_speed * model.domain.size * tensor.reshape(1, *ways, *ways),
    }
