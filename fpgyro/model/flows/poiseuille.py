"""Vertical flow in a pipe, or Poiseuille flow in a channel: b = e_z, and S = u′ along e_z."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fpgyro.model.domain import DEFAULT_ORIENTATIONS
from fpgyro.model.flows.base import Flow
from fpgyro.model.flows.changing import OscillatingChannel, OscillatingPipe
from fpgyro.model.flows.tabulated import TabulatedFlow
from fpgyro.model.unsteady import Unsteady
from fpgyro.model.walls import DEFAULT_WALL
from fpgyro.pickling import made, public
from fpgyro.units import Array, Measure


@dataclass(frozen=True, repr=False)
class _Poiseuille(Flow):
    peak_velocity: Measure

    def fluid_velocity(self, r: Array) -> Array:
        return self.peak_velocity * (1 - (r / self.size) ** 2)

    def shear(self, r: Array) -> Array:
        return -2 * self.peak_velocity * r / self.size**2

    @property
    def knots(self) -> Array:
        return np.array([0, self.size])


@public
@dataclass(frozen=True, repr=False)
class PipeFlow(_Poiseuille):
    """Poiseuille flow in a vertical pipe. Cells gather on the axis if it runs downward.

    Parameters
    ----------
    peak_velocity
        On the axis, in m/s, positive upward. The mean is half of it.
    radius
        In m.
    wall
        ``"reflecting"``, which mirrors a cell's direction, or ``"no-flux"``, which leaves it as it
        is. That needs a `Swimmer` with a `translational_diffusivity`.

    Examples
    --------
    >>> cell = fg.Swimmer("63 um/s", 3.4, 0.067, elongation=0.31)
    >>> end = fg.steady_state(cell, fg.PipeFlow("-1 mm/s", "5 mm"), edges=[0, "2.5 mm"])
    >>> print(f"{end.enclosed_fraction[-1]:.3f}")
    0.975
    """

    name = "pipe"

    radius: Measure

    @staticmethod
    def from_profile(velocity: Any, radius: Measure, *, wall: str = DEFAULT_WALL) -> Flow:
        """A pipe with any vertical `velocity` u(r): a function or a table, as for `ShearLayer`.

        Examples
        --------
        >>> blunt = fg.PipeFlow.from_profile(lambda r: -1e-3 * (1 - (r / 5e-3) ** 4), "5 mm")
        >>> round(fg.dimensionless(fg.Swimmer.paper(), blunt).shear_number, 1)
        11.9
        """
        return PipeProfile(velocity, radius, wall=wall)

    @staticmethod
    def oscillating(
        peak_velocity: Measure,
        radius: Measure,
        period: Measure,
        viscosity: Measure = 1e-6,
        mean_velocity: Measure = 0,
        *,
        wall: str = DEFAULT_WALL,
    ) -> Unsteady:
        """Womersley's flow, with `mean_velocity` + `peak_velocity` cos(2πt/`period`) on the axis.

        The steady part is a parabola. `period` is in s, and the kinematic `viscosity` in m²/s.

        Examples
        --------
        >>> round(fg.PipeFlow.oscillating("0.6 mm/s", "3 mm", "20 s").womersley_number, 2)
        1.68
        """
        return OscillatingPipe(**locals())


@dataclass(frozen=True, repr=False)
class PipeProfile(TabulatedFlow):
    name = "pipe-profile"

    radius: Measure

    def __reduce__(self) -> tuple[Any, ...]:
        return made, ("PipeFlow", "from_profile", self.__getstate__())


@public
@dataclass(frozen=True, repr=False)
class ChannelFlow(_Poiseuille):
    """Poiseuille flow between vertical plates. r is the distance from the mid-plane.

    Parameters
    ----------
    peak_velocity
        On the mid-plane, in m/s, positive upward. The mean is two thirds of it.
    half_width
        In m.
    wall
        ``"reflecting"``, which mirrors a cell's direction, or ``"no-flux"``, which leaves it as it
        is. That needs a `Swimmer` with a `translational_diffusivity`.
    orientations
        ``"sphere"``, or ``"circle"`` for cells that point only in the plane of the stream and r.

    Examples
    --------
    >>> fg.ChannelFlow("-1 mm/s", "5 mm")
    ChannelFlow(peak_velocity=-0.001, half_width=0.005)
    """

    name = geometry = "channel"

    half_width: Measure
    orientations: str = field(default=DEFAULT_ORIENTATIONS, kw_only=True)

    @staticmethod
    def oscillating(
        peak_velocity: Measure,
        half_width: Measure,
        period: Measure,
        viscosity: Measure = 1e-6,
        mean_velocity: Measure = 0,
        *,
        wall: str = DEFAULT_WALL,
        orientations: str = DEFAULT_ORIENTATIONS,
    ) -> Unsteady:
        """Womersley's flow, with `mean_velocity` + `peak_velocity` cos(2πt/`period`) in the middle.

        The steady part is a parabola. `period` is in s, and the kinematic `viscosity` in m²/s.

        Examples
        --------
        >>> round(fg.ChannelFlow.oscillating("0.3 mm/s", "1 mm", "20 s").womersley_number, 2)
        0.56
        """
        return OscillatingChannel(**locals())
