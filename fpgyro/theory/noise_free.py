"""Cells without rotational noise, always in balance with the acceleration: Eqs. 8 and 9."""

import numpy as np
import scipy  # which loads `integrate` only if it is used

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model import SolidBodyRotation, Swimmer, check_model, require_solid_body
from fpgyro.units import Array, Measure

_RIGID = "The noise-free theory", "Use Particles with rotational_diffusivity = 0."


def noise_free_direction(flow: SolidBodyRotation, r: Measure) -> tuple[Array, Array]:
    """The balanced swimming direction (p_r, p_z) at distances `r` from the axis, in m (Eq. 8).

    Examples
    --------
    >>> p_r, p_z = fg.theory.noise_free_direction(fg.SolidBodyRotation.paper(), "10 mm")
    >>> print(f"{p_r:.3f} {p_z:.3f}")
    -0.892 0.452
    """
    require_solid_body(flow, *_RIGID)
    tilt = flow.gamma * flow.domain.within(r)
    total = np.hypot(1, tilt)
    return -tilt / total, 1 / total


def noise_free_path(
    swimmer: Swimmer,
    flow: SolidBodyRotation,
    start: Measure,
    times: Measure,
    *,
    linear: bool = False,
) -> Array:
    """The distance from the axis, in m, of a cell that keeps the balanced direction (B → 0).

    It follows dr/dt = (w − v_s/s) γr, with s = √(1 + γ²r²) and w the sinking speed. A cell that is
    thrown on the wall stays there.

    Parameters
    ----------
    swimmer, flow
        The cell and the vessel. Only v_s, w and γ matter: both kinds of diffusion are left out.
    start, times
        r at t = 0, in m, and the times, in s. They broadcast.
    linear
        If true, Eq. 9, r₀ exp(−γ (v_s − w) t), which needs γr ≪ 1. If false, the exact solution,
        which for w = 0 the paper's first appendix gives implicitly.

    Examples
    --------
    >>> cell, flow = fg.Swimmer.paper(), fg.SolidBodyRotation.paper()
    >>> (1e3 * fg.theory.noise_free_path(cell, flow, "10 mm", [0, 60, 120])).round(1)
    array([10. ,  5.1,  1.9])
    """
    check_model(swimmer, flow)
    require_solid_body(flow, *_RIGID)
    if swimmer.speed and not swimmer.stability:
        raise InputError(
            "With reorientation_time = inf a cell has no balanced direction, and so no one path. "
            f"{_RIGID[1]}"
        )
    r0, seconds = units.together(
        start=flow.domain.within(start, "start"), times=units.array(times, "times", "time")
    )
    decay = flow.gamma * swimmer.speed * seconds
    growth = flow.gamma * swimmer.sinking_speed * seconds
    y = growth - decay if linear else _integrated(flow.gamma * r0, decay, growth)
    return np.minimum(r0 * np.exp(np.minimum(y, units.LOG_LARGEST / 2)), flow.radius)


def _integrated(tilt: Array, decay: Array, growth: Array) -> Array:
    """y = ln(r/r₀), integrated over the share of each time that has passed."""

    def rate(_: float, y: Array) -> Array:
        total = np.hypot(1, tilt.ravel() * np.exp(np.minimum(y, units.LOG_LARGEST / 2)))
        return growth.ravel() - decay.ravel() / total

    start = np.zeros(tilt.size)
    paths = scipy.integrate.solve_ivp(rate, (0, 1), start, "DOP853", [1], rtol=1e-12, atol=1e-12)
    return paths.y.reshape(tilt.shape)
