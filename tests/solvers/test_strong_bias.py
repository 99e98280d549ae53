"""The small angular basis, the meshes that follow the front, and solves that are too long."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from fpgyro.solvers.numerics.effort import Effort
from support import CELL, FLOW, RADIUS, gap

import fpgyro as fg
from fpgyro.runs.posing import pose
from fpgyro.solvers.fokker_planck.basis import Samples
from fpgyro.solvers.fokker_planck.equation import fokker_planck
from fpgyro.solvers.fokker_planck.mesh import FokkerPlanckCourse
from fpgyro.solvers.fokker_planck.mixed import MixedSystem
from fpgyro.solvers.fokker_planck.resolution import Ladders, refined
from fpgyro.solvers.fokker_planck.scheme import Scheme
from fpgyro.solvers.numerics.mesh import Interval
from fpgyro.solvers.numerics.threads import quiet_numerics

FRAMES = np.arange(0, 901, 15.0)
FAST = fg.SolidBodyRotation.paper(8)


def posed(cell, flow, times):
    edges = np.linspace(0, flow.radius, 181)
    problem = pose(cell, flow, fg.FokkerPlanck(), np.asarray(times, float), edges)
    return problem, FokkerPlanckCourse(problem, 1e-4, 1e-4)


def test_a_transfer_to_another_mesh_and_basis_keeps_the_mass_and_a_polynomial():
    problem, course = posed(fg.Swimmer(1e-4, 2, 0.067), FAST, FRAMES)
    full, rng = fokker_planck(problem, 10), np.random.default_rng(0)
    plan = course.first
    samples, points = Samples(full, plan), np.linspace(0, 1, 23)
    old, new = (
        MixedSystem(problem, full.within(samples.basis(interval, 1e-2)), faces, points)
        for interval, faces in (
            (plan.intervals[0], np.linspace(0, 1, 8) ** 0.5),
            (plan.intervals[-1], np.linspace(0, 1, 5) ** 2),
        )
    )
    noise = old.random_state(rng)
    assert new.mass(new.adopt(old, noise)) == pytest.approx(old.mass(noise), abs=1e-14)
    uniform = old.start()
    even, odd = old.parts(uniform)
    even *= (3 * old.even.nodes**4)[:, None]
    x = old.odd.nodes
    odd[:, 0] = x * (1 - x) * old.odd.project(problem.start)
    before, after = old.read(uniform[None]), new.read(new.adopt(old, uniform)[None])
    np.testing.assert_allclose(after, before, atol=1e-13)
    np.testing.assert_allclose(after[0, 1:24], points**6, atol=1e-13)


@pytest.mark.parametrize(
    ("cell", "frequency", "times"),
    [((63e-6, 3.4, 0.067), 8, [5, 60, 200, 900]), ((1e-4, 2, 0.02), 4, [5, 15, 120, 900])],
)
def test_the_result_is_that_of_all_the_harmonics_on_one_mesh(cell, frequency, times):
    cell, flow = fg.Swimmer(*cell), fg.SolidBodyRotation.paper(frequency)
    problem, course = posed(cell, flow, times)
    run = fg.solve(cell, flow, times, edges=problem.edges)
    plan = course.first
    assert len(plan.intervals) > 1
    plan.intervals = [Interval(0, problem.scaled_times[-1], plan.whole, 1)]
    plain = Scheme(course, run.degree, round(plan.whole.features / 2.4))
    with quiet_numerics():
        exact = plain.readings(problem.scaled_edges, 1e-5)[0][:, 1:182]
    assert abs(run.enclosed_fraction - exact).max() < run.error_estimate <= 1e-4
    assert abs(run.enclosed_fraction[:, -1] - 1).max() < 1e-10


def test_the_error_estimate_sees_an_svd_threshold_that_is_too_high():
    cell, times = fg.Swimmer(1e-4, 2, 0.067), [60, 150]
    problem, course = posed(cell, FAST, times)
    good = fg.solve(cell, FAST, times, fg.FokkerPlanck(degree=16, elements=20), edges=problem.edges)

    def run(scheme):
        return replace(scheme, threshold=min(125 * scheme.threshold, 0.1)).readings(
            problem.scaled_edges, 3e-5
        )

    with pytest.warns(fg.ResultWarning, match="estimated error"), quiet_numerics():
        rough = refined(Ladders(course, 1e-4, 16, 20, False, 2e9), Effort(), run)
    error = np.abs(rough.readings[:, 1:182] - good.enclosed_fraction.values).max()
    assert 1e-4 < error < rough.attrs["error_estimate"]


@pytest.mark.slow
def test_strongly_bottom_heavy_cells_agree_with_particles():
    cell, times, count = fg.Swimmer(1e-4, 2, 0.01), [15, 90, 180, 300], 40_000
    run = fg.solve(cell, FAST, times, fg.FokkerPlanck(tolerance=1e-3))
    cells = fg.solve(cell, FAST, times, fg.Particles(count, seed=1))
    assert gap(run, cells) < 1.95 / np.sqrt(count)  # Kolmogorov's bound, for p = 0.001


def test_the_distribution_is_whole_across_the_meshes():
    cell, edges = fg.Swimmer(5e-5, 4, 0.067), np.linspace(0, RADIUS, 10)
    flow = fg.SolidBodyRotation.paper(8, "planar")
    assert len(posed(cell, flow, [100, 400])[1].intervals) > 1
    run = fg.solve(cell, flow, [100, 400], fg.FokkerPlanck(distribution=True), edges=edges)
    np.testing.assert_allclose((run.distribution * run.angle_weight).sum("theta"), run.n, atol=1e-9)


def test_a_long_solve_says_so_before_it_starts(monkeypatch):
    monkeypatch.setattr(Scheme, "run", None)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(RuntimeWarning, match=r"about \d+ min.*looser tolerance, Particles"):
            fg.solve(fg.Swimmer(2e-5, 1, 0.02), fg.SolidBodyRotation.paper(10), 5 * FRAMES)


def test_a_long_steady_state_is_not_advised_to_use_itself(monkeypatch):
    monkeypatch.setattr(Effort, "expect", lambda effort, _, real=Effort.expect: real(effort, 100))
    with pytest.warns(RuntimeWarning, match="looser tolerance") as caught:
        fg.steady_state(fg.Swimmer.paper(), fg.SolidBodyRotation.paper())
    assert "steady_state" not in str(caught[0].message)


@pytest.mark.parametrize(
    ("cell", "flow"), [((1e-4, 0.5, 0.001), (15, 0.05)), ((1e-6, 2, 0.067), (20, 0.1))]
)
def test_a_hopeless_solve_raises_after_little_work(cell, flow, monkeypatch):
    work, resolvent = [], MixedSystem.resolvent

    def counted(system, shift):
        solve = resolvent(system, shift)
        return lambda vector: work.append(system.size) or solve(vector)

    monkeypatch.setattr(MixedSystem, "resolvent", counted)
    fg.solve(CELL, FLOW, FRAMES)
    paper = sum(work)
    with pytest.raises(fg.ToleranceError, match="memory_limit"):
        fg.solve(fg.Swimmer(*cell), fg.SolidBodyRotation(*flow), 300 * FRAMES)
    assert sum(work) < 100 * paper
