"""Release cells in a flow of one coordinate, and hand them to the kernel."""

from dataclasses import dataclass

import numpy as np

from fpgyro.model import any_has, only_swim
from fpgyro.solvers.particles.batches import Batches, State
from fpgyro.solvers.particles.flows import kernel_flow, kernel_walls
from fpgyro.solvers.particles.kernel.blocks import BLOCK
from fpgyro.solvers.particles.kernel.march import compiled
from fpgyro.solvers.particles.release import release
from fpgyro.units import Array


@dataclass
class Swarm(Batches):
    def __post_init__(self) -> None:
        request = self.request
        self._flows = flows = [kernel_flow(x.model.flow, self.laboratory) for x in request.phases]
        self._walls = None if only_swim(request.cells) else kernel_walls(request.domain)
        # Without shear an equilibrium is drawn from its closed form.
        self._plan([x.omega for x in flows], request.start.aligned and flows[0].stream is not None)
        # Compiled here, and not in a worker, so that Ctrl-C is felt.
        self._kernels = [compiled(flow, self._walls) for flow in flows]
        self._noisy = any_has(request.cells, "rotational_diffusivity")

    def _released(self, drawn: dict[str, Array], rng: np.random.Generator) -> Array:
        start, domain = self.request.start, self.request.domain
        first = self.request.phases[0].model.flow
        rows = release(start, first, drawn, start.aligned and not self._balancing, rng)
        if domain.periodic or not (domain.has_axis or self._walls is None):
            rows[[0, 3]] *= np.sign(rows[0])  # the kernel has no mirror image of such a flow
        return rows

    def _advance(self, state: State, phase: int, in_place: bool, dt: float, steps: int) -> None:
        self._kernels[phase](*state, self._flows[phase], self._walls, dt, steps, self._noisy)
        if in_place:  # the stream has carried them along z
            state[0][:, 2 * BLOCK : 3 * BLOCK] = 0
