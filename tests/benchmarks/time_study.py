"""Patches and water that changes: what they cost, where closures hold, and random cases."""

import math
import sys
import time
import timeit
import warnings
from functools import partial
from pathlib import Path

import loky
import numpy as np

import fpgyro as fg

ALGA, PAPERS_TIMES = fg.Swimmer(63e-6, 3.4, 0.067, 0.31), range(0, 901, 15)
CASES, PERIODS = 160, [6, 20, 60, 200, 600, 2000, 6000]


def _race(name, one, other):
    """The best of five times of each, in turns."""
    times = np.min([[timeit.timeit(x, number=1) for x in (one, other)] for _ in range(5)], axis=0)
    print(f"{name}: {times[0]:.3f} s against {times[1]:.3f} s, {times[0] / times[1]:.1f} times")


def speed():
    solve, patch = partial(fg.solve, progress=False), partial(fg.dispersion, progress=False)
    paper, vessel = fg.Swimmer.paper(), fg.SolidBodyRotation.paper
    wave, start = (
        fg.PipeFlow.oscillating(6e-4, 0.003, 20),
        lambda t: vessel(-7 * math.expm1(-t / 15)),
    )
    for name, model, times in [
        ("the paper's run", (paper, vessel()), PAPERS_TIMES),
        ("a pipe", (ALGA, fg.PipeFlow(-9e-4, 0.005)), PAPERS_TIMES),
        ("an oscillating pipe", (ALGA, wave), [10, 25, 40]),
        ("the spin-up", (paper, fg.Unsteady(start)), PAPERS_TIMES),
    ]:
        _race(
            f"The moments in {name}",
            partial(patch, *model, times=times),
            partial(solve, *model, times),
        )
    _race(
        "The spin-up, against the paper's run",
        lambda: solve(paper, fg.Unsteady(start), PAPERS_TIMES),
        lambda: solve(paper, vessel(), PAPERS_TIMES),
    )
    for run in (solve, patch):
        many, few = (partial(run, ALGA, wave, times=[20 * count]) for count in (100, 10))
        _race(f"100 periods of {run.func.__name__}, against 10", many, few)
    ten = partial(solve, ALGA, wave, [200])
    _race("The cycle, against 10 periods", partial(fg.periodic_state, ALGA, wave, [0]), ten)
    _race("Its dispersion, against 10 periods", partial(patch, ALGA, wave), ten)


def _closure_errors(period):
    pipe = fg.PipeFlow.oscillating(1e-3, 0.005, period)
    options = {"closures": ["local", "gradient", "pedley-kessler"], "particles": None}
    both = fg.compare(ALGA, pipe, dispersion=True, tolerance=1e-3, progress=False, **options)
    drifts = " / ".join(f"{1e6 * x:.0f}" for x in both.drift.values)
    ratios = " / ".join(f"{1 + x:.2g}" for x in both.dispersivity_error.values[1:])
    return f"| {period} | {pipe.womersley_number:.2g} | {drifts} | {ratios} |"


def closures():
    for row in loky.get_reusable_executor().map(_closure_errors, PERIODS):
        print(row)


def _one_case(job):
    sys.path.append(str(Path(__file__).parents[1]))  # here, for a worker has its own
    import changing

    warnings.simplefilter("ignore")
    (kind, seed), start = job, time.perf_counter()
    case = changing.random_case(seed)
    try:
        run, seconds = case.solved(kind()), time.perf_counter() - start
        return changing.error(run, case.solved(kind(tolerance=5e-6))), seconds
    except fg.ToleranceError as error:
        print(f"Case {seed} is refused: {error}", flush=True)
        return math.nan, math.nan


def random_cases():
    for kind in (fg.GTD, fg.FokkerPlanck):
        jobs = [(kind, seed) for seed in range(CASES)]
        errors, seconds = np.transpose(list(loky.get_reusable_executor().map(_one_case, jobs)))
        print(
            f"{kind.__name__}: {np.isfinite(errors).sum()} of {CASES} checked, at worst "
            f"{np.nanmax(errors):.2f} of the tolerance, in case {np.nanargmax(errors)}. The median "
            f"time is {np.nanmedian(seconds):.1f} s, and the longest {np.nanmax(seconds):.0f} s.",
            flush=True,
        )
