"""A vortex about the vertical: b = e_z − u²/(gr) e_r, and S = r (u/r)′ along e_φ."""

import math
from dataclasses import dataclass

import numpy as np

from fpgyro.model.flows.tabulated import ReadyMade, TabulatedFlow
from fpgyro.model.walls import DEFAULT_WALL
from fpgyro.pickling import public
from fpgyro.units import Array, Measure


@public
@dataclass(frozen=True, repr=False)
class Vortex(TabulatedFlow):
    """Water that circles a vertical axis, at an angular velocity that may vary with r.

    Parameters
    ----------
    velocity
        The azimuthal u in m/s, which is 0 on the axis: a function of r in m, or a table such as a
        pair of lists ``(r, u)``, a DataArray or a Series. It is joined by a cubic spline.
    radius
        That of the wall, in m.
    gravity
        g, in m/s².
    wall
        ``"reflecting"``, which mirrors a cell's direction, or ``"no-flux"``, which leaves it as it
        is. That needs a `Swimmer` with a `translational_diffusivity`.

    Examples
    --------
    >>> rigid = fg.Vortex(lambda r: 43.98 * r, radius="18 mm")
    >>> print(f"{1e3 * fg.steady_state(fg.Swimmer.paper(), rigid).mean_radius:.3f} mm")
    1.495 mm
    """

    name = "vortex"
    stream = "circular"

    radius: Measure
    gravity: Measure = 9.8

    @staticmethod
    def lamb_oseen(
        frequency: Measure,
        core_radius: Measure,
        radius: Measure,
        gravity: Measure = 9.8,
        *,
        wall: str = DEFAULT_WALL,
    ) -> "Vortex":
        """u = Ω a² (1 − exp(−r²/a²))/r, with a the `core_radius` and Ω/2π the `frequency`.

        Examples
        --------
        >>> vortex = fg.Vortex.lamb_oseen("5 Hz", core_radius="0.1 m", radius="10 mm")
        >>> round(fg.dimensionless(fg.Swimmer.paper(), vortex).shear_number, 1)
        4.7
        """
        return LambOseen(radius, gravity, frequency=frequency, core_radius=core_radius, wall=wall)

    def _angular_velocity(self, r: Array) -> Array:
        return np.where(r > 0, self.velocity(r) / np.maximum(r, 1e-300), self.velocity(0, 1))

    def radial_bias(self, r: Array) -> Array:
        return -(self._angular_velocity(r) ** 2) * r / self.gravity

    def shear(self, r: Array) -> Array:
        return self.velocity(r, 1) - self._angular_velocity(r)


@dataclass(frozen=True, repr=False, kw_only=True)
class LambOseen(ReadyMade, Vortex):
    _maker = "lamb_oseen"
    driver = "frequency"

    frequency: Measure
    core_radius: Measure

    def _formula(self, r: Array) -> Array:
        strength = 2 * math.pi * self.frequency * self.core_radius**2
        return -strength * np.expm1(-((r / self.core_radius) ** 2)) / r
