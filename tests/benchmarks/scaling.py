"""How time and memory grow, and the cost of a steady map."""

import time
import tracemalloc
from functools import partial

import numpy as np
from case import CELL, TIMES, best_time, flow

import fpgyro as fg


def _peak(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main():
    paper, frames = flow("cylinder"), np.linspace(0, 900, 601)
    cases = {
        "the paper's run": (paper, TIMES, 1e-4),
        "10 x frames": (paper, frames, 1e-4),
        "10 x accuracy": (paper, TIMES, 1e-5),
        "10 x radius, at the same γR": (fg.SolidBodyRotation(7 / 10**0.5, 0.18), 10 * TIMES, 1e-4),
        "10 x radius, at 7 Hz, 1e-3": (fg.SolidBodyRotation(7, 0.18), 3 * TIMES, 1e-3),
        "50 mm at 9 Hz": (fg.SolidBodyRotation(9, 0.05), TIMES, 1e-4),
    }
    for name, (vessel, times, tolerance) in cases.items():
        for kind in (fg.FokkerPlanck, fg.GTD):
            job = partial(fg.solve, CELL, vessel, times, kind(tolerance=tolerance), progress=False)
            start = time.perf_counter()
            try:
                peak = _peak(job)
            except fg.ToleranceError as error:
                print(
                    f"{name:<30}{kind.__name__:<14}after "
                    f"{time.perf_counter() - start:.0f} s: {error}"
                )
                continue
            seconds = time.perf_counter() - start
            if seconds < 10:  # tracing memory slows only the quick ones
                _, seconds = best_time(job)
            print(f"{name:<30}{kind.__name__:<14}{seconds:8.3f} s {peak:7.0f} MB", flush=True)


def refusals():
    """How long it takes to refuse a solve that is far beyond the memory limit."""
    cases = [((1e-4, 0.5, 0.001), (15, 0.05)), ((1e-6, 2, 0.067), (20, 0.1))]
    _, paper = best_time(partial(fg.solve, CELL, flow("cylinder"), TIMES, progress=False))
    for cell, vessel in cases:
        start, outcome = time.perf_counter(), "It was solved."
        try:
            fg.solve(fg.Swimmer(*cell), fg.SolidBodyRotation(*vessel), 300 * TIMES, progress=False)
        except fg.ToleranceError as error:
            outcome = error
        ratio = (time.perf_counter() - start) / paper
        print(f"After {ratio:.0f} times the paper's run: {outcome}", flush=True)


def steady_map():
    axes = {"stability": np.geomspace(0.05, 10, 20), "epsilon": np.geomspace(0.003, 3, 20)}
    start = time.perf_counter()
    result = fg.sweep(CELL, flow("cylinder"), axes, progress=False)
    print(
        f"20 x 20 steady map: {time.perf_counter() - start:.1f} s, "
        f"{int(result.failed.sum())} failed"
    )
