"""How often the fit's 95% intervals hold the truth, over repeated simulated noise."""

import warnings

import loky
import numpy as np
from case import CELL, flow

import fpgyro as fg

REPEATS = 50
TRUTH = {
    "speed": 1e-4,
    "reorientation_time": 7.5,
    "rotational_diffusivity": 0.067,
    "background_ratio": 1.1,
    "time_shift": 20.0,
    "intensity_scale": 40.0,
}


def scores(clean, kind, seed):
    """Each parameter's error in standard errors, if it was a culture, and if it warned."""
    rng = np.random.default_rng(seed)
    noisy = (
        clean + rng.normal(0, 0.8, clean.shape)
        if kind == "even"
        else clean.copy(data=rng.poisson(20 * clean) / 20)
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fg.ResultWarning)
        result = fg.fit(noisy, flow("cylinder"), progress=False)
    gaps = [float((result[name] - true) / result[f"{name}_stderr"]) for name, true in TRUTH.items()]
    return [*gaps, result.cells == "varied", bool(result.warnings)]


def main():
    times, edges = np.arange(0, 601, 15.0), np.linspace(0, 0.012, 60 * 10 + 1)
    n = fg.solve(CELL, flow("cylinder"), times + 20, fg.FokkerPlanck(tolerance=1e-6), edges=edges).n
    clean = (40 * (n + 1.1) / 2.1).coarsen(r=10).mean().assign_coords(time=times)
    with loky.ProcessPoolExecutor() as pool:
        for first, kind in ((0, "even"), (REPEATS, "counting")):
            rows = np.array(
                list(
                    pool.map(
                        scores, [clean] * REPEATS, [kind] * REPEATS, range(first, first + REPEATS)
                    )
                )
            )
            varied, warned = rows[:, -2:].sum(axis=0)
            print(
                f"{kind} noise, {REPEATS} fits: {varied:.0f} cultures, {warned:.0f} with a warning"
            )
            for name, z in zip(TRUTH, rows.T[:-2], strict=True):
                print(
                    f"  {name:<24} covered {np.mean(abs(z) < 1.96):.0%}, "
                    f"z = {z.mean():+.2f} ± {z.std():.2f}",
                    flush=True,
                )
