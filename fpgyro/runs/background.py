"""The dead cells that a camera sees beside the swimmers of a result. They start uniform."""

from dataclasses import replace

import numpy as np
import xarray as xr

from fpgyro.errors import InputError
from fpgyro.model import Cells, Culture
from fpgyro.model.culture import differ, listed, mean_cell
from fpgyro.results.settings import cells_of, model_of
from fpgyro.runs.request import pose
from fpgyro.solvers.gtd.method import GTD
from fpgyro.units import Array


def dead(cells: Cells) -> Cells:
    """Cells that sink and diffuse as these do, but do not swim. Those that are then alike merge."""
    # Their directions do not matter, but the solvers measure time by d_r.
    mean = replace(mean_cell(cells), speed=0.0, rotational_diffusivity=1.0)
    if not (columns := listed(cells)):
        return mean
    pairs = zip(columns["sinking_speed"], columns["translational_diffusivity"], strict=True)
    members = (replace(mean, sinking_speed=w, translational_diffusivity=d) for w, d in pairs)
    culture = Culture.of(members, columns["weight"])
    return culture if differ(culture) else culture.cell


def sinks(dataset: xr.Dataset) -> bool:
    """Whether any cell of a model result does. If not, the background stays uniform."""
    names = ("sinks", "sinking_speed", "member_sinking_speed")
    return any(np.nan_to_num(dataset.get(name, dataset.attrs.get(name, 0))).any() for name in names)


def density(run: xr.Dataset, edges: Array) -> Array:
    """Their n between `edges`, in m, for one run. If it has times, each has a row."""
    method, (_, flow) = GTD("local"), model_of(run)  # without swimming, GTD is exact
    times, rows = None, np.zeros(1, int)
    if "time" in run.coords:
        times, rows = np.unique(run["time"].to_numpy().ravel().astype(float), return_inverse=True)
    elif "initial" in run.attrs:  # which a steady state lacks
        raise InputError(
            "The background sinks, so it needs the run's time. Select it without drop."
        )
    problem = pose(dead(cells_of(run)), flow, method, times, np.minimum(edges, flow.size))
    n = np.diff(method.solve(problem).variables["enclosed_fraction"]) / problem.bin_volumes
    return n[rows] if "time" in run.dims else n[0]
