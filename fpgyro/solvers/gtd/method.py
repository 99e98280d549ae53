"""`GTD`: solve the reduced equation to a tolerance."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np

from fpgyro import units
from fpgyro.errors import warn
from fpgyro.model import AnyFlow, assign, differ, repeats
from fpgyro.pickling import public
from fpgyro.solvers.forecast import steady_profile
from fpgyro.solvers.gtd.coefficients import snapshots
from fpgyro.solvers.gtd.plane_scheme import plane_runs, strain_attrs
from fpgyro.solvers.gtd.scheme import DispersionScheme, RelaxationScheme, Scheme
from fpgyro.solvers.gtd.walls import warn_if_pressed
from fpgyro.solvers.numerics.mesh import PhaseMeshes
from fpgyro.solvers.numerics.runs import HIGHEST, Resolution, Runs
from fpgyro.solvers.numerics.sequence import MeshSequence
from fpgyro.solvers.pde import DEFAULT_TOLERANCE, PDEMethod, checked_tolerance
from fpgyro.solvers.request import (
    Dispersion,
    PeriodicState,
    Relaxation,
    Request,
    Solution,
    SteadyState,
    in_common,
)
from fpgyro.theory.closures import Closure, closure_for, closure_named
from fpgyro.units import Measure

# Three times the cells halve the error even at a front that is not resolved (order 2/3).
_GROWTH = 3

# Cells for each feature at a tolerance of 1, by dimension. Usually the first try then passes:
# `python tests/benchmarks first` counts how often.
_CELLS = {2: 0.18, 3: 0.24}

_SCHEMES: dict[type, type[Scheme]] = {Dispersion: DispersionScheme, Relaxation: RelaxationScheme}

_QUICK = 10  # in units of 1/d_r: the period below which a dispersivity was off by over a tenth


def _warn_if_quick(request: Request) -> None:
    cell, changes = request.swimmer, request.phases[0].changes
    period = changes.water.history.end if changes and repeats(request.flow) else math.inf
    if cell.speed and period * cell.rotational_diffusivity < _QUICK:
        warn(
            f"The period of {period:g} s is under {_QUICK}/d_r, so cells may not keep up with the "
            "flow, as every closure assumes. Use FokkerPlanck, or measure the error with "
            "fpgyro.compare."
        )


@public
@dataclass(frozen=True, repr=False)
class GTD(PDEMethod):
    """The reduced advection–diffusion equation (Eq. 11), in FiPy's finite volumes.

    Parameters
    ----------
    closure
        ``"local"``: the directions are in equilibrium with the bias and the shear at each place.
        ``"gradient"`` adds the drift that comes from the gradient of that equilibrium, which traps
        elongated cells in shear. ``"pedley-kessler"`` has D = τ v_s² var(p). ``"paper"`` is as
        published for solid-body rotation, with a bias that does not grow with the acceleration.
        By default ``"local"`` in solid-body rotation, and ``"gradient"`` in any other flow.
    tolerance
        Bound on the numerical error in the enclosed fraction, at every edge and time. The
        closure's own error is apart from it. By default 1e-4, and 1e-3 in two dimensions.
    cells
        Fixes the number of finite volumes, in the largest mesh if several follow a front.
        Chosen by default.
    correlation_time
        τ in s, for ``"pedley-kessler"`` alone. By default each cell has the one that gives it the
        horizontal diffusivity of ``"local"`` in still water.

    Warns
    -----
    ResultWarning
        If cells press on a wall, where no closure holds, if strain beats rotation somewhere in
        a `PlaneFlow`, or if the flow repeats in under 10/d_r.

    Examples
    --------
    >>> fg.GTD(closure="paper")
    GTD(closure='paper', tolerance=0.0001, cells=None)
    """

    summary = "GTD with the {closure} closure on {cells} cells: estimated numerical error"
    resolutions = ("cells",)
    approximate = True
    cancellation = 1.0  # its errors are smooth, and alike in all the members

    closure: str | None = None
    tolerance: float = DEFAULT_TOLERANCE
    cells: int | None = None
    correlation_time: Measure = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        assign(
            self,
            correlation_time=self._closure.correlation_time,
            tolerance=checked_tolerance(self.tolerance),
            cells=units.optional_integer(self.cells, "cells", 12, HIGHEST),
        )

    def __repr__(self) -> str:
        shown = {name: getattr(self, name) for name in ("closure", "tolerance", "cells")}
        return f"GTD({', '.join(f'{name}={x!r}' for name, x in (shown | self._given).items())})"

    @property
    def _given(self) -> dict[str, float]:
        """The settings of the closure, if there are any."""
        return {"correlation_time": self.correlation_time} if self.correlation_time else {}

    @property
    def _closure(self) -> Closure:
        return closure_named(self.closure, self.correlation_time)

    def settings(self) -> dict[str, Any]:
        settings = {"method": "gtd", "closure": self._closure.name, "tolerance": self.tolerance}
        return settings | self._given

    def for_flow(self, flow: AnyFlow) -> Self:
        closure = closure_for(flow, self.closure, self.correlation_time).name
        return replace(super().for_flow(flow), closure=closure)

    def solve(self, request: Request) -> Solution:
        solution, points, outputs = self._solved(request)
        model, binned = request.phases[0].model, "enclosed_fraction" in solution.variables
        _warn_if_quick(request)
        if not request.domain.column:
            if binned:
                warn_if_pressed(request, (points, outputs[:, 1 : 1 + points.size]))
            elif request.phases[0].changes:  # a rough cycle shows where the cells are
                times = request.phases[0].duration * np.arange(8) / 8
                cycle = PeriodicState(**in_common(request), times=times)
                _, points, outputs = replace(self, tolerance=0.02, cells=None)._solved(cycle)
                warn_if_pressed(request, (points, outputs[:, 1:]))
            else:
                warn_if_pressed(request, steady_profile(model))
            return solution
        if len(request.periodic_axes) < 2:
            if not binned:  # a rough steady state shows where the cells are
                steady = SteadyState(**in_common(request))
                _, points, outputs = replace(self, tolerance=0.02, cells=None)._solved(steady)
            corners = points.enclosed(outputs)
            warn_if_pressed(request, (points.x, corners[:, -1]), (points.z, corners[..., -1]))
        own = {} if differ(request.cells) else self._closure.settings(model)
        return solution._replace(attrs=solution.attrs | own | strain_attrs(request, self._closure))

    def runs(self, request: Request, tolerance: float) -> Runs:
        if request.domain.column:
            return plane_runs(request, tolerance, self._closure, self.cells)
        meshes = MeshSequence(
            request, partial(PhaseMeshes, closure=self._closure, tolerance=tolerance)
        )
        first = _CELLS[request.domain.dimension] * meshes.most_features / math.sqrt(tolerance)
        first = (
            600
            if isinstance(request, Relaxation)
            else min(max(math.ceil(first), 12), HIGHEST // _GROWTH**2)
        )
        cells = Resolution.of("cells", self.cells, first, _GROWTH)
        sampled = snapshots(meshes.first)
        kind = Scheme if sampled else _SCHEMES.get(type(request), Scheme)
        return Runs(
            [cells],
            lambda level: kind(request, meshes, cells.values[level], level, sampled),
            meshes.probes,
        )
