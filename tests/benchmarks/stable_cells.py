"""Cells with a strong bias: the time now, and side by side with an earlier commit."""

import json
import math
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[2]
FIRST_RELEASE = "8c3870c"

# v_s, B, d_r, frequency, radius and tolerance.
CASES = {
    "the paper's run": (100e-6, 7.5, 0.067, 7, 0.018, 1e-4),
    "63 um/s, 3.4 s, 8 Hz": (63e-6, 3.4, 0.067, 8, 0.018, 1e-4),
    "100 um/s, 2 s, 8 Hz": (100e-6, 2, 0.067, 8, 0.018, 1e-4),
    "100 um/s, 1 s, 8 Hz": (100e-6, 1, 0.067, 8, 0.018, 1e-4),
    "100 um/s, 2 s, d_r 0.01, 4 Hz": (100e-6, 2, 0.01, 4, 0.018, 1e-4),
    "the paper's cell, 50 mm, 9 Hz": (100e-6, 7.5, 0.067, 9, 0.05, 1e-4),
    "100 um/s, 2 s, d_r 0.01, 8 Hz, 1e-3": (100e-6, 2, 0.01, 8, 0.018, 1e-3),
}

TIMER = """
import json, sys, time, fpgyro as fg
*cell, frequency, radius, tolerance = json.loads(sys.argv[1])
model = fg.Swimmer(*cell), fg.SolidBodyRotation(frequency, radius)
fg.solve(fg.Swimmer.paper(), fg.SolidBodyRotation.paper(), [15])
laps = []
while len(laps) < 15 and sum(laps) < 3:
    start = time.perf_counter()
    run = fg.solve(*model, range(0, 901, 15), fg.FokkerPlanck(tolerance=tolerance), progress=False)
    laps.append(time.perf_counter() - start)
print(json.dumps([min(laps), run.enclosed_fraction.values.ravel().tolist()]))
"""


@contextmanager
def first_release():
    """A folder in which Python imports that release."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", FIRST_RELEASE, "fpgyro"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield folder


def _timed(checkout, case):
    command = [sys.executable, "-c", TIMER, json.dumps(case)]
    return json.loads(subprocess.check_output(command, cwd=checkout))


def main():
    for name, case in CASES.items():
        print(f"{name:<38}{_timed(ROOT, case)[0]:8.3f} s", flush=True)


def against_first_release():
    """Takes about seven minutes. The last case is left out, for that release refuses it."""
    ratios = []
    with first_release() as old:
        for name, case in list(CASES.items())[:-1]:
            (before, theirs), (now, ours) = _timed(old, case), _timed(ROOT, case)
            gap = max(abs(a - b) for a, b in zip(theirs, ours, strict=True))
            ratios.append(before / now)
            print(
                f"{name:<38}{before:8.3f} s {now:8.3f} s {ratios[-1]:7.1f} x   gap {gap:.0e}",
                flush=True,
            )
    print(f"geometric mean without the first: {math.prod(ratios[1:]) ** (1 / len(ratios[1:])):.1f}")
