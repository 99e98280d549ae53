"""The fit's parameters: which are free, their bounds, and the optimiser's view of them."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.fitting.runs import MeasuredRun
from fpgyro.model import Swimmer
from fpgyro.model.culture import SPREADS
from fpgyro.units import Array

#: The values of all the parameters, in SI, by label.
Values: TypeAlias = dict[str, float]

CELL = ("speed", "reorientation_time", "rotational_diffusivity")
SINKING = "sinking_speed"
PER_RUN = ("time_shift", "intensity_scale")

#: Kind, SI unit and default bounds. Those of the time shift are in units of the run's length.
PARAMETERS = {
    "speed": ("speed", "m/s", (1e-7, 1e-2)),
    "reorientation_time": ("time", "s", (0.05, 2e3)),
    "rotational_diffusivity": ("rate", "1/s", (1e-4, 30.0)),
    SINKING: ("speed", "m/s", (-1e-4, 1e-4)),
    "background_ratio": ("number", "1", (0.0, 1e3)),
    "time_shift": ("time", "s", (-1.0, 1.0)),
    "intensity_scale": ("number", "1", (0.0, math.inf)),
}


@dataclass(frozen=True)
class Parameter:
    """One parameter, in SI. It is fixed if its bounds are equal; `run` is None if all share it.

    The optimiser sees it divided by `size`, or its logarithm if that is 0. It is `cheap` if it can
    change without a new reading of the tables, and `optional` if it is held at 0 by default.
    """

    name: str
    run: int | None
    label: str
    low: float
    high: float
    size: float
    cheap: bool = False
    optional: bool = False

    @property
    def free(self) -> bool:
        return self.low < self.high

    def encode(self, value: float) -> float:
        return value / self.size if self.size else math.log(value)

    def decode(self, coded: float) -> float:
        return coded * self.size if self.size else math.exp(min(max(coded, -200), 200))

    def slope(self, value: float) -> float:
        """d(value)/d(coded value)."""
        return self.size or value


@dataclass(frozen=True)
class Parameters:
    """Parameters, in the order in which they are reported."""

    every: tuple[Parameter, ...]

    @property
    def free(self) -> list[Parameter]:
        return [one for one in self.every if one.free]

    def __getitem__(self, label: str) -> Parameter:
        return next(one for one in self.every if one.label == label)

    def label(self, name: str, run: int) -> str | None:
        """The label of a run's own parameter, or None: a steady run has no time shift."""
        return next((one.label for one in self.every if (one.name, one.run) == (name, run)), None)

    def bounded(self, ends: Mapping[str, tuple[float, float]]) -> "Parameters":
        """These parameters, with other bounds for some, by label."""
        return Parameters(
            tuple(
                replace(one, low=ends[one.label][0], high=ends[one.label][1])
                if one.label in ends
                else one
                for one in self.every
            )
        )

    def within(self, values: Values) -> Values:
        """The nearest values inside the bounds. One that is not given is taken as 0."""
        return {
            one.label: min(max(values.get(one.label, 0.0), one.low), one.high) for one in self.every
        }


def moved(values: Values, parameters: list[Parameter], steps: Iterable[float]) -> Values:
    """`values`, with some changed by `steps` in the optimiser's view of them."""
    pairs = zip(parameters, steps, strict=True)
    return values | {one.label: one.decode(one.encode(values[one.label]) + s) for one, s in pairs}


def room(values: Values, parameters: list[Parameter]) -> tuple[Array, Array]:
    """The longest steps down and up that the bounds allow."""
    here = np.array([one.encode(values[one.label]) for one in parameters])
    low, high = np.array([(one.encode(one.low), one.encode(one.high)) for one in parameters]).T
    return np.minimum(low - here, 0), np.maximum(high - here, 0)


def _si(value: Any, name: str, where: str) -> float:
    label, kind = f"{where}[{name!r}]", PARAMETERS[name][0]
    signed = name in ("time_shift", SINKING)
    number = units.scalar(value, label, kind, positive=name in CELL, signed=signed)
    if kind == "speed":
        replace(Swimmer.paper(), **{name: number})  # refuses a slip of units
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


def _sinking(runs: list[MeasuredRun], fixed: Any, bounds: Any) -> Parameter:
    """The parameter w, which the optimiser sees as γwt at the end of a run."""
    size = min(1 / max(run.flow.gamma * run.duration for run in runs), 2e-5)
    if fixed is None and bounds is None:
        return Parameter(SINKING, None, SINKING, 0.0, 0.0, size, optional=True)
    ends = _interval(SINKING, PARAMETERS[SINKING][2], fixed, bounds)
    if any(ends) and len({run.clock is None for run in runs}) > 1:
        raise InputError(
            f"{SINKING} thins the background out as time passes, but one profile has no time. "
            "Give it a time, or fit it alone."
        )
    return Parameter(SINKING, None, SINKING, *ends, size)


def _own(name: str, runs: list[MeasuredRun], fixed: Any, bounds: Any) -> Iterator[Parameter]:
    """A parameter that each run has for itself."""
    values = fixed if isinstance(fixed, list | tuple) else [fixed] * len(runs)
    if len(values) != len(runs):
        raise InputError(f"fixed[{name!r}] has {len(values)} values for {len(runs)} runs.")
    (low, high), scale = PARAMETERS[name][2], name == "intensity_scale"
    for i, run in enumerate(runs):
        if scale or run.times is not None:
            size = float(run.values.mean()) if scale else run.duration
            ends = _interval(name, (low * size, high * size), values[i], bounds)
            yield Parameter(name, i, name if len(runs) == 1 else f"{name}[{i}]", *ends, size, scale)


def list_parameters(
    runs: list[MeasuredRun], fixed: Mapping[str, Any], bounds: Mapping[str, Any]
) -> Parameters:
    """The parameters of these runs, with a user's choices checked."""
    for where, given in (("fixed", fixed), ("bounds", bounds)):
        if not isinstance(given, Mapping):
            raise InputError(f"{where} = {given!r} must be a dict, by the parameter's name.")
        if "translational_diffusivity" in given:
            raise InputError(
                f"{where} holds translational_diffusivity, but the fit's cells have none. Leave "
                "it out, or set the data against a sweep."
            )
        for name in given:
            units.choice(name, f"A name in {where}", [*PARAMETERS, *SPREADS * (where == "fixed")])

    every: list[Parameter] = []
    for name, (_, _, default) in PARAMETERS.items():
        choices = fixed.get(name), bounds.get(name)
        if name in PER_RUN:
            every += _own(name, runs, *choices)
        elif name == SINKING:
            every.append(_sinking(runs, *choices))
        else:
            ends, cell = _interval(name, default, *choices), name in CELL
            every.append(Parameter(name, None, name, *ends, float(not cell), cheap=not cell))
    if not any(one.free for one in every):
        raise InputError("fixed holds every parameter, so there is nothing to fit. Free one.")
    return Parameters(tuple(every))
