"""Which tables of solves a model asks for, and what it does if they cannot be made."""

import math
from dataclasses import replace

import numpy as np

from fpgyro.errors import ToleranceError
from fpgyro.fitting.estimate import Estimate
from fpgyro.fitting.gaussian import Gaussian
from fpgyro.fitting.model import Model
from fpgyro.fitting.parameters import CELL, SINKING, SPIN_UP, Values
from fpgyro.model import Swimmer
from fpgyro.progress import Tick
from fpgyro.results import bins
from fpgyro.solvers.culture.mixtures import Coverage, Members, Mixtures

_SHORT_OF_WALL = 0.995  # where tables end, for cells that sink pile up on it
_FEW_DEAD = 0.25  # a background that is too faint to show sinking
_SPIN_UP_STEP = 8.0  # s


def unsolvable(where: str, reason: Exception) -> ToleranceError:
    return ToleranceError(
        f"The model cannot be solved {where}: {reason}. Check the units of the data, and of any "
        "values that are fixed or bounded."
    )


def _steps(model: Model, spin_up_time: float) -> tuple[float, float]:
    """Those of the slopes. One in w can wait until the fall of the background shows any sinking."""
    moving, centre = {one.name for one in (*model.settings.free, *model.sought)}, model.centre
    sinks = centre[SINKING] or (centre["background_ratio"] < _FEW_DEAD and SINKING in moving)
    wanted = [bool(model.margin and x) for x in (sinks, spin_up_time or SPIN_UP in moving)]
    return wanted[0] * model.settings[SINKING].size / 8, wanted[1] * _SPIN_UP_STEP


def tabulated(model: Model, members: Members, core: float, level: int, tick: Tick) -> Model:
    """With new tables for these cells, which resolve a `core` this wide, in units of R.

    Runs in one vessel share a table, whose edges go as far out as the camera sees.
    """
    everywhere = _SHORT_OF_WALL * bins.scaled_edges(core, round(bins.COUNT * 1.15**level))
    setups = [model.apparatus(model.centre, i) for i in range(len(model.runs))]
    keys = [(x.flow, x.times is None, setups[i].spin_up_time) for i, x in enumerate(model.runs)]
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
            rising = level > 0 and any(setups[i].floor_gap < math.inf for i in alike)
            moves = model.margin, level, key[2], rising, *_steps(model, key[2])
            tables[key] = Mixtures(
                Coverage(model.method, flow, times, edges, *moves), members, tick
            )
    return replace(model, tables=tuple(tables[key] for key in keys))


def _centred(model: Model, values: Values, level: int, tick: Tick) -> Model:
    """With new tables about these values, which its `centre` then restates."""
    cells, values = model.cells.near(values, model.settings, level)
    values = cells.parameters(model.settings).within(values)
    # A culture's own spread needs most of the nodes, so a wider margin costs it little.
    margin = 0.35 * 0.6 ** max(level - (cells.name == "varied"), 0)
    model = replace(model, cells=cells, centre=values, margin=margin)
    members, rows = cells.members(values)
    floor = np.abs(rows).sum(axis=0)  # kinds without cells must be read too, for they may gain some
    members = replace(members, weight=members.weight + 0.05 * floor / floor.sum())
    mean = Swimmer(*(values[name] for name in CELL))
    narrowing = 1 if cells.name == "identical" else 0.5
    core = narrowing * min(bins.core_width(mean, run.flow) for run in model.runs)
    return tabulated(model, members, core, level, tick)


def retabulated(estimate: Estimate, level: int, tick: Tick) -> Estimate | None:
    """On new tables. While a solve fails, the step from the last ones is shortened.

    If that does not help, the result is None, or a `ToleranceError` if there are no last ones.
    """
    model, there = estimate.model, estimate.values
    ways = {k: there[k] - x for k, x in model.centre.items() if math.isfinite(there[k] - x)}
    for part in (1, 1 / 2, 1 / 8):
        values = there | {k: there[k] - (1 - part) * way for k, way in ways.items()}
        try:
            model = _centred(model, values, level, tick)
            return replace(estimate, model=model, values=model.centre)
        except ToleranceError as reason:
            if not model.tables:
                cell = ", ".join(f"{name} = {there[name]:.3g}" for name in CELL)
                raise unsolvable(f"at {cell}", reason) from None
    return None
