"""A cell sinks at −w b, whatever its direction: down, and outward where the water circles."""

from fpgyro.model import Flow, PlaneFlow, Swimmer
from fpgyro.theory.term import Term
from fpgyro.theory.terms.gyrotaxis import times_bias


def sinking(cell: Swimmer, flow: Flow | PlaneFlow) -> list[Term]:
    across, along = times_bias(-cell.sinking_speed, flow)
    return [Term("across", across), Term("along", along)]
