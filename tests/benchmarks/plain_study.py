"""Both PDE methods against plain runs, on random cases of which half lie in corners."""

import sys
import warnings
from pathlib import Path

import numpy as np

import fpgyro as fg

sys.path.append(str(Path(__file__).parents[1]))

CASES = 300


def main():
    import plain

    warnings.filterwarnings("ignore", "Cells press on a wall")
    for method in (fg.GTD(), fg.FokkerPlanck()):
        errors = {}
        for seed in range(CASES):
            case = plain.random_case(seed)
            try:
                errors[seed] = plain.true_error(case, case.solved(method)) / method.tolerance
            except fg.ToleranceError as error:
                print(f"Case {seed} is refused: {error}", flush=True)
        missed = [seed for seed, error in errors.items() if not error <= 1]
        print(
            f"{type(method).__name__}: {len(errors)} of {CASES} solved, at worst "
            f"{np.nanmax(list(errors.values())):.2f} of the tolerance. Outside it: {missed}",
            flush=True,
        )
