"""The resolution that the cells which press on a wall need.

Their distribution has an edge, at the direction in which a cell just fails to get away. So the
error falls slowly and unevenly, and two coarse runs could agree by chance. The laws here give a
first run that is already close. They are fitted to exact solutions in still water, against which
`tests/solvers/test_boundary_layers.py` checks them.
"""

import math
from dataclasses import dataclass

from fpgyro.errors import ToleranceError
from fpgyro.solvers.request import Phase
from fpgyro.theory.scaled import ScaledModel
from fpgyro.units import FINEST

_THINNEST = 1e-8  # a layer that is any thinner would be lost in rounding


@dataclass(frozen=True)
class BoundaryLayer:
    """The `width` that the mesh must resolve, and the lowest `degree` that can be trusted."""

    width: float = math.inf
    degree: float = 0.0


def _too_thin(model: ScaledModel, wall: int, looser: float | None = None) -> ToleranceError:
    given, flow = model.swimmer.translational_diffusivity, model.flow
    speed = model.pressing(wall) * model.unit_speed
    return ToleranceError(
        f"With translational_diffusivity = {given:g}, the boundary layer on the {flow.wall} wall "
        f"is {given / speed:.1g} m thick, and too thin to resolve to the tolerance. Give it a "
        f"value of at least {1.1 * _THINNEST * flow.size * speed:.1e} m^2/s, or use Particles.",
        looser,
    )


def _exchanged(phase: Phase, wall: int, free_path: float, gathering: float) -> tuple[float, float]:
    """About the share of the cells that lie on the wall, and pass to and fro across an edge.

    With it comes the range of p_r in which they lie there.
    """
    sinking = (model := phase.model).sinking_toward(wall)
    if not sinking < model.swim:  # none get away
        return 0.0, 1.0
    cone = sinking / model.swim if model.domain.wall.mirrors else 1.0
    held = cone**3 * free_path * (max(gathering, 0) + phase.start.n[wall])
    bounce = free_path * min(2 - 2 * sinking / model.swim, 1)
    decay = min(max(gathering, 0), 1 / bounce)
    return held / (1 + 3 * held) * math.exp(-decay * phase.last_bin(wall)), cone


def _lifted(model: ScaledModel, wall: int, tolerance: float) -> BoundaryLayer:
    """Cells that swim to a wall against their weight have no layer there, but a milder edge."""
    if not (model.swim and (sinking := model.sinking_toward(wall))):
        return BoundaryLayer()
    edge = -sinking / model.swim / tolerance ** (1 / 3)
    return BoundaryLayer(float(model.swim / model.turning_rate(-wall) / edge**2), 1.4 * edge)


def boundary_layer(phase: Phase, wall: int, gathering: float, tolerance: float) -> BoundaryLayer:
    """The layer on the first (0) or the last (−1) wall. `gathering` is GTD's V/D toward it."""
    if not (pressing := (model := phase.model).pressing(wall)):
        return _lifted(model, wall, tolerance) if gathering > 0 else BoundaryLayer()
    width, rate = (
        float(model.coefficient("diffusion", -wall)) / pressing,
        float(model.turning_rate(-wall)),
    )
    free_path = (model.swim or pressing) / rate
    exchanged, cone = _exchanged(phase, wall, free_path, gathering)
    excess = exchanged / tolerance
    if model.domain.wall.mirrors:  # a wider layer serves, if it is far within a free path
        share = tolerance if gathering > 0 else 10 * tolerance
        wider = max(share * min(pressing / rate, phase.last_bin(wall)), _THINNEST)
        enough = free_path / max(300 * excess, 1) ** (4 / 3)
        # With a margin where the mesh allows it, for two runs show under half of this error.
        width = max(width, min(wider, enough / 4))
        if max(width, enough) < FINEST:
            looser = 10.0 ** math.ceil(math.log10(tolerance) + 1)
            raise _too_thin(model, wall, looser if looser < 0.1 else None)
    elif width < _THINNEST:
        raise _too_thin(model, wall)
    degrees = (
        (300 * excess) ** (1 / 2),  # while the harmonics are too coarse to see the cone
        (60 * excess / cone) ** (1 / 3) + 1.5 / cone,  # it falls unevenly until they see it well
        -0.8 * math.log10(tolerance) * (free_path / width) ** (1 / 4),  # diffusion rounds the edge
    )
    return BoundaryLayer(width, min(degrees))
