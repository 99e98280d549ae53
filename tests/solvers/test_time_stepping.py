"""The march in time that both PDEs share, against dense exponentials."""

from itertools import pairwise

import numpy as np
import plain
import pytest
from scipy import linalg, stats
from support import CELL, FLOW, GEOMETRIES, gap

import fpgyro as fg
from fpgyro.solvers.numerics.exponential import from_rest
from fpgyro.solvers.numerics.mesh import Interval
from fpgyro.solvers.numerics.outputs import distance
from fpgyro.solvers.numerics.propagation import March, stacked
from fpgyro.solvers.request import Averages

each_geometry = pytest.mark.parametrize("geometry", GEOMETRIES)


@pytest.fixture(autouse=True)
def _as_in_a_solve():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize("seed", range(5))
def test_the_small_exponential_is_scipys_from_short_times_to_stiff_ones(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 80)
    matrix = rng.normal(size=(size, size)) / size - np.diag(np.geomspace(2, 1e4, size))
    source, times = rng.normal(size=size), np.append(0, np.geomspace(1e-7, 1e3, 11))
    exact = [linalg.solve(matrix, linalg.expm(t * matrix) @ source - source) for t in times]
    np.testing.assert_allclose(from_rest(matrix, source, times), exact, rtol=0, atol=1e-9)


def test_it_follows_a_front_whose_matrix_has_a_single_eigenvector():
    # Counts of a Poisson process: y[k] is the chance of more than k.
    times, chain = np.linspace(0, 100, 9), np.eye(80, k=-1) - np.eye(80)
    exact = stats.poisson.sf(np.arange(80), times[:, None])
    np.testing.assert_allclose(from_rest(chain, np.eye(80)[0], times), exact, rtol=0, atol=1e-9)


class Walk:
    """Walkers that hop along a row of sites, faster toward its first."""

    def __init__(self, inward, outward, sites=120):
        hops = inward * np.eye(sites, k=1) + outward * np.eye(sites, k=-1)
        self.matrix, self.solves = hops - np.diag(hops.sum(axis=0)), 0

    def start(self):
        return np.full(len(self.matrix), 1 / len(self.matrix))

    def adopt(self, old, state):
        return state

    def rate(self, state):
        return self.matrix @ state

    def resolvent(self, shift):
        factors = linalg.lu_factor(np.eye(len(self.matrix)) - shift * self.matrix)

        def solve(vector):
            self.solves += 1
            return linalg.lu_solve(factors, vector)

        return solve

    def strip_mass(self, change):
        change -= change.mean()
        return change

    def read(self, states):
        return np.cumsum(states, axis=1)[:, ::-1]

    error_norm = read

    def exact(self, times):
        return self.read(np.array([linalg.expm(t * self.matrix) @ self.start() for t in times]))

    def marched(self, times, tolerance, cuts=(), averages=None):
        ends = [0, *cuts, times[-1]]
        intervals = [Interval(start, end, None) for start, end in pairwise(ends)]
        systems, march = [self] * len(intervals), March(times, tolerance, transient=5.0)
        march.through(intervals, systems, lambda _: self.read, lambda _: None, averages)
        return stacked(march.rows), march.error


# With the last three, a cycle starts from the steady state.
@pytest.mark.parametrize("seed", [*range(12), 57, 141, 309])
def test_a_march_meets_any_tolerance_at_any_times_over_any_intervals(seed):
    rng = np.random.default_rng(seed)
    walk, tolerance = Walk(rng.uniform(100, 400), rng.uniform(0, 60)), 10 ** rng.uniform(-10, -3)
    times = np.sort([rng.uniform(0, 3, 8), 10 ** rng.uniform(-4, 3, 8)][seed % 2])
    outputs, error = walk.marched(times, tolerance, np.sort(rng.uniform(0, 0.3, seed % 3)))
    assert max(distance(outputs, walk.exact(times)).max(), error) <= tolerance


@pytest.mark.parametrize("seed", range(4))
def test_averages_over_time_meet_the_tolerance_with_fewer_solves(seed):
    rng = np.random.default_rng(seed)
    rates, times = (rng.uniform(100, 400), rng.uniform(0, 30)), np.geomspace(0.01, 10, 50)
    weights = stats.norm.pdf(np.log(times), np.log([[0.05], [0.3], [2]]), rng.uniform(0.3, 0.6))
    weights /= weights.sum(axis=1, keepdims=True)
    averaged, plain = Walk(*rates), Walk(*rates)
    outputs, _ = averaged.marched(times, 1e-5, averages=Averages(weights))
    plain.marched(times, 1e-5)
    assert distance(weights @ outputs, weights @ plain.exact(times)).max() <= 1e-5
    assert averaged.solves < plain.solves


def test_a_march_that_overflows_has_an_infinite_error():
    _, error = Walk(-300.0, 0.0).marched(np.array([1.0, 50.0]), 1e-4)
    assert error == np.inf


def small_system(geometry, faces=None):
    case = plain.Case(CELL, fg.SolidBodyRotation.paper(7, geometry))
    faces = np.linspace(0, 1, 5) ** 1.3 if faces is None else faces
    return plain.system_on(faces, case, np.linspace(0, 1, 23), degree=4)


@each_geometry
def test_the_operator_conserves_mass_and_the_resolvent_inverts_it(geometry):
    system = small_system(geometry)
    change = system.rate(system.random_state(np.random.default_rng(0)))
    assert abs(system.mass(change)) < 1e-14 * np.linalg.norm(change)
    solved = system.resolvent(0.7)(change)
    np.testing.assert_allclose(solved - 0.7 * system.rate(solved), change, atol=1e-9)


@each_geometry
def test_the_march_in_time_matches_the_matrix_exponential(geometry):
    system, times = small_system(geometry), np.array([0.003, 0.4, 7, 300])
    matrix = np.column_stack([system.rate(unit) for unit in np.eye(system.size)])
    exact = system.read(np.array([linalg.expm(time * matrix) @ system.start() for time in times]))
    march = March(times, 1e-8, 20)
    march.advance(system, system.start(), times[-1], system.read, lambda done: None)
    np.testing.assert_allclose(stacked(march.rows), exact, rtol=0, atol=1e-8)
    assert march.error <= 1e-8


def test_a_transfer_to_another_mesh_keeps_the_mass_and_a_polynomial():
    meshes = np.linspace(0, 1, 8) ** 0.5, np.linspace(0, 1, 5) ** 2
    old, new = (small_system("cylinder", faces) for faces in meshes)
    noise = old.random_state(np.random.default_rng(0))
    assert new.mass(new.adopt(old, noise)) == pytest.approx(old.mass(noise), abs=1e-14)
    state, x = old.start(), old.odd.nodes
    even, odd = old.parts(state)
    even *= (3 * old.even.nodes**4)[:, None]
    odd[:, 0] = x * (1 - x) * old.odd.roots
    before, after = old.read(state[None]), new.read(new.adopt(old, state)[None])
    np.testing.assert_allclose(after, before, atol=1e-13)
    np.testing.assert_allclose(after[0, 1:24], np.linspace(0, 1, 23) ** 6, atol=1e-13)


@pytest.mark.parametrize("kind", [fg.GTD, fg.FokkerPlanck])
def test_thousands_of_frames_agree_with_a_few(kind):
    many = fg.solve(CELL, FLOW, np.linspace(0, 900, 3001), kind())
    few = fg.solve(CELL, FLOW, many.time[[1, 7, 400, 3000]], kind(tolerance=1e-5))
    assert gap(many.sel(time=few.time), few) < 1e-4
