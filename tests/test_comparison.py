import matplotlib.pyplot as plt
import numpy as np
import pytest
from support import CELL, DATA, FLOW

import fpgyro as fg


@pytest.fixture(scope="module")
def compared():
    return fg.compare(CELL, FLOW, range(0, 901, 30), particles=fg.Particles(20_000, seed=1))


def test_model_error_stands_out_from_sampling_noise(compared):
    assert compared.method.values.tolist() == ["fp", "gtd-local", "gtd-paper", "particles"]
    exact, local, paper, particles = compared.error.max("time").values
    assert (exact, local, paper) == (
        0,
        pytest.approx(0.031, abs=5e-4),
        pytest.approx(0.42, abs=5e-3),
    )
    assert compared.error[2].idxmax() == 240
    assert 0 < particles < 5 * compared.error_estimate[3]


def test_the_comparison_survives_a_file_and_keeps_the_seed(compared):
    fg.save(compared, "all.nc")
    assert fg.load("all.nc").identical(compared)
    assert compared.particles_seed == 1


def test_the_camera_mean_works_along_method(compared):
    means = fg.mean_radius(compared, 0.012, 1.1)
    assert means.dims == ("method", "time")
    np.testing.assert_allclose(1e3 * means[:3, -1], [1.98432, 1.92740, 2.13411], rtol=5e-4)


def test_a_method_has_one_colour_in_every_panel(compared):
    colours = {
        (line.get_label(), line.get_color())
        for ax in fg.plot.comparison(compared).axes
        for line in ax.lines
    }
    assert len(colours) == len(dict(colours)) == 4


def test_plots_are_in_millimetres_on_the_axes_given(compared):
    _, (left, right) = plt.subplots(1, 2)
    run = compared.sel(solver="fp")
    assert fg.plot.profiles(run, left, times="5 min") is left
    np.testing.assert_allclose(
        left.lines[0].get_xydata(), np.column_stack([1e3 * run.r, run.n.sel(time=300)])
    )
    np.testing.assert_allclose(
        fg.plot.mean_radius(run, right).lines[0].get_ydata(), 1e3 * run.mean_radius
    )
    with pytest.raises(fg.InputError, match="nearest is 300"):
        fg.plot.profiles(run, times=301)
    with pytest.raises(fg.InputError, match="several methods"):
        fg.plot.density_map(compared)


def test_a_method_is_selected_by_solver_also_from_a_file(compared):
    fg.save(compared, "all.nc")
    for dataset in (compared, fg.load("all.nc"), fg.load(DATA / "format-1/comparison.nc")):
        one = dataset.sel(solver="gtd-local")
        assert one.n.dims == ("time", "r")
        assert one.identical(dataset.sel({"method": "gtd-local"}))
    assert (compared.n - compared.n.sel(solver="fp")).sel(solver="fp").max() == 0
