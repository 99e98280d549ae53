"""What a flow must say about itself."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from functools import cache, lru_cache
from typing import Any, ClassVar, NamedTuple

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model.geometry import DEFAULT_ORIENTATIONS, GEOMETRIES, ORIENTATIONS, Geometry
from fpgyro.model.quantities import assign
from fpgyro.model.swimmer import Swimmer
from fpgyro.model.walls import DEFAULT_WALL, WALLS, Wall
from fpgyro.units import Array, Measure

#: Every kind of flow, by the name that its datasets carry.
KINDS: dict[str, type["Flow"]] = {}


class ShearNumbers(NamedTuple):
    """λ, ε and the largest shear rate over d_r."""

    stability: float
    epsilon: float
    shear_number: float


class Flow:
    """A steady flow that varies only with one distance r, in m.

    A cell feels the bias b = `radial_bias` e_r + `axial_bias` e_z, and the gradient
    G = `shear` e ⊗ e_r, with e along the `stream`. Where r is the height, z is along the stream.

    A subclass is a frozen dataclass, with a field for each argument of its constructor.
    """

    name: ClassVar[str]
    #: A key of `GEOMETRIES`.
    geometry: str
    #: A key of `WALLS`.
    wall: str = DEFAULT_WALL
    #: A key of `ORIENTATIONS`. Unless it is a field, the geometry decides.
    orientations: str = DEFAULT_ORIENTATIONS
    #: ``"straight"`` along z, ``"circular"`` about the axis, or ``"rigid"``: turning as one body.
    stream: ClassVar[str] = "straight"
    #: The argument that makes the flow stronger.
    driver: ClassVar[str] = "peak_velocity"
    #: Whether it stays as it is. If not, only its `phases` say what the water does.
    steady: ClassVar[bool] = True
    #: Whether it may have `tables`.
    tabulated: ClassVar[bool] = False
    #: The further settings that a ready-made flow of this kind records.
    ready_made: ClassVar[tuple[str, ...]] = ()
    #: The named tuple of λ, ε and the flow's `strength`.
    numbers: ClassVar[Any] = ShearNumbers

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            KINDS[cls.name] = cls

    def __repr__(self) -> str:
        shown = (each for each in fields(self) if each.repr)  # type: ignore[arg-type]
        values = ((each, getattr(self, each.name)) for each in shown)
        given = (f"{each.name}={value!r}" for each, value in values if value != each.default)
        return f"{type(self).__name__}({', '.join(given)})"

    def _choose(self, wall: str, orientations: str | None = None) -> None:
        """Check and assign the choices, once the geometry is known."""
        assign(self, wall=units.choice(wall, "wall", list(WALLS)))
        if orientations is not None:
            chosen = units.choice(orientations, "orientations", list(ORIENTATIONS))
            assign(self, orientations=chosen)
        if self.space.periodic and self.space.has_axis:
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
        return np.full(np.shape(r), float(self.space.vertical))

    @property
    def axial_bias(self) -> float:
        """The component of the bias along z."""
        return float(not self.space.vertical)

    @property
    def knots(self) -> Array:
        """Distances between which the flow is a polynomial, or as good as one."""
        return np.linspace(0, self.size, 257)

    @property
    def survey(self) -> Array:
        """Distances that miss no feature of the flow."""
        return _survey(self)

    @property
    def bias_slope(self) -> float | None:
        """γ, in 1/m, if nothing turns a cell but b = e_z − γr e_r. Its core is then a Gaussian."""
        return None

    @property
    def shape_matters(self) -> bool:
        """Whether cells with one λ and ε can still differ, by α and by d_r against the shear."""
        return self.stream != "rigid"

    @property
    def inverse_length(self) -> float:
        """In 1/m, such that ε is v_s/d_r times this."""
        return 1 / self.size

    @property
    def largest_shear(self) -> float:
        """That of |S|, in 1/s."""
        return float(np.abs(self.shear(self.survey)).max())

    def strength(self, swimmer: Swimmer) -> float:
        """The third of its `numbers`."""
        shear, noise = self.largest_shear, swimmer.rotational_diffusivity
        return shear / noise if noise else (math.inf if shear else 0.0)

    @property
    def drivers(self) -> list[str]:
        """The `driver` of each of its phases, by its name among the `settings`."""
        return [self.driver]

    def at_strength(self, strength: float, swimmer: Swimmer) -> "Flow":
        """The flow with its `driver` scaled so that it has this `strength`."""
        own, fastest = self.strength(swimmer), np.abs(self.fluid_velocity(self.survey)).max()
        if own * swimmer.rotational_diffusivity <= 1e-9 * fastest / self.size:  # only rounding
            raise InputError(
                f"shear_number is set by scaling {self.driver}, but there is no shear."
            )
        return self.changed(**{self.driver: getattr(self, self.driver) * (strength / own)})

    @property
    def timetable(self) -> tuple[tuple[float, "Flow"], ...]:
        """Each steady flow that a run goes through, after the time in s at which it starts."""
        return ((0.0, self),)

    @property
    def phases(self) -> list["Flow"]:
        """Those flows alone."""
        return [flow for _, flow in self.timetable]

    def at(self, time: float) -> "Flow":
        """The one of them that has led up to this time."""
        return self.phases[sum(start < time for start, _ in self.timetable[1:])]

    def by_phase(self, quantity: Callable[["Flow"], Array]) -> Array:
        """A `quantity` of the flow. If that is not steady, each phase has a row."""
        return quantity(self)

    def tables(self) -> dict[str, Array]:
        """What of the flow does not fit in `settings`, by its names in a dataset."""
        return {}

    def profiles(self, r: Array) -> dict[str, Array]:
        """What a result shows of the flow in each bin."""
        return {"velocity": self.by_phase(lambda flow: flow.fluid_velocity(r))}

    @property
    def caption(self) -> str:
        """A few words for a title."""
        return self.name

    @property
    def space(self) -> Geometry:
        """Its geometry, with its choices."""
        return _space(self.geometry, self.wall, self.orientations)

    @property
    def boundary(self) -> Wall:
        """What its `wall` does."""
        return WALLS[self.wall]

    @property
    def size(self) -> float:
        """Where r ends."""
        return getattr(self, self.space.size)

    @property
    def sized_by(self) -> str:
        """The argument that sets the `size`."""
        return self.space.size

    def within(self, r: Measure, name: str = "r") -> Array:
        """A user's distances, checked to lie in the flow."""
        distances = units.array(r, name, "length")
        if distances.max(initial=0) > self.size * (1 + units.ROUNDING):
            raise InputError(
                f"{name} reaches {distances.max():g} m, outside the vessel of {self.space.size} "
                f"{self.size:g} m. Bare numbers are in metres; write '12 mm' for millimetres."
            )
        return np.minimum(distances, self.size)

    @classmethod
    @cache
    def arguments(cls) -> tuple[str, ...]:
        return tuple(inspect.signature(cls).parameters)

    def identity(self) -> dict[str, str]:
        """The attributes of a dataset that say which kind of flow it is."""
        return {"flow": self.name}

    def settings(self) -> dict[str, Any]:
        """The arguments that are numbers or words. Datasets record them, and sweeps vary them."""
        values = {name: getattr(self, name) for name in self.arguments()}
        return {name: value for name, value in values.items() if not callable(value)}

    @classmethod
    def recorded(cls, setting: Callable[[str], Any]) -> list[str]:
        """The attributes of a dataset that tell one flow of this kind from another."""
        return list(cls.arguments())

    @classmethod
    def restored(cls, setting: Callable[[str], Any], tables: Mapping[Any, Any]) -> "Flow":
        """The flow again, from its `settings` and `tables` as a dataset holds them."""
        return cls(**{name: setting(name) for name in cls.arguments()})

    def changed(self, **changes: Any) -> "Flow":
        """The same kind of flow, with some other arguments."""
        return type(self)(**{name: getattr(self, name) for name in self.arguments()} | changes)


def kind_named(name: str) -> type[Flow]:
    """That of a dataset."""
    if name not in KINDS:
        raise InputError(f"The dataset's flow, {name!r}, is unknown. Upgrade fpgyro.")
    return KINDS[name]


@cache
def _space(geometry: str, wall: str, orientations: str) -> Geometry:
    plain = GEOMETRIES[geometry]
    directions = min(plain.directions, ORIENTATIONS[orientations])
    return replace(plain, directions=directions, periodic=WALLS[wall].periodic)


@lru_cache(8)
def _survey(flow: Flow) -> Array:
    knots = flow.knots
    between = knots[:-1, None] + np.diff(knots)[:, None] * np.arange(4) / 4
    return np.union1d(np.linspace(0, flow.size, 1025), between)


def _check_unaltered(kind: type[Flow]) -> None:
    """Solvers and stores would take a user's subclass of one of our flows for that flow."""
    ours = next(cls for cls in kind.__mro__ if cls.__module__.startswith("fpgyro."))
    for cls in kind.__mro__[: kind.__mro__.index(ours)] if hasattr(ours, "name") else ():
        if own := [
            name for name, x in vars(cls).items() if inspect.isroutine(x) and name[0] != "_"
        ]:
            raise InputError(
                f"{cls.__name__} adds {own[0]} to a {ours.__name__}, which fpgyro would ignore. "
                "Make it a plain function, or give your velocity to Vortex or ShearLayer."
            )


def check_model(swimmer: Swimmer, flow: Flow) -> None:
    """Refuse swapped or foreign arguments."""
    if not isinstance(swimmer, Swimmer):
        raise InputError(f"swimmer must be a Swimmer, not a {type(swimmer).__name__}.")
    if not isinstance(flow, Flow):
        raise InputError(
            f"flow must be a SolidBodyRotation or another flow, not a {type(flow).__name__}."
            + " Pairs of a time and a flow go in a Schedule." * isinstance(flow, list | dict)
        )
    for phase in flow.phases:
        _check_unaltered(type(phase))


def require_steady(flow: Flow, what: str) -> None:
    """Refuse a schedule for `what`."""
    if not flow.steady:
        raise InputError(
            f"A Schedule has no {what}, for its flow changes. Ask for that of one of its flows, "
            "or solve for the times that matter."
        )
