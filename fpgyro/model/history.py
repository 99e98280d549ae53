"""A smooth function of time, as a weighted mean of its values at a few times.

    f(t) = Σ g_j(t) f(t_j),      Σ g_j = 1

Whatever is linear in f is then the same mean of its own values. The weights g are polynomials on
panels of time, which are halved until they fit.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from fpgyro.units import Array

_DEGREE = 8
_NODES = np.linspace(0, 1, _DEGREE + 1)
_TO_POWERS = np.linalg.inv(np.vander(_NODES))
_MIDDLES = _NODES[1:] - 0.5 / _DEGREE

# Even samples could take a fast wave for a slow one, or miss an early pulse. So there are more: at
# this share of each panel, and at these of the whole time.
_OFF_BEAT, _PROBES = 1 / math.e, np.geomspace(1e-4, 0.97, 40)

_MOST_SAMPLES = 50_000
_MOST_SNAPSHOTS = 250

# Halving a panel that fits to this many accuracies makes it 2⁹ times better, or twice at a kink.
_BEFORE_HALVING = 100

# A jump is a change of this share of the largest value, within a millionth of the time so far.
_JUMP, _BRIEF = 1e-4, 1e-6


class Rough(Exception):
    """The function jumps at a `time`. If that is None, it has too much detail."""

    def __init__(self, time: float | None = None) -> None:
        self.time = time


@dataclass(frozen=True, eq=False)
class History:
    """The weights as a `table`, with a row for each of the `times`. Call it for those at others."""

    times: Array
    table: Array
    periodic: bool

    @property
    def end(self) -> float:
        return float(self.times[-1])

    @property
    def panels(self) -> Array:
        """The ends of the panels that were found to fit, before they were halved once more."""
        return self.times[:: 2 * _DEGREE]

    @cached_property
    def _polynomials(self) -> Any:
        from scipy.interpolate import PPoly

        ends = self.times[::_DEGREE]
        rows = self.table[np.arange(_DEGREE + 1)[:, None] + _DEGREE * np.arange(ends.size - 1)]
        powers = np.tensordot(_TO_POWERS, rows - rows[0], 1)
        powers[-1] = rows[0]
        scales = np.diff(ends) ** np.arange(_DEGREE, -1, -1)[:, None]
        return PPoly(powers / scales[..., None], ends, "periodic" if self.periodic else True)

    def __call__(self, times: Array | float) -> Array:
        return np.asarray(self._polynomials(times))

    def laps(self, times: Array) -> tuple[Array, Array]:
        """The whole periods in each time, and the rest."""
        return np.divmod(times, self.end if self.periodic else math.inf)

    @cached_property
    def _integral(self) -> Any:
        return self._polynomials.antiderivative()

    def means(self, times: Array) -> Array:
        """The mean weights between each of the `times` and the next."""
        laps, rest = self.laps(times)
        totals = np.diff(laps)[:, None] * self._integral(self.end)
        totals += np.diff(self._integral(rest, extrapolate=True), axis=0)
        return totals / totals.sum(axis=1, keepdims=True)


class _Samples:
    """Values of a function, each as its coordinates in a basis that grows to hold them all."""

    def __init__(self, function: Callable[[float], Array], times: Array, accuracy: float) -> None:
        first = np.array([function(time) for time in times.tolist()])
        largest = np.abs(first).max(axis=(0, 2))[:, None]
        self._scales = math.sqrt(first.shape[2]) * np.where(largest > 1e-100, largest, 1)
        self._function, self._accuracy = function, accuracy
        self._basis = np.empty((0, first[0].size + 1))
        self.found = dict(zip(times.tolist(), map(self._coordinates, first), strict=True))

    def _coordinates(self, value: Any) -> Array:
        vector = np.append(1, value / self._scales)  # the 1 makes the weights add up
        rest = vector - (self._basis @ vector) @ self._basis
        if math.sqrt(rest @ rest) > self._accuracy / 2:
            rest -= (self._basis @ rest) @ self._basis
            self._basis = np.vstack([self._basis, rest / np.linalg.norm(rest)])
        return self._basis @ vector

    def __call__(self, times: Sequence[float]) -> Array:
        for time in times:
            if time not in self.found:
                self.found[time] = self._coordinates(self._function(time))
        if len(self.found) > _MOST_SAMPLES or len(self._basis) > 2 * _MOST_SNAPSHOTS:
            raise Rough
        rows = np.zeros((len(times), len(self._basis)))
        for row, time in zip(rows, times, strict=True):
            row[: self.found[time].size] = self.found[time]
        return rows


def _nodes(start: float, end: float) -> list[float]:
    """The nodes of both halves of a panel. Each is a mean of two others, so halves share them."""
    nodes = [start, end]
    while len(nodes) <= 2 * _DEGREE:
        nodes = [x for a, b in pairwise(nodes) for x in (a, (a + b) / 2)] + [end]
    return nodes


def _snapshots(rows: Array, accuracy: float) -> list[int]:
    """The first row, and then each time the one that those before it fit worst."""
    chosen, rest = [0], rows.copy()
    while len(chosen) <= _MOST_SNAPSHOTS:
        direction = rest[chosen[-1]] / np.linalg.norm(rest[chosen[-1]])
        rest -= np.outer(rest @ direction, direction)
        if (misses := np.linalg.norm(rest, axis=1)).max() <= accuracy:
            return chosen
        chosen.append(int(misses.argmax()))
    raise Rough


def sampled(
    function: Callable[[float], Array],
    cuts: Array,
    periodic: bool,
    accuracy: float,
    watched: Sequence[float] = (),
) -> tuple[Array, History]:
    """The times of the snapshots, of which the first is 0, and their weights.

    The function gives some rows of values. `accuracy` is a root mean square over each row, as a
    share of its largest value. The first panels lie between the `cuts`, which start at 0. The fit
    is also checked at the `watched` times.
    """
    panels = list(pairwise(cuts.tolist()))[::-1]
    first = np.union1d(
        [_nodes(*each) for each in panels], every := np.union1d(cuts[-1] * _PROBES, watched)
    )
    samples, fitted = _Samples(function, first, accuracy), [0.0]
    while panels:
        start, end = panels.pop()
        nodes, width = _nodes(start, end), end - start
        probes = np.append(every[(every > start) & (every < end)], start + _OFF_BEAT * width)
        rows = samples([*nodes[::2], *nodes[1::2], *probes.tolist()])
        places = np.vander(np.append(_MIDDLES, (probes - start) / width), _DEGREE + 1)
        misses = places @ _TO_POWERS @ rows[: _DEGREE + 1] - rows[_DEGREE + 1 :]
        error = np.linalg.norm(misses, axis=1).max()
        # An error that lasts for under a hundredth of the time so far may be larger.
        allowed = min(accuracy * max(_BEFORE_HALVING, end / width), _JUMP)
        if error > allowed and width > _BRIEF * max(start, _BRIEF):
            panels += [(nodes[_DEGREE], end), (start, nodes[_DEGREE])]
        elif error > _JUMP:
            raise Rough(start)
        else:
            fitted += nodes[1:]
    times = np.array(fitted)
    chosen = _snapshots(rows := samples(fitted), accuracy)
    table = np.linalg.lstsq(rows[chosen].T, rows.T)[0].T
    return times[chosen], History(times, table / table.sum(axis=1, keepdims=True), periodic)
