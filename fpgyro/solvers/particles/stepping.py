"""The length of the time step."""

import math
from typing import Any

import numpy as np

from fpgyro.errors import InputError, warn
from fpgyro.model import Cells, PlaneFlow, SteadyFlow, domains, survey
from fpgyro.solvers.particles.release import draw_traits
from fpgyro.solvers.request import Phase, Transient


def _extremes(flow: Any) -> list[float]:
    """The most that a flow has, across its streams, of each thing that sets the step.

    They are the bias and its slope, the shear and its slope, the bias that moves cells across,
    and the water's own speed across.
    """
    if isinstance(flow, PlaneFlow):
        x, z = flow.survey()
        bias, gradient = flow.bias(x, z), flow.gradient(x, z)
        b_slope, g_slope = (np.abs(np.gradient(a, z, x, axis=(-2, -1))) for a in (bias, gradient))
        pull, speed = np.hypot(*bias), np.hypot(*flow.fluid_velocity(x, z))
        return [a.max() for a in (pull, b_slope, 2 * np.abs(gradient), g_slope, pull, speed)]
    r, radial = np.linspace(0, flow.size, 257), np.abs(flow.radial_bias(survey(flow))).max()
    b_slope, s_slope = (np.abs(np.diff(f(r))).max() / r[1] for f in (flow.radial_bias, flow.shear))
    bias, shear = np.hypot(not flow.domain.vertical, radial), np.abs(flow.shear(survey(flow))).max()
    return [bias, b_slope, shear, s_slope, bias if flow.domain.column else radial, 0.0]


def fastest_rate(cells: Cells, flow: SteadyFlow) -> float:
    """The rate, in 1/s, of the quickest change in the turning frame.

    The bias of a step grows as its square, so for a culture this is a root mean square, or more if
    the quickest thousandth of the cells would be unstable.
    """
    traits = draw_traits(cells, np.random.default_rng(0), 4000)
    turn, speed = 1 / (2 * traits["reorientation_time"]), traits["speed"]
    bias, b_slope, shear, s_slope, pull, water = _extremes(flow)
    tumbling = shear * (1 + np.abs(traits["elongation"])) / 4
    sinking, diffusivity = np.abs(traits["sinking_speed"]), traits["translational_diffusivity"]
    across, torque_slope = sinking * pull, turn * b_slope + s_slope / 2
    size = min(each.size for each in domains(flow))
    reach = min(x.size / (1 if x.has_axis else 2) for x in domains(flow))  # from middle to wall
    rates = np.max(
        [
            2 * traits["rotational_diffusivity"],
            turn * bias,
            tumbling,
            2 * np.sqrt((speed + across + water) * torque_slope),  # swinging about the axis
            2 * (speed + across) / size,
            2 * sinking * b_slope,
            2 * np.cbrt(diffusivity * torque_slope**2),  # diffusing to another torque
            25 * diffusivity / reach**2,  # no step may meet two walls, or feel one's curvature
        ],
        axis=0,
    )
    typical = np.sqrt(np.mean(rates**2)) if np.ptp(rates) else rates[0]
    return float(max(typical, np.quantile(rates, 0.999) / 5))


def turn_per_step(count: int) -> float:
    """The default step, times the `fastest_rate`."""
    return float(min(0.12 * (1e5 / count) ** 0.25, 0.3))


def time_step(
    request: Transient, phase: Phase, count: int, given: float | None, omega: float, finer: float
) -> float:
    """The step that was `given`, checked, or one whose bias (∝ dt²) is under the noise (∝ 1/√N).

    That is made `finer` by a factor. The water turns at `omega` in the frame of the integration.
    """
    rate, duration = (
        max(fastest_rate(request.cells, x.flow) for x in phase.models),
        request.times[-1],
    )
    if request.domain.wall.blocks:  # the boundary layer depends on how cells turn within a step
        finer *= 2
    suitable = (
        turn_per_step(count) / (rate * finer) if rate else max(duration, 1.0)
    )  # all motion is uniform
    if omega * duration > 0:
        # Each step of Runge–Kutta shrinks a circular orbit by (Ω dt)⁶/144.
        shrinkage = 0.05 / math.sqrt(count)
        suitable = min(suitable, min((144 * shrinkage / (omega * duration)) ** 0.2, 0.2) / omega)
    if given is None:
        return suitable
    taken = min(given, np.diff([0, *phase.times, phase.duration]).max())
    if taken * max(rate, omega) > 1.5:
        raise InputError(
            f"time_step = {given:g} s is too long for the motion to be stable. Use "
            f"about {suitable:.2g} s, or leave it out."
        )
    if taken > 3 * suitable:
        warn(
            f"time_step = {given:g} s can bias the result by more than its standard "
            f"errors. The default is {suitable:.2g} s."
        )
    return given
