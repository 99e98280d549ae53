"""The dead cells that a camera sees beside the swimmers of a result. They start uniform."""

from dataclasses import replace

import numpy as np
import xarray as xr

from fpgyro.errors import InputError
from fpgyro.model import Cells, Culture, differ, listed, mean_cell
from fpgyro.results.specification import has_own_settings, model_of, settings_of
from fpgyro.runs.posing import pose, pose_transient
from fpgyro.solvers.gtd.method import GTD
from fpgyro.solvers.request import SteadyState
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


def may_sink(dataset: xr.Dataset) -> bool:
    """False if no cell of a model result does. The background then stays uniform."""
    members = np.nan_to_num(dataset.get("member_sinking_speed", 0))
    sinks = settings_of(dataset)["sinking_speed"] != 0 or members.any()
    return bool(sinks) or not has_own_settings(dataset)


def density(run: xr.Dataset, edges: Array) -> Array:
    """The n of one run's dead cells between `edges`, in m. If it has times, each has a row."""
    method, (cells, flow) = GTD("local"), model_of(run)  # without swimming, GTD is exact
    times, rows = None, np.zeros(1, int)
    if "time" in run.coords:
        times, rows = np.unique(run["time"].to_numpy().ravel().astype(float), return_inverse=True)
    elif "initial" in settings_of(run):  # which a steady state lacks
        raise InputError(
            "The background sinks, so it needs the run's time. Select it without drop."
        )
    cells, edges = dead(cells), np.minimum(edges, flow.size)
    request = (
        pose(SteadyState, cells, flow, edges)
        if times is None
        else pose_transient(cells, flow, method, times, edges)
    )
    n = np.diff(method.solve(request).variables["enclosed_fraction"]) / flow.domain.volumes(edges)
    return n[rows] if "time" in run.dims else n[0]
