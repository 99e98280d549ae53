"""`sweep`: check the request, solve what the store lacks, and gather the points."""

import math
import re
from collections.abc import Mapping
from concurrent.futures import BrokenExecutor
from copy import copy
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from fpgyro import migrations, units
from fpgyro.errors import InputError, warn
from fpgyro.model import (
    AnyFlow,
    Cells,
    assign,
    cell_settings,
    domains,
    listed,
    naming,
    repeats,
    require_one_coordinate,
    require_steady,
    until,
)
from fpgyro.progress import progress_bar
from fpgyro.results import bins
from fpgyro.results.files import PathLike
from fpgyro.runs.dispersion import check_stream
from fpgyro.runs.posing import cycle_times, method_for, pde_method, refuse_unused
from fpgyro.runs.sweeps import scheduling
from fpgyro.runs.sweeps.collecting import collect
from fpgyro.runs.sweeps.grid import Grid, make_grid
from fpgyro.runs.sweeps.points import Points
from fpgyro.runs.sweeps.store import Store, record_of
from fpgyro.solvers.method import Method
from fpgyro.solvers.request import Dispersion, Patch, PeriodicState, Request, SteadyState, Transient
from fpgyro.units import Array, Measure


def _question(
    cells: Cells, flow: AnyFlow, method: Method, timed: bool, dispersion: bool
) -> type[Request]:
    """What is asked at every point. What no point could answer is refused."""
    if timed and dispersion:
        require_one_coordinate(flow, "dispersion with times")
        return Patch
    if dispersion:
        check_stream(cells, flow)
        return Dispersion
    if timed or repeats(flow):
        return Transient if timed else PeriodicState
    require_steady(flow, "steady state")
    pde_method(method, "steady state")
    return SteadyState


def _check_size(grid: Grid, times: Array | None, edges: list[Array], method: Method) -> None:
    if method.distribution:
        raise InputError("distribution=True has its own angles at each point. Use solve for it.")
    rows = 1 if times is None else times.size
    bins.check_size(rows, *(own.size for own in edges))
    each = rows * (math.prod(own.size - 1 for own in edges) + 2 * method.trajectories)
    values = math.prod(grid.shape) * (each + sum(map(np.size, naming.tables(grid.flow).values())))
    if values > bins.MAX_RESULT:
        raise InputError(
            f"The sweep would hold {values:,} densities, above the limit of {bins.MAX_RESULT:,}. "
            "Ask for fewer points, times or edges."
        )


def _warn(result: xr.Dataset) -> None:
    failed = result["failed"].to_numpy()
    if failed.any():
        reason = result["failure"].values[failed][0]
        warn(f"{failed.sum()} of {failed.size} points failed and are NaN. The first: {reason}")
    if rough := int((result["error_estimate"] > result.attrs.get("tolerance", math.inf)).sum()):
        warn(f"With the fixed resolution, {rough} points miss the tolerance: see error_estimate.")


def _repeat_warnings(grid: Grid, points: list[xr.Dataset]) -> None:
    """Give the points' own warnings, once for each kind: their numbers may differ."""
    kinds: dict[str, list[tuple[dict[str, Any], str]]] = {}
    for place, point in zip(grid.points(), points, strict=True):
        for message in point.attrs.get("warnings", "").splitlines():
            kinds.setdefault(re.sub(r"\d[-+.e\d]*", "", message), []).append((place, message))
    for (place, message), *others in kinds.values():
        where = ", ".join(f"{name} = {value}" for name, value in place.items())
        more = f" and {len(others)} more of the {len(points)} points" if others else ""
        warn(f"At {where}{more}: {message}")


def sweep(
    swimmer: Cells,
    flow: AnyFlow,
    axes: Mapping[str, Any],
    times: Measure = None,
    method: Method | None = None,
    *,
    dispersion: bool = False,
    edges: Measure = None,
    store: PathLike | None = None,
    client: Any = None,
    workers: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Solve at every point of a grid of parameters, from a uniform start.

    Parameters
    ----------
    swimmer, flow
        The base, which gives whatever is not swept.
    axes
        Values by name: any number or word that the cell or the flow was made with, a spread of
        `Culture`, or one of the three numbers of `dimensionless`. Those are set through B, v_s and
        the flow's frequency or velocity, and sweeping one holds the other two. A `Schedule` has
        those of each of its flows by number, from 0, as in ``frequency_1`` and ``start_1``. A
        flow that was made with `Unsteady` has none.
    times
        Output times, in s. By default, the steady state, or 25 times of a periodic flow's cycle.
    method, edges
        As for `solve`.
    dispersion
        Whether to map the results of `dispersion` in place of the density: those of long times,
        unless `times` are given.
    store
        A folder in which each point is saved as it ends. The same call resumes from it.
    client
        A ``dask.distributed.Client``. By default, this machine's cores are used.
    workers
        The number of local processes. By default, one for each core.
    progress
        Whether to show a bar in a terminal or a notebook.

    Returns
    -------
    xarray.Dataset
        The variables of `solve` or `dispersion`, with the axes in front. A point that cannot be
        solved is NaN, with ``failed`` true and its reason in ``failure``.

    Examples
    --------
    >>> cell, flow = fg.Swimmer.paper(), fg.SolidBodyRotation.paper()
    >>> ends = fg.sweep(cell, flow, {"frequency": [4, 5, 7, 8]}, workers=1)
    >>> (1e3 * ends.mean_radius.values).round(3)
    array([2.617, 2.093, 1.495, 1.308])
    """
    if store is not None:
        flow, method = migrations.as_begun(store, record_of(store), flow, method)
    method = method_for(method, swimmer, flow)
    question = _question(swimmer, flow, method, times is not None, dispersion)
    if question is Dispersion:
        refuse_unused("dispersion=True and no times", edges=edges)
    times = cycle_times(flow) if question is PeriodicState else times
    times = None if times is None else bins.output_times(times)
    grid = make_grid(swimmer, flow := until(flow, 0.0 if times is None else times), axes)
    if question is PeriodicState and "period" in grid.axes:
        raise InputError(
            "Cycles of unlike periods share no times. Sweep viscosity in place of period, or give "
            "times, or dispersion=True."
        )
    sizes = {naming.sized_by(flow), "depth"} & grid.axes.keys()
    _, smallest = grid.model({name: min(grid.axes[name]) for name in sizes})
    cuts = [] if question is Dispersion else bins.output_grid(smallest, edges)
    for each in domains(flow) if flow.domain.column and edges else ():
        if each.coordinate not in edges and sizes & {each.size_name, "period"}:
            raise InputError(
                f"edges lacks {each.coordinate!r}, whose size is swept. Give both, or neither."
            )
    _check_size(grid, times, cuts, method)
    scheduling.check_client(client, workers)
    workers = units.optional_integer(workers, "workers", 1, 4096)

    own_edges = edges is None and question is not Dispersion
    scaled, keys = own_edges and bool(sizes), ("edges", "z_edges")[: len(cuts)]
    unrounded = bins.default_grid(flow) if scaled else cuts
    recorded = {key: own.tolist() for key, own in zip(keys, unrounded, strict=True)}
    choices = (drawn := method.random_choices()) | (recorded if own_edges else {})
    saved = None
    if store is not None:
        members = {f"member_{name}": each.tolist() for name, each in listed(swimmer).items()}
        tables = {name: each.tolist() for name, each in naming.tables(flow).items()}
        request = {
            "swimmer": cell_settings(swimmer) | members,
            "flow": naming.identity(flow) | naming.settings(flow) | tables,
            "axes": list(grid.axes.items()),
            "method": {"name": type(method).__name__} | asdict(method),
            "times": None if times is None else times.tolist(),
            **({"edges": None} if edges is None else recorded),
            "dispersion": bool(dispersion) or None,
            **({"cycle": True} if question is PeriodicState else {}),
        }
        saved = Store(store, request, choices)
        choices = saved.choices
    assign(method := copy(method), **{name: choices[name] for name in drawn})
    cuts = [np.array(choices[key]) for key in keys] if own_edges else cuts
    shared = Points(Grid(swimmer, flow, {}), method, times, cuts, scaled, question)

    points = _solve_all(shared, grid, saved, client, workers, progress)
    result = collect(grid, points, times, cuts, scaled)
    _warn(result)
    _repeat_warnings(grid, points)
    return result


def _solve_all(
    shared: Points,
    grid: Grid,
    saved: Store | None,
    client: Any,
    workers: int | None,
    progress: bool,
) -> list[xr.Dataset]:
    count = math.prod(grid.shape)
    done: dict[int, xr.Dataset] = {}
    jobs: dict[int, Any] = {}
    for i, point in enumerate(grid.points()):
        if saved and (stored := shared.adopted(point, saved.read(i))) is not None:
            done[i] = stored
        else:
            jobs[i] = partial(shared.solve, point)
    with progress_bar(f"Sweep, {len(jobs)} points", len(jobs), wanted=progress) as bar:

        def finished(index: int, point: xr.Dataset) -> None:
            if saved and "retry" not in point.attrs:
                saved.write(index, point)
            done[index] = point
            bar.update()

        try:
            if jobs and client is not None:
                scheduling.on_cluster(jobs, finished, client)
            elif jobs:
                scheduling.locally(jobs, finished, workers)
        except BrokenExecutor as error:
            remedy = "Give a store (--store), so that the sweep can resume"
            if saved:
                remedy = "Repeat the sweep to resume from its store"
            raise type(error)(
                f"A worker was killed, perhaps for lack of memory, with {len(done)} of {count} "
                f"points done. {remedy}; fewer workers need less memory."
            ) from None
    return [done[i] for i in range(count)]
