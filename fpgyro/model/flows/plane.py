"""Any steady flow (u, w) in a vertical plane: b = e_z + (u·∇u)/g, and the whole gradient."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, field
from typing import Any

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model.domain import CHOICES, DEFAULT_ORIENTATIONS, Domain, domain_of
from fpgyro.model.flows.base import SteadyFlow
from fpgyro.model.flows.plane_velocity import read_plane_velocity
from fpgyro.model.flows.streamfunction import StreamFunction
from fpgyro.model.quantities import assign, checked
from fpgyro.model.schedule import domains
from fpgyro.model.walls import DEFAULT_WALL
from fpgyro.pickling import made, public, restore
from fpgyro.units import Array, Measure

#: The word for the walls, and the wall of the sides at either end of x and of z.
SIDES = {
    "reflecting": ("reflecting", "reflecting"),
    "periodic": ("periodic", "periodic"),
    "periodic-x": ("periodic", "reflecting"),
    "periodic-z": ("reflecting", "periodic"),
}


def rotation_and_strain(gradient: Array) -> tuple[Array, Array]:
    """Their rates, for a G in the plane along the first two axes. In simple shear each is S/2."""
    (xx, xz), (zx, _) = gradient
    return np.abs(xz - zx) / 2, np.hypot(xx, (xz + zx) / 2)


def _word(wall: Any) -> str:
    if not isinstance(wall, Mapping):
        return units.choice(wall, "wall", list(SIDES))
    if wall.keys() != {"x", "z"}:
        raise InputError(f"wall = {wall!r} must have one word for 'x', and one for 'z'.")
    pair = tuple(units.choice(wall[x], f"wall[{x!r}]", SIDES["periodic-z"]) for x in "xz")
    return next(word for word in SIDES if SIDES[word] == pair)


@public
@dataclass(frozen=True, repr=False)
class PlaneFlow(SteadyFlow):
    """Any steady flow in a vertical plane, such as a roll, or a field from CFD or PIV.

    Results are along ``z``, which is upward, and ``x``. Both start at 0.

    Parameters
    ----------
    velocity
        (u, w) in m/s: a function of x and z in m, or a rectangular grid. That is a Dataset, or a
        table such as a DataFrame, with ``x``, ``z``, ``u`` and ``w``. A small divergence is taken
        out. The shear is the slope of a spline, so smooth noisy data.
    width, depth
        In m.
    wall
        ``"reflecting"`` or ``"periodic"``, or one for each pair of sides, as in
        ``{"x": "periodic", "z": "reflecting"}``, which is ``"periodic-x"`` for short.
    orientations
        ``"sphere"``, or ``"circle"`` for cells that point only in the plane.
    gravity
        g, in m/s².

    Examples
    --------
    >>> from numpy import cos, pi, sin
    >>> k = pi / 0.004
    >>> roll = lambda x, z: (8e-5 * sin(k * x) * cos(k * z), -8e-5 * cos(k * x) * sin(k * z))
    >>> fg.PlaneFlow(roll, "4 mm", "4 mm").divergence_removed < 1e-6
    True
    """

    name = geometry = "plane"
    driver = "velocity"

    velocity: Any
    width: Measure
    depth: Measure
    wall: Any = DEFAULT_WALL
    orientations: str = DEFAULT_ORIENTATIONS
    gravity: Measure = field(default=9.8, kw_only=True)

    def __post_init__(self) -> None:
        sizes = {name: checked(name, getattr(self, name)) for name in ("width", "depth", "gravity")}
        space = units.choice(self.orientations, "orientations", CHOICES["orientations"])
        assign(self, **sizes, wall=_word(self.wall), orientations=space)
        assign(self, velocity=read_plane_velocity(self.velocity, domains(self)))

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the coefficients, so that a pickle names no module of ours but the package."""
        return vars(self) | {"velocity": astuple(self.velocity)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        restore(self, state)
        assign(self, velocity=StreamFunction(*self.velocity))

    @staticmethod
    def taylor_green(
        peak_velocity: Measure, period: Measure, *, orientations: str = DEFAULT_ORIENTATIONS
    ) -> "PlaneFlow":
        """Four vortices that repeat both ways: u = U sin kx cos kz, and w = −U cos kx sin kz.

        U is the `peak_velocity`, and k = 2π/`period`.

        Examples
        --------
        >>> fg.PlaneFlow.taylor_green("80 um/s", "4 mm").wall
        'periodic'
        """
        return TaylorGreen(peak_velocity, period, orientations=orientations)

    @property
    def domain(self) -> Domain:
        across, up = SIDES[self.wall]
        column = domain_of("layer", self.depth, up, self.orientations)
        return domain_of("plane", self.width, across, self.orientations, column)

    @property
    def divergence_removed(self) -> float:
        """What was taken out of the velocity, as a share of it, in the root mean square."""
        return self.velocity.removed

    def fluid_velocity(self, x: Array, z: Array) -> Array:
        """u and w in m/s, on the grid of these x and z. Each is by z and x."""
        return self.velocity.on_grid(x, z)

    def gradient(self, x: Array, z: Array) -> Array:
        """G_ij = ∂_j u_i in 1/s on such a grid, by i, j, z and x."""
        zz, xz, xx = (self.velocity(x, z, by_x, 2 - by_x) for by_x in range(3))
        return np.array([[xz, zz], [-xx, -xz]])

    def bias(self, x: Array, z: Array) -> Array:
        """The x and the z of b on such a grid."""
        across, up = (self.gradient(x, z) * self.fluid_velocity(x, z)).sum(axis=1) / self.gravity
        return np.array([across, 1 + up])

    def survey(self) -> tuple[Array, Array]:
        """The x and the z of a grid that misses no feature of the flow."""
        across, up = self.velocity.intervals
        return np.linspace(0, self.width, across + 1), np.linspace(0, self.depth, up + 1)


@dataclass(frozen=True, repr=False)
class TaylorGreen(PlaneFlow):
    name = "taylor-green"
    driver = "peak_velocity"

    velocity: StreamFunction = field(init=False)
    width: float = field(init=False)
    depth: float = field(init=False)
    wall: str = field(default="periodic", init=False)
    gravity: float = field(default=9.8, init=False)
    orientations: str = field(default=DEFAULT_ORIENTATIONS, kw_only=True)
    peak_velocity: Measure
    period: Measure

    def __post_init__(self) -> None:
        peak, period = (checked(name, getattr(self, name)) for name in ("peak_velocity", "period"))
        k = 2 * np.pi / period

        def formula(x: Array, z: Array) -> tuple[Array, Array]:
            return peak * np.sin(k * x) * np.cos(k * z), -peak * np.cos(k * x) * np.sin(k * z)

        assign(
            self, peak_velocity=peak, period=period, velocity=formula, width=period, depth=period
        )
        super().__post_init__()

    def __reduce__(self) -> tuple[Any, ...]:
        given = {name: getattr(self, name) for name in ("peak_velocity", "period", "orientations")}
        return made, ("PlaneFlow", "taylor_green", given)
