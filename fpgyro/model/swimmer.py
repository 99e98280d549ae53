"""One kind of cell."""

import math
from dataclasses import dataclass

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model.quantities import assign, assign_checked
from fpgyro.pickling import public
from fpgyro.units import Measure


@public
@dataclass(frozen=True, init=False)
class Swimmer:
    """A bottom-heavy cell.

    Each argument is a number in SI units, a string with a unit, or a quantity such as Pint's.

    Parameters
    ----------
    speed
        Swimming speed v_s, in m/s, from 0 (dead cells) to 1.
    reorientation_time
        Gyrotactic time B, in s.
    rotational_diffusivity
        d_r, in 1/s. Only particles and the noise-free theory accept 0.
    elongation
        Bretherton's α = (a² − 1)/(a² + 1) for an aspect ratio a: 0 for a sphere, and 1 for a
        thin rod. It matters only in shear.

    Examples
    --------
    >>> fg.Swimmer("100 um/s", 7.5, 0.067)
    Swimmer(speed=0.0001, reorientation_time=7.5, rotational_diffusivity=0.067)  # lambda = 0.995
    """

    speed: float
    reorientation_time: float
    rotational_diffusivity: float
    elongation: float = 0.0

    def __init__(
        self,
        speed: Measure,
        reorientation_time: Measure,
        rotational_diffusivity: Measure,
        elongation: float = 0.0,
    ) -> None:
        shape = units.scalar(elongation, "elongation", "number", signed=True)
        if abs(shape) > 1:
            raise InputError(
                f"elongation = {elongation} is outside -1 to 1. For an aspect ratio a, it is "
                "(a**2 - 1)/(a**2 + 1)."
            )
        assign_checked(self, speed=speed, reorientation_time=reorientation_time)
        assign_checked(self, rotational_diffusivity=rotational_diffusivity)
        assign(self, elongation=shape)

    def __setstate__(self, state: dict[str, float]) -> None:
        """An old pickle lacks the fields added since. The paper's cell has their defaults."""
        assign(self, **vars(Swimmer.paper()) | state)

    @classmethod
    def paper(cls) -> "Swimmer":
        """*Chlamydomonas augustae* as in the paper: 100 µm/s, 7.5 s and 0.067 1/s."""
        return cls(1e-4, 7.5, 0.067)

    @property
    def stability(self) -> float:
        """λ = 1/(2 B d_r): alignment against noise. Infinite without noise."""
        noise = 2 * self.reorientation_time * self.rotational_diffusivity
        return 1 / noise if noise else math.inf

    def __repr__(self) -> str:
        shape = f", elongation={self.elongation:.12g}" if self.elongation else ""
        return (
            f"Swimmer(speed={self.speed:.12g}, reorientation_time={self.reorientation_time:.12g}, "
            f"rotational_diffusivity={self.rotational_diffusivity:.12g}{shape})"
            f"  # lambda = {self.stability:.3g}"
        )


def require_noise(swimmer: Swimmer, what: str) -> None:
    """Refuse d_r = 0 for `what`, and say where to go instead."""
    if swimmer.rotational_diffusivity == 0:
        raise InputError(
            f"rotational_diffusivity = 0 leaves no {what}: the orientations collapse to a point. "
            "Use the Particles method, or the noise-free theory (fpgyro.theory.noise_free_path)."
        )
