"""Follow batches of cells on all cores, and show them to an observer at each output time."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Any

import numba
import numpy as np

from fpgyro.errors import InputError
from fpgyro.model import any_has, least, only_swim
from fpgyro.progress import progress_bar
from fpgyro.solvers.particles.flows import kernel_flow, kernel_walls
from fpgyro.solvers.particles.kernel.blocks import BLOCK
from fpgyro.solvers.particles.kernel.march import compiled
from fpgyro.solvers.particles.release import draw_traits, release
from fpgyro.solvers.particles.stepping import time_step
from fpgyro.solvers.request import Transient
from fpgyro.units import Array

MAX_STEPS = 1e13  # summed over cells: some hours on a workstation

# Batches, each with its own random stream, are the same on any number of threads.
_BATCH = 16 * BLOCK
_BURST = 2000  # steps between looks at the stop signal
_BALANCING = 6.0  # in units of 1/d_r: how long cells turn in place to reach their equilibrium

#: Takes the numbers of a batch and of an output time, and the batch's six rows of state.
Observer = Callable[[int, int, Array], None]


def _in_blocks(rows: Array) -> Array:
    """Rows of cells, as the kernel takes them: each block's part of every row, end to end."""
    blocks = rows.reshape(len(rows), -1, BLOCK).swapaxes(0, 1)
    return np.ascontiguousarray(blocks).reshape(len(blocks), -1)


def _kernel_traits(drawn: dict[str, Array], size: float) -> Array:
    """In a flow of infinite `size`, cells turn but stay where they are."""
    rows = [
        drawn["speed"] / size,
        1 / (2 * drawn["reorientation_time"]),
        drawn["rotational_diffusivity"],
        drawn["elongation"],
        drawn["sinking_speed"] / size,
        drawn["translational_diffusivity"] / size**2,
    ]
    return _in_blocks(np.array(rows))


def _thread_count() -> int:
    """Numba's setting. To ask would start a threading layer, which may not survive a fork."""
    try:
        numba.threading_layer()
    except ValueError:  # none has started, so nobody has called set_num_threads
        return int(numba.config.NUMBA_NUM_THREADS)
    return int(numba.get_num_threads())


class Swarm:
    """All the cells of one request. The default step is `finer` by that factor."""

    def __init__(
        self,
        count: int,
        seed: int,
        step: float | None,
        laboratory: bool,
        request: Transient,
        finer: float,
    ) -> None:
        flows, end = (
            [kernel_flow(x.model.flow, laboratory) for x in request.phases],
            request.times[-1],
        )
        self._walls = None if only_swim(request.cells) else kernel_walls(request.domain)
        # An equilibrium is drawn from its closed form, or else reached by turning in place.
        self._balancing = request.start.aligned and flows[0].stream is not None
        if self._balancing and not least(request.cells, "rotational_diffusivity"):
            raise InputError(
                "initial_orientation = 'equilibrium' needs noise in shear, where cells may tumble "
                "for ever. Use 'isotropic', or a rotational_diffusivity above 0."
            )
        self._flows, self._steps = (
            flows,
            [
                time_step(request, phase, count, step, flow.omega, finer)
                for phase, flow in zip(request.phases, flows, strict=True)
            ],
        )
        dt, pairs = min(self._steps), zip(request.phases, self._steps, strict=True)
        self._total = count * sum(x.duration / own + x.times.size + 1 for x, own in pairs)
        if self._total * max(1, BLOCK / count) > MAX_STEPS:
            raise InputError(
                f"count = {count:,} with time_step = {dt:.3g} s until {end:g} s makes "
                f"more than the limit of {MAX_STEPS:g} steps. Use fewer cells or a shorter run."
            )
        self.request, self.count, self._seed = request, count, seed
        #: What a result records of the choices made here.
        self.attrs = {"time_step": dt, "seed": seed}
        # Compiled here, and not in a worker, so that Ctrl-C is felt.
        self._kernels = [compiled(flow, self._walls) for flow in flows]
        self._steps_taken, self._noisy = 0, any_has(request.cells, "rotational_diffusivity")
        self._stop, self._lock = threading.Event(), threading.Lock()
        self._batches = iter(range(math.ceil(count / _BATCH)))

    def _move(
        self, phase: int, state: tuple[Array, Any, Array], duration: float, counted: int
    ) -> bool:
        """Advance a batch in place. False if it was told to stop."""
        steps = math.ceil(duration / self._steps[phase] * (1 - 1e-12))
        for first in range(0, steps, _BURST):
            if self._stop.is_set():
                return False
            burst = min(_BURST, steps - first)
            self._kernels[phase](
                *state, self._flows[phase], self._walls, duration / steps, burst, self._noisy
            )
            with self._lock:
                self._steps_taken += burst * counted
        return True

    def _follow(self, batch: int, observe: Observer) -> None:
        rng, request = np.random.default_rng([self._seed, batch]), self.request
        count = min(_BATCH, self.count - batch * _BATCH)
        filled = math.ceil(count / BLOCK)
        drawn = draw_traits(request.cells, rng, filled * BLOCK)
        aligned, first = request.start.aligned and not self._balancing, request.phases[0].model.flow
        blocks = _in_blocks(release(request.start, first, drawn, aligned, rng))
        rows = blocks.reshape(filled, 6, BLOCK).swapaxes(0, 1)
        if request.domain.periodic or not (request.domain.has_axis or self._walls is None):
            rows[[0, 3]] *= np.sign(rows[0])  # the kernel has no mirror image of such a flow
        generators = rng.integers(1, 2**64, (filled, 2 * BLOCK), dtype=np.uint64)
        if self._balancing:
            duration = _BALANCING / drawn["rotational_diffusivity"].min()
            self._move(0, (blocks, generators, _kernel_traits(drawn, math.inf)), duration, 0)
            rows[2] = 0
        state, frame = (blocks, generators, _kernel_traits(drawn, request.flow.size)), 0
        for number, phase in enumerate(request.phases):
            for i, gap in enumerate(np.diff([0, *phase.times, phase.duration])):
                if not self._move(number, state, gap, count):
                    return
                if i < phase.times.size:
                    observe(batch, frame, rows.reshape(6, -1)[:, :count].copy())
                    frame += 1

    def _work(self, observe: Observer) -> None:
        while not self._stop.is_set():
            with self._lock:
                batch = next(self._batches, None)
            if batch is None:
                return
            self._follow(batch, observe)

    def run(self, observe: Observer) -> None:
        """On Numba's number of threads, which call `observe`. This one stays free for Ctrl-C."""
        threads = _thread_count()
        with (
            ThreadPoolExecutor(threads) as pool,
            progress_bar("Particles", self._total, wanted=self.request.progress) as bar,
        ):
            try:
                pending = {pool.submit(self._work, observe) for _ in range(threads)}
                while pending:
                    finished, pending = wait(pending, 0.1, FIRST_EXCEPTION)
                    for worker in finished:
                        worker.result()
                    bar.update(self._steps_taken - bar.n)
            finally:
                self._stop.set()
