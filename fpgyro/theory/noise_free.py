"""Cells without rotational noise, always in balance with the acceleration: Eqs. 8 and 9."""

import numpy as np

from fpgyro import units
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
    tilt = flow.gamma * flow.within(r)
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

    Parameters
    ----------
    swimmer, flow
        The cell and the vessel. Only the speed and γ matter.
    start, times
        r at t = 0, in m, and the times, in s. They broadcast.
    linear
        If true, Eq. 9, r₀ exp(−γ v_s t), which needs γr ≪ 1. If false, the exact solution that
        the paper's first appendix gives implicitly.

    Examples
    --------
    >>> cell, flow = fg.Swimmer.paper(), fg.SolidBodyRotation.paper()
    >>> (1e3 * fg.theory.noise_free_path(cell, flow, "10 mm", [0, 60, 120])).round(1)
    array([10. ,  5.1,  1.9])
    """
    check_model(swimmer, flow)
    require_solid_body(flow, *_RIGID)
    r0, seconds = units.together(
        start=flow.within(start, "start"), times=units.array(times, "times", "time")
    )
    decay = flow.gamma * swimmer.speed * seconds
    if linear:
        return r0 * np.exp(-decay)
    # Newton's method in y = ln(r/r₀). The residual is convex and rising with slope s, so the
    # iterates fall from y = 0 to the root without passing it.
    tilt = flow.gamma * r0
    first = np.hypot(1, tilt)
    y = np.zeros_like(r0)
    for _ in range(100):
        total = np.hypot(1, tilt * np.exp(y))
        step = (y + np.log((1 + first) / (1 + total)) + total - first + decay) / total
        y = y - step
        if np.all(np.abs(step) <= 1e-14 * (first + decay)):
            break
    return r0 * np.exp(y)
