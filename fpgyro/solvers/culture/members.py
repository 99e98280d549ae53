"""A culture as many weighted cells."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from fpgyro.model import (
    PARAMETERS,
    AnyFlow,
    Cells,
    Flow,
    Swimmer,
    listed,
    log_deviation,
    mean_cell,
    spread_of,
    steady_flows,
)
from fpgyro.model.swimmer import CellParameters
from fpgyro.units import Array

# Cells that sink at this share of their mean swimming speed at the wall are a kind of their own.
_HEAVY = 0.75


# In one flow, n depends only on d_r t, the shape and these over d_r. B stands for its rate, 1/(2B).
_RATES = [name for name in PARAMETERS if name not in ("rotational_diffusivity", "elongation")]


@dataclass(frozen=True, kw_only=True)
class Members(CellParameters):
    """The parameters of many cells as arrays, and each cell's share of the culture."""

    weight: Array

    @classmethod
    def of(cls, weight: Array | float, **cell: Any) -> "Members":
        """From values that broadcast."""
        values = vars(CellParameters(**cell)) | {"weight": np.asarray(weight, float)}
        return cls(
            **dict(zip(values, map(np.ravel, np.broadcast_arrays(*values.values())), strict=True))
        )

    def __len__(self) -> int:
        return self.weight.size

    def where(self, chosen: NDArray[np.bool_]) -> "Members":
        return Members(**{name: values[chosen] for name, values in vars(self).items()})

    def cell(self, index: int) -> Swimmer:
        return Swimmer(**{name: getattr(self, name)[index] for name in PARAMETERS})

    @property
    def _groups(self) -> Array:
        """v_s/d_r, λ and the other `_RATES` over d_r, as columns."""
        rates = vars(self) | {"reorientation_time": 0.5 / self.reorientation_time}
        return (np.array([rates[name] for name in _RATES]) / self.rotational_diffusivity).T

    def coordinates(self, with_shape: bool = False) -> Array:
        """The logarithms of the groups that are not 0, and `with_shape` also ln d_r and asin α.

        The cells must be of one kind.
        """
        groups = self._groups
        shape = [np.log(self.rotational_diffusivity), np.arcsin(self.elongation)]
        logarithms = np.log(np.abs(groups[:, groups.any(axis=0)]))
        return np.column_stack([logarithms, *(shape if with_shape else [])])

    def at(self, coordinates: Array) -> "Members":
        """Cells of this kind with these `coordinates`, and a typical d_r unless they hold one."""
        groups = np.tile(np.sign(self._groups[0]), (len(coordinates), 1))
        logarithms, shape = np.hsplit(coordinates, [np.count_nonzero(groups[0])])
        groups[:, groups[0] != 0] *= np.exp(logarithms)
        if not shape.size:
            shape = np.array([[np.log(self.rotational_diffusivity).mean(), 0]])
        cell = dict(zip(_RATES, groups.T * (noise := np.exp(shape[:, 0])), strict=True))
        righting = cell["reorientation_time"]
        cell["reorientation_time"] = 0.5 / righting if righting.any() else math.inf
        return Members.of(1.0, rotational_diffusivity=noise, elongation=np.sin(shape[:, 1]), **cell)

    def _drifts(self, flow: AnyFlow, x: float) -> tuple[Array, Array]:
        """The mean speed of swimming along the bias, and of any sinking across the stream."""
        b_r = flow.radial_bias(np.array(x * flow.size)) if isinstance(flow, Flow) else 0.0
        b, half = np.hypot(not flow.domain.vertical, b_r), flow.domain.directions / 2
        bias = np.clip(b * self._groups[:, 1], 1e-9, 1e6)
        swimming = self.speed * special.ive(half, bias) / special.ive(half - 1, bias)
        return swimming, self.sinking_speed * b * (b_r != 0)

    def pace(self, flow: AnyFlow) -> Array:
        """About how often each cell would drift across the vessel in a second.

        In time multiplied by this, the fronts of unlike cells are in nearly the same place.
        """
        swimming, sinking = self._drifts(flow, 0.6)
        return np.hypot(swimming - sinking, sinking / 2) / flow.size

    def rise(self, flow: AnyFlow) -> Array:
        """The mean speed at which each cell swims up, in still water."""
        return self._drifts(flow, 0.0)[0]

    def outweighed(self, flow: AnyFlow, share: float = 1.0) -> NDArray[np.bool_]:
        """Which cells sink, at the wall, at more than this share of their mean swimming speed."""
        drifts = (self._drifts(phase, 1.0) for phase in steady_flows(flow))
        return np.any([sinking > share * swimming for swimming, sinking in drifts], axis=0)

    def kinds(self, flow: AnyFlow) -> list["Members"]:
        """Sets of cells between which the density may be interpolated."""
        marks = np.column_stack([np.sign(self._groups), self.outweighed(flow, _HEAVY)])
        codes = marks @ 3 ** np.arange(marks.shape[1])
        return [self.where(codes == code) for code in np.unique(codes)]


def _log_normal(spread: float, reach: float, step: float) -> tuple[Array, Array]:
    """Factors of mean 1, within `reach` deviations and `step` apart in the logarithm."""
    if not (deviation := log_deviation(spread)):
        return np.ones(1), np.ones(1)
    z = np.linspace(-reach, reach, 1 + math.ceil(2 * reach / min(0.3, step / deviation)))
    return np.exp(deviation * z - deviation**2 / 2), np.exp(-(z**2) / 2)


def members_of(culture: Cells, neglected: float, step: float) -> Members:
    """The culture's list, or a fine grid that leaves out tails of weight `neglected`."""
    if columns := listed(culture):
        return Members(**columns)
    cell, reach = mean_cell(culture), -special.ndtri(neglected / 4)
    speed_spread, time_spread = (spread_of(culture, of) for of in ("speed", "reorientation_time"))
    speeds, shares = _log_normal(speed_spread, reach, step)
    # A spread of speeds blurs the fronts, and the sum is then smooth in B.
    blurred = speed_spread > 0.3 * time_spread
    times, others = _log_normal(time_spread, reach, 1 if blurred else step)
    values = {
        "speed": cell.speed * speeds[:, None],
        "reorientation_time": cell.reorientation_time * times,
    }
    weights = shares[:, None] * others
    return Members.of(weights / weights.sum(), **vars(cell) | values)
