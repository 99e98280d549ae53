"""A start for the descent, found without a guess."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import optimize

from fpgyro import theory
from fpgyro.fitting.cells import EXPONENT, SCATTER, Varied
from fpgyro.fitting.model import Model
from fpgyro.fitting.objective import Objective
from fpgyro.fitting.optimising import descend
from fpgyro.fitting.table import Lattice
from fpgyro.fitting.unknowns import CELL, Values
from fpgyro.solvers.culture.members import Members
from fpgyro.units import Array

# Where the search looks first: a decade either side of Chlamydomonas. The descent may leave it.
_LIKELY = {"speed": (1e-5, 1e-3), "reorientation_time": (0.7, 70.0), CELL[2]: (0.007, 0.7)}
_TRIALS, _KEPT = 400, 70
_DESCENTS, _STEPS = 2, 6
_GOOD = 0.01  # a descent that misses the running sums by less than this needs no rival

_SCAN = Lattice(1.15, 0.15, 1e-2, points=1)
CORE = 0.04  # that the bins resolve before the cell is known


def _with_levels(objective: Objective, cell: Values) -> tuple[float, Values]:
    """A cell's cost, with the background and the scales that suit it by linear least squares."""
    model = objective.model
    values = model.unknowns.within(cell)
    kinds = objective.kinds(values)
    if not all(np.isfinite(each).all() for each in kinds):
        return math.inf, values
    pairs = [
        (n[0][weights > 0], run.density[weights > 0])
        for n, run, weights in zip(kinds, model.runs, objective.weights, strict=True)
    ]
    levels = [optimize.nnls(np.column_stack([n, np.ones_like(n)]), data)[0] for n, data in pairs]
    ratio = np.median([flat / max(swimming, 0.01 * flat, 1e-300) for swimming, flat in levels])
    beta = model.unknowns.within({"background_ratio": float(ratio)})["background_ratio"]
    for i, (n, data) in enumerate(pairs):
        shape = (n + beta) / (1 + beta)
        scale = shape @ data / max(shape @ shape, 1e-300)
        values[str(model.unknowns.label("intensity_scale", i))] = scale
    values = model.unknowns.within(values | {"background_ratio": beta})
    return objective.linearise(values, [], kinds).cost, values


def _likely_cells(model: Model) -> list[Values]:
    """Cells spread evenly over the likely range, with λ as near to 1 as their bounds allow.

    At any one λ some cell focuses as fast as the true one, into as wide a core. The descent can go
    on from there.
    """
    low, high = np.log(
        [
            np.clip(_LIKELY[name], model.unknowns[name].low, model.unknowns[name].high)
            for name in CELL
        ]
    ).T
    steps = 1.22074408 ** -np.arange(1.0, 4)  # of Roberts' sequence, which fills a cube evenly
    points = (0.5 + np.arange(_TRIALS)[:, None] * steps) % 1
    cells = np.exp(np.unique(low + (high - low) * points, axis=0))
    distance = np.abs(np.log(2 * cells[:, 1] * cells[:, 2]))
    # With one parameter free, λ is needed to set the width.
    band = (0, np.inf, 1.0, 0.4)[int(np.sum(low < high))]
    chosen = cells[distance <= distance.min() + band]
    chosen = chosen[np.random.default_rng(0).permutation(len(chosen))[:_KEPT]]
    return [dict(zip(CELL, cell.tolist(), strict=True)) for cell in chosen]


def find_cell(model: Model, trusted: list[Array], tick: Callable[[float], None]) -> Values:
    """Try cells spread over the likely range, and descend from the best few."""
    weights = [each / run.values.mean() for each, run in zip(trusted, model.runs, strict=True)]
    scan = Objective(model.tabulated(_SCAN, _SCAN, CORE), weights, summed=True)
    cells, trials = _likely_cells(model), []
    for cell in cells:
        trials.append(_with_levels(scan, cell))
        tick(0.5 * len(trials) / len(cells))
    ends = []
    for _, values in sorted(trials, key=lambda trial: trial[0])[:_DESCENTS]:
        ends.append(descend(replace(scan, model=model), values, _STEPS, 3e-2))
        if ends[-1].cost < _GOOD**2 * sum(np.sum(np.cumsum(each, axis=1) ** 2) for each in trusted):
            break
        tick(0.5 + 0.5 * len(ends) / _DESCENTS)
    return min(ends, key=lambda end: end.cost).values


def _alike(model: Model, values: Values, stability: float) -> Values:
    """The cell with this λ that focuses as fast as that of `values`, into as wide a core."""
    flow, own = model.runs[0].flow, 1 / (2 * values[CELL[1]] * values[CELL[2]])
    both = Members.of(
        1.0,
        speed=1.0,
        reorientation_time=0.5,
        rotational_diffusivity=1 / np.array([own, stability]),
    )
    pace, width = both.pace(flow), theory.width_factor([own, stability], flow.geometry) ** 2
    speed = values["speed"] * pace[0] / pace[1]
    time = values["speed"] * values[CELL[1]] * width[0] / (speed * width[1])
    return values | dict(zip(CELL, (speed, time, 1 / (2 * stability * time)), strict=True))


def first_culture(model: Model, values: Values, known: Values) -> tuple[Varied, Values]:
    """A plain culture that focuses like the identical cells of `values`.

    Fitted to a culture, those can end anywhere along the weak direction, so their λ is not kept.
    """
    known_speed = not model.unknowns["speed"].free
    start = model.unknowns.within(values if known_speed else _alike(model, values, 1.0))
    # They make up for the fastest cells with an early start, and so come out slow.
    start |= {one.label: 0.0 for one in model.unknowns.free if one.name == "time_shift"}
    knots = np.linspace(-1.8, 1.8, 15)
    shares = np.exp(-((knots / 0.35) ** 2) / 2)
    cells = Varied(start["speed"], knots, shares / shares.sum(), known)
    shape = dict(zip(cells.labels, cells.usual, strict=True)) | {EXPONENT: 0.0, SCATTER: 0.04}
    return cells, cells.unknowns(model.settings).within(start | shape)
