"""Whether cells press on a wall. They then lie within a free path of it, where no closure holds."""

from typing import Any

import numpy as np

from fpgyro.errors import warn
from fpgyro.model import domains
from fpgyro.solvers.plane.grading import still_water
from fpgyro.solvers.request import Request
from fpgyro.theory.closures import LOCAL
from fpgyro.theory.scaled import ScaledModel
from fpgyro.units import SLIGHT, Array

# The cells near a wall, times how hard they press, is about the most that a closure misplaces.
_NOTICEABLE = 0.02


def _pressed(model: ScaledModel, wall: int, x: Array, enclosed: Array) -> tuple[float, float]:
    """The most cells that are within a free path of a wall, and how hard they press, up to 1.

    That is their drift toward it over their speed. A wall that does not turn cells back holds
    those of every direction, unless diffusion takes them away sooner than they turn.
    """
    place = np.array([float(-wall)])
    free_path = min(model.swim / model.turning_rate(place)[0], 0.5)
    edge = abs(place[0] - free_path)
    near = max(abs(place[0] - np.interp(edge, x, row)) for row in enclosed)
    toward = LOCAL.across(model, place, SLIGHT)[0][0] * (1 if wall else -1) / model.swim
    if model.domain.wall.blocks:
        toward = max(toward, 0) + 1 / (
            2 + 4 * model.coefficient("diffusion", place)[0] / model.swim / free_path
        )
    return near, float(np.clip(toward, 0, 1))


def warn_if_pressed(request: Request, x: Array, enclosed: Array) -> None:
    """`enclosed` is the share of the cells inside each x, with a row for each time."""
    walls = request.domain.walls if request.swimmer.speed else []
    found = [_pressed(phase.model, wall, x, enclosed) for phase in request.phases for wall in walls]
    _warn_of_worst(found)


def warn_if_pressed_in_plane(request: Request, points: Any, enclosed: Array) -> None:
    """`enclosed` has a row for each time, of the share of the cells below each of the `points`."""
    model, found = request.phases[0].model, []
    drift, _, free_path = still_water(request, np.linspace(0, 1, 33))
    corners = enclosed.reshape(-1, points.z.size, points.x.size)
    for i, (domain, inside) in enumerate(
        zip(domains(request.flow), (corners[:, -1], corners[..., -1]), strict=True)
    ):
        for wall in domain.walls if model.swim else ():
            edge = abs(-wall - min(free_path * model.domain.size / domain.size, 0.5))
            near = max(abs(-wall - np.interp(edge, points[i], row)) for row in inside)
            toward = drift[i].take(wall, -1 - i) * (1 if wall else -1) / model.swim
            found.append((near, float(np.clip(toward.max(), 0, 1))))
    _warn_of_worst(found)


def _warn_of_worst(found: list[tuple[float, float]]) -> None:
    near, pressing = max(found, key=np.prod, default=(0, 0))
    if near * pressing > _NOTICEABLE:
        warn(
            f"Cells press on a wall: {near:.0%} of them are within a free path of it, where no "
            "closure holds, however small epsilon is. Use FokkerPlanck, or measure the error with "
            "fpgyro.compare."
        )
