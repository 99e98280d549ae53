"""A pixel's value becomes light as its file says, or the file is refused."""

import re
import struct
import zlib
from pathlib import Path

import av
import imagecodecs
import numpy as np
import pytest
import tifffile
from camera import LINEAR, SCALE, X265, frame, raw_picture, write_video
from numpy.testing import assert_allclose
from PIL import Image

import fpgyro as fg

LIGHT = frame(6, float, 16) / 255
ONE = SCALE | {"axis": "30 px"}

# The curves forward, from IEC 61966-2-1, ITU-R BT.709 and ITU-R BT.2100.
_ROOT = LIGHT ** (2610 / 16384)
CODED = {
    "sRGB": 1.055 * LIGHT ** (1 / 2.4) - 0.055,
    "BT.709": 1.099 * LIGHT**0.45 - 0.099,
    "HLG": np.where(
        LIGHT <= 1 / 12,
        np.sqrt(3 * LIGHT),
        0.17883277 * np.log(12 * LIGHT - 0.28466892) + 0.55991073,
    ),
    "gamma 1.8": LIGHT ** (1 / 1.8),
    "PQ": ((3424 / 4096 + 2413 / 128 * _ROOT) / (1 + 2392 / 128 * _ROOT)) ** (2523 / 32),
    "own": np.sqrt(2 * LIGHT + 0.25) - 0.5,  # the light is v (1 + v)/2
}


def profile(name, **options):
    return np.atleast_2d(fg.read_frames(name, **ONE, **options).density)[0]


def assert_light(values, scale, rtol=0.015):
    assert_allclose(values, scale * LIGHT[0, 30:61], rtol=rtol)


def png(name, values, **chunks):
    content = bytes(imagecodecs.png_encode(np.round(255 * values).astype("u1")))
    for kind, data in chunks.items():  # each goes after the header
        body = kind.encode() + data
        chunk = len(data).to_bytes(4) + body + zlib.crc32(body).to_bytes(4)
        content = content[:33] + chunk + content[33:]
    Path(name).write_bytes(content)


def tiff(name, values, **options):
    tifffile.imwrite(name, np.round(values).astype("u2"), **options)


def grey_profile(gamma):
    return imagecodecs.cms_profile("gray", whitepoint=(0.3127, 0.329), gamma=gamma)


def table(light, size):
    return np.round(65535 * light(np.linspace(0, 1, size))).astype("u2")


def table_profile(light):
    """An ICC profile whose curve is the light at 1024 values."""
    curve = table(light, 1024)
    return imagecodecs.cms_profile("gray", whitepoint=(0.3127, 0.329), transferfunction=curve)


def video(name, pixels, *planes, codec="ffv1", **settings):
    write_video(name, codec, pixels, [raw_picture(pixels, *planes) for _ in range(5)], **settings)


def tagged_video(name, curve, number):
    luma = 64 + 876 * CODED[curve]
    tags = {"color_range": 1, "color_trc": number}
    video(name, "yuv420p10le", luma, 512, 512, codec="libx265", options=X265, **tags)


TAGGED = {
    "srgb.png": ("sRGB", 255, lambda name: png(name, CODED["sRGB"], sRGB=b"\0")),
    "gama.png": (
        "gamma 1.8",
        255,
        lambda name: png(name, CODED["gamma 1.8"], gAMA=struct.pack(">I", 55556)),
    ),
    "icc.tif": (
        "gamma 1.8",
        65535,
        lambda name: tiff(name, 65535 * CODED["gamma 1.8"], iccprofile=grey_profile(1.8)),
    ),
    "srgb.tif": (
        "sRGB",
        65535,
        lambda name: tiff(
            name,
            65535 * np.dstack([CODED["sRGB"]] * 3),
            iccprofile=imagecodecs.cms_profile("srgb"),
        ),
    ),
    "table.tif": (
        "sRGB",
        65535,
        lambda name: tiff(
            name,
            65535 * CODED["sRGB"],
            iccprofile=table_profile(
                lambda v: np.where(v < 0.04045, v / 12.92, ((v + 0.055) / 1.055) ** 2.4)
            ),
        ),
    ),
    "own.tif": (
        "its ICC profile",
        65535,
        lambda name: tiff(
            name, 65535 * CODED["own"], iccprofile=table_profile(lambda v: v * (1 + v) / 2)
        ),
    ),
    "function.tif": (
        "its table",
        255,
        lambda name: tifffile.imwrite(
            name,
            np.round(255 * CODED["own"]).astype("u1"),
            extratags=[(301, "H", 256, table(lambda v: v * (1 + v) / 2, 256), False)],
        ),
    ),
    "pq.mov": ("PQ", 65280, lambda name: tagged_video(name, "PQ", 16)),
    "709.mov": ("BT.709", 65280, lambda name: tagged_video(name, "BT.709", 1)),
    "hlg.mov": ("HLG", 65280, lambda name: tagged_video(name, "HLG", 18)),
}


@pytest.mark.parametrize("name", TAGGED)
def test_a_recorded_curve_is_undone(name):
    curve, scale, write = TAGGED[name]
    write(name)
    assert_light(profile(name), scale)
    assert fg.read_frames(name, **ONE).curve == curve
    if curve not in ("sRGB", "BT.709"):
        with pytest.warns(fg.ResultWarning, match=f"'srgb' was used, but .* as {curve}"):
            profile(name, response="srgb")


def test_a_linear_profile_is_no_curve_and_a_usual_tag_can_be_overruled():
    tiff("a.tif", 65535 * LIGHT, iccprofile=grey_profile(1.0))
    assert_light(profile("a.tif"), 65535)
    with pytest.warns(fg.ResultWarning, match="'srgb' was used, but .* as linear"):
        profile("a.tif", response="srgb")
    png("a.png", LIGHT, sRGB=b"\0")
    assert_light(profile("a.png", **LINEAR), 255)


def test_a_curve_that_is_not_known_is_refused():
    png("log.png", LIGHT, cICP=bytes([9, 9, 0, 1]), sRGB=b"\0")
    tiff("broken.tif", 65535 * LIGHT, iccprofile=bytes(200))
    tifffile.imwrite("jpeg.tif", frame(6, rows=16), compression="jpeg")
    causes = {"log.png": "number 9", "broken.tif": "cannot be read", "jpeg.tif": "--response srgb"}
    for name, cause in causes.items():
        with pytest.raises(fg.InputError, match=cause):
            profile(name)


def test_the_dark_level_goes_through_the_curve_and_must_share_it():
    png("a.png", 1.055 * (LIGHT + 0.1) ** (1 / 2.4) - 0.055, sRGB=b"\0")
    png("dark.png", 0 * LIGHT + 89 / 255, sRGB=b"\0")  # the sRGB value of 0.1
    for dark in ("dark.png", 89):
        assert_light(profile("a.png", dark=dark), 255, 0.03)
    png("a.png", LIGHT)
    with pytest.raises(
        fg.InputError, match=r"dark\.png gives .* sRGB, but that of a\.png is linear"
    ):
        profile("a.png", dark="dark.png")


@pytest.mark.parametrize(
    ("calibration", "stored"),
    [
        ({"cf": 1, "c0": 0, "c1": 0.5, "c2": 0.5 / 6e4}, CODED["own"]),
        ({"cf": 4, "c0": 600, "c1": 5 / 6e4}, np.log(100 * LIGHT) / 5),
        ({"cf": 5, "c0": 1 / 6e4, "c1": 2}, np.sqrt(LIGHT)),
    ],
)
def test_imagej_s_calibration_is_applied_or_refused(calibration, stored):
    tiff("a.tif", 6e4 * stored, imagej=True, metadata=calibration)
    assert_light(profile("a.tif"), 6e4, 1e-3)
    tiff("a.tif", 6e4 * stored, imagej=True, metadata=calibration | {"cf": 7})
    with pytest.raises(fg.InputError, match=r"ImageJ calibration.*32 bits"):
        profile("a.tif")


def pgm(name, values):
    Path(name).write_bytes(b"P5 # 12 bits\n62 16\n4095\n" + values.round().astype(">u2").tobytes())


def packed_tiff(name, values):
    bits = np.unpackbits(values.round().astype(">u2").view("u1")).reshape(-1, 16)[:, 4:]
    tifffile.imwrite(name, np.packbits(bits).reshape(16, 93), metadata=None)
    with tifffile.TiffFile(name, mode="r+") as file:
        file.pages[0].tags["ImageWidth"].overwrite(62)
        file.pages[0].tags["BitsPerSample"].overwrite(12)


TWELVE_BITS = {
    "a.pgm": pgm,
    "packed.tif": packed_tiff,
    "a.ome.tif": lambda name, values: tiff(name, values, metadata={"SignificantBits": 12}),
    "a.mkv": lambda name, values: video(name, "gray12le", values),
}


@pytest.mark.parametrize("name", TWELVE_BITS)
def test_a_recorded_bit_depth_sets_the_full_scale_and_keeps_the_counts(name):
    write = TWELVE_BITS[name]
    write(name, 100 + 4095 * LIGHT)
    assert_light(profile(name, dark=100), 4095, 0.002)
    write(name, 4095 * CODED["sRGB"])
    assert_light(profile(name, response="srgb"), 4095, 0.002)
    write(name, np.where(np.arange(LIGHT.size).reshape(LIGHT.shape) == 30, 4095, 999 * LIGHT))
    with pytest.warns(fg.ResultWarning, match=r"Saturated pixels \(value 4095\)"):
        assert np.isnan(profile(name)[0])


@pytest.mark.parametrize(("scale", "bits"), [(4095, {}), (65535, {"SignificantBits": 12})])
def test_a_curve_is_refused_if_the_values_do_not_suit_its_full_scale(scale, bits):
    tiff("a.ome.tif", scale * CODED["sRGB"], metadata=bits)
    with pytest.raises(fg.InputError, match="does not suit sRGB up to a full scale"):
        profile("a.ome.tif", response="srgb")


def test_a_dim_frame_with_a_curve_is_read_once_that_is_confirmed():
    tiff("a.tif", 65535 * (LIGHT / 20) ** (1 / 1.8), iccprofile=grey_profile(1.8))
    with pytest.raises(fg.InputError, match="--response recorded"):
        profile("a.tif")
    assert_light(profile("a.tif", response="recorded"), 65535 / 20)


@pytest.mark.parametrize("full", [False, True], ids=["limited", "full"])
@pytest.mark.parametrize("chroma", [420, 422, 444])
@pytest.mark.parametrize("bits", [8, 10, 12, 16])
def test_video_of_either_range_has_its_black_at_zero(bits, chroma, full):
    step = 2 ** (bits - 8)
    luma = (2**bits - 1) * LIGHT if full else step * (16 + 219 * LIGHT)
    pixels = f"yuv{chroma}p" + f"{bits}le" * (bits > 8)
    video("a.mkv", pixels, luma, 128 * step, 128 * step, color_range=1 + full)
    scale = 255 if bits == 8 else 2**16 - 2 ** (16 - bits) if full else 65280
    assert_allclose(profile("a.mkv") / scale, LIGHT[0, 30:61], atol=1.1 / 255 / min(step, 4))


def test_grey_video_of_limited_range_loses_its_black_with_or_without_a_curve():
    video("a.mkv", "gray", 16 + 219 * LIGHT, color_range=1)
    for dark in (None, 0, 16):
        assert_light(profile("a.mkv", dark=dark), 219, 0.03)
    video("b.mkv", "gray10le", 64 + 876 * CODED["sRGB"], color_range=1)
    assert_light(profile("b.mkv", response="srgb"), 940)


@pytest.mark.parametrize(
    "pixels",
    [
        *(order + depth for order in ("rgb", "bgr") for depth in ("24", "a", "0", "48le", "48be")),
        *(
            "argb",
            "abgr",
            "0rgb",
            "0bgr",
            "rgba64le",
            "bgra64be",
            "gray14le",
            "gray16le",
            "gray16be",
        ),
        *("gbrp", "gbrap", "gbrp10le", "gbrp12le", "gbrp16le", "gbrap12le"),
        *("yuv410p", "yuv411p", "yuv440p", "yuva420p", "yuyv422", "uyvy422", "nv12", "nv21"),
    ],
)
def test_lossless_video_keeps_its_values(pixels):
    picture = av.VideoFrame.from_ndarray(np.dstack([frame(6, rows=16)] * 3), "rgb24")
    if yuv := bool(re.search("yu|uy|nv", pixels)):
        picture = raw_picture("yuv444p", 16 + 219 * LIGHT, 128, 128)
    write_video("a.nut", "rawvideo", pixels, [picture.reformat(format=pixels)])
    Path("a.nut").rename("video.avi")  # NUT holds any layout of pixels
    bits = picture.reformat(format=pixels).format.components[0].bits
    full = 2**bits - 1 if pixels.startswith("gray") or bits == 8 else 65535
    rounding = 2.01 * yuv  # FFmpeg's quick conversion to RGB rounds down
    assert_allclose(profile("video.avi"), full * LIGHT[0, 30:61], rtol=0.015, atol=rounding)


def test_a_palette_of_one_hue_is_light_and_false_colours_are_refused():
    ramp, levels = np.arange(256, dtype="u1"), frame(6, rows=16)
    for name, colours in {"green": (0 * ramp, ramp, 0 * ramp), "fire": (ramp, ~ramp, ramp)}.items():
        table = np.stack([0 * ramp + 255, *colours], axis=1)
        picture = av.VideoFrame.from_ndarray((levels, table), "pal8")
        write_video(f"{name}.mov", "png", "pal8", [picture])
        image = Image.fromarray(levels)
        image.putpalette(table[:, 1:].tobytes())
        image.save(f"{name}.png")
    for suffix in ("mov", "png"):
        assert_light(profile(f"green.{suffix}", channel="green"), 255)
        with pytest.raises(fg.InputError, match="false-colour"):
            profile(f"fire.{suffix}")


def test_imagej_s_table_for_display_is_ignored_but_indexed_colour_is_refused():
    ramp = np.linspace(0, 65535, 256).astype("u2")
    tifffile.imwrite("a.tif", frame(6), imagej=True, colormap=np.array([ramp, ~ramp, ramp // 2]))
    assert_light(profile("a.tif"), 255)
    jumbled = np.random.default_rng(0).integers(0, 65535, (3, 256), "u2")
    tifffile.imwrite("a.tif", frame(6), imagej=True, colormap=jumbled)
    with pytest.raises(fg.InputError, match="false-colour"):
        profile("a.tif")


def fits(name, **cards):
    cards = {"SIMPLE": "T", "BITPIX": 8, "NAXIS": 2, "NAXIS1": 62, "NAXIS2": 12} | cards
    head = "".join(f"{key:<8}= {value:>20}".ljust(80) for key, value in cards.items()) + "END"
    Path(name).write_bytes(head.ljust(2880).encode() + frame(6).tobytes().ljust(2880, b"\0"))


def test_a_format_is_either_tested_or_refused():
    for suffix in ("webp", "ppm", "dib", "tga", "pcx", "sgi"):
        Image.fromarray(frame(6)).convert("RGB").save(f"a.{suffix}", lossless=True)
        assert_light(profile(f"a.{suffix}", **LINEAR), 255)
    Image.fromarray(frame(6)).save("a.spi", "SPIDER")
    fits("a.fits", BZERO=0.0, BSCALE=1.0)
    for name in ("a.spi", "a.fits"):
        assert_light(profile(name), 255)
    Image.fromarray(frame(6)).save("a.dds")
    picture = av.VideoFrame.from_ndarray(frame(6), "gray").reformat(format="rgb555le")
    write_video("a.avi", "rawvideo", "rgb555le", [picture])
    for cards in ({"BZERO": 32768}, {"BSCALE": 1.5}, {"BITPIX": 16}):
        fits("a.fits", **cards)
        for name in ("a.fits", "a.dds", "a.avi"):
            with pytest.raises(fg.InputError, match="may be misread"):
                profile(name)
