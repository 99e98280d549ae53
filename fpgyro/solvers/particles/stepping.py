"""The length of the time step."""

import math

import numpy as np

from fpgyro.errors import InputError, warn
from fpgyro.solvers.method import Particles
from fpgyro.solvers.particles.release import draw_traits
from fpgyro.solvers.problem import Problem


def _fastest_rate(problem: Problem) -> float:
    """The rate, in 1/s, of the quickest change in the turning frame.

    The bias of a step grows as its square, so for a culture this is a root mean square, or more if
    the quickest thousandth of the cells would be unstable.
    """
    flow, traits = problem.flow, draw_traits(problem, np.random.default_rng(0), 4000)
    turn, speed = 1 / (2 * traits["reorientation_time"]), traits["speed"]
    r = np.linspace(0, flow.size, 257)
    pulling, shearing = (np.abs(np.diff(f(r))).max() / r[1] for f in (flow.pull, flow.shear))
    bias = np.hypot(flow.upright, flow.pull(flow.survey)).max()
    tumbling = np.abs(flow.shear(flow.survey)).max() * (1 + np.abs(traits["elongation"])) / 4
    rates = np.max(
        [
            2 * traits["rotational_diffusivity"],
            turn * bias,
            tumbling,
            2 * np.sqrt(speed * (turn * pulling + shearing / 2)),  # swinging about the axis
            2 * speed / flow.size,
        ],
        axis=0,
    )
    typical = np.sqrt(np.mean(rates**2)) if np.ptp(rates) else rates[0]
    return float(max(typical, np.quantile(rates, 0.999) / 5))


def frame_rate(problem: Problem, method: Particles) -> float:
    """The rate, in rad/s, at which a rigid flow turns in the frame of the integration."""
    if problem.flow.is_sheared or method.frame != "laboratory":
        return 0.0
    return float(problem.flow.fluid_velocity(np.array(1.0)))


def time_step(problem: Problem, method: Particles, duration: float, finer: float) -> float:
    """The user's step, checked, or one whose bias (∝ dt²) is under the noise (∝ 1/√N).

    It is `finer` by that factor for a result that has less noise than a count of the cells.
    """
    rate = _fastest_rate(problem)
    omega = frame_rate(problem, method)
    suitable = min(0.12 * (1e5 / method.count) ** 0.25, 0.3) / (rate * finer)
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
