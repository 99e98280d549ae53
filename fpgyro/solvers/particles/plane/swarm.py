"""Release cells in two dimensions, and hand them to the kernel."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from fpgyro.errors import InputError
from fpgyro.model import PlaneFlow, domains
from fpgyro.solvers.particles.batches import Batches, State
from fpgyro.solvers.particles.plane import kernel
from fpgyro.units import Array


@lru_cache(1)
def _water(flow: Any) -> kernel.Water:
    """A `PlaneFlow` has four rows of its table for each piece of its spline."""
    table, (across, up) = np.tile(np.eye(7)[3], (2, 2, 1)), domains(flow)
    if isinstance(flow, PlaneFlow):
        x, z = (np.linspace(0, 1, 1 + np.clip(4 * n, 256, 1024)) for n in flow.velocity.intervals)
        at = across.size * x, up.size * z
        (xx, xz), (zx, _) = flow.gradient(*at)
        table = np.dstack([*flow.fluid_velocity(*at) / flow.size, *flow.bias(*at), xx, xz, zx])
    kinds = across.periodic, up.periodic, across.directions == 3, across.dimension == 3
    return kernel.Water(table, up.size / across.size, *kinds, getattr(flow, "gamma_radius", 0.0))


@dataclass
class PlaneSwarm(Batches):
    def __post_init__(self) -> None:
        if self.laboratory:
            raise InputError("frame = 'laboratory' is not offered in two dimensions. Leave it out.")
        self._plan([0.0], self.request.start.aligned)
        self._water, self._kernel = _water(self.request.flow), kernel.advance()

    def _places(self, rng: np.random.Generator, count: int) -> Array:
        """r and z, from 0 to 1."""
        start, shares = self.request.plane_start, rng.random((2, count))
        if start is None:  # as for dispersion
            return shares
        chosen = rng.choice(start.n.size, count, p=start.masses.ravel())
        each = zip(start.bins, np.unravel_index(chosen, start.n.shape)[::-1], shares, strict=True)
        volumes = [(x.edges[i] ** x.power + a * x.weights[i], x.power) for x, i, a in each]
        return np.array([volume ** (1 / power) for volume, power in volumes])

    def _released(self, drawn: dict[str, Array], rng: np.random.Generator) -> Array:
        water, (r, z) = self._water, self._places(rng, drawn["speed"].size)
        round_axis = 2 * np.pi * rng.random(r.size) * water.cylinder
        p = rng.standard_normal((3, r.size)) * [[1], [water.sphere], [1]]
        places = [r * np.cos(round_axis), r * np.sin(round_axis), water.depth * z]
        return np.vstack([places, p / np.linalg.norm(p, axis=0)])

    def _advance(self, state: State, phase: int, in_place: bool, dt: float, steps: int) -> None:
        self._kernel(*state, self._water._replace(carries=not in_place), dt, steps)
