"""A horizontal current u(z): b = e_z, which is across the stream, and S = u′."""

from dataclasses import dataclass, field
from operator import methodcaller
from typing import Any

import numpy as np

from fpgyro.model.flows.base import Flow
from fpgyro.model.flows.tabulated import TabulatedFlow, Velocity
from fpgyro.model.quantities import assign, assign_checked
from fpgyro.pickling import public
from fpgyro.units import Array, Measure


@public
@dataclass(frozen=True, init=False)
class ShearLayer(TabulatedFlow):
    """A horizontal current that varies with height. Strong shear traps rising cells.

    Results are along ``z``, from the floor at 0 to the surface.

    Parameters
    ----------
    velocity
        u in m/s: a function of z in m, a pair of lists ``(z, u)``, or a DataArray along z. A
        table is joined by a cubic spline, whose slope is the shear, so smooth noisy data first.
    depth
        In m.

    Examples
    --------
    >>> couette = fg.ShearLayer(lambda z: 0.5 * z, depth="10 mm")
    >>> fg.solve(fg.Swimmer.paper(), couette, [60]).n.dims
    ('time', 'z')
    """

    name = geometry = "layer"

    velocity: Velocity
    depth: float

    def __init__(self, velocity: Any, depth: Measure) -> None:
        assign_checked(self, depth=depth)
        assign(self, velocity=self._profile(velocity))

    @staticmethod
    def tanh(
        peak_velocity: Measure, thickness: Measure, depth: Measure, height: Measure = None
    ) -> "ShearLayer":
        """u = `peak_velocity` tanh((z − `height`)/`thickness`), by default about mid-depth.

        Examples
        --------
        >>> fg.ShearLayer.tanh("2 mm/s", "2 mm", "15 mm").height
        0.0075
        """
        return TanhLayer(peak_velocity, thickness, depth, height)

    def shear(self, r: Array) -> Array:
        return self.velocity(r, 1)


@dataclass(frozen=True, init=False)
class TanhLayer(ShearLayer):
    driver = "peak_velocity"

    velocity: Velocity = field(init=False, repr=False)
    peak_velocity: float
    thickness: float
    height: float

    def __init__(
        self, peak_velocity: Measure, thickness: Measure, depth: Measure, height: Measure = None
    ) -> None:
        assign_checked(self, peak_velocity=peak_velocity, thickness=thickness, depth=depth)
        assign_checked(self, height=self.depth / 2 if height is None else height)
        assign(self, height=float(self.within(self.height, "height")))
        super().__init__(
            lambda z: self.peak_velocity * np.tanh((z - self.height) / self.thickness), self.depth
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return methodcaller("tanh", **self.settings()), (ShearLayer,)

    def changed(self, **changes: Any) -> Flow:
        """A layer at mid-depth stays there."""
        centred = {"height": None} if self.height == self.depth / 2 else {}
        return super().changed(**centred | changes)
