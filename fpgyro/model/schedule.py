"""Water that changes in jumps. It holds steady flows, and is not one."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Any, TypeAlias

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model.domain import Domain
from fpgyro.model.flows.base import Flow, SteadyFlow, mismatch
from fpgyro.model.quantities import assign
from fpgyro.model.unsteady import MOST_FLOWS, Unsteady
from fpgyro.pickling import made
from fpgyro.units import Array


def _pairs(given: Any) -> tuple[tuple[float, Flow], ...]:
    given = given.items() if isinstance(given, Mapping) else given
    pairs = list(islice(given, MOST_FLOWS + 1)) if isinstance(given, Iterable) else [given]
    if not 0 < len(pairs) <= MOST_FLOWS:
        raise InputError(f"A Schedule must have from 1 to {MOST_FLOWS} flows.")
    for pair in pairs:
        flow = pair[1] if isinstance(pair, tuple | list) and len(pair) == 2 else None
        if isinstance(flow, SteadyFlow) and flow.domain.column:
            raise InputError("A Schedule is not offered in two dimensions. Use a steady flow.")
        if not isinstance(flow, Flow):
            raise InputError(
                f"A Schedule takes pairs of a time and a steady flow, not {pair!r:.80}. Write "
                "Schedule([(0, fast), ('5 min', slow)])."
            )
    return tuple((units.scalar(time, "a Schedule's time", "time"), flow) for time, flow in pairs)


def _check(pairs: tuple[tuple[float, Flow], ...]) -> None:
    beginning, first = pairs[0]
    if beginning:
        raise InputError(
            f"A Schedule must start at 0, not at {beginning:g} s. Add the flow before."
        )
    for (before, _), (start, flow) in pairwise(pairs):
        if start <= before:
            raise InputError(
                f"A Schedule's times must increase, but {start:g} s follows {before:g} s. Give "
                "the time at which each flow starts, not its duration."
            )
        if differs := mismatch(first, flow):
            raise InputError(
                f"A Schedule's flows must be in one vessel, but {differs} from {start:g} s. Make "
                "them the same."
            )


@dataclass(frozen=True)
class Schedule:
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

    flows: Any

    def __post_init__(self) -> None:
        _check(pairs := _pairs(self.flows))
        assign(self, flows=pairs)

    def __repr__(self) -> str:
        pairs = (f"({start:g}, {repr(flow).partition('  #')[0]})" for start, flow in self.flows)
        return f"Schedule([{', '.join(pairs)}])"

    def __reduce__(self) -> tuple[Any, ...]:
        return made, ("Schedule", None, {"flows": self.flows})

    @property
    def domain(self) -> Domain:
        return self.flows[0][1].domain

    @property
    def size(self) -> float:
        return self.domain.size


#: What users pass as `flow`.
AnyFlow: TypeAlias = SteadyFlow | Schedule | Unsteady


def timetable(flow: AnyFlow) -> tuple[tuple[float, Any], ...]:
    """Each flow of a schedule, or any other flow alone, after the time in s at which it starts."""
    return flow.flows if isinstance(flow, Schedule) else ((0.0, flow),)


def steady_flows(flow: AnyFlow) -> list[Any]:
    """The flows of a schedule, the snapshots of an unsteady flow, or a steady flow alone."""
    if isinstance(flow, Unsteady):
        return list(flow.snapshots.flows) if flow.snapshots else [flow.first]
    return [each for _, each in timetable(flow)]


def repeats(flow: AnyFlow) -> bool:
    """Whether it is periodic in time."""
    return isinstance(flow, Unsteady) and bool(flow.period)


def until(flow: AnyFlow, times: Array | float) -> AnyFlow:
    """The flow as a run to these times needs it. Only an unsteady one must be told."""
    return flow.until(times) if isinstance(flow, Unsteady) else flow


def domains(flow: AnyFlow) -> list[Domain]:
    """The domain of each of the flow's one or two coordinates."""
    return [flow.domain, flow.domain.column] if flow.domain.column else [flow.domain]
