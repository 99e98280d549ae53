"""The fit's parameters: which are free, their bounds, and the optimiser's view of them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.fitting.runs import Run
from fpgyro.parameters import Swimmer
from fpgyro.units import Array

CELL = ("speed", "reorientation_time", "rotational_diffusivity")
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

    The optimiser sees the logarithm of a cell's parameter, and others divided by `size`.
    """

    name: str
    run: int | None
    label: str
    low: float
    high: float
    size: float

    @property
    def free(self) -> bool:
        return self.low < self.high

    def encode(self, value: float) -> float:
        return math.log(value) if self.name in CELL else value / self.size

    def decode(self, coded: float) -> float:
        return math.exp(coded) if self.name in CELL else coded * self.size

    def slope(self, value: float) -> float:
        """d(value)/d(coded value)."""
        return value if self.name in CELL else self.size


class Unknowns:
    """All the parameters. The three of the cell come first, and then the background."""

    def __init__(self, every: list[Unknown]) -> None:
        self.every = every
        self.free = [one for one in every if one.free]
        self.mask = np.array([one.free for one in every])
        self.low, self.high = (
            np.array([getattr(one, end) for one in every]) for end in ("low", "high")
        )
        self._index = {(one.name, one.run): i for i, one in enumerate(every)}

    def index(self, name: str, run: int) -> int | None:
        """Where a run's own parameter stands. A steady run has no time shift."""
        return self._index.get((name, run))

    def encode(self, values: Array) -> Array:
        return np.array(
            [one.encode(v) for one, v in zip(self.free, values[self.mask], strict=True)]
        )

    def decode(self, coded: Array) -> Array:
        values = self.low.copy()
        values[self.mask] = [one.decode(c) for one, c in zip(self.free, coded, strict=True)]
        return values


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
            units.choice(name, f"A name in {where}", list(PARAMETERS))

    every = []
    for name, (_, _, default) in PARAMETERS.items():
        value = fixed.get(name)
        if name not in PER_RUN:
            every.append(
                Unknown(name, None, name, *_interval(name, default, value, bounds.get(name)), 1)
            )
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
            every.append(Unknown(name, i, name if len(runs) == 1 else f"{name}[{i}]", *ends, size))
    unknowns = Unknowns(every)
    if not unknowns.free:
        raise InputError("fixed holds every parameter, so there is nothing to fit. Free one.")
    return unknowns
