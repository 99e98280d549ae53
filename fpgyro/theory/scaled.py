"""One kind of cell in one steady flow, in x = r/R and in time units of 1/d_r."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, cast

import numpy as np

from fpgyro.model import Domain, PlaneFlow, Swimmer, survey
from fpgyro.theory.term import Coefficient, Matrix
from fpgyro.theory.terms import CAUSES
from fpgyro.theory.turning import Turning, toward_r, toward_z
from fpgyro.units import Array

# The power of R in the unit of each kind of term.
_LENGTHS = {"turning": 0, "swimming": 1, "across": 1, "along": 1, "diffusion": 2}


@dataclass(frozen=True)
class ScaledModel:
    """All that the PDEs know of the physics. It comes from `theory.terms`.

    In a `PlaneFlow`, an x is a grid: the `numpy.meshgrid` of x/R and z/R, as one array.
    """

    swimmer: Swimmer
    flow: Any
    #: If the flow is one moment of many: each term that ever acts, with its least and most.
    limits: Mapping[tuple[str, Matrix | None], Array] = field(default_factory=dict, compare=False)

    @cached_property
    def domain(self) -> Domain:
        return self.flow.domain

    @property
    def unit_speed(self) -> float:
        """d_r R, in m/s."""
        return self.swimmer.rotational_diffusivity * self.domain.size

    @cached_property
    def survey(self) -> Array:
        """Values of x that miss no feature of the flow."""
        places = np.meshgrid(*self.flow.survey()) if self.in_plane else survey(self.flow)
        return np.divide(places, self.domain.size)

    @property
    def in_plane(self) -> bool:
        return isinstance(self.flow, PlaneFlow)

    def in_metres(self, x: Array | float) -> list[Array]:
        """The arguments of a term's coefficient: r, or a row of x and a column of z."""
        place = self.domain.size * np.asarray(x)
        if not self.in_plane:
            return [place]
        return [place[0, 0], place[1, :, :1]] if place.ndim else [place, place]

    @cached_property
    def terms(self) -> dict[tuple[str, Matrix | None], list[Coefficient]]:
        """The coefficients, in SI units, of each kind and matrix that acts on this cell."""
        found: dict[tuple[str, Matrix | None], list[Coefficient]] = {}
        for kind, a, matrix in (x for cause in CAUSES for x in cause(self.swimmer, self.flow)):
            if callable(a) and self.limits:
                acts = (kind, matrix) in self.limits
            else:
                acts = bool(np.any(a(*self.in_metres(self.survey)) if callable(a) else a))
            if acts:
                found.setdefault((kind, matrix), []).append(a)
        return found

    def coefficient(self, kind: str, x: Array | float, matrix: Matrix | None = None) -> Array:
        """The scaled sum of the terms of one kind and matrix."""
        place = self.in_metres(x)
        parts = (a(*place) if callable(a) else a for a in self.terms.get((kind, matrix), ()))
        unit = self.swimmer.rotational_diffusivity * self.domain.size ** _LENGTHS[kind]
        return sum(parts, np.zeros(np.broadcast(*place).shape)) / unit

    @cached_property
    def swim(self) -> float:
        """σ = v_s/(d_r R): the swimming speed."""
        return sum(cast(list[float], self.terms.get(("swimming", None), []))) / self.unit_speed

    @property
    def spreads(self) -> bool:
        """Whether cells that start together come apart, across the stream."""
        return bool(self.swim) or ("diffusion", None) in self.terms

    @cached_property
    def turning(self) -> Turning:
        """The form of L. `torques` gives the rest."""
        own = {m: any(map(callable, a)) for (_, m), a in self.terms.items() if m and m != toward_r}
        fixed = ((float(self.coefficient("turning", 0, m)), m) for m in own if not own[m])
        return Turning(tuple(fixed), (toward_r, *(m for m in own if own[m])), self.in_plane)

    def torques(self, x: Array | float) -> Array:
        """The coefficients q of the varying matrices of L, with a row for each."""
        return np.array([self.coefficient("turning", x, each) for each in self.turning.varying])

    def bias(self, x: Array | float) -> tuple[Array, Array]:
        """The r and the z of the vector toward which cells turn. Its length is Λ."""
        return self.coefficient("turning", x, toward_r), self.coefficient("turning", x, toward_z)

    def shear(self, x: Array | float) -> Array:
        return (
            self.flow.shear(self.domain.size * np.asarray(x)) / self.swimmer.rotational_diffusivity
        )

    def turning_rate(self, x: Array | float) -> Array:
        """About how fast a cell at x forgets its direction."""
        return 1 + np.hypot(np.hypot(*self.bias(x)), self.shear(x) / 2)

    def sharpness(self, reach: float = 1.0) -> float:
        """The Λ whose equilibrium is about as narrow as the narrowest inside `reach`."""
        x, shape = np.minimum(self.survey, reach), abs(self.swimmer.elongation)
        strain = np.minimum(np.abs(self.shear(x)) / 2, 12 / (1.02 - shape))
        return float((np.hypot(*self.bias(x)) + shape * strain).max())

    def sinking_toward(self, wall: int) -> float:
        """The speed of all but swimming toward the wall at the first (0) or the last (−1) x."""
        return float(self.coefficient("across", -wall)) * (1 if wall else -1)

    def pressing(self, wall: int) -> float:
        """The highest speed at which a cell that has met that wall still moves into it."""
        return self.domain.wall.pressing(self.swim, self.sinking_toward(wall))
