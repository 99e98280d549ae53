"""The error estimate is a gap between two runs. What both share must be checked by other means."""

import numpy as np
import plain
import pytest
from scipy import linalg
from support import CELL, FLOW, ROD, STILL_LAYER, cells_may_press, seeds

import fpgyro as fg

each_kind = pytest.mark.parametrize("kind", [fg.GTD, fg.FokkerPlanck])


@cells_may_press
@each_kind
@seeds([8, 12, 21], slow=[*range(22, 38), 59])
def test_random_cases_and_corners_are_solved_and_agree_with_a_plain_run(kind, seed):
    case = plain.random_case(seed)
    assert plain.true_error(case, case.solved(kind())) < 1e-4


def test_bacteria_in_a_still_capillary_match_a_separate_solver():
    cell = fg.Swimmer(2e-5, np.inf, 0.06, 0.9, translational_diffusivity=2e-11)
    tube, edges = fg.PipeFlow(0, 5e-5, wall="no-flux"), 5e-5 * np.array([0.25, 0.5, 0.75, 0.9])
    run, end = fg.solve(cell, tube, [15], edges=edges), fg.steady_state(cell, tube, edges=edges)
    expected = [0.005464, 0.023719, 0.065885, 0.150580], [0.005477, 0.023769, 0.065995, 0.150727]
    np.testing.assert_allclose(
        [run.enclosed_fraction[0], end.enclosed_fraction], expected, atol=1e-4
    )


@pytest.mark.parametrize("seed", range(4))
def test_gtd_spreads_a_point_as_the_heat_equation_does(seed):
    rng = np.random.default_rng(seed)
    middle, half = 1e-3 * rng.choice([0.5, rng.uniform(0.3, 0.7)]), 10 ** rng.uniform(-7.8, -6.5)
    z = np.array([0, middle - half, middle, middle + half, 1e-3])
    cell = fg.Swimmer(0, 7.5, 1, translational_diffusivity=1e-9)
    run = fg.solve(cell, STILL_LAYER, [30], fg.GTD(), initial=(z, [0, 0, 1, 0, 0]))
    k = 1e3 * np.pi * np.arange(1, 40)[:, None]
    waves = 2e3 / k * np.cos(k * middle) * np.sin(k * run.z_edge.values) * np.exp(-3e-8 * k**2)
    np.testing.assert_allclose(run.enclosed_fraction[0], 1e3 * run.z_edge + waves.sum(0), atol=1e-4)


def test_a_thin_ring_on_a_background_is_not_missed_when_the_start_is_sampled():
    run = fg.solve(
        CELL,
        FLOW,
        [0],
        edges=[0, 0.005, 0.0051],
        initial=lambda r: 1 + 1e4 * (abs(r - 0.005031) < 3e-7),
    )
    ring, around = 1e4 * 4 * 0.005031 * 3e-7 / 0.018**2, (0.0051**2 - 0.005**2) / 0.018**2
    assert np.diff(run.enclosed_fraction[0])[1] == pytest.approx(
        (ring + around) / (1 + ring), abs=1e-5
    )


@seeds([1], slow=[2, 3])
def test_the_slowest_mode_may_be_a_direction_that_spins_in_the_shear(seed):
    """In uniform shear, the spheres' mean direction fades at exactly 2 d_r, wherever they are."""
    shear, speed, diffusivity = np.random.default_rng(seed).uniform([60, 0, 0.3], [90, 3, 0.8])
    cell = fg.Swimmer(1e-3 * speed, np.inf, 1, translational_diffusivity=1e-6 * diffusivity)
    couette = fg.ShearLayer(lambda z: shear * z, 1e-3, wall="no-flux")
    assert fg.relaxation_time(cell, couette) == pytest.approx(1 / 2, rel=1e-4)


def test_a_period_that_cells_cross_many_times_before_they_turn_relaxes_as_their_directions_do():
    still = fg.VerticalFlow.kolmogorov(0, 1e-3)
    assert fg.relaxation_time(fg.Swimmer(0.02, np.inf, 1), still) == pytest.approx(1 / 2, rel=1e-4)


def test_the_relaxation_time_of_a_deep_still_layer_tends_to_its_exact_limit():
    """There the slowest rate is d_r times the lowest eigenvalue of −Δ + (λ sin θ)²/4."""
    degrees, depths = np.arange(1, 30), np.array([0.02, 0.03])
    cosine = np.diag(degrees / np.sqrt(4 * degrees**2 - 1), 1)
    sine_squared = np.eye(30) - (cosine + cosine.T) @ (cosine + cosine.T)
    laplacian = np.diag(np.append(0, degrees * (degrees + 1)))
    limit = 0.067 * linalg.eigvalsh(laplacian + ROD.stability**2 / 4 * sine_squared)[0]
    rates = [1 / fg.relaxation_time(ROD, fg.ShearLayer(lambda z: 0 * z, depth)) for depth in depths]
    assert np.polyfit(depths**-2, rates, 1)[1] == pytest.approx(limit, rel=3e-4)
