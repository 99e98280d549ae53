"""The water carries a cell at u, and its gradient turns it by Jeffery's equation."""

from functools import partial

from fpgyro.model import Flow, PlaneFlow, Swimmer
from fpgyro.theory.term import Term
from fpgyro.theory.turning import Jeffery


def water(cell: Swimmer, flow: Flow | PlaneFlow) -> list[Term]:
    if isinstance(flow, PlaneFlow):
        return [
            Term("across", partial(flow.fluid_velocity, i=0)),
            Term("along", partial(flow.fluid_velocity, i=1)),
            *(
                Term("turning", partial(flow.gradient, i=i, j=j), Jeffery(cell.elongation, i, j))
                for i, j in ((0, 0), (0, 1), (1, 0))
            ),
        ]
    circular = flow.stream == "circular"
    return [
        Term("along", 0 if circular else flow.fluid_velocity),
        Term("turning", flow.shear, Jeffery(cell.elongation, 2 if circular else 1)),
    ]
