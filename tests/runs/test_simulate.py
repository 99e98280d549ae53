from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tifffile
from support import CELL, FLOW

import fpgyro as fg

SMALL = {"pixel_size": "0.2 mm", "height": "40 mm", "seed": 1}


def test_frames_hold_the_solution_with_photon_noise_over_the_dark_frame():
    truth = fg.simulate(fg.Culture(CELL, 0.3), FLOW, [0, 200], background=0.5, photons=50, **SMALL)
    frames = tifffile.imread(sorted(Path("frames").iterdir())) - tifffile.imread("dark.tif") * 1.0
    assert frames.shape == (2, 200, 180)
    assert (frames[0].mean(), frames[0].var()) == pytest.approx((50, 50), rel=0.03)
    n = truth.n[1].interp(r=2e-4 * abs(np.arange(180) - 89.5)).values
    expected = 50 * (n + 0.5) / 1.5
    assert np.std((frames[1].mean(axis=0) - expected) / np.sqrt(expected / 200)) < 1.25


def dead_light(cells, **options):
    """n of the dead at 900 s, in pixels 0.2 mm wide from the axis to the wall."""
    fg.simulate(cells, FLOW, [900], background=1e9, photons=1000, **SMALL | options)
    frame = tifffile.imread("frames/simulated_00000.tif") - tifffile.imread("dark.tif") * 1.0
    return frame.mean(axis=0)[90:] / 1000


def dead(*sinking_speeds):
    return fg.Culture.of([replace(CELL, speed=0, sinking_speed=w) for w in sinking_speeds])


@pytest.mark.parametrize("speeds", [[3e-6], [0, 3e-6]])
def test_the_dead_thin_out_and_lie_on_the_wall(speeds):
    n, left = dead_light(dead(*speeds)), np.exp(-2 * FLOW.gamma * np.array(speeds) * 900).mean()
    np.testing.assert_allclose(n[:-1], left, rtol=0.02)
    assert np.average(n, weights=np.arange(90) + 0.5) == pytest.approx(1, rel=0.01)


def test_the_dead_that_rise_leave_clear_water_behind_a_sharp_front():
    n, shrunk = dead_light(dead(-3e-6), sheet_thickness="1 mm"), np.exp(-FLOW.gamma * 3e-6 * 900)
    front = int(90 * shrunk)
    np.testing.assert_allclose(n[: front - 2], shrunk**-2, rtol=0.01)
    assert not n[front + 3 :].any()


def test_a_saturated_wall_is_named():
    with pytest.raises(fg.InputError, match="saturates the wall"):
        fg.simulate(dead(3e-6), FLOW, [900], photons=1e4, **SMALL)


def test_every_file_says_that_it_is_simulated_and_a_seed_repeats_it():
    fg.simulate(CELL, FLOW, [0, 60], **SMALL)
    before = {path: path.read_bytes() for path in Path().rglob("*.tif")}
    images = [tifffile.imread(path) for path in before]
    assert len(before) == 3
    assert all(b"Simulated by fpgyro, not measured" in content for content in before.values())
    with pytest.raises(fg.InputError, match="overwrite=True"):
        fg.simulate(CELL, FLOW, [0, 60], **SMALL)
    fg.simulate(CELL, FLOW, [0, 60], overwrite=True, **SMALL)
    np.testing.assert_array_equal([tifffile.imread(path) for path in before], images)


@pytest.mark.parametrize("name", ["frames/mine.tif", "dark.tif"])
def test_measured_frames_are_never_replaced(name):
    Path("frames").mkdir()
    tifffile.imwrite(name, np.ones((4, 4), np.uint8))
    with pytest.raises(fg.InputError, match="would be lost"):
        fg.simulate(CELL, FLOW, [0], overwrite=True, **SMALL)
    assert [str(path) for path in Path().rglob("*.*")] == [name]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"photons": 1e4}, "saturates"),
        ({"pixel_size": 0.05}, "pixel_size = 0.05"),
        ({"height": 30}, "height"),
        ({"dark": "frames/dark.tif"}, "frames"),
    ],
)
def test_a_bad_request_writes_nothing(arguments, message):
    with pytest.raises(fg.InputError, match=message):
        fg.simulate(CELL, FLOW, [900], **SMALL | arguments)
    assert not list(Path().iterdir())


def test_frames_go_into_a_linked_folder_or_the_current_one(monkeypatch):
    Path("disk").mkdir()
    Path("link").symlink_to("disk")
    fg.simulate(CELL, FLOW, [0, 5, 10], "link", pixel_size=1e-3)
    assert (Path("link").is_symlink(), len(list(Path("disk").iterdir()))) == (True, 3)
    monkeypatch.chdir("disk")
    fg.simulate(CELL, FLOW, [0, 5], ".", dark="../dark.tif", pixel_size=1e-3, overwrite=True)
    assert len(list(Path().iterdir())) == 2
