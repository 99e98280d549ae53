"""A cell's direction diffuses at d_r, and its position at D_t."""

from fpgyro.model import Flow, Swimmer
from fpgyro.theory.term import Term
from fpgyro.theory.turning import laplacian


def diffusion(cell: Swimmer, flow: Flow) -> list[Term]:
    return [
        Term("turning", cell.rotational_diffusivity, laplacian),
        Term("diffusion", cell.translational_diffusivity),
    ]
