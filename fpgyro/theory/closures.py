"""Generalized Taylor dispersion: the drift and the diffusivity that swimming causes."""

import numpy as np

from fpgyro import units
from fpgyro.model import Flow, SolidBodyRotation, Swimmer, require_solid_body
from fpgyro.theory import sheared
from fpgyro.theory.local import equilibrium
from fpgyro.theory.orientation import cell_problem, orientation_distribution
from fpgyro.theory.turning import Rotor
from fpgyro.units import Array

CLOSURES = ("local", "paper")


def _bias(tilt: Array, stability: float, closure: str) -> Array:
    """Λ, where γr = `tilt`."""
    return stability * np.hypot(1, tilt) if closure == "local" else np.asarray(stability)


def radial_transport(
    tilt: Array, stability: float, dimension: int, closure: str
) -> tuple[Array, Array]:
    """V in units of v_s and D_rr in units of v_s²/d_r, where γr = `tilt`."""
    total = np.hypot(1, tilt)
    mean_up, perp, parallel = cell_problem(_bias(tilt, stability, closure), dimension)
    return -mean_up * tilt / total, (perp + tilt**2 * parallel) / total**2


def closures_of(flow: Flow) -> tuple[str, ...]:
    """The paper's closure is for the paper's flow."""
    rigid = all(isinstance(each, SolidBodyRotation) for each in flow.phases)
    return CLOSURES if rigid else CLOSURES[:1]


def check_closure(closure: str, flow: Flow) -> None:
    """Refuse a closure that the flow does not have."""
    if units.choice(closure, "closure", CLOSURES) == "paper":
        for each in flow.phases:
            require_solid_body(each, "closure = 'paper'", "Use the 'local' closure.")


def transport(
    swimmer: Swimmer, flow: Flow, r: Array, closure: str, accuracy: float = 1e-8
) -> tuple[Array, Array]:
    """V in units of v_s, and D in units of v_s²/d_r. `accuracy` is for those of sheared flows."""
    if Rotor.of(swimmer, flow).only_aligns:
        return radial_transport(
            -flow.radial_bias(r), swimmer.stability, flow.space.directions, closure
        )
    steepness, logarithm = sheared.interpolated(sheared.across, swimmer, flow, r, accuracy)
    return steepness * np.exp(logarithm), np.exp(logarithm)


def orientations(
    swimmer: Swimmer, flow: Flow, r: Array, closure: str, theta: Array, degree: int
) -> Array:
    """The distribution that a closure assumes at one r, at angles that are negative inward."""
    rotor, b_r = Rotor.of(swimmer, flow), flow.radial_bias(r := np.atleast_1d(r))
    if rotor.only_aligns:
        bias = _bias(b_r, swimmer.stability, closure)
        return orientation_distribution(theta - np.arctan(b_r), bias, flow.geometry)
    (f,) = equilibrium(rotor.turning(degree), b_r, flow.shear(r) / swimmer.rotational_diffusivity)
    if rotor.directions == 2:
        return rotor.harmonics(degree).values(theta, theta) @ f / (2 * np.pi)
    modes = rotor.harmonics(degree).values(np.abs(theta), np.where(theta < 0, np.pi, 0.0))
    return modes @ f / (4 * np.pi)
