"""The reduced equation across the stream: V(r), D_rr(r) and the steady density."""

import numpy as np
from scipy import special

from fpgyro.errors import InputError
from fpgyro.model import (
    Flow,
    Swimmer,
    check_model,
    require_noise,
    require_one_coordinate,
    require_steady,
    survey,
)
from fpgyro.theory.closures import Closure, closure_for
from fpgyro.theory.quadrature import gauss
from fpgyro.theory.scaled import ScaledModel
from fpgyro.units import SAMPLES, Array, Measure

_STEEPEST = 4.0  # the rise of G over one panel that its quadrature can follow


def checked(
    swimmer: Swimmer, flow: Flow, r: Measure, name: str | None, correlation_time: Measure
) -> tuple[Array, Closure]:
    """A user's distances and closure."""
    check_model(swimmer, flow)
    require_steady(flow, "one drift, diffusivity or steady density")
    require_one_coordinate(flow, "A closure's drift, diffusivity or steady density along r")
    require_noise(swimmer, "Taylor dispersion")
    return flow.domain.within(r), closure_for(flow, name, correlation_time)


def coefficients(
    swimmer: Swimmer, flow: Flow, r: Array, closure: Closure, accuracy: float = 1e-8
) -> tuple[Array, Array]:
    """V in m/s and D in m²/s, from every term."""
    velocity, spreading = closure.across(
        model := ScaledModel(swimmer, flow), r / flow.size, accuracy
    )
    return model.unit_speed * velocity, model.unit_speed * flow.size * spreading


def drift(
    swimmer: Swimmer,
    flow: Flow,
    r: Measure,
    closure: str | None = None,
    *,
    correlation_time: Measure = None,
) -> Array:
    """The drift V(r) across the stream, in m/s.

    In solid-body rotation, that of ``"local"`` is (w − v_s K(Λ)/s) γr, with s = √(1 + γ²r²),
    Λ = λs and w the sinking speed.

    Parameters
    ----------
    swimmer, flow
        The cell and the flow.
    r
        Distances from the axis or the mid-plane, or heights in a layer, in m.
    closure, correlation_time
        As for `fpgyro.GTD`.

    Examples
    --------
    >>> cell, flow = fg.Swimmer.paper(), fg.SolidBodyRotation.paper()
    >>> print(f"{fg.theory.drift(cell, flow, '10 mm'):.3g}")
    -5.09e-05
    """
    return coefficients(swimmer, flow, *checked(swimmer, flow, r, closure, correlation_time))[0]


def diffusivity(
    swimmer: Swimmer,
    flow: Flow,
    r: Measure,
    closure: str | None = None,
    *,
    correlation_time: Measure = None,
) -> Array:
    """The diffusivity D_rr(r) across the stream, in m²/s.

    In solid-body rotation, that of ``"local"`` is (v_s²/d_r) [D⊥(Λ) + γ²r² D∥(Λ)]/s² + D_t. The
    arguments are those of `drift`.

    Examples
    --------
    >>> print(f"{fg.theory.diffusivity(fg.Swimmer.paper(), fg.SolidBodyRotation.paper(), 0):.3g}")
    2.16e-08
    """
    return coefficients(swimmer, flow, *checked(swimmer, flow, r, closure, correlation_time))[1]


def _panels(flow: Flow) -> Array:
    """Panels that shrink toward both ends, so that any peak there is resolved."""
    near = flow.size * np.geomspace(1e-10, 1, 160)
    return np.unique(np.concatenate([[0], near, flow.size - near, survey(flow)]))


def circulating(x: Array, exponent: Array, spreading: Array) -> Array:
    """−ln(n/n₀) at each x of one period, where the steady state may carry a flux.

    With G = −∫ V/D dx as the `exponent`, and D between each pair of x as the `spreading`,

        n ∝ exp(−G) [∫ₓ¹ exp(G)/D dx + exp(G(1)) ∫₀ˣ exp(G)/D dx]
    """
    parts = np.log(np.diff(x) / spreading * special.exprel(-np.abs(np.diff(exponent))))
    parts += np.maximum(exponent[1:], exponent[:-1])
    ahead = np.append(np.logaddexp.accumulate(parts[::-1])[::-1], -np.inf)
    behind = np.append(-np.inf, np.logaddexp.accumulate(parts))
    return exponent - np.logaddexp(ahead, behind + exponent[-1]) + ahead[0]


def _integrated(
    swimmer: Swimmer, flow: Flow, cuts: Array, count: int, closure: Closure
) -> tuple[Array, Array]:
    """−∫ V/D dr up to each of the `cuts`, and D between them, from `count` nodes to a panel."""
    nodes, weights = gauss(cuts, count)
    velocity, spreading = coefficients(swimmer, flow, nodes, closure)
    rise = np.append(0, np.cumsum((-velocity / spreading * weights).sum(axis=1)))
    return rise, spreading.mean(axis=1)


def _exponent(swimmer: Swimmer, flow: Flow, r: Array, closure: Closure) -> Array:
    flow.domain.wall.check(swimmer.translational_diffusivity)
    if not (model := ScaledModel(swimmer, flow)).spreads:
        if ("across", None) in model.terms and flow.domain.walls:
            raise InputError(
                f"With speed = 0 and sinking_speed = {swimmer.sinking_speed:g} m/s, nothing "
                "spreads the cells: they all end in one place, and have no steady density. Give "
                "a translational_diffusivity, or follow them in time with fpgyro.solve."
            )
        return np.zeros_like(r)
    if flow.domain.periodic:
        cuts = np.union1d(np.linspace(0, flow.size, SAMPLES + 1), survey(flow))
        return np.interp(r, cuts, circulating(cuts, *_integrated(swimmer, flow, cuts, 3, closure)))
    cuts = np.union1d(_panels(flow), r)
    return _integrated(swimmer, flow, cuts, 6, closure)[0][np.searchsorted(cuts, r)]


def steady_exponent(
    swimmer: Swimmer,
    flow: Flow,
    r: Measure,
    closure: str | None = None,
    *,
    correlation_time: Measure = None,
) -> Array:
    """G(r) = −∫₀ʳ V/D_rr dr, so that the steady density is proportional to exp(−G).

    The arguments are those of `drift`. Dead cells that do not sink stay uniform: their G is 0.
    Those that sink across the stream need a `translational_diffusivity`. In a periodic flow, G
    also allows for the flux that the steady state may carry.

    Examples
    --------
    >>> cell, flow = fg.Swimmer.paper(), fg.SolidBodyRotation.paper()
    >>> fg.theory.steady_exponent(cell, flow, [0, "2 mm"]).round(2)
    array([0.  , 0.58])
    """
    return _exponent(swimmer, flow, *checked(swimmer, flow, r, closure, correlation_time))


def steady_cells(swimmer: Swimmer, flow: Flow, closure: Closure) -> tuple[Array, Array, Array]:
    """Places across the flow, the volume that each stands for, and G there."""
    nodes, weights = gauss(_panels(flow), 8)
    exponent = _exponent(swimmer, flow, nodes, closure)
    for end in exponent[[0, -1]]:
        if end.min() == exponent.min() and np.ptp(end) > _STEEPEST:
            raise InputError(
                f"With speed = {swimmer.speed:g} m/s and translational_diffusivity = "
                f"{swimmer.translational_diffusivity:g} m^2/s, the cells end in a layer under "
                f"1e-10 of the {flow.domain.size_name}, which cannot be resolved. Use "
                "steady_exponent."
            )
    return nodes, weights * nodes ** (flow.domain.dimension - 2), exponent


def steady_density(
    swimmer: Swimmer,
    flow: Flow,
    r: Measure,
    closure: str | None = None,
    *,
    correlation_time: Measure = None,
) -> Array:
    """The steady density of the reduced equation, exp(−G), with mean 1 over the vessel.

    The arguments are those of `drift`. It is the same for either wall: only the full equation has
    the boundary layer of swimmers on a no-flux one.

    Examples
    --------
    >>> cell, flow = fg.Swimmer.paper(), fg.SolidBodyRotation.paper()
    >>> round(fg.theory.steady_density(cell, flow, 0))
    49
    """
    radii, chosen = checked(swimmer, flow, r, closure, correlation_time)
    _, volume, exponent = steady_cells(swimmer, flow, chosen)
    mean = np.average(np.exp(exponent.min() - exponent), weights=volume)
    return np.exp(exponent.min() - _exponent(swimmer, flow, radii, chosen)) / mean
