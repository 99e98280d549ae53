"""What a flow must say about itself."""

import inspect
import math
from typing import Any, ClassVar

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.geometry import GEOMETRIES, Geometry
from fpgyro.parameters import Swimmer
from fpgyro.units import Array, Measure

#: Every kind of flow, by the name that its datasets carry.
KINDS: dict[str, type["Flow"]] = {}


class Flow:
    """A steady flow that varies only with one distance r, in m.

    A subclass keeps each argument of its constructor as an attribute of the same name.
    """

    name: ClassVar[str]
    #: A key of `GEOMETRIES`.
    geometry: str
    #: The argument that makes the flow stronger.
    driver: ClassVar[str]
    #: The named tuple of λ, ε and the flow's `strength`.
    numbers: ClassVar[Any]

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            KINDS[cls.name] = cls

    def pull(self, r: Array) -> Array:
        """The component along r of the bias, whose vertical component is 1."""
        raise NotImplementedError

    @property
    def inverse_length(self) -> float:
        """In 1/m, such that ε is v_s/d_r times this."""
        raise NotImplementedError

    def strength(self, swimmer: Swimmer) -> float:
        """The third of its `numbers`."""
        raise NotImplementedError

    def at_strength(self, strength: float, swimmer: Swimmer) -> "Flow":
        """The flow with its `driver` changed so that it has this `strength`."""
        raise NotImplementedError

    @property
    def caption(self) -> str:
        """A few words for a title."""
        return self.name

    @property
    def space(self) -> Geometry:
        return GEOMETRIES[self.geometry]

    @property
    def size(self) -> float:
        """Where r ends."""
        return getattr(self, self.space.size)

    def within(self, r: Measure, name: str = "r") -> Array:
        """A user's distances, checked to lie in the flow."""
        distances = units.array(r, name, "length")
        if distances.max(initial=0) > self.size * (1 + 1e-9):
            raise InputError(
                f"{name} reaches {distances.max():g} m, outside the vessel of {self.space.size} "
                f"{self.size:g} m. Bare numbers are in metres; write '12 mm' for millimetres."
            )
        return np.minimum(distances, self.size)

    @classmethod
    def arguments(cls) -> list[str]:
        return list(inspect.signature(cls).parameters)

    def settings(self) -> dict[str, Any]:
        """The arguments that are numbers or words. Datasets record them, and sweeps vary them."""
        values = {name: getattr(self, name) for name in self.arguments()}
        return {name: value for name, value in values.items() if not callable(value)}

    def changed(self, **changes: Any) -> "Flow":
        """The same kind of flow, with some other arguments."""
        return type(self)(**{name: getattr(self, name) for name in self.arguments()} | changes)


def check_model(swimmer: Swimmer, flow: Flow) -> None:
    """Refuse swapped or foreign arguments."""
    if not isinstance(swimmer, Swimmer):
        raise InputError(f"swimmer must be a Swimmer, not a {type(swimmer).__name__}.")
    if not isinstance(flow, Flow):
        raise InputError(
            f"flow must be a SolidBodyRotation or another flow, not a {type(flow).__name__}."
        )


def dimensionless(swimmer: Swimmer, flow: Flow) -> Any:
    """The three numbers that decide a run. For a `Culture`, those of its mean cell.

    Returns
    -------
    tuple
        With the fields ``stability``, λ = 1/(2 B d_r); ``epsilon``, ε = v_s γ/d_r; and
        ``gamma_radius``, γR.

    Examples
    --------
    >>> [round(x, 3) for x in fg.dimensionless(fg.Swimmer.paper(), fg.SolidBodyRotation.paper())]
    [0.995, 0.295, 3.553]
    """
    swimmer = getattr(swimmer, "cell", swimmer)  # a culture
    check_model(swimmer, flow)
    swimming, noise = swimmer.speed * flow.inverse_length, swimmer.rotational_diffusivity
    epsilon = swimming / noise if noise else (math.inf if swimming else 0.0)
    return flow.numbers(swimmer.stability, epsilon, flow.strength(swimmer))
