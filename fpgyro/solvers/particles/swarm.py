"""Release cells in a flow of one coordinate, and hand them to the kernel."""

import math

import numpy as np

from fpgyro.model import any_has, only_swim
from fpgyro.solvers.particles.batches import Batch, Batches
from fpgyro.solvers.particles.flows import kernel_flow, kernel_walls
from fpgyro.solvers.particles.kernel.blocks import BLOCK
from fpgyro.solvers.particles.kernel.march import compiled
from fpgyro.solvers.particles.release import draw_traits, kernel_traits, release
from fpgyro.solvers.particles.stepping import time_step
from fpgyro.solvers.request import Transient
from fpgyro.units import Array


def _in_blocks(rows: Array) -> Array:
    """Rows of cells, as the kernel takes them: each block's part of every row, end to end."""
    blocks = rows.reshape(len(rows), -1, BLOCK).swapaxes(0, 1)
    return np.ascontiguousarray(blocks).reshape(len(blocks), -1)


class Swarm(Batches):
    """The default step is `finer` by that factor."""

    def __init__(
        self,
        count: int,
        seed: int,
        step: float | None,
        laboratory: bool,
        request: Transient,
        finer: float,
    ) -> None:
        self._flows = flows = [kernel_flow(x.model.flow, laboratory) for x in request.phases]
        self._walls = None if only_swim(request.cells) else kernel_walls(request.domain)
        pairs = zip(request.phases, flows, strict=True)
        steps = [time_step(request, x, count, step, flow.omega, finer) for x, flow in pairs]
        # Without shear an equilibrium is drawn from its closed form.
        balancing = request.start.aligned and flows[0].stream is not None
        super().__init__(count, seed, request, steps, balancing)
        # Compiled here, and not in a worker, so that Ctrl-C is felt.
        self._kernels = [compiled(flow, self._walls) for flow in flows]
        self._noisy = any_has(request.cells, "rotational_diffusivity")

    def _released(self, rng: np.random.Generator, count: int) -> Batch:
        request, filled = self.request, math.ceil(count / BLOCK)
        drawn = draw_traits(request.cells, rng, filled * BLOCK)
        aligned, first = request.start.aligned and not self._balancing, request.phases[0].model.flow
        blocks = _in_blocks(release(request.start, first, drawn, aligned, rng))
        rows = blocks.reshape(filled, 6, BLOCK).swapaxes(0, 1)
        if request.domain.periodic or not (request.domain.has_axis or self._walls is None):
            rows[[0, 3]] *= np.sign(rows[0])  # the kernel has no mirror image of such a flow
        generators = rng.integers(1, 2**64, (filled, 2 * BLOCK), dtype=np.uint64)
        traits = [_in_blocks(kernel_traits(drawn, size)) for size in (request.flow.size, math.inf)]

        def advance(phase: int, in_place: bool, dt: float, steps: int) -> None:
            state = blocks, generators, traits[in_place]
            self._kernels[phase](*state, self._flows[phase], self._walls, dt, steps, self._noisy)
            if in_place:
                rows[2] = 0

        least_noise = drawn["rotational_diffusivity"].min()
        return Batch(advance, lambda: rows.reshape(6, -1)[:, :count].copy(), least_noise)
