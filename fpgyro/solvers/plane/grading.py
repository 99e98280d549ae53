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
from fpgyro.solvers.request import Request, Transient
from fpgyro.theory.aligned import Aligned
from fpgyro.theory.closures import LOCAL
from fpgyro.theory.quadrature import running_integral
from fpgyro.theory.scaled import ScaledModel
from fpgyro.units import ROUNDING, SLIGHT, Array


def places(request: Request, x: Array, z: Array) -> Array:
    """A grid, by z and x, as the model takes it. In the vessel no term depends on z."""
    across, up = domains(request.flow)
    grid = np.array(np.meshgrid(x, z * up.size / across.size))
    return grid if request.phases[0].model.in_plane else grid[0]


def settling(model: ScaledModel, axis: int, at: Array) -> Array:
    """The velocity along x or z of all but swimming and the water. It is 0 unless cells sink."""
    water = model.flow.fluid_velocity(*model.in_metres(at))[axis] if model.in_plane else 0
    return model.coefficient(("across", "along")[axis], at) - water / model.unit_speed


@dataclass(frozen=True)
class Grading:
    """The number of features before each `x`. An even spacing in that resolves all alike."""

    x: Array
    before: Array
    #: The most of any drift along this coordinate at each x, and of any torque anywhere.
    drift: Array
    torque: float

    @property
    def features(self) -> float:
        return float(self.before[-1])

    def faces(self, count: int) -> Array:
        return np.interp(np.linspace(0, self.features, count + 1), self.before, self.x)


def _waves(fields: Array, x: Array, least: float = 1e-100) -> float:
    """About how many waves some fields have along their last axis, if they are above `least`."""
    changes = (np.diff(fields) ** 2 / np.diff(x)).sum(axis=-1).mean()
    return math.sqrt(changes / (np.trapezoid(fields**2, x).mean() + least**2)) / (2 * np.pi)


def still_water(request: Request, x: Array) -> tuple[Array, Array, float]:
    """V and D along each coordinate, on the grid of `x` both ways, and the shortest free path.

    They are of cells that the water carries, but does not turn.
    """
    model, at = request.phases[0].model, places(request, x, x)
    bias, angle = map(np.ravel, LOCAL.bias(model, at))
    cells = Aligned(bias, angle, model.domain.directions, 2)
    mean, *tensor = LOCAL.in_closed_form(cells).reshape(3, 2, x.size, x.size)
    passive = [model.coefficient(kind, at) for kind in ("across", "along")]
    swimming = model.swim**2 * np.array([tensor[0][0], tensor[1][1]])
    spreading = swimming + model.coefficient("diffusion", at)
    return passive + model.swim * mean, spreading, model.swim / (1 + cells.bias.max())


def _refuse_sheets(request: Request) -> None:
    if request.swimmer.sinking_speed and not (request.spreads or 1 in request.periodic_axes):
        raise InputError(
            f"Cells with speed = 0 and sinking_speed = {request.swimmer.sinking_speed:g} form a "
            "sheet on the floor or the lid, which is not offered in two dimensions. Give them a "
            "translational_diffusivity, or use Particles."
        )


def _sheet(request: Request, axis: int, wall: int, share: float, tolerance: float) -> float:
    """The width to resolve where cells sink onto a wall, with this `share` within a free path.

    Those that point within a cone of it cannot get away, and lie on it. The more they are, the
    better they must be kept within the last bin.
    """
    model, ends, length = request.phases[0].model, np.arange(2.0), domains(request.flow)[axis].size
    on_wall = settling(model, axis, places(request, ends, ends)).take(wall, -1 - axis)
    speed = (on_wall * (1 if wall else -1)).max()
    if speed <= 0:
        return math.inf
    gaps = np.abs(request.scaled_grid[axis] + wall)
    last_bin = gaps[gaps > ROUNDING].min(initial=SLIGHT)
    held = share * (speed / max(speed, model.swim)) ** 3
    diffused = model.coefficient("diffusion", 0) / speed * model.domain.size / length
    return max(last_bin / 3 * max(tolerance / held, 1) ** (2 / 3), float(diffused))


def gradings(request: Request, tolerance: float, fewest: float, kinetic: bool) -> list[Grading]:
    """One for x, and one for z, for the `kinetic` equation or for the reduced one.

    Each has at least the `fewest` features, so that it is refined with the other, unless nothing
    varies along it.
    """
    _refuse_sheets(request)
    x, fine = (np.sin(np.linspace(0, np.pi / 2, count)) ** 2 for count in (49, 2001))
    drift, spreading, free_path = still_water(request, x)
    ratios = drift / (spreading + ROUNDING * np.abs(drift).max() + 1e-100)
    start, found = getattr(request, "plane_start", None), []
    torques = (model := request.phases[0].model).torques(model.survey)
    for i, domain in enumerate(domains(request.flow)):
        last = partial(np.moveaxis, source=-1 - i, destination=-1)
        length = domain.size / request.flow.size
        peclet, waves = last(ratios[i]) * length, _waves(last(drift), x)
        if model.in_plane:  # a thin layer of shear must not fall between the nodes of two meshes
            shear = last(torques - torques.mean(axis=(1, 2), keepdims=True))
            waves = max(waves, _waves(shear, np.linspace(0, 1, shear.shape[-1]), SLIGHT))
        if start and np.ptp(last(start.n), axis=-1).any():
            waves = max(waves, min(_waves(last(start.n), start.bins[i].x), 3))
        fronts = math.sqrt(min(np.trapezoid(np.abs(peclet), x).mean(), 1e3)) / 2
        before = fine * (1 + 2 * waves + fronts)
        for wall, toward in () if domain.periodic else ((0, -peclet), (-1, peclet[:, ::-1])):
            # Over this width, a drift toward an end or away from it changes n by a factor e.
            layer = np.interp(1, running_integral(np.abs(toward).max(axis=0) + 1, x), x)
            if kinetic and free_path:
                share = free_path / length * (1 + max(toward[:, 0].max(), 0))
                # In a steady state, most of the cells may have gathered there.
                layer = (layer + free_path / length) / (1 if isinstance(request, Transient) else 3)
                layer = min(layer, _sheet(request, i, wall, share, tolerance))
            before += (1 + 2 * wall) * np.log(max(layer, 1e-4) + np.abs(fine + wall))
        before -= before[0]
        even = domain.periodic and waves < 10 * ROUNDING
        before *= ROUNDING if even else max(fewest / before[-1], 1)
        fastest = np.interp(fine, x, np.abs(drift[i]).max(axis=i))
        found.append(Grading(fine, before, fastest, np.abs(torques).max()))
    return found
