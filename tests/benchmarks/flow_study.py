"""The true error of random solves against much finer runs: in each flow, and with each term."""

import sys
import time
import warnings
from functools import partial
from pathlib import Path

import loky
import numpy as np

import fpgyro as fg

CASES = 15  # of each flow
SHEARED = ("pipe", "channel", "layer", "vortex")


def _gap(one, other):
    if "dispersivity" in one:
        return abs(float(one.dispersivity / other.dispersivity) - 1)
    return float(abs(one.enclosed_fraction - other.enclosed_fraction).max())


def _finer(run):
    if run.method == "gtd":
        return fg.GTD(tolerance=1e-5, cells=min(5 * run.cells, 500_000))
    return fg.FokkerPlanck(
        tolerance=3e-5, degree=run.degree + 6, elements=2 * run.elements, memory_limit=8e9
    )


def case(draw, kind, seed):
    """For each request, the error in tolerances (NaN if it was refused) and the seconds."""
    sys.path.append(str(Path(__file__).parents[1]))
    import support

    warnings.simplefilter("ignore")
    cell, flow = getattr(support, draw)(kind, np.random.default_rng(seed))
    times = np.geomspace(1, 1e5, 11) if seed % 2 else np.linspace(0, 0.01 / cell.speed, 11)
    requests = {"transient": partial(fg.solve, times=times), "steady": fg.steady_state}
    requests |= {"dispersion": fg.dispersion} if flow.stream == "straight" else {}
    rows = {}
    for name, request in requests.items():
        for method in (fg.FokkerPlanck(), fg.GTD()):
            start = time.perf_counter()
            try:
                run = request(cell, flow, method=method, progress=False)
            except fg.ToleranceError:
                run = None
            seconds = time.perf_counter() - start
            error = np.nan
            if run is not None:
                error = _gap(run, request(cell, flow, method=_finer(run), progress=False))
            rows[name, type(method).__name__] = error / 1e-4, seconds
    return rows


def main(draw="random_sheared", kinds=SHEARED):
    with loky.ProcessPoolExecutor() as pool:
        for kind in kinds:
            cases = list(pool.map(partial(case, draw, kind), range(CASES)))
            for key in cases[0]:
                errors, seconds = np.array([each[key] for each in cases]).T
                print(
                    f"{kind:<8}{key[0]:<11}{key[1]:<13}{np.isnan(errors).sum()} refused;",
                    f"at worst {np.nanmax(errors):.2f} of the tolerance;",
                    f"median {np.median(seconds):.2f} s, longest {seconds.max():.1f} s",
                    flush=True,
                )
