"""Flows that follow one another in one vessel."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Any

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model.flows.base import Flow, kind_named
from fpgyro.model.geometry import GEOMETRIES
from fpgyro.model.quantities import assign
from fpgyro.model.swimmer import Swimmer
from fpgyro.pickling import made
from fpgyro.units import Array, Measure

MAX_PHASES = 100

_VESSEL = {"geometry", "wall", "orientations", *(space.size for space in GEOMETRIES.values())}


def _key(name: str, phase: int) -> str:
    """What a schedule calls a setting of one of its flows. Those of the vessel are shared."""
    return name if name in _VESSEL else f"{name}_{phase}"


def _vessel(flow: Flow) -> dict[str, Any]:
    choices = {name: getattr(flow, name) for name in ("geometry", "wall", "orientations")}
    return choices | {flow.space.size: flow.size}


def _pairs(given: Any) -> list[tuple[float, Flow]]:
    given = given.items() if isinstance(given, Mapping) else given
    pairs = list(islice(given, MAX_PHASES + 1)) if isinstance(given, Iterable) else [given]
    if not 0 < len(pairs) <= MAX_PHASES:
        raise InputError(f"A Schedule must have from 1 to {MAX_PHASES} flows.")
    for pair in pairs:
        paired = isinstance(pair, tuple | list) and len(pair) == 2
        if not (paired and isinstance(pair[1], Flow) and pair[1].steady):
            raise InputError(
                f"A Schedule takes pairs of a time and a steady flow, not {pair!r:.80}. Write "
                "Schedule([(0, fast), ('5 min', slow)])."
            )
    return [(units.scalar(time, "a Schedule's time", "time"), flow) for time, flow in pairs]


def _check(timetable: list[tuple[float, Flow]]) -> None:
    if first := timetable[0][0]:
        raise InputError(f"A Schedule must start at 0, not at {first:g} s. Add the flow before.")
    for (before, _), (start, flow) in pairwise(timetable):
        if start <= before:
            raise InputError(
                f"A Schedule's times must increase, but {start:g} s follows {before:g} s. Give "
                "the time at which each flow starts, not its duration."
            )
        for name, wanted in _vessel(timetable[0][1]).items():
            own = _vessel(flow)[name]
            if own != wanted and (isinstance(own, str) or not math.isclose(own, wanted)):
                raise InputError(
                    f"A Schedule's flows must be in one vessel, but {name} is {wanted!r} at 0 s "
                    f"and {own!r} from {start:g} s. Make them the same."
                )


@dataclass(frozen=True, init=False, repr=False)
class Schedule(Flow):
    """Flows that follow one another in one vessel. It goes wherever a flow goes in a solve.

    The water switches at once, and every cell keeps its place and its direction. A method's
    `tolerance` covers the whole run.

    Parameters
    ----------
    flows
        Up to 100 pairs of a time, in s, and the flow from then on. The times start at 0 and
        increase. The flows share their geometry, size, wall and orientations.

    Examples
    --------
    >>> vessel = fg.SolidBodyRotation.paper
    >>> slowing = fg.Schedule([(0, vessel(7)), ("5 min", vessel(3))])
    >>> (1e3 * fg.solve(fg.Swimmer.paper(), slowing, [300, 900]).mean_radius.values).round(2)
    array([2.05, 3.17])
    """

    name = "schedule"
    steady = False
    tabulated = True

    _timetable: tuple[tuple[float, Flow], ...]
    #: The flow that gives it its dimensionless numbers.
    _strongest: Flow

    def __init__(self, flows: Iterable[tuple[Measure, Flow]]) -> None:
        _check(timetable := _pairs(flows))
        assign(self, _timetable=tuple(timetable), **_vessel(timetable[0][1]))
        # Which numbers it has must not change as its flows are made faster or slower.
        assign(self, numbers=self.phases[0].numbers)
        alike = (flow for flow in self.phases if flow.numbers is self.numbers)
        assign(self, _strongest=max(alike, key=lambda flow: flow.strength(Swimmer.paper())))

    def __repr__(self) -> str:
        pairs = (f"({start:g}, {repr(flow).partition('  #')[0]})" for start, flow in self.timetable)
        return f"Schedule([{', '.join(pairs)}])"

    def __reduce__(self) -> tuple[Any, ...]:
        return made, ("Schedule", None, {"flows": self.timetable})

    @property
    def timetable(self) -> tuple[tuple[float, Flow], ...]:
        return self._timetable

    def by_phase(self, quantity: Callable[[Flow], Array]) -> Array:
        return np.stack([quantity(flow) for flow in self.phases])

    @property
    def sized_by(self) -> str:
        names = {flow.sized_by for flow in self.phases}
        return names.pop() if len(names) == 1 else self.space.size

    @property
    def shape_matters(self) -> bool:
        return True  # d_r does, against the times of the switches

    @property
    def inverse_length(self) -> float:
        return self._strongest.inverse_length

    def strength(self, swimmer: Swimmer) -> float:
        return self._strongest.strength(swimmer)

    @property
    def drivers(self) -> list[str]:
        return [_key(flow.driver, phase) for phase, flow in enumerate(self.phases)]

    def at_strength(self, strength: float, swimmer: Swimmer) -> Flow:
        """The strengths of its flows keep their ratios."""
        if not (own := self.strength(swimmer)):
            raise InputError(f"{self.numbers._fields[-1]} is set by scaling, but it is 0.")

        def scaled(flow: Flow) -> Flow:
            share = flow.strength(swimmer) / own
            return flow.at_strength(share * strength, swimmer) if share > 1e-9 else flow

        return Schedule((start, scaled(flow)) for start, flow in self.timetable)

    @property
    def caption(self) -> str:
        captions = [flow.caption for flow in self.phases]
        if len(captions) == len(set(captions)) == 2:
            return ", then ".join(captions)
        kinds = dict.fromkeys(flow.name for flow in self.phases)
        return f"{' and '.join(kinds)}, {len(captions)} phases"

    def tables(self) -> dict[str, Array]:
        """A row for each phase, filled up with NaN."""
        own = [flow.tables() for flow in self.phases]
        length = max((values.size for each in own for values in each.values()), default=0)
        tables = {name: np.full((len(own), length), np.nan) for each in own for name in each}
        for phase, each in enumerate(own):
            for name, values in each.items():
                tables[name][phase, : values.size] = values
        return tables

    def identity(self) -> dict[str, str]:
        return super().identity() | {"flows": ", ".join(flow.name for flow in self.phases)}

    def settings(self) -> dict[str, Any]:
        own = [flow.settings() for flow in self.phases]
        settings = {self.sized_by: self.size}
        for phase, (start, flow) in enumerate(self.timetable):
            settings |= {_key("start", phase): start} if phase else {}
            for name, value in own[phase].items():
                lacking = name in _VESSEL and not all(name in each for each in own)
                if name != flow.sized_by and not lacking:
                    settings[_key(name, phase)] = value
        return settings

    def changed(self, **changes: Any) -> Flow:
        def own(phase: int, start: float, flow: Flow) -> tuple[float, Flow]:
            keys = {name: _key(name, phase) for name in flow.settings()}
            keys[flow.sized_by] = self.sized_by
            given = {name: changes[key] for name, key in keys.items() if key in changes}
            return changes.get(_key("start", phase), start), flow.changed(**given)

        return Schedule(own(phase, *pair) for phase, pair in enumerate(self.timetable))

    @classmethod
    def recorded(cls, setting: Callable[[str], Any]) -> list[str]:
        names = ["flows"]
        for phase, kind in enumerate(map(kind_named, setting("flows").split(", "))):
            names += [_key("start", phase)] if phase else []
            names += [_key(name, phase) for name in kind.arguments() if name != "velocity"]
        return names

    @classmethod
    def restored(cls, setting: Callable[[str], Any], tables: Mapping[Any, Any]) -> Flow:
        def own(phase: int, kind: str) -> tuple[float, Flow]:
            rows = {key: x.isel(phase=phase) for key, x in tables.items() if "phase" in x.dims}
            flow = kind_named(kind).restored(lambda name: setting(_key(name, phase)), rows)
            return setting(_key("start", phase)) if phase else 0, flow

        return cls(own(*each) for each in enumerate(setting("flows").split(", ")))
