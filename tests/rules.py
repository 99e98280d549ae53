"""The rules of thumb of docs/validity.md, and random cases inside their ranges."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import fpgyro as fg

SIZE, NOISE = 0.018, 0.067
TIMES = np.geomspace(0.1, 1e5, 31) / NOISE

SHAPES = {
    "vessel": fg.SolidBodyRotation.paper(),
    "pipe": fg.PipeFlow(-1e-3, SIZE),
    "channel": fg.ChannelFlow(-1e-3, SIZE),
    "vertical-kolmogorov": fg.VerticalFlow.kolmogorov(1e-3, SIZE),
    "horizontal-kolmogorov": fg.ShearLayer.kolmogorov(1e-3, SIZE),
    "layer": fg.ShearLayer.tanh(1e-3, SIZE / 10, SIZE),
    "vortex": fg.Vortex.lamb_oseen(7, 1, SIZE),
}


class Case(NamedTuple):
    """`number` is γR in the vessel, and else the shear over d_r."""

    shape: str
    stability: float
    epsilon: float
    number: float
    elongation: float = 0.0

    def model(self):
        shape = SHAPES[self.shape]
        if self.shape == "vortex":  # its core sets the shear, and the axis stays at 7 Hz
            shape = replace(shape, core_radius=SIZE * np.sqrt(14 * np.pi / (NOISE * self.number)))
        options = {"elongation": self.elongation, "rotational_diffusivity": NOISE}
        return fg.from_dimensionless(*self[1:4], shape, **options)


class Rule(NamedTuple):
    """The error is at most `bound` of a case, where `applies`."""

    shapes: tuple[str, ...]
    closure: str
    quantity: str
    words: str
    bound: Callable[[Case], float]
    applies: Callable[[Case], bool] = lambda case: True


def _times_epsilon(factor, condition=""):
    return f"{factor} ε{condition}", lambda case: factor * case.epsilon


VESSEL, TUBES, SHEARED = ("vessel",), ("pipe", "channel"), tuple(SHAPES)[1:]
MILD, HARSH = (*TUBES, "horizontal-kolmogorov", "layer"), ("vertical-kolmogorov", "vortex")

RULES = [
    Rule(VESSEL, "local", "density", *_times_epsilon(0.3)),
    Rule(VESSEL, "gradient", "density", *_times_epsilon(0.3)),
    Rule(VESSEL, "local", "steady", *_times_epsilon(0.15)),
    Rule(VESSEL, "gradient", "steady", *_times_epsilon(0.15)),
    Rule(VESSEL, "Gaussian", "steady", "2%", lambda case: 0.02),
    Rule(
        VESSEL,
        "Gaussian",
        "steady",
        "0.7% for ε ≤ 1",
        lambda case: 0.007,
        lambda case: case.epsilon <= 1,
    ),
    Rule(MILD, "gradient", "density", *_times_epsilon(0.5)),
    Rule(HARSH, "gradient", "density", *_times_epsilon(0.8)),
    Rule(
        SHEARED,
        "local",
        "density",
        *_times_epsilon(0.7, " for spheres"),
        lambda case: not case.elongation,
    ),
    Rule(TUBES, "gradient", "dispersivity", *_times_epsilon(8)),
    Rule(
        TUBES,
        "gradient",
        "dispersivity",
        *_times_epsilon(2.5, " for S ≤ 10 d_r"),
        lambda case: case.number <= 10,
    ),
    Rule(TUBES, "gradient", "drift", *_times_epsilon(0.15)),
]


def draw(shape, seed):
    """A fifth of the cells in shear are spheres, and 15% have no bias."""
    rng = np.random.default_rng([seed, list(SHAPES).index(shape)])
    if shape == "vessel":
        return Case(shape, *np.exp(rng.uniform(*np.log([(0.1, 10), (0.03, 3), (1, 7)]).T)))
    strongest = 3 if shape == "vortex" else 10  # beyond that, the full equation takes minutes
    stability, *rest = np.exp(rng.uniform(*np.log([(0.03, strongest), (0.01, 0.3), (0.3, 30)]).T))
    return Case(shape, stability * (rng.random() > 0.15), *rest, max(rng.uniform(-0.25, 0.95), 0))


def errors(case):
    """Against the full equation, by closure and quantity."""
    (cell, flow), found = case.model(), {}
    options = {"closures": ["local", "gradient"], "particles": None, "progress": False}
    options["tolerance"] = min(0.01 * case.epsilon, 1e-3)

    def keep(quantity, gaps):
        found["local", quantity], found["gradient", quantity] = abs(gaps[1:].values)

    edges = np.linspace(0, 0.8 * SIZE, 145) if case.shape == "layer" else None
    in_time = fg.compare(cell, flow, TIMES, edges=edges, **options)
    keep("density", in_time.error.max("time"))
    if case.shape == "vessel":
        end = fg.compare(cell, flow, None, **options)
        keep("steady", end.error)
        inside = np.expm1(-((end.r_edge / fg.theory.gaussian_width(cell, flow)) ** 2) / 2)
        found["Gaussian", "steady"] = float(
            abs(inside / inside[-1] - end.enclosed_fraction[0]).max()
        )
    if case.shape in ("pipe", "channel"):
        spread = fg.compare(cell, flow, dispersion=True, **options)
        keep("dispersivity", spread.dispersivity_error)
        keep("drift", spread.drift_error / np.hypot(spread.drift[0], cell.speed))
    return found


def shares_of_bounds(case):
    """The error over its bound, by the number of each rule that speaks of this case."""
    found = errors(case)
    return {
        i: float(found[rule.closure, rule.quantity] / rule.bound(case))
        for i, rule in enumerate(RULES)
        if case.shape in rule.shapes and rule.applies(case) and rule[1:3] in found
    }
