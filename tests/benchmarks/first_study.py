"""The laws for the first resolution, fitted again to the least that passes in random transients."""

import time
import warnings
from dataclasses import replace

import numpy as np

import fpgyro as fg
from fpgyro.runs.posing import pose_transient

CASES = 60


def _case(rng):
    """λ from 0.3 to 4, ε from 0.03 to 1 and γR from 1 to 8, at a tolerance of 1e-5 to 1e-3."""
    ranges = np.log([(0.3, 4), (0.03, 1), (1, 8), (1e-5, 1e-3)]).T
    *numbers, tolerance = np.exp(rng.uniform(*ranges))
    vessel = fg.SolidBodyRotation.paper(7, rng.choice(["planar", "cylinder"]))
    cell, flow = fg.from_dimensionless(*numbers, vessel)
    return cell, flow, np.linspace(0, 5 * flow.radius / cell.speed, 41), tolerance


def _least(solve, name, run, step):
    """The lowest value of one resolution that passes, down from the run's by this factor."""
    value = run.attrs[name]
    while (lower := min(round(step * value), value - 1)) > 12 * (name == "cells") + 2:
        try:
            if solve(**{name: lower}).error_estimate > run.tolerance:
                break
        except fg.ToleranceError:
            break
        value = lower
    return value


def _row(kind, name, cell, flow, times, tolerance):
    method = kind(tolerance=tolerance)

    def solve(**fixed):
        return fg.solve(cell, flow, times, replace(method, **fixed), progress=False)

    runs = method.runs(pose_transient(cell, flow, method, times), tolerance)
    first, start = runs.at(*[1] * len(runs.resolutions)), time.perf_counter()
    run, seconds = solve(), time.perf_counter() - start
    passed = all(run.attrs[each] == value for each, value in first.settings.items())
    follows = len(first.meshes.first.intervals) > 1
    sizes = (
        first.meshes.most_features,
        tolerance,
        first.settings[name],
        _least(solve, name, run, 0.88),
    )
    return follows, passed, seconds / sum(first.sizes) * 1e9, *sizes


def main():
    warnings.simplefilter("ignore", fg.ResultWarning)
    for kind, name in ((fg.FokkerPlanck, "elements"), (fg.GTD, "cells")):
        rows = np.array([_row(kind, name, *_case(np.random.default_rng(i))) for i in range(CASES)])
        for follows, words in enumerate(["one mesh", "meshes that follow a front"]):
            _, passed, rate, features, tolerance, guess, least = rows[rows[:, 0] == follows].T
            logs = np.log([np.e + 0 * guess, features, tolerance]).T
            laws = (np.linalg.lstsq(logs, np.log(sizes))[0] for sizes in (guess, least))
            used, fitted = (
                f"{np.exp(a):.2g} features^{b:.2f} tolerance^{c:.2f}" for a, b, c in laws
            )
            print(
                f"{kind.__name__}, {words}: the first try passed in {passed.sum():.0f} of "
                f"{passed.size}, at {np.median(rate[passed > 0]):.0f} s a GB. Its {name} are "
                f"{used}, and the least that pass are {fitted}, or "
                f"{np.median(least / guess):.2f} as many.",
                flush=True,
            )
