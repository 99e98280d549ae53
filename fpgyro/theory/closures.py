"""Generalized Taylor dispersion across the stream: V(r), D_rr(r) and the steady density."""

import numpy as np

from fpgyro import units
from fpgyro.model import (
    Flow,
    SolidBodyRotation,
    Swimmer,
    check_model,
    dimensionless,
    require_noise,
    require_solid_body,
)
from fpgyro.theory import sheared
from fpgyro.theory.local import equilibrium
from fpgyro.theory.orientation import cell_problem, orientation_distribution
from fpgyro.theory.quadrature import gauss
from fpgyro.theory.turning import Rotor
from fpgyro.units import Array, Measure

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
    return CLOSURES if isinstance(flow, SolidBodyRotation) else CLOSURES[:1]


def check_closure(closure: str, flow: Flow) -> None:
    """Refuse a closure that the flow does not have."""
    if units.choice(closure, "closure", CLOSURES) == "paper":
        require_solid_body(flow, "closure = 'paper'", "Use the 'local' closure.")


def _checked(swimmer: Swimmer, flow: Flow, r: Measure, closure: str) -> Array:
    check_model(swimmer, flow)
    require_noise(swimmer, "Taylor dispersion")
    check_closure(closure, flow)
    return flow.within(r)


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
    modes = rotor.harmonics(degree).values(np.abs(theta), np.where(theta < 0, np.pi, 0.0))
    return modes @ f / (4 * np.pi)


def drift(swimmer: Swimmer, flow: Flow, r: Measure, closure: str = "local") -> Array:
    """The drift V(r) across the stream, in m/s.

    In solid-body rotation it is −v_s K(Λ) γr/s, with s = √(1 + γ²r²).

    Parameters
    ----------
    swimmer, flow
        The cell and the flow.
    r
        Distances from the axis or the mid-plane, or heights in a layer, in m.
    closure
        ``"local"`` for Λ = λs, or ``"paper"`` for Λ = λ in solid-body rotation.

    Examples
    --------
    >>> cell, flow = fg.Swimmer.paper(), fg.SolidBodyRotation.paper()
    >>> print(f"{fg.theory.drift(cell, flow, '10 mm'):.3g}")
    -5.09e-05
    """
    velocity, _ = transport(swimmer, flow, _checked(swimmer, flow, r, closure), closure)
    return swimmer.speed * velocity


def diffusivity(swimmer: Swimmer, flow: Flow, r: Measure, closure: str = "local") -> Array:
    """The diffusivity D_rr(r) across the stream, in m²/s.

    In solid-body rotation it is (v_s²/d_r) [D⊥(Λ) + γ²r² D∥(Λ)]/s². The arguments are those of
    `drift`.

    Examples
    --------
    >>> print(f"{fg.theory.diffusivity(fg.Swimmer.paper(), fg.SolidBodyRotation.paper(), 0):.3g}")
    2.16e-08
    """
    _, spreading = transport(swimmer, flow, _checked(swimmer, flow, r, closure), closure)
    return swimmer.speed**2 / swimmer.rotational_diffusivity * spreading


def _panels(flow: Flow) -> Array:
    """Panels that shrink toward both ends, so that any peak there is resolved."""
    near = flow.size * np.geomspace(1e-10, 1, 160)
    return np.unique(np.concatenate([[0], near, flow.size - near, flow.survey]))


def _exponent(swimmer: Swimmer, flow: Flow, r: Array, closure: str) -> Array:
    if dimensionless(swimmer, flow).epsilon == 0:
        return np.zeros_like(r)
    cuts = np.union1d(_panels(flow), r)
    nodes, weights = gauss(cuts, 6)
    velocity, spreading = transport(swimmer, flow, nodes, closure)
    rise = np.append(0, np.cumsum((-velocity / spreading * weights).sum(axis=1)))
    return swimmer.rotational_diffusivity / swimmer.speed * rise[np.searchsorted(cuts, r)]


def steady_exponent(swimmer: Swimmer, flow: Flow, r: Measure, closure: str = "local") -> Array:
    """G(r) = −∫₀ʳ V/D_rr dr, so that the steady density is proportional to exp(−G).

    The arguments are those of `drift`. Dead cells stay uniform: their G is 0.

    Examples
    --------
    >>> cell, flow = fg.Swimmer.paper(), fg.SolidBodyRotation.paper()
    >>> fg.theory.steady_exponent(cell, flow, [0, "2 mm"]).round(2)
    array([0.  , 0.58])
    """
    return _exponent(swimmer, flow, _checked(swimmer, flow, r, closure), closure)


def steady_density(swimmer: Swimmer, flow: Flow, r: Measure, closure: str = "local") -> Array:
    """The steady density of the reduced equation, exp(−G), with mean 1 over the vessel.

    The arguments are those of `drift`.

    Examples
    --------
    >>> cell, flow = fg.Swimmer.paper(), fg.SolidBodyRotation.paper()
    >>> round(fg.theory.steady_density(cell, flow, 0))
    49
    """
    radii = _checked(swimmer, flow, r, closure)
    nodes, weights = gauss(_panels(flow), 8)
    volume = weights * nodes ** (flow.space.dimension - 2)
    exponent = _exponent(swimmer, flow, nodes, closure)
    mean = np.average(np.exp(exponent.min() - exponent), weights=volume)
    return np.exp(exponent.min() - _exponent(swimmer, flow, radii, closure)) / mean
