"""The fit's parameters: which are free, their bounds, and the optimiser's view of them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.fitting.runs import MeasuredRun
from fpgyro.model.culture import SPREADS
from fpgyro.model.quantities import checked
from fpgyro.theory.real_vessel import Apparatus
from fpgyro.units import Array

#: The values of all the parameters, in SI, by label.
Values: TypeAlias = dict[str, float]
Given: TypeAlias = Mapping[str, Any]

CELL = ("speed", "reorientation_time", "rotational_diffusivity")
SINKING, SHIFT, SCALE = "sinking_speed", "time_shift", "intensity_scale"
SPIN_UP, FLOOR_GAP, HEIGHT = APPARATUS = Apparatus._fields
PER_RUN = (SHIFT, SCALE, *APPARATUS)
_CHEAP, _POSITIVE = ("background_ratio", SCALE), (*CELL, HEIGHT)

#: What is fitted only if the data show it, and its value if they do not.
ABSENT = {SINKING: 0.0, SPIN_UP: 0.0, FLOOR_GAP: math.inf, HEIGHT: 0.03}

#: Kind, SI unit and default bounds. Those of the time shift are in units of the run's length.
PARAMETERS = {
    "speed": ("speed", "m/s", (1e-7, 1e-2)),
    "reorientation_time": ("time", "s", (0.05, 2e3)),
    "rotational_diffusivity": ("rate", "1/s", (1e-4, 30.0)),
    SINKING: ("speed", "m/s", (-1e-4, 1e-4)),
    "background_ratio": ("number", "1", (0.0, 1e3)),
    SHIFT: ("time", "s", (-1.0, 1.0)),
    SCALE: ("number", "1", (0.0, math.inf)),
    SPIN_UP: ("time", "s", (0.0, 300.0)),
    FLOOR_GAP: ("length", "m", (0.0, 1.0)),
    HEIGHT: ("length", "m", (2e-3, 1.0)),
}
_SIZES = {"background_ratio": 1.0, SPIN_UP: 40.0, FLOOR_GAP: 0.02, HEIGHT: 0.04}


def height_of(gap: str) -> str:
    """The label of the region's height, from that of the same run's gap. Any other stays."""
    return gap.replace(FLOOR_GAP, HEIGHT)


@dataclass(frozen=True)
class Parameter:
    """One parameter, in SI. It is fixed if its bounds are equal; `run` is None if all share it.

    The optimiser sees it divided by `size`, or its logarithm if that is 0. It is `cheap` if it can
    change without a new reading of the tables, and `optional` if it is `ABSENT` by default.

    One with a `trial` is how far to go toward those values, where `size` is the whole way.
    """

    name: str
    run: int | None
    label: str
    low: float
    high: float
    size: float
    cheap: bool = False
    optional: bool = False
    trial: Values = field(default_factory=dict)

    @property
    def free(self) -> bool:
        return self.low < self.high

    @property
    def tabled(self) -> bool:
        """Whether a table of solves holds only near one value of it."""
        return not (self.cheap or self.name in (FLOOR_GAP, HEIGHT))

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

    @property
    def has_free_floor(self) -> bool:
        return any(one.name == FLOOR_GAP for one in self.free)

    def __getitem__(self, label: str) -> Parameter:
        return next(one for one in self.every if one.label == label)

    def label(self, name: str, run: int) -> str:
        """The label of a run's own parameter. A steady run has only its scale."""
        return next(one.label for one in self.every if (one.name, one.run) == (name, run))

    def of(self, effect: Parameter) -> list[Parameter]:
        """Those that come and go with an optional one. A floor may need the region's height."""
        labels = effect.label, height_of(effect.label)
        return [one for one in self.every if one.label in labels and one.optional]

    def switched(self, effect: Parameter) -> "Parameters":
        """With an optional parameter set free if it was held, and else held."""
        absent = {x.label: (ABSENT[x.name],) * 2 for x in self.of(effect)}
        usual = {x.label: PARAMETERS[x.name][2] for x in self.of(effect)}
        return self.bounded(absent if effect.free else usual)

    def bounded(self, ends: Mapping[str, tuple[float, float]]) -> "Parameters":
        """These parameters, with other bounds for some, by label."""
        new = {k: replace(self[k], low=low, high=high) for k, (low, high) in ends.items()}
        return Parameters(tuple(new.get(one.label, one) for one in self.every))

    def within(self, values: Values) -> Values:
        """The nearest values inside the bounds. One that is not given is `ABSENT`, or 0."""
        given = {one.label: ABSENT.get(one.name, 0.0) for one in self.every} | values
        return {one.label: min(max(given[one.label], one.low), one.high) for one in self.every}


def moved(values: Values, parameters: list[Parameter], steps: Iterable[float]) -> Values:
    """`values`, with some changed by `steps` in the optimiser's view of them."""
    new = dict(values)
    for one, step in zip(parameters, steps, strict=True):
        if not one.trial:
            new[one.label] = one.decode(one.encode(new.get(one.label, 0.0)) + step)
        for label, there in one.trial.items():
            way = there - values[label]  # no part of the way from an absent floor is finite
            new[label] = new[label] + step / one.size * way if math.isfinite(way) else there
    return new


def room(values: Values, parameters: list[Parameter]) -> tuple[Array, Array]:
    """The longest steps down and up that the bounds allow."""
    here = np.array([one.encode(values.get(one.label, 0.0)) for one in parameters])
    low, high = np.array([(one.encode(one.low), one.encode(one.high)) for one in parameters]).T
    return np.minimum(low - here, 0), np.maximum(high - here, 0)


def pair(given: Any, label: str) -> list[Any]:
    """A user's two ends of a range, with None for one that is open."""
    ends = (None, None) if given is None else given
    if not isinstance(ends, tuple | list) or len(ends) != 2:
        raise InputError(f"{label} = {given!r} must be a pair (low, high); None is open.")
    return [None if end in (-math.inf, math.inf) else end for end in ends]


def by_name(given: Any, where: str) -> Given:
    """A user's `fixed` or `bounds`, with the names checked. A Series will do for a dict."""
    if given is not None and not hasattr(given, "keys"):
        raise InputError(f"{where} = {given!r} must be a dict, by the parameter's name.")
    if "translational_diffusivity" in (given := dict({} if given is None else given)):
        raise InputError(
            f"{where} holds translational_diffusivity, but the fit's cells have none. Leave "
            "it out, or set the data against a sweep."
        )
    for name in given:
        units.choice(name, f"A name in {where}", [*PARAMETERS, *SPREADS * (where == "fixed")])
    return given


def _si(value: Any, name: str, where: str) -> float:
    label, (kind, unit, (_, most)) = f"{where}[{name!r}]", PARAMETERS[name]
    kinds = {"signed": name in (SHIFT, SINKING), "infinite": name == FLOOR_GAP}
    number = units.scalar(value, label, kind, positive=name in _POSITIVE, **kinds)
    if name in APPARATUS and most < number < math.inf:
        raise InputError(f"{label} = {number:g} {unit} is above {most:g} {unit}. Check its unit.")
    return checked(name, number, label) if kind == "speed" else number


def _interval(name: str, default: list[float], fixed: Any, bounds: Any) -> tuple[float, float]:
    if fixed is not None:
        if bounds is not None:
            raise InputError(f"{name} is both fixed and bounded. Leave one out.")
        return (_si(fixed, name, "fixed"),) * 2
    low, high = (
        own if given is None or (given == 0 and name in _POSITIVE) else _si(given, name, "bounds")
        for given, own in zip(pair(bounds, f"bounds[{name!r}]"), default, strict=True)
    )
    if not low < high:
        raise InputError(f"bounds[{name!r}] run from {low:g} to {high:g}. The first must be lower.")
    return low, high


def _parameter(
    name: str, i: int | None, runs: list[MeasuredRun], fixed: Given, bounds: Given
) -> Parameter:
    """A parameter of run `i`, or of all. The optimiser sees w as γwt at the end of a run."""
    run, value, limits = runs[i or 0], fixed.get(name), bounds.get(name)
    if i is not None and isinstance(value, list | tuple):
        if len(value) != len(runs):
            raise InputError(f"fixed[{name!r}] has {len(value)} values for {len(runs)} runs.")
        value = value[i]
    own = {SHIFT: run.duration, SCALE: float(run.values.mean())}
    sizes = _SIZES | own | {SINKING: min(*(1 / (x.flow.gamma * x.duration) for x in runs), 2e-5)}
    optional = name in ABSENT and value is None and limits is None
    if optional and name == HEIGHT:  # which goes with the floor, unless frames give it
        value = run.record.get("height") if run.record.get("origin") == "frames" else None
        optional = value is None and _parameter(FLOOR_GAP, i, runs, fixed, bounds).low == math.inf
    optional &= name != FLOOR_GAP or HEIGHT not in bounds
    default = [end * own.get(name, 1) for end in PARAMETERS[name][2]]
    ends = (ABSENT[name],) * 2 if optional else _interval(name, default, value, limits)
    label, cheap = name if i is None or len(runs) == 1 else f"{name}[{i}]", name in _CHEAP
    return Parameter(name, i, label, *ends, sizes.get(name, 0.0), cheap, optional)


def list_parameters(runs: list[MeasuredRun], fixed: Given, bounds: Given) -> Parameters:
    """The parameters of these runs, with a user's choices checked."""
    every = []
    for name in PARAMETERS:
        for i in range(len(runs)) if name in PER_RUN else [None]:
            one = _parameter(name, i, runs, fixed, bounds)
            timed = i is None or name == SCALE or runs[i].times is not None
            timeless = (
                len({run.clock is None for run in runs}) > 1 if name == SINKING else not timed
            )
            used = name in (SINKING, SPIN_UP, FLOOR_GAP) and {one.low, one.high} != {ABSENT[name]}
            if timeless and used:
                raise InputError(
                    f"{name} changes the profiles as time passes, but one has no time, or is taken "
                    "as steady. Give it its time, or leave it or the parameter out."
                )
            every += [one] * timed
    if not any(one.free for one in every):
        raise InputError("fixed holds every parameter, so there is nothing to fit. Free one.")
    return Parameters(tuple(every))
