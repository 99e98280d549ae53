"""Values of the parameters, with the noise and the outliers that their residuals show."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fpgyro.fitting import noise as residuals, outliers
from fpgyro.fitting.descent import descend, least_cost
from fpgyro.fitting.model import Model
from fpgyro.fitting.objective import Kinds, Linearised, Objective
from fpgyro.fitting.outliers import Mask
from fpgyro.fitting.parameters import Parameter, Values
from fpgyro.units import Array

#: The most times that a descent is begun again, on new tables or under revised assumptions.
RESTARTS = 4
STEPS = 12  # the most in one descent


@dataclass(frozen=True)
class Estimate:
    """A model's `values`, with each run's `noise` and `excluded` outliers.

    With `flicker`, each frame has a gain of its own.
    """

    model: Model
    values: Values
    noise: list[Array]
    excluded: list[Mask]
    flicker: bool = False
    converged: bool = False

    @cached_property
    def objective(self) -> Objective:
        triples = zip(self.model.runs, self.noise, self.excluded, strict=True)
        weights = [(run.seen & ~excluded) / noise for run, noise, excluded in triples]
        return Objective(self.model, weights, self.flicker)

    @cached_property
    def _signals(self) -> list[Array]:
        return [self.model.signal(self.values, i) for i in range(len(self.model.runs))]

    def gains(self, i: int) -> Array:
        """The light in each frame of run `i`."""
        return self.objective.gains(i, self._signals[i])[0]

    @cached_property
    def fitted(self) -> list[Array]:
        return [self.gains(i)[:, None] * signal for i, signal in enumerate(self._signals)]

    @cached_property
    def gaps(self) -> list[Array]:
        """Measured minus fitted, and NaN for the values that do not count."""
        triples = zip(self.model.runs, self.fitted, self.excluded, strict=True)
        return [np.where(out, np.nan, run.density - fitted) for run, fitted, out in triples]

    @cached_property
    def is_far(self) -> bool:
        """Whether the values need new tables. A culture's are dear, and must lower χ² by 1."""
        at_end = bool(np.abs(self.model.offsets(self.values)).max() > 0.8)
        if not at_end or self.model.cells.name == "identical":
            return at_end
        cost = self.linear.cost
        return cost - least_cost(self.linear, self.values) > cost / self.spare

    @cached_property
    def _kinds(self) -> list[Kinds]:
        return self.objective.kinds(self.values)

    def linear_with(
        self, extra: Sequence[Array] = (), trials: Sequence[Parameter] = ()
    ) -> Linearised:
        """The linearised problem: `trials` first, and each run's `extra` changes of signal last."""
        parameters = [*trials, *self.model.parameters.free]
        return self.objective.linearise(self.values, parameters, self._kinds, extra)

    @cached_property
    def linear(self) -> Linearised:
        return self.linear_with()

    @property
    def spare(self) -> int:
        """The degrees of freedom. A parameter on a bound of 0 takes none."""
        counted = sum(np.count_nonzero(weights) for weights in self.objective.weights)
        conditions = self.model.cells.conditions(self.values).size
        used = sum(self.values[one.label] != 0 for one in self.model.parameters.free)
        return max(int(counted + conditions - used) - self.flicker * self.objective.frames, 1)

    @cached_property
    def pattern(self) -> tuple[float, bool]:
        """The factor by which patterns raise the variance, and whether they point to a misfit."""
        found = [(1.0, False)]
        for gap, fitted, noise in zip(self.gaps, self.fitted, self.noise, strict=True):
            if np.nanmean(gap**2) > np.mean((3 * residuals.FLOOR * fitted) ** 2):  # not numerics
                found.append(residuals.pattern(gap / noise))
        return max(ratio for ratio, _ in found), any(misfit for _, misfit in found)

    def is_significant(self, before: float, after: float, freed: int) -> bool:
        """Whether χ² fell by more than chance allows when this many parameters were set free."""
        chance = max(after / self.spare, 1.0) * self.pattern[0]
        return bool(freed > 0 and before - after > chance * residuals.by_chance(freed))

    def shows(self, extra: list[Array]) -> bool:
        """Whether each run's `extra` changes of the signal would lower χ² beyond chance."""
        linear, count = self.linear_with(extra), len(extra[0])
        return self.is_significant(linear.unbounded_cost(), linear.unbounded_cost(count), count)

    def reweighed(self) -> "Estimate":
        """This estimate, with the noise that its residuals show."""
        return replace(self, noise=list(map(residuals.noise_level, self.gaps, self.fitted)))

    def screened(self) -> "Estimate":
        """This estimate, with the outliers that its residuals show."""
        triples = zip(self.model.runs, self.fitted, self.noise, strict=True)
        found = [outliers.find((run.density - fitted) / noise) for run, fitted, noise in triples]
        return replace(self, excluded=found)

    def descended(self, steps: int, close: float) -> "Estimate":
        """The estimate within `close` of the least χ², with its noise scaled to that χ²."""
        end = descend(self.objective, self.values, steps, close / self.spare)
        # Residuals far below the floor of the noise are the solver's own, and have no minimum.
        converged = end.converged or end.cost < 0.1 * self.spare
        scale, floors = np.sqrt(end.cost / self.spare), map(residuals.least_noise, self.fitted)
        noise = list(map(np.maximum, (scale * each for each in self.noise), floors))
        return replace(self, values=end.values, noise=noise, converged=converged)
