"""One kind of cell."""

import math
from dataclasses import dataclass, fields

from fpgyro.errors import InputError
from fpgyro.model.quantities import check_fields
from fpgyro.pickling import public
from fpgyro.units import Measure


@dataclass(frozen=True)
class CellParameters:
    """A cell's parameters: numbers in a `Swimmer`, and arrays for the members of a culture."""

    speed: Measure
    reorientation_time: Measure
    rotational_diffusivity: Measure
    elongation: Measure = 0.0
    sinking_speed: Measure = 0.0
    translational_diffusivity: Measure = 0.0


PARAMETERS = [each.name for each in fields(CellParameters)]


@public
@dataclass(frozen=True)
class Swimmer(CellParameters):
    """A bottom-heavy cell.

    Each argument is a number in SI units, a string with a unit, or a quantity such as Pint's.

    Parameters
    ----------
    speed
        Swimming speed v_s, in m/s, from 0 (dead cells) to 1.
    reorientation_time
        Gyrotactic time B, in s. ``math.inf`` is for cells without a bias.
    rotational_diffusivity
        d_r, in 1/s. Only particles and the noise-free theory accept 0.
    elongation
        Bretherton's α = (a² − 1)/(a² + 1) for an aspect ratio a: 0 for a sphere, and 1 for a
        thin rod. It matters only in shear.
    sinking_speed
        w, in m/s: how fast the cell sinks through still water, up to 0.01. A negative one rises.
        A spinning vessel throws it outward at wγr.
    translational_diffusivity
        D_t, in m²/s, up to 0.01. It is apart from the spreading that swimming causes.

    Examples
    --------
    >>> fg.Swimmer("100 um/s", 7.5, 0.067)
    Swimmer(speed=0.0001, reorientation_time=7.5, rotational_diffusivity=0.067)  # lambda = 0.995
    """

    def __post_init__(self) -> None:
        check_fields(self)
        if abs(self.elongation) > 1:
            raise InputError(
                f"elongation = {self.elongation:g} is outside -1 to 1. For an aspect ratio a, it "
                "is (a**2 - 1)/(a**2 + 1)."
            )

    @classmethod
    def paper(cls) -> "Swimmer":
        """*Chlamydomonas augustae* as in the paper: 100 µm/s, 7.5 s and 0.067 1/s."""
        return cls(1e-4, 7.5, 0.067)

    @property
    def stability(self) -> float:
        """λ = 1/(2 B d_r): alignment against noise. 0 without a bias, else ∞ without noise."""
        if self.reorientation_time == math.inf:
            return 0.0
        noise = 2 * self.reorientation_time * self.rotational_diffusivity
        return 1 / noise if noise else math.inf

    def __repr__(self) -> str:
        given = (
            f"{each.name}={value:.12g}".replace("=inf", "=float('inf')")
            for each in fields(Swimmer)
            if (value := getattr(self, each.name)) != each.default
        )
        return f"Swimmer({', '.join(given)})  # lambda = {self.stability:.3g}"
