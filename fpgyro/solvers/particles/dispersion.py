"""The drift and the dispersivity along the stream, from how far the cells have gone.

Once the profile has relaxed, the variance of that distance grows as 2Kt plus a constant.
Two later times cancel the constant.
"""

import threading
from functools import partial

import numpy as np

from fpgyro.errors import warn
from fpgyro.solvers.forecast import Drift, flow_features
from fpgyro.solvers.particles.statistics import UNIT, exact_sums
from fpgyro.solvers.particles.step_check import Release, Trial, checked_times, with_sound_step
from fpgyro.solvers.particles.swarm import Swarm
from fpgyro.solvers.request import Request, Solution, Transient
from fpgyro.units import Array

_TIMES = np.array([3.0, 6.0, 12.0])  # in relaxation times
_FINER = 2.5  # a mean over so long a time has little noise to hide the bias of a step


def along_stream(asked: Request, release: Release) -> Solution:
    """The drift and the dispersivity, with standard errors."""
    # A bound on the time in which cells forget where they were. Orientations need about 1/d_r.
    drift = Drift.of(model := asked.phases[0].model, flow_features(model)[0])
    relaxation = (drift.relaxation + 2) / asked.swimmer.rotational_diffusivity
    common = asked.cells, asked.flow, asked.edges, asked.progress
    request = Transient(*common, times=relaxation * _TIMES, start=asked.phases[0].start)
    extra = _FINER / 2 if request.domain.wall.blocks else _FINER  # which halves the step itself

    def finer(request: Transient, factor: float) -> Swarm:
        return release(request, extra * factor)

    checked = relaxation * _TIMES if checked_times(request).size else np.empty(0)
    return with_sound_step(request, checked, finer, partial(_measured, relaxation))


def _measured(relaxation: float, swarm: Swarm) -> Trial:
    size = swarm.request.flow.size
    times, scale, lock = relaxation * _TIMES, size**2 / relaxation, threading.Lock()
    places: dict[int, list[Array]] = {}
    sums = np.zeros(6, dtype=object)

    def observe(batch: int, frame: int, rows: Array) -> None:
        places.setdefault(batch, []).append(size * rows[2])
        if frame < 2:
            return
        start, *later = places.pop(batch)
        near, far = (place - start for place in later)
        count, early, late = near.size, times[1] - times[0], times[2] - times[1]
        speed, change = far / (early + late), (far - near) / late - near / early
        growth = ((far - far.mean()) ** 2 - (near - near.mean()) ** 2) / (2 * late)
        growth *= count / max(count - 1, 1)
        with lock:
            sums[:] += exact_sums(*(x**k for x in (speed, growth / scale, change) for k in (1, 2)))

    swarm.run(observe)
    means, squares = (sums / (swarm.count * UNIT)).astype(float).reshape(3, 2).T
    errors = np.sqrt(np.maximum(squares - means**2, 0) / swarm.count)
    if abs(means[2]) > 4.5 * errors[2]:
        warn(
            f"The cells' drift was still changing after {times[0]:.3g} s, so both results may be "
            "off by more than their standard errors. Use FokkerPlanck."
        )
    values = {"drift": means[0], "dispersivity": scale * means[1]}
    values |= {"drift_stderr": errors[0], "dispersivity_stderr": scale * errors[1]}
    attrs = swarm.attrs | {"error_estimate": float(errors[1] / abs(means[1]))}
    return Trial(
        Solution({name: np.array([x]) for name, x in values.items()}, attrs), means[:2], errors[:2]
    )
