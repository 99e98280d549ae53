"""Time each line of the input as Python, and answer with the seconds and the result."""

import json
import sys
import time
from functools import cache

import numpy as np

import fpgyro as fg

cell, spun = fg.Swimmer.paper(), fg.SolidBodyRotation.paper
vessel, loose = spun(), fg.FokkerPlanck(tolerance=1e-3)


def solve(cells, flow, method=None):
    return fg.solve(cells, flow, range(0, 901, 15), method, progress=False)


def similar(seed, culture=False):
    """Cells and a vessel near the paper's, at random."""
    low, high = [60e-6, 5, 0.05, 5, 0.014, 0.2, 0.15], [130e-6, 10, 0.1, 8, 0.022, 0.5, 0.4]
    numbers = np.random.default_rng(seed).uniform(low, high)
    cells = fg.Swimmer(*numbers[:3])
    return fg.Culture(cells, *numbers[5:]) if culture else cells, fg.SolidBodyRotation(
        *numbers[3:5]
    )


@cache
def frames():
    """Simulated profiles to fit."""
    times = np.arange(0, 601, 15.0)
    n = fg.solve(cell, vessel, times + 20, edges=np.linspace(0, 0.012, 601)).n
    data = (40 * (n + 1.1) / 2.1).coarsen(r=10).mean().assign_coords(time=times)
    return data + np.random.default_rng(0).normal(0, 0.8, data.shape)


for job in sys.stdin:
    start = time.perf_counter()
    result, seconds = eval(job), time.perf_counter() - start
    # Two commits may have different default bins, so neither of these depends on those.
    values = result.fitted / 40 if "fitted" in result else np.log(result.mean_radius)
    print(json.dumps([seconds, values.values.ravel().tolist()]), flush=True)
