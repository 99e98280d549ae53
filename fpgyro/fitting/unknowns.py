"""The fit's parameters: which are free, their bounds, and the optimiser's view of them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.fitting.runs import Run
from fpgyro.model import Swimmer
from fpgyro.model.culture import SPREADS
from fpgyro.units import Array

#: The values of all the parameters, in SI, by label.
Values: TypeAlias = dict[str, float]

CELL = ("speed", "reorientation_time", "rotational_diffusivity")
_LEFT_OUT = ("sinking_speed", "translational_diffusivity")
PER_RUN = ("time_shift", "intensity_scale")

#: Kind, SI unit and default bounds. Those of the time shift are in units of the run's length.
PARAMETERS = {
    "speed": ("speed", "m/s", (1e-7, 1e-2)),
    "reorientation_time": ("time", "s", (0.05, 2e3)),
    "rotational_diffusivity": ("rate", "1/s", (1e-4, 30.0)),
    "background_ratio": ("number", "1", (0.0, 1e3)),
    "time_shift": ("time", "s", (-1.0, 1.0)),
    "intensity_scale": ("number", "1", (0.0, math.inf)),
}


@dataclass(frozen=True)
class Unknown:
    """One parameter, in SI. It is fixed if its bounds are equal; `run` is None if all share it.

    The optimiser sees it divided by `size`, or its logarithm if that is 0. It is `cheap` if it can
    change without a new reading of the tables.
    """

    name: str
    run: int | None
    label: str
    low: float
    high: float
    size: float
    cheap: bool = False

    @property
    def free(self) -> bool:
        return self.low < self.high

    def encode(self, value: float) -> float:
        return value / self.size if self.size else math.log(value)

    def decode(self, coded: float) -> float:
        return coded * self.size if self.size else math.exp(coded)

    def slope(self, value: float) -> float:
        """d(value)/d(coded value)."""
        return self.size or value


@dataclass(frozen=True)
class Unknowns:
    """Parameters, in the order in which they are reported."""

    every: tuple[Unknown, ...]

    @property
    def free(self) -> list[Unknown]:
        return [one for one in self.every if one.free]

    def __getitem__(self, label: str) -> Unknown:
        return next(one for one in self.every if one.label == label)

    def label(self, name: str, run: int) -> str | None:
        """That of a run's own parameter. A steady run has no time shift."""
        return next((one.label for one in self.every if (one.name, one.run) == (name, run)), None)

    def within(self, values: Values) -> Values:
        """The nearest values inside the bounds. One that is not given is taken as 0."""
        return {
            one.label: min(max(values.get(one.label, 0.0), one.low), one.high) for one in self.every
        }


def moved(values: Values, unknowns: list[Unknown], steps: Iterable[float]) -> Values:
    """`values`, with some changed by `steps` in the optimiser's view of them."""
    pairs = zip(unknowns, steps, strict=True)
    return values | {one.label: one.decode(one.encode(values[one.label]) + s) for one, s in pairs}


def room(values: Values, unknowns: list[Unknown]) -> tuple[Array, Array]:
    """The longest steps down and up that the bounds allow."""
    here = np.array([one.encode(values[one.label]) for one in unknowns])
    low, high = np.array([(one.encode(one.low), one.encode(one.high)) for one in unknowns]).T
    return np.minimum(low - here, 0), np.maximum(high - here, 0)


def _si(value: Any, name: str, where: str) -> float:
    label, kind = f"{where}[{name!r}]", PARAMETERS[name][0]
    number = units.scalar(value, label, kind, positive=name in CELL, signed=name == "time_shift")
    if name == "speed":
        Swimmer(number, 1, 1)  # refuses a slip of units
    return number


def _interval(
    name: str, default: tuple[float, float], fixed: Any, bounds: Any
) -> tuple[float, float]:
    if fixed is not None:
        if bounds is not None:
            raise InputError(f"{name} is both fixed and bounded. Leave one out.")
        return (_si(fixed, name, "fixed"),) * 2
    if bounds is None:
        return default
    if not isinstance(bounds, tuple | list) or len(bounds) != 2:
        raise InputError(f"bounds[{name!r}] = {bounds!r} must be a pair (low, high); None is open.")
    low, high = (
        own
        if given is None or given in (-math.inf, math.inf) or (given == 0 and name in CELL)
        else _si(given, name, "bounds")
        for given, own in zip(bounds, default, strict=True)
    )
    if not low < high:
        raise InputError(f"bounds[{name!r}] run from {low:g} to {high:g}. The first must be lower.")
    return low, high


def list_unknowns(
    runs: list[Run], fixed: Mapping[str, Any] | None, bounds: Mapping[str, Any] | None
) -> Unknowns:
    """The parameters of these runs, with a user's choices checked."""
    fixed, bounds = fixed or {}, bounds or {}
    for where, given in (("fixed", fixed), ("bounds", bounds)):
        if not isinstance(given, Mapping):
            raise InputError(f"{where} = {given!r} must be a dict, by the parameter's name.")
        for name in given:
            if name in _LEFT_OUT:
                raise InputError(
                    f"{where} holds {name}, but the fit's cells neither sink nor diffuse. Leave it "
                    "out, or set the data against a sweep."
                )
            names = [*PARAMETERS, *(SPREADS if where == "fixed" else ())]
            units.choice(name, f"A name in {where}", names)

    every = []
    for name, (_, _, default) in PARAMETERS.items():
        value = fixed.get(name)
        if name not in PER_RUN:
            ends, cell = _interval(name, default, value, bounds.get(name)), name in CELL
            every.append(Unknown(name, None, name, *ends, float(not cell), cheap=not cell))
            continue
        values = value if isinstance(value, list | tuple) else [value] * len(runs)
        if len(values) != len(runs):
            raise InputError(f"fixed[{name!r}] has {len(values)} values for {len(runs)} runs.")
        for i, run in enumerate(runs):
            if name == "intensity_scale":
                size = float(run.values.mean())
            elif run.times is not None:
                size = max(float(np.abs(run.times).max()), 60.0)
            else:
                continue
            ends = _interval(
                name, (default[0] * size, default[1] * size), values[i], bounds.get(name)
            )
            label = name if len(runs) == 1 else f"{name}[{i}]"
            every.append(Unknown(name, i, label, *ends, size, cheap=name == "intensity_scale"))
    unknowns = Unknowns(tuple(every))
    if not unknowns.free:
        raise InputError("fixed holds every parameter, so there is nothing to fit. Free one.")
    return unknowns
