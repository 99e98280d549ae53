"""Follow batches of cells on all cores, and show them to an observer at each output time."""

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numba
import numpy as np

from fpgyro.errors import InputError
from fpgyro.model import least
from fpgyro.progress import progress_bar
from fpgyro.solvers.particles.kernel.blocks import BLOCK
from fpgyro.solvers.particles.release import draw_traits, kernel_traits
from fpgyro.solvers.particles.stepping import time_step, turn_per_step
from fpgyro.solvers.request import Transient
from fpgyro.units import Array

MAX_STEPS = 1e13  # summed over cells: some hours on a workstation

# Batches, each with its own random stream, are the same on any number of threads.
_BATCH = 16 * BLOCK
_BURST = 2000  # steps between looks at the stop signal
_BALANCING = 6.0  # in units of 1/d_r: how long cells turn in place to reach their equilibrium

#: Takes the numbers of a batch and of an output time, and the batch's six rows of state. For
#: a patch, two more are each cell's velocity along the stream and its diffusivity, in units of R.
Observer = Callable[[int, int, Array], None]

#: A batch's cells, generators and traits, each with a row for each `Block`.
State = tuple[Array, Any, Array]


def _in_blocks(rows: Array) -> Array:
    """Rows of cells, as the kernels take them: each block's part of every row, end to end."""
    blocks = rows.reshape(len(rows), -1, BLOCK).swapaxes(0, 1)
    return np.ascontiguousarray(blocks).reshape(len(blocks), -1)


def in_rows(blocks: Array) -> Array:
    """The reverse of `_in_blocks`."""
    return np.hstack([*blocks.reshape(len(blocks), -1, BLOCK)])


def _thread_count() -> int:
    """Numba's setting. To ask would start a threading layer, which may not survive a fork."""
    try:
        numba.threading_layer()
    except ValueError:  # none has started, so nobody has called set_num_threads
        return int(numba.config.NUMBA_NUM_THREADS)
    return int(numba.get_num_threads())


@dataclass
class Batches(ABC):
    """All the cells of one request. The default step is `finer` by that factor."""

    count: int
    seed: int
    step: float | None
    laboratory: bool
    request: Transient
    finer: float

    def _plan(self, omegas: list[float], balancing: bool) -> None:
        """Choose a step for each phase, whose water turns at its `omegas` in the kernel's frame.

        Cells that are `balancing` first turn in place, until they are in equilibrium.
        """
        request, count = self.request, self.count
        each = zip(request.phases, omegas, strict=True)
        steps = [time_step(request, x, count, self.step, omega, self.finer) for x, omega in each]
        # The flow may change by as large a share of its range in a step as a cell turns in radians.
        self._most_change = turn_per_step(count) / (2 * self.finer)
        changes = sum(
            float(x.changes.water.change(x.times[-1])) for x in request.phases if x.changes
        )
        if balancing and not least(request.cells, "rotational_diffusivity"):
            raise InputError(
                "initial_orientation = 'equilibrium' needs noise in shear and in two dimensions, "
                "where cells may tumble for ever. Use 'isotropic', or a rotational_diffusivity "
                "above 0."
            )
        dt, pairs = min(steps), zip(request.phases, steps, strict=True)
        self._total = count * sum(x.duration / own + x.times.size + 1 for x, own in pairs)
        self._total += count * changes / self._most_change
        if self._total * max(1, BLOCK / count) > MAX_STEPS:
            raise InputError(
                f"count = {count:,} with time_step = {dt:.3g} s until {request.times[-1]:g} s "
                f"makes more than the limit of {MAX_STEPS:g} steps. Use fewer cells or a shorter "
                "run."
            )
        #: What a result records of the choices made here.
        self.attrs = {"time_step": dt, "seed": self.seed}
        self._steps, self._balancing, self._steps_taken = steps, balancing, 0
        self._stop, self._lock = threading.Event(), threading.Lock()
        self._batches = iter(range(math.ceil(count / _BATCH)))

    @abstractmethod
    def _released(self, drawn: dict[str, Array], rng: np.random.Generator) -> Array:
        """Rows x, y and z in units of R, and p_x, p_y and p_z, of cells with the `drawn` traits."""

    @abstractmethod
    def _advance(self, state: State, phase: int, in_place: bool, dt: float, steps: int) -> None:
        """Take some steps. If cells only turn `in_place`, their traits do not move them."""

    def _carry(self, state: State, phase: int, start: float, dt: float, steps: int) -> int:
        """Take some steps from the time `start`. Returns how many they came to."""
        self._advance(state, phase, False, dt, steps)
        return steps

    def _seen(self, state: State, phase: int, time: float) -> Array:
        """The rows that an observer is shown."""
        return in_rows(state[0])

    def _move(self, state: State, phase: int, start: float, duration: float, counted: int) -> bool:
        """Advance a batch, or turn it in place if none is `counted`. False if told to stop."""
        steps = math.ceil(duration / self._steps[phase] * (1 - 1e-12))
        for first in range(0, steps, _BURST):
            if self._stop.is_set():
                return False
            burst, dt = min(_BURST, steps - first), duration / steps
            if counted:
                burst = self._carry(state, phase, start + first * dt, dt, burst)
            else:
                self._advance(state, phase, True, dt, burst)
            with self._lock:
                self._steps_taken += burst * counted
        return True

    def _follow(self, batch: int, observe: Observer) -> None:
        count, frame = min(_BATCH, self.count - batch * _BATCH), 0
        rng, blocks = np.random.default_rng([self.seed, batch]), math.ceil(count / BLOCK)
        drawn = draw_traits(self.request.cells, rng, blocks * BLOCK)
        cells = _in_blocks(self._released(drawn, rng))
        generators = rng.integers(1, 2**64, (blocks, 2 * BLOCK), dtype=np.uint64)
        if self._balancing:
            turning = cells, generators, _in_blocks(kernel_traits(drawn, math.inf))
            self._move(turning, 0, 0.0, _BALANCING / drawn["rotational_diffusivity"].min(), 0)
        state = cells, generators, _in_blocks(kernel_traits(drawn, self.request.flow.size))
        for number, phase in enumerate(self.request.phases):
            for i, (start, end) in enumerate(pairwise([0.0, *phase.times, phase.duration])):
                if not self._move(state, number, start, end - start, count):
                    return
                if i < phase.times.size:
                    observe(batch, frame, self._seen(state, number, end)[:, :count])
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
