"""The closed forms for cells that sink, diffuse or have no bias."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate
from support import CELL, FLOW, GEOMETRIES, LAYER, PIPE, RADIUS, ROD, each_flow

import fpgyro as fg
from fpgyro import theory

HEAVY = replace(CELL, sinking_speed=3e-6, translational_diffusivity=4e-9)
DEAD = replace(CELL, speed=0, sinking_speed=3e-6)
UNBIASED = replace(CELL, reorientation_time=math.inf)
GAMMA = (14 * np.pi) ** 2 / 9.8


def test_sinking_adds_to_the_drift_and_diffusion_to_the_diffusivity():
    r = np.array([0, 0.002, 0.018])
    for coefficient, gain in ((theory.drift, 3e-6 * GAMMA * r), (theory.diffusivity, 4e-9)):
        np.testing.assert_allclose(coefficient(HEAVY, FLOW, r) - coefficient(CELL, FLOW, r), gain)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("share", [0.3, 1e-3, 1e-7])
def test_dead_cells_in_a_layer_fall_off_exponentially(share, sign):
    thickness = share * LAYER.depth
    cell = replace(DEAD, sinking_speed=sign * 3e-6, translational_diffusivity=3e-6 * thickness)
    inward = thickness * np.array([0, 1, 3])
    found = theory.steady_density(cell, LAYER, inward if sign > 0 else LAYER.depth - inward)
    exact = np.exp([0, -1, -3]) / (share * -math.expm1(-1 / share))
    np.testing.assert_allclose(found, exact, rtol=1e-6)


def test_dead_cells_that_sink_along_a_pipe_stay_uniform():
    np.testing.assert_allclose(theory.steady_density(DEAD, PIPE, [0, 0.005]), 1)


@each_flow
def test_spheres_without_a_bias_stay_uniform(flow):
    np.testing.assert_allclose(theory.steady_density(UNBIASED, flow, [0, flow.size]), 1, rtol=1e-6)


def test_without_a_bias_the_diffusivity_is_that_of_a_random_walk():
    assert theory.diffusivity(UNBIASED, FLOW, 0.01) == pytest.approx(1e-8 / (6 * 0.067))
    assert theory.gaussian_width(UNBIASED, FLOW) == math.inf
    assert theory.gaussian_density(UNBIASED, FLOW, 0) == 1


def test_on_the_circle_shear_turns_a_random_walk_at_half_its_rate():
    flow, r = fg.ChannelFlow(-1e-3, 0.005, orientations="circle"), np.array([0, 0.001, 0.005])
    exact = 1e-8 / 2 * 0.067 / (0.067**2 + (1e-3 * r / 0.005**2) ** 2)
    np.testing.assert_allclose(theory.diffusivity(UNBIASED, flow, r), exact, rtol=1e-6)


@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_the_gaussian_has_the_curvature_of_the_steady_density(geometry):
    flow = fg.SolidBodyRotation.paper(7, geometry)
    exponent = theory.steady_exponent(HEAVY, flow, 1e-6)
    assert theory.gaussian_width(HEAVY, flow) == pytest.approx(1e-6 / math.sqrt(2 * exponent))


@pytest.mark.parametrize(("cell", "walk"), [(DEAD, 0), (UNBIASED, 1e-8 / (6 * 0.067))])
def test_cells_that_only_rise_form_an_exact_gaussian(cell, walk):
    cell = replace(cell, sinking_speed=-2e-5, translational_diffusivity=4e-9)
    assert theory.gaussian_width(cell, FLOW) ** 2 == pytest.approx((4e-9 + walk) / (2e-5 * GAMMA))
    r = [0, 0.001, 0.004]
    np.testing.assert_allclose(
        theory.gaussian_density(cell, FLOW, r), theory.steady_density(cell, FLOW, r), rtol=1e-6
    )


@pytest.mark.parametrize("sinking", [-2e-5, 3e-6, 5e-5, 1e-4])
def test_a_noise_free_path_takes_the_time_that_its_speed_gives(sinking):
    cell = replace(CELL, sinking_speed=sinking)
    for start in (0.002, 0.01):
        end = theory.noise_free_path(cell, FLOW, start, 20)
        time, _ = integrate.quad(
            lambda r: 1 / (GAMMA * r * (sinking - 1e-4 / np.hypot(1, GAMMA * r))), start, end
        )
        assert time == pytest.approx(20, rel=1e-8)
    line = theory.noise_free_path(cell, FLOW, 0.002, 20, linear=True)
    assert line == pytest.approx(0.002 * math.exp(20 * GAMMA * (sinking - 1e-4)))


def test_a_thrown_cell_stays_on_the_wall():
    ends = theory.noise_free_path(DEAD, FLOW, [[0], [0.01]], [500, 1e9])
    np.testing.assert_allclose(ends, [[0, 0], [0.01 * math.exp(1.5e-3 * GAMMA), RADIUS]])


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: theory.steady_density(DEAD, FLOW, 0), "3e-06 m/s.*translational_diffusivity"),
        (lambda: theory.steady_exponent(DEAD, LAYER, 0), "no steady density"),
        (
            lambda: theory.steady_density(replace(DEAD, translational_diffusivity=1e-20), LAYER, 0),
            "layer under 1e-10 of the depth",
        ),
        (lambda: theory.steady_density(ROD, replace(PIPE, wall="no-flux"), 0), "needs diffusion"),
        (lambda: theory.gaussian_width(replace(DEAD, sinking_speed=-1e-6), FLOW), "no steady"),
        (lambda: theory.gaussian_width(replace(CELL, sinking_speed=4e-5), FLOW), "beats swimming"),
        (lambda: theory.gaussian_width(replace(UNBIASED, sinking_speed=1e-6), FLOW), "beats"),
        (
            lambda: theory.gaussian_density(replace(CELL, sinking_speed=2.5e-5), FLOW, 0),
            "toward the wall",
        ),
        (lambda: theory.gaussian_mean_radius(HEAVY, FLOW, background=1), "background = 1"),
        (lambda: theory.gaussian_mean_radius(UNBIASED, FLOW), "reorientation_time = inf"),
        (lambda: theory.noise_free_path(UNBIASED, FLOW, 0.01, 1), "no balanced direction"),
    ],
)
def test_a_closed_form_that_does_not_hold_is_refused_by_its_cause(ask, message):
    with pytest.raises(fg.InputError, match=message):
        ask()
