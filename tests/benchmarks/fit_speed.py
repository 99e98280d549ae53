"""The fit of identical cells, side by side with the first release."""

import subprocess
import sys

from stable_cells import ROOT, first_release

TIMER = """
import time, numpy as np, fpgyro as fg
flow, times = fg.SolidBodyRotation.paper(), np.arange(0, 601, 15.0)
n = fg.solve(fg.Swimmer.paper(), flow, times + 20, edges=np.linspace(0, 0.012, 601)).n
data = (40 * (n + 1.1) / 2.1).coarsen(r=10).mean().assign_coords(time=times)
data += np.random.default_rng(0).normal(0, 0.8, data.shape)
start = time.perf_counter()
fg.fit(data, flow, progress=False)
print(time.perf_counter() - start)
"""


def main():
    command = [sys.executable, "-c", TIMER]
    with first_release() as old:
        laps = [
            [float(subprocess.check_output(command, cwd=at)) for at in (old, ROOT)] for _ in "123"
        ]
    before, now = map(min, zip(*laps, strict=True))
    print(f"fit of identical cells: {before:.1f} s, and now {now:.1f} s: {before / now:.1f} x")
