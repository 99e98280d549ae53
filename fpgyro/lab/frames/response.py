"""How a file's values stand for light: its palette and its transfer curve."""

from functools import cache

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError, warn
from fpgyro.lab.frames.frame import Frame, Pixels, Transfer, not_intensities
from fpgyro.lab.shared.messages import argument
from fpgyro.units import Array


def _pq(value: Array) -> Array:
    root = np.maximum(value, 0) ** (1 / 78.84375)
    return (np.maximum(root - 0.8359375, 0) / (18.8515625 - 18.6875 * root)) ** (16384 / 2610)


LINEAR = Transfer("linear", np.asarray)
#: The curve of a format that usually holds one, where the file does not say which.
UNSTATED = Transfer("unstated")
SRGB = Transfer(
    "sRGB", lambda v: np.where(v <= 0.04045, v / 12.92, ((np.abs(v) + 0.055) / 1.055) ** 2.4)
)
_BT709 = Transfer(
    "BT.709", lambda v: np.where(v < 0.081, v / 4.5, ((np.abs(v) + 0.099) / 1.099) ** (1 / 0.45))
)
_HLG = Transfer(
    "HLG",
    lambda v: np.where(
        v <= 0.5, v * np.abs(v) / 3, (np.exp((v - 0.55991073) / 0.17883277) + 0.28466892) / 12
    ),
)

_RESPONSES = {"linear": LINEAR, "srgb": SRGB, "recorded": None}

# Programs put these on linear data too, so the user overrules them without a note.
_USUAL = ("unstated", "sRGB", "gamma 2.2", "BT.709")


def grey(place: object, colours: Pixels) -> Pixels:
    """The levels of a palette image, given as its colours: shades of grey, or of one pure hue."""
    levels, lit = colours.max(axis=-1), colours.any(axis=(0, 1))
    if (colours[..., lit] != levels[..., None]).any():
        raise not_intensities(place, "false-colour")
    return levels


def power_law(exponent: float) -> Transfer:
    """The curve of a power law. Files store 2.2 in several roundings."""
    power = 2.2 if round(exponent, 1) == 2.2 else round(exponent, 2)
    curve = Transfer(f"gamma {power:g}", lambda v: np.sign(v) * np.abs(v) ** power)
    return LINEAR if round(power, 1) == 1 else curve


def numbered(number: int) -> Transfer | None:
    """A curve by its number in ITU-T H.273, which video and PNG use."""
    known = {0: None, 2: None, 4: power_law(2.2), 5: power_law(2.8), 8: LINEAR, 13: SRGB, 18: _HLG}
    known |= {16: Transfer("PQ", _pq)} | dict.fromkeys([1, 6, 14, 15], _BT709)
    return known.get(number, Transfer(f"number {number} of ITU-T H.273"))


@cache
def icc_curve(profile: bytes) -> Transfer:
    """The light of each grey in an ICC profile, whose name may say sRGB though it is linear."""
    import imagecodecs

    ramp, grey = np.linspace(0, 1, 4097), profile[16:20] == b"GRAY"
    linear = imagecodecs.cms_profile("gray", whitepoint=(0.3127, 0.329), gamma=1.0)
    try:
        (light,) = imagecodecs.cms_transform(
            (ramp[None] if grey else np.dstack([ramp] * 3)).astype(np.float32),
            profile,
            linear,
            colorspace="gray" if grey else "rgb",
            outcolorspace="gray",
        )
    except imagecodecs.CmsError:
        return Transfer("an ICC profile that cannot be read")
    known = (SRGB, _BT709, power_law(-np.log2(max(float(light[2048]), 1e-9))))
    same = (each for each in known if each.undo and np.allclose(each.undo(ramp), light, atol=1e-3))
    return next(same, Transfer("its ICC profile", lambda v: np.interp(v, ramp, light)))


def curve_to_undo(frames: list[Frame], response: str | None) -> Transfer:
    """The curve that `response` names, or else the one that the files name."""
    chosen = _RESPONSES[units.choice(response or "recorded", "response", list(_RESPONSES))]
    used = chosen or frames[0].record.curve or LINEAR
    linear = f"{argument('response', 'linear')} if the values are proportional to the light"
    tagged = {x.name: frame.path for frame in frames[::-1] if (x := frame.record.curve)}
    if used is UNSTATED or (used is LINEAR and not chosen and UNSTATED.name in tagged):
        raise InputError(
            f"{tagged[UNSTATED.name]} names no transfer curve, but its format usually has one. "
            f"Pass {argument('response', 'srgb')} for the usual curve of a camera, or {linear}."
        )
    for name, path in tagged.items():
        said = f"{path} gives its transfer curve as {name}"
        if not used.undo:
            raise InputError(f"{said}. Export the frames as linear 16-bit TIFF, or pass {linear}.")
        if name in (used.name, UNSTATED.name) or (chosen and name in _USUAL):
            continue
        if not chosen:
            raise InputError(
                f"{said}, but that of {frames[0].path} is {used.name}. Save all alike, or pass "
                f"{argument('response', 'srgb')} or {linear}."
            )
        warn(f"response = {response!r} was used, but {said}. Leave it out to use that.")
    return used
