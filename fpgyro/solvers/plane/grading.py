"""How many points each coordinate should have beside the other, and where.

This is a first guess from the closure of still water. It sets only the cost, for the meshes are
refined until two runs agree.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from fpgyro.errors import InputError
from fpgyro.model import domains
from fpgyro.solvers.request import Request
from fpgyro.theory.aligned import Aligned
from fpgyro.theory.closures import LOCAL
from fpgyro.theory.quadrature import running_integral
from fpgyro.units import ROUNDING, Array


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


def still_water(request: Request, x: Array) -> tuple[Array, Array, float]:
    """V and D along each coordinate, on the grid of `x` both ways, and the shortest free path.

    They are of cells that the water carries, but does not turn.
    """
    model, at = request.phases[0].model, places(request, x, x)
    bias, angle = map(np.ravel, LOCAL.bias(model, at))
    cells = Aligned(bias, angle, model.domain.directions, 2)
    mean, *tensor = LOCAL.in_closed_form(cells).reshape(3, 2, x.size, x.size)
    passive = [model.coefficient(kind, at) for kind in ("across", "along")]
    spreading = model.swim**2 * np.array([tensor[0][0], tensor[1][1]]) + model.coefficient(
        "diffusion", at
    )
    return passive + model.swim * mean, spreading, model.swim / (1 + cells.bias.max())


def _refuse_sheets(request: Request) -> None:
    if request.swimmer.sinking_speed and not (request.spreads or 1 in request.periodic_axes):
        raise InputError(
            f"Cells with speed = 0 and sinking_speed = {request.swimmer.sinking_speed:g} form a "
            "sheet on the floor or the lid, which is not offered in two dimensions. Give them a "
            "translational_diffusivity, or use Particles."
        )


def gradings(request: Request, fewest: float, kinetic: bool) -> list[Grading]:
    """One for x, and one for z. In the `kinetic` equation no layer is thinner than a free path.

    Each has at least the `fewest` features, so that it is refined with the other, unless nothing
    varies along it.
    """
    _refuse_sheets(request)
    x, fine = (np.sin(np.linspace(0, np.pi / 2, count)) ** 2 for count in (97, 2001))
    drift, spreading, free_path = still_water(request, x)
    ratios = np.abs(drift) / (spreading + ROUNDING * np.abs(drift).max() + 1e-100)
    start, found = getattr(request, "plane_start", None), []
    for i, domain in enumerate(domains(request.flow)):
        last = partial(np.moveaxis, source=-1 - i, destination=-1)
        peclet, waves = (
            last(ratios[i]) * (length := domain.size / request.flow.size),
            _waves(last(drift), x),
        )
        if start and np.ptp(last(start.n), axis=-1).any():
            waves = max(waves, min(_waves(last(start.n), start.bins[i].x), 3))
        fronts = math.sqrt(min(np.trapezoid(peclet, x).mean(), 1e3)) / 2
        even = domain.periodic and waves < 10 * ROUNDING
        before = fine * (1 + 2 * waves + fronts)
        for end, own in () if domain.periodic else enumerate((peclet, peclet[:, ::-1])):
            # Over its layer, a drift toward an end or away from it changes n by a factor e.
            layer = np.interp(1, running_integral(own.max(axis=0) + 1, x), x)
            layer = max(layer + kinetic * free_path / length, 1e-4)
            before += (1 - 2 * end) * np.log(layer + np.abs(fine - end))
        before -= before[0]
        found.append(Grading(fine, before * (ROUNDING if even else max(fewest / before[-1], 1))))
    return found
