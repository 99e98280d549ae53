"""Units of length as they are written in lab files."""

import re

from fpgyro.units import Measure, optional_size

PIXEL = "px"
METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "inch": 0.0254}
# The dots to an inch that screens, cameras and printers usually state.
_DOTS = (72, 96, 120, 144, 150, 180, 200, 240, 300, 350, 600)


def in_pixels(length: Measure) -> float | None:
    """The number in ``"512.5 px"``; None for anything else."""
    pattern = r"\s*([-+]?[0-9]+\.?[0-9]*)\s*(?:px|pixels?)\s*"
    match = re.fullmatch(pattern, length, re.IGNORECASE) if isinstance(length, str) else None
    return float(match[1]) if match else None


def optional_length(length: Measure, name: str, pixel_size: float) -> float | None:
    """A size in m, which may be given in the camera's pixels."""
    count = in_pixels(length)
    return optional_size(length if count is None else count * pixel_size, name, "length")


def printer_dots(step: float, slack: float = 2e-4) -> int | None:
    """The usual number of dots to an inch that `step`, in m, stands for, if it stands for one.

    Cameras and screens write such a tag, and programs then take it for a calibration.
    """
    return next((dots for dots in _DOTS if abs(step * dots / METRES["inch"] - 1) < slack), None)
