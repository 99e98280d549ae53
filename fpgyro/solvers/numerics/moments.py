"""Aris's moments of the displacement along the stream, as one system.

With the velocity c along the stream, the diffusivity D along it, and a frame that moves at U,

    ∂_t f_k = A f_k + k (c − U) f_(k−1) + k (k − 1) D f_(k−2)

Of f_3 only the integral is wanted, and A leaves that alone. The frame keeps the moments from
growing as (Ut)^k, which would drown the variance.
"""

import math
from collections.abc import Callable
from copy import copy
from typing import Any, Protocol, Self, TypeAlias

import numpy as np

from fpgyro.solvers.numerics.krylov import LinearMap, System
from fpgyro.solvers.numerics.outputs import SLACK, distance
from fpgyro.solvers.numerics.patch import shifted
from fpgyro.theory.scaled import ScaledModel
from fpgyro.units import Array

#: From some v and a guess, to the u with u − shift·A u = v.
Implicit: TypeAlias = Callable[[Array, Array], Array]

# The unit of length, as a share of how far a cell could get. The Arnoldi process is quickest if the
# moments are of like size. It sets only the cost.
_NEAR = 0.02


class Streaming(System, Protocol):
    """A system that also knows how its cells move along the stream. States may come in rows."""

    model: ScaledModel

    def mass(self, state: Array) -> Any:
        """The fraction of the cells that the state holds."""

    def along(self, state: Array) -> Array:
        """c f."""

    def lengthwise(self, state: Array) -> Array:
        """D f."""


def _fastest(model: ScaledModel) -> float:
    """A bound on c."""
    passive = model.limits.get(("along", None), model.coefficient("along", model.survey))
    return model.swim + float(np.abs(passive).max())


class Moments:
    """A state is f_0, f_1 and f_2, the integral of f_3, and the frame's place.

    It is for a `span` of time, and is read at a `count` of points.
    """

    def __init__(self, system: Streaming, span: float, count: int) -> None:
        self.system, self._span, self._count = system, span, count

    def on(self, system: Streaming) -> Self:
        """The same moments, where the water has changed."""
        other = copy(self)
        other.system = system
        return other

    @staticmethod
    def _parts(states: Array) -> tuple[Array, Array]:
        """Views of the three f, along the first axis, and of the two numbers."""
        rows = states.shape[:-1]
        return np.moveaxis(states[..., :-2].reshape(*rows, 3, -1), -2, 0), states[..., -2:].T

    def _begun(self, f: Array, third: float, place: float) -> Array:
        """The state, and a frame for it, from moments about their mean, in units of R."""
        system, self._cells, self._origin = self.system, f[0], place
        spreading = 2 * self._span * system.mass(system.lengthwise(f[0]))
        reach = math.sqrt(abs(spreading)) + self._span * _fastest(system.model)
        self.unit = math.sqrt(abs(system.mass(f[2]))) + _NEAR * reach or 1.0
        return np.append(f / self.unit ** np.arange(3)[:, None], [third / self.unit**3, 0])

    def start(self) -> Array:
        return self.of(self.system.start())

    def of(self, cells: Array, ahead: Array | float = 0.0) -> Array:
        """The state of these `cells`, with f_1 = `ahead`, in units of R."""
        return self._begun(np.array([cells, ahead + 0 * cells, 0 * cells]), 0.0, 0.0)

    def centred(self, state: Array) -> tuple[Array, float, float]:
        """The three f and the third moment, all about the mean, and that mean. In units of R."""
        f, (third, place) = self._parts(state)
        _, mean, square = self.system.mass(f)
        third = third + mean * (2 * mean**2 - 3 * square)
        f = np.array(shifted(f, -mean)) * self.unit ** np.arange(3)[:, None]
        return f, third * self.unit**3, self._origin + (place + mean) * self.unit

    def adopt(self, old: Self, state: Array) -> Array:
        f, third, mean = old.centred(state)
        return self._begun(np.array([self.system.adopt(old.system, x) for x in f]), third, mean)

    def _frame(self, cells: Array) -> float:
        return float(self.system.mass(self.system.along(cells)))

    def _source(self, order: int, f: Array, frame: float) -> Array:
        """What the lower moments add to the rate of f_`order`."""
        source = order / self.unit * (self.system.along(f[order - 1]) - frame * f[order - 1])
        if order > 1:
            source += order * (order - 1) / self.unit**2 * self.system.lengthwise(f[order - 2])
        return source

    def _rates_of_numbers(self, f: Array, frame: float) -> Array:
        mass = self.system.mass
        return np.array([mass(self._source(3, f, frame)), frame * mass(f[0]) / self.unit])

    def rate(self, state: Array) -> Array:
        (f, _), frame = self._parts(state), self._frame(self._cells)
        rates = np.array([self.system.rate(each) for each in f])
        rates[1:] += [self._source(order, f, frame) for order in (1, 2)]
        return np.append(rates, self._rates_of_numbers(f, frame))

    def implicit(
        self, solve: Implicit, shift: float, known: Array, guess: Array, frame: float | None = None
    ) -> Array:
        """The state that is `known` + `shift` times its rate, from a way to `solve` for one f.

        Without a given `frame`, that follows the cells' mean at every moment.
        """
        (loads, numbers), f = self._parts(known), self._parts(guess)[0].copy()
        f[0] = solve(loads[0], f[0])
        frame = self._frame(f[0]) if frame is None else frame
        for order in (1, 2):
            load = loads[order] + shift * self._source(order, f, frame)
            f[order] = solve(load, f[order] + self.system.mass(load - f[order]) * f[0])
        return np.append(f, numbers + shift * self._rates_of_numbers(f, frame))

    def resolvent(self, shift: float) -> LinearMap:
        """The system's own is for vectors without mass, so their mass goes by way of the cells."""
        system, cells, inverse = self.system, self._cells, self.system.resolvent(shift)
        later = cells + system.strip_mass(inverse(shift * system.rate(cells)))
        frame = self._frame(cells)

        def solve(load: Array, guess: Array) -> Array:
            mass = system.mass(load)
            return system.strip_mass(inverse(load - mass * cells)) + mass * later

        return lambda vector: self.implicit(solve, shift, vector, vector, frame)

    def strip_mass(self, change: Array) -> Array:
        self.system.strip_mass(self._parts(change)[0][0])
        return change

    def error_norm(self, states: Array) -> Array:
        """Those of each f, and then the three moments and the place. None is above about 1."""
        f, numbers = self._parts(states)
        f, numbers = (
            f * (_NEAR / 2) ** np.arange(3)[:, None, None],
            numbers * (_NEAR / 2) ** np.c_[[3, 1]],
        )
        return np.column_stack(
            [*map(self.system.error_norm, f), *self.system.mass(f[1:]), *numbers]
        )

    @staticmethod
    def gap(one: Array, other: Array) -> Array:
        """The `distance` between two `error_norm`, with each moment relative to its size."""
        mean, square, _, place = one[..., -4:].T
        spread = np.sqrt(np.abs(square - mean**2)) + 1e-7 * (abs(mean) + abs(place)) + 1e-100
        first, second, third, moved = (one - other)[..., -4:].T
        fields = np.split((one - other)[..., :-4].T, 3)
        _, *fields = (np.abs(x).max(axis=0) for x in shifted(fields, -mean))
        _, *whole = map(np.abs, shifted([0, first, second, third], -mean))
        sizes = SLACK / 2 * np.array([spread, spread**2, 2 * spread**3])
        moments = np.array([*fields, *whole]) / [*(2 * sizes[:2]), *sizes]
        count = (one.shape[-1] - 4) // 3
        plain = distance(one[..., :count], other[..., :count])
        return np.fmin(
            np.max([plain, *moments, abs(moved) / (spread + abs(place))], axis=0), np.inf
        )

    def read(self, states: Array) -> Array:
        """The outputs of a `patch`."""
        (f, (third, place)), system, unit = self._parts(states), self.system, self.unit
        plain, first, second = (system.read(x)[:, : 1 + self._count] for x in f)
        rates = system.mass(system.along(f[:2])) * [[1], [unit]]
        rates[1] += system.mass(system.lengthwise(f[0]))
        rates *= system.model.swimmer.rotational_diffusivity
        place = unit * place + self._origin * system.mass(f[0])
        moments = unit * first[:, 1:], unit**2 * second[:, 1:], unit**3 * third
        return np.column_stack([plain, *moments, *rates, place])

    def watched(self, states: Array) -> Array:
        """The last f_1, as large as an f_0, and then each f_0."""
        cells, ahead, _ = self.centred(states[-1])[0]
        ahead *= np.linalg.norm(cells) / (np.linalg.norm(ahead) + 1e-100)
        return np.vstack([ahead, self._parts(states)[0][0]])
