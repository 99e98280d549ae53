"""Where the axis is: given or found, and checked against the data either way."""

import numpy as np
import pandas as pd

from fpgyro import units
from fpgyro.errors import InputError, warn
from fpgyro.lab.shared.lengths import in_pixels
from fpgyro.lab.shared.messages import argument
from fpgyro.lab.shared.peak import Peak, central_peak, peak_of_run
from fpgyro.units import Array, Measure

FIND = "find"

_PROBES = 30  # profiles in which a moving axis is sought


def _mm(metres: float) -> str:
    return f"{metres * 1e3:.5g} mm"


def _is_off(peak: Peak, centre: float, position: Array) -> bool:
    """Whether folding about `centre` would widen the peak by more than about 2%."""
    return abs(peak.centre - centre) > max(0.17 * peak.half_width, np.median(np.diff(position)) / 2)


def _own_centre(position: Array, profile: Array, usual: Peak) -> float:
    """Where one profile has a peak like the `usual` one: NaN if nowhere, and infinite if far off.

    A narrower peak is a reflection, and a broader one is too young to show the axis.
    """
    near = np.abs(position - usual.centre) < 3 * usual.half_width
    peak = central_peak(position[near], profile[near]) or central_peak(position, profile)
    if not (peak and 2 / 3 < peak.half_width / usual.half_width < 3 / 2):
        return np.nan
    return peak.centre if abs(peak.centre - usual.centre) < 3 * usual.half_width else np.inf


def _followed(name: str, position: Array, profiles: Array, usual: Peak, given: bool) -> Array:
    """Each profile moved by whole samples, to put its peak where the `usual` one is."""
    changes = profiles - usual.grew * np.nan_to_num(profiles[0])
    heights = np.nan_to_num(np.fmax.reduce(changes, axis=1))
    changes[heights < np.quantile(heights, 0.75) / 5] = np.nan  # too faint to be the cells' peak
    probed = (_own_centre(position, x, usual) for x in changes[:: 1 + len(changes) // _PROBES])
    if not any(_is_off(usual, centre, position) for centre in probed):
        return profiles
    if given:
        raise InputError(f"{name}: the axis moves. Pass {argument('axis', FIND)} to follow it.")
    warn(f"{name}: the axis moves, and was followed. A profile that peaks far from it is missing.")
    own = np.array([[_own_centre(position, each, usual) - usual.centre] for each in changes])
    # One without a peak of its own moves with its neighbours.
    between = pd.DataFrame(own).where(np.isfinite(own)).interpolate(limit_direction="both")
    moved = position + np.where(np.isinf(own), own, between.fillna(0))
    nearest = np.interp(moved, position, np.arange(position.size), -1, -1).round().astype(int)
    return np.where(nearest < 0, np.nan, np.take_along_axis(profiles, nearest, axis=1))


def about_one_axis(
    name: str, position: Array, profiles: Array, centre: float, given: bool, peak: Peak | None
) -> Array:
    """The profiles with their axes at `centre`. An axis that was `given` is only checked."""
    across = position[0] < centre < position[-1]
    if not (peak and _is_off(peak, centre, position)):
        return _followed(name, position, profiles, peak, given) if peak and across else profiles
    # That peak is a deposit or a bubble, if the cells have their own on the axis.
    near = np.abs(position - centre) < abs(peak.centre - centre) / 2
    if (own := peak_of_run(position[near], profiles[:, near])) and not _is_off(
        own, centre, position
    ):
        return profiles
    message = (
        f"{name}: the axis was put at {_mm(centre)}, but the data are symmetric about a peak at "
        f"{_mm(peak.centre)}. Pass {argument('axis', FIND)} to fold them there."
    )
    # A peak that is broad or far away, and did not grow, may be the lamp's or the wall's.
    if across and (
        peak.grew or abs(peak.centre - centre) < 3 * peak.half_width < np.ptp(position) / 2
    ):
        raise InputError(message)
    warn(message)
    return profiles


def given_axis(
    name: str, axis: Measure, position: Array, pixels: Array | float | None
) -> float | None:
    """The axis in m on the scale of the positions, or None if it is to be found.

    `pixels` is the size of one, or the position of each column of them.
    """
    if axis is None or (isinstance(axis, str) and axis.strip().lower() == FIND):
        return None
    if (count := in_pixels(axis)) is None:
        centre = units.scalar(axis, "axis", "length", signed=True)
    elif pixels is None:
        raise InputError(f"axis = {axis!r} is in pixels, but {name} is not. Give it like '18 mm'.")
    elif isinstance(pixels, float):
        centre = count * pixels
    else:
        centre = float(np.interp(count, np.arange(pixels.size), pixels, np.nan, np.nan))
    known = position[np.isfinite(position)]
    if centre != 0 and not abs(centre - np.clip(centre, *known[[0, -1]])) <= np.diff(known).max():
        raise InputError(
            f"axis = {axis!r} lies outside {name}, which runs from {_mm(known[0])} to "
            f"{_mm(known[-1])}. Bare numbers are metres: give it like '18 mm' or '360 px'."
        )
    return centre


def table_axis(
    name: str, position: Array, peak: Peak | None, find: bool, radial: bool, lacking: dict[str, str]
) -> tuple[float, str]:
    """The axis of a table that was given none, and how it was settled.

    Only a header that says radius, or positions of both signs that suit the peak, settle it
    without a word.
    """
    signed, zero = position[0] < 0 < position[-1], argument("axis", 0)
    if not find and (not (peak and _is_off(peak, 0, position)) if signed else radial):
        if peak and position[0] >= 0:
            lacking["axis"] = (
                f"{name}: the positions are named as radii, but the values peak inside, like a "
                f"line across the vessel. Pass {argument('axis', FIND)} to fold it about the "
                f"peak, or {zero} if they are radii."
            )
    elif peak:
        if not find:
            warn(f"{name} was folded about its peak at {_mm(peak.centre)}, as the axis.")
        return peak.centre, "found"
    else:
        lacking["axis"] = (
            f"{name}: no single symmetric peak shows where the axis is. Pass {zero} if the "
            "positions are distances from the axis, or for a line across the vessel the position "
            f"of the axis, like {argument('axis', '18 mm')} or '360 px'."
        )
    return 0.0, "zero of the positions"
