"""A pixel's value becomes light as its file says, or the user is told."""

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
CODED = {
    "sRGB": 1.055 * LIGHT ** (1 / 2.4) - 0.055,
    "BT.709": 1.099 * LIGHT**0.45 - 0.099,
    "HLG": np.where(
        LIGHT <= 1 / 12,
        np.sqrt(3 * LIGHT),
        0.17883277 * np.log(12 * LIGHT - 0.28466892) + 0.55991073,
    ),
    "gamma 1.8": LIGHT ** (1 / 1.8),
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


def table_profile(light):
    """As much of an ICC profile as holds a curve, given as the light at 1024 values."""
    table = np.round(65535 * light(np.linspace(0, 1, 1024))).astype(">u2").tobytes()
    entry = struct.pack(">I4s2I", 1, b"kTRC", 144, 12 + len(table))
    return bytes(128) + entry + struct.pack(">4s4xI", b"curv", 1024) + table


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
            iccprofile=table_profile(lambda v: ((v + 0.055) / 1.055) ** 2.4),
        ),
    ),
    "709.mov": ("BT.709", 65280, lambda name: tagged_video(name, "BT.709", 1)),
    "hlg.mov": ("HLG", 65280, lambda name: tagged_video(name, "HLG", 18)),
}


@pytest.mark.parametrize("name", TAGGED)
def test_a_recorded_curve_is_named_and_its_hint_gives_the_light(name):
    curve, scale, write = TAGGED[name]
    write(name)
    with pytest.warns(fg.ResultWarning, match=f"curve as {curve}.*--response recorded") as caught:
        profile(name)
    assert "srgb'" not in str(caught[0].message)
    assert_light(profile(name, response="recorded"), scale)
    assert fg.read_frames(name, response="recorded", **ONE).curve == curve
    if curve != "sRGB":
        with pytest.warns(fg.ResultWarning, match=f"read as sRGB, but .* as {curve}"):
            profile(name, response="srgb")


def test_a_linear_profile_is_no_curve_and_a_usual_tag_can_be_overruled():
    tiff("a.tif", 65535 * LIGHT, iccprofile=grey_profile(1.0))
    assert_light(profile("a.tif"), 65535)
    with pytest.warns(fg.ResultWarning, match="read as sRGB, but .* as linear"):
        profile("a.tif", response="srgb")
    png("a.png", LIGHT, sRGB=b"\0")
    assert_light(profile("a.png", **LINEAR), 255)


def test_a_curve_that_cannot_be_undone_is_named_whatever_the_response():
    tagged_video("pq.mov", "HLG", 16)
    png("pq.png", LIGHT, cICP=bytes([9, 16, 0, 1]), sRGB=b"\0")
    tiff("other.tif", 65535 * LIGHT, iccprofile=table_profile(lambda v: v * (1 + v) / 2))
    for name, curve in {"pq.mov": "PQ", "pq.png": "PQ", "other.tif": "that of .*"}.items():
        for response in (None, "linear", "srgb"):
            with pytest.warns(fg.ResultWarning, match=f"as {curve}. Export the frames as"):
                profile(name, response=response)
        with pytest.raises(fg.InputError, match=f"as {curve}"):
            profile(name, response="recorded")


def test_jpeg_inside_a_tiff_and_a_dark_frame_with_a_curve_are_doubted():
    tifffile.imwrite("jpeg.tif", frame(6, rows=16), compression="jpeg")
    with pytest.warns(fg.ResultWarning, match="names no curve.*--response srgb"):
        profile("jpeg.tif")
    png("a.png", LIGHT)
    png("dark.png", 0 * LIGHT, sRGB=b"\0")
    with pytest.warns(fg.ResultWarning, match=r"dark\.png \(PNG\) gives .* sRGB"):
        profile("a.png", dark="dark.png")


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
        profile(name)


@pytest.mark.parametrize(("scale", "bits"), [(4095, {}), (65535, {"SignificantBits": 12})])
def test_a_curve_is_doubted_if_the_values_do_not_suit_its_full_scale(scale, bits):
    tiff("a.ome.tif", scale * CODED["sRGB"], metadata=bits)
    with pytest.warns(fg.ResultWarning, match="sRGB was undone for a full scale"):
        profile("a.ome.tif", response="srgb")


@pytest.mark.parametrize("full", [False, True], ids=["limited", "full"])
@pytest.mark.parametrize("chroma", [420, 422, 444])
@pytest.mark.parametrize("bits", [8, 10])
def test_video_of_either_range_has_its_black_at_zero(bits, chroma, full):
    step = 2 ** (bits - 8)
    luma = (2**bits - 1) * LIGHT if full else step * (16 + 219 * LIGHT)
    pixels = f"yuv{chroma}p" + "10le" * (bits > 8)
    video("a.mkv", pixels, luma, 128 * step, 128 * step, color_range=1 + full)
    scale = 255 if bits == 8 else 65472 if full else 65280
    assert_allclose(profile("a.mkv") / scale, LIGHT[0, 30:61], atol=1.1 / 255 / step)


def test_grey_video_of_limited_range_names_its_black_and_a_curve_allows_for_it():
    video("a.mkv", "gray", 16 + 219 * LIGHT, color_range=1)
    with pytest.warns(fg.ResultWarning, match="black at 16.*--dark 16"):
        profile("a.mkv")
    assert_light(profile("a.mkv", dark=16), 219, 0.03)
    video("b.mkv", "gray10le", 64 + 876 * CODED["sRGB"], color_range=1)
    assert_light(profile("b.mkv", response="srgb"), 940)


@pytest.mark.parametrize(
    "pixels",
    [
        *(order + depth for order in ("rgb", "bgr") for depth in ("24", "a", "0", "48le", "48be")),
        *("gbrp", "gray14le", "gray16le", "gray16be"),
    ],
)
def test_lossless_video_keeps_its_values(pixels):
    picture = av.VideoFrame.from_ndarray(np.dstack([frame(6, rows=16)] * 3), "rgb24")
    write_video("a.nut", "rawvideo", pixels, [picture.reformat(format=pixels)])
    Path("a.nut").rename("video.avi")  # NUT holds any layout of pixels
    bits = picture.reformat(format=pixels).format.components[0].bits
    assert_light(profile("video.avi"), 2**bits - 1)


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


def test_imagej_s_table_for_display_is_ignored_but_indexed_colour_is_doubted():
    ramp = np.linspace(0, 65535, 256).astype("u2")
    tifffile.imwrite("a.tif", frame(6), imagej=True, colormap=np.array([ramp, ~ramp, ramp // 2]))
    assert_light(profile("a.tif"), 255)
    jumbled = np.random.default_rng(0).integers(0, 65535, (3, 256), "u2")
    tifffile.imwrite("a.tif", frame(6), imagej=True, colormap=jumbled)
    with pytest.warns(fg.ResultWarning, match="perhaps in indexed colour"):
        profile("a.tif")


def fits(name, **cards):
    cards = {"SIMPLE": "T", "BITPIX": 8, "NAXIS": 2, "NAXIS1": 62, "NAXIS2": 12} | cards
    head = "".join(f"{key:<8}= {value:>20}".ljust(80) for key, value in cards.items()) + "END"
    Path(name).write_bytes(head.ljust(2880).encode() + frame(6).tobytes().ljust(2880, b"\0"))


def test_a_format_is_either_tested_or_called_unchecked():
    for name in ("a.webp", "a.ppm"):
        Image.fromarray(frame(6)).convert("RGB").save(name, lossless=True)
        assert_light(profile(name, **LINEAR), 255)
    Image.fromarray(frame(6)).save("a.sgi")
    fits("a.fits", BZERO=0.0, BSCALE=1.0)
    video("a.mkv", "yuv410p", 16 + 219 * LIGHT, 128, 128)
    for name in ("a.sgi", "a.fits", "a.mkv"):
        with pytest.warns(fg.ResultWarning, match="values are unchecked"):
            profile(name, **LINEAR)
    for cards in ({"BZERO": 32768}, {"BSCALE": 1.5}):
        fits("a.fits", **cards)
        with pytest.raises(fg.InputError, match="BZERO or BSCALE"):
            profile("a.fits")
