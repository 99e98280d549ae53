"""`Particles`: the settings of a Monte Carlo run. Numba is loaded only when one starts."""

import secrets
from dataclasses import dataclass
from functools import partial
from typing import Any

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model import assign
from fpgyro.pickling import public
from fpgyro.solvers.method import Method
from fpgyro.solvers.request import PeriodicState, Request, Solution, Transient
from fpgyro.units import Measure


@public
@dataclass(frozen=True, init=False)
class Particles(Method):
    """Monte Carlo: cells followed one by one, with Runge–Kutta steps and rotational noise.

    Parameters
    ----------
    count
        Number of cells.
    time_step
        The longest step, in s. By default, one whose bias is below the sampling error. Where
        cells turn many times before noise makes them forget, it is shortened until two runs agree.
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

    summary = "{count:,} particles, step {time_step:.3g} s, seed {seed}: largest standard error"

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
        assign(
            self,
            count=count,
            time_step=units.optional_size(time_step, "time_step", "time"),
            seed=units.optional_integer(seed, "seed", 0, 2**63 - 1),
            frame=units.choice(frame, "frame", ("turning", "laboratory")),
            trajectories=units.integer(trajectories, "trajectories", 0, min(count, 1000)),
        )

    def settings(self) -> dict[str, Any]:
        recorded = ("count", "time_step", "seed", "frame")
        return {"method": "particles"} | {name: getattr(self, name) for name in recorded}

    def random_choices(self) -> dict[str, Any]:
        return {"seed": secrets.randbits(53)} if self.seed is None else {}

    def solve(self, request: Request) -> Solution:
        from fpgyro.solvers.particles import density, dispersion, settling
        from fpgyro.solvers.particles.plane.swarm import PlaneSwarm
        from fpgyro.solvers.particles.swarm import Swarm

        seed = (self.settings() | self.random_choices())["seed"]
        kind = PlaneSwarm if request.domain.column else Swarm
        release = partial(kind, self.count, seed, self.time_step, self.frame == "laboratory")
        if isinstance(request, Transient):
            return density.density(request, release, self.trajectories)
        if isinstance(request, PeriodicState):
            return settling.periodic_state(request, release, self.trajectories)
        if self.trajectories or self.count < 100:
            raise InputError(
                f"count = {self.count} with trajectories = {self.trajectories} gives no "
                "dispersion. Use 100 cells or more, and solve for trajectories."
            )
        return dispersion.along_stream(request, release)
