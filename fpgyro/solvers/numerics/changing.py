"""An equation u' = A(t) u, in which A is a weighted mean of the operators at a few times."""

from collections.abc import Iterable
from copy import copy
from typing import ClassVar, Generic, Protocol, TypeVar

import numpy as np

from fpgyro.model.history import History
from fpgyro.model.unsteady import Snapshots
from fpgyro.solvers.numerics.moments import Streaming
from fpgyro.units import Array


class Blendable(Streaming, Protocol):
    #: The arrays through which the flow enters it. It is linear in them.
    of_flow: ClassVar[tuple[str, ...]]


AnySystem = TypeVar("AnySystem", bound=Blendable)


class Changing(Generic[AnySystem]):
    """Some `systems` on one mesh, and the `history` of their weights in this `water`.

    Times are in units of 1/d_r.
    """

    def __init__(self, systems: Iterable[AnySystem], history: History, water: Snapshots) -> None:
        self.first, self._history, self._water = next(others := iter(systems)), history, water
        self._noise, names = self.first.model.swimmer.rotational_diffusivity, self.first.of_flow
        own = [getattr(self.first, name) for name in names]
        every = [own, *([getattr(each, name) for name in names] for each in others)]
        #: The first's arrays, and how those of each differ from them, where any does.
        self._differences = {
            name: (first, gaps.reshape(len(every), -1))
            for name, first, *arrays in zip(names, own, *every, strict=True)
            if (gaps := np.subtract(arrays, first)).any()
        }

    def weights(self, times: Array | float) -> Array:
        return self._history(times / self._noise)

    def resolved(self, times: Array, most: float) -> bool:
        """Whether the flow changes by no more than `most` over these times, and they show how."""
        water, seconds = self._water, times / self._noise
        (change,), seen = (
            np.diff(water.change(seconds[[0, -1]])),
            water.changes(water.history(seconds)),
        )
        return bool(change <= most and 0.9 * change <= seen.sum() + 1e-3)

    def blend(self, weights: Array) -> AnySystem:
        system, parts = copy(self.first), self._differences.items()
        vars(system).update(
            {name: own + (weights @ x).reshape(own.shape) for name, (own, x) in parts}
        )
        return system

    def at(self, time: float) -> AnySystem:
        return self.blend(self.weights(time))

    @property
    def mean(self) -> AnySystem:
        """The operator's mean over the run, or over the period."""
        return self.blend(self._history.means(np.array([0, self._history.end]))[0])
