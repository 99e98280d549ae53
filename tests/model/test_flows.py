"""What users give to the sheared flows, and what they get back."""

import dataclasses
import math

import numpy as np
import pytest
import xarray as xr
from scipy import interpolate
from support import CELL, FLOW, FLOWS, LAYER, PIPE, ROD, VORTEX, cells_may_press, gap

import fpgyro as fg


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fg.ShearLayer(lambda z: np.sqrt(0.5 - z), 1), r"nan at z = 0\.50"),
        (lambda: fg.ShearLayer(lambda z: math.sqrt(0.5 - z), 1), r"fails at z = 0\.50"),
        (lambda: fg.ShearLayer(([0, 0.5, 1], [0, np.inf, 1]), 1), r"inf at z = 0\.5 m"),
        (lambda: fg.ShearLayer(([0, 0.5], [0, 1]), 1), r"0 to 0\.5 m. It must cover 0 to 1 m"),
        (lambda: fg.ShearLayer(([0.1, 1], [0, 1]), 1), r"z = 0\.1 to 1 m"),
        (lambda: fg.ShearLayer(([0, 1], [0, 1, 2]), 1), "one real number for each z"),
        (lambda: fg.ShearLayer(lambda z: 1.0 * (z > 0.25), 1), r"jumps.* at z = 0\.25"),
        (lambda: fg.ShearLayer(([0, 1], np.ma.masked_equal([0, -9], -9)), 1), "nan at z = 1 m"),
        (lambda: fg.ShearLayer(interpolate.CubicSpline([0, 1], [0, 1]), 2), "cover 0 to 2 m"),
        (lambda: fg.ShearLayer(interpolate.make_interp_spline([0, 1], [0, 1], 1), 2), "cover"),
        (lambda: fg.ShearLayer(lambda: 0, 1), "fails at z = 0"),
        (lambda: fg.ShearLayer(0.1, 1), "must be a function of z"),
        (lambda: fg.Vortex(lambda r: 0.1, 1), r"0\.1 m/s on the axis"),
        (lambda: fg.Vortex(lambda r: 1 / r, 1), "on the axis"),
        (lambda: fg.Vortex(([0, 1], [0.2, 1]), 1), r"0\.2 m/s on the axis"),
        (lambda: fg.ShearLayer.tanh(1e-3, 1e-3, 0.01, height=0.02), r"height reaches 0\.02"),
        (lambda: fg.PipeFlow(-50, 0.005), "did you mean '-50 mm/s'"),
        (lambda: fg.ChannelFlow(1e-3, 0), "half_width = 0"),
        (lambda: fg.Swimmer(1e-4, 1, 1, elongation=3), "elongation = 3"),
    ],
)
def test_a_bad_flow_is_refused_with_the_place(make, message):
    with pytest.raises(fg.InputError, match=message):
        make()


@pytest.mark.parametrize(
    "call",
    [
        lambda: fg.solve(ROD, PIPE, [1], fg.GTD("paper")),
        lambda: fg.sweep(ROD, PIPE, {"speed": [1e-4]}, method=fg.GTD("paper")),
        lambda: fg.theory.drift(ROD, VORTEX, 0, "paper"),
        lambda: fg.theory.gaussian_width(ROD, VORTEX),
        lambda: fg.theory.gaussian_density(ROD, PIPE, 0),
        lambda: fg.theory.gaussian_mean_radius(ROD, PIPE),
        lambda: fg.theory.background_density(PIPE, 1, 1, 1),
        lambda: fg.theory.noise_free_direction(VORTEX, 0),
        lambda: fg.theory.noise_free_path(ROD, VORTEX, 0, 1),
        lambda: fg.simulate(ROD, VORTEX),
        lambda: fg.fit(fg.steady_state(CELL, FLOW), VORTEX),
        lambda: fg.fit_gaussian(fg.steady_state(CELL, FLOW), PIPE),
        lambda: fg.fit(fg.steady_state(ROD, VORTEX), FLOW),
    ],
)
def test_what_belongs_to_solid_body_rotation_says_so(call):
    with pytest.raises(fg.InputError, match="solid-body rotation alone"):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fg.dispersion(ROD, VORTEX), "no straight stream"),
        (lambda: fg.dispersion(ROD, FLOW), "no straight stream"),
        (lambda: fg.dispersion(fg.Culture(ROD, 0.3), PIPE), "Culture has no dispersivity"),
        (lambda: fg.dispersion(fg.Swimmer(0, 1, 1), PIPE), "speed = 0"),
        (lambda: fg.solve(ROD, PIPE, [1], fg.Particles(9, frame="laboratory")), "needs a Vortex"),
        (lambda: fg.sweep(ROD, PIPE, {"frequency": [1]}), "cannot be swept here.*peak_velocity"),
        (
            lambda: fg.from_dimensionless(1, 1, 1, fg.Vortex(lambda r: 40 * r, 0.01)),
            "there is no shear",
        ),
        (lambda: fg.sweep(CELL, FLOW, {"shear_number": [1]}), "cannot be swept here"),
    ],
)
def test_an_option_that_the_flow_does_not_have_is_refused(call, message):
    with pytest.raises(fg.InputError, match=message):
        call()


def test_a_function_a_table_and_a_stored_result_make_the_same_layer():
    run = fg.solve(ROD, LAYER, [60])
    fg.save(run, "run.nc")
    stored = fg.load("run.nc")
    assert stored.identical(run)
    np.testing.assert_allclose(stored.velocity, 1e-3 * np.tanh(stored.z / 2e-3 - 2), atol=1e-11)
    z = np.linspace(0, 8, 81)
    in_mm = xr.DataArray(
        np.tanh(z / 2 - 2), {"z": ("z", z, {"units": "mm"})}, attrs={"units": "mm/s"}
    )
    for velocity in (
        (stored.table_position, stored.table_velocity),
        in_mm,
        lambda z: 1e-3 * math.tanh(z / 2e-3 - 2),
    ):
        assert gap(run, fg.solve(ROD, fg.ShearLayer(velocity, "8 mm"), [60])) < 1e-6


def test_a_vortex_may_have_a_kink_and_a_formula_that_fails_on_the_axis():
    rankine = fg.Vortex(lambda r: 3 * np.minimum(r, 0.002**2 / r), 0.005, gravity=0.01)
    exact = fg.solve(ROD, rankine, [60], fg.FokkerPlanck(tolerance=1e-3))
    assert gap(exact, fg.solve(ROD, rankine, [60], fg.Particles(10_000, seed=1))) < 0.0163
    plain = fg.Vortex(lambda r: np.pi / 10 * (1 - np.exp(-(r**2) / 0.01)) / r, 0.01)
    assert gap(fg.steady_state(ROD, plain), fg.steady_state(ROD, VORTEX)) < 1e-6


@cells_may_press
def test_a_layer_is_along_z_everywhere():
    run = fg.solve(ROD, LAYER, [0, 100])
    assert run.n.dims == run.vertical_flux.dims == ("time", "z")
    assert not {"r", "r_edge", "mean_radius"} & set(run.variables)
    assert run.mean_height[0] == pytest.approx(0.004)
    assert run.mean_orientation_x[1].interp(z=0.004) > 0.2  # the shear tilts them downstream
    assert fg.mean_radius(run, window="4 mm")[0] == pytest.approx(0.002)
    halves = fg.rebin(run, [0, 0.004, 0.008])
    assert halves.enclosed_fraction[1, 1] == pytest.approx(
        run.enclosed_fraction[1].interp(z_edge=0.004).item()
    )
    assert halves.n.dims == ("time", "z")
    later = fg.solve(ROD, LAYER, [0], fg.GTD(), initial=run.n[-1])
    assert later.mean_height.item() == pytest.approx(run.mean_height[1].item(), rel=1e-3)


@pytest.mark.parametrize("flow", [*FLOWS, FLOW], ids=lambda flow: flow.name)
def test_a_flow_stays_a_plain_dataclass_after_a_solve(flow):
    fg.steady_state(ROD, flow)
    assert vars(flow).keys() == {each.name for each in dataclasses.fields(flow)}
    assert dataclasses.replace(flow, **{flow.domain.size_name: 0.02}).size == 0.02


def test_a_mask_is_not_a_velocity():
    z = np.linspace(0, 0.01, 9)
    with pytest.raises(fg.InputError, match="type bool"):
        fg.ShearLayer((z, z > 0.005), 0.01)


@pytest.mark.parametrize("seed", range(4))
def test_the_shear_number_of_a_function_with_a_kink_is_its_own(seed):
    rng, cell = np.random.default_rng(seed), fg.Swimmer(1e-4, 1, 1)
    kink, slope = rng.uniform([0.02, -1], [0.98, 1])
    flows = {
        fg.VerticalFlow(lambda x: np.where(x < kink, 1, slope) * (x - kink), 1): 1,
        fg.ShearLayer(lambda z: (z - kink) % 1 * ((kink - z) % 1), 1, wall="periodic"): 1,
        fg.Vortex(lambda r: np.minimum(r, kink**2 / r), 1): 2,
    }
    for flow, exact in flows.items():
        assert fg.dimensionless(cell, flow).shear_number == pytest.approx(exact, rel=5e-3)
