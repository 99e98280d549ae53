"""The water carries a cell at u, and its gradient turns it by Jeffery's equation."""

from fpgyro.model import Flow, PlaneFlow, Swimmer
from fpgyro.theory.term import Term
from fpgyro.theory.turning import Jeffery


def water(cell: Swimmer, flow: Flow | PlaneFlow) -> list[Term]:
    if isinstance(flow, PlaneFlow):
        return [
            Term("across", lambda x, z: flow.fluid_velocity(x, z)[0]),
            Term("along", lambda x, z: flow.fluid_velocity(x, z)[1]),
            Term("turning", lambda x, z: flow.gradient(x, z)[0, 0], Jeffery(cell.elongation, 0, 0)),
            Term("turning", lambda x, z: flow.gradient(x, z)[0, 1], Jeffery(cell.elongation, 0, 1)),
            Term("turning", lambda x, z: flow.gradient(x, z)[1, 0], Jeffery(cell.elongation, 1, 0)),
        ]
    circular = flow.stream == "circular"
    return [
        Term("along", 0 if circular else flow.fluid_velocity),
        Term("turning", flow.shear, Jeffery(cell.elongation, 2 if circular else 1)),
    ]
