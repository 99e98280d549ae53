"""The true error of random solves in two dimensions, against finer runs and against particles.

It takes about an hour, most of it for one steady state.
"""

import sys
import time
import warnings
from functools import partial
from pathlib import Path

import loky
import numpy as np

import fpgyro as fg

CASES = 36


def _gap(one, other):
    if "dispersivity" in one:
        return float(abs(one.dispersivity - other.dispersivity).max() / other.dispersivity.max())
    return float(abs(one.enclosed_fraction - other.enclosed_fraction).max())


def _finer(run):
    if run.method == "gtd":
        return fg.GTD(cells=min(3 * run.cells, 350_000))
    return fg.FokkerPlanck(degree=run.degree + 2, elements=round(1.5 * run.elements))


def case(seed):
    """For each request and method: the error in tolerances, or NaN if refused, and the seconds."""
    sys.path.append(str(Path(__file__).parents[1]))
    import planes

    warnings.simplefilter("ignore")
    kind = planes.KINDS[seed % len(planes.KINDS)]
    cell, flow, times, start = planes.random_case(kind, np.random.default_rng(seed))
    requests = {"transient": partial(fg.solve, times=times, initial=start)}
    if seed % 5 < 2:
        requests |= (
            {"dispersion": fg.dispersion} if "periodic" in kind else {"steady": fg.steady_state}
        )
    rows = {}
    for name, request in requests.items():
        for label, method in {"full": fg.FokkerPlanck(), "GTD": fg.GTD()}.items():
            began, ask = time.perf_counter(), partial(request, cell, flow, progress=False)
            try:
                run = ask(method=method)
                seconds = time.perf_counter() - began
                rows[name, label] = _gap(run, ask(method=_finer(run))) / 1e-3, seconds
            except fg.ToleranceError:
                rows[name, label] = np.nan, time.perf_counter() - began
                continue
            if (name, label) == ("transient", "full"):
                began = time.perf_counter()
                gap = _gap(run, ask(method=fg.Particles(seed=seed))) / (0.5 / np.sqrt(1e5))
                rows[name, "particles, in standard errors"] = gap, time.perf_counter() - began
    told = (f"{' '.join(key)} {gap:.2f} in {spent:.0f} s" for key, (gap, spent) in rows.items())
    print(f"{seed} {kind}: {'; '.join(told)}", file=sys.stderr, flush=True)
    return rows


def main():
    found = list(loky.get_reusable_executor().map(case, range(CASES)))
    print(f"{'':42} cases refused   largest error   seconds on one core: median, longest")
    for key in dict.fromkeys(key for rows in found for key in rows):
        errors, seconds = np.transpose([rows[key] for rows in found if key in rows])
        counts = f"{errors.size:5} {np.isnan(errors).sum():7} {np.nanmax(errors):15.2f}"
        print(f"{', '.join(key):42} {counts} {np.median(seconds):29.1f} {seconds.max():8.0f}")
