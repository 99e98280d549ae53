"""A culture whose speeds have a free shape. It answers the same calls as `Identical`."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import ndimage

from fpgyro.fitting.noise import FLOOR
from fpgyro.fitting.parameters import CELL, SINKING, Parameter, Parameters, Values
from fpgyro.model import SolidBodyRotation
from fpgyro.model.culture import MAX_SPREAD, log_deviation
from fpgyro.solvers.culture.mixtures import Members
from fpgyro.units import ROUNDING, SLIGHT, Array

#: B grows as the speed to this power, and scatters about that with this variance in ln B.
EXPONENT, SCATTER = "exponent", "scatter"
#: The amounts: the cells at each speed, and how their B departs from that law.
SHARE, DEPARTURE = "share", "departure"

# The slowest swimmers, as a fraction of the mean speed. Slower cells count as background.
_SLOWEST = 0.1

# Slow cells that sink fast look like dead ones that sink slowly. So while w is fitted, each share
# below this fraction of the mean speed is taken to be negligible.
_SLOW = 0.25
_MANY_SLOW = 0.1  # if so many cells still have under a third of the mean speed, it is not so

# B departs from its law at each speed as much as it would in a sample of so many cells.
_SAMPLE = 300

# Between speeds, in the logarithm: on the way to the minimum, and at it.
_COARSE, FINE = 0.14, 0.09

#: The least spread of speeds that the fit takes for a culture's. It must exceed their spacing.
NARROWEST = 0.1

# A normal density, and the orthonormal changes to its mean, its variance and its higher moments.
_Z = np.linspace(-4, 4, 11)
_NORMAL = np.exp(-(_Z**2) / 2) / np.exp(-(_Z**2) / 2).sum()
_CHANGES = np.linalg.qr(_NORMAL[:, None] ** 0.5 * np.vander(_Z, None, True))[0].T[1:] * _NORMAL**0.5


@lru_cache(16)
def mobility(time: float, noise: float, flow: SolidBodyRotation) -> float:
    """The pace at which cells with this B and d_r focus, for each m/s at which they swim."""
    cell = Members.of(1.0, speed=1.0, reorientation_time=time, rotational_diffusivity=noise)
    return float(cell.pace(flow)[0])


@dataclass(frozen=True)
class Varied:
    """A culture: many speeds, each with a share of the cells and a log-normal B.

    The data fix how fast cells focus far better than how fast they swim. So each share keeps its
    place in `paces`, in this `flow`, and its speed follows B and d_r. The shares then hardly change
    along the nearly degenerate direction, and the linearised problem holds along it.

    No culture follows the law for B exactly, and a fit that assumed so would slide along that
    direction to make up for it. If B `departs`, its mean and variance at each speed are fitted too,
    and its higher moments at all speeds together.

    `speed` and `reorientation_time` are the means, so that they can be fixed and bounded like any
    parameter: the first by a condition on the shares, and the second by scaling B for the `usual`
    shares. `known` holds the spreads that the user fixed.
    """

    flow: SolidBodyRotation
    paces: Array
    usual: Array
    known: Values
    departs: bool = False
    few_slow: bool = False
    many_slow: bool = False

    name = "varied"

    @cached_property
    def _rows(self) -> Array:
        """Each kind's weights on the members: the shares first, and then the departures."""
        each = [np.kron(np.eye(self.paces.size), shape) for shape in (_NORMAL, *_CHANGES[:2])]
        return np.vstack([*each, np.kron(self.usual, _CHANGES[2:])]) if self.departs else each[0]

    @cached_property
    def _sampling(self) -> Array:
        """The standard deviation of each departure."""
        shares = ndimage.gaussian_filter1d(self.usual, 1) + 0.01 / _SAMPLE
        variances = np.concatenate([shares, shares, np.ones(len(_CHANGES) - 2)]) / _SAMPLE
        return np.sqrt(variances) if self.departs else np.empty(0)

    @cached_property
    def _log_speeds(self) -> Array:
        """ln v_s less its mean, within three deviations: the law for B is not carried further."""
        u = np.log(self.paces) - self.usual @ np.log(self.paces)
        reach = 3 * max(math.sqrt(self.usual @ u**2), FINE)
        return np.asarray(np.clip(u, -reach, reach))

    @cached_property
    def _linear(self) -> list[Parameter]:
        shares = [(SHARE, 0.0, 1.0)] * self.paces.size
        departures = [(DEPARTURE, -math.inf, size) for size in self._sampling]
        return [
            Parameter(name, None, f"{name}[{i}]", low, math.inf, size, cheap=True)
            for i, (name, low, size) in enumerate(shares + departures)
        ]

    def parameters(self, settings: Parameters) -> Parameters:
        exponents, scatters = (-2.0, 2.0), (0.0, log_deviation(MAX_SPREAD) ** 2)
        if (spread := self.known.get("reorientation_time_spread")) is not None:
            exponents, scatters = (0.0, 0.0), (log_deviation(spread) ** 2,) * 2
        speed, *others = settings.every
        return Parameters(
            (
                replace(speed, size=1e-4, cheap=True),  # it enters only the conditions
                *others,
                Parameter(EXPONENT, None, EXPONENT, *exponents, 2 / np.ptp(self._log_speeds)),
                Parameter(SCATTER, None, SCATTER, *scatters, 0.3),
                *self._linear,
            )
        )

    def with_usual_shares(self, values: Values) -> Values:
        """`values`, with the `usual` shares and no departures."""
        kept = {k: v for k, v in values.items() if not k.startswith((SHARE, DEPARTURE))}
        amounts = np.append(self.usual, 0 * self._sampling)
        return kept | {one.label: x for one, x in zip(self._linear, amounts, strict=True)}

    def amounts(self, values: Values) -> Array:
        return np.array([values[one.label] for one in self._linear])

    def shares(self, values: Values) -> Array:
        return self.amounts(values)[: self.paces.size]

    def speeds(self, values: Values) -> Array:
        return self.paces / mobility(values[CELL[1]], values[CELL[2]], self.flow)

    def _weights_and_times(self, values: Values) -> tuple[Array, Array]:
        """Each member's weight and B, with a row for each speed."""
        trend = np.exp(values[EXPONENT] * self._log_speeds)
        about = np.exp(math.sqrt(max(values[SCATTER], 0)) * _Z)
        times = np.outer(trend / (self.usual @ trend), about / (_NORMAL @ about))
        weights = (self.amounts(values) @ self._rows).reshape(times.shape)
        return weights, values["reorientation_time"] * times

    def members(self, values: Values) -> tuple[Members, Array]:
        """The cells, and a row of their weights for each kind."""
        weights, times = self._weights_and_times(values)
        members = Members.of(
            weights,
            speed=self.speeds(values)[:, None],
            reorientation_time=times,
            rotational_diffusivity=values["rotational_diffusivity"],
            sinking_speed=values[SINKING],
        )
        return members, self._rows

    def conditions(self, values: Values) -> Array:
        """Residuals beside those of the data.

        The shares add up to 1, and have the mean and any known spread. The departures are about as
        small as in a sample, and leave the mean B as it is. There may be `few_slow` cells.
        """
        shares, departures = np.split(self.amounts(values), [self.paces.size])
        weights, times = self._weights_and_times(values)
        ratios = self.speeds(values) / values["speed"]
        drift = np.sum((weights - np.outer(shares, _NORMAL)) * times) / values[CELL[1]]
        # Linear conditions hold to rounding. The others must give as the data do, or steps fail.
        gaps = [(shares.sum() - 1) / ROUNDING, (shares @ ratios - 1) / ROUNDING, drift / FLOOR]
        if "speed_spread" in self.known:
            gaps.append((shares @ ratios**2 / (1 + self.known["speed_spread"] ** 2) - 1) / FLOOR)
        slow = self.few_slow & (self.paces < _SLOW * (self.usual @ self.paces))
        return np.concatenate([gaps, departures / self._sampling, shares[slow] / SLIGHT])

    def quantities(self, values: Values) -> Values:
        """What is reported beside the parameters, or in their place."""
        weights, times = self._weights_and_times(values)
        paces = np.broadcast_to(self.paces[:, None], times.shape)

        def mean(x: Array) -> float:
            return float(np.sum(weights * x) / weights.sum())

        def spread(x: Array) -> float:
            return math.sqrt(max(mean(x**2) / mean(x) ** 2 - 1, 0))

        u, y = (np.log(x) - mean(np.log(x)) for x in (paces, times))
        return {
            "speed_spread": spread(paces),
            "reorientation_time_spread": spread(times),
            "reorientation_time": mean(times),
            "reorientation_length": values["speed"] * mean(times),
            "speed_time_correlation": mean(u * y) / math.sqrt(abs(mean(u**2) * mean(y**2)) + 1e-12),
        }

    def has_many_slow(self, values: Values) -> bool:
        shares = self.shares(values)
        return bool(shares @ (self.paces < shares @ self.paces / 3) > _MANY_SLOW)

    def near(self, values: Values, settings: Parameters, level: int) -> tuple["Varied", Values]:
        """This culture, or nearly, on speeds that span it at this level."""
        found, shares = self.quantities(values), self.shares(values)
        spacing = FINE if level else _COARSE
        ends = np.log(shares @ self.paces * np.array([_SLOWEST, 2 + 5 * found["speed_spread"]]))
        u = spacing * np.arange(math.floor(ends[0] / spacing), math.ceil(ends[1] / spacing) + 1)
        nearness = np.array([np.interp(np.log(self.paces), u, row) for row in np.eye(u.size)])
        usual = nearness @ shares / shares.sum()
        departs = level > 0 and "reorientation_time_spread" not in self.known
        many = self.many_slow or (level > 1 and self.has_many_slow(values))
        few = settings[SINKING].free and not many
        cells = Varied(self.flow, np.exp(u), usual, self.known, departs, few, many)
        return cells, cells.with_usual_shares(values | {CELL[1]: found[CELL[1]]})
