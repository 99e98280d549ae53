"""The mean direction and the whole tensor of each closure."""

from dataclasses import replace

import numpy as np
import pytest
from support import CELL, FLOW, GEOMETRIES, LAYER, PIPE, ROD, VORTEX, cells_may_press

import fpgyro as fg
from fpgyro.theory import closure_coefficients

CLOSURES = ["local", "gradient", "pedley-kessler"]
each_closure = pytest.mark.parametrize("closure", CLOSURES)


# Spheres at λ = 2.2, from github.com/llfung/gyropipe: the shear over d_r, then ⟨p⟩ and D across
# the stream, ⟨p⟩ along it, and the mixed and lengthwise D.
@pytest.mark.parametrize(
    ("layer", "shear", "expected"),
    [
        (False, -3.0, [0.25421, 0.07015, 0.44792, -0.07769, 0.23395]),
        (False, 2.0, [-0.18877, 0.08103, 0.51094, 0.07066, 0.15811]),
        (True, -3.5, [0.41305, 0.07059, -0.27699, -0.06162, 0.20217]),
        (True, 1.5, [0.53586, 0.05807, 0.14750, 0.01486, 0.09809]),
    ],
)
def test_the_coefficients_match_another_code(layer, shear, expected):
    flow = (fg.ShearLayer if layer else fg.VerticalFlow)(lambda x: shear * x, 1)
    order = ["z", "x"] if layer else ["x", "z"]
    table = closure_coefficients(fg.Swimmer(1, 1 / 4.4, 1), flow, 0.5).sel(i=order, j=order)
    (mean,), (tensor,) = table.mean_direction.values, table.diffusivity.values
    found = [mean[0], tensor[0, 0], mean[1], tensor[0, 1], tensor[1, 1]]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1.5e-3)
    assert table.shear.item() == pytest.approx(shear)


def test_spheres_without_a_bias_spin_and_so_spread_less_across_the_shear():
    table = closure_coefficients(fg.Swimmer(1, np.inf, 1), fg.PipeFlow(-5, 1), [0, 0.3, 1])
    across = 1 / 6 / (1 + table.shear**2 / 16)
    np.testing.assert_allclose(table.diffusivity.sel(i="r", j="r"), across, rtol=1e-5)
    np.testing.assert_allclose(table.diffusivity.sel(i="phi"), [[0, 1 / 6, 0]] * 3, atol=1e-6)


@pytest.mark.parametrize("closure", ["local", "pedley-kessler"])
def test_rods_without_a_bias_cannot_tell_a_vortex_from_a_straight_stream(closure):
    rod = replace(ROD, reorientation_time=np.inf)
    circling = closure_coefficients(rod, VORTEX, 0.008, closure)
    straight = fg.VerticalFlow(lambda x: circling.shear.item() * x, 0.01)
    turned = closure_coefficients(rod, straight, 0.008, closure).isel(i=[0, 2, 1], j=[0, 2, 1])
    np.testing.assert_allclose(circling.diffusivity, turned.diffusivity, rtol=0, atol=1e-13)
    assert abs(circling.diffusivity.sel(i="r", j="phi")) > 1e-10


@each_closure
@pytest.mark.parametrize("seed", range(2))
def test_the_closed_forms_of_the_vessel_match_the_harmonics_of_a_rigid_vortex(closure, seed):
    time, sinking, frequency = np.random.default_rng(seed).uniform([3, -3e-5, 3], [20, 3e-5, 7])
    cell = fg.Swimmer(1e-4, time, 0.067, 0.5, sinking)
    vessel, r = fg.SolidBodyRotation(frequency, 0.018), np.linspace(0, 0.018, 7)
    vortex = fg.Vortex(lambda r: vessel.angular_velocity * r, 0.018)
    closed, solved = (closure_coefficients(cell, flow, r, closure) for flow in (vessel, vortex))
    np.testing.assert_allclose(closed.mean_direction, solved.mean_direction, rtol=0, atol=1e-6)
    np.testing.assert_allclose(closed.diffusivity, solved.diffusivity, rtol=0, atol=1e-13)


def test_the_drift_of_gradient_in_the_slab_matches_its_definition_on_a_grid_of_angles():
    cell, flow = replace(CELL, sinking_speed=3e-5), fg.SolidBodyRotation.paper(7, "planar")
    theta, r, step = 2 * np.pi * np.arange(41) / 41, 0.006, 1e-7
    by_theta = np.fft.ifft(
        1j * np.fft.fftfreq(41, 1 / 41)[:, None] * np.fft.fft(np.eye(41), axis=0), axis=0
    ).real

    def equilibrium(r):
        weight = np.exp(cell.stability * (np.cos(theta) - flow.gamma * r * np.sin(theta)))
        return weight / weight.sum()

    def flux(r):
        return (cell.speed * np.sin(theta) + cell.sinking_speed * flow.gamma * r) * equilibrium(r)

    righting = -cell.stability * (np.sin(theta) + flow.gamma * r * np.cos(theta))
    turning = 0.067 * (by_theta @ by_theta - by_theta * righting)
    source = (flux(r + step) - flux(r - step)) / (2 * step)
    h = np.linalg.solve(turning + 1, source - equilibrium(r) * source.sum())
    expected = np.array([np.sin(theta), np.cos(theta)]) @ (equilibrium(r) + h)
    table = closure_coefficients(cell, flow, r, "gradient")
    assert table.i.values.tolist() == ["r", "z"]
    np.testing.assert_allclose(table.mean_direction[0], expected, rtol=1e-7)


@pytest.mark.parametrize("geometry", GEOMETRIES)
@pytest.mark.parametrize("time", [np.inf, 3.4, 0.01])
def test_the_default_correlation_time_gives_the_horizontal_diffusivity_of_gtd(geometry, time):
    cell, still = fg.Swimmer(1e-4, time, 0.067), fg.SolidBodyRotation(0, 0.01, geometry)
    expected = 1e-8 / 0.067 * fg.theory.transport_coefficients(cell.stability, geometry).d_perp
    found = fg.theory.diffusivity(cell, still, 0.005, "pedley-kessler")
    np.testing.assert_allclose(found, expected, rtol=1e-12)


@pytest.mark.parametrize("flow", [FLOW, PIPE, LAYER], ids=lambda flow: flow.name)
def test_the_tensor_of_pedley_and_kessler_is_the_variance_of_a_unit_vector(flow):
    table = closure_coefficients(ROD, flow, [1e-3, 4e-3], "pedley-kessler", correlation_time="5 s")
    variance = 1 - (table.mean_direction**2).sum("i")
    trace = np.trace(table.diffusivity, axis1=1, axis2=2)
    np.testing.assert_allclose(trace, 5 * ROD.speed**2 * variance, rtol=1e-5)
    assert table.correlation_time == 5


@each_closure
@pytest.mark.parametrize("flow", [FLOW, PIPE, LAYER], ids=lambda flow: flow.name)
@cells_may_press
def test_the_table_holds_what_the_solver_uses(closure, flow):
    cell = replace(ROD, sinking_speed=5e-6, translational_diffusivity=2e-9)
    end = fg.steady_state(cell, flow, fg.GTD(closure), edges=[1e-3, 2e-3, 4e-3])
    (place,) = end.n.dims
    table = closure_coefficients(cell, flow, end[place], closure)
    np.testing.assert_allclose(table.drift.sel(i=place), end.drift, rtol=1e-5)
    np.testing.assert_allclose(table.diffusivity.sel(i=place, j=place), end.diffusivity, rtol=1e-5)
    fg.save(table, "table.nc")
    assert fg.load("table.nc").equals(table)


def test_a_grid_of_places_is_refused():
    with pytest.raises(fg.InputError, match=r"shape \(2, 2\)"):
        closure_coefficients(ROD, PIPE, np.zeros((2, 2)))


def test_on_the_axis_gradient_has_the_mean_direction_of_the_full_equation():
    rod = fg.Swimmer(5e-6, np.inf, 0.067, 0.9)
    found = closure_coefficients(rod, PIPE, 0, "gradient").mean_direction.sel(i="z")
    exact = fg.steady_state(rod, PIPE, edges=[0, 1e-4]).mean_orientation_z
    assert found.item() == pytest.approx(exact.item(), rel=0.01)


@pytest.mark.parametrize("profile", [lambda r: np.cos(np.pi * r / 0.01), lambda r: (r / 5e-3) ** 4])
def test_gradient_is_continuous_on_the_axis_of_a_tabulated_pipe(profile):
    pipe = fg.PipeFlow.from_profile(lambda r: -1e-3 * profile(r), 5e-3)
    found = closure_coefficients(fg.Swimmer.paper(), pipe, [0, 3e-6], "gradient").mean_direction
    np.testing.assert_allclose(*found.sel(i="z"), rtol=1e-3)


def test_a_slope_on_the_axis_leaves_the_density_right_and_the_direction_is_refused():
    cone = fg.PipeFlow.from_profile(lambda r: 0.2 * r, 5e-3)
    end = fg.steady_state(ROD, cone, fg.GTD("gradient"), edges=[0.99e-3, 1.01e-3])
    for r in ([1e-3], [1e-15, 1e-3]):
        found = fg.theory.steady_density(ROD, cone, r, "gradient")[-1]
        assert found == pytest.approx(end.n.item(), rel=1e-3)
    for r in (0, 1e-6):
        with pytest.raises(fg.InputError, match=f"long at {r:g} m"):
            closure_coefficients(ROD, cone, [r, 1e-3], "gradient")


def test_a_table_that_xarray_wrote_is_loaded():
    table = closure_coefficients(ROD, fg.PipeFlow(-1e-3, 5e-3), [0, 1e-3])
    table.to_netcdf("table.nc")
    assert fg.load("table.nc").identical(table)
