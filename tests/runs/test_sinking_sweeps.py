"""Sweeps, stores and files with sinking, diffusion, no bias and either wall."""

import json
import math
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest
from support import CELL, FLOW, cells_may_press, title, versions_of

import fpgyro as fg

ROUGH = fg.GTD(tolerance=1e-3)
NO_FLUX = replace(FLOW, wall="no-flux")
RISING = fg.Swimmer(1e-4, math.inf, 0.067, sinking_speed=-2e-5, translational_diffusivity=4e-9)


def sweep(cells, flow, axes, method=ROUGH, **options):
    return fg.sweep(cells, flow, axes, method=method, workers=1, **options)


def test_a_sweep_of_rising_cells_without_a_bias_gives_their_gaussians():
    ends = sweep(RISING, FLOW, {"sinking_speed": ["-20 um/s", "-40 um/s"], "epsilon": [0.1]})
    spreading = 4e-9 + (0.1 * 0.067 / FLOW.gamma) ** 2 / (6 * 0.067)
    exact = np.sqrt(2 / np.pi * spreading / (FLOW.gamma * np.array([2e-5, 4e-5])))
    np.testing.assert_allclose(ends.mean_radius[:, 0], exact, rtol=3e-3)
    assert (ends.reorientation_time, ends.stability) == (math.inf, 0)


@pytest.mark.parametrize("axes", [{"stability": [0, 1]}, {"reorientation_time": ["inf", "7 s"]}])
def test_no_bias_on_an_axis_leaves_the_cells_uniform(axes):
    ends = sweep(CELL, FLOW, axes)
    np.testing.assert_allclose(ends.n[0], 1, rtol=1e-6)
    assert np.isfinite(fg.plot.sweep(ends).lines[0].get_xydata()).all()


@pytest.mark.parametrize("method", [ROUGH, fg.FokkerPlanck(tolerance=1e-2)], ids=["gtd", "fp"])
def test_a_store_with_an_infinite_time_is_strict_json_and_resumes(method):
    axes = {"reorientation_time": [math.inf, 7.5]}
    first = sweep(RISING, FLOW, axes, method, store="store")
    json.loads(Path("store/sweep.json").read_text(), parse_constant=pytest.fail)
    before = versions_of("store")
    assert sweep(RISING, FLOW, axes, method, store="store").identical(first)
    assert versions_of("store") == before
    for other in (RISING, NO_FLUX), (replace(RISING, sinking_speed=0), FLOW):
        with pytest.raises(fg.InputError, match="other settings"):
            sweep(*other, axes, method, store="store")


def test_only_the_no_flux_point_without_diffusion_fails():
    axes = {"wall": ["reflecting", "no-flux"], "translational_diffusivity": [0, "4000 um^2/s"]}
    with pytest.warns(fg.ResultWarning, match="1 of 4.*needs diffusion"):
        ends = sweep(CELL, NO_FLUX, axes)
    assert ends.failed.values.tolist() == [[False, False], [True, False]]
    (line,) = fg.plot.profiles(ends.isel(wall=1, translational_diffusivity=0), background=1).lines
    assert np.isnan(line.get_ydata()).all()
    fg.save(ends, "ends.nc")
    last = fg.load("ends.nc").isel(wall=1, translational_diffusivity=1)
    alone = fg.steady_state(replace(CELL, translational_diffusivity=4e-9), NO_FLUX, ROUGH)
    assert json.loads(last.specification.item()) == json.loads(alone.specification.item())
    with pytest.raises(fg.InputError, match="needs diffusion"):
        sweep(CELL, NO_FLUX, {"frequency": [4, 7]})


def test_a_sweep_of_the_channel_s_orientations_gives_each_its_random_walk():
    cell, flow = replace(CELL, reorientation_time=math.inf), fg.ChannelFlow(0, 0.005)
    fg.save(sweep(cell, flow, {"orientations": ["sphere", "circle"]}), "ends.nc")
    ends = fg.load("ends.nc")
    np.testing.assert_allclose(ends.diffusivity[:, 0], 1e-8 / 0.067 / np.array([6, 2]))
    circle = ends.sel(orientations="circle")
    alone = fg.steady_state(cell, replace(flow, orientations="circle"), ROUGH)
    assert json.loads(circle.specification.item()) == json.loads(alone.specification.item())
    assert title(circle).endswith("directions on the circle")


@cells_may_press
def test_a_file_keeps_the_model_and_its_title_names_it():
    fg.save(fg.solve(RISING, NO_FLUX, [0, 10], ROUGH), "run.nc")
    run = fg.rebin(fg.load("run.nc"), np.linspace(0, 0.018, 10))
    settings = json.loads(run.specification.item())
    assert (asdict(RISING) | asdict(NO_FLUX)).items() < (settings | {"depth": None}).items()
    assert title(run).endswith("\nrising at 20 µm/s,  $D_t$ = 4000 µm²/s,  no-flux wall")


@pytest.mark.parametrize(("geometry", "power"), [("cylinder", 2), ("planar", 1)])
def test_a_background_that_sinks_thins_out_at_each_point_of_a_sweep(geometry, power):
    flow, edges = replace(FLOW, geometry=geometry), np.linspace(0, 0.012, 481)
    axes = {"sinking_speed": [0, 3e-6], "frequency": [5, 7]}
    runs = sweep(CELL, flow, axes, times=[0, 300, 900], edges=edges)
    gamma = (2 * np.pi * runs.frequency) ** 2 / 9.8
    n = runs.n + 1.1 * np.exp(-power * gamma * runs.sinking_speed * runs.time)
    found = fg.mean_radius(runs, window=0.012, background=1.1)
    np.testing.assert_allclose(found, (n * n.r).sum("r") / n.sum("r"), rtol=1e-4)
    last = {"sinking_speed": 1, "frequency": 1, "time": 2}
    (line,) = fg.plot.profiles(runs.isel(last), background=1.1).lines
    np.testing.assert_allclose(line.get_ydata(), n.isel(last), rtol=1e-6)


def test_a_background_is_the_dead_part_of_a_culture_in_any_flow():
    cells = [replace(CELL, sinking_speed=w, translational_diffusivity=1e-9) for w in (1e-6, 4e-6)]
    flow = fg.Schedule([(0, FLOW), (100, replace(FLOW, frequency=4))])
    run = fg.solve(fg.Culture.of(cells), flow, [300], ROUGH)
    both = fg.Culture.of([*cells, *(replace(cell, speed=0) for cell in cells)], [1, 1, 2, 2])
    expected = fg.solve(both, flow, [300], ROUGH).mean_radius
    np.testing.assert_allclose(fg.mean_radius(run, background=2), expected, rtol=1e-3)


@pytest.mark.parametrize("fit", [fg.fit, fg.fit_gaussian])
@pytest.mark.parametrize(
    ("flow", "options", "message"),
    [
        (NO_FLUX, {}, "wall = 'no-flux'"),
        (FLOW, {"bounds": {"translational_diffusivity": (0, 1e-9)}}, "cells have none"),
        (FLOW, {"fixed": {"reorientation_time": math.inf}}, "must be finite"),
        (FLOW, {"fixed": RISING}, "must be a dict"),
    ],
)
def test_a_fit_refuses_what_it_would_leave_out(fit, flow, options, message):
    with pytest.raises(fg.InputError, match=message):
        fit(fg.steady_state(CELL, FLOW, ROUGH).n, flow, **options)


def test_a_background_is_refused_where_it_is_not_known_how_far_it_has_sunk():
    heavy = fg.solve(replace(CELL, sinking_speed=3e-6), FLOW, [300], ROUGH)
    with pytest.raises(fg.InputError, match="needs the run's time"):
        fg.mean_radius(heavy.sel(time=300, drop=True), background=1)


def test_the_dead_cells_on_the_wall_do_not_set_the_scale_of_a_figure():
    run = fg.solve(replace(CELL, sinking_speed=3e-6), FLOW, [30, 300], ROUGH)
    for part in (run, run.sel(r=slice(0, 0.012))):
        assert run.n.max() < fg.plot.profiles(part, background=1).get_ylim()[1] < 2 * run.n.max()
