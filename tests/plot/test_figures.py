"""What the figures show."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from support import CELL, FLOW, LAYER, ROD, each_flow

import fpgyro as fg


@pytest.fixture(scope="module")
def compared():
    return fg.compare(CELL, FLOW, range(0, 901, 150), particles=fg.Particles(2000, seed=1))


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


@each_flow
def test_every_figure_takes_every_flow(flow):
    both = fg.compare(ROD, flow, [0, 50], particles=fg.Particles(500))
    place = "height z (mm)" if flow is LAYER else "r (mm)"
    assert fg.plot.comparison(both).axes[0].get_xlabel() == place
    assert fg.plot.overview(both.sel(solver="fp")).get_suptitle().startswith(flow.name)
    slow = fg.Swimmer(1e-5, 3.4, 0.067, 0.31)
    run = fg.solve(slow, flow, [100], fg.FokkerPlanck(tolerance=1e-3, distribution=True))
    full, balance = (line.get_xydata().T for line in fg.plot.orientation(run).lines)
    np.testing.assert_allclose(full[1], np.interp(full[0], *balance), atol=0.05 * full[1].max())


def test_orientations_are_drawn_where_the_cells_are():
    deep = fg.ShearLayer.tanh("2 mm/s", "2 mm", "15 mm")
    end = fg.steady_state(ROD, deep, fg.FokkerPlanck(distribution=True))
    assert fg.plot.orientation(end).get_title() == "z = 15 mm, steady"
    assert fg.theory.drift(ROD, deep, []).shape == (0,)


def test_a_legend_keeps_off_periodic_profiles():
    flow = fg.ShearLayer.kolmogorov("2 mm/s", "20 mm")
    figure = fg.plot.overview(fg.solve(CELL, flow, range(0, 901, 15), fg.GTD()))
    figure.draw_without_rendering()
    ax = figure.axes[0]
    points = ax.transData.transform(np.vstack([line.get_xydata() for line in ax.lines]))
    assert not ax.get_legend().get_window_extent().count_contains(points)


def test_a_sweep_whose_mean_is_fixed_by_symmetry_is_drawn_flat():
    flow = fg.VerticalFlow(lambda x: -0.1 * x * (1 - x / 0.01), 0.01)
    result = fg.sweep(ROD, flow, {"shear_number": [1, 3]}, None, fg.GTD(), workers=1)
    assert fg.plot.sweep(result).get_ylim() == pytest.approx((0, 10), rel=1e-3)


def test_the_narrow_bins_of_particles_are_joined_so_that_no_noise_sets_the_scale():
    run = fg.solve(
        fg.Swimmer.paper(), fg.SolidBodyRotation.paper(), [0, 1, 2], fg.Particles(seed=3)
    )
    assert run.n.max() > 3  # the density is within 5% of 1
    assert all(abs(line.get_ydata() - 1).max() < 1 for line in fg.plot.profiles(run).lines[:1])
    assert fg.plot.density_map(run).collections[0].norm.vmax < 2
