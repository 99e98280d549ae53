"""A horizontal current u(z): b = e_z, which is across the stream, and S = u′."""

from dataclasses import dataclass, field

import numpy as np

from fpgyro.model.domain import DEFAULT_ORIENTATIONS
from fpgyro.model.flows.kolmogorov import Kolmogorov
from fpgyro.model.flows.tabulated import ReadyMade, TabulatedFlow
from fpgyro.model.quantities import assign, check_fields, checked
from fpgyro.model.walls import DEFAULT_WALL
from fpgyro.pickling import public
from fpgyro.units import Array, Measure


@public
@dataclass(frozen=True, repr=False)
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

    depth: Measure
    orientations: str = field(default=DEFAULT_ORIENTATIONS, kw_only=True)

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
        return TanhLayer(
            depth, peak_velocity, thickness, height, wall=wall, orientations=orientations
        )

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


@dataclass(frozen=True, repr=False)
class KolmogorovLayer(Kolmogorov, ShearLayer):
    depth: float = field(init=False)


@dataclass(frozen=True, repr=False)
class TanhLayer(ReadyMade, ShearLayer):
    _maker = "tanh"

    peak_velocity: Measure
    thickness: Measure
    height: Measure = None
    #: The arguments that were left out, and are left out again when it is changed.
    _unsaid: dict[str, None] = field(default_factory=dict, init=False, compare=False)

    def __post_init__(self) -> None:
        if self.height is None:
            assign(self, height=checked("depth", self.depth) / 2, _unsaid={"height": None})
        check_fields(self)
        assign(self, height=float(self.domain.within(self.height, "height")))
        super().__post_init__()

    def _formula(self, r: Array) -> Array:
        return self.peak_velocity * np.tanh((r - self.height) / self.thickness)
