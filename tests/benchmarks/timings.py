"""Typical jobs, timed in this checkout alone or in turns with any commit."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[2]

STRONG_BIAS = {
    "the paper's run": "solve(cell, vessel)",
    "63 um/s, 3.4 s, 8 Hz": "solve(fg.Swimmer(63e-6, 3.4, 0.067), spun(8))",
    "100 um/s, 2 s, 8 Hz": "solve(fg.Swimmer(1e-4, 2, 0.067), spun(8))",
    "100 um/s, 1 s, 8 Hz": "solve(fg.Swimmer(1e-4, 1, 0.067), spun(8))",
    "100 um/s, 2 s, d_r 0.01, 4 Hz": "solve(fg.Swimmer(1e-4, 2, 0.01), spun(4))",
    "the same at 8 Hz, 1e-3": "solve(fg.Swimmer(1e-4, 2, 0.01), spun(8), loose)",
}
HEAVY, ROD = "fg.Swimmer(1e-4, 7.5, 0.067, sinking_speed=3e-6)", "fg.Swimmer(5e-5, np.inf, 1, 0.98)"
TERMS = {
    "the paper's run": "solve(cell, vessel)",
    "sinking at 3 um/s": f"solve({HEAVY}, vessel)",
    "a speed spread of 0.6": "solve(fg.Culture(cell, 0.6), vessel)",
    "the same, sinking": f"solve(fg.Culture({HEAVY}, 0.6), vessel)",
    "rods at 300 d_r": f"fg.steady_state({ROD}, fg.ChannelFlow(0.03, 2e-4))",
}
FIT = {"fit of identical cells": "fg.fit(frames(), vessel, progress=False)"}
CULTURES = {
    "culture": "solve(fg.Culture(cell, 0.4, 0.3), vessel)",
    "culture, GTD": "solve(fg.Culture(cell, 0.4, 0.3), vessel, fg.GTD())",
}
OTHERS = {
    "slab": "solve(cell, spun(7, 'planar'))",
    "GTD": "solve(cell, vessel, fg.GTD())",
    "particles": "solve(cell, vessel, fg.Particles(20_000, seed=1))",
    "steady state": "fg.steady_state(cell, vessel)",
    "50 mm at 9 Hz": "solve(cell, fg.SolidBodyRotation(9, 0.05))",
    "the same, GTD": "solve(cell, fg.SolidBodyRotation(9, 0.05), fg.GTD())",
    "pipe": "solve(cell, fg.PipeFlow(-1e-3, 5e-3))",
    "pipe, particles": "solve(cell, fg.PipeFlow(-1e-3, 5e-3), fg.Particles(20_000, seed=1))",
}
#: Each is run on random cases near the paper's, so many times.
SIMILAR = {
    "similar runs": ("solve(*similar({}))", 16),
    "similar runs, GTD": ("solve(*similar({}), fg.GTD())", 16),
    "similar cultures": ("solve(*similar({}, True))", 4),
    "similar cultures, GTD": ("solve(*similar({}, True), fg.GTD())", 4),
}


@contextmanager
def _timer(checkout):
    """Gives a function that runs a job in that checkout, and returns its time and its result."""
    command = [sys.executable, Path(__file__).with_name("timer.py")]
    env = {name: value for name, value in os.environ.items() if name != "OMP_NUM_THREADS"}
    env["PYTHONPATH"] = str(checkout)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=env, **pipes) as process:

        def timed(job):
            print(job, file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield timed


def _in_turns(checkouts, jobs, patience):
    """For each job, its shortest warm time in each checkout, and the range of their results."""
    with ExitStack() as running:
        timers = [running.enter_context(_timer(each)) for each in checkouts]
        for job in jobs:
            results, laps = [timed(job)[1] for timed in timers], []
            while len(laps) < 2 or (len(laps) < 25 and np.sum(laps) < patience):
                laps.append([timed(job)[0] for timed in timers])
            yield *np.min(laps, axis=0), np.ptp(results, axis=0).max()


def alone(jobs):
    for name, (seconds, _) in zip(jobs, _in_turns([ROOT], jobs.values(), 3), strict=True):
        print(f"{name:<32}{seconds:8.3f} s", flush=True)


def against(commit):
    """Each job's time there and here, their ratio, and the largest gap between the results.

    That is the relative gap in the mean radius, or for a fit the gap in its profiles.
    """
    named = STRONG_BIAS | OTHERS | CULTURES | FIT
    groups = {name: [job] for name, job in named.items()}
    groups |= {name: [*map(job.format, range(count))] for name, (job, count) in SIMILAR.items()}
    with tempfile.TemporaryDirectory() as other:
        archive = subprocess.check_output(["git", "archive", commit, "fpgyro"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", other], input=archive, check=True)
        print(f"{'':<32}{commit:>10}{'here':>11}{'gap':>8}  speed-up")
        for name, jobs in groups.items():
            try:
                there, here, gaps = np.transpose([*_in_turns([other, ROOT], jobs, 8 / len(jobs))])
            except json.JSONDecodeError:
                print(f"{name:<32}failed, with the error above", flush=True)
                continue
            times, ratios = f"{np.median(there):8.3f} s{np.median(here):9.3f} s", there / here
            spread = f", from {ratios.min():.2f} to {ratios.max():.2f}" * (len(jobs) > 1)
            print(
                f"{name:<32}{times}{gaps.max():8.0e}  {np.median(ratios):.2f}{spread}", flush=True
            )
