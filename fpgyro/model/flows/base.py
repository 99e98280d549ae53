"""A steady flow is a domain and three functions of r: its velocity, its shear and its bias."""

import math
from dataclasses import dataclass, field, fields
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple

import numpy as np

from fpgyro.errors import InputError
from fpgyro.model.domain import CHOICES, DEFAULT_ORIENTATIONS, GEOMETRIES, Domain, domain_of
from fpgyro.model.quantities import check_fields
from fpgyro.model.walls import DEFAULT_WALL
from fpgyro.units import Array

#: Every kind of flow, by the name that its datasets carry.
KINDS: dict[str, type] = {}


class ShearNumbers(NamedTuple):
    """λ, ε and the largest shear rate over d_r. Pickles name this module."""

    stability: float
    epsilon: float
    shear_number: float


class SteadyFlow:
    """What flows of one coordinate and of two have in common. A subclass is a frozen dataclass."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    name: ClassVar[str]
    #: The field that makes the flow stronger.
    driver: ClassVar[str] = "peak_velocity"

    # A flow that lets users choose any of these makes it a field.
    geometry = "cylinder"
    orientations = DEFAULT_ORIENTATIONS
    wall = DEFAULT_WALL

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            KINDS[cls.name] = cls

    def __repr__(self) -> str:
        given = (
            f"{each.name}={value!r}"
            for each in sorted(fields(self), key=lambda each: each.kw_only is True)
            if each.init and (value := getattr(self, each.name)) != each.default
        )
        return f"{type(self).__name__}({', '.join(given)})"

    @property
    def size(self) -> float:
        """Where r ends."""
        return getattr(self, GEOMETRIES[self.geometry].size_name)

    @property
    def domain(self) -> Domain:
        return domain_of(self.geometry, self.size, self.wall, self.orientations)


@dataclass(frozen=True, repr=False)
class Flow(SteadyFlow):
    """A steady flow that varies only with one distance r, in m.

    A cell feels the bias b = `radial_bias` e_r + e_z, without the e_z if r is the height. It also
    feels the gradient G = `shear` e ⊗ e_r, with e along the `stream`.

    One of its fields is the size that its `geometry` names.
    """

    #: ``"straight"`` along z, or ``"circular"`` about the axis.
    stream: ClassVar[str] = "straight"

    wall: str = field(default=DEFAULT_WALL, kw_only=True)

    def __post_init__(self) -> None:
        check_fields(self)
        if self.domain.periodic and self.domain.has_axis:
            raise InputError(
                f"wall = 'periodic' joins two ends, but a {self.name} flow has its axis or its "
                "mid-plane at one of them. Use a VerticalFlow or a ShearLayer, or another wall."
            )

    def fluid_velocity(self, r: Array) -> Array:
        """u along the stream, in m/s."""
        raise NotImplementedError

    def shear(self, r: Array) -> Array:
        """S, in 1/s."""
        raise NotImplementedError

    def radial_bias(self, r: Array) -> Array:
        """The component of the bias along r. By default there is only gravity."""
        return np.full(np.shape(r), float(self.domain.vertical))

    @property
    def knots(self) -> Array:
        """Distances between which the flow is a polynomial, or as good as one."""
        return np.linspace(0, self.size, 257)


@lru_cache(8)
def survey(flow: Flow) -> Array:
    """Distances that miss no feature of the flow."""
    between = flow.knots[:-1, None] + np.diff(flow.knots)[:, None] * np.arange(4) / 4
    return np.union1d(np.linspace(0, flow.size, 1025), between)


def mismatch(first: Flow, other: Flow, *more: str) -> str:
    """How a flow's vessel, or one of `more` attributes, differs from the first's, if it does."""
    for name in (*more, *CHOICES, first.domain.size_name):
        wanted, own = getattr(first, name), getattr(other, name)
        if own != wanted and (isinstance(own, str) or not math.isclose(own, wanted)):
            return f"{name} is {wanted!r} at 0 s and {own!r}"
    return ""
