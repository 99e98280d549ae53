"""A horizontal current u(z): b = e_z, which is across the stream, and S = u′."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fpgyro.model.flows.kolmogorov import Kolmogorov
from fpgyro.model.flows.spline import Velocity
from fpgyro.model.flows.tabulated import ReadyMade, TabulatedFlow
from fpgyro.model.geometry import DEFAULT_ORIENTATIONS
from fpgyro.model.quantities import assign, assign_checked
from fpgyro.model.walls import DEFAULT_WALL
from fpgyro.pickling import public
from fpgyro.units import Measure


@public
@dataclass(frozen=True, init=False, repr=False)
class ShearLayer(TabulatedFlow):
    """A horizontal current that varies with height. Strong shear traps rising cells.

    Results are along ``z``, from the floor at 0 to the surface.

    Parameters
    ----------
    velocity
        u in m/s: a function of z in m, or a table such as a pair of lists ``(z, u)``, a DataArray
        or a Series. It is joined by a cubic spline, whose slope is the shear, so smooth noisy data.
    depth
        In m.
    wall
        ``"reflecting"``, which mirrors a cell's direction, or ``"no-flux"``, which leaves it as it
        is. That needs a `Swimmer` with a `translational_diffusivity`. Or ``"periodic"``, for a
        current that repeats at every `depth`.
    orientations
        ``"sphere"``, or ``"circle"`` for cells that point only in the plane of the stream and z.

    Examples
    --------
    >>> couette = fg.ShearLayer(lambda z: 0.5 * z, depth="10 mm")
    >>> fg.solve(fg.Swimmer.paper(), couette, [60]).n.dims
    ('time', 'z')
    """

    name = geometry = "layer"
    ready_made = ("peak_velocity", "thickness", "height", "period")

    velocity: Velocity
    depth: float
    wall: str = field(default=DEFAULT_WALL, kw_only=True)
    orientations: str = field(default=DEFAULT_ORIENTATIONS, kw_only=True)

    def __init__(
        self,
        velocity: Any,
        depth: Measure,
        *,
        wall: str = DEFAULT_WALL,
        orientations: str = DEFAULT_ORIENTATIONS,
    ) -> None:
        assign_checked(self, depth=depth)
        self._tabulate(velocity, wall, orientations)

    @staticmethod
    def tanh(
        peak_velocity: Measure,
        thickness: Measure,
        depth: Measure,
        height: Measure = None,
        *,
        wall: str = DEFAULT_WALL,
        orientations: str = DEFAULT_ORIENTATIONS,
    ) -> "ShearLayer":
        """u = `peak_velocity` tanh((z − `height`)/`thickness`), by default about mid-depth.

        Examples
        --------
        >>> fg.ShearLayer.tanh("2 mm/s", "2 mm", "15 mm").height
        0.0075
        """
        choices = {"wall": wall, "orientations": orientations}
        return TanhLayer(peak_velocity, thickness, depth, height, **choices)

    @staticmethod
    def kolmogorov(
        peak_velocity: Measure, period: Measure, *, orientations: str = DEFAULT_ORIENTATIONS
    ) -> "ShearLayer":
        """u = `peak_velocity` sin(2πz/`period`), without a floor or a surface.

        Examples
        --------
        >>> fg.ShearLayer.kolmogorov("2 mm/s", "20 mm").wall
        'periodic'
        """
        return KolmogorovLayer(peak_velocity, period, orientations=orientations)


class KolmogorovLayer(Kolmogorov, ShearLayer):
    pass


@dataclass(frozen=True, init=False, repr=False)
class TanhLayer(ShearLayer, ReadyMade):
    maker = "tanh"
    driver = "peak_velocity"

    velocity: Velocity = field(init=False, repr=False)
    peak_velocity: float
    thickness: float
    height: float
    _centred: bool = field(init=False, repr=False, compare=False)  # no height was given

    def __init__(
        self,
        peak_velocity: Measure,
        thickness: Measure,
        depth: Measure,
        height: Measure = None,
        *,
        wall: str = DEFAULT_WALL,
        orientations: str = DEFAULT_ORIENTATIONS,
    ) -> None:
        assign_checked(self, peak_velocity=peak_velocity, thickness=thickness, depth=depth)
        assign_checked(self, height=self.depth / 2 if height is None else height)
        assign(self, height=float(self.within(self.height, "height")), _centred=height is None)
        super().__init__(
            lambda z: self.peak_velocity * np.tanh((z - self.height) / self.thickness),
            self.depth,
            wall=wall,
            orientations=orientations,
        )

    def _as_given(self) -> dict[str, Any]:
        """A layer without a height of its own stays at mid-depth."""
        return self.settings() | ({"height": None} if self._centred else {})

    def __setstate__(self, state: dict[str, Any]) -> None:
        """For pickles of version 0.2, where any layer at mid-depth stayed there."""
        super().__setstate__(state | {"_centred": state["height"] == state["depth"] / 2})
