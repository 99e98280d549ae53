"""The solvers in water that changes smoothly."""

import changing
import numpy as np
import pandas as pd
import pytest
from scipy import integrate
from support import CELL, DATA, FLOW, dead, gap, general_case, order, seeds

import fpgyro as fg
from fpgyro.solvers.numerics import runge_kutta

ALGA = fg.Swimmer(63e-6, 3.4, 0.067, 0.31)
WAVE = fg.PipeFlow.oscillating(6e-4, 0.002, 40, mean_velocity=-3e-4)
PDES = [fg.FokkerPlanck(), fg.GTD()]
each_pde = pytest.mark.parametrize("method", PDES, ids=["fp", "gtd"])
pytestmark = pytest.mark.filterwarnings("ignore:Cells press on a wall", "ignore:The period of")


def ramp(time):
    return fg.SolidBodyRotation.paper(7 * min(time / 20, 1))


def test_the_runge_kutta_steps_and_their_estimate_have_orders_four_and_three():
    table = np.diag([0] + [runge_kutta.DIAGONAL] * 5)
    for i, row in enumerate(runge_kutta.ROWS, 1):
        table[i, :i] = row
    c = runge_kutta.NODES
    trees = np.array(
        [c**0, c, c**2, table @ c, c**3, c * (table @ c), table @ c**2, table @ table @ c]
    )
    assert trees @ table[-1] == pytest.approx(1 / np.array([1, 2, 3, 6, 4, 8, 12, 24]), abs=1e-14)
    assert trees[:4] @ runge_kutta.ERROR == pytest.approx(0, abs=1e-14)
    assert abs(trees[4:] @ runge_kutta.ERROR).min() > 1e-5


@pytest.mark.parametrize("method", [*PDES, fg.Particles(2000, seed=1)], ids=repr)
@pytest.mark.parametrize("period", [None, 20])
def test_a_constant_unsteady_flow_gives_that_flow_s_result(method, period):
    for cell, flow in ((CELL, FLOW), (ALGA, fg.PipeFlow(-1e-3, 5e-3))):
        constant = fg.Unsteady(lambda t, flow=flow: flow, period)
        assert gap(*(fg.solve(cell, x, [10, 90], method) for x in (flow, constant))) == 0


@each_pde
def test_the_cycle_of_a_constant_flow_is_its_steady_state(method):
    flow = fg.ChannelFlow(-1e-3, 2e-3)
    constant = fg.Unsteady(lambda t: flow, period=3)
    cycle = fg.periodic_state(ALGA, constant, [0, 1], method)
    assert gap(cycle, fg.steady_state(ALGA, flow, method)) < 1e-4
    assert (
        fg.dispersion(ALGA, constant, method).dispersivity
        == fg.dispersion(ALGA, flow, method).dispersivity
    )


@each_pde
@pytest.mark.parametrize(
    "cell", [CELL, fg.Swimmer(1e-4, 7.5, 0.067, 0, 3e-6, 1e-9)], ids=["swims", "sinks"]
)
def test_staircases_converge_to_a_ramp_at_second_order(method, cell):
    """A schedule shares none of the time stepping."""
    smooth, counts = fg.solve(cell, fg.Unsteady(ramp), [20, 60], method), np.array([2, 4, 8])
    runs = []
    for count in counts:
        steps = [(20 * i / count, ramp(20 * (i + 0.5) / count)) for i in range(count)]
        runs.append(fg.solve(cell, fg.Schedule([*steps, (20, FLOW)]), [20, 60], method))
    assert abs(order(counts, [gap(run, smooth) for run in runs])) == pytest.approx(2, abs=0.25)
    limit = (4 * runs[2].enclosed_fraction - runs[1].enclosed_fraction) / 3
    assert abs(limit - smooth.enclosed_fraction).max() < 1e-4


@each_pde
@pytest.mark.parametrize("seed", range(3))
def test_dead_cells_in_an_oscillating_channel_have_the_exact_dispersivity(method, seed):
    """K = D (1 + ⟨|χ′|²⟩/2), where iω χ − D χ″ is the velocity's amplitude less its mean."""
    womersley, schmidt = 10 ** np.random.default_rng(seed).uniform([-0.5, -1], [1, 2.5])
    size, viscosity, peak = 1e-3, 1e-7, 1e-3
    omega, spreading = viscosity * (womersley / size) ** 2, viscosity / schmidt
    k, q = np.sqrt(1j * omega / np.array([viscosity, spreading]))
    y = np.linspace(0, size, 20_001)
    slope = np.sinh(k * y) - np.sinh(k * size) * np.sinh(q * y) / np.sinh(q * size)
    slope *= peak * k / (np.cosh(k * size) - 1) / (1j * omega - spreading * k**2)
    exact = spreading * (1 + integrate.simpson(abs(slope) ** 2, x=y) / size / 2)
    flow = fg.ChannelFlow.oscillating(
        peak, size, 2 * np.pi / omega, viscosity, orientations="circle"
    )
    found = fg.dispersion(dead(0, spreading), flow, method)
    assert found.dispersivity.item() == pytest.approx(exact, rel=1e-4)
    assert abs(found.drift) < 1e-6 * peak


def test_the_dispersion_of_a_cycle_meets_a_separate_solver_and_the_particles():
    row = pd.read_csv(DATA / "patches.csv").dropna(subset="drift").iloc[0]
    full = fg.dispersion(*general_case(row))
    particles = fg.dispersion(*general_case(row), fg.Particles(10_000, seed=1))
    for name in ("drift", "dispersivity"):
        assert full[name].item() == pytest.approx(row[name], rel=1e-3)
        assert abs(particles[name] - row[name]) < 3.5 * particles[f"{name}_stderr"]


@each_pde
def test_a_long_run_tends_to_the_cycle_and_its_dispersion(method):
    late = fg.dispersion(ALGA, WAVE, method, times=[600, 613, 640])
    cycle = fg.periodic_state(ALGA, WAVE, [0, 13, 40], method)
    assert gap(cycle, late) < 2e-4 < abs(cycle.enclosed_fraction.diff("time")).max() / 100
    end, gains = fg.dispersion(ALGA, WAVE, method), late.isel(time=2) - late.isel(time=0)
    assert gains.mean_displacement / 40 == pytest.approx(end.drift.item(), rel=1e-3)
    assert gains.variance / 80 == pytest.approx(end.dispersivity.item(), rel=2e-3)


def test_particles_reach_the_cycle():
    particles = fg.periodic_state(ALGA, WAVE, [13.1, 30, 53.1], fg.Particles(10_000, seed=1))
    assert gap(particles, fg.periodic_state(ALGA, WAVE, [13.1, 30, 53.1])) < 0.018
    assert particles.n_stderr.dims == ("time", "r")


@each_pde
def test_a_slow_cycle_passes_through_the_steady_states(method):
    def flow_at(time):
        return fg.SolidBodyRotation.paper(6 + np.cos(2 * np.pi * time / 1e8), "planar")

    cycle = fg.periodic_state(CELL, fg.Unsteady(flow_at, 1e8), [2e7, 5e7], method)
    for time in cycle.time.values:
        assert gap(cycle.sel(time=time), fg.steady_state(CELL, flow_at(time), method)) < 2e-4


def test_in_a_quick_cycle_cells_feel_only_the_mean_flow():
    quick = fg.ChannelFlow.oscillating(1e-4, 0.002, 0.05, 1e-3, mean_velocity=-1e-3)
    mean = fg.steady_state(ALGA, fg.ChannelFlow(-1e-3, 0.002))
    assert gap(fg.periodic_state(ALGA, quick, [0.01]), mean) < 1e-4


@pytest.mark.parametrize("method", [*PDES, fg.Particles(20_000, seed=1)], ids=repr)
def test_a_brief_pulse_after_a_long_calm_is_not_stepped_over(method):
    flow = fg.Unsteady(lambda t: fg.PipeFlow(1e-3 * np.exp(-(((t - 700) / 2) ** 2)), 0.002))
    run = fg.dispersion(dead(0, 1e-9), flow, method, times=[1000])
    allowed = 4 * run.mean_displacement_stderr.item() if run.method == "particles" else 1e-6
    assert run.mean_displacement.item() == pytest.approx(1e-3 * np.sqrt(np.pi), abs=allowed)


@pytest.mark.parametrize(
    ("cells", "flow"),
    [
        (fg.Culture(CELL, 0.3), fg.Unsteady(ramp)),
        (ALGA, fg.Unsteady(lambda t: fg.Vortex(lambda r: np.sin(t / 9) * 30 * r * (1 - r), 0.01))),
    ],
    ids=["culture", "vortex that reverses"],
)
def test_cultures_and_vortices_agree_with_particles(cells, flow):
    full = fg.solve(cells, flow, [15, 60], fg.FokkerPlanck(tolerance=1e-3))
    assert gap(full, fg.solve(cells, flow, [15, 60], fg.Particles(50_000, seed=1))) < 0.008


def test_the_orientations_and_the_flux_are_those_of_the_moment():
    cell, edges = fg.Swimmer(1e-4, 7.5, 0.067, 0, 5e-6, 1e-9), np.linspace(0, 0.018, 181)
    run = fg.solve(cell, fg.Unsteady(ramp), [14.9, 15, 15.1], edges=edges)
    change = (run.enclosed_fraction[2] - run.enclosed_fraction[0]).interp(r_edge=run.r) / 0.2
    outflow = 2 * run.r * run.radial_flux[1] / 0.018**2
    assert outflow.values[:150] == pytest.approx(-change.values[:150], rel=5e-3, abs=1e-6)


def test_a_run_of_very_many_periods_is_refused_at_once():
    with pytest.raises(fg.ToleranceError, match="limit"):
        fg.solve(ALGA, WAVE, [4e10])


@each_pde
@seeds([8, 12, 26], [2, 3, 14, 20, 22, 30, 32, 34, 37, 40, 43, 46, 54, 56])
def test_random_cases_meet_the_tolerance(method, seed):
    case = changing.random_case(seed)
    assert changing.error(case.solved(method), case.solved(type(method)(tolerance=1e-5))) < 1


def test_particles_without_noise_follow_an_unsteady_flow():
    few = fg.Particles(1000, seed=1)
    runs = [fg.solve(fg.Swimmer(6e-5, 3.4, noise), WAVE, [5], few) for noise in (0, 1e-9)]
    assert gap(*runs) < 3e-3
