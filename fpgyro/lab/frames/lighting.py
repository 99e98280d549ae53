"""The dark level, the exposure, the uneven light and the calibration: from grey to density."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fpgyro.errors import InputError
from fpgyro.lab.frames.frame import Frame
from fpgyro.lab.frames.reduction import ColumnStatistics, Sensor, reduce_frames
from fpgyro.lab.shared.messages import argument
from fpgyro.lab.shared.peak import mean_profile
from fpgyro.units import SLIGHT, Array

_UNLIT = 0.2  # a column with less than this share of the flat frame's usual light is dropped


@dataclass(frozen=True)
class Lighting:
    """What the user gave to correct the light. `dark` is a stored value, in place of `darks`."""

    dark: float | None
    darks: list[Frame]
    flats: list[Frame]
    calibration: float | None
    flat_concentration: float | None


class Measured(NamedTuple):
    """The density by frame and column, and the statistics of the frames and of any flats."""

    density: Array
    slant: Array  # the density of the upper half less that of the lower half
    frames: ColumnStatistics
    flats: ColumnStatistics | None
    level: float  # the light of the first frame, above the dark level


def _exposures(frames: list[Frame], first: Frame) -> Array:
    """A column of each frame's exposure over the first frame's, with 1 if it is not recorded."""
    return np.nan_to_num(np.c_[[x.record.exposure for x in frames]] / first.record.exposure, nan=1)


def _dark_levels(frames: list[Frame], given: Lighting, camera: Sensor) -> Array:
    """The level without cells, by frame or flat and by column.

    Stray light grows with the exposure, so each takes the dark images that are nearest in that.
    """
    exposures, level = _exposures(frames + given.flats, frames[0]), argument("dark", 0)
    if given.darks:
        gaps = np.abs(np.log(exposures / _exposures(given.darks, frames[0]).T))
        if (least := gaps.min(axis=1))[: len(frames)].max() > SLIGHT:
            raise InputError(
                f"No dark image has the exposure of {frames[least[: len(frames)].argmax()]}. Add "
                f"one or, if there is no stray light, give the camera's offset, like {level}."
            )
        darks = reduce_frames(given.darks, camera, reference=True).mean
        return np.array([mean_profile(darks[near]) for near in gaps <= least[:, None] + SLIGHT])
    changes = np.ptp(exposures) > SLIGHT
    if given.dark is None and (given.flats or given.calibration or changes):
        raise InputError(
            f"{'The exposure changes' if changes else 'flat or calibration is given'}, "
            "so the camera's offset must be taken off before the frames are scaled. Pass dark "
            f"frames or a grey level: {level} if there is no offset."
        )
    return camera.linear(np.full_like(exposures, max(given.dark or 0.0, frames[0].record.black)))


def _illumination(light: Array, name: object) -> tuple[Array, float]:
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


def measure(frames: list[Frame], given: Lighting, camera: Sensor, progress: bool) -> Measured:
    """Read every image. Grey levels are those at the first frame's exposure."""
    offset, flat_offset = np.split(_dark_levels(frames, given, camera), [len(frames)])
    gain, uniform = (given.calibration or 1.0) / _exposures(frames, frames[0]), None
    if given.flats:
        uniform = reduce_frames(given.flats, camera, reference=True)
        light = mean_profile((uniform.mean - flat_offset) / _exposures(given.flats, frames[0]))
        light, usual = _illumination(light, given.flats[0].path)
        gain = gain * (given.flat_concentration or usual) / usual / light
    found = reduce_frames(frames, camera, progress=progress)
    light = found.mean - offset
    return Measured(light * gain, found.slant * gain, found, uniform, float(np.median(light[0])))
