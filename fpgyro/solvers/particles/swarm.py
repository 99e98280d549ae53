"""Release cells in a flow of one coordinate, and hand them to the kernel."""

from dataclasses import dataclass

import numpy as np

from fpgyro.model import any_has, only_swim
from fpgyro.solvers.particles.batches import Batches, State, in_rows
from fpgyro.solvers.particles.flows import ChangingFlow, across, kernel_flow, kernel_walls
from fpgyro.solvers.particles.kernel.blocks import BLOCK
from fpgyro.solvers.particles.kernel.march import compiled
from fpgyro.solvers.particles.release import release
from fpgyro.solvers.request import Patch
from fpgyro.units import Array


@dataclass
class Swarm(Batches):
    def __post_init__(self) -> None:
        request = self.request
        self._water = (changes := request.phases[0].changes) and changes.water
        if self._water:
            self._changing = ChangingFlow(self._water.flows, self.laboratory)
            flows, omegas = [self._changing.first], [self._changing.omega]
        else:
            flows = [kernel_flow(x.model.flow, self.laboratory) for x in request.phases]
            omegas = [x.omega for x in flows]
        self._flows = flows
        self._walls = None if only_swim(request.cells) else kernel_walls(request.domain)
        # Without shear an equilibrium is drawn from its closed form.
        self._plan(omegas, request.start.aligned and flows[0].stream is not None)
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

    def _carry(self, state: State, phase: int, start: float, dt: float, steps: int) -> int:
        """In water that changes, a step has its mean flow, and is split if that changes much."""
        if not (water := self._water):
            return super()._carry(state, phase, start, dt, steps)
        whole = start + dt * np.arange(steps + 1)
        parts = np.cumsum(1 + np.diff(water.change(whole)) // self._most_change)
        for first in np.arange(0, parts[-1], steps):
            numbers = np.arange(first, min(first + steps, parts[-1]) + 1)
            times = np.interp(numbers, np.append(0, parts), whole)
            for weights, own in zip(water.history.means(times), np.diff(times), strict=True):
                self._kernels[0](*state, self._changing(weights), self._walls, own, 1, self._noisy)
            if self._stop.is_set():
                break
        return int(parts[-1])

    def _seen(self, state: State, phase: int, time: float) -> Array:
        rows, domain = in_rows(state[0]), self.request.domain
        if not isinstance(self.request, Patch):
            return rows
        flow = self._water(time) if self._water else self.request.phases[phase].model.flow
        speed, *_, sinking, diffusivity = in_rows(state[2])
        velocity = speed * rows[5] - sinking * (not domain.vertical)
        if flow.stream == "straight":
            velocity += flow.fluid_velocity(domain.size * across(domain, rows)) / domain.size
        return np.vstack([rows, velocity, diffusivity])
