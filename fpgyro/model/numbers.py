"""From a cell and a flow to their dimensionless numbers, and back."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model.checks import check_model, only_spins, require_noise
from fpgyro.model.flows.base import Flow, ShearNumbers, SteadyFlow, survey
from fpgyro.model.flows.changing import SpinUp
from fpgyro.model.flows.plane import PlaneFlow, rotation_and_strain
from fpgyro.model.flows.solid_body import Dimensionless, SolidBodyRotation
from fpgyro.model.naming import changed
from fpgyro.model.schedule import AnyFlow, Schedule, steady_flows
from fpgyro.model.swimmer import Swimmer
from fpgyro.model.unsteady import Unsteady
from fpgyro.units import Measure

_CROWDED = 1e-4  # of the size: a spline has knots this close where its function has a kink
_OVERSHOOT = 1.005  # the sharpest smooth peak of shear is less than this times its mean there


def _largest_shear(flow: Flow | PlaneFlow) -> float:
    """In 1/s. At a kink a spline's slope overshoots, but its mean from knot to knot does not."""
    if isinstance(flow, PlaneFlow):
        return 2 * float(np.max(rotation_and_strain(flow.gradient(*flow.survey()))))
    knots, shear = flow.knots, np.abs(flow.shear(r := survey(flow)))
    ends, middles = flow.shear(knots), flow.shear((knots[1:] + knots[:-1]) / 2)
    means, part = (
        np.abs(ends[1:] + 4 * middles + ends[:-1]) / 6,
        knots[1:-1].searchsorted(r, "right"),
    )
    level = np.where(np.diff(knots)[part] < _CROWDED * flow.size, means[part], shear).max()
    return float(level if shear.max() > _OVERSHOOT * level else shear.max())


def _strength(flow: Any, swimmer: Swimmer) -> float:
    """γR in the spinning vessel, and in any other flow the largest shear rate over d_r."""
    if isinstance(flow, SolidBodyRotation):
        return flow.gamma_radius
    shear, noise = _largest_shear(flow), swimmer.rotational_diffusivity
    return shear / noise if noise else (math.inf if shear else 0.0)


def _leading(flow: AnyFlow) -> SteadyFlow:
    """The flow that gives changing water its numbers: the strongest with those of the first."""
    first, *others = steady_flows(flow)
    if isinstance(flow, Unsteady) and not (flow.snapshots or flow.driver):
        raise InputError(
            "An Unsteady flow without a period has no numbers until it has an end. Ask for those "
            "of one of its flows, or read the attributes of a result."
        )
    if isinstance(flow, SpinUp):
        return flow.flow_at(math.inf)
    if isinstance(flow, Unsteady) and flow.snapshots and not only_spins(flow):
        return flow.snapshots.most_sheared
    spins = isinstance(first, SolidBodyRotation)
    alike = [each for each in others if isinstance(each, SolidBodyRotation) == spins]
    return max(first, *alike, key=lambda x: _strength(x, Swimmer.paper())) if alike else first


def inverse_length(flow: AnyFlow) -> float:
    """In 1/m, such that ε is v_s/d_r times this."""
    return getattr(_leading(flow), "gamma", 1 / flow.size)


def at_strength(flow: AnyFlow, strength: float, swimmer: Swimmer) -> AnyFlow:
    """The flow made faster or slower, so that this is the third of its `dimensionless` numbers."""
    own = _strength(_leading(flow), swimmer)
    if isinstance(flow, SolidBodyRotation | SpinUp):
        angular_velocity = math.sqrt(strength / flow.radius * flow.gravity)
        return changed(flow, frequency=angular_velocity / (2 * math.pi))
    if isinstance(flow, SteadyFlow):
        (steady,) = steady_flows(flow)
        places = steady.survey() if isinstance(steady, PlaneFlow) else [survey(steady)]
        fastest = np.abs(steady.fluid_velocity(*places)).max()
        if own * swimmer.rotational_diffusivity <= 1e-9 * fastest / flow.size:  # only rounding
            raise InputError(
                f"shear_number is set by scaling {flow.driver}, but there is no shear."
            )
        return changed(flow, **{flow.driver: getattr(flow, flow.driver) * (strength / own)})
    if not own:
        raise InputError(
            f"{dimensionless(swimmer, flow)._fields[-1]} is set by scaling, but it is 0."
        )
    if isinstance(flow, Unsteady):
        if not flow.driver:
            raise InputError(
                "The strength of an Unsteady flow is set by its function. Change that."
            )
        speeds = ("peak_velocity", "mean_velocity")
        return changed(flow, **{name: getattr(flow, name) * strength / own for name in speeds})
    ratios = [_strength(each, swimmer) / own for each in steady_flows(flow)]
    return Schedule(
        (start, at_strength(each, ratio * strength, swimmer) if ratio > 1e-9 else each)
        for (start, each), ratio in zip(flow.flows, ratios, strict=True)
    )


def dimensionless(swimmer: Swimmer, flow: AnyFlow) -> Any:
    """The three numbers that decide a run. For a `Culture`, those of its mean cell.

    Returns
    -------
    tuple
        With the fields ``stability``, λ = 1/(2 B d_r); ``epsilon``, ε = v_s γ/d_r; and
        ``gamma_radius``, γR. In a sheared flow of radius, half-width, width or depth R, ε is
        v_s/(d_r R), and the third is ``shear_number``, the largest shear rate over d_r. A
        `Schedule` has the same three as its first flow, from the flow with the largest third. An
        `Unsteady` flow has those of the moment in its period at which the third is largest.

    Examples
    --------
    >>> [round(x, 3) for x in fg.dimensionless(fg.Swimmer.paper(), fg.SolidBodyRotation.paper())]
    [0.995, 0.295, 3.553]
    """
    swimmer = getattr(swimmer, "cell", swimmer)  # a culture
    check_model(swimmer, flow)
    swimming, noise = swimmer.speed * inverse_length(flow), swimmer.rotational_diffusivity
    epsilon = swimming / noise if noise else (math.inf if swimming else 0.0)
    numbers = (
        Dimensionless if isinstance(leading := _leading(flow), SolidBodyRotation) else ShearNumbers
    )
    return numbers(swimmer.stability, epsilon, _strength(leading, swimmer))


def with_numbers(
    swimmer: Swimmer, flow: AnyFlow, stability: float, epsilon: float | None
) -> Swimmer:
    """The cell with the B and the v_s that give it these in the flow. None keeps its v_s."""
    noise, speed, scale = swimmer.rotational_diffusivity, swimmer.speed, inverse_length(flow)
    if epsilon and not scale:
        strength = dimensionless(swimmer, flow)._fields[-1]
        raise InputError(f"epsilon = {epsilon:g} needs rotation, but {strength} is 0.")
    if epsilon is not None and scale:
        speed = epsilon * noise / scale
    time = 1 / (2 * stability * noise) if stability else math.inf
    return replace(swimmer, speed=speed, reorientation_time=time)


def from_dimensionless(
    stability: float,
    epsilon: float,
    flow_number: float,
    flow: AnyFlow | None = None,
    *,
    elongation: float = 0.0,
    rotational_diffusivity: Measure = 1.0,
) -> tuple[Swimmer, AnyFlow]:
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
        flow = at_strength(flow, strength, cell)
        return with_numbers(cell, flow, stability, epsilon), flow
    except InputError as error:
        cause = str(error).partition(" Bare numbers")[0]  # none was given
        remedy = " Use a smaller flow, or a lower rotational_diffusivity." * (cause != str(error))
        raise InputError(f"No cell and flow have these numbers: {cause}{remedy}") from None
