"""Sweeps that resume from a store, whichever release wrote it and whatever befell it."""

import json
import shutil
import subprocess
import sys
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support import CELL, DATA, FLOW, PIPE, ROD, cells_may_press, versions_of

import fpgyro as fg

STORED = DATA / "format-1"


def test_a_store_of_format_1_resumes():
    shutil.copytree(STORED / "store", "store")
    before = versions_of("store")
    result = fg.sweep(
        CELL, FLOW, {"frequency": [4, 7]}, edges=[0, 0.002, 0.018], store="store", workers=1
    )
    assert result.n.equals(fg.load(STORED / "sweep.nc").n)
    assert versions_of("store") == before


@pytest.mark.parametrize(
    ("name", "cells", "flow"),
    [
        ("culture", fg.Culture.of([CELL, ROD], [1, 3]), FLOW),
        ("channel", ROD, fg.ChannelFlow(-1e-3, 0.005)),
        ("layer", ROD, fg.ShearLayer(([0, 0.002, 0.005], [0, 1e-4, 1e-3]), 0.005)),
    ],
)
@cells_may_press
def test_half_a_store_of_version_0_2_is_finished_as_a_new_sweep_would_be(name, cells, flow):
    shutil.copytree(STORED / "stores-0.2" / name, "store")
    before = versions_of("store")
    arguments = cells, flow, {"speed": [5e-5, 8e-5]}, None
    ask = partial(fg.sweep, *arguments, edges=[0, 0.002, 0.005], workers=1)
    with warnings.catch_warnings(record=True, action="always") as caught:
        resumed = ask(fg.GTD(tolerance=1e-3), store="store")
    assert any("begun with the 'local'" in str(x.message) for x in caught) == (name != "culture")
    new = ask(fg.GTD("local", 1e-3))
    assert resumed.closure == "local"
    assert before.items() < versions_of("store").items()
    assert (resumed.attrs.keys(), set(resumed)) == (new.attrs.keys(), set(new))
    assert ("orientations" in resumed.attrs) == (name != "culture")
    compared = ["enclosed_fraction", *(each for each in new if each.startswith("member"))]
    xr.testing.assert_allclose(resumed[compared], new[compared], rtol=0, atol=1e-3)


def layer_with_a_step(height):
    z = np.linspace(0, 0.005, 6)
    return fg.ShearLayer((z, height * (z > 0.0025)), 0.005)


def pipe_that_gets_a_step(height):
    r = np.linspace(0, 0.005, 6)
    later = fg.PipeFlow.from_profile((r, height * (r < 0.0025)), 0.005)
    return fg.Schedule([(0, fg.PipeFlow(1e-4, 0.005)), (10, later)])


@pytest.mark.parametrize(
    ("name", "flow", "by_version_0_2"),
    [
        ("step", layer_with_a_step, [0.26346, 0.18153]),
        ("schedule", pipe_that_gets_a_step, [0.14117, 0.13262]),
    ],
)
def test_a_store_that_was_begun_with_a_spline_that_rings_goes_on_with_it(
    name, flow, by_version_0_2
):
    shutil.copytree(STORED / "stores-0.2" / name, "store")
    before = versions_of("store")

    def resume(height):
        cell, method = fg.Swimmer(6.3e-5, 3.4, 0.067), fg.FokkerPlanck(tolerance=1e-3)
        arguments = cell, flow(height), {"speed": [5e-5, 8e-5]}, [30], method
        return fg.sweep(*arguments, edges=[0, 0.002, 0.005], workers=1, store="store")

    with pytest.warns(fg.ResultWarning, match="begun with a plain spline"):
        within = resume(2e-4).enclosed_fraction[:, 0, 1]
    np.testing.assert_allclose(within, by_version_0_2, atol=1e-3)
    assert before.items() < versions_of("store").items()
    with pytest.raises(fg.InputError, match="other settings"):
        resume(3e-4)


def test_a_stored_point_whose_flow_was_scaled_otherwise_is_solved_again():
    def resume():
        return fg.sweep(ROD, PIPE, {"shear_number": [1, 2]}, None, fg.GTD(), store="s", workers=1)

    right, point = resume(), fg.load("s/point-000001.nc")
    fg.save(point.assign(velocity=0.85 * point.velocity), "s/point-000001.nc", overwrite=True)
    assert resume().identical(right)


def test_a_culture_s_store_resumes_where_its_mean_is_rounded_otherwise():
    def resume():
        culture = fg.Culture.of([CELL, ROD], [1, 3])
        return fg.sweep(culture, FLOW, {"frequency": [7]}, store="store", workers=1)

    def scale_the_stored_speed(factor):
        record = json.loads(Path("store/sweep.json").read_text())
        record["request"]["swimmer"]["speed"] *= factor
        Path("store/sweep.json").write_text(json.dumps(record))

    first = resume()
    scale_the_stored_speed(1 + 4e-16)
    before = versions_of("store")
    assert resume().identical(first)
    assert versions_of("store") == before
    scale_the_stored_speed(1 + 1e-10)
    with pytest.raises(fg.InputError, match="other settings"):
        resume()


def zeroed_sectors(file):
    """Zero each 512-byte sector of the file in turn."""
    content = file.read_bytes()
    for start in range(0, len(content), 512):
        sector = content[start : start + 512]
        file.write_bytes(content[:start] + bytes(len(sector)) + content[start + 512 :])
        yield


@pytest.mark.slow
def test_no_zeroed_sector_of_a_point_changes_a_resumed_sweep():
    def resume():
        return fg.sweep(CELL, FLOW, {"frequency": [7]}, store="store")

    first = resume()
    for _ in zeroed_sectors(Path("store/point-000000.nc")):
        assert resume().identical(first)


@pytest.mark.slow
def test_a_zeroed_sector_in_a_store_without_checksums_is_noticed_too():
    shutil.copytree(STORED / "store", "store")
    edges, expected = [0, 0.002, 0.018], fg.load(STORED / "sweep.nc")
    for _ in zeroed_sectors(Path("store/point-000001.nc")):
        result = fg.sweep(CELL, FLOW, {"frequency": [4, 7]}, edges=edges, store="store", workers=1)
        for name in ("n", "enclosed_fraction", "mean_radius", "mean_orientation_z"):
            np.testing.assert_allclose(result[name], expected[name], rtol=1e-3, atol=1e-12)


def test_a_point_in_the_wrong_place_is_solved_again():
    shutil.copytree(STORED / "store", "store")
    shutil.copy("store/point-000000.nc", "store/point-000001.nc")
    result = fg.sweep(
        CELL, FLOW, {"frequency": [4, 7]}, edges=[0, 0.002, 0.018], store="store", workers=1
    )
    np.testing.assert_allclose(1e3 * result.mean_radius, [2.617, 1.495], rtol=1e-3)


@pytest.mark.slow
def test_a_killed_sweep_resumes_without_redoing_finished_points():
    frequencies = np.linspace(3, 8, 24).tolist()
    Path("script.py").write_text(  # with no __main__ guard, as users write them
        "import fpgyro as fg\n"
        f"fg.sweep(fg.Swimmer.paper(), fg.SolidBodyRotation.paper(), "
        f"{{'frequency': {frequencies}}},"
        " [15, 300], store='store', workers=2)"
    )
    with subprocess.Popen([sys.executable, "script.py"], stderr=subprocess.DEVNULL) as child:
        while len(list(Path().glob("store/point-*.nc"))) < 5 and child.poll() is None:
            time.sleep(0.01)
        child.kill()
    finished = versions_of("store")
    assert 5 <= len(finished) < 24

    resumed = fg.sweep(CELL, FLOW, {"frequency": frequencies}, [15, 300], store="store", workers=1)
    assert finished.items() < versions_of("store").items()
    assert len(versions_of("store")) == 24
    assert resumed.identical(fg.sweep(CELL, FLOW, {"frequency": frequencies}, [15, 300], workers=1))


def test_a_store_keeps_its_drawn_seed_and_mends_a_damaged_point():
    arguments = (CELL, FLOW, {"frequency": [4, 7]}, [30], fg.Particles(500))
    first = fg.sweep(*arguments, store="store", workers=1)
    Path("store/point-000001.nc").write_bytes(b"half a file")
    assert fg.sweep(*arguments, store="store", workers=1).identical(first)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"axes": {"frequency": [4, 6]}}, "axes"),
        (
            {"method": fg.FokkerPlanck(tolerance=1e-3)},
            "method.tolerance is 0.0001 there and 0.001 here",
        ),
        ({"swimmer": fg.Swimmer(2e-4, 7.5, 0.067)}, "swimmer.speed"),
        ({"times": [15]}, "times"),
    ],
)
def test_a_store_with_other_settings_is_refused(change, message):
    arguments = {"swimmer": CELL, "flow": FLOW, "axes": {"frequency": [4]}, "store": "store"}
    fg.sweep(**arguments)
    with pytest.raises(fg.InputError, match=message):
        fg.sweep(**arguments | change)


def test_a_folder_with_other_files_is_not_taken_as_a_store():
    Path("notes.txt").write_text("mine")
    with pytest.raises(fg.InputError, match="holds something else"):
        fg.sweep(CELL, FLOW, {"frequency": [4]}, store=".")


def test_a_store_knows_one_profile_from_another():
    weak, strong = (fg.ShearLayer(lambda z, s=shear: s * z, 0.005) for shear in (0.1, 0.2))
    fg.sweep(ROD, weak, {"speed": [5e-5, 6e-5]}, store="store", workers=1)
    with pytest.raises(fg.InputError, match="table_velocity"):
        fg.sweep(ROD, strong, {"speed": [5e-5, 6e-5]}, store="store")
