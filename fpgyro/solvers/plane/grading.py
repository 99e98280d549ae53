"""How many points each coordinate should have beside the other, and where.

This is a first guess from the closure of still water. It sets only the cost, for the meshes are
refined until two runs agree.
"""

import math
from dataclasses import dataclass

import numpy as np

from fpgyro.model import domains
from fpgyro.solvers.request import Request, Transient
from fpgyro.theory.aligned import Aligned
from fpgyro.theory.closures import LOCAL
from fpgyro.theory.quadrature import running_integral
from fpgyro.units import NEGLIGIBLE, ROUNDING, Array


def places(request: Request, x: Array, z: Array) -> Array:
    """A grid, by z and x, as the model takes it. In the vessel no term depends on z."""
    across, up = domains(request.flow)
    grid = np.array(np.meshgrid(x, z * up.size / across.size))
    return grid if request.phases[0].model.in_plane else grid[0]


@dataclass(frozen=True)
class Grading:
    """The number of features before each `x`. An even spacing in that resolves all alike."""

    x: Array
    before: Array

    @property
    def features(self) -> float:
        return float(self.before[-1])

    def faces(self, count: int) -> Array:
        return np.interp(np.linspace(0, self.features, count + 1), self.before, self.x)


def _waves(fields: Array, x: Array) -> float:
    """About how many waves some fields have along their last axis."""
    changes = (np.diff(fields) ** 2 / np.diff(x)).sum(axis=-1).mean()
    return math.sqrt(changes / (np.trapezoid(fields**2, x).mean() or 1)) / (2 * np.pi)


def gradings(request: Request, kinetic: bool) -> list[Grading]:
    """One for x, and one for z. In the `kinetic` equation no layer is thinner than a free path."""
    model, x = request.phases[0].model, np.sin(np.linspace(0, np.pi / 2, 97)) ** 2
    at, fine = places(request, x, x), np.sin(np.linspace(0, np.pi / 2, 2001)) ** 2
    bias, angle = LOCAL.bias(model, at)
    mean, *tensor = LOCAL.in_closed_form(
        Aligned(bias.ravel(), angle.ravel(), model.domain.directions, 2)
    )
    passive = np.array([model.coefficient(kind, at) for kind in ("across", "along")])
    drift = passive + model.swim * mean.reshape(passive.shape)
    start = request.plane_start if isinstance(request, Transient) else None
    found = []
    for i, domain in enumerate(domains(request.flow)):
        turn, length = (lambda a, i=i: np.moveaxis(a, -1 - i, -1)), domain.size / model.domain.size
        spreading = model.swim**2 * tensor[i][i].reshape(bias.shape) + model.coefficient(
            "diffusion", at
        )
        peclet = length * turn(
            drift[i] / np.maximum(spreading, ROUNDING * np.abs(drift).max() + 1e-100)
        )
        waves = _waves(turn(model.torques(at)[1:]), x) if model.in_plane else 0.0
        waves = max(_waves(turn(passive), x), 0.0)
        if start and np.ptp(turn(start.n), axis=-1).any():
            waves = max(waves, min(_waves(turn(start.n), start.bins[i].x), 3))
        varies = waves > NEGLIGIBLE or not domain.periodic
        bulk = varies * (
            1 + 2 * waves + 0.5 * min(np.trapezoid(np.abs(peclet), x).mean(), 1e3) ** 0.5
        )
        before = max(bulk, NEGLIGIBLE) * fine
        for end, toward in () if domain.periodic else enumerate((-peclet, peclet[:, ::-1])):
            # Cells that drift toward an end thin out by a factor e over its layer.
            rise = running_integral(np.maximum(toward.max(axis=0), 0) + 1, x)
            layer = np.interp(1, rise, x) + kinetic * model.swim / (1 + bias.max()) / length
            before += (1 - 2 * end) * np.log(max(layer, 1e-4) + np.abs(fine - end))
        found.append(Grading(fine, before - before[0]))
    return found
