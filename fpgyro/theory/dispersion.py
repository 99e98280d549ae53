"""Generalized Taylor dispersion in the spinning vessel: V(r), D_rr(r) and the steady density."""

import numpy as np

from fpgyro import units
from fpgyro.flows import Flow, check_model, dimensionless
from fpgyro.methods import CLOSURES
from fpgyro.parameters import Swimmer, require_noise
from fpgyro.quadrature import gauss
from fpgyro.theory.orientation import cell_problem
from fpgyro.units import Array, Measure


def radial_transport(
    tilt: Array, stability: float, dimension: int, closure: str
) -> tuple[Array, Array]:
    """V in units of v_s and D_rr in units of v_s²/d_r, where γr = `tilt`."""
    total = np.hypot(1, tilt)
    bias = stability * total if closure == "local" else np.asarray(stability)
    mean_up, perp, parallel = cell_problem(bias, dimension)
    return -mean_up * tilt / total, (perp + tilt**2 * parallel) / total**2


def _checked(swimmer: Swimmer, flow: Flow, r: Measure, closure: str) -> Array:
    check_model(swimmer, flow)
    require_noise(swimmer, "Taylor dispersion")
    units.choice(closure, "closure", CLOSURES)
    return flow.within(r)


def transport(swimmer: Swimmer, flow: Flow, r: Array, closure: str) -> tuple[Array, Array]:
    """V in units of v_s, and D across the stream in units of v_s²/d_r."""
    return radial_transport(-flow.pull(r), swimmer.stability, flow.space.directions, closure)


def drift(swimmer: Swimmer, flow: Flow, r: Measure, closure: str = "local") -> Array:
    """The radial drift V(r) = −v_s K(Λ) γr/s, in m/s, with s = √(1 + γ²r²).

    Parameters
    ----------
    swimmer, flow
        The cell and the vessel.
    r
        Distances from the axis, in m.
    closure
        ``"local"`` for Λ = λs, or ``"paper"`` for Λ = λ.

    Examples
    --------
    >>> cell, flow = fg.Swimmer.paper(), fg.SolidBodyRotation.paper()
    >>> print(f"{fg.theory.drift(cell, flow, '10 mm'):.3g}")
    -5.09e-05
    """
    velocity, _ = transport(swimmer, flow, _checked(swimmer, flow, r, closure), closure)
    return swimmer.speed * velocity


def diffusivity(swimmer: Swimmer, flow: Flow, r: Measure, closure: str = "local") -> Array:
    """The radial diffusivity D_rr(r) = (v_s²/d_r) [D⊥(Λ) + γ²r² D∥(Λ)]/s², in m²/s.

    The arguments are those of `drift`.

    Examples
    --------
    >>> print(f"{fg.theory.diffusivity(fg.Swimmer.paper(), fg.SolidBodyRotation.paper(), 0):.3g}")
    2.16e-08
    """
    _, spreading = transport(swimmer, flow, _checked(swimmer, flow, r, closure), closure)
    return swimmer.speed**2 / swimmer.rotational_diffusivity * spreading


def _panels(flow: Flow) -> Array:
    """Panels that shrink toward the axis, so that any core is resolved."""
    return flow.size * np.append(0, np.geomspace(1e-10, 1, 160))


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
    mean = np.average(np.exp(-_exponent(swimmer, flow, nodes, closure)), weights=volume)
    return np.exp(-_exponent(swimmer, flow, radii, closure)) / mean
