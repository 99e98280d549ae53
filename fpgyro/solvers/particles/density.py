"""Count the cells in bins."""

import math
import threading
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fpgyro.errors import InputError
from fpgyro.model import Domain, any_has, domains
from fpgyro.solvers.particles import statistics
from fpgyro.solvers.particles.batches import Batches
from fpgyro.solvers.particles.flows import across
from fpgyro.solvers.particles.patch import Displacements
from fpgyro.solvers.particles.step_check import Release, Trial, checked_times, with_sound_step
from fpgyro.solvers.request import Patch, Solution, Transient
from fpgyro.units import BATCH, Array


class _Census:
    """Counts of cells below each edge and probe at each time, and their mean places."""

    def __init__(self, request: Transient, count: int, trajectories: int) -> None:
        self._request, self._count, frames = request, count, request.times.size
        self._domains = each = domains(request.flow)
        # Two runs are compared at these. None is at a simple fraction, where cells may rest.
        probes = (np.arange(many := 20 if request.domain.column else 200) + 0.382) / many
        self._cuts = [np.union1d(own, probes) for own in request.scaled_grid]
        self._edges: Any
        self._probes: Any
        self._edges, self._probes = (
            (slice(None), *np.ix_(*list(map(np.searchsorted, self._cuts, own))[::-1]))
            for own in (request.scaled_grid, [probes] * 2)
        )
        self._counts = np.zeros((frames, *(x.size + 1 for x in self._cuts[::-1])), dtype=np.int64)
        self._means = [
            [statistics.LineMean(count, x.dimension) for _ in range(frames)] for x in each
        ]
        self._paths = np.empty((6, frames, trajectories))
        self._lock = threading.Lock()

    def observe(self, batch: int, frame: int, rows: Array) -> None:
        first, *up = self._domains
        places = [across(first, rows)]
        for column in up:
            z = rows[2] * first.size / column.size
            places.append(z % 1 if column.periodic else z)
        ordered = [np.sort(x) for x in places]
        # A cell on a wall is inside the last edge, and outside the first.
        within = [np.clip(x, 0, 1 - 1e-15) for x in (places if up else ordered)]
        if up:
            sides = [np.r_[-1, cuts, 2] for cuts in self._cuts]
            counts = np.histogramdd(within[::-1], sides[::-1])[0].astype(np.int64)
        else:  # which is far quicker
            counts = np.diff(np.r_[0, within[0].searchsorted(self._cuts[0]), rows.shape[1]])
        with self._lock:
            self._counts[frame] += counts
            for means, x in zip(self._means, ordered, strict=True):
                means[frame].add(x)
        if batch == 0:
            self._paths[:, frame] = rows[:, : self._paths.shape[-1]]

    def _enclosed(self, frames: NDArray[np.bool_]) -> Array:
        return reduce(np.cumsum, range(1, self._counts.ndim), self._counts[frames]) / self._count

    def probed(self, frames: NDArray[np.bool_]) -> Array:
        return self._enclosed(frames)[self._probes]

    def places(self, frames: NDArray[np.bool_]) -> Array:
        """The distance of each kept cell from x = 0, at some of the times."""
        x, y = self._paths[:2, frames]
        return np.hypot(x, (self._request.domain.dimension == 3) * y)

    def variables(self, frames: NDArray[np.bool_]) -> dict[str, Array]:
        """The variables of a `Solution`, at some of the times."""
        request, count, enclosed = self._request, self._count, self._enclosed(frames)[self._edges]
        volumes = reduce(
            np.multiply.outer, list(map(Domain.volumes, self._domains, request.grid))[::-1]
        )
        shares = np.maximum(request.density(enclosed) * volumes, 1 / count)  # none is more certain
        variables = {
            "enclosed_fraction": enclosed,
            "n_stderr": statistics.binomial_error(shares, count) / volumes,
            "enclosed_fraction_stderr": statistics.binomial_error(enclosed, count),
        }
        for name, own, means in zip(
            ("mean_radius", "mean_height"), self._domains, self._means, strict=False
        ):
            mean, error = own.size * np.array([x.result() for x in means])[frames].T
            variables |= {name: mean, f"{name}_stderr": error}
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

    def counted(swarm: Batches) -> Trial:
        census, own = _Census(swarm.request, swarm.count, trajectories), swarm.request.times
        patch = Displacements(swarm) if isinstance(request, Patch) else None

        def observe(batch: int, frame: int, rows: Array) -> None:
            census.observe(batch, frame, rows[:6])
            if patch:
                patch.observe(frame, rows)

        swarm.run(observe)
        wanted, compared = np.isin(own, times), np.isin(own, checked)
        variables, values = census.variables(wanted), census.probed(compared).ravel()
        errors = np.full(values.size, 0.5 / math.sqrt(swarm.count))
        if patch:
            variables |= patch.variables(wanted)
            values, errors = np.hstack([[values, errors], patch.probed(compared)])
        error = float(variables["enclosed_fraction_stderr"].max())
        solution = Solution(variables, swarm.attrs | {"error_estimate": error})
        paths = (
            None
            if any_has(request.cells, "rotational_diffusivity", "translational_diffusivity")
            else census.places(compared)
        )
        return Trial(solution, values, errors, paths)

    both = replace(request, times=np.union1d(times, checked))
    return with_sound_step(both, checked, release, counted)
