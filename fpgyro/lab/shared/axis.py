"""Where the axis is: given or found, and checked against the data either way."""

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.lab.shared.lengths import in_pixels
from fpgyro.lab.shared.peak import Peak, central_peak, falls_from_start, peak_of_run
from fpgyro.lab.shared.report import Report, argument
from fpgyro.units import Array, Measure

FIND = "find"


def wants_finding(axis: Measure | None) -> bool:
    """Whether the argument is the word that asks for a search."""
    return isinstance(axis, str) and axis.strip().lower() == FIND


def _mm(metres: float) -> str:
    return f"{metres * 1e3:.5g} mm"


def is_off(peak: Peak, centre: float, position: Array) -> bool:
    """Whether folding about `centre` would widen the peak by more than about 2%."""
    return abs(peak.centre - centre) > max(0.17 * peak.half_width, np.median(np.diff(position)) / 2)


def check_axis(
    name: str, position: Array, profiles: Array, centre: float, peak: Peak | None, report: Report
) -> None:
    """Doubt an axis that the peak of the run, or of single profiles, does not share."""
    if peak and is_off(peak, centre, position):
        report.doubt(
            f"{name}: the axis was put at {_mm(centre)}, but the data are symmetric about a peak "
            f"at {_mm(peak.centre)}. If that is the axis, pass {argument('axis', FIND)}."
        )
        return
    # Early profiles are too flat to place the axis.
    for index in np.unique(np.linspace(len(profiles) // 2, len(profiles) - 1, 6).astype(int)):
        single = central_peak(position, profiles[index])
        reflection = single and peak and single.half_width < peak.half_width / 3
        if single and not reflection and is_off(single, centre, position):
            remedy = (
                "Check that the camera, the vessel or the line did not move."
                if centre > position[0]
                else "Check that it is not a line across the vessel."
            )
            report.doubt(
                f"{name}: profile {index + 1} peaks at {_mm(single.centre)}, but one axis at "
                f"{_mm(centre)} is used for all, which widens the peak. {remedy}"
            )
            return


def given_axis(name: str, axis: Measure, position: Array, pixel_size: float | None) -> float:
    """The axis in m on the scale of the positions."""
    pixels = in_pixels(axis)
    if pixels is None:
        centre = units.scalar(axis, "axis", "length", signed=True)
    elif pixel_size is None:
        raise InputError(f"axis = {axis!r} is in pixels, but {name} is not. Give it like '18 mm'.")
    else:
        centre = pixels * pixel_size
    margin = np.diff(position).max()
    if centre != 0 and not position[0] - margin <= centre <= position[-1] + margin:
        raise InputError(
            f"axis = {axis!r} lies outside {name}, which runs from {_mm(position[0])} to "
            f"{_mm(position[-1])}. Bare numbers are metres: give it like '18 mm' or '360 px'."
        )
    return centre


def table_axis(
    name: str, position: Array, profiles: Array, find: bool, radial: bool, report: Report
) -> tuple[float, str]:
    """The axis of a table that was given none, and how it was settled.

    Only a header that says radius, or positions of both signs, settle it without a word.
    """
    peak = peak_of_run(position, profiles)
    remedy = (
        f"Pass {argument('axis', 0)} if the positions are distances from the axis, or for a line "
        f"across the vessel the position of the axis, like {argument('axis', '18 mm')} or '360 px'."
    )
    if not find and (radial or position[0] < 0 < position[-1]):
        if peak and position[0] >= 0:
            report.lack(
                "axis",
                f"{name}: the positions are named as radii, but the values peak inside, like a "
                f"line across the vessel. Pass {argument('axis', FIND)} to fold it about the "
                f"peak, or {argument('axis', 0)} if they are radii.",
            )
        return 0.0, "zero of the positions"
    if peak:
        if not find:
            report.doubt(
                f"{name} was taken for a line across the vessel, and folded about its peak at "
                f"{_mm(peak.centre)}. Pass {argument('axis', FIND)} to confirm that, or "
                f"{argument('axis', 0)} if the positions are distances from the axis."
            )
        return peak.centre, "found"
    starts_at_zero = 0 <= position[0] <= 1.01 * (position[1] - position[0])
    if not find and starts_at_zero and falls_from_start(position, profiles):
        report.doubt(
            f"{name} falls from its start, and was taken for a radial profile with the axis at "
            f"position 0. Pass {argument('axis', 0)} to confirm that, or the axis's position."
        )
    else:
        report.lack("axis", f"{name}: no single symmetric peak shows where the axis is. {remedy}")
    return 0.0, "zero of the positions"
