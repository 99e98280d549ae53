"""How long cells must run before they have forgotten their start, and the cycle that they reach."""

import math

import numpy as np

from fpgyro.errors import ToleranceError
from fpgyro.model import dimensionless, domains
from fpgyro.solvers.forecast import Drift, flow_features
from fpgyro.solvers.particles.density import density
from fpgyro.solvers.particles.step_check import Release
from fpgyro.solvers.request import PeriodicState, Request, Solution, Transient, in_common
from fpgyro.theory.closures import LOCAL
from fpgyro.theory.orientation import cell_problem
from fpgyro.units import SLIGHT, Array


def _mixing_time(request: Request) -> float:
    """A bound on the time in which cells forget where they were, in units of 1/d_r.

    In a plane it is only a guess: that of diffusion, which vorticity slows.
    """
    model, changes = request.phases[0].model, request.phases[0].changes
    if changes:  # which is only a guess too, from the means over a period
        x, moments = (
            flow_features(changes.extremes[0])[0],
            np.arange(16) / 16 * changes.water.history.end,
        )
        means = np.mean([LOCAL.across(changes.at(time), x, SLIGHT) for time in moments], axis=0)
        return Drift(x, means[0], means[1], model.domain).relaxation
    if not model.in_plane:
        return Drift.of(model, flow_features(model)[0]).relaxation
    _, swimming, _ = cell_problem(np.hypot(*model.bias(0)), directions := model.domain.directions)
    swimming /= 1 + (dimensionless(model.swimmer, model.flow)[2] / (2 * directions - 2)) ** 2
    longest = max(x.size / (1 + x.periodic) for x in domains(request.flow)) / model.domain.size
    spreading = model.swim**2 * swimming + model.coefficient("diffusion", 0)
    return float((longest / np.pi) ** 2 / spreading)


def relaxation_times(request: Request) -> Array:
    """Longer and longer guesses at it, in s. In a periodic flow they are whole periods."""
    guess = (_mixing_time(request) + 2) / request.swimmer.rotational_diffusivity  # and to turn
    if (phase := request.phases[0]).changes:
        guess = phase.duration * math.ceil(guess / phase.duration)
    return guess * 4.0 ** np.arange(3)


def periodic_state(asked: PeriodicState, release: Release, trajectories: int) -> Solution:
    """The counts in a late cycle, if one at half that time began in the same way."""
    phase = asked.phases[0]
    for relaxation in relaxation_times(asked):
        ends = np.append(
            np.array([4, 8]) * relaxation, 8 * relaxation + asked.times % phase.duration
        )
        times, places = np.unique(ends, return_inverse=True)
        request = Transient(**in_common(asked), times=times, start=phase.start)
        found, attrs = density(request, release, trajectories)
        (early, late), errors = (found[x][:2] for x in ("mean_radius", "mean_radius_stderr"))
        if abs(late - early) <= 3 * math.hypot(*errors):
            return Solution({name: x[places[2:]] for name, x in found.items()}, attrs)
    raise ToleranceError(
        f"The particles had not settled into a cycle after {times[-1]:.3g} s. Use FokkerPlanck."
    )
