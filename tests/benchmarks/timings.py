"""Typical jobs, timed in this checkout alone or in turns with any commit."""

import json
import subprocess
import sys
import tempfile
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
    "rods at 300 d_r": f"fg.steady_state({ROD}, fg.ChannelFlow(0.03, 2e-4)).enclosed_fraction",
}
FIT = {"fit of identical cells": "fg.fit(data, vessel, progress=False).fitted / 40"}
OTHERS = {
    "slab": "solve(cell, spun(7, 'planar'))",
    "GTD": "solve(cell, vessel, fg.GTD())",
    "particles": "solve(cell, vessel, fg.Particles(20_000, seed=1))",
    "steady state": "fg.steady_state(cell, vessel).enclosed_fraction",
    "50 mm at 9 Hz": "solve(cell, fg.SolidBodyRotation(9, 0.05))",
    "culture": "solve(fg.Culture(cell, 0.4, 0.3), vessel)",
    "culture, GTD": "solve(fg.Culture(cell, 0.4, 0.3), vessel, fg.GTD())",
    "pipe": "solve(cell, fg.PipeFlow(-1e-3, 5e-3))",
    "pipe, particles": "solve(cell, fg.PipeFlow(-1e-3, 5e-3), fg.Particles(20_000, seed=1))",
}

# It runs in a process of its own, which imports fpgyro from the folder that it starts in.
TIMER = """
import json, sys, time, numpy as np, fpgyro as fg
cell, spun = fg.Swimmer.paper(), fg.SolidBodyRotation.paper
vessel, times, loose = spun(), np.arange(0, 601, 15.0), fg.FokkerPlanck(tolerance=1e-3)
def solve(cells, flow, method=None):
    return fg.solve(cells, flow, range(0, 901, 15), method, progress=False).enclosed_fraction
n = fg.solve(cell, vessel, times + 20, edges=np.linspace(0, 0.012, 601)).n
data = (40 * (n + 1.1) / 2.1).coarsen(r=10).mean().assign_coords(time=times)
data += np.random.default_rng(0).normal(0, 0.8, data.shape)
laps = []
while len(laps) < 2 or (len(laps) < 15 and sum(laps[1:]) < 3):
    start = time.perf_counter()
    result = eval(sys.argv[1])
    laps.append(time.perf_counter() - start)
print(json.dumps([min(laps), result.values.ravel().tolist()]))
"""


def _timed(checkout, job):
    """The shortest time, and the result."""
    return json.loads(subprocess.check_output([sys.executable, "-c", TIMER, job], cwd=checkout))


def alone(jobs):
    for name, job in jobs.items():
        print(f"{name:<32}{_timed(ROOT, job)[0]:8.3f} s", flush=True)


def against(commit):
    """Each job's time there and here, their ratio, and the largest gap between the results."""
    with tempfile.TemporaryDirectory() as other:
        archive = subprocess.check_output(["git", "archive", commit, "fpgyro"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", other], input=archive, check=True)
        print(f"{'':<32}{commit:>10}{'here':>11}{'speed-up':>10}{'gap':>8}")
        for name, job in (STRONG_BIAS | OTHERS | FIT).items():
            try:
                rounds = [[_timed(checkout, job) for checkout in (other, ROOT)] for _ in range(2)]
            except subprocess.CalledProcessError:
                print(f"{name:<32}failed, with the error above", flush=True)
                continue
            there, here = np.min([[seconds for seconds, _ in pair] for pair in rounds], axis=0)
            gap = np.abs(np.subtract(*(result for _, result in rounds[0]))).max()
            print(
                f"{name:<32}{there:8.3f} s{here:9.3f} s{there / here:10.2f}{gap:8.0e}", flush=True
            )
