"""The three methods and their settings."""

from dataclasses import dataclass
from typing import TypeAlias

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model.quantities import assign
from fpgyro.pickling import public
from fpgyro.units import Measure

CLOSURES = ("local", "paper")

MAX_CELLS = 500_000
MAX_DEGREE = 400
MAX_ELEMENTS = 5_000


def _tolerance(value: float) -> float:
    tolerance = units.scalar(value, "tolerance", "number", positive=True)
    if tolerance > 0.1:
        raise InputError(
            f"tolerance = {value} is too loose. It bounds the error in a fraction of the cells: "
            "use 0.1 or less, such as 1e-4."
        )
    return tolerance


def _optional(value: int | None, name: str, least: int, most: int) -> int | None:
    return None if value is None else units.integer(value, name, least, most)


@public
@dataclass(frozen=True, kw_only=True)
class FokkerPlanck:
    """The full equation for position and orientation (Eq. 10). This is the default method.

    Parameters
    ----------
    tolerance
        Bound on the error in the enclosed fraction, at every edge and time.
    degree
        Fixes the highest Fourier mode or spherical harmonic. Chosen by default.
    elements
        Fixes the number of radial elements. Chosen by default.
    distribution
        Whether to return the whole distribution over r and the angles.
    memory_limit
        Bytes that the solver may use.

    Examples
    --------
    >>> fg.FokkerPlanck(tolerance=1e-6).tolerance
    1e-06
    """

    tolerance: float = 1e-4
    degree: int | None = None
    elements: int | None = None
    distribution: bool = False
    memory_limit: float = 2e9

    def __post_init__(self) -> None:
        if self.distribution not in (True, False):
            raise InputError(f"distribution = {self.distribution!r} must be True or False.")
        assign(
            self,
            tolerance=_tolerance(self.tolerance),
            degree=_optional(self.degree, "degree", 2, MAX_DEGREE),
            elements=_optional(self.elements, "elements", 3, MAX_ELEMENTS),
            distribution=bool(self.distribution),
            memory_limit=units.scalar(self.memory_limit, "memory_limit", "number", positive=True),
        )


@public
@dataclass(frozen=True)
class GTD:
    """The reduced advection–diffusion equation (Eq. 11), in FiPy's finite volumes.

    Parameters
    ----------
    closure
        ``"local"``: the bias grows with the total acceleration. ``"paper"``: as published.
    tolerance
        Bound on the numerical error in the enclosed fraction, at every edge and time. The
        closure's own error is apart from it.
    cells
        Fixes the number of finite volumes. Chosen by default.

    Examples
    --------
    >>> fg.GTD(closure="paper")
    GTD(closure='paper', tolerance=0.0001, cells=None)
    """

    closure: str = "local"
    tolerance: float = 1e-4
    cells: int | None = None

    def __post_init__(self) -> None:
        assign(
            self,
            closure=units.choice(self.closure, "closure", CLOSURES),
            tolerance=_tolerance(self.tolerance),
            cells=_optional(self.cells, "cells", 12, MAX_CELLS),
        )


@public
@dataclass(frozen=True, init=False)
class Particles:
    """Monte Carlo: cells followed one by one, with Runge–Kutta steps and rotational noise.

    Parameters
    ----------
    count
        Number of cells.
    time_step
        The longest step, in s. By default, one whose bias is below the sampling error.
    seed
        One seed gives one result, on any number of threads. By default a new seed is drawn and
        recorded in the result.
    frame
        ``"turning"``, or ``"laboratory"`` for Eqs. 4 to 7 as printed. The laboratory frame needs
        far shorter steps, and exists only for the cylinder.
    trajectories
        Number of cells whose position and orientation are kept at every output time.

    Examples
    --------
    >>> fg.Particles(10_000, "100 ms", seed=1).time_step
    0.1
    """

    count: int
    time_step: float | None
    seed: int | None
    frame: str
    trajectories: int

    def __init__(
        self,
        count: int = 100_000,
        time_step: Measure = None,
        seed: int | None = None,
        *,
        frame: str = "turning",
        trajectories: int = 0,
    ) -> None:
        count = units.integer(count, "count", 1, 10**9)
        if time_step is not None:
            time_step = units.scalar(time_step, "time_step", "time", positive=True)
        assign(
            self,
            count=count,
            time_step=time_step,
            seed=_optional(seed, "seed", 0, 2**63 - 1),
            frame=units.choice(frame, "frame", ("turning", "laboratory")),
            trajectories=units.integer(trajectories, "trajectories", 0, min(count, 1000)),
        )


Method: TypeAlias = FokkerPlanck | GTD | Particles


def check_method(method: Method | None) -> Method:
    """The method to use: the one given, or the default."""
    if method is None:
        return FokkerPlanck()
    if not isinstance(method, FokkerPlanck | GTD | Particles):
        raise InputError(
            f"method = {method!r} is not a method. Use fpgyro.FokkerPlanck(), fpgyro.GTD() or "
            "fpgyro.Particles(), with the brackets."
        )
    return method


def label(method: Method) -> str:
    """``fp``, ``gtd-local``, ``gtd-paper`` or ``particles``."""
    if isinstance(method, GTD):
        return f"gtd-{method.closure}"
    return "fp" if isinstance(method, FokkerPlanck) else "particles"


def fixed_resolution(method: Method) -> str:
    """What the user fixed, as in ``degree = 8``; empty if the solver chooses it all."""
    given = {name: getattr(method, name, None) for name in ("degree", "elements", "cells")}
    return " and ".join(f"{name} = {value}" for name, value in given.items() if value)
