"""A vertical flow u(x) across a whole gap: b = e_z, and S = u′ along e_z."""

from dataclasses import dataclass, field

from fpgyro.model.domain import DEFAULT_ORIENTATIONS
from fpgyro.model.flows.kolmogorov import Kolmogorov
from fpgyro.model.flows.tabulated import TabulatedFlow
from fpgyro.pickling import public
from fpgyro.units import Measure


@public
@dataclass(frozen=True, repr=False)
class VerticalFlow(TabulatedFlow):
    """Any vertical flow between two plates. Neither it nor the cells need be symmetric.

    Results are along ``x``, from one plate at 0 to the other.

    Parameters
    ----------
    velocity
        u in m/s, positive upward: a function of x in m, or a table, as for `ShearLayer`.
    width
        From plate to plate, in m.
    wall
        ``"reflecting"`` or ``"no-flux"``, as for `ChannelFlow`. Or ``"periodic"``, for a flow that
        repeats at every `width`.
    orientations
        ``"sphere"``, or ``"circle"`` for cells that point only in the plane of the stream and x.

    Examples
    --------
    >>> couette = fg.VerticalFlow(lambda x: 0.05 * x, width="10 mm")
    >>> fg.solve(fg.Swimmer.paper(), couette, [60]).n.dims
    ('time', 'x')
    """

    name = "vertical"
    geometry = "gap"

    width: Measure
    orientations: str = field(default=DEFAULT_ORIENTATIONS, kw_only=True)

    @staticmethod
    def kolmogorov(
        peak_velocity: Measure, period: Measure, *, orientations: str = DEFAULT_ORIENTATIONS
    ) -> "VerticalFlow":
        """u = `peak_velocity` sin(2πx/`period`), without plates.

        Examples
        --------
        >>> fg.VerticalFlow.kolmogorov("1 mm/s", "20 mm").width
        0.02
        """
        return VerticalKolmogorov(peak_velocity, period, orientations=orientations)


@dataclass(frozen=True, repr=False)
class VerticalKolmogorov(Kolmogorov, VerticalFlow):
    width: float = field(init=False)
