"""What every point of a sweep shares: how to solve one, and how to know one in a store."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from fpgyro.errors import InputError, ToleranceError, collected
from fpgyro.model import Flow
from fpgyro.results.bins import bin_volumes
from fpgyro.results.schema import in_radial_names
from fpgyro.results.settings import label, method_label, model_attrs, with_implied
from fpgyro.runs.dispersion import dispersed
from fpgyro.runs.request import pose
from fpgyro.runs.solve import solved
from fpgyro.runs.sweeps.collecting import failed_point
from fpgyro.runs.sweeps.grid import Grid
from fpgyro.solvers.method import Method
from fpgyro.units import Array


def _same(found: Any, wanted: Any) -> bool:
    if isinstance(wanted, str) or found is None or wanted is None:
        return bool(np.array_equal(found, wanted))
    return np.shape(found) == np.shape(wanted) and np.allclose(found, wanted, rtol=1e-9, atol=0)


def _has_velocity_of(run: xr.Dataset, flow: Flow) -> bool:
    """Earlier versions scaled a profile with a kink too little, for the same `shear_number`."""
    if "velocity" not in run:
        return True
    own = flow.profiles(run["r"].to_numpy())["velocity"]
    return bool(np.abs(run["velocity"] - own).max() <= 1e-6 * np.abs(own).max())


def _is_sound(run: xr.Dataset) -> bool:
    """Whether a point of version 0.1 agrees with itself, as a damaged one seldom does."""
    if not {"n", "enclosed_fraction", "mean_radius"} <= set(run.data_vars):
        return False
    n, enclosed = run["n"].to_numpy(), run["enclosed_fraction"].to_numpy()
    volumes = bin_volumes(run["r_edge"].to_numpy(), run.attrs["radius"], run.attrs["geometry"])
    checks = [np.allclose(n * volumes, np.diff(enclosed), rtol=1e-9, atol=1e-14)]
    checks.append(bool((run["mean_radius"] > 0).all()))
    if "radial_flux" in run and run.attrs["speed"]:
        outward, up = (run[f"mean_orientation_{axis}"].to_numpy() for axis in "rz")
        known, flux = np.isfinite(outward), run["radial_flux"].to_numpy()
        checks.append(np.allclose((outward * n * run.attrs["speed"])[known], flux[known], atol=0))
        checks.append(np.array_equal(known, np.isfinite(up)))
    return all(checks)


@dataclass(frozen=True)
class Plan:
    """`edges` are in m, or in units of R if `scaled`. A sweep of dispersion has none."""

    base: Grid
    method: Method
    times: Array | None
    edges: Array | None
    scaled: bool

    def _edges_in(self, flow: Flow) -> Array | None:
        return None if self.edges is None else self.edges * (flow.size if self.scaled else 1)

    def _run(self, point: dict[str, Any]) -> xr.Dataset:
        swimmer, flow = self.base.model(point)
        problem = pose(swimmer, flow, self.method, self.times, self._edges_in(flow))
        return (dispersed if self.edges is None else solved)(problem, self.method)

    def solve(self, point: dict[str, Any]) -> xr.Dataset:
        """The point's result or failure, with its warnings as an attribute."""
        try:
            with collected() as messages:
                run = self._run(point)
        except (InputError, ToleranceError, ArithmeticError, np.linalg.LinAlgError) as error:
            return failed_point(error)
        except MemoryError as error:  # the machine's doing, so a resumed sweep tries again
            return failed_point(error).assign_attrs(retry=1)
        return run.assign_attrs(warnings="\n".join(messages)) if messages else run

    def adopted(self, point: dict[str, Any], stored: xr.Dataset, intact: bool) -> xr.Dataset | None:
        """A stored result as `solve` would give it, or None if it is not this point's.

        A checksum shows that a file is `intact`, but cannot tell a misplaced one.
        """
        if "failure" in stored.attrs:
            return stored
        try:
            swimmer, flow = self.base.model(point)
        except InputError:
            return None
        given = {name: value for name, value in self.method.settings().items() if value is not None}
        wanted = model_attrs(swimmer, flow) | given
        run = in_radial_names(stored := with_implied(stored, wanted))
        is_own = (
            all(_same(run.attrs.get(name), value) for name, value in wanted.items())
            and method_label(run) == label(given)
            and _same(run.get("time"), self.times)
            and _same(run.get("r_edge"), self._edges_in(flow))
            and _has_velocity_of(run, flow)
        )
        return stored if is_own and (intact or _is_sound(run)) else None
