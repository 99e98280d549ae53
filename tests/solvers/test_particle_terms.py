"""Particles that sink, diffuse or gather on a wall.

The vessel's kernel is compiled apart from that of the sheared flows, so only slow tests use it.
"""

import math

import numpy as np
import pytest
from scipy import integrate, stats
from support import CELL, FLOW, FRACTIONS, GENERAL, RADIUS, STILL_LAYER, dead, general_case

import fpgyro as fg

STRAIGHT = GENERAL.dropna(subset="drift")


def enclosed(cells, flow, times, count, fractions=FRACTIONS):
    method = fg.Particles(count, seed=1)
    return fg.solve(cells, flow, times, method, edges=fractions * flow.size).enclosed_fraction


def assert_within_noise(seen, expected, count):
    """Four binomial standard errors, and two cells for the bins that are nearly empty."""
    expected = np.clip(expected, 0, 1)
    allowed = 4 * np.sqrt(expected * (1 - expected) / count) + 2 / count
    assert np.max(np.abs(np.asarray(seen) - expected) / allowed) < 1


@pytest.mark.parametrize("case", STRAIGHT.index)
def test_the_first_time_of_each_sheared_reference_case_is_met(case):
    row = GENERAL.loc[case].iloc[0]
    seen = enclosed(*general_case(row), [row.time_s], 16_000)
    assert_within_noise(seen, row.filter(like="within").to_numpy(float), 16_000)


@pytest.mark.slow
@pytest.mark.parametrize("case", GENERAL.index.unique())
def test_each_reference_case_is_met_until_its_steady_state(case):
    rows = GENERAL.loc[case]
    times = rows.time_s.to_numpy(copy=True)
    if times[-1] == np.inf:  # cells take long to pass between the traps of a periodic layer
        times[-1] = (40 if case == "periodic layer" else 10) * times[1]
    seen = enclosed(*general_case(rows.iloc[0]), times, 30_000)
    assert_within_noise(seen, rows.filter(like="within").to_numpy(), 30_000)


@pytest.mark.slow
@pytest.mark.parametrize("case", STRAIGHT.index)
def test_drift_and_dispersivity_meet_the_reference(case):
    row, count = STRAIGHT.loc[case], 256 if case == "periodic layer" else 4000
    found = fg.dispersion(*general_case(row), fg.Particles(count, seed=1))
    for name in ("drift", "dispersivity"):
        assert abs(found[name] - row[name]) < 4 * found[f"{name}_stderr"]


def barometric(sinking_speed, diffusivity):
    """The share below each of `FRACTIONS` of the still layer, for n ∝ exp(−wz/D_t)."""
    peclet = sinking_speed * STILL_LAYER.size / diffusivity
    return np.expm1(-peclet * FRACTIONS) / np.expm1(-peclet)


def test_each_listed_dead_cell_reaches_its_own_barometric_profile():
    kinds = [(2e-5, 4e-9), (-1e-5, 2e-9)]
    culture = fg.Culture.of([dead(*kind) for kind in kinds], [3, 1])
    expected = np.average([barometric(*kind) for kind in kinds], axis=0, weights=[3, 1])
    assert_within_noise(enclosed(culture, STILL_LAYER, [400], 8000), expected, 8000)


def test_a_brownian_layer_far_thinner_than_a_step_has_the_height_d_over_w():
    run = fg.solve(dead(2e-5, 4e-14), STILL_LAYER, [60], fg.Particles(20_000, seed=1))
    assert abs(run.mean_height - 4e-14 / 2e-5) < 4 * run.mean_height_stderr < 1e-10


def test_the_cells_of_a_log_normal_culture_share_one_sinking_speed():
    cell = fg.Swimmer(1e-12, 7.5, 0.067, sinking_speed=1e-5)
    seen = enclosed(fg.Culture(cell, 0.6, 0.3), STILL_LAYER, [30], 8000)
    assert_within_noise(seen, FRACTIONS + 0.3, 8000)


def test_a_seed_gives_a_culture_that_only_swims_the_counts_of_the_last_release():
    seen = enclosed(fg.Culture(CELL, 0.4, 0.3), FLOW, [20], 1000)
    assert (1000 * seen.values[0]).round().tolist() == [12, 65, 294, 642, 925, 998]


def test_diffusing_swimmers_stay_uniform_inside_a_round_reflecting_wall():
    cell = fg.Swimmer(1e-4, math.inf, 0.01, translational_diffusivity=1e-7)
    method, edges = fg.Particles(300_000, 0.1, seed=1), 1e-3 * FRACTIONS
    run = fg.solve(cell, fg.PipeFlow(0, 1e-3), [0.6], method, edges=edges)
    assert_within_noise(run.enclosed_fraction, FRACTIONS**2, 300_000)


def test_swimmers_that_sink_onto_a_reflecting_floor_agree_with_the_full_equation():
    cell = fg.Swimmer(2e-5, 3.4, 0.067, 0.31, sinking_speed=1.5e-5, translational_diffusivity=2e-10)
    flow, fractions = fg.ShearLayer(lambda z: 0.1 * z, 5e-3), np.array([0.001, 0.02, 0.1, 0.5])
    exact = fg.solve(cell, flow, [100], edges=fractions * flow.size).enclosed_fraction.values
    assert_within_noise(enclosed(cell, flow, [100], 20_000, fractions), exact, 20_000)


@pytest.mark.slow
def test_dead_cells_in_a_pipe_have_the_dispersivity_of_taylor_and_aris():
    peak, radius, diffusivity = 1e-4, 2e-4, 1e-9
    pipe, method = fg.PipeFlow(peak, radius), fg.Particles(20_000, seed=1)
    found = fg.dispersion(dead(5e-6, diffusivity), pipe, method)
    exact = diffusivity + (peak * radius) ** 2 / (192 * diffusivity)
    assert abs(found.dispersivity - exact) < 4 * found.dispersivity_stderr
    assert abs(found.drift - (peak / 2 - 5e-6)) < 4 * found.drift_stderr


@pytest.mark.slow
@pytest.mark.parametrize(("orientations", "d"), [("circle", 2), ("sphere", 3)])
def test_unbiased_swimmers_spread_at_d_and_crowd_a_wall_by_d_over_d_t(orientations, d):
    cell = fg.Swimmer(5e-5, math.inf, 1, translational_diffusivity=1e-9)
    flow = fg.ChannelFlow(0, 2e-4, wall="no-flux", orientations=orientations)
    exact = 1e-9 + 5e-5**2 / (d * (d - 1))
    found = fg.dispersion(cell, flow, fg.Particles(20_000, seed=1))
    assert abs(found.dispersivity - exact) < 4 * found.dispersivity_stderr

    edges = flow.size * np.array([0, 0.3, 0.998, 1])
    run = fg.solve(cell, flow, np.arange(40, 240), fg.Particles(20_000, seed=1), edges=edges)
    bulk, _, wall = run.n.mean("time").values
    assert wall / bulk == pytest.approx(exact / 1e-9, rel=0.05)  # 4 σ, and the bin's width


@pytest.mark.slow
def test_spheres_in_a_vertical_flow_reach_the_exact_steady_state():
    cell, flow = fg.Swimmer(63e-6, 3.4, 0.067), fg.ChannelFlow(-2e-4, 2e-3, orientations="circle")
    x = np.linspace(0, 1, 2001)
    n = np.exp(-cell.stability * flow.fluid_velocity(x * flow.size) / (2 * cell.speed))
    mass = integrate.cumulative_trapezoid(n, x, initial=0)
    expected = np.interp(FRACTIONS, x, mass / mass[-1])
    assert_within_noise(enclosed(cell, flow, [1500], 50_000), expected, 50_000)


@pytest.mark.slow
def test_dead_cells_leave_the_bulk_of_the_vessel_exponentially():
    expected = FRACTIONS**2 * np.exp(-2 * FLOW.gamma * 3e-6 * 600)
    assert_within_noise(enclosed(dead(3e-6), FLOW, [600], 50_000), expected, 50_000)


@pytest.mark.slow
@pytest.mark.parametrize("diffusivity", [0, 4e-14])
@pytest.mark.parametrize("speed", [1e-6, 3e-6, 6e-6])
def test_slow_cells_thrown_on_the_wall_agree_with_the_full_equation(speed, diffusivity):
    cell = fg.Swimmer(speed, 7.5, 0.067, sinking_speed=3e-6, translational_diffusivity=diffusivity)
    fractions = np.append(FRACTIONS, 0.999)
    exact = fg.solve(cell, FLOW, [100, 400], edges=fractions * RADIUS).enclosed_fraction.values
    assert_within_noise(enclosed(cell, FLOW, [100, 400], 30_000, fractions), exact, 30_000)


@pytest.mark.slow
def test_cells_that_rise_to_the_axis_have_the_mean_radius_of_their_gaussian():
    run = fg.solve(dead(-3e-5, 1e-12), FLOW, [2500], fg.Particles(10_000, seed=1))
    exact = stats.halfnorm(scale=math.sqrt(1e-12 / (FLOW.gamma * 3e-5))).mean()
    assert abs(run.mean_radius - exact) < 4 * run.mean_radius_stderr < 0.1 * exact
