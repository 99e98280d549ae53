"""Cultures, comparisons, sweeps, files, figures, frames and commands in two dimensions."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tifffile
from matplotlib.figure import Figure
from planes import ALGA, PERIOD, SHALLOW, VORTICES, on_grid, vortices
from support import gap

import fpgyro as fg

NODES = np.linspace(0, PERIOD / 2, 17)
ROLL = fg.PlaneFlow(on_grid(vortices, NODES, NODES), PERIOD / 2, PERIOD / 2)


def test_a_listed_culture_is_the_weighted_sum_of_its_cells():
    cells = [ALGA, replace(ALGA, speed=3e-5, elongation=0.9)]
    one, other = (fg.solve(cell, VORTICES, [0, 30]) for cell in cells)
    run = fg.solve(fg.Culture.of(cells, [1, 3]), VORTICES, [0, 30])
    assert gap(run, one / 4 + 3 * other / 4) < 1e-3 < gap(run, one)


@pytest.mark.slow
@pytest.mark.parametrize("flow", [VORTICES, SHALLOW], ids=["vortices", "vessel"])
def test_a_log_normal_culture_agrees_with_its_particles(flow):
    culture, count = fg.Culture(ALGA, 0.4, 0.3), 400_000
    run = fg.solve(culture, flow, [80], fg.FokkerPlanck(tolerance=2e-3))
    sampled = fg.solve(culture, flow, [80], fg.Particles(count, seed=1))
    assert gap(run, sampled) < 2.1 / np.sqrt(count) < gap(run, fg.solve(ALGA, flow, [80])) * 2


@pytest.mark.parametrize("times", [[10, 30], None], ids=["in time", "steady"])
def test_a_comparison_has_every_method_and_an_image_of_each(times):
    both = fg.compare(
        ALGA, VORTICES, times, closures=["local"], particles=fg.Particles(4000, seed=1)
    )
    errors = both.error.max("time") if times else both.error
    assert errors[0] == 0 < errors[1] < 0.01
    assert errors[2] < 2.1 / np.sqrt(4000)
    assert both.gtd_local_strained_fraction > 0.4
    titles = [ax.get_title() for ax in fg.plot.comparison(both, Figure()).axes[:3]]
    assert [each.split(", ")[0] for each in titles] == ["full equation", "GTD", "particles"]


def test_the_band_of_sampling_noise_holds_95_percent_of_even_samples():
    still, count = fg.PlaneFlow(lambda x, z: (0, 0), 0.004, 0.004, "periodic"), 10_000
    both = fg.compare(ALGA, still, [1, 2], closures="local", particles=fg.Particles(count, seed=1))
    (band,) = fg.plot.comparison(both, Figure()).axes[3].collections
    shares = np.random.default_rng(0).multinomial(count, np.full(10_000, 1e-4), 1000) / count
    gaps = abs((shares - 1e-4).reshape(-1, 100, 100).cumsum(1).cumsum(2)).max(axis=(1, 2))
    assert np.mean(gaps < band.get_paths()[0].vertices[:, 1].max()) == pytest.approx(0.95, abs=0.02)


def test_a_comparison_of_dispersion_has_a_row_for_each_direction():
    both = fg.compare(
        ALGA, VORTICES, dispersion=True, closures="pedley-kessler", particles=None, tolerance=0.01
    )
    assert (
        abs(both.dispersivity_error.sel(i="x", j="z")).max()
        < 1e-6
        < abs(both.dispersivity_error).max()
    )
    labels = [ax.get_xlabel() for ax in fg.plot.comparison(both, Figure()).axes[::2]]
    assert labels == ["drift along x (mm/s)", "drift along z (mm/s)"]


@pytest.mark.parametrize(
    ("flow", "axis", "changed"),
    [
        (VORTICES, {"period": [0.003, 0.005]}, fg.PlaneFlow.taylor_green(8e-5, 0.005)),
        (SHALLOW, {"depth": [0.003, 0.005]}, replace(SHALLOW, depth=0.005)),
        (
            ROLL,
            {"shear_number": [1, 3]},
            fg.from_dimensionless(1, 1, 3, ROLL, rotational_diffusivity=0.1)[1],
        ),
    ],
    ids=["period", "depth", "shear_number"],
)
def test_a_sweep_gives_each_solve_and_resumes(flow, axis, changed):
    swept = fg.sweep(ALGA, flow, axis, [5], store="store", workers=1)
    last, alone = swept.isel(dict.fromkeys(axis, -1)), fg.solve(ALGA, changed, [5])
    assert gap(last, alone) < 1e-9
    np.testing.assert_allclose(last.z_edge, alone.z_edge)
    assert (
        fg.plot.overview(last, Figure()).get_suptitle()
        == fg.plot.overview(alone, Figure()).get_suptitle()
        != ""
    )
    assert fg.plot.sweep(swept).get_ylabel() == "mean height (mm)"
    written = {path: path.stat().st_mtime_ns for path in Path("store").iterdir()}
    assert fg.sweep(ALGA, flow, axis, [5], store="store", workers=1).identical(swept)
    assert written == {path: path.stat().st_mtime_ns for path in written}
    inner = {name: [0, 0.001] for name in alone.n.dims[1:]}
    with pytest.raises(fg.InputError, match="other settings"):
        fg.sweep(ALGA, flow, axis, [5], store="store", edges=inner)


def test_a_sweep_of_dispersion_has_the_tensor():
    swept = fg.sweep(ALGA, VORTICES, {"peak_velocity": [0]}, dispersion=True, workers=1)
    still = fg.theory.transport_coefficients(ALGA.stability)
    expected = ALGA.speed**2 / 0.1 * np.diag([still.d_perp, still.d_parallel])
    np.testing.assert_allclose(swept.dispersivity[0], expected, 1e-3, 1e-14)


@pytest.mark.parametrize("flow", [VORTICES, SHALLOW, ROLL], ids=["formula", "vessel", "grid"])
def test_a_file_holds_the_run_and_its_flow(flow):
    fg.save(run := fg.solve(ALGA, flow, [0, 5]), "run.nc")
    opened = fg.load("run.nc")
    assert opened.identical(run)
    assert run.n.dims == ("time", "z", "r" if flow is SHALLOW else "x")
    assert (
        f"ε = {fg.dimensionless(ALGA, flow).epsilon:.3g}"
        in fg.plot.overview(opened, Figure()).get_suptitle()
    )
    image, *rest = fg.plot.density_map(opened).collections
    np.testing.assert_array_equal(image.get_array(), run.n[-1])
    assert len(rest) == (1 if flow is SHALLOW else 2)  # its other half, or streamlines and arrows
    upturned = fg.plot.density_map(opened.isel(z=slice(None, None, -1))).collections[0]
    np.testing.assert_array_equal(upturned.get_array(), image.get_array())


def test_trajectories_stay_between_the_walls():
    run = fg.solve(ALGA, SHALLOW, [100, 300], fg.Particles(200, seed=1, trajectories=200))
    assert (
        0 <= run.trajectory_z.min() < 0.9 * SHALLOW.depth < run.trajectory_z.max() <= SHALLOW.depth
    )
    np.testing.assert_allclose(run.trajectory_z.mean("particle"), run.mean_height)


def _frame(number):
    return tifffile.imread(f"frames/simulated_{number:05d}.tif") - tifffile.imread(
        "dark.tif"
    ).astype(float)


def test_simulated_frames_show_the_floor_at_the_bottom():
    options = {"pixel_size": "0.2 mm", "photons": 2000, "seed": 1, "overwrite": True}
    run = fg.simulate(ALGA, SHALLOW, [0, 60], background=0, **options)
    whole = _frame(1)
    assert whole.shape == (40, 60)
    line = run.n[1].weighted(run.r_edge.diff("r_edge").rename(r_edge="r").drop_vars("r")).mean("r")
    np.testing.assert_allclose(whole.mean(axis=1)[::-1] / 2000, line, atol=0.02)
    assert whole[0].mean() > 10 * whole[-1].mean()
    fg.simulate(ALGA, SHALLOW, [0, 60], background=0, height="2 mm", floor_gap="1 mm", **options)
    np.testing.assert_allclose(_frame(1).mean(axis=1), whole[25:35].mean(axis=1), rtol=0.03)
    with pytest.raises(fg.InputError, match="would pass the lid"):
        fg.simulate(ALGA, SHALLOW, [0], height="5 mm", floor_gap="4 mm", **options)


def test_a_background_that_sinks_leaves_the_lid():
    cell = replace(ALGA, sinking_speed=1e-5)
    fg.simulate(cell, SHALLOW, [60], pixel_size="0.2 mm", photons=1000, background=1e6, seed=1)
    axis = _frame(0)[:, 25:35].mean(axis=1) / 1000
    np.testing.assert_allclose(axis[:3], 0, atol=0.01)
    np.testing.assert_allclose(axis[3:-1], np.exp(-2 * SHALLOW.gamma * 1e-5 * 60), atol=0.04)
