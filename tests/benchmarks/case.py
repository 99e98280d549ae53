"""The paper's 7 Hz run, and how a solver is timed and judged on it."""

import time
from dataclasses import dataclass
from functools import cache

import numpy as np

import fpgyro as fg

CELL = fg.Swimmer.paper()
TIMES = np.arange(0, 901, 15.0)
EDGES = np.linspace(0, 0.018, 181)
TARGET = 1e-4


def flow(geometry):
    return fg.SolidBodyRotation.paper(7, geometry)


def ours(geometry, method):
    run = fg.solve(CELL, flow(geometry), TIMES, method, edges=EDGES, progress=False)
    return run.enclosed_fraction.values


@cache
def truth(geometry, equation):
    method = fg.GTD(tolerance=1e-7) if equation == "gtd" else fg.FokkerPlanck(tolerance=3e-7)
    return ours(geometry, method)


def best_time(job, repeats=7, patience=3.0):
    """The result and the shortest of several warm runs. Slow jobs are repeated less."""
    result, spent = job(), []
    while len(spent) < repeats and sum(spent) < patience:
        start = time.perf_counter()
        job()
        spent.append(time.perf_counter() - start)
    return result, min(spent)


@dataclass(frozen=True)
class Trial:
    settings: str
    seconds: float
    error: float
    job: object


def trial(name, settings, job, geometry, equation):
    """Time a job that gives the enclosed fraction, and measure its true error."""
    enclosed, seconds = best_time(job)
    error = float(np.nan_to_num(np.abs(enclosed - truth(geometry, equation)), nan=np.inf).max())
    print(f"  {name:<28} {settings:<46} {seconds:7.3f} s   error {error:.1e}", flush=True)
    return Trial(settings, seconds, error, job)


def quickest(trials):
    """The fastest trial that meets the target."""
    return min((one for one in trials if one.error <= TARGET), key=lambda one: one.seconds)


def race(trials, rounds=25):
    """The shortest time of each trial, taking turns so that a busy machine slows all alike."""
    laps = [[best_time(one.job, 1)[1] for one in trials] for _ in range(rounds)]
    return np.min(laps, axis=0)
