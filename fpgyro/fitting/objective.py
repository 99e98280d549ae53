"""The weighted residuals of a model, and their derivatives."""

from dataclasses import dataclass

import numpy as np

from fpgyro.fitting.cells import SCATTER
from fpgyro.fitting.model import Model
from fpgyro.fitting.unknowns import Unknown, Values, moved
from fpgyro.units import Array


def _triangle(jacobian: Array, residuals: Array) -> Array:
    return np.asarray(np.linalg.qr(np.column_stack([jacobian, residuals]), mode="r"))


def _step(unknown: Unknown) -> float:
    """For a difference. The tables are smooth, except that the scatter enters by its root."""
    return 3e-3 if unknown.name == SCATTER else 1e-4 if unknown.cheap else 1e-6


@dataclass(frozen=True)
class Linearised:
    """Residuals, and their derivatives by `unknowns`, in columns."""

    unknowns: list[Unknown]
    jacobian: Array
    residuals: Array

    @property
    def cost(self) -> float:
        return float(np.nan_to_num(self.residuals @ self.residuals, nan=np.inf))

    def compressed(self) -> "Linearised":
        """The same least-squares problem, in as many rows as it has columns, and one more."""
        both = _triangle(self.jacobian, self.residuals)
        return Linearised(self.unknowns, both[:, :-1], both[:, -1])


@dataclass(frozen=True)
class Objective:
    """`weights` are one over the noise of each run's values, and 0 for those that do not count.

    With `flicker`, each frame has the gain that suits it best, and the gains have mean 1. With
    `summed`, residuals are summed outward along each profile. A front in the wrong place then costs
    more the further off it is, which leaves a search with fewer false minima.
    """

    model: Model
    weights: list[Array]
    flicker: bool = False
    summed: bool = False

    def _lit(self, i: int, signal: Array) -> tuple[Array, Array, Array]:
        """The weighted signal, each frame's gain, and how well that is known, as 1/variance."""
        seen = signal * self.weights[i]
        precision = (seen**2).sum(axis=1)
        if not self.flicker or len(signal) < 2:
            return seen, np.ones(len(signal)), 0 * precision
        overlap = (seen * self.weights[i] * self.model.runs[i].filled).sum(axis=1)
        return (
            seen,
            np.divide(overlap, precision, np.ones(len(seen)), where=precision > 0),
            precision,
        )

    def gains(self, values: Values, i: int) -> Array:
        """The light in each frame of run `i`."""
        return self._lit(i, self.model.signal(values, i, self.model.n(values, i)))[1]

    def fitted(self, values: Values, i: int) -> Array:
        """The prediction for run `i`, shaped like its data."""
        signal = self.model.signal(values, i, self.model.n(values, i))
        return self._lit(i, signal)[1][:, None] * signal

    def rows(self, i: int, signal: Array, changes: Array) -> Array:
        """A run's residuals, and below them what each of the `changes` of the signal does."""
        weights = self.weights[i]
        seen, gains, precision = self._lit(i, signal)
        residuals = gains[:, None] * seen - weights * self.model.runs[i].filled
        changes, means = changes * weights, np.zeros((1 + len(changes), 1))
        if (known := precision > 0).any():
            # A gain takes up the part of a change that looks like its frame.
            taken = (changes * seen).sum(axis=2) / np.where(known, precision, 1)
            changes = gains[:, None] * (changes - taken[..., None] * seen)
            drift = np.vstack([gains - 1, -gains * taken])[:, known].sum(axis=1, keepdims=True)
            means = drift / np.sqrt((1 / precision[known]).sum())
        rows = np.concatenate([residuals[None], changes])
        if self.summed:
            rows = np.cumsum(rows, axis=-1) * (weights > 0)
        return np.hstack([rows.reshape(len(rows), -1), means])

    def residuals(self, values: Values) -> Array:
        """Those of `linearise` alone, which is quicker."""
        model = self.model
        signals = [model.signal(values, i, model.n(values, i)) for i in range(len(model.runs))]
        parts = [self.rows(i, each, each[None][:0])[0] for i, each in enumerate(signals)]
        return np.concatenate([*parts, model.cells.conditions(values)])

    def kinds(self, values: Values) -> list[Array]:
        """Each run's `Model.kinds`, which hold while only cheap parameters change."""
        return [self.model.kinds(values, i) for i in range(len(self.model.runs))]

    def linearise(
        self, values: Values, unknowns: list[Unknown], kinds: list[Array] | None = None
    ) -> Linearised:
        """The residuals at `values`, and their derivatives by `unknowns` as these are coded."""
        model, steps = self.model, np.array([_step(one) for one in unknowns])
        others = [moved(values, [one], [_step(one)]) for one in unknowns]
        parts = []
        for i, each in enumerate(kinds or self.kinds(values)):

            def signal(at: Values, cheap: bool, i: int = i, each: Array = each) -> Array:
                n = np.tensordot(model.cells.shares(at), each, 1) if cheap else model.n(at, i)
                return model.signal(at, i, n)

            here = signal(values, True)
            changes = np.zeros((len(unknowns), *here.shape))
            for change, one, there, step in zip(changes, unknowns, others, steps, strict=True):
                if one.run in (None, i):
                    change[:] = (signal(there, one.cheap) - here) / step
            parts.append(self.rows(i, here, np.nan_to_num(changes, copy=False)))
        conditions = np.array([model.cells.conditions(each) for each in (values, *others)])
        conditions[1:] = (conditions[1:] - conditions[0]) / steps[:, None]
        rows = np.hstack([*parts, conditions])
        return Linearised(unknowns, rows[1:].T, rows[0])

    def gained(self, values: Values, linear: Linearised, extra: list[Array]) -> float:
        """The χ² that a descent would leave, with each run's `extra` changes of the signal free."""
        model = self.model
        columns = [
            self.rows(i, model.signal(values, i, model.n(values, i)), changes)[1:]
            for i, changes in enumerate(extra)
        ]
        more = np.hstack(columns).T
        more = np.pad(more, ((0, linear.residuals.size - len(more)), (0, 0)))
        return least_cost(np.hstack([linear.jacobian, more]), linear.residuals)


def least_cost(jacobian: Array, residuals: Array) -> float:
    """The χ² at the minimum of the linearised problem, without bounds."""
    return float(_triangle(jacobian, residuals)[-1, -1] ** 2)
