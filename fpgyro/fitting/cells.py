"""The cells that a fit assumes: all alike, or a culture whose speeds have a free shape."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from fpgyro.fitting.unknowns import CELL, Unknown, Unknowns, Values
from fpgyro.model.culture import MAX_SPREAD, log_deviation
from fpgyro.solvers.culture.members import Members
from fpgyro.theory.quadrature import gauss
from fpgyro.units import Array

#: B grows as the speed to this power, and scatters about that with this variance in ln B.
EXPONENT, SCATTER = "exponent", "scatter"
SHARE = "share"

# Weights that make a condition hold. One that is not linear must give a little, or steps fail.
_EXACTLY, _CLOSELY = 1e6, 3e3
_NORMAL, _NORMAL_WEIGHTS = np.polynomial.hermite_e.hermegauss(5)


@dataclass(frozen=True)
class Identical:
    """One kind of cell."""

    name = "identical"

    def unknowns(self, settings: Unknowns) -> Unknowns:
        return settings

    def members(self, values: Values) -> tuple[Members, Array]:
        """The cells, and a row of their weights for each kind."""
        return Members.of(1.0, **{name: values[name] for name in CELL}), np.ones((1, 1))

    def shares(self, values: Values) -> Array:
        return np.ones(1)

    def conditions(self, values: Values) -> Array:
        return np.empty(0)

    def quantities(self, values: Values) -> Values:
        """What is reported beside the parameters, or in their place."""
        return {"reorientation_length": values["speed"] * values["reorientation_time"]}


@dataclass(frozen=True)
class Varied:
    """A culture: a sum of hat functions in u = ln(v_s/`scale`), one at each of `knots`.

    Their shares enter linearly. `speed` and `reorientation_time` are the means, so that they can be
    fixed and bounded like any parameter: the first by a condition on the shares, and the second by
    scaling B for the `usual` shares. `known` holds the spreads that the user fixed.
    """

    scale: float
    knots: Array
    usual: Array
    known: Values

    name = "varied"

    @cached_property
    def _hats(self) -> tuple[Array, Array]:
        """Quadrature points in u, and a row of weights for each hat."""
        u, weights = (part.ravel() for part in gauss(self.knots, 4))
        hats = weights * [np.interp(u, self.knots, row) for row in np.eye(self.knots.size)]
        return u, hats / hats.sum(axis=1, keepdims=True)

    @cached_property
    def labels(self) -> list[str]:
        return [f"{SHARE}[{i}]" for i in range(self.knots.size)]

    def unknowns(self, settings: Unknowns) -> Unknowns:
        exponents, scatters = (-1.0, 1.0), (0.0, log_deviation(MAX_SPREAD) ** 2)
        if (spread := self.known.get("reorientation_time_spread")) is not None:
            exponents, scatters = (0.0, 0.0), (log_deviation(spread) ** 2,) * 2
        speed, *others = settings.every
        return Unknowns(
            (
                replace(speed, size=self.scale, cheap=True),  # it enters only the conditions
                *others,
                Unknown(EXPONENT, None, EXPONENT, *exponents, 1.0),
                Unknown(SCATTER, None, SCATTER, *scatters, 0.3),
                *(Unknown(SHARE, None, label, 0.0, math.inf, 1.0, True) for label in self.labels),
            )
        )

    def shares(self, values: Values) -> Array:
        return np.array([values[label] for label in self.labels])

    def _mean(self, shares: Array, function: Array) -> float:
        """The mean over the cells of a function that is given at the quadrature points."""
        return float(shares @ self._hats[1] @ function / shares.sum())

    def members(self, values: Values) -> tuple[Members, Array]:
        """The cells, and a row of their weights for each hat."""
        u, hats = self._hats
        trend, scatter = np.exp(values[EXPONENT] * u), max(values[SCATTER], 0)
        about = np.exp(math.sqrt(scatter) * _NORMAL - scatter / 2)
        times = values["reorientation_time"] * trend / self._mean(self.usual, trend)
        rows = np.kron(hats, _NORMAL_WEIGHTS / _NORMAL_WEIGHTS.sum())
        members = Members.of(
            (self.shares(values) @ rows).reshape(u.size, -1),
            speed=self.scale * np.exp(u)[:, None],
            reorientation_time=times[:, None] * about,
            rotational_diffusivity=values["rotational_diffusivity"],
        )
        return members, rows

    def conditions(self, values: Values) -> Array:
        """What must be 0: the shares add up to 1, and have the mean and any known spread."""
        u, hats = self._hats
        weights, mean = self.shares(values) @ hats, values["speed"] / self.scale
        gaps = [_EXACTLY * (weights.sum() - 1), _EXACTLY * (weights @ np.exp(u) - mean)]
        if "speed_spread" in self.known:
            square = mean**2 * (1 + self.known["speed_spread"] ** 2)
            gaps.append(_CLOSELY * (weights @ np.exp(2 * u) / square - 1))
        return np.array(gaps)

    def quantities(self, values: Values) -> Values:
        """What is reported beside the parameters, or in their place."""
        u, shares = self._hats[0], self.shares(values)
        power, scatter = values[EXPONENT], max(values[SCATTER], 0)

        def moment(k: float, weights: Array = shares) -> float:
            return self._mean(weights, np.exp(k * u))

        time = values["reorientation_time"] * moment(power) / moment(power, self.usual)
        along = power * math.sqrt(max(self._mean(shares, u**2) - self._mean(shares, u) ** 2, 0))
        variances = {
            "speed_spread": moment(2) / moment(1) ** 2 - 1,
            "reorientation_time_spread": math.exp(scatter) * moment(2 * power) / moment(power) ** 2
            - 1,
        }
        return {name: math.sqrt(max(each, 0)) for name, each in variances.items()} | {
            "reorientation_time": time,
            "reorientation_length": values["speed"] * time,
            "speed_time_correlation": along / math.sqrt(along**2 + scatter + 1e-12),
        }

    def below(self, u: Array) -> Array:
        """The fraction of each hat (rows) that is below each `u`."""
        cuts = np.union1d(self.knots, np.clip(u, self.knots[0], self.knots[-1]))
        middles, widths = (part.ravel() for part in gauss(cuts, 1))
        areas = widths * [np.interp(middles, self.knots, row) for row in np.eye(self.knots.size)]
        running = np.cumsum(areas, axis=1) / areas.sum(axis=1, keepdims=True)
        return np.array([np.interp(u, cuts, np.append(0, row)) for row in running])

    def on_knots(self, knots: Array, values: Values) -> tuple["Varied", Values]:
        """About the same culture, with other hats."""
        halfway = np.concatenate([[-np.inf], (knots[1:] + knots[:-1]) / 2, [np.inf]])
        shares = np.diff(self.shares(values) @ self.below(halfway))
        varied = replace(self, knots=knots, usual=shares)
        kept = {label: value for label, value in values.items() if label not in self.labels}
        return varied, kept | dict(zip(varied.labels, shares, strict=True))


Population: TypeAlias = Identical | Varied
