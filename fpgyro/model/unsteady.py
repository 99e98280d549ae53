"""Water that changes smoothly. A run takes it as a weighted mean of a few steady flows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model import history
from fpgyro.model.domain import Domain
from fpgyro.model.flows.base import KINDS, Flow, SteadyFlow, mismatch, survey
from fpgyro.model.history import History
from fpgyro.model.profiles import takes
from fpgyro.model.quantities import assign, checked
from fpgyro.pickling import made
from fpgyro.units import Array, Measure

_ACCURACY = 1e-8  # of the largest velocity. A spline through a function is good to a tenth of it.

#: In a schedule, or as the snapshots of an unsteady flow.
MOST_FLOWS = 100

_IN_A_CALM = 256  # times at which to look for a pulse, in an eighth of a run

_GENTLE = 0.01 * 9.8  # m/s²: an acceleration along the stream that the bias may leave out

_EXAMPLE = "Unsteady(lambda t: PipeFlow(1e-3 * sin(t), 0.005))"


@dataclass(frozen=True, eq=False, repr=False)
class Blend(Flow):
    """The weighted mean of some `flows` in one vessel."""

    flows: tuple[Flow, ...]
    weights: Array
    __hash__ = object.__hash__

    def __eq__(self, other: object) -> bool:
        return self is other

    def __post_init__(self) -> None:
        first = self.flows[0]
        assign(self, wall=first.wall, stream=first.stream)

    @property
    def size(self) -> float:
        return self.flows[0].size

    @property
    def domain(self) -> Domain:
        return self.flows[0].domain

    def fluid_velocity(self, r: Array) -> Array:
        return np.tensordot(self.weights, [each.fluid_velocity(r) for each in self.flows], 1)

    def shear(self, r: Array) -> Array:
        return np.tensordot(self.weights, [each.shear(r) for each in self.flows], 1)

    def radial_bias(self, r: Array) -> Array:
        first, *others = (each.radial_bias(r) for each in self.flows)  # a constant stays exact
        return first + sum(w * (b - first) for w, b in zip(self.weights[1:], others, strict=True))

    @cached_property
    def knots(self) -> Array:
        return reduce(np.union1d, [each.knots for each in self.flows])


@dataclass(frozen=True, eq=False)
class Snapshots:
    """The flows at a few times, from t = 0, and their weights. Call it for the flow at any time."""

    flows: tuple[Flow, ...]
    history: History

    def __call__(self, time: float) -> Blend:
        return Blend(self.flows, self.history(time))

    @cached_property
    def most_sheared(self) -> Flow:
        """The flow of the moment at which the shear is highest."""
        r, table = survey(self(0.0)), self.history.table
        shears = np.array([each.shear(r) for each in self.flows])
        return Blend(self.flows, max(table, key=lambda weights: np.abs(weights @ shears).max()))

    @cached_property
    def _places(self) -> Array:
        """A point for each snapshot. They are as far apart as the flows differ, at most about 1."""
        r = survey(self(0.0))
        values = np.array([[x.fluid_velocity(r), x.shear(r), x.radial_bias(r)] for x in self.flows])
        values /= np.abs(values).max(axis=(0, 2))[:, None] + 1e-300
        places = np.asarray(np.linalg.qr((values - values[0]).reshape(len(values), -1).T, "r")).T
        return places / (np.linalg.norm(np.ptp(self.history.table @ places, axis=0)) + 1e-300)

    def changes(self, weights: Array) -> Array:
        """How much the flow changes from each row of weights to the next. Its whole range is 1."""
        return np.linalg.norm(np.diff(weights @ self._places, axis=0), axis=1)

    @cached_property
    def _path(self) -> Array:
        return np.append(0, np.cumsum(self.changes(self.history.table)))

    def change(self, times: Array) -> Array:
        """The sum of all its `changes`, from t = 0 to each time."""
        laps, rest = self.history.laps(times)
        return laps * self._path[-1] + np.interp(rest, self.history.times, self._path)

    @cached_property
    def extremes(self) -> list[Flow]:
        """A few flows that it passes through, such that none of the rest is far from them all."""
        points = self.history.table @ self._places
        chosen = [np.linalg.norm(points, axis=1).argmax()]
        gaps = np.linalg.norm(points - points[chosen[0]], axis=1)
        far = 0.6 * gaps.max()
        while gaps.max() > far:
            chosen.append(gaps.argmax())
            gaps = np.minimum(gaps, np.linalg.norm(points - points[chosen[-1]], axis=1))
        return [Blend(self.flows, self.history.table[i]) for i in chosen]


def _checked_flow(flow_at: Callable[[float], Any], time: float, first: Flow | None = None) -> Flow:
    try:
        flow = flow_at(time)
    except InputError as error:
        raise InputError(f"At t = {time:g} s: {error}") from None
    if isinstance(flow, SteadyFlow) and flow.domain.column:
        raise InputError("Unsteady is not offered in two dimensions. Use a steady flow.")
    if not isinstance(flow, Flow):
        raise InputError(
            f"flow_at must give a steady flow, but at t = {time:g} s it gives {flow!r:.60}. Write "
            f"{_EXAMPLE}."
        )
    if first and (differs := mismatch(first, flow, "name")):
        raise InputError(
            f"An Unsteady flow must keep its kind and its vessel, but {differs} at {time:g} s. "
            "Let only the velocity change."
        )
    return flow


def _check_repeats(values: Callable[[float], Array], period: float) -> None:
    times = period * np.append(0, np.arange(1, 8) * 0.618034 % 1)
    first = np.array([values(time) for time in times.tolist()])
    for laps in (1, 10):
        for time, before in zip(times.tolist(), first, strict=True):
            gaps = np.abs(values(later := time + laps * period) - before).max(axis=1)
            if np.any(gaps > 1e-6 * np.abs(first).max(axis=(0, 2))):
                raise InputError(
                    f"The flow does not repeat with period = {period:.9g} s: at {later:g} s it is "
                    f"not as at {time:g} s. Give its exact period, or leave that out."
                )


def _check_acceleration(snapshots: Snapshots, r: Array) -> None:
    times, u = snapshots.history.times, np.array([x.fluid_velocity(r) for x in snapshots.flows])
    rates = np.diff(snapshots.history.table, axis=0) / np.diff(times)[:, None]
    largest = np.array([np.abs(each @ u).max() for each in rates])
    if largest.max() > _GENTLE:
        raise InputError(
            f"The water accelerates at {largest.max():.3g} m/s^2 at t = "
            f"{times[largest.argmax()]:g} s, above 0.01 g. That would add to the cells' bias, "
            "which is left out. Use a slower change, or a Schedule for a sudden one."
        )


def _pulses(flow_at: Callable[[float], Any], first: Flow, cuts: Array) -> Iterator[float]:
    """Times at which the flow changes briefly, between two `cuts` that seem to have a calm."""
    count = _IN_A_CALM // (4 if hasattr(first, "velocity") else 1)  # a table is slow to make
    for start, end in pairwise(cuts.tolist()):
        if (calm := flow_at(start)) == flow_at(end):
            yield from (x for x in np.linspace(start, end, count).tolist() if flow_at(x) != calm)


def _missed(flow_at: Callable[[float], Any], snapshots: Snapshots, times: Array) -> list[float]:
    """The times at which the snapshots are not the flow."""
    r = survey(snapshots(0.0))
    allowed = units.NEGLIGIBLE * max(abs(x.fluid_velocity(r)).max() for x in snapshots.flows)
    return [
        time
        for time in times.tolist()
        if abs(
            _checked_flow(flow_at, time).fluid_velocity(r) - snapshots(time).fluid_velocity(r)
        ).max()
        > allowed
    ]


def _some(times: Array) -> Array:
    """No more of the output times than it is quick to look at."""
    return times[:: 1 + times.size // _IN_A_CALM]


def _sampled(flow_at: Callable[[float], Any], times: Array, periodic: bool) -> Snapshots:
    """The snapshots until the last of the `times`. They are checked at `_some` of those."""
    first, end = _checked_flow(flow_at, 0.0), float(times[-1])
    flow, cuts = partial(_checked_flow, flow_at, first=first), np.linspace(0, end, 9)
    watched = [*_some(times), *_pulses(flow, first, cuts)]
    r = reduce(np.union1d, [survey(flow(time)) for time in (0.0, 0.375 * end, end)])

    def values(time: float) -> Array:
        own = flow(time)
        return np.array([own.fluid_velocity(r), own.radial_bias(r)])

    try:
        moments, weights = history.sampled(values, cuts, periodic, _ACCURACY, watched)
        if moments.size > MOST_FLOWS:
            raise history.Rough
    except history.Rough as rough:
        raise InputError(
            f"The flow changes too often, or takes too many shapes, in {end:g} s. Give its period "
            "if it repeats, smooth it, or ask for an earlier time."
            if rough.time is None
            else f"The flow jumps at t = {rough.time:.5g} s. Unsteady is for a smooth change: use "
            "a Schedule for a sudden one."
        ) from None
    if periodic:
        _check_repeats(values, end)
    snapshots = Snapshots(tuple(map(flow, moments.tolist())), weights)
    if first.stream == "straight":
        _check_acceleration(snapshots, r)
    return snapshots


class Unsteady:
    """Any flow of one coordinate, as a smooth function of time. It goes wherever a flow goes.

    A method's `tolerance` covers the time stepping. The water's acceleration along the stream is
    left out of the bias, so a straight stream is refused if that is above 0.01 g.

    Parameters
    ----------
    flow_at
        Takes a time in s, and gives a steady flow, always of one kind and in one vessel. It may
        have kinks but no jumps, for which there is `Schedule`. It is sampled at 128 even steps
        over the run or the period, at the output times, and more closely where it is
        constant or a change shows. A pulse that falls between all of those is not seen.
    period
        In s, if the flow repeats. `periodic_state` and the `dispersion` of a cycle need it.

    Examples
    --------
    >>> import math
    >>> start = fg.Unsteady(lambda t: fg.SolidBodyRotation.paper(7 * (1 - math.exp(-t / 15))))
    >>> (1e3 * fg.solve(fg.Swimmer.paper(), start, [150, 300]).mean_radius.values).round(2)
    array([4.66, 2.21])
    """

    name: ClassVar[str] = "unsteady"
    #: The setting that makes the flow stronger, if there is one.
    driver: ClassVar[str] = ""

    period: float | None = None
    #: The flow at t = 0.
    first: Flow
    #: Of a period, or else of the run that it is for. Until that is known, there are none.
    snapshots: Snapshots | None = None

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            KINDS[cls.name] = cls

    def __init__(self, flow_at: Callable[[float], Flow], period: Measure = None) -> None:
        if not (callable(flow_at) and takes(flow_at, 1)):
            raise InputError(
                f"flow_at = {flow_at!r:.60} must be a function of the time alone, as in {_EXAMPLE}."
            )
        self.flow_at = flow_at
        self.period = None if period is None else checked("cycle", period, "period")
        if isinstance(flow_at, Snapshots):
            self.first, self.snapshots = flow_at.flows[0], flow_at
        else:
            self._sample()

    def _sample(self) -> None:
        assign(self, first=_checked_flow(self.flow_at, 0.0))
        if self.period:
            assign(self, snapshots=_sampled(self.flow_at, np.array([self.period]), periodic=True))

    def __repr__(self) -> str:
        period = f", period={self.period:.12g}" if self.period else ""
        return f"Unsteady({getattr(self.flow_at, '__name__', '...')}{period})"

    def __reduce__(self) -> Any:
        return made, ("Unsteady", None, {"flow_at": self.flow_at, "period": self.period})

    @property
    def domain(self) -> Domain:
        return self.first.domain

    @property
    def size(self) -> float:
        return self.first.size

    def until(self, times: Array | float) -> "Unsteady":
        """The flow with its `snapshots` for a run to these times, and without a user's function."""
        known, times = self.snapshots, np.maximum(np.ravel(times), units.ROUNDING)
        if not (known and (self.period or known.history.end >= times[-1])):
            known = _sampled(self.flow_at, times, periodic=False)
        elif self.period and (missed := _missed(self.flow_at, known, _some(times) % self.period)):
            known = _sampled(self.flow_at, np.union1d(missed, self.period), periodic=True)
        if type(self) is Unsteady:
            return Unsteady(known, self.period)
        assign(own := object.__new__(type(self)), **vars(self) | {"snapshots": known})
        return own
