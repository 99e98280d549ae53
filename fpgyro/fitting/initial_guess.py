"""A start for the descent, found without a guess from the user."""

from dataclasses import replace

import numpy as np
from scipy import optimize

from fpgyro import theory
from fpgyro.errors import ToleranceError
from fpgyro.fitting import outliers
from fpgyro.fitting.descent import descend
from fpgyro.fitting.estimate import RESTARTS, Estimate
from fpgyro.fitting.focusing import no_focusing
from fpgyro.fitting.model import Model
from fpgyro.fitting.objective import Objective
from fpgyro.fitting.parameters import (
    ABSENT,
    CELL,
    FLOOR_GAP,
    SCALE,
    SHIFT,
    SINKING,
    SPIN_UP,
    Values,
)
from fpgyro.fitting.runs import FEWEST_VALUES
from fpgyro.fitting.tabulation import retabulated, tabulated, unsolvable
from fpgyro.fitting.varied import EXPONENT, SCATTER, Varied, mobility
from fpgyro.progress import Tick
from fpgyro.solvers.culture.mixtures import Members
from fpgyro.units import Array

# Where the search looks first: a decade either side of Chlamydomonas. The descent may leave it.
_LIKELY = {"speed": (1e-5, 1e-3), "reorientation_time": (0.7, 70.0), CELL[2]: (0.007, 0.7)}
_TRIALS, _KEPT = 1000, 70  # cells drawn from that range, and those near λ = 1 that are solved
_GAPS = (1.0, 0.025, 0.01, 0.003)  # m, from the floor; the first is out of reach
_CORE = 0.04  # the width of peak, in R, that the bins resolve before the cell is known


def _guesses(model: Model) -> Members:
    """Cells spread evenly over the likely range, with λ as near to 1 as their bounds allow.

    At any one λ some cell focuses as fast as the true one, into as wide a core. The descent can go
    on from there.
    """
    own = [model.settings[name] for name in CELL]
    low, high = np.log([np.clip(_LIKELY[one.name], one.low, one.high) for one in own]).T
    steps = 1.22074408 ** -np.arange(1.0, 4)  # of Roberts' sequence, which fills a cube evenly
    points = (0.5 + np.arange(_TRIALS)[:, None] * steps) % 1
    cells = np.exp(np.unique(low + (high - low) * points, axis=0))
    distance = np.abs(np.log(2 * cells[:, 1] * cells[:, 2]))
    # With one parameter free, λ is needed to set the width.
    band = (0, np.inf, 1.0, 0.2)[int(np.sum(low < high))]
    chosen = np.random.default_rng(0).permutation(cells[distance <= distance.min() + band])[:_KEPT]
    return Members.of(1 / len(chosen), **dict(zip(CELL, chosen.T, strict=True)))


def _with_levels(
    objective: Objective, cell: Values, densities: list[Array]
) -> tuple[float, Values]:
    """A cell's cost, with the background and the scales that suit it by linear least squares."""
    model = objective.model
    pairs = [
        (n[weights > 0], run.density[weights > 0])
        for n, run, weights in zip(densities, model.runs, objective.weights, strict=True)
    ]
    levels = [optimize.nnls(np.column_stack([n, np.ones_like(n)]), data)[0] for n, data in pairs]
    ratio = np.median([flat / max(swimming, 0.01 * flat, 1e-300) for swimming, flat in levels])
    values = model.settings.within(cell | {"background_ratio": float(ratio)})
    for i, (n, data) in enumerate(pairs):
        shape = (n + values["background_ratio"]) / (1 + values["background_ratio"])
        scale = float(shape @ data) / max(float(shape @ shape), 1e-300)
        values[model.settings.label(SCALE, i)] = scale
    values = model.settings.within(values)
    return objective.linearise(values, [], [[n[None]] for n in densities]).cost, values


def _best_guess(objective: Objective, tick: Tick) -> Values:
    model = objective.model
    guesses, start = _guesses(model), model.settings.within({})
    try:
        scan = tabulated(replace(model, centre=start), guesses, _CORE, -1, tick)
    except ToleranceError as reason:
        raise unsolvable("for any starting guess", reason) from None
    floors, trials = [one.label for one in model.settings.free if one.name == FLOOR_GAP], []
    for gap in _GAPS if floors else [0.0]:
        held = model.settings.within(start | dict.fromkeys(floors, gap))
        every = (scan.read(guesses, np.eye(len(guesses)), held, i) for i in range(len(model.runs)))
        for i, each in enumerate(zip(*every, strict=True)):
            cell = held | {name: getattr(guesses, name)[i] for name in CELL}
            trials.append(_with_levels(objective, cell, list(each)))
    return min(trials, key=lambda trial: trial[0])[1]


def _shifts(model: Model) -> Values:
    """The time shifts that put the first profile at 0, for runs that have no positive time."""
    return {
        model.settings.label(SHIFT, i): -run.times[0]
        for i, run in enumerate(model.runs)
        if run.times is not None and run.times[-1] <= 0
    }


def first_cell(model: Model, tick: Tick) -> Estimate:
    """The best of many identical cells, after a rough descent.

    Sinking, the spin-up and the shift are held, for they would make up for a culture's spread.
    """
    settings, start = model.settings, model.settings.within(_shifts(model))
    for floor in (one for one in model.sought if one.name == FLOOR_GAP):
        settings = settings.switched(floor)
    held = [one.label for one in settings.every if one.name in (SINKING, SPIN_UP, SHIFT)]
    model = replace(model, settings=settings.bounded({k: (start[k], start[k]) for k in held}))
    suspect = [outliers.suspect(run) for run in model.runs]
    pairs = zip(model.runs, suspect, strict=True)
    weights = [(run.seen & ~each) / run.values.mean() for run, each in pairs]
    for run, each in zip(model.runs, weights, strict=True):
        if np.count_nonzero(each * run.filled > 0) < FEWEST_VALUES / 2:
            raise no_focusing(run)
    objective = Objective(model, weights, summed=True)

    # Until there are residuals, the weights only keep the peak from drowning the rest.
    noise = [np.sqrt(np.maximum(run.filled, 0) + run.values.mean()) for run in model.runs]
    estimate = Estimate(model, _best_guess(objective, tick), noise, suspect, flicker=True)
    for _ in range(RESTARTS):
        if not (fresh := retabulated(estimate, 0, tick)):
            break
        end = descend(replace(objective, model=fresh.model), fresh.values, 6, 3e-2)
        estimate = replace(fresh, values=end.values)
        if not estimate.is_far:
            break
    return replace(estimate, model=replace(estimate.model, settings=settings))


def _likeliest(model: Model, values: Values) -> Values:
    """B and d_r of a cell that focuses as fast as this one, into as wide a core.

    Of all those, it is the nearest to Chlamydomonas in λ and d_r.
    """
    flow, own = model.runs[0].flow, 1 / (2 * values[CELL[1]] * values[CELL[2]])
    biases = np.append(own, np.geomspace(0.5, 3, 9))
    mobilities = np.array([mobility(0.5, 1 / each, flow) for each in biases])
    shapes = theory.width_factor(biases, flow.geometry) ** 2 / mobilities
    times = values[CELL[1]] * shapes[0] / shapes
    noises = 0.5 / (biases * times)
    distances = np.hypot(np.log(biases), np.log(noises) - np.log(_LIKELY[CELL[2]]).mean())
    best = 1 + distances[1:].argmin()  # the first is the cell itself
    return values | {CELL[1]: times[best], CELL[2]: noises[best]}


def _jumps(alike: Estimate, i: int) -> bool:
    """Whether the gains of run `i` jump from frame to frame by over twice their noise."""
    precision = np.sum((alike.objective.weights[i] * alike.fitted[i]) ** 2, axis=1)
    gains, precision = (x[precision > 0] for x in (alike.gains(i), precision))
    jumps = np.abs(np.diff(np.log(np.abs(gains)), 2)) * np.sqrt(precision[1:-1] / 6)
    return jumps.size > 0 and bool(1.48 * np.median(jumps) > 2)


def first_cultures(model: Model, alike: Estimate, known: Values) -> list[Estimate]:
    """Plain cultures that focus like these identical cells, for a `model` without tables.

    Fitted to a culture, they can end anywhere along the nearly degenerate direction, so their λ is
    not kept. A gain for each frame might hide sinking, so the light is steady unless it jumps.
    Their floor may be false, so a second culture starts without it.
    """
    values, flow = alike.values, model.runs[0].flow
    pace = values["speed"] * mobility(values[CELL[1]], values[CELL[2]], flow)
    if model.settings["speed"].free:
        values = alike.model.settings.within(_likeliest(model, values))
        values["speed"] = pace / mobility(values[CELL[1]], values[CELL[2]], flow)
    u = np.linspace(-1.2, 1.2, 25)
    shares = np.exp(-((u / 0.35) ** 2) / 2)
    shares /= shares.sum()
    cells = Varied(flow, pace * np.exp(u) / (shares @ np.exp(u)), shares, known)
    settings, sinking = alike.model.settings, model.settings[SINKING]
    settings = settings.switched(sinking) if sinking in model.sought else settings
    floors = [x for x in model.sought if x.name == FLOOR_GAP and values[x.label] < _GAPS[0]]
    unseen = {one.label: ABSENT[one.name] for x in floors for one in settings.of(x)}
    model = replace(model, cells=cells, settings=settings)
    values = cells.with_usual_shares(values | {EXPONENT: 0.0, SCATTER: 0.06})
    flicker = any(_jumps(alike, i) for i in range(len(model.runs)))
    starts = map(model.parameters.within, [values, values | unseen] if unseen else [values])
    return [replace(alike, model=model, values=each, flicker=flicker) for each in starts]
