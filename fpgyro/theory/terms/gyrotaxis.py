"""A bottom-heavy cell turns toward the bias b, at the part of b/(2B) that is across p."""

from fpgyro.model import Flow, Swimmer
from fpgyro.theory.term import Term
from fpgyro.theory.turning import toward_r, toward_z


def gyrotaxis(cell: Swimmer, flow: Flow) -> list[Term]:
    rate = 1 / (2 * cell.reorientation_time)
    return [
        Term("turning", lambda r: rate * flow.radial_bias(r), toward_r),
        Term("turning", 0 if flow.domain.vertical else rate, toward_z),
    ]
