"""Flows without walls."""

from dataclasses import replace

import fourier
import numpy as np
import pytest
from scipy import linalg
from support import FRACTIONS, ROD, cells_may_press, dead, gap

import fpgyro as fg

PERIOD = 0.005
EDGES = np.linspace(0, PERIOD, 21)
KINDS = [fg.ShearLayer, fg.VerticalFlow]

each_kind = pytest.mark.parametrize("kind", KINDS)
both_methods = pytest.mark.parametrize("method", [fg.FokkerPlanck(), fg.GTD()], ids=["fp", "gtd"])


def wavy(kind, shift=0.0, peak=2e-4, **options):
    """It has no symmetry."""

    def velocity(x):
        angle = 2 * np.pi * (x / PERIOD - shift)
        return peak * (np.sin(angle) + 0.2 * np.cos(2 * angle + 1))

    return kind(velocity, PERIOD, wall="periodic", **options)


def mild_case(kind, seed):
    """One that 31 by 21 points resolve. For an odd seed, cells also sink and diffuse."""
    rng = np.random.default_rng(seed)
    speed, time, peak = np.exp(rng.uniform(*np.log([(5e-5, 5e-4), (3, 30), (3e-5, 2e-4)]).T))
    passive = seed % 2 * speed * np.array([rng.uniform(-0.5, 0.5), 0.01 * rng.random() * PERIOD])
    cell = fg.Swimmer(speed, time, 0.2, rng.random(), *passive)
    return cell, wavy(kind, rng.random(), peak, orientations="circle")


# From a run of SmolCheb (github.com/llfung/SmolCheb, commit d7143ef): λ, α, D_t, the peak
# velocity, and n at x = −1, −0.75, … 0, at three times.
SMOLCHEB = {
    (2.2, 0.31, 0.01, 1): [
        [0.920408, 0.946070, 0.998010, 1.053503, 1.084425],
        [0.785735, 0.845086, 0.979051, 1.150942, 1.264111],
        [0.592926, 0.677939, 0.918672, 1.312622, 1.588613],
    ],
    (0, 0.9, 0, 3): [
        [0.930910, 1.023051, 1.007273, 1.023051, 0.930910],
        [0.868007, 1.054272, 1.013591, 1.054272, 0.868007],
        [0.824998, 1.072226, 1.030193, 1.072226, 0.824998],
    ],
}


@pytest.mark.parametrize("case", SMOLCHEB)
def test_another_groups_code_is_met(case):
    stability, elongation, diffusivity, peak = case
    cell = fg.Swimmer(0.25, 0.5 / stability if stability else np.inf, 1, elongation, 0, diffusivity)
    flow = fg.VerticalFlow(lambda x: -peak * (1 + np.cos(np.pi * (x - 1))), 2, wall="periodic")
    edges = np.maximum(np.linspace(0, 1, 5)[:, None] + [-1e-3, 1e-3], 0).ravel()
    run = fg.solve(cell, flow, [1, 2, 4], edges=edges)
    assert np.abs(run.n[:, ::2] - np.array(SMOLCHEB[case])).max() < 5e-4


@each_kind
@pytest.mark.parametrize("seed", range(2))
def test_the_full_equation_meets_a_fourier_solver(kind, seed):
    cell, flow = mild_case(kind, seed)
    operator, along = fourier.full(cell, flow)

    def start(x):
        return 1 + np.sin(2 * np.pi * x / PERIOD)

    run = fg.solve(cell, flow, [20], edges=FRACTIONS * PERIOD, initial=start)
    later = linalg.expm(20 * operator) @ np.repeat(start(fourier.places(flow, 31)), 21)
    assert np.abs(run.enclosed_fraction[0] - fourier.enclosed(later, FRACTIONS)).max() < 1e-4
    end = fg.steady_state(cell, flow, edges=FRACTIONS * PERIOD).enclosed_fraction
    assert np.abs(end - fourier.enclosed(fourier.steady(operator), FRACTIONS)).max() < 1e-4
    spread, exact = fg.dispersion(cell, flow), fourier.dispersion(cell, operator, along)
    assert spread.drift == pytest.approx(exact[0], rel=1e-4, abs=1e-5 * cell.speed)
    assert spread.dispersivity == pytest.approx(exact[1], rel=1e-4)
    slowest = fourier.relaxation_time(operator)
    assert fg.relaxation_time(cell, flow) == pytest.approx(slowest, rel=1e-4)


@pytest.mark.parametrize("numbers", [(4, 2, 3), pytest.param((10, 3, 1), marks=pytest.mark.slow)])
def test_the_slowest_mode_may_be_a_wave_that_goes_round_faster_than_cells_turn(numbers):
    layer = fg.ShearLayer.kolmogorov(1e-3, PERIOD, orientations="circle")
    cell, flow = fg.from_dimensionless(*numbers, layer)
    slowest = fourier.relaxation_time(fourier.full(cell, flow, 15, 41)[0])
    assert fg.relaxation_time(cell, flow) == pytest.approx(slowest, rel=1e-4)


def test_a_sharp_release_does_not_feel_whether_the_ends_are_walls():
    """The cells fly apart, which a small basis must be ready for."""
    periodic = fg.ShearLayer.kolmogorov(5e-5, PERIOD)
    runs = (
        fg.solve(
            ROD,
            flow,
            [5],
            edges=np.linspace(0, PERIOD, 181),
            initial=lambda z: np.exp(-(((z - PERIOD / 2) / 3e-5) ** 2)),
        )
        for flow in (periodic, fg.ShearLayer(periodic.velocity, PERIOD))
    )
    assert gap(*runs) < 1e-4


@each_kind
@pytest.mark.parametrize("seed", range(3))
def test_gtd_and_its_theory_meet_a_fourier_solver(kind, seed):
    (cell, flow), method = mild_case(kind, seed), fg.GTD()
    x = fourier.places(flow, 101)
    coefficients = fg.theory.drift(cell, flow, x), fg.theory.diffusivity(cell, flow, x)
    operator = fourier.reduced(*coefficients, PERIOD)
    states = linalg.expm(20 * operator).sum(axis=1), fourier.steady(operator)
    edges = FRACTIONS * PERIOD
    runs = (
        fg.solve(cell, flow, 20, method, edges=edges),
        fg.steady_state(cell, flow, method, edges=edges),
    )
    for run, state in zip(runs, states, strict=True):
        assert np.abs(run.enclosed_fraction - fourier.enclosed(state, FRACTIONS, 101)).max() < 1e-4
    np.testing.assert_allclose(fg.theory.steady_density(cell, flow, x), 101 * states[1], rtol=1e-5)
    slowest = fourier.relaxation_time(operator)
    assert fg.relaxation_time(cell, flow, method) == pytest.approx(slowest, rel=1e-4)


@each_kind
@both_methods
def test_a_shifted_flow_gives_the_shifted_result(kind, method):
    """The cells start in a band, which the shift lays across the ends."""

    def results(shift):
        flow, options = wavy(kind, shift), {"edges": EDGES}
        run = fg.solve(
            ROD,
            flow,
            [30, 200],
            method,
            initial=lambda x: abs((x / PERIOD - shift) % 1 - 0.5) < 0.2,
            **options,
        )
        n = np.vstack([run.n, fg.steady_state(ROD, flow, method, **options).n])
        return n, float(fg.dispersion(ROD, flow, method).dispersivity)

    (n, spreading), (shifted, same) = results(0), results(0.45)
    assert np.ptp(n, axis=1).min() > 0.3
    assert np.abs(np.cumsum(np.roll(n, 9, axis=1) - shifted, axis=1)).max() / 20 < 2e-4
    assert same == pytest.approx(spreading, rel=2e-4)


@both_methods
@pytest.mark.parametrize("peak", [3e-4, -3e-3])
@cells_may_press
def test_a_symmetric_period_is_half_of_it_between_mirrors(method, peak):
    def velocity(x):
        return peak * np.cos(2 * np.pi * x / PERIOD)

    flows = (
        fg.VerticalFlow(velocity, PERIOD, wall="periodic"),
        fg.VerticalFlow(velocity, PERIOD / 2),
    )
    whole, half = (fg.steady_state(ROD, flow, method, edges=EDGES[:11]) for flow in flows)
    assert abs(2 * whole.enclosed_fraction - half.enclosed_fraction).max() < 2e-4
    whole, half = (fg.dispersion(ROD, flow, method) for flow in flows)
    for name in ("drift", "dispersivity"):
        assert whole[name].item() == pytest.approx(half[name].item(), rel=2e-4)


@both_methods
@pytest.mark.parametrize("sinking", [0, 3e-6, -1e-4])
def test_dead_cells_disperse_and_relax_in_kolmogorovs_flow_as_the_closed_forms_say(method, sinking):
    cell, flow = dead(sinking, 1e-9), fg.ShearLayer.kolmogorov(1e-4, PERIOD)
    k = 2 * np.pi / PERIOD
    exact = 1e-9 * (1 + 1e-8 / (2 * ((1e-9 * k) ** 2 + sinking**2)))
    assert fg.dispersion(cell, flow, method).dispersivity == pytest.approx(exact, rel=1e-4)
    assert fg.relaxation_time(cell, flow, method) == pytest.approx(1 / (1e-9 * k**2), rel=1e-4)


@pytest.mark.parametrize("diffusivity", [0, 1e-11])
@pytest.mark.parametrize(
    "method",
    [fg.FokkerPlanck(), fg.GTD(), fg.Particles(20_000, seed=1)],
    ids=["fp", "gtd", "particles"],
)
def test_a_band_of_dead_cells_falls_through_many_periods(method, diffusivity):
    times, flow = np.array([0, 130, 1720]), fg.ShearLayer.kolmogorov(1e-4, PERIOD)
    run = fg.solve(
        dead(1e-5, diffusivity),
        flow,
        times,
        method,
        edges=EDGES,
        initial=lambda z: z < 0.3 * PERIOD,
    )
    waves = 2j * np.pi * np.arange(1, 20_000) / PERIOD
    series = -np.expm1(-0.3 * PERIOD * waves) / (0.3 * PERIOD * waves)
    series = series * np.exp(np.outer(times, 1e-5 * waves + diffusivity * waves**2))
    exact = EDGES / PERIOD + 2 * (series / waves @ np.expm1(np.outer(waves, EDGES))).real / PERIOD
    assert abs(run.enclosed_fraction - exact).max() < (0.012 if "seed" in run.attrs else 1e-4)


def test_a_steady_state_carries_one_flux_at_every_height():
    end = fg.steady_state(ROD, fg.ShearLayer.kolmogorov(1e-3, PERIOD))
    assert end.vertical_flux.mean() > 0.05 * ROD.speed
    assert np.ptp(end.vertical_flux.values) < 1e-3 * end.vertical_flux.mean()
    assert np.ptp(end.n.values) > 0.5


@each_kind
def test_particles_and_a_culture_agree_with_the_full_equation(kind):
    culture = fg.Culture.of([ROD, replace(ROD, speed=1e-4, reorientation_time=2)])
    flow, particles = wavy(kind, 0.3, 5e-4), fg.Particles(20_000, seed=1, trajectories=50)
    run, seen = (fg.solve(culture, flow, [60, 200], method) for method in (None, particles))
    assert gap(run, seen) < 1.63 / np.sqrt(20_000) < np.ptp(run.n.values) / 50
    across = seen["trajectory_z" if kind is fg.ShearLayer else "trajectory_x"]
    assert ((across < 0) | (across > PERIOD)).any()  # a path goes on into the next period


@pytest.mark.parametrize("method", [fg.GTD(), fg.FokkerPlanck()])
def test_a_band_of_dead_cells_sinks_and_spreads_as_the_error_function_says(method):
    cell = fg.Swimmer(0, np.inf, 1, sinking_speed=1e-5, translational_diffusivity=1e-12)
    layer, width = fg.ShearLayer.kolmogorov(1e-3, 0.01), np.sqrt(2 * 1e-12 * 100)
    edges = np.array([0, 3e-3, 4e-3, 5e-3, 0.01])
    run = fg.solve(cell, layer, [100], method, edges=edges, initial=lambda z: abs(z - 5e-3) < 1e-3)
    beyond = width / np.sqrt(2 * np.pi) / 2e-3  # each end of the band
    np.testing.assert_allclose(run.enclosed_fraction[0], [0, beyond, 0.5, 1 - beyond, 1], atol=1e-4)
