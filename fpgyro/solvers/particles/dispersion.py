"""The drift and the dispersivity along the stream, from how far the cells have gone.

Once the profile has relaxed, the variance of that distance grows as 2Kt plus a constant.
Two later times cancel the constant.
"""

import threading
from contextlib import suppress
from functools import partial

import numpy as np

from fpgyro.errors import ToleranceError, warn
from fpgyro.solvers.particles.batches import Batches
from fpgyro.solvers.particles.settling import relaxation_times
from fpgyro.solvers.particles.statistics import UNIT, exact_sums
from fpgyro.solvers.particles.step_check import Release, Trial, checked_times, with_sound_step
from fpgyro.solvers.request import Request, Solution, Transient, in_common
from fpgyro.units import Array

_TIMES = np.array([3.0, 6.0, 12.0])  # in relaxation times
_FINER = 2.5  # a mean over so long a time has little noise to hide the bias of a step


class _TooShort(Exception):
    """The cells had not yet forgotten where they were."""


def along_stream(asked: Request, release: Release) -> Solution:
    """The drift and the dispersivity, with standard errors."""
    extra = _FINER / 2 if asked.domain.wall.blocks else _FINER  # which halves the step itself

    def finer(request: Transient, factor: float) -> Batches:
        return release(request, extra * factor)

    uniform = asked.phases[0].start
    for relaxation in relaxation_times(asked):
        request = Transient(**in_common(asked), times=relaxation * _TIMES, start=uniform)
        checked = request.times if checked_times(request).size else np.empty(0)
        with suppress(_TooShort):
            return with_sound_step(request, checked, finer, partial(_measured, relaxation))
    raise ToleranceError(
        f"The particles' dispersivity was still growing after {request.times[-1]:.3g} s, as it "
        "does if cells are caught in separate traps. Use FokkerPlanck."
    )


def _measured(relaxation: float, swarm: Batches) -> Trial:
    size, in_plane = swarm.request.flow.size, swarm.request.domain.column
    times, scale, lock = relaxation * _TIMES, size**2 / relaxation, threading.Lock()
    along = [2 * i for i in swarm.request.periodic_axes] if in_plane else [2]
    places: dict[int, list[Array]] = {}
    sums = np.zeros(2 * (axes := len(along)) * (3 + axes), dtype=object)

    def observe(batch: int, frame: int, rows: Array) -> None:
        places.setdefault(batch, []).append(size * rows[along])
        if frame < 2:
            return
        start, *later = places.pop(batch)
        near, far = (place - start for place in later)
        count, early, late = near.shape[1], times[1] - times[0], times[2] - times[1]
        speed, change = far / (early + late), (far - near) / late - near / early
        near, far = (x - x.mean(axis=1, keepdims=True) for x in (near, far))
        growth = np.vstack(far[:, None] * far - near[:, None] * near) / (2 * late)
        growth *= count / max(count - 1, 1)
        # The first window lacks a part of the growth: under a third, if it is three relaxations.
        lacking = 0.65 * growth[:: axes + 1] - near**2 / (2 * early)
        terms = *speed, *growth / scale, *change, *lacking / scale
        with lock:
            sums[:] += exact_sums(*(x**k for x in terms for k in (1, 2)))

    swarm.run(observe)
    means, squares = (sums / (swarm.count * UNIT)).astype(float).reshape(-1, 2).T
    found = np.array([means, np.sqrt(np.maximum(squares - means**2, 0) / swarm.count)])
    # Each of these has a row of means, and one of their standard errors.
    speed, growth, change, lacking = np.hsplit(found, np.cumsum([axes, axes**2, axes]))
    changing = (abs(change[0]) > 4.5 * change[1]).any()
    guessed = in_plane or swarm.request.phases[0].changes
    if guessed and (changing or (lacking[0] > 3 * lacking[1]).any()):
        raise _TooShort
    if changing:
        warn(
            f"The cells' drift was still changing after {times[0]:.3g} s, so both results may be "
            "off by more than their standard errors. Use FokkerPlanck."
        )
    values, shape = {}, [axes] if in_plane else []
    for row, end in enumerate(("", "_stderr")):
        values[f"drift{end}"] = speed[row].reshape(1, *shape)
        values[f"dispersivity{end}"] = scale * growth[row].reshape(1, *shape, *shape)
    relative = (growth[1] / abs(growth[0]))[:: axes + 1].max()  # of the diagonal
    solution = Solution(values, swarm.attrs | {"error_estimate": float(relative)})
    return Trial(solution, *np.hstack([speed, growth]))
