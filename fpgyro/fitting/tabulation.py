"""Which tables of solves a model asks for, and what it does if they cannot be made."""

from dataclasses import replace

import numpy as np

from fpgyro.errors import ToleranceError
from fpgyro.fitting.estimate import Estimate
from fpgyro.fitting.gaussian import Gaussian
from fpgyro.fitting.model import Model
from fpgyro.fitting.parameters import CELL, SINKING, Values
from fpgyro.model import Swimmer
from fpgyro.progress import Tick
from fpgyro.results import bins
from fpgyro.solvers.culture.mixtures import Coverage, Members, Mixtures

_SHORT_OF_WALL = 0.995  # where tables end, for cells that sink pile up on it
_FEW_DEAD = 0.25  # a background that is too faint to show sinking


def unsolvable(where: str, reason: Exception) -> ToleranceError:
    return ToleranceError(
        f"The model cannot be solved {where}: {reason}. Check the units of the data, and of any "
        "values that are fixed or bounded."
    )


def _sinking_step(model: Model) -> float:
    """A slope in w is dear, and can wait until the fall of the background shows any sinking."""
    sinking, centre = model.settings[SINKING], model.centre
    hidden = centre["background_ratio"] < _FEW_DEAD and (sinking.free or model.may_sink)
    return sinking.size / 8 if model.margin and (centre[SINKING] or hidden) else 0.0


def tabulated(model: Model, members: Members, core: float, level: int, tick: Tick) -> Model:
    """With new tables for these cells, which resolve a `core` this wide, in units of R.

    Runs in one vessel share a table, whose edges go as far out as the camera sees.
    """
    everywhere = _SHORT_OF_WALL * bins.scaled_edges(core, round(bins.COUNT * 1.15**level))
    keys = [(run.flow, run.times is None) for run in model.runs]
    tables: dict[object, Mixtures | Gaussian] = {}
    for key in dict.fromkeys(keys):
        flow, alike = key[0], [i for i, each in enumerate(keys) if each == key]
        seen = max(model.camera.points(model.runs[i])[0].max() for i in alike)
        edges = everywhere[: np.searchsorted(everywhere, seen) + 5]
        timed = [own for i in alike if (own := model.times(model.centre, i)) is not None]
        times = np.unique(np.concatenate(timed)) if timed else None
        if model.method is None:
            tables[key] = Gaussian(flow, edges)
        else:
            moves = model.margin, _sinking_step(model)
            coverage = Coverage(model.method, flow, times, edges, *moves, level)
            tables[key] = Mixtures(coverage, members, tick)
    return replace(model, tables=tuple(tables[key] for key in keys))


def _centred(model: Model, values: Values, level: int, tick: Tick) -> Model:
    """With new tables about these values, which its `centre` then restates."""
    cells, values = model.cells.near(values, model.settings, level)
    values = cells.parameters(model.settings).within(values)
    model = replace(model, cells=cells, centre=values, margin=0.35 * 0.6**level)
    members, rows = cells.members(values)
    floor = np.abs(rows).sum(axis=0)  # kinds without cells must be read too, for they may gain some
    members = replace(members, weight=members.weight + 0.05 * floor / floor.sum())
    mean = Swimmer(*(values[name] for name in CELL))
    narrowing = 1 if cells.name == "identical" else 0.5
    core = narrowing * min(bins.core_width(mean, run.flow) for run in model.runs)
    return tabulated(model, members, core, level, tick)


def retabulated(estimate: Estimate, level: int, tick: Tick) -> Estimate | None:
    """On new tables. While a solve fails, the step from the last ones is shortened.

    If that does not help, the last ones must do, and the result is None.

    Raises
    ------
    ToleranceError
        If there are none.
    """
    model, there = estimate.model, estimate.values
    for part in (1, 1 / 2, 1 / 8):
        values = {k: x - (1 - part) * (x - model.centre.get(k, x)) for k, x in there.items()}
        try:
            model = _centred(model, values, level, tick)
            return replace(estimate, model=model, values=model.centre)
        except ToleranceError as reason:
            if not model.tables:
                cell = ", ".join(f"{name} = {there[name]:.3g}" for name in CELL)
                raise unsolvable(f"at {cell}", reason) from None
    return None
