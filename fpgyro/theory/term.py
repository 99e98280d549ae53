"""What a term of the equation must say about itself."""

from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

from fpgyro.theory.harmonics import Harmonics
from fpgyro.units import Array

#: The matrix of an operator on the directions, between any harmonics. Equal ones must hash alike.
Matrix: TypeAlias = Callable[[Harmonics], Array]

#: A number, or a function of r. In a `PlaneFlow`, it is one of a row of x and a column of z.
Coefficient: TypeAlias = float | Callable[..., Array]


class Term(NamedTuple):
    """One thing that happens to a cell, with a coefficient a(r) in SI units.

    | kind      | a    |                                                        |
    | turning   | 1/s  | adds a M f to ∂_t f, where M is the `matrix`           |
    | swimming  | m/s  | moves the cell at a p, where a is a number             |
    | across    | m/s  | moves it across the stream, whatever its direction     |
    | along     | m/s  | moves it along z, whatever its direction               |
    | diffusion | m²/s | adds −a grad f to the flux                             |
    """

    kind: Literal["turning", "swimming", "across", "along", "diffusion"]
    coefficient: Coefficient
    matrix: Matrix | None = None
