import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from scipy import integrate, stats
from support import CELL, FLOW, GEOMETRIES, RADIUS, REFERENCE_RADII, gap, order, reference

import fpgyro as fg
from fpgyro.solvers.particles.kernel.arithmetic import cosine_and_sine, logarithm
from fpgyro.solvers.particles.kernel.blocks import BLOCK
from fpgyro.solvers.particles.kernel.flows import KernelFlow
from fpgyro.solvers.particles.kernel.march import compiled

each_geometry = pytest.mark.parametrize("geometry", GEOMETRIES)
long_steps = pytest.mark.filterwarnings("ignore::fpgyro.ResultWarning")


def p_value(run, enclosed):
    """Pearson's χ² test of the counts between edges, with Bonferroni's correction over the times.

    Outer bins that expect fewer than 20 cells are merged.
    """
    found = []
    for seen, expected in zip(run.enclosed_fraction.values, enclosed, strict=True):
        kept = (1 - expected) * run.attrs["count"] >= 20
        counts = (
            run.attrs["count"] * np.diff(each[kept], prepend=0, append=1)
            for each in (seen, expected)
        )
        found.append(stats.chisquare(*counts).pvalue)
    return len(found) * min(found)


@each_geometry
@pytest.mark.parametrize(
    "frequency", [7, *(pytest.param(x, marks=pytest.mark.slow) for x in (4, 5, 8))]
)
def test_particles_agree_with_the_full_equation_and_reject_gtd(geometry, frequency):
    rows, exact = reference(geometry, "fp", frequency)
    flow, method = (
        fg.SolidBodyRotation.paper(frequency, geometry),
        fg.Particles(100_000, seed=frequency),
    )
    run = fg.solve(CELL, flow, rows.time_s[:-1].to_numpy(), method, edges=REFERENCE_RADII)
    assert p_value(run, exact[:-1]) > 1e-3
    assert np.all(
        abs(1e3 * run.mean_radius - rows.mean_radius_mm[:-1].values) < 4e3 * run.mean_radius_stderr
    )
    assert p_value(run, reference(geometry, "gtd-local", frequency)[1][:-1]) < 1e-10


@each_geometry
def test_particles_and_the_full_equation_agree_from_a_profile_in_equilibrium(geometry):
    flow = fg.SolidBodyRotation.paper(7, geometry)
    options = {
        "edges": REFERENCE_RADII,
        "initial": lambda r: 0.2 + r / RADIUS,
        "initial_orientation": "equilibrium",
    }
    run, exact = (
        fg.solve(CELL, flow, [0, 10, 60], method, **options)
        for method in (fg.Particles(seed=2), None)
    )
    assert p_value(run, exact.enclosed_fraction.values) > 1e-3


@each_geometry
@pytest.mark.slow
def test_standard_errors_match_the_scatter_over_seeds(geometry):
    flow, edges = fg.SolidBodyRotation.paper(7, geometry), [0.002, 0.004, 0.008]
    runs = [
        fg.solve(CELL, flow, 200, fg.Particles(4000, seed=seed), edges=edges) for seed in range(200)
    ]
    for name in ("n", "enclosed_fraction", "mean_radius"):
        scatter = np.std([run[name] for run in runs], axis=0, ddof=1)
        reported = np.sqrt(np.mean([run[f"{name}_stderr"] ** 2 for run in runs], axis=0))
        np.testing.assert_allclose(reported, scatter, rtol=0.16)  # 3.2 σ for 200 seeds


def test_the_two_frames_give_the_same_paths():
    turning, laboratory = (
        fg.solve(CELL, FLOW, [5, 20], fg.Particles(256, 5e-4, 3, frame=frame, trajectories=256))
        for frame in ("turning", "laboratory")
    )
    for name, size in (("r", RADIUS), ("z", RADIUS), ("pz", 1)):
        assert (
            np.median(abs(turning[f"trajectory_{name}"] - laboratory[f"trajectory_{name}"]))
            < 1e-6 * size
        )
    place = [(run.trajectory_x + 1j * run.trajectory_y).values for run in (turning, laboratory)]
    spun = place[0] * np.exp(1j * FLOW.angular_velocity * np.array([[5], [20]]))
    assert np.median(abs(spun - place[1])) < 1e-4 * RADIUS


def test_the_laboratory_frame_is_right_at_its_default_step():
    run = fg.solve(
        CELL, FLOW, [15], fg.Particles(10_000, seed=4, frame="laboratory"), edges=REFERENCE_RADII
    )
    assert p_value(run, reference("cylinder", "fp", 7)[1][:1]) > 1e-3


def inner(r):
    return r < 0.01


@long_steps
def test_without_noise_paths_converge_at_fourth_order():
    cell, steps = fg.Swimmer(1e-4, 7.5, 0), [2, 1, 0.5]
    runs = [
        fg.solve(cell, FLOW, [0, 60], fg.Particles(8, step, 1, trajectories=8), initial=inner)
        for step in steps
    ]
    states = [
        np.array([run[f"trajectory_{name}"] for name in ("x", "y", "z", "px", "py", "pz")])
        for run in runs
    ]

    def motion(t, flat):
        x, p = flat.reshape(2, 3, -1)
        bias = np.array([-FLOW.gamma * x[0], -FLOW.gamma * x[1], np.ones(8)])
        return np.append(1e-4 * p, (bias - (bias * p).sum(axis=0) * p) / 15)

    exact = integrate.solve_ivp(motion, (0, 60), states[0][:, 0].ravel(), rtol=1e-12, atol=1e-15).y[
        :, -1
    ]
    errors = [np.abs(state[:3, 1].ravel() - exact[:24]).max() for state in states]
    assert order(steps, errors) == pytest.approx(4, abs=0.25)


@each_geometry
def test_without_noise_paths_tend_to_the_implicit_solution_as_b_falls(geometry):
    flow, lags, errors = fg.SolidBodyRotation.paper(7, geometry), [0.4, 0.2, 0.1], []
    for lag in lags:
        cell = fg.Swimmer(1e-4, lag, 0)
        r = fg.solve(
            cell,
            flow,
            [0, 100],
            fg.Particles(20, seed=1, trajectories=20),
            initial_orientation="equilibrium",
        ).trajectory_r
        errors.append(abs(r[1] - fg.theory.noise_free_path(cell, flow, r[0].values, 100)).max())
    assert order(lags, errors) == pytest.approx(1, abs=0.1)
    assert errors[-1] < 1e-5


def correlation(sphere, dt, steps, blocks):
    """⟨p(t)·p(0)⟩ under rotational diffusion alone, with d_r = 1."""
    rows = np.zeros((blocks, 6, BLOCK))
    rows[:, 5] = 1
    words = np.random.default_rng(0).integers(1, 2**64, (blocks, 2 * BLOCK), dtype=np.uint64)
    traits = np.tile(np.repeat([0.0, 0.0, 1.0, 0.0, 0.0, 0.0], BLOCK), (blocks, 1))  # noise alone
    still = KernelFlow(0.0, 0.0, np.empty((0, 4)), None, 1.0, sphere, periodic=False)
    compiled(still, None)(rows.reshape(blocks, -1), words, traits, still, None, dt, steps, True)
    return rows[:, 5].mean()


@pytest.mark.parametrize(("sphere", "rate"), [(True, 2), (False, 1)])
def test_free_rotational_diffusion_decays_at_the_exact_rate_even_with_long_steps(sphere, rate):
    # The standard error is 6e-4. A first-order kick is 7e-3 off on the sphere at this step.
    for steps in (3, 10):
        assert correlation(sphere, 0.1, steps, 4000) == pytest.approx(
            np.exp(-rate * 0.1 * steps), abs=2e-3
        )


def test_the_written_out_functions_match_the_library():
    for value in np.random.default_rng(0).random(300) ** 8:
        assert logarithm(value) == pytest.approx(np.log(value), abs=1e-11)
        turns = 20 * value - 3
        assert cosine_and_sine(turns) == pytest.approx(
            (np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)), abs=1e-11
        )


@each_geometry
def test_fast_cells_stay_inside_and_uniform_between_reflecting_walls(geometry):
    cell, flow = fg.Swimmer(3e-3, 7.5, 0.01), fg.SolidBodyRotation(0, RADIUS, geometry)
    edges = RADIUS * np.array([0.3, 0.6, 0.9, 0.99])
    run = fg.solve(cell, flow, [100], fg.Particles(seed=5, trajectories=1000), edges=edges)
    assert run.trajectory_r.max() <= RADIUS * (1 + 1e-12)
    assert p_value(run, [(edges / RADIUS) ** (1 if geometry == "planar" else 2)]) > 1e-3


@pytest.mark.slow
def test_a_recorded_seed_gives_the_same_result_on_any_number_of_threads():
    first = fg.solve(CELL, FLOW, [30], fg.Particles(20_000, trajectories=3))
    code = (
        f"import fpgyro as fg; method = fg.Particles(20_000, seed={first.seed}, trajectories=3);"
        "run = fg.solve(fg.Swimmer.paper(), fg.SolidBodyRotation.paper(), [30], method);"
        "fg.save(run, 'again.nc', overwrite=True)"
    )
    for threads in "15":
        environment = os.environ | {"NUMBA_NUM_THREADS": threads}
        subprocess.run([sys.executable, "-c", code], env=environment, check=True)
        assert fg.load("again.nc").identical(first)
    assert gap(fg.solve(CELL, FLOW, [30], fg.Particles(20_000)), first) > 0


@pytest.mark.parametrize(
    ("method", "flow", "message"),
    [
        (fg.Particles(time_step=15), FLOW, "too long"),
        (fg.Particles(time_step=0.1, frame="laboratory"), FLOW, "too long"),
        (fg.Particles(10**9, 1e-6), FLOW, "limit"),
        (
            fg.Particles(frame="laboratory"),
            fg.SolidBodyRotation.paper(7, "planar"),
            "does not turn",
        ),
    ],
)
def test_a_run_that_cannot_work_is_refused(method, flow, message):
    with pytest.raises(fg.InputError, match=message):
        fg.solve(CELL, flow, [900], method)


def test_a_step_that_biases_the_result_warns():
    with pytest.warns(fg.ResultWarning, match="time_step"):
        fg.solve(CELL, FLOW, [30], fg.Particles(time_step=3))


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.slow
def test_ctrl_c_stops_a_run_of_hours():
    code = (
        "import signal, fpgyro as fg; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "model = fg.Swimmer.paper(), fg.SolidBodyRotation.paper();"
        "fg.solve(*model, 1, fg.Particles(10)); print(flush=True); "
        "fg.solve(*model, 1e7, fg.Particles())"
    )
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        try:
            child.stdout.readline()
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()


@each_geometry
def test_the_mean_radius_of_a_narrow_spot_is_within_its_error(geometry):
    flow, method = fg.SolidBodyRotation.paper(7, geometry), fg.Particles(seed=1)
    run = fg.solve(CELL, flow, 0, method, initial=lambda r: np.exp(-((r / 1e-4) ** 2) / 2))
    assert abs(run.mean_radius - 1e-4 * np.sqrt(2 / np.pi)) < 3 * run.mean_radius_stderr < 2e-6


@pytest.mark.parametrize("seed", range(6))
def test_the_mean_radius_of_a_spot_on_a_background_is_within_its_error(seed):
    rng = np.random.default_rng(seed)
    width, share = 0.018 * 10 ** rng.uniform(-3, -1), 10 ** rng.uniform(-2, 0)
    height = share * (0.018 / width) ** 2
    exact = 0.018**2 * (1 + share) / 2 / (0.018 + height * width * np.sqrt(np.pi) / 2)
    method = fg.Particles(30_000, seed=seed)
    run = fg.solve(
        CELL, FLOW, [0], method, initial=lambda r: 1 + height * np.exp(-((r / width) ** 2))
    )
    assert abs(run.mean_radius - exact) < 4 * run.mean_radius_stderr < 0.5 * exact


def test_an_empty_bin_is_not_claimed_to_be_exact():
    run = fg.solve(CELL, FLOW, [0], fg.Particles(1000, seed=1))
    empty = (run.n == 0).values
    assert empty.any()
    assert np.mean(run.n_stderr.values[empty] > 1 / 4) > 0.95  # n is 1


@pytest.mark.slow
@pytest.mark.parametrize("times", [[0, 1000], np.arange(0, 1000.1, 0.5)], ids=["two", "dense"])
def test_without_noise_the_default_step_follows_the_true_paths(times):
    speed, lag, count = 0.05, 1.1, 400  # in mm and s, with u = sin z
    flow = fg.ShearLayer.kolmogorov("1 mm/s", period=2e-3 * np.pi)
    method = fg.Particles(count, seed=2, trajectories=count)
    run = fg.solve(fg.Swimmer(1e-3 * speed, lag, 0), flow, times, method)
    z, start = 1e3 * run.trajectory_z.values, [run[f"trajectory_p{i}"][0] for i in "xyz"]

    def rates(t, y):
        z, p = y[:count], y[count:].reshape(3, -1)
        torque = np.cross(p, [0, 0, 1 / lag], axis=0) + np.outer([0, 1, 0], np.cos(z))
        return np.append(speed * p[2], np.cross(torque / 2, p, axis=0))

    true = integrate.solve_ivp(
        rates, (0, 1000), np.append(z[0], start), "DOP853", rtol=1e-9, atol=1e-11
    )
    ends = np.array([z[-1], true.y[:count, -1]])
    assert np.median(abs(ends[0] - ends[1])) < 0.003 * 2 * np.pi
    below = (ends[..., None] % (2 * np.pi) < np.linspace(0, 2 * np.pi, 41)).mean(axis=1)
    assert abs(below[0] - below[1]).max() < 1.5 * run.error_estimate


@pytest.mark.parametrize("count", [10, 1000])
def test_the_mean_radius_of_a_ring_is_within_its_error(count):
    method = fg.Particles(count, seed=1)
    run = fg.solve(CELL, FLOW, [0], method, initial=lambda r: abs(r - 0.01) < 2e-4)
    assert abs(run.mean_radius - 0.01) < 4 * run.mean_radius_stderr < 1e-3 / np.sqrt(count)
