"""The weighted residuals of a model, and their derivatives."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from fpgyro.fitting.fading import Changes, fading_rows
from fpgyro.fitting.model import Model
from fpgyro.fitting.parameters import HEIGHT, Parameter, Values, moved
from fpgyro.fitting.varied import DEPARTURE, SCATTER, SHARE
from fpgyro.units import CACHED, Array

#: `Model.kinds` in a run's region, and then in its lower half if that is needed.
Kinds: TypeAlias = list[Array]


def _step(one: Parameter) -> float:
    """The step of a finite difference. The tables are smooth, but the scatter has a root."""
    if one.trial:
        return one.size
    return 3e-3 if one.name == SCATTER else 1e-4 if one.cheap else 1e-6


@dataclass(frozen=True)
class Linearised:
    """A least-squares problem in steps of the `parameters`, reduced by QR to a few rows."""

    parameters: list[Parameter]
    jacobian: Array
    residuals: Array

    @property
    def cost(self) -> float:
        return float(np.nan_to_num(self.residuals @ self.residuals, nan=np.inf))

    def unbounded_cost(self, extra: int = 0) -> float:
        """The χ² at the minimum without bounds, if so many of the extra columns are free too."""
        return float(np.sum(self.residuals[len(self.parameters) + extra :] ** 2))

    def holding(self, held: Array, steps: Array) -> "Linearised":
        """The problem without the columns that are `held`, after these `steps` along them."""
        kept = [one for one, out in zip(self.parameters, held, strict=False) if not out]
        residuals = self.residuals + self.jacobian @ (held * steps)
        return Linearised(kept, self.jacobian[:, held == 0], residuals)


@dataclass(frozen=True)
class Objective:
    """The sum of squares that a fit lowers.

    `weights` are one over the noise of each run's values, and 0 for those that do not count.

    With `flicker`, each frame has the gain that suits it best, and the gains have mean 1. With
    `summed`, residuals are summed outward along each profile. A front in the wrong place then costs
    more the further off it is, which leaves a search with fewer false minima.
    """

    model: Model
    weights: list[Array]
    flicker: bool = False
    summed: bool = False

    @property
    def frames(self) -> int:
        """The number of gains that `flicker` sets free."""
        return sum(int(np.any(weights, axis=1).sum()) - 1 for weights in self.weights)

    def gains(self, i: int, signal: Array) -> tuple[Array, Array]:
        """Each frame's gain, and its variance, which is 0 if it is not fitted."""
        weights = self.weights[i] ** 2
        precision = (weights * signal**2).sum(axis=1) * (self.flicker and len(signal) > 1)
        variance = np.divide(1, precision, 0 * precision, where=precision > 0)
        overlap = (weights * signal * self.model.runs[i].filled).sum(axis=1)
        return np.where(precision > 0, overlap * variance, 1), variance

    def _rows(self, i: int, signal: Array, changes: list[tuple[Array, Array]]) -> Iterator[Array]:
        """Blocks of a run's rows: what each change of the signal does, and then the residuals.

        The changes come in stacks, with a factor for each.
        """
        gains, variance = self.gains(i, signal)
        weights, data, drift = self.weights[i], self.model.runs[i].filled, np.zeros(1)
        stride = max(CACHED // signal.shape[1], 1)
        for frames in (slice(first, first + stride) for first in range(0, len(signal), stride)):
            weight, gain = weights[frames], gains[frames]
            seen = weight * signal[frames]
            block = weight * np.vstack(
                [by[:, None, None] * each[:, frames] for by, each in changes]
            )
            # A gain takes up the part of a change that looks like its frame.
            taken = (block * seen).sum(axis=2) * variance[frames]
            block = gain[:, None] * np.vstack([block - taken[..., None] * seen, seen[None]])
            block[-1] -= weight * data[frames]
            drift = drift + np.append(-taken @ gain, np.sum(gain - 1))
            if self.summed:
                block = np.cumsum(block, axis=-1) * (weight > 0)
            yield block.reshape(len(block), -1).T
        if variance.any():
            yield np.atleast_2d(drift / np.sqrt(variance.sum()))

    def _views(self, i: int, *values: Values) -> list[Sequence[Values]]:
        """These values, and then those for the region's lower half, if its fading needs them."""
        floor = any(self.model.apparatus(each, i).floor_gap < np.inf for each in values)
        if floor and self.model.runs[i].fading is not None and not self.summed:
            height = self.model.settings.label(HEIGHT, i)
            return [values, [each | {height: each[height] / 2} for each in values]]
        return [values]

    def kinds(self, values: Values) -> list[Kinds]:
        """Each run's `Model.kinds`, which hold while only cheap parameters change."""
        model, runs = self.model, range(len(self.model.runs))
        return [[model.kinds(view, i) for (view,) in self._views(i, values)] for i in runs]

    def _fading(self, i: int, views: list[Changes]) -> Array:
        counted = (self.weights[i] > 0) & (not self.summed)
        return fading_rows(self.model.runs[i], counted, views[0], views[-1])

    def fading_misfit(self, values: Values) -> float:
        """The root mean square of the residuals of the fading, in the worst run."""
        rows = (
            self._fading(i, [(self.model.signal(x, i), []) for (x,) in self._views(i, values)])
            for i in range(len(self.model.runs))
        )
        return max(math.sqrt(np.sum(each**2) / max(each.size, 1)) for each in rows)

    def _changes(
        self, i: int, kinds: Array, parameters: list[Parameter], values: Values, *others: Values
    ) -> Changes:
        # It is linear in a culture's amounts, which come last.
        sizes = np.array([one.size for one in parameters if one.name in (SHARE, DEPARTURE)])
        model, rest = self.model, parameters[: len(parameters) - sizes.size]
        signal = model.signal(values, i, n := np.tensordot(model.cells.amounts(values), kinds, 1))
        gaps = np.zeros((len(rest), *n.shape))
        for gap, one, other in zip(gaps, rest, others, strict=False):
            if one.run in (None, i):
                gap += model.signal(other, i, n if one.cheap and not one.trial else None) - signal
        linear = model.brightness(values, i) * sizes, kinds[: sizes.size]
        return signal, [(1 / np.array([_step(one) for one in rest]), gaps), linear]

    def linearise(
        self,
        values: Values,
        parameters: list[Parameter],
        kinds: Sequence[Kinds] = (),
        extra: Sequence[Array] = (),
    ) -> Linearised:
        """The residuals at `values`, and their derivatives by `parameters` as these are coded.

        Further columns hold what each run's `extra` changes of the signal do.
        """
        model, steps = self.model, np.array([_step(one) for one in parameters])
        others = [moved(values, [one], [_step(one)]) for one in parameters]
        more = len(extra[0]) if extra else 0

        here, *there = (model.cells.conditions(each) for each in (values, *others))
        slopes = (np.reshape(there, (steps.size, here.size)) - here) / steps[:, None]
        rows = np.vstack([slopes, np.zeros((more, here.size)), here]).T
        rows = np.vstack([rows, np.zeros((rows.shape[1],) * 2)])
        for i, each in enumerate(kinds or self.kinds(values)):
            pairs = zip((each[0], each[-1]), self._views(i, values, *others), strict=False)
            views = [self._changes(i, own, parameters, *view) for own, view in pairs]
            rows = np.vstack([rows, np.insert(self._fading(i, views), [-1] * more, 0, axis=1)])
            signal, changes = views[0]
            changes += [(np.ones(more), x) for x in extra[i : i + 1]]
            for block in self._rows(i, signal, changes):
                rows = np.asarray(np.linalg.qr(np.vstack([rows, block]), mode="r"))
        return Linearised(parameters, rows[:, :-1], rows[:, -1])
