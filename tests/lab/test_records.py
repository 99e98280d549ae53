"""What files record about themselves comes first: times, order, scale and structure."""

import json
import shlex
import struct
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from camera import LINEAR, SCALE, SETUP, assert_run, frame, stack
from numpy.testing import assert_array_equal
from PIL import ExifTags, Image, ImageOps

import fpgyro as fg
from fpgyro.lab.frames.frame import upright


def files(*names, steps=None):
    Path("run").mkdir(exist_ok=True)
    for name, k in zip(names, steps or range(len(names)), strict=True):
        Image.fromarray(frame(k % 7)).save(Path("run", name))
    return [Path("run", name) for name in names]


def photographs(clock, numbers=range(1, 6)):
    Path("run").mkdir()
    for k, (number, time) in enumerate(zip(numbers, clock, strict=True)):
        exif = Image.Exif()
        tags = exif[ExifTags.IFD.Exif] = {}
        time, _, tags[ExifTags.Base.OffsetTimeOriginal] = time.partition(" ")
        whole, _, fraction = time.partition(".")
        tags[ExifTags.Base.DateTimeOriginal] = f"2025:06:30 {whole}"
        tags[ExifTags.Base.SubsecTimeOriginal] = fraction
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


def test_a_long_pause_keeps_its_length_and_is_pointed_out():
    photographs(["10:00:00", "10:00:15", "10:00:30", "11:00:00", "11:00:15"])
    with pytest.warns(fg.ResultWarning, match="3570 s pass between"):
        assert_run(fg.read_frames("run", **SCALE, **LINEAR), [0, 15, 30, 3600, 3615], atol=1)


def test_exif_times_order_the_files():
    photographs([f"10:0{k}:00" for k in range(5)], [70, 71, 3, 4, 5])
    assert_run(fg.read_frames("run", **SCALE, **LINEAR), 60 * np.arange(5), atol=1)


@pytest.mark.parametrize(
    ("tag", "halved"),
    [("ExposureTime", 0.01), ("ISOSpeedRatings", 200), ("FNumber", 4 * 2**0.5)],
)
def test_a_change_of_exposure_is_divided_out_above_the_offset_and_stray_light(tag, halved):
    def photograph(name, light, **changes):
        settings = {"ExposureTime": 0.02, "ISOSpeedRatings": 400, "FNumber": 4.0} | changes
        exif = Image.Exif()
        exif[ExifTags.IFD.Exif] = {ExifTags.Base[key]: x for key, x in settings.items()}
        Image.fromarray(np.uint8(np.round(30 + light))).save(name, exif=exif)

    for k in range(5):
        photograph(f"f{k}.png", (frame(k) + 8) / (1 + (k > 2)), **{tag: halved} if k > 2 else {})
    photograph("dark1.png", 0 * frame(0) + 8)
    photograph("dark2.png", 0 * frame(0) + 4, **{tag: halved})
    photograph("flat.png", frame(0) / 2 + 4, **{tag: halved})
    options = {"dark": "dark?.png", "flat": "flat.png", "flat_concentration": 20} | SETUP
    assert_run(fg.read_frames(".", **options), atol=1.1)
    with pytest.raises(fg.InputError, match=r"exposure changes.*--dark"):
        fg.read_frames("f?.png", **SETUP)
    Path("dark2.png").unlink()
    with pytest.raises(fg.InputError, match=r"No dark image has the exposure of f3\.png"):
        fg.read_frames(".", **options)


@pytest.mark.parametrize("seed", range(6))
def test_frames_that_the_numbering_lacks_keep_their_places(seed):
    rng = np.random.default_rng(seed)
    kept = np.delete(np.arange(14), rng.choice(range(1, 13), 3, replace=False))
    first, step = rng.integers(9000), rng.choice([1, 15, 450])
    listed = files(*(f"f{first + step * k}.png" for k in kept), steps=list(kept))
    assert_run(fg.read_frames(sorted(listed), **SETUP), 15 * kept, list(kept % 7))


@pytest.mark.parametrize(
    "numbers", [(0, 10, 20, 21), (412, 501, 502, 503), (1, 2, 3, 101, 102, 103)]
)
def test_a_numbering_that_suits_no_interval_is_refused(numbers):
    files(*(f"f{k}.png" for k in numbers))
    with pytest.raises(fg.InputError, match=r"numbering jumps.*--times"):
        fg.read_frames("run", **SETUP)


@pytest.mark.parametrize(
    "numbers",
    [
        (105930, 105945, 110000, 110015, 110030),
        (101530, 101540, 101550, 101600, 101610),
        (1045, 1050, 1055, 1100, 1105),
        (0, 50, 100, 150, 200),
        (0, 7, 15, 22, 30),
        (1, 10, 20, 30, 40),
    ],
)
def test_times_of_day_and_rounded_steps_are_no_gaps(numbers):
    files(*(f"f{k}.png" for k in numbers))
    assert_run(fg.read_frames("run", **SETUP))


def test_a_list_is_one_series_or_single_files_unless_each_has_its_time():
    listed = files("control_1.png", "control_2.png", "treated_1.png", "treated_2.png")
    with pytest.raises(fg.InputError, match=r"not one numbered series.*control_\*"):
        fg.read_frames(listed, **SETUP)
    assert_run(fg.read_frames(listed, times=[0, 15, 30, 45], **SCALE), [0, 15, 30, 45])
    assert_run(fg.read_frames(files("start.png", "middle.png", "end.png"), **SETUP), [0, 15, 30])


def test_folders_may_hold_the_counter_or_tell_runs_apart():
    for k in range(8, 13):
        files("a1.png", "a2.png", steps=[k - 8] * 2)
        Path("run").rename(f"t{k}")
    assert_run(fg.read_frames(sorted(Path().glob("*/a1.png")), **SETUP))
    with pytest.raises(fg.InputError, match="5 runs"):
        fg.read_frames(sorted(Path().glob("*/*.png")), **SETUP)


@pytest.mark.parametrize(
    "names",
    [
        [f"cam 2025-06-30T{t}.png" for t in ("09.59.40", "09.59.55", "10.00.25", "10.00.40")],
        [
            f"VID_{t}.png"
            for t in ("20250630_235940", "20250630_235955", "20250701_000025", "20250701_000040")
        ],
        [f"20251026T{t}.png" for t in ("025940+0200", "025955+0200", "020025+0100", "020040+0100")],
        [
            f"a 2025-03-09 {t}.png"
            for t in ("01-59-40-05-00", "01-59-55-05-00", "03-00-25-04-00", "03-00-40-04-00")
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
        [f"20240305_{k + 1:06d}.png" for k in range(5)],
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


def test_an_interval_for_one_image_is_refused():
    with pytest.raises(fg.InputError, match=r"single image.*kymograph"):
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


def test_exif_times_keep_their_order_when_the_clocks_go_back():
    summer, winter = ["02:59:30", "02:59:45"], ["02:00:00", "02:00:15", "02:00:30"]
    photographs([f"{t} +02:00" for t in summer] + [f"{t} +01:00" for t in winter])
    assert_run(fg.read_frames("run", **SCALE, **LINEAR), atol=1)


def test_times_go_by_the_names_that_label_them():
    listed = files("a.png", "b.png", "c.png")
    times = {"c.png": 30, "a.png": 0, "b.png": 15}
    for given in (times, pd.Series(times)):
        assert_run(fg.read_frames(listed, times=given, **SCALE), [0, 15, 30])
    with pytest.raises(fg.InputError, match=r"but not run/b\.png"):
        fg.read_frames(listed, times=pd.Series(times).rename({"b.png": "d.png"}), **SCALE)


def test_brackets_in_a_pattern_are_part_of_a_name_before_they_are_a_set():
    for folder, steps in (("run 7", [5] * 5), ("run [7]", range(5))):
        files(*(f"f{k}.png" for k in range(5)), steps=steps)
        Path("run").rename(folder)
    assert_run(fg.read_frames("run [7]/*.png", **SETUP))
    assert fg.read_frames("run 7/f[0-2]*", **SETUP).time.size == 3


def test_pages_stay_in_order_whatever_their_compression():
    for packed in ([1, 4], [3]):  # tifffile takes the second file for uniform
        with tifffile.TiffWriter("run.tif") as file:
            for k, plane in enumerate(stack(12)):
                file.write(plane, metadata=None, compression="zlib" if k in packed else None)
        assert_run(fg.read_frames("run.tif", **SETUP), 15 * np.arange(12))


@pytest.mark.parametrize(
    "delays", [[0.02, 0.01, 0.03, 0.01, 0.02], [0, 15, 30, 45, 60]], ids=["own", "of the run"]
)
def test_ome_times_count_from_each_file_s_date_but_not_twice(delays):
    dates = ["02:59:30+02:00", "02:59:45+02:00", "02:00:00+01:00", "01:00:15Z", "01:00:30Z"]
    for k, (date, delay) in enumerate(zip(dates, delays, strict=True)):
        about = {"AcquisitionDate": f"2025-10-26T{date}", "Plane": {"DeltaT": [delay]}}
        tifffile.imwrite(f"f{k}.ome.tif", frame(k), metadata=about | {"axes": "YX"})
    times = 15 * np.arange(5) + np.array(delays) % 15
    assert_run(fg.read_frames(".", **SCALE), times)


OBLONG = {  # 0.1 mm across and 0.25 mm down
    "ome": {
        "ome": True,
        "metadata": {"PhysicalSizeX": 1e5, "PhysicalSizeXUnit": "nm"}
        | {"axes": "TYX", "PhysicalSizeY": 0.25, "PhysicalSizeYUnit": "mm"},
    },
    "imagej": {
        "imagej": True,
        "resolution": (0.01, 4),
        "metadata": {"axes": "TYX", "unit": "micron", "yunit": "mm"},
    },
}


@pytest.mark.parametrize("kind", OBLONG)
def test_each_side_of_a_pixel_has_its_own_size_and_unit(kind):
    tifffile.imwrite("run.tif", stack(), **OBLONG[kind])
    data = fg.read_frames("run.tif", interval=15, height="1.5 mm")
    assert (data.pixel_size, data.height) == pytest.approx((1e-4, 1.5e-3))
    assert_array_equal(data.rows, [3, 9])
    tifffile.imwrite("lying.tif", stack().swapaxes(1, 2), **OBLONG[kind])
    turned = fg.read_frames("lying.tif", interval=15, rotate=90, height="0.4 mm")
    assert (turned.pixel_size, np.ptp(turned.rows)) == pytest.approx((2.5e-4, 4))


@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.jpg"])
def test_oblong_pixels_without_a_size_are_named(name):
    Image.fromarray(frame(3)).save(name, dpi=(100, 200))
    with pytest.warns(fg.ResultWarning, match="2 times as wide as they are high"):
        data = fg.read_frames(name, height="0.2 mm", **SCALE, **LINEAR)
    assert np.ptp(data.rows) == 4


def test_lengths_may_be_given_in_the_camera_s_pixels():
    tifffile.imwrite("run.tif", stack())
    pixels = fg.read_frames("run.tif", window="20 px", bin_width="2px", height="4 pixels", **SETUP)
    metres = fg.read_frames("run.tif", window=2e-3, bin_width=2e-4, height=4e-4, **SETUP)
    assert pixels.equals(metres)
    assert fg.read_frames("run.tif", pixel_size="50 um/px", interval=1).pixel_size == 5e-5
    with pytest.raises(fg.InputError, match="pixel_size is in pixels"):
        fg.read_frames("run.tif", pixel_size="1 px")


TIMES = [0.5, 15, 45, 60, 75]


def acquisition(positions=1):
    """(channel, depth, time, position), pixels and JSON. Only channel 2 at the last is the run."""
    for t, position, channel in np.ndindex(5, positions, 2):
        note = {"ElapsedTime-ms": 1000 * TIMES[t] - 40 * (1 - channel), "PixelSizeUm": 100}
        wanted = (channel, position) == (1, positions - 1)
        yield (channel, 0, t, position), frame(t, "<u2") // (2 - wanted), note | {"BitDepth": 12}


def write_mm_stack(name, planes, **summary):
    """By Micro-Manager's layout: a summary and an index, and then pages of 13 tags."""
    about = {"MicroManagerVersion": "2.0", "Prefix": "run", "Frames": 5, "Channels": 2} | summary
    text = json.dumps(about | {"ChNames": ["red", "GFP"]}).encode().ljust(200)
    start = 248 + 20 * len(planes)
    head = struct.pack("<2sH9I", b"II", 42, start, 54773648, 240, 0, 0, 0, 0, 2355492, 200)
    index, body = struct.pack("<2I", 3453623, len(planes)), b""
    for i, (place, pixels, note) in enumerate(planes):
        at = start + len(body)
        end = at + 162 + pixels.nbytes
        short = {256: 62, 257: 12, 258: 16, 259: 1, 262: 1, 277: 1, 278: 12, 296: 3}
        tags = {code: (3, 1, value) for code, value in short.items()}
        tags |= {273: (4, 1, at + 162), 279: (4, 1, pixels.nbytes), 51123: (2, 100, end + 8)}
        tags |= dict.fromkeys([282, 283], (5, 1, end))
        body += struct.pack("<H", 13)
        body += b"".join(struct.pack("<2H2I", code, *tags[code]) for code in sorted(tags))
        body += struct.pack("<I", (end + 108) * (i < len(planes) - 1)) + pixels.tobytes()
        body += struct.pack("<2I", 100, 1) + json.dumps(note).encode().ljust(99) + b"\0"
        index += struct.pack("<5I", *place, at)
    Path(name).write_bytes(head + text + index + body + bytes(200))


def test_a_micro_manager_stack_gives_its_scale_times_channels_and_positions():
    planes = list(acquisition(positions=2))
    for position in (0, 1):
        own = [plane for plane in planes if plane[0][3] == position]
        write_mm_stack(f"run_MMStack_Pos{position}.ome.tif", own, Positions=2)
    with pytest.raises(fg.InputError, match=r"several channels \(red, GFP\)"):
        fg.read_frames(".", position=2)
    data = fg.read_frames(".", channel="GFP", position=2)
    assert_run(data, TIMES)
    assert data.pixel_size == pytest.approx(1e-4)


@pytest.mark.parametrize("style", ["Axes", "Index"])
def test_micro_manager_s_pages_say_their_own_channel(style):
    with tifffile.TiffWriter("run.tif") as file:
        for (channel, _, t, _), pixels, note in acquisition():
            place = {"Axes": {"time": t, "channel": ["red", "GFP"][channel]}}
            note |= place if style == "Axes" else {"FrameIndex": t, "ChannelIndex": channel}
            file.write(pixels, metadata=None, extratags=[(51123, "s", 0, json.dumps(note), False)])
    with pytest.raises(fg.InputError, match="several channels"):
        fg.read_frames("run.tif")
    assert_run(fg.read_frames("run.tif", channel="gfp" if style == "Axes" else 2), TIMES)


def test_micro_manager_s_single_images_have_their_times_and_pixels_to_the_centimetre():
    for k, time in enumerate(TIMES):
        info = json.dumps({"ElapsedTime-ms": 1000 * time, "Exposure-ms": 20 if k else 10})
        about = {"metadata": {"unit": "um", "Info": info}, "resolution": (100, 100)}
        pixels = frame(k, np.uint16) * (2 if k else 1)
        tifffile.imwrite(f"img_{k}.tif", pixels, imagej=True, resolutionunit=3, **about)
    data = fg.read_frames(".", dark=0)
    assert_run(data, TIMES)
    assert data.pixel_size == pytest.approx(1e-4)


def test_what_only_looks_like_a_time_zone_is_not_applied():
    files(*(f"a_20240305_1059{10 * k:02}-0{k}00.png" for k in range(5)))
    assert_run(fg.read_frames("run", **SCALE), 10 * np.arange(5))
    Path("run").rename("named")
    photographs([f"10:0{k}:00" + " +02:00" * (k != 2) for k in range(5)])
    assert_run(fg.read_frames("run", **SCALE, **LINEAR), 60 * np.arange(5), atol=1)


def test_ome_times_that_their_dates_contradict_need_the_interval():
    for k in range(5):
        about = {"AcquisitionDate": f"2025-01-01T10:0{k}:00", "Plane": {"DeltaT": [15 * k]}}
        tifffile.imwrite(f"f{k}.ome.tif", frame(k), metadata=about | {"axes": "YX"})
    with pytest.raises(fg.InputError, match=r"records that disagree.*--interval"):
        fg.read_frames(".", **SCALE)
    assert_run(fg.read_frames(".", **SETUP))


def test_a_scale_in_two_units_is_no_pixel_size():
    about = {"axes": "TYX", "unit": "um"}
    tifffile.imwrite(
        "a.tif", stack(), imagej=True, resolution=(0.01, 0.01), resolutionunit=3, metadata=about
    )
    with pytest.raises(fg.InputError, match="--pixel-size"):
        fg.read_frames("a.tif", interval=15)


def test_a_colour_picks_a_channel_only_by_its_name_or_its_colour_table():
    def write(**options):
        options["metadata"]["axes"] = "TCYX"
        tifffile.imwrite("a.tif", np.stack([stack() // 2, stack()], axis=1), **options)

    green, red = (np.outer(tint, np.arange(256)).astype("u1") for tint in ([0, 1, 0], [1, 0, 0]))
    write(imagej=True, metadata={"LUTs": [green, red]})
    assert_run(fg.read_frames("a.tif", channel="red", **SETUP))
    write(imagej=True, metadata={})
    assert_run(fg.read_frames("a.tif", channel="green", **SETUP))
    write(ome=True, metadata={"Channel": {"Name": ["Infrared", "Texas Red"]}})
    assert_run(fg.read_frames("a.tif", channel="red", **SETUP))
    for names in ({"Channel": {"Name": ["Brightfield", "Cy5"]}}, {}):
        write(ome=True, metadata=names)
        with pytest.raises(fg.InputError, match=r"several channels.*--channel 1"):
            fg.read_frames("a.tif", channel="red", **SETUP)


def test_an_ndtiff_with_its_index_gives_its_times_and_scale():
    name, planes = "run_NDTiffStack.tif", list(acquisition())
    write_mm_stack(name, planes)
    content = bytearray(Path(name).read_bytes())
    content[8:30] = struct.pack("<5I", 483729, 3, 3, 2355492, 2) + b"{}"  # version 3.3
    Path(name).write_bytes(content)
    index = b""
    for (channel, _, t, _), pixels, _ in planes:
        axes = json.dumps({"time": t, "channel": "ab"[channel]}).encode()
        at = content.index(pixels.tobytes())
        index += struct.pack("<I", len(axes)) + axes + struct.pack("<I", len(name)) + name.encode()
        index += struct.pack("<8I", at, 62, 12, 1, 0, 0, 0, 0)
    Path("NDTiff.index").write_bytes(index)
    with tifffile.TiffFile(name) as file:
        assert file.series[0].kind == "ndtiff"
    data = fg.read_frames(".", channel=2)
    assert_run(data, TIMES)
    assert data.pixel_size == pytest.approx(1e-4)
