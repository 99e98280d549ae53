"""Follow batches of cells on all cores, and count them in bins."""

import math
import secrets
import threading
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait

import numba
import numpy as np

from fpgyro import bins
from fpgyro.errors import InputError, warn
from fpgyro.methods import Particles
from fpgyro.progress import progress_bar
from fpgyro.solvers.particles import kernel
from fpgyro.solvers.particles.kernel import BLOCK
from fpgyro.solvers.particles.release import draw_traits, release
from fpgyro.solvers.particles.statistics import binomial_error, line_mean, line_terms
from fpgyro.solvers.problem import Problem, Solution
from fpgyro.units import Array

MAX_STEPS = 1e13  # summed over cells: some hours on a workstation

# Batches, each with its own random stream, are the same on any number of threads.
_BATCH = 16 * BLOCK
_UNIT = 2**100  # sums are kept as integers, so that their order does not matter
_BURST = 2000  # steps between looks at the stop signal


def _fastest_rate(problem: Problem) -> float:
    """The rate, in 1/s, of the quickest change in the turning frame.

    The bias of a step grows as its square, so for a culture this is a root mean square, or more if
    the quickest thousandth of the cells would be unstable.
    """
    flow, traits = problem.flow, draw_traits(problem, np.random.default_rng(0), 4000)
    turn, speed = 1 / (2 * traits["reorientation_time"]), traits["speed"]
    tilt = -float(problem.pull(1.0))
    rates = np.max(
        [
            2 * traits["rotational_diffusivity"],
            turn * math.hypot(1, tilt),
            2 * np.sqrt(turn * speed * tilt / flow.size),  # swinging about the axis
            2 * speed / flow.size,
        ],
        axis=0,
    )
    typical = np.sqrt(np.mean(rates**2)) if np.ptp(rates) else rates[0]
    return float(max(typical, np.quantile(rates, 0.999) / 5))


def _frame_rate(problem: Problem, method: Particles) -> float:
    """The rate, in rad/s, at which the vessel turns in the frame of the integration."""
    return getattr(problem.flow, "angular_velocity", 0.0) * (method.frame == "laboratory")


def _time_step(problem: Problem, method: Particles, duration: float) -> float:
    """The user's step, checked, or one whose bias (∝ dt²) is under the noise (∝ 1/√N)."""
    rate = _fastest_rate(problem)
    omega = _frame_rate(problem, method)
    suitable = min(0.12 * (1e5 / method.count) ** 0.25, 0.3) / rate
    if omega * duration > 0:
        # Each step of Runge–Kutta shrinks a circular orbit by (Ω dt)⁶/144.
        shrinkage = 0.05 / math.sqrt(method.count)
        suitable = min(suitable, min((144 * shrinkage / (omega * duration)) ** 0.2, 0.2) / omega)
    if method.time_step is None:
        return suitable
    assert problem.times is not None
    taken = min(method.time_step, np.diff(problem.times, prepend=0).max())
    if taken * max(rate, omega) > 1.5:
        raise InputError(
            f"time_step = {method.time_step:g} s is too long for the motion to be stable. Use "
            f"about {suitable:.2g} s, or leave it out."
        )
    if taken > 3 * suitable:
        warn(
            f"time_step = {method.time_step:g} s can bias the result by more than its standard "
            f"errors. The default is {suitable:.2g} s."
        )
    return method.time_step


def _in_blocks(rows: Array) -> Array:
    """Rows of cells, as the kernel takes them: each block's part of every row, end to end."""
    blocks = rows.reshape(len(rows), -1, BLOCK).swapaxes(0, 1)
    return np.ascontiguousarray(blocks).reshape(len(blocks), -1)


class _Census:
    """Counts of cells inside each edge at each time, and sums for the mean radius."""

    def __init__(self, problem: Problem, method: Particles, seed: int, dt: float):
        assert problem.times is not None
        self._problem, self._count, self._seed = problem, method.count, seed
        # The density is nearly flat inside this, and flatter as the sampling error falls.
        narrowest = min(bins.core_width(problem.cells, problem.flow), problem.start.mean_radius())
        self._inner = narrowest / (7 * max(method.count / 1e5, 1) ** (1 / 6))
        self._advance = kernel.compiled()  # here, and not in a worker, Ctrl-C is felt
        self._gaps = np.diff(problem.times, prepend=0)
        self.steps = np.ceil(self._gaps / dt * (1 - 1e-12))
        omega = _frame_rate(problem, method)
        self._flow = -float(problem.pull(1.0)), omega, problem.directions == 3
        self.inside = np.zeros((problem.times.size, problem.edges.size), dtype=np.int64)
        self.moments = np.zeros((problem.times.size, 2), dtype=object)
        self.paths = np.empty((6, problem.times.size, method.trajectories))
        self.steps_taken = 0
        self.stop = threading.Event()
        self._batches = iter(range(math.ceil(method.count / _BATCH)))
        self._lock = threading.Lock()

    def work(self) -> None:
        """Follow batches until none is left. Several threads may do this at once."""
        while not self.stop.is_set():
            with self._lock:
                batch = next(self._batches, None)
            if batch is None:
                return
            self._follow(batch)

    def _follow(self, batch: int) -> None:
        rng = np.random.default_rng([self._seed, batch])
        count = min(_BATCH, self._count - batch * _BATCH)
        filled = math.ceil(count / BLOCK)
        problem = self._problem
        drawn = draw_traits(problem, rng, filled * BLOCK)
        blocks = _in_blocks(release(problem, drawn, rng))
        swim, turn = drawn["speed"] / problem.flow.size, 1 / (2 * drawn["reorientation_time"])
        traits = _in_blocks(np.array([swim, turn, drawn["rotational_diffusivity"]]))
        rows = blocks.reshape(filled, 6, BLOCK).swapaxes(0, 1)
        words = rng.integers(1, 2**64, (filled, 2 * BLOCK), dtype=np.uint64)

        for frame, (gap, steps) in enumerate(zip(self._gaps, map(int, self.steps), strict=True)):
            for first in range(0, steps, _BURST):
                if self.stop.is_set():
                    return
                burst = min(_BURST, steps - first)
                self._advance(blocks, words, traits, *self._flow, gap / steps, burst)
                with self._lock:
                    self.steps_taken += burst * count
            squares = np.sort((rows[0] ** 2 + rows[1] ** 2).ravel()[:count])
            # A cell on the wall is inside the last edge.
            inside = np.searchsorted(np.minimum(squares, 1 - 1e-15), self._problem.scaled_edges**2)
            terms = line_terms(np.sqrt(squares), self._problem.dimension, self._inner)
            moments = np.array(
                [int(each.sum() * _UNIT) for each in (terms, terms**2)], dtype=object
            )
            with self._lock:
                self.inside[frame] += inside
                self.moments[frame] += moments
            if batch == 0 and self.paths.size:
                self.paths[:, frame] = rows.reshape(6, -1)[:, : self.paths.shape[-1]]


def _thread_count() -> int:
    """Numba's setting. To ask would start a threading layer, which may not survive a fork."""
    try:
        numba.threading_layer()
    except ValueError:  # none has started, so nobody has called set_num_threads
        return int(numba.config.NUMBA_NUM_THREADS)
    return int(numba.get_num_threads())


def _take(census: _Census, total: float, progress: bool) -> None:
    """Run the census on Numba's number of threads, while this one stays free for Ctrl-C."""
    threads = _thread_count()
    with (
        ThreadPoolExecutor(threads) as pool,
        progress_bar("Particles", total, wanted=progress) as bar,
    ):
        try:
            pending = {pool.submit(census.work) for _ in range(threads)}
            while pending:
                finished, pending = wait(pending, 0.1, FIRST_EXCEPTION)
                for worker in finished:
                    worker.result()
                bar.update(census.steps_taken - bar.n)
        finally:
            census.stop.set()


def solve(problem: Problem, method: Particles) -> Solution:
    """Counts in the output bins, with standard errors."""
    assert problem.times is not None
    count, flow, edges = method.count, problem.flow, problem.scaled_edges
    if method.frame == "laboratory" and problem.dimension == 2:
        raise InputError(
            "frame = 'laboratory' needs geometry = 'cylinder': the slab does not turn."
        )
    if problem.times.size * method.trajectories > bins.MAX_VALUES / 5:
        raise InputError(
            f"trajectories = {method.trajectories} at {problem.times.size:,} times is above the "
            f"limit of {bins.MAX_VALUES // 5:,} points. Ask for fewer of either."
        )
    dt = _time_step(problem, method, problem.times[-1])
    total = count * (problem.times[-1] / dt + problem.times.size)
    if total * max(1, BLOCK / count) > MAX_STEPS:
        raise InputError(
            f"count = {count:,} with time_step = {dt:.3g} s until {problem.times[-1]:g} s makes "
            f"more than the limit of {MAX_STEPS:g} steps. Use fewer cells or a shorter run."
        )
    seed = secrets.randbits(53) if method.seed is None else method.seed

    census = _Census(problem, method, seed, dt)
    _take(census, total, problem.progress)

    enclosed = census.inside / count
    first, second = (census.moments / (count * _UNIT)).astype(float).T
    mean, mean_error = line_mean(first, second, problem.dimension, count)
    variables = {
        "enclosed_fraction": enclosed,
        "mean_radius": flow.size * mean,
        "n_stderr": binomial_error(np.diff(enclosed), count)
        / np.diff(edges ** (problem.dimension - 1)),
        "enclosed_fraction_stderr": binomial_error(enclosed, count),
        "mean_radius_stderr": flow.size * mean_error,
    }
    if method.trajectories:
        place, direction = flow.size * census.paths[:3], census.paths[3:]
        variables["trajectory_r"] = np.hypot(place[0], place[1])
        for i, axis in enumerate("xyz"):
            variables |= {f"trajectory_{axis}": place[i], f"trajectory_p{axis}": direction[i]}
    attrs = {
        "method": "particles",
        "count": count,
        "time_step": dt,
        "seed": seed,
        "frame": method.frame,
        "error_estimate": float(variables["enclosed_fraction_stderr"].max()),
    }
    return Solution(variables, attrs)
