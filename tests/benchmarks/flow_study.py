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
FINEST = 60  # above this degree, a much finer run would take too long
SHEARED = ("pipe", "channel", "layer", "vortex")
FURTHER = ("vertical", "pipe-profile", "periodic-layer", "periodic-vertical", "schedule")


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


def _error(run, request):
    """Whether the run was refused, and its error in tolerances: NaN if there is no finer run."""
    if run is None:
        return True, np.nan
    if run.attrs.get("degree", 0) > FINEST:
        return False, np.nan
    try:
        return False, _gap(run, request(method=_finer(run), progress=False)) / 1e-4
    except fg.ToleranceError:
        return False, np.nan


def case(draw, kind, seed):
    """For each request, its `_error` and the seconds."""
    sys.path.append(str(Path(__file__).parents[1]))
    import support

    warnings.simplefilter("ignore")
    cell, flow = getattr(support, draw)(kind, np.random.default_rng(seed))
    times = np.geomspace(1, 1e5, 11) if seed % 2 else np.linspace(0, 0.01 / cell.speed, 11)
    requests = {"transient": partial(fg.solve, times=times)}
    if not isinstance(flow, fg.Schedule):
        requests["steady"] = fg.steady_state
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
            rows[name, type(method).__name__] = *_error(run, partial(request, cell, flow)), seconds
    return rows


def main(draw="random_sheared", kinds=SHEARED):
    with loky.ProcessPoolExecutor() as pool:
        for kind in kinds:
            cases = list(pool.map(partial(case, draw, kind), range(CASES)))
            for key in cases[0]:
                refused, errors, seconds = np.array([each[key] for each in cases]).T
                print(
                    f"{kind:<18}{key[0]:<11}{key[1]:<13}{refused.sum():.0f} refused;",
                    f"{np.isnan(errors).sum() - refused.sum():.0f} unchecked;",
                    f"at worst {np.nanmax(errors):.2f} of the tolerance;",
                    f"median {np.median(seconds):.2f} s, longest {seconds.max():.1f} s",
                    flush=True,
                )
