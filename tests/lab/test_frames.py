"""Simulated camera frames give back the density that they were rendered from."""

import tracemalloc
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
import typer
from numpy.testing import assert_allclose, assert_array_equal
from PIL import ExifTags, Image
from typer.testing import CliRunner

from fpgyro import SolidBodyRotation, fit, read_frames, read_profiles
from fpgyro.cli.profiles import profiles
from fpgyro.errors import InputError, ResultWarning
from fpgyro.plot.frames import frames_check
from fpgyro.results.storage import load, save

COLUMNS, AXIS = np.arange(240), 111.3
DISTANCE = (COLUMNS - AXIS) * 1e-4
SETUP = {"pixel_size": "0.1 mm", "interval": "15 s"}


def density(r, index=2):
    return 1 + 2 * index * np.exp(-0.5 * (r / 1.9e-3) ** 2)


def scene(index=2, level=1000.0, rows=40):
    return np.tile(level * density(DISTANCE, index), (rows, 1))


def store(name, pixels, dtype=np.uint16, **options):
    path = Path(name)
    path.parent.mkdir(exist_ok=True)
    pixels = np.round(pixels).astype(dtype)
    if path.suffix == ".tif":
        tifffile.imwrite(path, pixels, **options)
    elif path.suffix == ".png":
        path.write_bytes(imagecodecs.png_encode(pixels))
    else:
        Image.fromarray(pixels).save(path, quality=98, **options)
    return path


def run(render=scene, suffix=".tif", **options):
    """Frames 9, 10 and 11, so that the alphabet's order is wrong."""
    return [store(f"run/f{9 + i}{suffix}", render(i), **options) for i in range(3)]


def assert_matches(data, level, rtol=1e-3):
    expected = [level * density(data.r.values, index) for index in range(3)]
    assert_allclose(data.density, expected, rtol=rtol)


def colour(index, level):
    return scene(index, level)[..., None] * [1.5, 1, 0.5]


@pytest.mark.parametrize(
    ("suffix", "render", "level", "options"),
    [
        (".tif", scene, 1000, {}),
        (".tif", scene, 1000, {"compression": "lzw", "byteorder": ">"}),
        (".tif", scene, 1000, {"dtype": np.float32}),
        (".tif", colour, 1000, {"photometric": "rgb"}),
        (
            ".tif",
            lambda *args: np.moveaxis(colour(*args), 2, 0),
            1000,
            {"photometric": "rgb", "planarconfig": "separate"},
        ),
        (".png", scene, 1000, {}),
        (".png", colour, 1000, {}),
        (".png", lambda *args: np.dstack([colour(*args), np.full((40, 240), 65535)]), 1000, {}),
        (".png", colour, 30, {"dtype": np.uint8}),
        (".jpg", scene, 45, {"dtype": np.uint8}),
    ],
)
def test_every_format_keeps_its_full_depth(suffix, render, level, options):
    run(lambda index: render(index, level), suffix, **options)
    data = read_frames("run", response="linear", **SETUP)
    assert_matches(data, level, rtol=1 / level)
    assert_array_equal(data.time, [0, 15, 30])
    assert data.axis_pixel == pytest.approx(AXIS, abs=0.05)


def test_a_tiff_stack_is_a_run_but_channels_are_not():
    stack = [scene(index) for index in range(3)]
    store("stack.tif", stack, imagej=True, metadata={"axes": "TYX"})
    assert_matches(read_frames("stack.tif", **SETUP), 1000)
    store("stack.tif", stack, imagej=True, metadata={"axes": "CYX"})
    with pytest.raises(InputError, match="several channels"):
        read_frames("stack.tif", **SETUP)


def test_a_stack_that_lost_its_later_pages_is_refused():
    path = store("stack.tif", [scene()] * 6)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match=r"stack\.tif is cut short"):
        read_frames(path, **SETUP)


def test_one_channel_can_be_chosen():
    run(lambda index: colour(index, 1000), ".png")
    assert_matches(read_frames("run", channel="red", **SETUP), 1500)


@pytest.mark.parametrize("seed", range(5))
def test_photon_noise_gives_unbiased_and_independent_bins(seed):
    rng = np.random.default_rng(seed)
    axis = rng.uniform(100, 140)
    light = [np.tile(50 * density((COLUMNS - axis) * 1e-4, i), (40, 1)) for i in range(3)]
    run(lambda index: 100 + rng.poisson(light[index]))
    data = read_frames("run", dark=100, **SETUP)
    expected = np.array([50 * density(data.r.values, index) for index in range(3)])
    scores = (data.density.values - expected) / np.sqrt(expected / (40 * data.samples.values))
    # Four standard errors of each statistic, for some 330 bins.
    assert abs(scores.mean()) < 0.22
    assert abs(scores.std() - 1) < 0.16
    assert abs(np.mean(scores[:, 1:] * scores[:, :-1])) < 0.22
    assert data.axis_pixel == pytest.approx(axis, abs=0.2)


def test_dark_and_flat_in_the_folder_correct_the_light_and_are_not_frames():
    light, offset = np.exp(-COLUMNS / 300) * (COLUMNS > 5), 200 + COLUMNS % 7
    run(lambda index: offset + light * scene(index, 4000))
    dark = store("run/f8.tif", offset + 0 * scene())
    flat = store("run/flat.tif", offset + light * scene(0, 8000))
    data = read_frames("run", dark=dark, flat=flat, flat_concentration=1e5, **SETUP)
    assert_matches(data, 5e4)
    assert data.density.units == "1/mL"
    assert data.attrs["columns"][0] >= 6  # the unlit columns are dropped


def test_values_below_the_dark_level_stay_negative():
    run(lambda index: scene(2))
    data = read_frames("run", dark=1100, calibration=2, **SETUP)
    assert_allclose(data.density[:, -1], -200)


def test_other_files_in_the_folder_never_become_frames():
    run()
    Path("run/._f9.tif").write_text("macOS leaves these")
    store("run/Dark_1.tif", scene())
    with pytest.warns(ResultWarning, match=r"Left out Dark_1\.tif"):
        assert_matches(read_frames("run", **SETUP), 1000)
    store("run/ruler.tif", scene())
    with pytest.raises(InputError, match=r"not one numbered series.*ruler\.tif.*f\*\.tif"):
        read_frames("run", **SETUP)


@pytest.mark.parametrize("region", [{"height": "2 mm"}, {"rows": (10, 30)}])
def test_only_the_chosen_region_counts(region):
    outside = np.ones((40, 240), bool)
    outside[10:30, 20:200] = False
    run(lambda index: np.where(outside, 65535, scene(index)))
    data = read_frames("run", window="8 mm", **region, **SETUP)
    assert_matches(data, 1000)
    assert data.r[-1] == pytest.approx(8e-3, abs=1e-4)


@pytest.mark.parametrize("window", [5.02e-3, 5.05e-3, 5.08e-3])
def test_the_window_keeps_both_sides_of_every_bin(window):
    assert_array_equal(read_frames(run(), window=window, **SETUP).samples, 2)


def test_wide_bins_average_their_pixels():
    store("one.tif", np.tile(np.abs(COLUMNS - 100) * 10, (4, 1)))
    data = read_frames("one.tif", pixel_size=1e-4, axis="100 px", bin_width="0.5 mm", window=2e-3)
    assert_allclose(data.density, data.r * 1e5)
    assert_array_equal(data.samples, [9, 10, 10, 10, 2])


def test_the_distortion_table_restores_true_distances():
    def place(column):
        return 12e-3 * np.arcsin((column - 120) / 150)

    run(lambda index: np.tile(1000 * density(place(COLUMNS) - 1e-3, index), (9, 1)))
    rows = [f"{column};{place(column) * 1e3:.5f}" for column in range(10, 231, 10)]
    Path("wall.csv").write_text("\n".join(["Pixel;mm", *rows]).replace(".", ","))
    data = read_frames("run", distortion="wall.csv", **SETUP)
    assert_matches(data, 1000, rtol=2e-3)
    assert data.axis == pytest.approx(1e-3, abs=2e-6)


def test_a_jpeg_is_refused_unless_its_curve_is_named():
    def render(index):
        return 255 * (1.055 * scene(index, 0.15) ** (1 / 2.4) - 0.055)

    run(render, ".jpg", dtype=np.uint8)
    with pytest.raises(InputError, match=r"names no transfer curve.*--response srgb"):
        read_frames("run", **SETUP)
    assert_matches(read_frames("run", response="srgb", **SETUP), 0.15 * 255, rtol=0.02)
    exif = Image.Exif()
    exif[ExifTags.IFD.Exif] = {ExifTags.Base.ColorSpace: 1}  # sRGB, as cameras write
    run(render, ".jpg", dtype=np.uint8, exif=exif)
    assert_matches(read_frames("run", **SETUP), 0.15 * 255, rtol=0.02)


def test_a_jpeg_is_turned_as_a_viewer_shows_it():
    exif = Image.Exif()
    exif[0x0112] = 6  # rotate clockwise to view
    store("one.jpg", np.rot90(scene(2, 45)), np.uint8, exif=exif)
    data = read_frames("one.jpg", pixel_size=1e-4, response="linear")
    assert data.axis_pixel == pytest.approx(AXIS, abs=0.1)


@pytest.mark.parametrize("ceiling", [255, 4095, 16383, 15760, 65520, 65535])
def test_saturated_values_are_missing_at_any_depth(ceiling):
    rng = np.random.default_rng(0)
    light = [scene(i, ceiling / 4) * rng.normal(1, 0.02, (40, 240)) for i in range(3)]
    run(lambda i: np.minimum(light[i], ceiling), dtype=np.uint8 if ceiling == 255 else np.uint16)
    with pytest.warns(ResultWarning, match=rf"Saturated pixels \(value {ceiling}\).*f11\.tif"):
        data = read_frames("run", **SETUP)
    region = light[2][:, slice(*data.attrs["columns"])]
    assert_allclose(data.saturated_fraction, [0, 0, np.mean(region >= ceiling - 0.5)])
    truth = np.array([ceiling / 4 * density(data.r.values, i) for i in range(3)])
    assert np.isnan(data.density.values[truth > ceiling]).all()
    kept = np.isfinite(data.density.values)
    assert kept[truth < 0.9 * ceiling].all()
    assert_allclose(data.density.values[kept], truth[kept], rtol=0.015)


def test_saturation_is_seen_in_frames_that_were_scaled_to_one():
    rng = np.random.default_rng(0)
    for i in range(3):
        light = scene(i, 0.25) * rng.normal(1, 0.02, (40, 240))
        tifffile.imwrite(f"f{i}.tif", np.minimum(light, 1).astype("f4"))
    with pytest.warns(ResultWarning, match=r"Saturated pixels \(value 1\)"):
        data = read_frames("f*.tif", **SETUP)
    assert np.isnan(data.density[:, 0]).values.tolist() == [False, False, True]


def test_glare_across_the_frames_is_refused_with_the_argument_that_leaves_it_out():
    run(lambda index: np.where(np.arange(40)[:, None] < 3, 4095, scene(index, 300)))
    with pytest.raises(InputError, match=r"Every column.*--height"):
        read_frames("run", **SETUP)
    assert_matches(read_frames("run", height="3 mm", **SETUP), 300, rtol=2e-3)


def test_a_saturated_flat_spoils_its_columns_but_one_bright_speck_spoils_nothing():
    lamp = 3000 * np.exp(-(((COLUMNS - AXIS) / 200) ** 2))
    run(lambda index: lamp * scene(index, 0.25, 2000))
    flat = store("flat.tif", np.minimum(1.4 * lamp * scene(0, 1, 2000), 4095))
    with pytest.warns(ResultWarning, match=r"Saturated.*flat\.tif"):
        data = read_frames("run", dark=0, flat=flat, flat_concentration=5.6, **SETUP)
    assert np.isnan(data.density.sel(r=slice(0, 3e-3))).all()
    assert_matches(data.sel(r=slice(3.3e-3, None)), 1, rtol=2e-3)
    specks = (np.arange(2000)[:, None] == 7) & (COLUMNS % 20 == 0)
    run(lambda index: np.where(specks, 4095, scene(index, 700, 2000)))
    data = read_frames("run", **SETUP)
    assert_matches(data, 700, rtol=3e-3)
    assert data.saturated_fraction.min() > 0


def test_an_unlit_frame_is_missing_and_keeps_its_time():
    run(lambda index: 100 + scene(index) * (index != 1))
    with pytest.warns(ResultWarning, match=r"f10\.tif: .*under a tenth"):
        data = read_frames("run", dark=100, **SETUP)
    assert np.isnan(data.density.sel(time=15)).all()
    assert_allclose(data.density.sel(time=30), 1000 * density(data.r), rtol=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_a_tilted_axis_is_straightened(seed):
    rng = np.random.default_rng(seed)
    angle = np.radians(rng.uniform(2.5, 15) * rng.choice([-1, 1]))
    down = (np.arange(300)[:, None] - 149.5) * 1e-4
    distance = DISTANCE * np.cos(angle) - down * np.sin(angle)
    lamp = np.exp(-COLUMNS / 300 + rng.uniform(-20, 20) * down)
    run(lambda index: 100 + rng.poisson(2000 * lamp * density(distance, index)))
    flat = store("flat.tif", 100 + 9000 * lamp)
    axis = f"{AXIS} px" if seed % 2 else "find"
    data = read_frames("run", dark=100, flat=flat, flat_concentration=4.5, axis=axis, **SETUP)
    assert_matches(data, 1, rtol=0.015)
    assert data.axis_slope == pytest.approx(np.tan(angle), abs=0.01)
    line = frames_check(data).lines[0]
    (_, _), (column, row) = (line.get_transform() - line.axes.transData).transform(
        line.get_xydata()
    )
    assert column == pytest.approx(AXIS + np.tan(angle) * (row - 149.5), abs=2)


@pytest.mark.parametrize(
    "moves",
    [(0, 0, 0, 0, 12, 12), (0, 0, 10, 10, 10, 10), (0, 3, 6, 9, 12, 15), (0, 0, 0, -9, 0, 0)],
)
def test_an_axis_that_moves_is_followed_unless_it_was_given(moves):
    for i, move in enumerate(moves):
        store(f"run/{i}.tif", np.roll(scene(i), move, axis=1))
    with pytest.warns(ResultWarning, match="the axis moves"):
        data = read_frames("run", window="8 mm", **SETUP)
    assert_allclose(data.density, [1000 * density(data.r.values, i) for i in range(6)], rtol=0.015)
    with pytest.raises(InputError, match="--axis find"):
        read_frames("run", axis=f"{AXIS} px", **SETUP)


def spot(column, width, row=None):
    down = 1 if row is None else np.exp(-0.5 * ((np.arange(40)[:, None] - row) / 3) ** 2)
    return down * np.exp(-0.5 * ((COLUMNS - column) / width) ** 2)


@pytest.mark.parametrize(
    ("mark", "axis"),
    [
        (lambda i: 40000 * spot(220, 10), "find"),
        (lambda i: 40000 * spot(220, 10), f"{AXIS} px"),
        (lambda i: 1600 * i**2 * spot(220, 5), f"{AXIS} px"),
        (lambda i: 60000 * (i > 3) * spot(220, 14, row=8), f"{AXIS} px"),
    ],
    ids=["reflection", "reflection, given", "deposit", "bubble"],
)
def test_a_bright_mark_outside_the_window_is_no_tilt_and_no_move(mark, axis):
    for i in range(6):
        store(f"run/{i}.tif", scene(i, 400) + mark(i))
    data = read_frames("run", window="4 mm", axis=axis, **SETUP)
    assert_allclose(data.density, [400 * density(data.r.values, i) for i in range(6)], rtol=3e-3)


@pytest.mark.parametrize("suffix", [".tif", ".png", ".jpg"])
@pytest.mark.parametrize("kept", [0, 0.05, 0.7])
def test_a_frame_that_is_cut_short_is_named(suffix, kept):
    path = run(lambda index: scene(index, 40), suffix, dtype=np.uint8)[1]
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match=rf"f10\{suffix} is (damaged|cut short)"):
        read_frames("run", response="linear", **SETUP)


@pytest.mark.parametrize(
    ("pixels", "dtype"),
    [(scene(rows=41), np.uint16), (scene(2, 40), np.uint8), (colour(2, 40), np.uint16)],
)
def test_an_odd_frame_is_named(pixels, dtype):
    run()
    store("run/f10.tif", pixels, dtype)
    with pytest.raises(InputError, match=r"f10\.tif has .*f9\.tif has 240 × 40 pixels, 16-bit"):
        read_frames("run", **SETUP)


def test_a_false_colour_image_is_refused():
    image = Image.fromarray(scene(2, 40).astype(np.uint8))
    image.putpalette([value for i in range(256) for value in (i, 255 - i, 0)])
    image.save("fire.png")
    with pytest.raises(InputError, match=r"fire\.png is a false-colour image"):
        read_frames("fire.png", pixel_size=1e-4)


def test_a_frame_above_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr("fpgyro.lab.frames.frame.MOST_PIXELS", 9000)
    with pytest.raises(InputError, match="above the limit of 9,000"):
        read_frames(run(), **SETUP)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"interval": None}, "3 frames but no times"),
        ({"pixel_size": 0}, "above zero"),
        ({"height": 30}, "Bare numbers are metres"),
        ({"rows": (10, 41)}, "from 11 to 40"),
        ({"axis": 111}, "Bare numbers are metres"),
        ({"axis": "300 px"}, "lies outside"),
        ({"axis": "130 px"}, "symmetric about a peak at 11.13 mm"),
        ({"calibration": 2}, "offset.*--dark 0"),
        ({"dark": 9000}, "no brighter than the dark level"),
        ({"rotate": 5}, "multiple of 90"),
        ({"window": 1e-6}, "fewer than two pixels"),
        ({"bin_width": 0.2}, "leaves one bin"),
        ({"flat_concentration": 5e4}, "needs flat"),
        ({"dark": "absent.tif"}, "no file or folder absent.tif"),
        ({"flat": "run/f9.tif", "dark": 5000}, "no brighter than the dark level"),
        ({"distortion": ([0, 239], [0, 24])}, "Check the units"),
        ({"distortion": ([0, 120, 239], [0.012, 0, 0.012])}, "turn back at pixel 120"),
    ],
)
def test_bad_arguments_are_refused_with_a_remedy(options, message):
    run()
    with pytest.raises(InputError, match=message):
        read_frames("run", **SETUP | options)


def test_frames_without_a_peak_need_the_axis():
    run(lambda index: scene(0))
    with pytest.raises(InputError, match="--axis 120px"):
        read_frames("run", **SETUP)


def test_memory_does_not_grow_with_the_frames():
    for index in range(30):
        store(f"run/{index}.tif", scene(rows=2000))
    read_frames("run/1.tif", pixel_size=1e-4)  # loads the libraries
    tracemalloc.start()
    read_frames("run", **SETUP)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5 * 2000 * 240 * 2


def test_the_check_figure_is_drawn_from_the_stored_dataset():
    data = read_frames(run(), rows=(5, 30), window="5 mm", **SETUP)
    save(data, "run.nc")
    assert read_profiles("run.nc").identical(data)
    ax = frames_check(load("run.nc"))
    assert ax.lines[0].get_xdata()[0] == pytest.approx(AXIS, abs=0.05)
    assert_array_equal(ax.patches[0].get_bbox().extents, [61.5, 4.5, 161.5, 29.5])
    assert_array_equal(ax.images[0].get_extent(), [-0.5, 239.5, 39.5, -0.5])


def invoke(command, words):
    app = typer.Typer()
    app.command()(command)
    return CliRunner().invoke(app, words.split(), catch_exceptions=False)


def test_the_command_can_be_repeated_with_its_output_among_the_frames():
    run(lambda index: 100 + scene(index), ".png")
    words = "run --pixel-size 0.1mm --interval 15s --dark 100 --rows 0 20 --force --output run/"
    for _ in range(2):
        assert "found at column 111.3" in invoke(profiles, words + "out.nc").output
    assert_matches(load("run/out.nc"), 1000)
    assert Path("run/out.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="would replace the image"):
        invoke(profiles, words + "f9.nc")
    Path("run").rename("run[7]")
    with pytest.raises(InputError, match="would replace the image"):
        invoke(profiles, "run[7]/f*.png --force --output run[7]/f9.nc")


def swimming_up(surface):
    """Frames in which the lower rows fade, and in which cells may gather in row 10."""
    peak = np.exp(-(((np.arange(200) - 90.3) / 20) ** 2))
    for i in range(6):
        light = np.tile(100 + 200 * i * peak, (200, 1))
        light[200 - 20 * i :] = 50
        light[10] += surface * 300 * i
        tifffile.imwrite(f"up{i}.tif", np.uint16(light))
    return {"source": "up*.tif", "pixel_size": "0.1 mm", "interval": 15, "dark": 0}


def test_the_fading_from_below_is_kept():
    run = read_frames(**swimming_up(surface=False))
    np.testing.assert_allclose((run.fading * run.density).isel(r=-1), 10 * np.arange(6))
    assert "surface_row" not in run.attrs


def test_a_region_that_holds_the_cells_at_the_surface_is_not_fitted():
    frames = swimming_up(surface=True)
    with pytest.warns(ResultWarning, match="gather at the surface, in row 10"):
        run = read_frames(**frames)
    with pytest.raises(InputError, match="needs a region below them"):
        fit(run, SolidBodyRotation.paper())
    assert "surface_row" not in read_frames(**frames, rows=(50, 200)).attrs
