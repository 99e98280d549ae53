"""How a file's values stand for light: its palette and its transfer curve."""

import struct
from collections.abc import Callable

import numpy as np

from fpgyro.errors import InputError
from fpgyro.lab.frames.frame import Frame, Pixels, not_intensities
from fpgyro.lab.shared.report import Report, argument
from fpgyro.units import Array

RESPONSES = ("linear", "srgb", "recorded")

#: The curve of a format that usually holds one, where the file does not say which.
UNSTATED = "gamma"

_NUMBERED = {0: "", 2: "", 4: "gamma 2.2", 5: "gamma 2.8", 8: "linear", 13: "sRGB", 16: "PQ"}
_NUMBERED |= {18: "HLG"} | dict.fromkeys([1, 6, 14, 15], "BT.709")

_INVERSES: dict[str, Callable[[Array], Array]] = {
    "sRGB": lambda v: np.where(v <= 0.04045, v / 12.92, ((np.abs(v) + 0.055) / 1.055) ** 2.4),
    "BT.709": lambda v: np.where(v < 0.081, v / 4.5, ((np.abs(v) + 0.099) / 1.099) ** (1 / 0.45)),
    "HLG": lambda v: np.where(
        v <= 0.5, v * np.abs(v) / 3, (np.exp((v - 0.55991073) / 0.17883277) + 0.28466892) / 12
    ),
}

# Programs put these on linear data too, so the user may overrule them.
_USUAL = ("sRGB", "gamma 2.2", "BT.709")
_AGREES = {None: (), "srgb": (UNSTATED, "gamma 2.2"), "linear": (UNSTATED, *_USUAL)}


def grey(place: object, colours: Pixels) -> Pixels:
    """The levels of a palette image, given as its colours: shades of grey, or of one pure hue."""
    levels, lit = colours.max(axis=-1), colours.any(axis=(0, 1))
    if (colours[..., lit] != levels[..., None]).any():
        raise not_intensities(place, "false-colour")
    return levels


def numbered(number: int) -> str:
    """A curve by its number in ITU-T H.273, which video and PNG use."""
    return _NUMBERED.get(number, f"number {number} of ITU-T H.273")


def power_law(exponent: float) -> str:
    return {1.0: "linear", 2.2: "gamma 2.2"}.get(round(exponent, 1), f"gamma {exponent:.3g}")


def icc_curve(profile: bytes | None) -> str:
    """The curve of an ICC profile's grey or red. Its name may say sRGB though it is linear."""
    if not profile or (entry := max(profile.find(b"kTRC"), profile.find(b"rTRC"))) < 0:
        return ""
    tag = profile[int.from_bytes(profile[entry + 4 : entry + 8]) :]
    kind, count, first = struct.unpack(">4s4x2I", tag[:16].ljust(16, b"\0"))
    other = "that of its ICC profile"
    if kind == b"para":  # `count` numbers the formula, and 0 is a plain power
        power = power_law(first / 2**16)
        return {"gamma 2.4": "sRGB", "linear": power}.get(power, other) if count else power
    if count < 2:
        return power_law(first / 2**24 if count else 1)
    middle = round(float(np.median(np.frombuffer(tag, ">u2", count, 12))) / 65535, 2)
    return {0.21: "sRGB", 0.22: "gamma 2.2", 0.5: "linear"}.get(middle, other)


def inverse(curve: str) -> Callable[[Array], Array] | None:
    """The light as a function of the value, both from 0 to 1. None if that is not known."""
    if curve.startswith("gamma "):
        return lambda v: np.sign(v) * np.abs(v) ** float(curve.split()[1])
    return _INVERSES.get(curve)


def _about(frame: Frame) -> str:
    name, curve = f"{frame.path} ({frame.record.form})", frame.record.curve
    linear = f", or {argument('response', 'linear')} if the values are proportional to the light"
    if curve in ("", UNSTATED):
        return (
            f"{name} names no curve. Cameras usually apply a gamma curve, which widens the peak: "
            f"pass {argument('response', 'srgb')} to undo the usual one{linear}."
        )
    remedy = f"Pass {argument('response', 'recorded')} to go by that"
    if curve != "linear" and not inverse(curve):
        remedy = "Export the frames as linear 16-bit TIFF"
    return f"{name} gives its transfer curve as {curve}. {remedy}{linear * (curve in _USUAL)}."


def curve_to_undo(frames: list[Frame], response: str | None, report: Report) -> str:
    """The curve that `response` stands for, with a doubt for each kind of file that disagrees."""
    used = {"recorded": frames[0].record.curve, "srgb": "sRGB"}.get(response or "", "linear")
    if used != "linear" and not inverse(used):
        raise InputError(f"response = 'recorded' cannot be used: {_about(frames[0])}")
    agreeing = ("", used, *_AGREES.get(response, [UNSTATED]))
    for frame in {(each.record.form, each.record.curve): each for each in frames[::-1]}.values():
        if frame.record.curve not in agreeing:
            report.doubt(f"The values were read as {used}, but {_about(frame)}")
        if not frame.record.tested:
            report.doubt(
                f"{frame.path} ({frame.record.form}) is in a format whose values are unchecked: "
                "bits, an offset or a curve may be lost. Save the frames as TIFF, or check some."
            )
    return used
