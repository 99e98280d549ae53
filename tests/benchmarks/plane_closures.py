"""The closures' errors in two dimensions, which the validity page gives."""

import itertools
import warnings

import loky

import fpgyro as fg

CELLS = {"alga": (2.2, 0.31), "rod": (0, 0.9)}
OPTIONS = {
    "closures": ["local", "gradient", "pedley-kessler"],
    "particles": None,
    "progress": False,
}


def _percent(errors):
    return " / ".join(f"{100 * each:.1f}" for each in errors.values[1:])


def in_vortices(case):
    name, epsilon, shear = case
    (stability, shape), vortices = CELLS[name], fg.PlaneFlow.taylor_green(1e-4, 0.01)
    warnings.simplefilter("ignore")
    model = fg.from_dimensionless(stability, epsilon, shear, vortices, elongation=shape)
    steady = fg.compare(*model, None, **OPTIONS).error
    spread = fg.compare(*model, dispersion=True, tolerance=5e-3, **OPTIONS).dispersivity_error
    row = (*case, _percent(steady), _percent(abs(spread).max(["i", "j"])))
    return f"| {' | '.join(map(str, row))} |"


def main():
    cases = itertools.product(CELLS, (0.03, 0.1, 0.3), (1, 10))
    print(*loky.get_reusable_executor().map(in_vortices, cases), sep="\n")
    vessel = fg.SolidBodyRotation(7, 0.018, depth=0.057)
    errors = fg.compare(fg.Swimmer.paper(), vessel, **OPTIONS).error
    print("The paper's vessel:", _percent(errors.max("time")))
