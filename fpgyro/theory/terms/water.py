"""The water carries a cell at u, and its shear turns it by Jeffery's equation."""

from fpgyro.model import Flow, Swimmer
from fpgyro.theory.term import Term
from fpgyro.theory.turning import Jeffery


def water(cell: Swimmer, flow: Flow) -> list[Term]:
    circular = flow.stream == "circular"
    return [
        Term("along", 0 if circular else flow.fluid_velocity),
        Term("turning", flow.shear, Jeffery(cell.elongation, circular)),
    ]
