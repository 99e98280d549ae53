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

    def outputs(self, points, tolerance):
        return self.run.outputs(points, tolerance)[0] * np.nan, np.inf


@dataclass(frozen=True, kw_only=True)
class Failing(fg.FokkerPlanck):
    """The runs for which `fails(cell, level)` holds are unstable."""

    fails: object = None
    failed: list = field(default_factory=list)

    def runs(self, request, tolerance):
        runs = super().runs(request, tolerance)

        def at(level, *others):
            if not self.fails(request.swimmer, level):
                return runs.at(level, *others)
            self.failed.append(level)
            return Unstable(runs.at(level, *others))

        return runs._replace(at=at)


@pytest.mark.slow
def test_an_unstable_solve_is_repeated_more_finely(data, in_this_process):
    method = Failing(fails=lambda cell, level: level == 0 and cell.stability > 1.1)
    result = fg.fit(data, FLOW, method, fixed=KNOWN)
    assert method.failed
    assert abs(result.reorientation_time - 7.5) < 3 * result.reorientation_time_stderr


@pytest.mark.slow
def test_a_fit_whose_finer_solves_all_fail_is_refused(data, in_this_process):
    with pytest.raises(fg.ToleranceError, match="not resolved"):
        fg.fit(data, FLOW, Failing(fails=lambda cell, level: level > 0), fixed=KNOWN)


def test_a_model_that_cannot_be_solved_at_all_says_so(data):
    with pytest.raises(fg.ToleranceError, match="cannot be solved"):
        fg.fit(data, FLOW, fg.FokkerPlanck(memory_limit=1), fixed=KNOWN)


NONSENSE = {
    "constant": (lambda data: 0 * data + 40, "do not show cells that gather"),
    "noise": (lambda data: np.random.default_rng(1).normal(40, 1, data.shape), "do not show"),
    "dark on bright": (lambda data: 1000 - data, "do not show cells that gather"),
    "one value": (lambda data: data == data.max(), "do not show cells that gather"),
    "backwards": (lambda data: data[::-1], "fades"),
    "a second run": (lambda data: data[[0, 1, 2, 3, 4, 0, 1, 2, 3, 4, 5]], "one run"),
    "a short second run": (lambda data: data[[*range(9), 0, 0]], "one run"),
    "huge": (lambda data: 1e200 * data, "Rescale"),
}


@pytest.mark.parametrize("name", NONSENSE)
def test_nonsense_is_refused(data, name):
    spoil, message = NONSENSE[name]
    with pytest.raises(fg.InputError, match=message):
        fg.fit(data.copy(data=np.asarray(spoil(data), float)), FLOW, fixed=KNOWN)


def test_a_peak_whose_top_is_missing_does_not_seem_to_fade(data):
    result = fg.fit(data.where(data < 70), FLOW, fixed=KNOWN, cells="identical")
    assert abs(result.reorientation_time - 7.5) < 3 * result.reorientation_time_stderr < 1


def test_cells_beyond_the_limits_are_refused(data):
    with pytest.raises(fg.InputError, match="beyond the fit's limits"):
        fg.fit(
            data.isel(time=-1, drop=True),
            FLOW,
            fixed={"speed": 1e-4, "reorientation_time": 7.5, "rotational_diffusivity": 20},
        )


@pytest.mark.parametrize(
    ("attrs", "message"),
    [
        ({"frequency": 5.0}, "records frequency = 5, but the flow has 7"),
        ({"radius": 0.02}, "records radius"),
        ({"origin": "frames"}, "No dark level.*--dark"),
    ],
)
def test_data_whose_record_does_not_suit_the_fit_are_refused(data, attrs, message):
    with pytest.raises(fg.InputError, match=message):
        fg.fit(data.to_dataset(name="density").assign_attrs(attrs), FLOW)


def test_radii_far_past_the_wall_are_taken_for_other_units(data):
    with pytest.raises(fg.InputError, match=r"past the wall.*Check the units"):
        fg.fit(data.assign_coords(r=10 * data.r), FLOW)
