"""Flows that follow one another."""

from dataclasses import replace

import fourier
import numpy as np
import pytest
from scipy import linalg
from support import (
    CELL,
    FLOW,
    FRACTIONS,
    LAYER,
    PIPE,
    RADIUS,
    ROD,
    VORTEX,
    cells_may_press,
    dead,
    gap,
    seeds,
)

import fpgyro as fg

VESSEL = fg.SolidBodyRotation.paper
SLOWING = fg.Schedule([(0, FLOW), (100, VESSEL(3))])

both_methods = pytest.mark.parametrize("method", [fg.FokkerPlanck(), fg.GTD()], ids=["fp", "gtd"])


@both_methods
@pytest.mark.parametrize("flow", [FLOW, PIPE, LAYER, VORTEX], ids=lambda flow: flow.name)
@cells_may_press
def test_one_flow_twice_gives_that_flows_result(flow, method):
    times = [0, 20, 45, 46, 200, 1e5]
    once, twice = (
        fg.solve(ROD, each, times, method) for each in (flow, fg.Schedule([(0, flow), (45, flow)]))
    )
    assert gap(once, twice) < 1e-4
    assert twice.error_estimate <= 1e-4


def test_particles_take_the_same_steps_through_a_switch_to_the_same_flow():
    method, twice = fg.Particles(2000, seed=1), fg.Schedule([(0, PIPE), (45, PIPE)])
    assert gap(*(fg.solve(ROD, each, [20, 45, 90], method) for each in (PIPE, twice))) == 0


@seeds([0, 1], slow=[2])
def test_random_schedules_meet_a_fourier_solver(seed):
    """Some phases are too short for the directions to come to rest."""
    rng = np.random.default_rng(seed)
    kind, cell = [fg.ShearLayer, fg.VerticalFlow][seed % 2], fg.Swimmer(3e-4, 3, 0.2, rng.random())
    flows = [kind.kolmogorov(u, 0.005, orientations="circle") for u in rng.uniform(-3e-4, 3e-4, 4)]
    durations = 10 ** rng.uniform(-0.5, 1.5, 4)
    starts = np.cumsum(durations) - durations
    state, exact = np.ones(31 * 21), []
    for flow, duration in zip(flows, durations, strict=True):
        half = linalg.expm(duration / 2 * fourier.full(cell, flow)[0])
        exact.append(fourier.enclosed(state := half @ state, FRACTIONS))
        state = half @ state
    schedule = fg.Schedule(zip(starts, flows, strict=True))
    run = fg.solve(cell, schedule, starts + durations / 2, edges=FRACTIONS * 0.005)
    assert abs(run.enclosed_fraction - np.array(exact)).max() < run.error_estimate + 1e-6 < 1e-4


@pytest.mark.slow
def test_the_small_basis_carries_the_directions_over():
    """With the distribution asked for, every harmonic is kept."""
    cell = fg.Swimmer(1e-4, 2, 0.067)
    schedule = fg.Schedule([(0, VESSEL(5)), (20, VESSEL(0)), (21, VESSEL(3))])
    small, whole = (
        fg.solve(cell, schedule, [20.5, 25, 60], fg.FokkerPlanck(distribution=each))
        for each in (False, True)
    )
    assert small.degree >= 8  # with fewer harmonics there is no small basis
    assert gap(small, whole) < 1e-4


def test_flows_of_several_kinds_agree_with_particles():
    vortex, pipe = fg.Vortex.lamb_oseen(3, 0.05, 0.01), fg.PipeFlow(3e-3, 0.01)
    schedule = fg.Schedule({0: vortex, 30: pipe, 45: fg.SolidBodyRotation(5, 0.01), 50: vortex})
    both = fg.compare(ROD, schedule, [30, 40, 50, 80], particles=fg.Particles(30_000, seed=1))
    assert list(both.solver) == ["fp", "gtd-local", "gtd-gradient", "particles"]
    assert both.error.sel(solver="particles").max() < 1.63 / np.sqrt(30_000)
    assert gap(both.sel(solver="fp"), fg.solve(ROD, vortex, both.time, edges=both.r_edge)) > 0.05


@both_methods
@pytest.mark.parametrize("diffusivity", [0, 4e-14])
def test_dead_cells_thin_out_by_the_integral_of_gamma(method, diffusivity):
    schedule = fg.Schedule([(0, FLOW), (100, VESSEL(0)), (200, VESSEL(4))])
    edges = np.linspace(0, RADIUS, 181)
    run = fg.solve(dead(3e-6, diffusivity), schedule, [50, 150, 500], method, edges=edges)
    spun = FLOW.gamma * np.array([50, 100, 100]) + VESSEL(4).gamma * np.array([0, 0, 300])
    left = np.exp(-2 * 3e-6 * spun)[:, None] * (run.r_edge.values / RADIUS) ** 2
    assert abs(run.enclosed_fraction - left)[:, :-1].max() < 1e-4


@both_methods
def test_a_state_that_has_come_to_rest_is_stirred_up_again(method):
    schedule = fg.Schedule([(0, FLOW), ("1 day", VESSEL(3))])
    run = fg.solve(CELL, schedule, [5e4, 2e5], method)
    for i, flow in enumerate((FLOW, VESSEL(3))):
        assert gap(run.isel(time=i), fg.steady_state(CELL, flow, method, edges=run.r_edge)) < 1e-4


def test_flows_after_the_last_time_change_nothing_and_rounding_does_not_pass_a_switch():
    time = 100 * (1 + 2e-16)
    assert gap(*(fg.solve(CELL, flow, [0, time]) for flow in (SLOWING, FLOW))) < 1e-12


def test_a_long_list_whose_noise_varies_is_the_sum_of_its_members():
    rng, method = np.random.default_rng(0), fg.GTD(tolerance=1e-3)
    cells = [replace(CELL, rotational_diffusivity=d_r) for d_r in rng.uniform(0.05, 0.09, 40)]
    edges = np.linspace(0, RADIUS, 31)
    run = fg.solve(fg.Culture.of(cells), SLOWING, [90, 200], method, edges=edges)
    each = [fg.solve(cell, SLOWING, [90, 200], method, edges=edges) for cell in cells]
    assert run.solves < 40
    assert abs(run.enclosed_fraction - sum(x.enclosed_fraction for x in each) / 40).max() < 1e-3


@pytest.mark.slow
def test_a_log_normal_culture_switches_at_the_same_time_for_every_cell():
    culture, times = fg.Culture(CELL, speed_spread=0.4), [50, 120, 300]
    twice = fg.Schedule([(0, FLOW), (100, FLOW)])
    assert gap(*(fg.solve(culture, flow, times) for flow in (FLOW, twice))) < 1e-4
    both = fg.compare(culture, SLOWING, times, particles=fg.Particles(seed=1), tolerance=1e-3)
    assert both.error.sel(solver="particles").max() < 1.63 / np.sqrt(100_000)


@pytest.mark.parametrize("seed", range(4))
def test_a_schedule_of_several_kinds_keeps_the_meaning_of_its_numbers(seed):
    rng = np.random.default_rng(seed)
    flows = [fg.PipeFlow(-0.01, 0.004), fg.SolidBodyRotation(1, 0.004)][:: (-1) ** seed]
    for numbers in 10 ** rng.uniform([-1, -3, -2], [1, -1, 1], (10, 3)):
        cell, scaled = fg.from_dimensionless(*numbers, fg.Schedule(enumerate(flows)))
        for flow in (scaled, scaled.flows[0][1]):
            assert fg.dimensionless(cell, flow) == pytest.approx(numbers)


@pytest.mark.parametrize("axis", ["frequency_0", "frequency_1"])
def test_no_frequency_is_an_axis_beside_the_number_that_scales_them_all(axis):
    with pytest.raises(fg.InputError, match=f"set through {axis}"):
        fg.sweep(CELL, SLOWING, {"gamma_radius": [1], axis: [3, 10]}, [200])


def test_a_bare_list_of_flows_is_told_of_schedule():
    with pytest.raises(fg.InputError, match="go in a Schedule"):
        fg.solve(CELL, [(0, FLOW), (5, FLOW)], [10])


@pytest.mark.parametrize(
    ("flows", "message"),
    [
        ([(5, FLOW)], "start at 0, not at 5 s"),
        ([(0, FLOW), (9, FLOW), (9, FLOW)], "must increase, but 9 s follows 9 s"),
        ([(0, FLOW), (np.nan, FLOW)], "time"),
        ([(0, FLOW), (9, fg.SolidBodyRotation(3, 0.02))], "radius is 0.018 at 0 s and 0.02 from"),
        ([(0, FLOW), (9, VESSEL(3, "planar"))], "one vessel, but geometry"),
        ([(0, PIPE), (9, LAYER)], "one vessel, but geometry"),
        ([(0, FLOW), (9, VESSEL(3, wall="no-flux"))], "one vessel, but wall"),
        ([(0, LAYER), (9, replace(LAYER, orientations="circle"))], "one vessel, but orientations"),
        ([FLOW, FLOW], "pairs of a time and a steady flow"),
        ([(FLOW, 0)], "pairs of a time and a steady flow"),
        ([(0, SLOWING)], "pairs of a time and a steady flow"),
        (FLOW, "pairs of a time and a steady flow"),
        ([], "from 1 to 100"),
        ([(time, FLOW) for time in range(101)], "from 1 to 100"),
    ],
)
def test_a_bad_schedule_is_refused_with_its_cause(flows, message):
    with pytest.raises(fg.InputError, match=message):
        fg.Schedule(flows)


@pytest.mark.parametrize(
    "request_",
    [
        fg.steady_state,
        fg.relaxation_time,
        fg.dispersion,
        lambda *model: fg.sweep(*model, {"speed": [1e-4]}),
        lambda *model: fg.theory.drift(*model, 0),
        lambda *model: fg.theory.steady_density(*model, 0),
        fg.theory.gaussian_width,
    ],
)
def test_what_needs_a_steady_flow_says_so(request_):
    with pytest.raises(fg.InputError, match="Schedule"):
        request_(CELL, SLOWING)
