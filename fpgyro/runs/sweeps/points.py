"""What every point of a sweep shares: how to solve one, and how to know one in a store."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from fpgyro import migrations
from fpgyro.errors import InputError, ToleranceError, collected
from fpgyro.model import domains
from fpgyro.results import bins
from fpgyro.results.schema import described
from fpgyro.results.specification import label, model_attrs, specification
from fpgyro.runs.dispersion import pose_dispersion, pose_patch
from fpgyro.runs.labelling import answered, water_in_bins
from fpgyro.runs.posing import pose, pose_cycle, pose_transient
from fpgyro.runs.sweeps.grid import Grid
from fpgyro.solvers.method import Method
from fpgyro.solvers.request import Dispersion, Patch, PeriodicState, Request, SteadyState
from fpgyro.units import Array
from fpgyro.version import stamp


def _same(found: Any, wanted: Any) -> bool:
    if isinstance(wanted, str) or found is None or wanted is None:
        return bool(np.array_equal(found, wanted))
    return np.shape(found) == np.shape(wanted) and np.allclose(found, wanted, rtol=1e-9, atol=0)


@dataclass(frozen=True)
class Points:
    """The `edges` along each coordinate are in m, or in units of its size if `scaled`.

    A sweep of dispersion at long times has none.
    """

    base: Grid
    method: Method
    times: Array | None
    edges: list[Array]
    scaled: bool
    #: The kind of request at each point.
    question: type[Request]

    def _request(self, point: dict[str, Any]) -> Request:
        cells, flow = self.base.model(point)
        if self.question is Dispersion:
            return pose_dispersion(cells, flow, self.method)
        pairs = zip(domains(flow), self.edges, strict=True)
        edges = bins.as_given(flow, [own * (x.size if self.scaled else 1) for x, own in pairs])
        if self.times is None:
            return pose(SteadyState, cells, flow, edges)
        if self.question is PeriodicState:
            return pose_cycle(cells, flow, self.times, edges)
        return (pose_patch if self.question is Patch else pose_transient)(
            cells, flow, self.method, self.times, edges
        )

    def solve(self, point: dict[str, Any]) -> xr.Dataset:
        """The point's result or failure, with its warnings as an attribute."""
        try:
            with collected() as messages:
                run = answered(self._request(point), self.method)
        except (
            InputError,
            ToleranceError,
            ArithmeticError,
            np.linalg.LinAlgError,
            MemoryError,
        ) as error:
            attrs = stamp("failed point") | {"failure": f"{type(error).__name__}: {error}"}
            # A lack of memory is the machine's doing, so a resumed sweep tries again.
            return xr.Dataset(
                attrs=attrs | {"retry": 1} if isinstance(error, MemoryError) else attrs
            )
        return run.assign_attrs(warnings="\n".join(messages)) if messages else run

    def adopted(self, point: dict[str, Any], stored: xr.Dataset | None) -> xr.Dataset | None:
        """A stored result as `solve` would give it, or None if it is not this point's."""
        if stored is None or "failure" in stored.attrs:
            return stored
        try:
            request = self._request(point)
        except InputError:
            return None
        given = {name: value for name, value in self.method.settings().items() if value is not None}
        wanted = model_attrs(request.cells, request.flow) | given
        run, water = migrations.with_implied(stored, wanted, described), water_in_bins(request)
        checks = [_same(run.attrs.get(name), value) for name, value in wanted.items()]
        checks += [label(run.attrs) == label(given), _same(run.get("time"), self.times)]
        for each, edges in zip(domains(request.flow), request.grid, strict=True):
            checks += [_same(run.get(f"{each.coordinate}_edge", []), edges if self.edges else [])]
        if all(checks) and "velocity" in run and "velocity" in water:
            u = water["velocity"]
            checks += [abs(run["velocity"] - u).max() <= 1e-6 * abs(u).max()]
        own_text = run.get("specification", specification(run.attrs))
        return run.assign(specification=own_text) if all(checks) else None
