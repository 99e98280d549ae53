"""What files record about themselves comes first: times, order, scale and structure."""

import shlex
import sys
from pathlib import Path

import av
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import ExifTags, Image, ImageOps

import fpgyro as fg
from fpgyro.lab.frames.frame import upright

SCALE = {"pixel_size": "0.1 mm"}
SETUP = SCALE | {"interval": "15 s"}
LINEAR = {"response": "linear"}


def frame(k, dtype=np.uint8, rows=12):
    """A level of 20, and a peak of 30 k at column 30."""
    line = 20 + 30 * k * np.exp(-(((np.arange(62) - 30) / 7) ** 2))
    return np.tile(line, (rows, 1)).round().astype(dtype)


def stack(count=5, dtype=np.uint16):
    return np.array([frame(k, dtype) for k in range(count)])


def assert_run(data, times=(0, 15, 30, 45, 60), steps=None, atol=0.01):
    assert_allclose(data.time, times, atol=1e-6)
    assert_allclose(data.density[:, 0], 20 + 30 * np.array(steps or range(len(times))), atol=atol)


def files(*names, steps=None):
    Path("run").mkdir(exist_ok=True)
    for name, k in zip(names, steps or range(len(names)), strict=True):
        Image.fromarray(frame(k % 7)).save(Path("run", name))
    return [Path("run", name) for name in names]


def photographs(clock, numbers=range(1, 6), shutters=(0.02,) * 5):
    Path("run").mkdir()
    for k, (number, time, shutter) in enumerate(zip(numbers, clock, shutters, strict=True)):
        exif = Image.Exif()
        tags = exif.get_ifd(ExifTags.IFD.Exif)
        whole, _, fraction = time.partition(".")
        tags[ExifTags.Base.DateTimeOriginal] = f"2025:06:30 {whole}"
        tags[ExifTags.Base.SubsecTimeOriginal], tags[ExifTags.Base.ExposureTime] = fraction, shutter
        Image.fromarray(frame(k)).save(f"run/P{number:04d}.jpg", quality=100, exif=exif)


def test_exif_times_outrank_an_interval_and_the_warning_quotes_both():
    photographs(["09:59:30", "09:59:53", "10:00:16.5", "10:00:39", "10:01:02"])
    times = [0, 23, 46.5, 69, 92]
    assert_run(fg.read_frames("run", **SCALE, **LINEAR), times, atol=1)
    with pytest.warns(fg.ResultWarning, match=r"interval = 15 s.*EXIF.*0, 23, 46\.5"):
        assert_run(fg.read_frames("run", **SETUP, **LINEAR), times, atol=1)
    with pytest.warns(fg.ResultWarning, match=r"times = 0, 1, 2.*0, 23"):
        assert_run(fg.read_frames("run", times=range(5), **SCALE, **LINEAR), range(5), atol=1)


def test_an_interval_that_agrees_is_finer_than_the_clock():
    photographs(["10:00:00", "10:00:00", "10:00:01", "10:00:01", "10:00:02"])
    assert_run(fg.read_frames("run", interval=0.5, **SCALE, **LINEAR), np.arange(5) / 2, atol=1)
    with pytest.raises(fg.InputError, match=r"same time in EXIF.*--interval"):
        fg.read_frames("run", **SCALE, **LINEAR)


def test_exif_times_order_the_files_and_a_change_of_exposure_is_named():
    photographs([f"10:0{k}:00" for k in range(5)], [70, 71, 3, 4, 5], [0.02] * 3 + [0.01] * 2)
    with pytest.warns(fg.ResultWarning, match=r"ExposureTime.* 1/50 s to 1/100 s at run/P0004"):
        assert_run(fg.read_frames("run", **SCALE, **LINEAR), 60 * np.arange(5), atol=1)


@pytest.mark.parametrize(
    "names",
    [
        [f"cam 2025-06-30T{t}.png" for t in ("09.59.40", "09.59.55", "10.00.25", "10.00.40")],
        [
            f"VID_{t}.png"
            for t in ("20250630_235940", "20250630_235955", "20250701_000025", "20250701_000040")
        ],
        [f"a_{t}.png" for t in ("23-59-40", "23-59-55", "00-00-25", "00-00-40")],
        [f"{i}_{1750000000 + t}.png" for i, t in enumerate((0, 15, 45, 60))],
        [f"t{t}.png" for t in ("0min", "0.25min", "0.75min", "1min")],
        [f"7Hz_{t}.png" for t in ("0s", "15s", "45s", "1min")],
    ],
)
def test_times_in_names_show_a_lost_frame(names):
    files(*names)
    assert_run(fg.read_frames("run", **SCALE), [0, 15, 45, 60])
    with pytest.warns(fg.ResultWarning, match="by the names the times are 0, 15, 45, 60 s"):
        fg.read_frames("run", **SETUP)


@pytest.mark.parametrize(
    "names",
    [
        ["a998.png", "a999.png", "a001.png", "a002.png", "a003.png"],
        ["a9999.png", "a0000.png", "a0001.png", "a0002.png", "a0003.png"],
        ["t0.0.png", "t0.25.png", "t0.5.png", "t0.75.png", "t1.0.png"],
        ["e1.8.png", "e1.9.png", "e1.10.png", "e1.11.png", "e1.12.png"],
        [f"x{k}.bmp" for k in range(5)],
        [f"x{k}.pgm" for k in range(5)],
        [f"x{k}.gif" for k in range(5)],
        [f"x{k}.jp2" for k in range(5)],
    ],
)
def test_counters_decimals_and_other_formats_give_the_run(names):
    listed = files(*names)
    for source in ("run", listed, sorted(listed)):
        assert_run(fg.read_frames(source, **SETUP))


@pytest.mark.parametrize(
    "form", ["spin_{}Hz_{:03d}.png", "img_ch{}_t{}.png", "a{}_{}.png", "x_z{}_{}.png"]
)
def test_two_runs_in_a_folder_are_refused_with_a_pattern_that_reads_one(form):
    listed = files(
        *(form.format(run, k) for run in (5, 7) for k in range(5)), steps=[*range(5)] * 2
    )
    for source in (listed, "run"):
        with pytest.raises(fg.InputError, match="2 runs, channels or positions") as caught:
            fg.read_frames(source, **SETUP)
    (pattern,) = shlex.split(str(caught.value).partition("such as ")[2].partition(". If")[0])
    assert_run(fg.read_frames(pattern, **SETUP))


def test_runs_of_tables_are_kept_apart_too_and_timed_by_their_names():
    Path("run").mkdir()
    for name in ("5Hz_0s", "5Hz_90s", "7Hz_0s", "7Hz_90s"):
        Path(f"run/{name}.csv").write_text("r_mm,density\n1,5\n2,4\n")
    with pytest.raises(fg.InputError, match="2 runs"):
        fg.read_profiles("run", interval=15)
    assert_array_equal(fg.read_profiles("run/7Hz*").time, [0, 90])


@pytest.mark.parametrize(
    "options",
    [
        {
            "ome": True,
            "metadata": {
                "axes": "TYX",
                "TimeIncrement": 0.25,
                "TimeIncrementUnit": "min",
                "PhysicalSizeX": 100,
            },
        },
        {
            "imagej": True,
            "resolution": (0.01, 0.01),
            "metadata": {"axes": "TYX", "finterval": 15, "unit": "micron"},
        },
    ],
    ids=["ome", "imagej"],
)
def test_a_stack_gives_its_interval_and_scale_and_doubts_others(options):
    tifffile.imwrite("run.tif", stack(), **options)
    data = fg.read_frames("run.tif")
    assert_run(data)
    assert data.r[-1] == pytest.approx(3e-3)
    with pytest.warns(fg.ResultWarning) as caught:
        fg.read_frames("run.tif", pixel_size="0.2 mm", interval=10)
    interval, size = (str(each.message) for each in caught)
    assert ("10 s" in interval, "15 s" in interval, "200 um" in size, "100 um" in size) == (
        True,
    ) * 4


@pytest.mark.parametrize(
    "options",
    [
        {"resolution": (300, 300), "resolutionunit": "inch"},
        {"imagej": True, "resolution": (96, 96), "metadata": {"axes": "TYX", "unit": "inch"}},
        {"ome": True, "metadata": {"axes": "TYX", "PhysicalSizeX": 352.7778}},
    ],
)
def test_a_printer_resolution_is_no_pixel_size(options):
    tifffile.imwrite("run.tif", stack(), **options)
    assert_run(fg.read_frames("run.tif", **SETUP))
    with pytest.raises(fg.InputError, match="records no pixel size"):
        fg.read_frames("run.tif", interval=15)


@pytest.mark.parametrize(("axis", "name"), [("C", "channel"), ("Z", "depth")])
@pytest.mark.parametrize("kind", ["ome", "imagej"])
def test_channels_and_depths_are_chosen_and_never_taken_for_times(kind, axis, name):
    planes = np.stack([stack() // 2, stack()], axis=1)
    tifffile.imwrite("run.tif", planes, metadata={"axes": f"T{axis}YX"}, **{kind: True})
    with pytest.raises(fg.InputError, match=f"several {name}s.*--{name} 1"):
        fg.read_frames("run.tif", **SETUP)
    assert_run(fg.read_frames("run.tif", **SETUP, **{name: 2}))
    with pytest.raises(fg.InputError, match="from 1 to 2"):
        fg.read_frames("run.tif", **SETUP, **{name: 3})


def test_positions_are_chosen_and_planes_keep_their_own_times():
    times = [2.0, 17, 47, 62, 77]
    with tifffile.TiffWriter("run.ome.tif") as file:
        for planes in (stack() // 2, stack()):
            file.write(planes, metadata={"axes": "TYX", "Plane": {"DeltaT": times}})
    with pytest.raises(fg.InputError, match="several positions"):
        fg.read_frames("run.ome.tif", **SCALE)
    assert_run(fg.read_frames("run.ome.tif", position=2, **SCALE), times)


def test_plain_stacks_are_read_however_their_pages_were_written():
    tifffile.imwrite("header.tif", stack(), truncate=True)
    tifffile.imwrite(
        "large.tif", stack(), imagej=True, truncate=True, byteorder=">", metadata={"axes": "TYX"}
    )
    tifffile.imwrite("slices.tif", stack(), imagej=True, metadata={"axes": "ZYX"})
    signed = {"axes": "TYX", "cf": 0, "c0": -32768, "c1": 1}
    tifffile.imwrite("signed.tif", stack() + 32768, imagej=True, metadata=signed)
    for plane in stack():
        tifffile.imwrite("appended.tif", plane, append=True)
        tifffile.imwrite("bare.tif", plane, append=True, metadata=None)
    for path in Path().iterdir():
        assert_run(fg.read_frames(path, **SETUP))
    with pytest.raises(fg.InputError, match="no such depth"):
        fg.read_frames("bare.tif", depth=2, **SETUP)
    with pytest.raises(fg.InputError, match="no record says that they are one run"):
        fg.read_frames(["bare.tif", "header.tif"], **SETUP)
    Path("large.tif").write_bytes(Path("large.tif").read_bytes()[:-2000])
    with pytest.raises(fg.InputError, match="cut short"):
        fg.read_frames("large.tif", **SETUP)


def test_a_run_split_over_files_is_whole_or_says_what_is_missing():
    names = ["a.ome.tif"] * 3 + ["a_1.ome.tif"] * 2
    planes = "".join(
        f'<TiffData FirstT="{t}" IFD="{t % 3}" PlaneCount="1">'
        f'<UUID FileName="{name}">urn:uuid:{t // 3}</UUID></TiffData>'
        for t, name in enumerate(names)
    )
    for part, name in enumerate(dict.fromkeys(names)):
        xml = (
            f'<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" '
            f'UUID="urn:uuid:{part}"><Image><Pixels DimensionOrder="XYCZT" Type="uint16" '
            f'SizeX="62" SizeY="12" SizeC="1" SizeZ="1" SizeT="5">{planes}</Pixels></Image></OME>'
        )
        pages = stack()[3 * part : 3 * part + 3]
        tifffile.imwrite(name, pages, description=xml, metadata=None, photometric="minisblack")
    for source in (".", "a.ome.tif", "a_1.ome.tif"):
        assert_run(fg.read_frames(source, **SETUP))
    Path("a_1.ome.tif").unlink()
    with pytest.warns(fg.ResultWarning, match="2 of the 5 frames"):
        assert_run(fg.read_frames("a.ome.tif", **SETUP), [0, 15, 30])


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_tiff_is_turned_as_pillow_turns_it(orientation):
    pixels = np.arange(6, dtype=np.uint8).reshape(2, 3)
    image = Image.fromarray(pixels)
    image.getexif()[ExifTags.Base.Orientation] = orientation
    assert_array_equal(upright(pixels, orientation), ImageOps.exif_transpose(image))


def test_a_camera_on_its_side_is_turned_by_its_tag_or_noticed():
    light = np.exp(-(((np.arange(62) - 30) / 25) ** 2))  # it has a peak of its own
    lying = np.array([np.rot90(frame(k, float, 62) * light[:, None]) for k in range(5)], np.float32)
    tifffile.imwrite("tagged.tif", lying, extratags=[(274, "H", 1, 6, False)])
    tifffile.imwrite("bare.tif", lying)
    with pytest.raises(fg.InputError, match=r"on its side.*--rotate 90"):
        fg.read_frames("bare.tif", **SETUP)
    for data in (
        fg.read_frames("tagged.tif", **SETUP),
        fg.read_frames("bare.tif", rotate=-90, **SETUP),
    ):
        assert_run(data.assign(density=data.density / light.mean()))


def test_a_grey_palette_is_looked_up():
    table = np.tile(257 * np.arange(255, -1, -1, dtype=np.uint16), (3, 1))
    tifffile.imwrite("run.tif", 255 - stack(dtype=np.uint8), photometric="palette", colormap=table)
    assert_run(fg.read_frames("run.tif", **SETUP))


def film(name, codec, pixels, steps, rate=10, **options):
    with av.open(name, "w") as container:
        stream = container.add_stream(codec, rate=rate, options=options)
        stream.width, stream.height, stream.pix_fmt = 62, 12, pixels
        for k in steps:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame(k), format="gray")))
        container.mux(stream.encode())


@pytest.mark.parametrize(
    ("name", "codec", "pixels", "atol"),
    [
        ("a.avi", "ffv1", "gray", 0.01),
        ("a.mp4", "libx264", "yuv420p", 3),
        ("a.mov", "mjpeg", "yuvj420p", 3),
    ],
)
def test_a_video_is_thinned_by_its_own_clock(name, codec, pixels, atol):
    steps = [k // 150 % 6 + 0.5 * (k % 150 > 0) for k in range(1501)]  # a wrong frame shows
    quality = {"libx264": {"crf": "5"}, "mjpeg": {"qmin": "1", "qmax": "1"}}
    film(name, codec, pixels, steps, **quality.get(codec, {}))
    data = fg.read_frames(name, axis="30 px", **SETUP, **LINEAR)
    assert_run(data, 15 * np.arange(11), steps[::150], atol)


def test_a_time_lapse_is_doubted_until_it_is_confirmed(monkeypatch):
    film("a.avi", "rawvideo", "gray", range(5))
    assert_run(fg.read_frames("a.avi", **SCALE), np.arange(5) / 10)
    with pytest.warns(fg.ResultWarning, match=r"0\.1 s apart.*15 s.*--time-lapse"):
        assert_run(fg.read_frames("a.avi", **SETUP))
    assert_run(fg.read_frames("a.avi", time_lapse=True, **SETUP))
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(fg.InputError, match="pip install av"):
        fg.read_frames("a.avi", **SETUP)


def test_an_interval_for_one_image_is_doubted():
    with pytest.warns(fg.ResultWarning, match="single image.*kymograph"):
        fg.read_frames(files("one.png", steps=[3]), **SETUP)


@pytest.mark.parametrize(
    ("name", "kind"),
    [("a.CR2", "camera raw"), ("a.mat", "MATLAB"), ("a.npy", "NumPy"), ("a.lvm", "LabVIEW")],
)
def test_a_foreign_format_is_named(name, kind):
    Path(name).write_bytes(b"II*\0\1")
    for read in (
        lambda: fg.read_frames(".", **SETUP),
        lambda: fg.read_frames(name),
        lambda: fg.read_profiles(name),
    ):
        with pytest.raises(fg.InputError, match=kind):
            read()


def test_simulated_frames_need_no_arguments_and_stay_marked():
    fg.simulate(
        fg.Swimmer.paper(), fg.SolidBodyRotation.paper(), [5, 50, 300], pixel_size=2e-4, seed=1
    )
    data = fg.read_frames("frames", dark="dark.tif")
    assert (data.time.values.tolist(), data.pixel_size, data.simulated) == (
        [5, 50, 300],
        pytest.approx(2e-4),
        1,
    )
