"""The true error of random transients in the cylinder, against much finer runs."""

import time
import warnings

import numpy as np

import fpgyro as fg

CASES, TOLERANCE = 40, 1e-3


def _model(rng):
    """λ from 0.05 to 10, ε from 0.003 to 3 and γR from 0.1 to 30, with a bias of 5 to 100."""
    while True:
        stability, epsilon, tilt = np.exp(
            rng.uniform(np.log([0.05, 3e-3, 0.1]), np.log([10, 3, 30]))
        )
        if 5 < stability * np.hypot(1, tilt) <= 100:
            gamma = tilt / 0.018
            cell = fg.Swimmer(epsilon * 0.067 / gamma, 1 / (2 * stability * 0.067), 0.067)
            return cell, fg.SolidBodyRotation(np.sqrt(9.8 * gamma) / (2 * np.pi), 0.018)


def main():
    rows = []
    for seed in range(CASES):
        cell, flow = _model(np.random.default_rng(seed))
        crossing = np.linspace(0, 2 * flow.radius / cell.speed, 41)
        times = crossing if seed % 2 else np.geomspace(0.1, 3e5, 15)
        start = time.perf_counter()
        run = fg.solve(cell, flow, times, fg.FokkerPlanck(tolerance=TOLERANCE), progress=False)
        seconds = time.perf_counter() - start
        finer = fg.FokkerPlanck(
            tolerance=TOLERANCE / 5, degree=run.degree + 6, elements=round(1.5 * run.elements)
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            exact = fg.solve(cell, flow, times, finer, progress=False)
        error = float(abs(run.enclosed_fraction - exact.enclosed_fraction).max())
        rows.append((error / TOLERANCE, error / run.error_estimate, seconds))
    print(
        "{} cases. At worst {:.2f} of the tolerance, {:.2f} of the estimate, and {:.1f} s".format(
            CASES, *np.max(rows, axis=0)
        )
    )
