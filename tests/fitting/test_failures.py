"""Solves that fail on the way, and data that are nonsense."""

from dataclasses import dataclass, field

import numpy as np
import pytest
from support import CELL, FLOW
from threadpoolctl import threadpool_limits

import fpgyro as fg

TIMES = np.arange(0, 601, 60.0)
KNOWN = {"speed": 1e-4, "rotational_diffusivity": 0.067}


@pytest.fixture(scope="module")
def data():
    n = fg.solve(CELL, FLOW, TIMES, edges=np.linspace(0, 0.012, 201)).n.coarsen(r=5).mean()
    return 19 * (n + 1.1) + np.random.default_rng(0).normal(0, 0.8, n.shape)


@pytest.fixture
def in_this_process():
    """A worker could neither import the classes below, nor tell us what they saw."""
    with threadpool_limits(1):
        yield


@dataclass(frozen=True)
class Unstable:
    """A run whose error is infinite."""

    run: object

    def __getattr__(self, name):
        return getattr(self.run, name)

    def readings(self, points, tolerance):
        return self.run.readings(points, tolerance)[0] * np.nan, np.inf


@dataclass(frozen=True, kw_only=True)
class Failing(fg.FokkerPlanck):
    """The runs for which `fails(cell, rung)` holds are unstable."""

    fails: object = None
    failed: list = field(default_factory=list)

    def single_run(self, problem, tolerance, rung):
        run = super().single_run(problem, tolerance, rung)
        if not self.fails(problem.swimmer, rung):
            return run
        self.failed.append(rung)
        return Unstable(run)


@pytest.mark.slow
def test_an_unstable_solve_is_repeated_more_finely(data, in_this_process):
    method = Failing(fails=lambda cell, rung: rung == 0 and cell.stability > 1.1)
    result = fg.fit(data, FLOW, method, fixed=KNOWN)
    assert method.failed
    assert abs(result.reorientation_time - 7.5) < 3 * result.reorientation_time_stderr


@pytest.mark.slow
def test_a_fit_whose_finer_solves_all_fail_gives_its_result_with_a_warning(data, in_this_process):
    with pytest.warns(fg.ResultWarning, match="not resolved"):
        result = fg.fit(data, FLOW, Failing(fails=lambda cell, rung: rung > 0), fixed=KNOWN)
    assert result.reorientation_time == pytest.approx(7.5, rel=0.01)


def test_a_model_that_cannot_be_solved_at_all_says_so(data):
    with pytest.raises(fg.ToleranceError, match="cannot be solved"):
        fg.fit(data, FLOW, fg.FokkerPlanck(memory_limit=1), fixed=KNOWN)


NONSENSE = {
    "constant": (lambda data: 0 * data + 40, "do not show cells that gather"),
    "noise": (lambda data: np.random.default_rng(1).normal(40, 1, data.shape), "do not show"),
    "dark on bright": (lambda data: 1000 - data, "do not show cells that gather"),
    "one value": (lambda data: data == data.max(), "do not show cells that gather"),
    "backwards": (lambda data: data[::-1], "fades"),
    "huge": (lambda data: 1e200 * data, "Rescale"),
}


@pytest.mark.parametrize("name", NONSENSE)
def test_nonsense_is_refused(data, name):
    spoil, message = NONSENSE[name]
    with pytest.raises(fg.InputError, match=message):
        fg.fit(data.copy(data=np.asarray(spoil(data), float)), FLOW, fixed=KNOWN)


def test_cells_beyond_the_limits_are_reported(data):
    with pytest.warns(fg.ResultWarning) as caught:
        fg.fit(
            data.isel(time=-1, drop=True),
            FLOW,
            fixed={"speed": 1e-4, "reorientation_time": 7.5, "rotational_diffusivity": 20},
        )
    assert any("beyond the fit's limits" in str(each.message) for each in caught)
