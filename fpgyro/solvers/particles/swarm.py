"""Follow batches of cells on all cores, and show them to an observer at each output time."""

import math
import secrets
import threading
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Any

import numba
import numpy as np

from fpgyro.errors import InputError
from fpgyro.model.culture import listed
from fpgyro.progress import progress_bar
from fpgyro.solvers.method import Particles
from fpgyro.solvers.particles import kernel
from fpgyro.solvers.particles.kernel import BLOCK, Field
from fpgyro.solvers.particles.release import draw_traits, release
from fpgyro.solvers.particles.stepping import frame_rate, time_step
from fpgyro.solvers.problem import Problem
from fpgyro.units import Array

MAX_STEPS = 1e13  # summed over cells: some hours on a workstation

# Batches, each with its own random stream, are the same on any number of threads.
_BATCH = 16 * BLOCK
_BURST = 2000  # steps between looks at the stop signal
_BALANCING = 6.0  # in units of 1/d_r: how long cells turn in place to reach their equilibrium

#: Takes the numbers of a batch and of an output time, and the batch's six rows of state.
Observer = Callable[[int, int, Array], None]


def _field(problem: Problem, method: Particles) -> tuple[Array, Field | None]:
    """The flow for the kernel, in a table so fine that straight lines between rows will do."""
    flow = problem.flow
    if not flow.is_sheared:
        return np.empty((0, 4)), None
    circular, count = flow.stream == "circular", 2**9
    while True:
        r = flow.size * np.linspace(1e-12, 1, count + 1)
        u = flow.fluid_velocity(r)
        turning = u / r * (circular and method.frame == "laboratory")
        table = np.column_stack(
            [flow.pull(r), flow.shear(r), u / flow.size * (not circular), turning]
        )
        bends = np.abs(np.diff(table, 2, axis=0)).sum(axis=0) - 1e-4 * np.abs(table).sum(axis=0)
        if count >= 2**18 or (
            count * np.diff(flow.knots).min() >= flow.size and bends.max() <= 1e-6
        ):
            return table, (flow.upright, float(problem.dimension == 3), float(circular))
        count *= 2


def _in_blocks(rows: Array) -> Array:
    """Rows of cells, as the kernel takes them: each block's part of every row, end to end."""
    blocks = rows.reshape(len(rows), -1, BLOCK).swapaxes(0, 1)
    return np.ascontiguousarray(blocks).reshape(len(blocks), -1)


def _thread_count() -> int:
    """Numba's setting. To ask would start a threading layer, which may not survive a fork."""
    try:
        numba.threading_layer()
    except ValueError:  # none has started, so nobody has called set_num_threads
        return int(numba.config.NUMBA_NUM_THREADS)
    return int(numba.get_num_threads())


class Swarm:
    """All the cells of one request. The default step is `finer` by that factor."""

    def __init__(self, problem: Problem, method: Particles, finer: float = 1.0) -> None:
        assert problem.times is not None
        flow, count, end = problem.flow, method.count, problem.times[-1]
        if method.frame == "laboratory" and (problem.dimension == 2 or flow.stream == "straight"):
            raise InputError(
                "frame = 'laboratory' needs a Vortex, or solid-body rotation with geometry = "
                "'cylinder': this flow does not turn. Leave it out."
            )
        self._balancing = problem.orientation == "equilibrium" and flow.is_sheared
        noises = listed(problem.culture).get("rotational_diffusivity", np.ones(1))
        if self._balancing and not all([problem.swimmer.rotational_diffusivity, *noises]):
            raise InputError(
                "initial_orientation = 'equilibrium' needs noise in shear, where cells may tumble "
                "for ever. Use 'isotropic', or a rotational_diffusivity above 0."
            )
        self._dt = dt = time_step(problem, method, end, finer)
        self._total = count * (end / dt + problem.times.size)
        if self._total * max(1, BLOCK / count) > MAX_STEPS:
            raise InputError(
                f"count = {count:,} with time_step = {dt:.3g} s until {end:g} s makes "
                f"more than the limit of {MAX_STEPS:g} steps. Use fewer cells or a shorter run."
            )
        self._problem, self._count, self._times = problem, count, problem.times
        self._seed = secrets.randbits(53) if method.seed is None else method.seed
        #: The settings that a result records.
        self.attrs: dict[str, Any] = {
            "method": "particles",
            "count": count,
            "time_step": dt,
            "seed": self._seed,
            "frame": method.frame,
        }
        tilt, sphere = -float(problem.pull(1.0)), problem.directions == 3
        self._flow = tilt, frame_rate(problem, method), sphere, *_field(problem, method)
        # Compiled here, and not in a worker, so that Ctrl-C is felt.
        self._advance = kernel.compiled(flow.is_sheared)
        self._steps_taken = 0
        self._stop, self._lock = threading.Event(), threading.Lock()
        self._batches = iter(range(math.ceil(count / _BATCH)))

    def _move(self, state: tuple[Array, Any, Array], duration: float, counted: int) -> bool:
        """Advance a batch in place. False if it was told to stop."""
        steps = math.ceil(duration / self._dt * (1 - 1e-12))
        for first in range(0, steps, _BURST):
            if self._stop.is_set():
                return False
            burst = min(_BURST, steps - first)
            self._advance(*state, *self._flow, duration / steps, burst)
            with self._lock:
                self._steps_taken += burst * counted
        return True

    def _follow(self, batch: int, observe: Observer) -> None:
        rng, problem = np.random.default_rng([self._seed, batch]), self._problem
        count = min(_BATCH, self._count - batch * _BATCH)
        filled = math.ceil(count / BLOCK)
        drawn = draw_traits(problem, rng, filled * BLOCK)
        blocks = _in_blocks(release(problem, drawn, rng))
        rows = blocks.reshape(filled, 6, BLOCK).swapaxes(0, 1)
        swim, turn = drawn["speed"] / problem.flow.size, 1 / (2 * drawn["reorientation_time"])
        others = [turn, noise := drawn["rotational_diffusivity"], drawn["elongation"]]
        words = rng.integers(1, 2**64, (filled, 2 * BLOCK), dtype=np.uint64)
        if self._balancing:
            still = _in_blocks(np.array([0 * swim, *others]))
            self._move((blocks, words, still), _BALANCING / noise.min(), 0)
            rows[2] = 0
        traits = _in_blocks(np.array([swim, *others]))
        for frame, gap in enumerate(np.diff(self._times, prepend=0)):
            if not self._move((blocks, words, traits), gap, count):
                return
            observe(batch, frame, rows.reshape(6, -1)[:, :count].copy())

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
            progress_bar("Particles", self._total, wanted=self._problem.progress) as bar,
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
