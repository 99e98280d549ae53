"""Results brought onto other bins."""

from functools import partial

import numpy as np
import pytest
from support import CELL, FLOW, GEOMETRIES, RADIUS, dead, gap

import fpgyro as fg

EDGES = np.linspace(0, 0.012, 121)


@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_rebinning_keeps_the_cells_and_matches_a_solve_on_those_bins(geometry):
    flow, times = fg.SolidBodyRotation.paper(7, geometry), [15, 60, 300]
    edges = RADIUS * np.linspace(0, 1, 150) ** 1.5
    moved = fg.rebin(fg.solve(CELL, flow, times), edges)
    direct = fg.solve(CELL, flow, times, edges=edges)
    assert gap(moved, direct) < moved.rebinning_error < 1e-4
    volumes = np.diff((edges / RADIUS) ** (1 if geometry == "planar" else 2))
    np.testing.assert_allclose(moved.n.values @ volumes, 1, rtol=0, atol=1e-10)
    assert (moved.n - direct.n).shape == direct.n.shape
    np.testing.assert_allclose(moved.radial_flux, direct.radial_flux, rtol=0, atol=1e-7)
    np.testing.assert_allclose(fg.mean_radius(moved, 0.012), fg.mean_radius(direct, 0.012), 1e-4)


def test_rebinned_counts_have_the_errors_of_counts_in_those_bins():
    particles, edges = fg.Particles(5000, seed=1), np.linspace(0, RADIUS, 19)
    fine = fg.compare(CELL, FLOW, [60], particles=particles)
    moved, direct = (
        fg.rebin(fine, edges),
        fg.compare(CELL, FLOW, [60], particles=particles, edges=edges),
    )
    for name in ("n", "n_stderr", "enclosed_fraction_stderr"):
        np.testing.assert_allclose(moved[name].sel(solver="particles"), direct[name][3], atol=1e-7)
    assert fg.rebin(fine, np.linspace(0, RADIUS, 101)).n.sel(solver="particles").min() >= 0


def test_a_sweep_over_vessels_is_rebinned_vessel_by_vessel():
    axes = {"geometry": GEOMETRIES, "radius": [0.015, 0.018]}
    moved = fg.rebin(fg.sweep(CELL, FLOW, axes, workers=1), EDGES)
    direct = fg.sweep(CELL, FLOW, axes, edges=EDGES, workers=1)
    assert moved.n.dims == direct.n.dims
    assert gap(moved, direct) < 1e-5
    np.testing.assert_allclose(moved.n, direct.n, atol=0.02)


def test_rebinning_refuses_wide_bins_and_to_extrapolate():
    coarse = fg.steady_state(CELL, FLOW, edges=np.linspace(0, 0.012, 5))
    with pytest.raises(fg.InputError, match="too wide"):
        fg.rebin(coarse, EDGES)
    with pytest.raises(fg.InputError, match=r"covers only 0 to 0\.012"):
        fg.rebin(coarse, [0, RADIUS])


def fronts_and_steps():
    """Dead cells that rise are at R exp(−γwt) and within, and a ring of them keeps its edges.

    Each case is a solve that waits for its edges, even edges, and random ones.
    """
    rng = np.random.default_rng(0)
    for _ in range(24):
        time, ring = rng.uniform(1, 700), np.sort(rng.uniform(0, RADIUS, 2))
        height, edges = 10 ** rng.uniform(-2, 1), np.sort(rng.uniform(0, RADIUS, 40))
        r = np.array([0, ring[0], ring[0] + 1e-9, ring[1], ring[1] + 1e-9, RADIUS])
        start = r, 1 + height * np.r_[0, 0, 1, 1, 0, 0]
        ask = partial(fg.solve, dead(-3e-6), FLOW, [time], fg.GTD(), initial=start)
        yield ask, np.linspace(0, RADIUS, rng.integers(100, 3000)), edges


FRONTS, TOO_SHARP = list(fronts_and_steps()), [2, 5, 14]


@pytest.mark.parametrize("case", [i for i in range(len(FRONTS)) if i not in TOO_SHARP])
def test_the_estimate_bounds_the_error_at_fronts_and_steps(case):
    ask, even, edges = FRONTS[case]
    moved = fg.rebin(ask(edges=even), edges)
    assert gap(moved, ask(edges=edges)) <= moved.rebinning_error + 1e-9 <= 1e-3


@pytest.mark.parametrize("case", TOO_SHARP)
def test_an_edge_in_a_bin_that_hides_a_large_step_is_refused(case):
    ask, even, edges = FRONTS[case]
    run = ask(edges=even)
    with pytest.raises(fg.InputError, match="too wide for these edges"):
        fg.rebin(run, edges)
