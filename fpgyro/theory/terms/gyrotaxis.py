"""A bottom-heavy cell turns toward the bias b, at the part of b/(2B) that is across p."""

from fpgyro.model import Flow, PlaneFlow, Swimmer
from fpgyro.theory.term import Coefficient, Term
from fpgyro.theory.turning import toward_r, toward_z


def times_bias(factor: float, flow: Flow | PlaneFlow) -> tuple[Coefficient, Coefficient]:
    """The r and the z of `factor` b."""
    if not factor:
        return 0, 0
    if isinstance(flow, PlaneFlow):
        return lambda x, z: factor * flow.bias(x, z)[0], lambda x, z: factor * flow.bias(x, z)[1]
    return lambda r: factor * flow.radial_bias(r), 0 if flow.domain.vertical else factor


def gyrotaxis(cell: Swimmer, flow: Flow | PlaneFlow) -> list[Term]:
    across, along = times_bias(1 / (2 * cell.reorientation_time), flow)
    return [Term("turning", across, toward_r), Term("turning", along, toward_z)]
