"""GTD's closures on random cases: whether the rules of thumb hold, and what each closure costs."""

import sys
import time
import warnings
from pathlib import Path

import loky
import numpy as np

import fpgyro as fg
from fpgyro.theory import sheared

sys.path.append(str(Path(__file__).parents[1]))
import rules

CASES, TIMED = 80, 10  # of each flow


def _shares(case):
    try:
        return rules.shares_of_bounds(case)
    except fg.ToleranceError:
        return {}


def rules_of_thumb():
    """Fails if a rule is broken, or was never put to the test."""
    cases = [rules.draw(shape, seed) for shape in rules.SHAPES for seed in range(CASES)]
    with loky.ProcessPoolExecutor() as pool:
        found = list(pool.map(_shares, cases))
    print(f"{len(cases)} cases, of which {found.count({})} could not be solved")
    broken = 0
    for i, rule in enumerate(rules.RULES):
        shares = [(own[i], case) for own, case in zip(found, cases, strict=True) if i in own]
        worst, case = max(shares, default=(np.inf, None))
        print(f"{rule.closure}, {rule.quantity}, within {rule.words}: {', '.join(rule.shapes)}")
        print(f"    {len(shares)} cases; at worst {worst:.2f} of the bound")
        if not worst <= 1:
            broken += 1
            print(f"    BROKEN by {case}")
    if broken:
        sys.exit(f"{broken} rules of thumb are broken.")


def _seconds(cell, flow, closure):
    """With no coefficients kept from an earlier solve."""
    laps = []
    for _ in range(3):
        sheared._series.cache_clear()
        start = time.perf_counter()
        with warnings.catch_warnings(action="ignore", category=fg.ResultWarning):
            fg.solve(cell, flow, rules.TIMES, fg.GTD(closure), progress=False)
        laps.append(time.perf_counter() - start)
    return min(laps)


def costs():
    closures = ("local", "gradient", "pedley-kessler")
    for shape in rules.SHAPES:
        models = [rules.draw(shape, seed).model() for seed in range(TIMED)]
        local, *others = np.array([[_seconds(*x, name) for x in models] for name in closures])
        ratios = (
            f"{name} {np.median(own / local):.2f} of that, at most {(own / local).max():.2f}"
            for name, own in zip(closures[1:], others, strict=True)
        )
        print(f"{shape:<22}local {np.median(local):.3f} s;", "; ".join(ratios), flush=True)
