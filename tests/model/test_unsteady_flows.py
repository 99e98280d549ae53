"""`Unsteady` and Womersley's flow, as input and as they are stored."""

import pickle

import numpy as np
import pytest
from support import CELL, FLOW, gap, title, versions_of

import fpgyro as fg
from fpgyro.results.specification import model_of

ALGA, LOOSE = fg.Swimmer(63e-6, 3.4, 0.067, 0.31), fg.FokkerPlanck(tolerance=1e-2)
WAVE = fg.PipeFlow.oscillating(6e-4, 0.003, 20)
X = np.linspace(0, 1, 41)


def pipe(speed):
    return fg.PipeFlow(1e-3 * speed, 0.005)


def swinging(time):
    return pipe(np.sin(time))


def drifting_layer(time):
    x = 0.005 * X
    return fg.ShearLayer((x, 1e-4 * np.tanh((x - 0.002 - 1e-5 * time) / 1e-3)), 0.005)


@pytest.mark.parametrize("kind", [fg.PipeFlow, fg.ChannelFlow])
@pytest.mark.parametrize("number", [1e-4, 0.5, 4, 40])
def test_womersley_s_flow_solves_the_stokes_equation(kind, number):
    """∂_t u − ν ∇²u is the same everywhere, and u is 0 on the wall."""
    size, period, r = 0.002, 30.0, 0.002 * X[1:]
    viscosity = 2 * np.pi * size**2 / (period * number**2)
    if viscosity > 0.1:
        period, viscosity = period * viscosity / 0.1, 0.1
    flow = kind.oscillating(1e-3, size, period, viscosity, mean_velocity=-4e-4)
    assert flow.womersley_number == pytest.approx(number)
    (before, now, after), h = (
        (flow.flow_at(period * x) for x in (0.3 - 1e-5, 0.3, 0.3 + 1e-5)),
        1e-9,
    )
    assert now.fluid_velocity(np.array([0, size])) == pytest.approx(
        [1e-3 * np.cos(0.6 * np.pi) - 4e-4, 0], abs=1e-12
    )
    slope = (now.fluid_velocity(r + 1e-7) - now.fluid_velocity(r - 1e-7)) / 2e-7
    assert now.shear(r) == pytest.approx(slope, rel=1e-3, abs=1e-5)
    friction = (now.shear(r + h) - now.shear(r - h)) / (2 * h) + (kind is fg.PipeFlow) * now.shear(
        r
    ) / r
    force = (after.fluid_velocity(r) - before.fluid_velocity(r)) / (
        2e-5 * period
    ) - viscosity * friction
    assert np.ptp(force) < 1e-5 * abs(force).max()


@pytest.mark.parametrize(
    ("speed", "end"),
    [
        (lambda t: 1 - np.exp(-t / 15), 1e7),
        (lambda t: np.interp(t, [0, 7, 31, 32], [0, 1, -1, 0]), 100),
        (lambda t: np.sin(2 * np.pi * t), 128),  # which is 0 at every even sample
        (lambda t: np.exp(-((t - 9) ** 2)), 3000),
    ],
    ids=["late", "kinks", "alias", "early pulse"],
)
def test_the_snapshots_follow_the_function(speed, end):
    sampled = fg.Unsteady(lambda t: pipe(speed(t))).until(end)
    times = np.random.default_rng(0).uniform(0, [[40], [end]], (2, 100)).ravel()
    found = [sampled.flow_at(time).fluid_velocity(np.zeros(1)).item() for time in times]
    assert found == pytest.approx(1e-3 * speed(times), abs=1e-8)
    assert len(sampled.snapshots.flows) == 2


@pytest.mark.parametrize(
    "flow",
    [WAVE, fg.Unsteady(swinging, 2 * np.pi), fg.Unsteady(drifting_layer)],
    ids=["womersley", "periodic", "layer"],
)
def test_a_stored_result_and_a_pickle_hold_the_flow(flow):
    fg.save(run := fg.solve(ALGA, flow, [3, 11], LOOSE), "run.nc")
    stored = fg.load("run.nc")
    assert stored.identical(run)
    assert title(stored).startswith(run.flow)
    r = stored[flow.domain.coordinate].values
    assert stored.velocity[1].values == pytest.approx(flow.flow_at(11).fluid_velocity(r), abs=1e-9)
    assert gap(fg.solve(*model_of(stored), [3, 11], LOOSE), run) < 1e-9
    assert gap(fg.solve(ALGA, pickle.loads(pickle.dumps(flow)), [3, 11], LOOSE), run) == 0


def test_the_period_of_a_flow_in_space_is_kept_apart_from_that_in_time():
    flow = fg.Unsteady(lambda t: fg.ShearLayer.kolmogorov(1e-4 * np.cos(np.pi * t), 0.004), "2 s")
    run = fg.solve(ALGA, flow, [1], LOOSE)
    assert (run.period, run.depth, model_of(run)[1].size) == (2, 0.004, 0.004)


def test_the_numbers_are_those_of_the_strongest_moment():
    assert fg.dimensionless(ALGA, fg.Unsteady(swinging, 2 * np.pi)) == pytest.approx(
        fg.dimensionless(ALGA, pipe(1))
    )
    start = fg.Unsteady(lambda t: fg.SolidBodyRotation.paper(7 * np.tanh(t)))
    assert fg.solve(CELL, start, [30], LOOSE).gamma_radius == pytest.approx(FLOW.gamma_radius)
    cell, scaled = fg.from_dimensionless(1, 0.1, 3, WAVE, rotational_diffusivity=0.1)
    assert fg.dimensionless(cell, scaled) == pytest.approx((1, 0.1, 3))


def test_the_directions_are_drawn_in_the_flow_of_their_time():
    method = fg.FokkerPlanck(tolerance=1e-2, distribution=True)
    run = fg.solve(ALGA, fg.Unsteady(swinging), [np.pi / 2], method, edges=[0, 0.002, 0.005])
    steady = fg.solve(ALGA, pipe(1), [1], method, edges=[0, 0.002, 0.005])
    one, other = (fg.plot.orientation(x, r=0.004).lines[1].get_ydata() for x in (run, steady))
    assert one == pytest.approx(other, abs=1e-4)


def test_a_sweep_of_the_period_has_its_unit_and_its_womersley_numbers():
    method = fg.GTD("local", 1e-2)
    with pytest.warns(fg.ResultWarning) as given:
        swept = fg.sweep(
            ALGA, WAVE, {"period": ["20 s", "1 min"]}, method=method, dispersion=True, workers=1
        )
        alone = fg.dispersion(ALGA, WAVE, method)
    assert all(
        words in str(given[-2].message) + str(given[-1].message) for words in ("10/d_r", "wall")
    )
    assert swept.dispersivity[0] == alone.dispersivity
    assert swept.womersley_number.values == pytest.approx(alone.womersley_number / np.sqrt([1, 3]))
    assert fg.plot.sweep(swept).get_xlabel() == "period (s)"


def test_without_times_a_sweep_and_a_comparison_are_of_the_cycle():
    cycle = fg.periodic_state(ALGA, WAVE, np.linspace(0, 20, 25), LOOSE)
    swept = fg.sweep(ALGA, WAVE, {"mean_velocity": [0]}, method=LOOSE, workers=1)
    both = fg.compare(ALGA, WAVE, None, closures=[], particles=None, tolerance=1e-2)
    assert gap(swept, cycle) == gap(both, cycle) == 0


def test_a_store_resumes_with_the_same_function_and_refuses_another():
    asked = {"axes": {"stability": [1, 2]}, "times": [5], "method": LOOSE, "store": "store"}
    first = fg.sweep(ALGA, fg.Unsteady(lambda t: swinging(t)), **asked, workers=2)
    written = versions_of("store")
    assert fg.sweep(ALGA, fg.Unsteady(swinging), **asked).identical(first)
    assert versions_of("store") == written
    with pytest.raises(fg.InputError, match="store"):
        fg.sweep(ALGA, fg.Unsteady(lambda t: swinging(1.01 * t)), **asked)


def solved(function):
    return fg.solve(ALGA, fg.Unsteady(function), [30])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: solved(lambda t: pipe(t > 12.3)), r"jumps at t = 12\.3.*Schedule"),
        (lambda: solved(lambda t: pipe(np.sign(t))), "jumps at t = 0.*Schedule"),
        (lambda: fg.Unsteady(lambda t: pipe(t % 2), period=2), "jumps.*Schedule"),
        (lambda: fg.Unsteady(lambda t: pipe(np.sign(np.sin(t))), 2 * np.pi), "jumps.*Schedule"),
        (lambda: solved(lambda t: fg.PipeFlow(1e-3, 0.005 + 1e-5 * t)), "vessel, but radius is"),
        (lambda: solved(lambda t: FLOW if t else fg.PipeFlow(0, 0.018)), "keep its kind"),
        (lambda: fg.Unsteady(swinging, period=6.283), "does not repeat with period = 6.283"),
        (lambda: fg.Unsteady(lambda t: pipe(np.sin(np.pi * t) ** 3), 1), "does not repeat"),
        (lambda: fg.Unsteady(swinging, period="2 mm"), "period"),
        (lambda: fg.ShearLayer(lambda z, t: z * t, 0.01), "Unsteady"),
        (lambda: fg.PipeFlow(lambda r, t: r * t, 0.01), "Unsteady"),
        (lambda: fg.SolidBodyRotation(np.tanh, 0.01), "Unsteady"),
        (lambda: fg.solve(ALGA, swinging, [1]), "Unsteady"),
        (lambda: fg.Unsteady(lambda x, t: x * t), "time alone"),
        (lambda: fg.Unsteady(FLOW), "time alone"),
        (lambda: fg.Unsteady(np.sin), "must give a steady flow"),
        (lambda: solved(lambda t: fg.SolidBodyRotation(7 - t, 0.01)), "At t = .*frequency"),
        (lambda: fg.Unsteady(lambda t: fg.SolidBodyRotation(t, 0.01, depth=0.1)), "two dimens"),
        (lambda: fg.PipeFlow.oscillating(0.02, 0.005, 1), r"0\.136 m/s\^2.*0\.01 g"),
        (lambda: fg.PipeFlow.oscillating(1e-3, 5, 20), "Womersley number"),
        (lambda: fg.steady_state(ALGA, WAVE), "periodic_state"),
        (lambda: fg.dispersion(ALGA, fg.Unsteady(swinging)), "give its period"),
        (lambda: fg.periodic_state(ALGA, fg.Unsteady(swinging), [0]), "no period"),
        (lambda: fg.periodic_state(ALGA, pipe(1), [0]), "steady_state"),
        (lambda: fg.dimensionless(ALGA, fg.Unsteady(swinging)), "until it has an end"),
        (lambda: fg.sweep(ALGA, WAVE, {"period": [10, 20]}), "share no times"),
        (lambda: fg.sweep(ALGA, fg.Unsteady(swinging), {"shear_number": [1]}, [1]), "swept"),
        (lambda: fg.Schedule([(0, WAVE)]), "steady flow"),
    ],
)
def test_bad_input_says_what_is_wrong(call, words):
    with pytest.raises(fg.InputError, match=words):
        call()


@pytest.mark.parametrize("seed", range(5))
def test_a_brief_pulse_is_found_in_a_calm_or_at_an_output_time(seed):
    start = np.random.default_rng(seed).uniform(100, 3500)

    def pulse(time):
        return np.interp(time - start, [0, 1, 3, 4], [0, 1, 1, 0])

    calm = fg.Unsteady(lambda t: pipe(pulse(t))).until(3600)
    rising = fg.Unsteady(lambda t: pipe(pulse(t) + t / 1e4)).until(np.array([start + 0.5, 3600]))
    for flow, rest in ((calm, 0), (rising, (start + 2) / 1e4)):
        assert flow.flow_at(start + 2).fluid_velocity(X[:1]) == pytest.approx(1e-3 * (1 + rest))


def test_a_brief_pulse_in_a_cycle_is_found_at_an_output_time():
    def speed(time):
        pulse = np.interp(time % 3600 - 1250, [0, 1, 3, 4], [0, 1, 1, 0])
        return pulse + 0.1 * np.sin(2 * np.pi * time / 3600)

    run = fg.solve(ALGA, fg.Unsteady(lambda t: pipe(speed(t)), 3600), [3600 + 1252], LOOSE)
    assert run.velocity[0, 0] == pytest.approx(1e-3 * speed(1252), rel=1e-5)
