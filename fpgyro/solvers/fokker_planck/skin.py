"""The resolution that the cells which press on a wall need.

Their distribution has an edge, at the direction in which a cell just fails to get away. So the
error falls slowly and unevenly, and two coarse runs could agree by chance. The laws here give a
first run that is already close. They are fitted to exact solutions in a still layer.
"""

import math
from dataclasses import dataclass

import numpy as np

from fpgyro.errors import ToleranceError
from fpgyro.solvers.numerics.mesh import NARROWEST
from fpgyro.solvers.problem import Problem

_THINNEST = 1e-8  # a skin that is any thinner would be lost in rounding


@dataclass(frozen=True)
class Skin:
    """The `width` that the mesh must resolve, and the lowest `degree` that can be trusted."""

    width: float = math.inf
    degree: float = 0.0


def _too_thin(problem: Problem, wall: int, looser: float | None = None) -> ToleranceError:
    given, flow = problem.swimmer.translational_diffusivity, problem.flow
    speed = problem.pressing(wall) * problem.unit_speed
    return ToleranceError(
        f"With translational_diffusivity = {given:g}, the cells' skin on the {flow.wall} wall is "
        f"{given / speed:.1g} m thick, and too thin to resolve to the tolerance. Give it a value "
        f"of at least {1.1 * _THINNEST * flow.size * speed:.1e} m^2/s, or use Particles.",
        looser,
    )


def _exchanged(
    problem: Problem, wall: int, free_path: float, gathering: float
) -> tuple[float, float]:
    """About the share of the cells that lie on the wall, and pass to and fro across an edge.

    With it comes the range of p_r in which they lie there.
    """
    sinking = problem.sinking_toward(wall)
    if not sinking < problem.swim:  # none get away
        return 0.0, 1.0
    cone = sinking / problem.swim if problem.flow.boundary.mirrors else 1.0
    held = cone**3 * free_path * (max(gathering, 0) + problem.start.n[wall])
    bounce = free_path * min(2 - 2 * sinking / problem.swim, 1)
    decay = min(max(gathering, 0), 1 / bounce)
    return held / (1 + 3 * held) * math.exp(-decay * problem.last_bin(wall)), cone


def _lifted(problem: Problem, wall: int, tolerance: float) -> Skin:
    """Cells that swim to a wall against their weight have no skin there, but a milder edge."""
    if not (problem.swim and (sinking := problem.sinking_toward(wall))):
        return Skin()
    edge = -sinking / problem.swim / tolerance ** (1 / 3)
    return Skin(float(problem.swim / problem.turning_rate(-wall) / edge**2), 1.4 * edge)


def skin(problem: Problem, wall: int, gathering: float, tolerance: float) -> Skin:
    """That on the first (0) or the last (−1) wall. `gathering` is GTD's V/D toward it."""
    if not (pressing := problem.pressing(wall)):
        return _lifted(problem, wall, tolerance) if gathering > 0 else Skin()
    x = np.array([float(-wall)])
    width, rate = problem.passive(x)[1, 0] / pressing, problem.turning_rate(x)[0]
    free_path = (problem.swim or pressing) / rate
    exchanged, cone = _exchanged(problem, wall, free_path, gathering)
    excess = exchanged / tolerance
    if problem.flow.boundary.mirrors:  # a wider skin serves, if it is far within a free path
        share = tolerance if gathering > 0 else 10 * tolerance
        wider = max(share * min(pressing / rate, problem.last_bin(wall)), _THINNEST)
        enough = free_path / max(300 * excess, 1) ** (4 / 3)
        # With a margin where the mesh allows it, for two runs show under half of this error.
        width = max(width, min(wider, enough / 4))
        if max(width, enough) < NARROWEST:
            looser = 10.0 ** math.ceil(math.log10(tolerance) + 1)
            raise _too_thin(problem, wall, looser if looser < 0.1 else None)
    elif width < _THINNEST:
        raise _too_thin(problem, wall)
    degrees = (
        (300 * excess) ** (1 / 2),  # while the harmonics are too coarse to see the cone
        (60 * excess / cone) ** (1 / 3) + 1.5 / cone,  # it falls unevenly until they see it well
        -0.8 * math.log10(tolerance) * (free_path / width) ** (1 / 4),  # diffusion rounds the edge
    )
    return Skin(width, min(degrees))
