"""From a cell and a flow to their dimensionless numbers, and back."""

import math
from dataclasses import replace
from typing import Any

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model.flows.base import Flow, check_model
from fpgyro.model.flows.solid_body import SolidBodyRotation
from fpgyro.model.swimmer import Swimmer, require_noise
from fpgyro.units import Measure


def dimensionless(swimmer: Swimmer, flow: Flow) -> Any:
    """The three numbers that decide a run. For a `Culture`, those of its mean cell.

    Returns
    -------
    tuple
        With the fields ``stability``, λ = 1/(2 B d_r); ``epsilon``, ε = v_s γ/d_r; and
        ``gamma_radius``, γR. In a sheared flow of radius, half-width, width or depth R, ε is
        v_s/(d_r R), and the third is ``shear_number``, the largest shear rate over d_r. A
        `Schedule` has the same three as its first flow, from the flow with the largest third.

    Examples
    --------
    >>> [round(x, 3) for x in fg.dimensionless(fg.Swimmer.paper(), fg.SolidBodyRotation.paper())]
    [0.995, 0.295, 3.553]
    """
    swimmer = getattr(swimmer, "cell", swimmer)  # a culture
    check_model(swimmer, flow)
    swimming, noise = swimmer.speed * flow.inverse_length, swimmer.rotational_diffusivity
    epsilon = swimming / noise if noise else (math.inf if swimming else 0.0)
    return flow.numbers(swimmer.stability, epsilon, flow.strength(swimmer))


def with_numbers(swimmer: Swimmer, flow: Flow, stability: float, epsilon: float | None) -> Swimmer:
    """The cell with the B and the v_s that give it these in the flow. None keeps its v_s."""
    noise, speed = swimmer.rotational_diffusivity, swimmer.speed
    if epsilon and not flow.inverse_length:
        strength = flow.numbers._fields[-1]
        raise InputError(f"epsilon = {epsilon:g} needs rotation, but {strength} is 0.")
    if epsilon is not None and flow.inverse_length:
        speed = epsilon * noise / flow.inverse_length
    time = 1 / (2 * stability * noise) if stability else math.inf
    return replace(swimmer, speed=speed, reorientation_time=time)


def from_dimensionless(
    stability: float,
    epsilon: float,
    flow_number: float,
    flow: Flow | None = None,
    *,
    elongation: float = 0.0,
    rotational_diffusivity: Measure = 1.0,
) -> tuple[Swimmer, Flow]:
    """A cell and a flow that have the three numbers of `dimensionless`, as papers give them.

    Parameters
    ----------
    stability, epsilon
        λ, which is 0 for cells without a bias, and ε.
    flow_number
        γR in the spinning vessel, and in any other flow the largest shear rate over d_r.
    flow
        It keeps its shape, size, direction and walls, and is made faster or slower. By default,
        the paper's vessel.
    elongation
        The cell's α.
    rotational_diffusivity
        Its d_r, in 1/s, which sets the scale of time. At the default, a time in s is d_r t.

    Examples
    --------
    >>> cell, pipe = fg.from_dimensionless(2.2, 0.1, 6, fg.PipeFlow("-1 mm/s", "5 mm"))
    >>> print(f"{cell.speed:.3g} m/s, {pipe.peak_velocity:.3g} m/s")
    0.0005 m/s, -0.015 m/s
    """
    given = {"stability": stability, "epsilon": epsilon, "flow_number": flow_number}
    stability, epsilon, strength = (units.scalar(x, name, "number") for name, x in given.items())
    cell = Swimmer(0, math.inf, rotational_diffusivity, elongation)
    check_model(cell, flow := SolidBodyRotation.paper() if flow is None else flow)
    require_noise(cell, "finite stability or epsilon")
    try:
        flow = flow.at_strength(strength, cell)
        return with_numbers(cell, flow, stability, epsilon), flow
    except InputError as error:
        cause = str(error).partition(" Bare numbers")[0]  # none was given
        remedy = " Use a smaller flow, or a lower rotational_diffusivity." * (cause != str(error))
        raise InputError(f"No cell and flow have these numbers: {cause}{remedy}") from None
