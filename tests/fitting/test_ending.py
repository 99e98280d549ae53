"""How a fit ends: its bar, its time limit, and an interrupt."""

from itertools import count

import numpy as np
import pytest
from support import CELL, FLOW

import fpgyro as fg
from fpgyro import progress
from fpgyro.fitting import refinement


@pytest.fixture(scope="module")
def data():
    n = fg.solve(CELL, FLOW, range(0, 601, 60), edges=np.linspace(0, 0.012, 61)).n
    return 19 * (n + 1.1) + np.random.default_rng(0).normal(0, 0.8, n.shape)


def assert_unfinished(result):
    assert (result.unfinished, result.summary.split()[0]) == (1, "UNFINISHED")
    assert result.reorientation_length == pytest.approx(7.5e-4, rel=0.2)


def test_a_time_limit_gives_the_best_result_so_far(data):
    with pytest.warns(fg.ResultWarning, match="unfinished"):
        result = fg.fit(data, FLOW, time_limit="1 ms")
    assert_unfinished(result)
    fg.save(result, "fit.nc")
    assert fg.load("fit.nc").identical(result)


def test_an_interrupt_does_too(data, monkeypatch):
    calls, retabulated = count(), refinement.retabulated

    def interrupted(*arguments):
        if next(calls):
            raise KeyboardInterrupt
        return retabulated(*arguments)

    monkeypatch.setattr(refinement, "retabulated", interrupted)
    with pytest.warns(fg.ResultWarning, match="unfinished"):
        assert_unfinished(fg.fit(data, FLOW))


class Bar:
    n = 0.0

    def __init__(self):
        self.shown, self.left = [], []

    def set_description_str(self, text, refresh):
        pass

    def set_postfix_str(self, text, refresh):
        self.left.append(text)

    def update(self, step):
        self.shown.append(self.n)


def test_the_bar_foretells_the_whole_job_and_never_goes_back(monkeypatch):
    """Each step takes 10 s, and after the second there proves to be more to do."""
    now, bar = [0.0], Bar()
    monkeypatch.setattr(progress, "monotonic", lambda: now[0])
    timer = progress.Timer(bar, limit=100)
    for later in (3, 2, 5, 20):
        timer.begin("", 1, later, may_stop=True)
        now[0] += 10
    assert bar.left == ["about 00:30 left", "about 01:00 left", "about 01:10 left"]
    assert bar.shown == sorted(bar.shown)
    assert bar.n < 0.5
