"""The closures' errors in two dimensions, which the validity page gives."""

import warnings

import loky

import fpgyro as fg

CELLS = {"alga": (2.2, 0.31), "rod": (0, 0.9)}
NUMBERS = [(0.03, 1), (0.1, 1), (0.1, 3), (0.3, 10)]  # ε and S/d_r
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
    spread = fg.compare(*model, dispersion=True, tolerance=0.01, **OPTIONS).dispersivity_error
    row = (*case, _percent(steady), _percent(abs(spread).max(["i", "j"])))
    return f"| {' | '.join(map(str, row))} |"


def main():
    cases = [(name, *numbers) for name in CELLS for numbers in NUMBERS]
    for row in loky.get_reusable_executor().map(in_vortices, cases):
        print(row)
    vessel = fg.SolidBodyRotation(7, 0.018, depth=0.057)
    errors = fg.compare(fg.Swimmer.paper(), vessel, **OPTIONS).error
    print("The paper's vessel:", _percent(errors.max("time")))
