"""The dark level, the uneven light and the calibration: from grey values to density."""

import numbers
from pathlib import Path
from typing import Any

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.lab.frames import recording
from fpgyro.lab.frames.frame import Frame
from fpgyro.lab.frames.reduction import Camera, reduce_frames
from fpgyro.units import Array

_UNLIT = 0.2  # of the flat frame's usual level


def reference_files(source: Any, name: str) -> list[Path]:
    """The images given as `dark` or `flat`: none for a number or None."""
    if source is None or (name == "dark" and isinstance(source, numbers.Real)):
        return []
    return recording.gather(source, name)[0]


def dark_level(dark: Any, frames: list[Frame], camera: Camera) -> Array:
    """The level of each column without cells."""
    if frames:
        return reduce_frames(frames, camera, reference=True).mean.mean(axis=0)
    level = 0.0 if dark is None else units.scalar(dark, "dark", "number")
    if level and camera.curve != "linear":
        raise InputError(f"To undo {camera.curve}, give dark as an image rather than a number.")
    return np.full(camera.shape[1], level)


def illumination(light: Array, name: str) -> tuple[Array, float]:
    """The light of each column relative to its usual level, NaN where unlit, and that level.

    `light` is the flat frame less the dark level.
    """
    known = light[np.isfinite(light)]
    bright = np.percentile(known, 90) if known.size else 0.0
    if bright <= 0:
        raise InputError(
            f"{name} is no brighter than the dark level. Give a frame of uniform suspension as "
            "flat, and one without cells as dark."
        )
    usual = float(np.median(known[known > _UNLIT * bright]))
    return np.where(light > _UNLIT * usual, light / usual, np.nan), usual
