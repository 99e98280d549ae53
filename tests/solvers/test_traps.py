"""Steady states in which cells are shared between several traps.

For spheres in a vertical flow, n ∝ exp(−λu/(2v_s)) exactly.
"""

import numpy as np
import pytest
from scipy import integrate

import fpgyro as fg

WIDTH = 0.005
X = np.linspace(0, WIDTH, 8001)


def error(speed, stability, barrier, waves, tilt, phases, wall, tolerance):
    """That of the steady state, where n falls by about exp(−`barrier`) between the traps."""

    def potential(x):
        angle = 2 * np.pi * x / WIDTH
        return barrier / 2 * (np.sin(waves * angle + phases[0]) + tilt * np.sin(angle + phases[1]))

    cell = fg.Swimmer(speed, 5 / stability, 0.1)
    flow = fg.VerticalFlow(
        lambda x: 2 * speed / stability * potential(x), WIDTH, wall=wall, orientations="circle"
    )
    end = fg.steady_state(cell, flow, fg.FokkerPlanck(tolerance=tolerance), edges=X[::100])
    exact = integrate.cumulative_simpson(np.exp(-potential(X)), initial=0)
    return abs(end.enclosed_fraction - exact[::100] / exact[-1]).max()


@pytest.mark.parametrize("seed", range(12))
def test_random_traps_get_their_exact_shares(seed):
    rng, tolerance = np.random.default_rng(seed), 10.0 ** (seed % 3 - 4)
    speed, stability, tilt = 10 ** rng.uniform([-6.5, 0, -2.5], [-4.7, 0.7, -0.7])
    shape = rng.uniform(8, 15), rng.integers(2, 4), tilt, rng.uniform(0, 6, 2)
    wall = ["periodic", "reflecting"][seed % 2]
    assert error(speed, stability, *shape, wall, tolerance) < tolerance


@pytest.mark.slow
def test_an_iteration_that_creeps_is_not_taken_to_have_arrived():
    """With so long a free path, cells pass between the traps far more seldom than GTD forecasts."""
    with pytest.raises(fg.ToleranceError):
        error(6.45e-5, 4.04, 22.5, 2, 0.0066, (2.52, 5.9), "reflecting", 1e-3)
