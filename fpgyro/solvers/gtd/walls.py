"""Whether cells press on a wall. They then lie within a free path of it, where no closure holds."""

from collections.abc import Iterator
from itertools import product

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


def _pressing(model: ScaledModel, wall: int) -> tuple[float, float]:
    """The free path at a wall, and the cells' drift toward it over their speed.

    A wall that does not turn cells back holds those of every direction, unless diffusion takes
    them away sooner than they turn.
    """
    place = np.array([float(-wall)])
    free_path = min(model.swim / model.turning_rate(place)[0], 0.5)
    toward = LOCAL.across(model, place, SLIGHT)[0][0] * (1 if wall else -1) / model.swim
    if model.domain.wall.blocks:
        toward = max(toward, 0) + 1 / (
            2 + 4 * model.coefficient("diffusion", place)[0] / model.swim / free_path
        )
    return free_path, toward


def _walls(request: Request) -> Iterator[tuple[int, int, float, float]]:
    """For each wall in each phase: its axis, its end, and its `_pressing`."""
    if not request.domain.column:
        models = (model for phase in request.phases for model in phase.models)
        for model, wall in product(models, request.domain.walls):
            yield 0, wall, *_pressing(model, wall)
        return
    drift, _, free_path = still_water(request, np.linspace(0, 1, 33))
    for axis, domain in enumerate(domains(request.flow)):
        for wall in domain.walls:
            toward = drift[axis].take(wall, -1 - axis) * (1 if wall else -1)
            scaled_path = min(free_path * request.flow.size / domain.size, 0.5)
            yield axis, wall, scaled_path, toward.max() / request.phases[0].model.swim


def warn_if_pressed(request: Request, *profiles: tuple[Array, Array]) -> None:
    """Each coordinate has some x, and the share of the cells inside them with a row a time."""
    found = []
    for axis, wall, free_path, toward in _walls(request) if request.swimmer.speed else ():
        x, enclosed = profiles[axis]
        near = max(abs(wall + np.interp(abs(wall + free_path), x, row)) for row in enclosed)
        found.append((near, np.clip(toward, 0, 1)))
    near, pressing = max(found, key=np.prod, default=(0, 0))
    if near * pressing > _NOTICEABLE:
        warn(
            f"Cells press on a wall: {near:.0%} of them are within a free path of it, where no "
            "closure holds, however small epsilon is. Use FokkerPlanck, or measure the error with "
            "fpgyro.compare."
        )
