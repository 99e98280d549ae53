"""A cell swims at v_s p."""

from fpgyro.model import Flow, Swimmer
from fpgyro.theory.term import Term


def swimming(cell: Swimmer, flow: Flow) -> list[Term]:
    return [Term("swimming", cell.speed)]
