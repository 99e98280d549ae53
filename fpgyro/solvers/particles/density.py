"""Count the cells in bins."""

import threading

import numpy as np

from fpgyro.errors import InputError
from fpgyro.model.culture import least
from fpgyro.results import bins
from fpgyro.solvers.particles import statistics
from fpgyro.solvers.particles.swarm import Swarm
from fpgyro.solvers.problem import Problem, Solution
from fpgyro.units import Array


class _Census:
    """Counts of cells inside each edge at each time, and sums for the mean radius."""

    def __init__(self, problem: Problem, count: int, trajectories: int) -> None:
        assert problem.times is not None
        self._problem = problem
        # The density is nearly flat inside this, and flatter as the sampling error falls.
        narrowest = min(bins.core_width(problem.cells, problem.flow), problem.start.mean_radius())
        finer = 7 * max(count / 1e5, 1) ** (1 / 6)
        self._inner, self._inner_share = narrowest / finer, 1 / (2 * finer**2)  # of a Gaussian
        self._rising = least(problem.cells, "sinking_speed") < 0
        self.inside = np.zeros((problem.times.size, problem.edges.size), dtype=np.int64)
        self.moments = np.zeros((problem.times.size, 2), dtype=object)
        self.paths = np.empty((6, problem.times.size, trajectories))
        self._lock = threading.Lock()

    def observe(self, batch: int, frame: int, rows: Array) -> None:
        dimension = self._problem.dimension
        across = rows[0] % 1 if self._problem.flow.space.periodic else rows[0]
        squares = np.sort(across**2 + (dimension == 3) * rows[1] ** 2)
        # A cell on the wall is inside the last edge.
        inside = np.searchsorted(np.minimum(squares, 1 - 1e-15), self._problem.scaled_edges**2)
        r, inner = np.sqrt(squares), self._inner
        if self._rising:  # such cells can crowd into any width, so measure it
            inner = np.clip(np.quantile(r, self._inner_share, method="higher"), 1e-30, inner)
        terms = statistics.line_terms(r, dimension, inner)
        moments = statistics.exact_sums(terms, terms**2)
        with self._lock:
            self.inside[frame] += inside
            self.moments[frame] += moments
        if batch == 0:
            self.paths[:, frame] = rows[:, : self.paths.shape[-1]]


def _trajectories(problem: Problem, paths: Array) -> dict[str, Array]:
    place, direction = problem.flow.size * paths[:3], paths[3:]
    space, variables = problem.flow.space, {}
    if space.has_axis:
        variables["trajectory_r"] = np.hypot(place[0], (problem.dimension == 3) * place[1])
    elif not space.periodic:  # the kernel may mirror the wall at 0
        direction[0], place[0] = np.where(place[0] < 0, -1, 1) * direction[0], np.abs(place[0])
    if space.vertical:  # it has the stream along z
        place, direction = (np.array([v[2], -v[1], v[0]]) for v in (place, direction))
    for i, axis in enumerate("xyz"):
        variables |= {f"trajectory_{axis}": place[i], f"trajectory_p{axis}": direction[i]}
    return variables


def density(problem: Problem, swarm: Swarm, trajectories: int) -> Solution:
    """Counts in the output bins, with standard errors."""
    assert problem.times is not None
    count, flow = swarm.count, problem.flow
    if problem.times.size * trajectories > bins.MAX_VALUES / 5:
        raise InputError(
            f"trajectories = {trajectories} at {problem.times.size:,} times is above the "
            f"limit of {bins.MAX_VALUES // 5:,} points. Ask for fewer of either."
        )
    census = _Census(problem, count, trajectories)
    swarm.run(census.observe)

    enclosed = census.inside / count
    first, second = (census.moments / (count * statistics.UNIT)).astype(float).T
    mean, mean_error = statistics.line_mean(first, second, problem.dimension, count)
    variables = {
        "enclosed_fraction": enclosed,
        "mean_radius": flow.size * mean,
        "n_stderr": statistics.binomial_error(np.diff(enclosed), count) / problem.bin_volumes,
        "enclosed_fraction_stderr": statistics.binomial_error(enclosed, count),
        "mean_radius_stderr": flow.size * mean_error,
    }
    if trajectories:
        variables |= _trajectories(problem, census.paths)
    error = float(variables["enclosed_fraction_stderr"].max())
    return Solution(variables, swarm.attrs | {"error_estimate": error})
