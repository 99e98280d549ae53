"""Count the cells in bins."""

import math
import threading
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fpgyro.errors import InputError
from fpgyro.model import any_has
from fpgyro.solvers.particles import statistics
from fpgyro.solvers.particles.step_check import Release, Trial, checked_times, with_sound_step
from fpgyro.solvers.particles.swarm import Swarm
from fpgyro.solvers.request import Solution, Transient
from fpgyro.units import BATCH, Array

# Where two runs are set side by side. None is at a simple fraction, where cells may come to rest.
_PROBES = (np.arange(200) + 0.382) / 200


class _Census:
    """Counts of cells inside each edge and probe at each time, and their mean radius."""

    def __init__(self, request: Transient, count: int, trajectories: int) -> None:
        self._request, self._count, frames = request, count, request.times.size
        self._squares = np.append(request.scaled_edges, _PROBES) ** 2
        self.inside = np.zeros((frames, self._squares.size), dtype=np.int64)
        self._means = [statistics.LineMean(count, request.domain.dimension) for _ in range(frames)]
        self._paths = np.empty((6, frames, trajectories))
        self._lock = threading.Lock()

    def observe(self, batch: int, frame: int, rows: Array) -> None:
        across = rows[0] % 1 if self._request.domain.periodic else rows[0]
        squares = np.sort(across**2 + (self._request.domain.dimension == 3) * rows[1] ** 2)
        # A cell on the wall is inside the last edge.
        inside = np.searchsorted(np.minimum(squares, 1 - 1e-15), self._squares)
        with self._lock:
            self.inside[frame] += inside
            self._means[frame].add(np.sqrt(squares))
        if batch == 0:
            self._paths[:, frame] = rows[:, : self._paths.shape[-1]]

    def places(self, frames: NDArray[np.bool_]) -> Array:
        """The distance of each kept cell from x = 0, at some of the times."""
        x, y = self._paths[:2, frames]
        return np.hypot(x, (self._request.domain.dimension == 3) * y)

    def variables(self, frames: NDArray[np.bool_]) -> dict[str, Array]:
        """The variables of a `Solution`, at some of the times."""
        request, count = self._request, self._count
        enclosed = self.inside[frames, : request.edges.size] / count
        mean, error = request.flow.size * np.array([x.result() for x in self._means])[frames].T
        shares = np.maximum(np.diff(enclosed), 1 / count)  # an empty bin is no more certain
        variables = {
            "enclosed_fraction": enclosed,
            "mean_radius": mean,
            "n_stderr": statistics.binomial_error(shares, count)
            / request.domain.volumes(request.edges),
            "enclosed_fraction_stderr": statistics.binomial_error(enclosed, count),
            "mean_radius_stderr": error,
        }
        paths = self._paths[:, frames]
        return variables | (_trajectories(request, paths) if paths.size else {})


def _trajectories(request: Transient, paths: Array) -> dict[str, Array]:
    place, direction = request.flow.size * paths[:3], paths[3:]
    domain, variables = request.domain, {}
    if domain.has_axis:
        variables["trajectory_r"] = np.hypot(place[0], (request.domain.dimension == 3) * place[1])
    elif not domain.periodic:  # the kernel may mirror the wall at 0
        direction[0], place[0] = np.where(place[0] < 0, -1, 1) * direction[0], np.abs(place[0])
    if domain.vertical:  # it has the stream along z
        place, direction = (np.array([v[2], -v[1], v[0]]) for v in (place, direction))
    for i, axis in enumerate("xyz"):
        variables |= {f"trajectory_{axis}": place[i], f"trajectory_p{axis}": direction[i]}
    return variables


def density(request: Transient, release: Release, trajectories: int) -> Solution:
    """Counts in the output bins, with standard errors."""
    if request.times.size * trajectories > BATCH:
        raise InputError(
            f"trajectories = {trajectories} at {request.times.size:,} times is above the "
            f"limit of {BATCH:,} points. Ask for fewer of either."
        )
    times, checked = request.times, checked_times(request)

    def counted(swarm: Swarm) -> Trial:
        swarm.run((census := _Census(swarm.request, swarm.count, trajectories)).observe)
        own = swarm.request.times
        wanted, compared = np.isin(own, times), np.isin(own, checked)
        variables = census.variables(wanted)
        error = float(variables["enclosed_fraction_stderr"].max())
        solution = Solution(variables, swarm.attrs | {"error_estimate": error})
        probed = census.inside[compared, -_PROBES.size :] / swarm.count
        paths = (
            None
            if any_has(request.cells, "rotational_diffusivity", "translational_diffusivity")
            else census.places(compared)
        )
        return Trial(solution, probed, 0.5 / math.sqrt(swarm.count), paths)

    both = replace(request, times=np.union1d(times, checked))
    return with_sound_step(both, checked, release, counted)
