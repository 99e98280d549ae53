"""A cell sinks at −w b, whatever its direction: down, and outward where the water circles."""

from fpgyro.model import Flow, Swimmer
from fpgyro.theory.term import Term


def sinking(cell: Swimmer, flow: Flow) -> list[Term]:
    return [
        Term("across", lambda r: -cell.sinking_speed * flow.radial_bias(r)),
        Term("along", 0 if flow.domain.vertical else -cell.sinking_speed),
    ]
