"""Guards that keep a wrong number from the user, and that no public call is known to reach.

Each stands behind a forecast that is usually right. So these tests, and no others, patch names
inside fpgyro: they spoil the forecast, and see that the answer is still right or is owned up to.
"""

import numpy as np
import pytest
from support import CELL, FLOW, STILL_LAYER, gap

import fpgyro as fg
from fpgyro.solvers.fokker_planck import basis, resolution
from fpgyro.solvers.forecast import Drift
from fpgyro.solvers.numerics.mesh import MeshDensity


def test_a_basis_that_lacks_most_of_its_samples_is_mended(monkeypatch):
    flow, times = fg.SolidBodyRotation.paper(5), [10, 60]
    right = fg.solve(CELL, flow, times, fg.FokkerPlanck(tolerance=1e-5))
    monkeypatch.setattr(basis.Samples, "_rows", lambda self, *_: self._lasting[0, :1])
    assert gap(fg.solve(CELL, flow, times), right) < 1e-4


@pytest.mark.parametrize(
    ("kind", "size"),
    [(fg.GTD, {"cells": 900}), (fg.FokkerPlanck, {"degree": 8, "elements": 12})],
)
def test_a_steady_mesh_that_ends_among_the_cells_is_noticed(kind, size, monkeypatch):
    up_to = MeshDensity.up_to
    monkeypatch.setattr(MeshDensity, "up_to", lambda density, reach: up_to(density, reach / 4))
    with pytest.raises(fg.ToleranceError, match="not come from the resolution"):
        fg.steady_state(fg.Swimmer(1e-5, 7.5, 0.067), FLOW, kind(**size))


@pytest.mark.parametrize("kind", [fg.GTD, fg.FokkerPlanck])
def test_a_slow_change_is_not_taken_for_the_steady_state(kind, monkeypatch):
    monkeypatch.setattr(Drift, "transient", 1.0)  # it is 1e8
    cell, wave = fg.Swimmer(0, np.inf, 1, translational_diffusivity=1e-15), 1e3 * np.pi
    options = {"initial": lambda z: 1 + np.cos(wave * z), "edges": [0, 5e-4]}
    run = fg.solve(cell, STILL_LAYER, [1, 1e8], kind(tolerance=1e-3), **options)
    exact = 0.5 + np.exp(-1e-15 * wave**2 * 1e8) / np.pi
    assert run.enclosed_fraction[-1, -1] == pytest.approx(exact, abs=1e-3)


def test_the_error_estimate_sees_an_svd_threshold_that_is_too_high(monkeypatch):
    model, times = (fg.Swimmer(1e-4, 2, 0.067), fg.SolidBodyRotation.paper(8)), [60, 150]
    method = fg.FokkerPlanck(degree=16, elements=20)
    good, first = fg.solve(*model, times, method), resolution.first_threshold
    monkeypatch.setattr(resolution, "first_threshold", lambda *given: 125 * first(*given))
    with pytest.warns(fg.ResultWarning, match="estimated error"):
        rough = fg.solve(*model, times, method)
    assert 1e-4 < gap(rough, good) < rough.error_estimate
