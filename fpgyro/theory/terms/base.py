"""What a term must say about itself."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Literal, TypeAlias

import numpy as np

from fpgyro.model import Flow, Swimmer
from fpgyro.theory.closures import Closure
from fpgyro.theory.turning import Turning
from fpgyro.units import Array

#: Coefficients of GTD at some x. One that is the same at every x may be a number.
Coefficients: TypeAlias = tuple[Array | float, ...]


def uniform(x: Array) -> Array:
    """The coefficient of a product that is the same at every x."""
    return np.ones_like(x)


@dataclass(frozen=True)
class Product:
    """A function a(x) times a matrix M between functions of the orientation; None is the identity.

    | role      | adds                                           |
    | source    | a M f to ∂_t f                                 |
    | across    | a M f to the flux across the stream            |
    | along     | a M f to the flux along it                     |
    | diffusion | −a grad f to the flux, and M must be None      |
    """

    role: Literal["source", "across", "along", "diffusion"]
    matrix: Array | None = None
    coefficient: Callable[[Array], Array] = uniform


@dataclass(frozen=True)
class Term:
    """One thing that happens to a cell. By default it adds nothing to GTD's coefficients."""

    #: Whether it moves a cell in the same way whatever its direction.
    passive: ClassVar[bool] = True

    swimmer: Swimmer
    flow: Flow

    @property
    def present(self) -> bool:
        return True

    @property
    def unit_speed(self) -> float:
        """d_r R, in m/s."""
        return self.swimmer.rotational_diffusivity * self.flow.size

    def products(self, turning: Turning) -> list[Product]:
        """Its part of the full equation, in the harmonics of `turning`."""
        raise NotImplementedError

    def across(self, x: Array, closure: Closure, accuracy: float) -> Coefficients:
        """Its part of V and D."""
        return 0.0, 0.0

    def along(self, x: Array, closure: Closure, accuracy: float) -> Coefficients:
        """Its part of V_z, D_rz and D_zz."""
        return 0.0, 0.0, 0.0
