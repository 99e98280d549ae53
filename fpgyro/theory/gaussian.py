"""The Gaussian core and what follows from it: Eqs. 12 to 15."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fpgyro import units
from fpgyro.errors import InputError, warn
from fpgyro.model import SolidBodyRotation, Swimmer, check_model, require_noise, require_solid_body
from fpgyro.theory.closures import LOCAL
from fpgyro.theory.orientation import cell_problem, dimension_of
from fpgyro.theory.reduced import coefficients, steady_cells
from fpgyro.units import Array, Measure


def width_factor(stability: ArrayLike, geometry: str = "cylinder") -> Array:
    """The paper's F₃(λ) = √(2λD⊥/K) in the cylinder, or F₂(λ) = √(λD⊥/K) in the slab.

    Both are 1 at λ = 0.

    Examples
    --------
    >>> fg.theory.width_factor([0, 1, 10]).round(3)
    array([1.   , 0.961, 0.446])
    """
    lam, dimension = (
        np.maximum(units.array(stability, "stability", "number"), 1e-100),
        dimension_of(geometry),
    )
    mean_up, perp, _ = cell_problem(np.asarray(lam), dimension)
    return np.sqrt((dimension - 1) * lam * perp / mean_up)


def axial_width(swimmer: Swimmer, flow: SolidBodyRotation) -> float:
    """√(−D/V′) on the axis, in m: the standard deviation of a core; infinite if there is none."""
    mean_up, perp, _ = cell_problem(np.asarray(swimmer.stability), flow.domain.directions)
    swimming = swimmer.speed**2 / swimmer.rotational_diffusivity * perp
    focusing = flow.gamma * (swimmer.speed * mean_up - swimmer.sinking_speed)
    spreading = swimming + swimmer.translational_diffusivity
    return math.sqrt(spreading / focusing) if focusing > 0 else math.inf


def _check_core(swimmer: Swimmer, flow: SolidBodyRotation, width: float) -> None:
    """Refuse sinking cells whose steady state is not a core on the axis."""
    cause = f"sinking_speed = {swimmer.sinking_speed:g} m/s"
    remedy = "Use steady_state or theory.steady_density."
    if math.isinf(width):
        mean_up, _, _ = cell_problem(np.asarray(swimmer.stability), flow.domain.directions)
        raise InputError(
            f"{cause} beats swimming, which lifts these cells at {swimmer.speed * mean_up:.3g} "
            f"m/s. They leave the axis, so there is no Gaussian core. {remedy}"
        )
    r, volume, exponent = steady_cells(swimmer, flow, LOCAL)
    outward = coefficients(swimmer, flow, r, LOCAL)[0] > 0
    thrown = np.average(outward, weights=volume * np.exp(exponent.min() - exponent))
    if thrown > units.NEGLIGIBLE:
        raise InputError(
            f"{cause} throws {100 * thrown:.3g}% of the cells toward the wall, so the Gaussian "
            f"core is not their steady state. {remedy}"
        )


def _check_vessel(flow: SolidBodyRotation) -> None:
    require_solid_body(flow, "The paper's Gaussian", "Use steady_state or theory.steady_density.")


def gaussian_width(swimmer: Swimmer, flow: SolidBodyRotation) -> float:
    """The standard deviation σ of the Gaussian core exp(−r²/2σ²), in m.

    With the sinking speed w, σ² = (v_s² D⊥/d_r + D_t)/(γ (v_s K − w)). For w = D_t = 0, σ is
    F₃ √(v_s B/γ) in the cylinder and F₂ √(2 v_s B/γ) in the slab. It is infinite when the cells
    stay uniform: without rotation, or if they do not sink and are dead or have no bias.

    Raises
    ------
    InputError
        If sinking beats swimming on the axis, or throws over 0.1% of the cells toward the wall.

    Examples
    --------
    >>> round(fg.theory.gaussian_width(fg.Swimmer.paper(), fg.SolidBodyRotation.paper()), 5)
    0.00187
    """
    check_model(swimmer, flow)
    _check_vessel(flow)
    require_noise(swimmer, "Gaussian core")
    flow.domain.wall.check(swimmer.translational_diffusivity)
    width = axial_width(swimmer, flow)
    if swimmer.sinking_speed and flow.frequency:
        _check_core(swimmer, flow, width)
    return width


def _finite_width(swimmer: Swimmer, flow: SolidBodyRotation) -> float:
    width = gaussian_width(swimmer, flow)
    if math.isinf(width):
        raise InputError(
            f"With speed = {swimmer.speed:g}, reorientation_time = {swimmer.reorientation_time:g} "
            f"and frequency = {flow.frequency:g} nothing focuses, so the paper's unbounded "
            "Gaussian does not exist. Use fpgyro.steady_state."
        )
    return width


def gaussian_density(
    swimmer: Swimmer, flow: SolidBodyRotation, r: Measure, *, bounded: bool = True
) -> Array:
    """The Gaussian of Eq. 12, in units of the uniform density.

    Parameters
    ----------
    swimmer, flow
        The cell and the vessel.
    r
        Distances from the axis, in m.
    bounded
        If true, the mean over the vessel is exactly 1. If false, the paper's normalisation 𝒩,
        which ignores the wall. They differ only when the core is not narrow.

    Examples
    --------
    >>> round(fg.theory.gaussian_density(fg.Swimmer.paper(), fg.SolidBodyRotation.paper(), 0))
    46
    """
    width = (gaussian_width if bounded else _finite_width)(swimmer, flow)
    radii = flow.domain.within(r)
    if math.isinf(width):
        return np.ones_like(radii)[()]
    reach = flow.radius / (math.sqrt(2) * width)
    if flow.geometry == "cylinder":
        peak, inside = reach**2, -math.expm1(-(reach**2))
    else:
        peak, inside = 2 * reach / math.sqrt(math.pi), math.erf(reach)
    return peak / (inside if bounded else 1) * np.exp(-((radii / width) ** 2) / 2)


def background_density(
    flow: SolidBodyRotation, background: float, total_cells: float, height: Measure
) -> tuple[float, float]:
    """Split a count of cells in a cylinder into swimmers and a uniform background (Eq. 14).

    Parameters
    ----------
    flow
        The vessel.
    background
        β = N_b/N_s, the ratio of non-motile to swimming cells.
    total_cells
        N_tot = N_s + N_b.
    height
        H, the depth of the liquid, in m.

    Returns
    -------
    swimming, non_motile : float
        Cells per m³: the mean density of the swimmers, which is the unit of ``n``, and b.

    Examples
    --------
    >>> split = fg.theory.background_density(fg.SolidBodyRotation.paper(), 1.1, 2.9e6, "57 mm")
    >>> [f"{density:.3g}" for density in split]
    ['2.38e+10', '2.62e+10']
    """
    _check_vessel(flow)
    if flow.geometry != "cylinder":
        raise InputError("geometry = 'planar' has no volume. Eq. 14 is for the 'cylinder'.")
    beta = units.scalar(background, "background", "number")
    volume = math.pi * flow.radius**2 * units.scalar(height, "height", "length", positive=True)
    swimming = units.scalar(total_cells, "total_cells", "number") / (volume * (1 + beta))
    return swimming, beta * swimming


def gaussian_mean_radius(
    swimmer: Swimmer, flow: SolidBodyRotation, *, window: Measure = None, background: float = 0.0
) -> float:
    """The steady line-weighted mean radius, in m: Eq. 13, or Eq. 15 with a background.

    Like the paper, this takes the core to be much narrower than the window. It warns if the
    window is under three times `gaussian_width`.

    Parameters
    ----------
    swimmer, flow
        The cell and the vessel.
    window
        R_v, the half-width that the camera sees, in m. By default the whole vessel.
    background
        β = N_b/N_s. It must be 0 for cells that sink, whose dead do not stay uniform.

    Examples
    --------
    >>> cell, flow = fg.Swimmer.paper(), fg.SolidBodyRotation.paper()
    >>> print(f"{1e3 * fg.theory.gaussian_mean_radius(cell, flow):.4f} mm")
    1.4955 mm
    """
    spread = _finite_width(swimmer, flow)
    core = math.sqrt(2 / math.pi) * spread
    beta = units.scalar(background, "background", "number")
    if beta and swimmer.sinking_speed:
        raise InputError(
            f"background = {beta:g} is uniform in Eq. 15, but dead cells with sinking_speed = "
            f"{swimmer.sinking_speed:g} m/s do not stay so. Leave it out, and solve for them as a "
            "Swimmer with speed = 0."
        )
    seen = 1.0
    if window is not None:
        width = units.scalar(window, "window", "length", positive=True)
        seen = float(flow.domain.within(width, "window")) / flow.radius
    if 3 * spread > seen * flow.radius:
        warn(
            f"The core, {1e3 * spread:.3g} mm wide, is not narrow beside the vessel or the window, "
            "so Eqs. 13 and 15 do not hold. Use mean_radius on a steady_state."
        )
    if flow.geometry == "cylinder":
        return (1 + seen**2 * beta) / (1 / core + 2 * seen * beta / flow.radius)
    return (core + beta * seen**2 * flow.radius / 2) / (1 + beta * seen)
