"""The cells in the vessel as a camera sees them, in a sheet of light through the axis."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from fpgyro import units
from fpgyro.model import (
    GEOMETRIES,
    Cells,
    ShearLayer,
    SolidBodyRotation,
    listed,
    mean_cell,
    only_swim,
)
from fpgyro.results import bins
from fpgyro.results.observables import density_at
from fpgyro.runs.background import dead
from fpgyro.runs.solve import solve
from fpgyro.solvers.culture.members import Members
from fpgyro.solvers.gtd.method import GTD
from fpgyro.solvers.method import Method
from fpgyro.theory.quadrature import gauss_rule
from fpgyro.units import Array


@dataclass(frozen=True)
class Camera:
    """It gives n by time, by band between the `heights`, and by column of pixels.

    An endless vessel has one band.
    """

    times: Array
    heights: Array
    pixel: float
    columns: int
    #: The thickness of the sheet.
    sheet: float

    def seen(
        self, cells: Cells, flow: SolidBodyRotation, method: Method | None = None
    ) -> tuple[xr.Dataset, Array]:
        """The solution, and its n."""
        smooth, count = only_swim(cells) and not flow.depth, 2 * bins.COUNT
        if not (smooth or flow.depth):  # two bins to a pixel, within the limits
            count = max(count, min(self.columns, units.LONGEST, bins.MAX_VALUES // self.times.size))
        r = flow.radius * bins.scaled_edges(bins.core_width(cells, flow), count)
        run = solve(cells, flow, self.times, method, edges=bins.as_given(flow, [r, self.heights]))
        n = self._sampled(run) if smooth else self._summed(run)
        return run, np.maximum(n, 0).reshape(self.times.size, -1, self.columns)

    def background(self, cells: Cells, flow: SolidBodyRotation) -> Array | float:
        """The n of the same cells, dead. Without swimming, GTD is exact.

        Above a floor, each kind has that of an endless vessel times that of a still layer.
        """
        if only_swim(cells):
            return 1.0
        cells, endless, total = dead(cells), replace(flow, depth=None), np.zeros(())
        if not flow.depth:
            return self.seen(cells, flow, GTD())[1]
        layer = ShearLayer(np.zeros_like, flow.depth)
        kinds = Members.of(**listed(cells) or vars(mean_cell(cells)) | {"weight": 1.0})
        for i, weight in enumerate(kinds.weight):
            _, across = self.seen(kinds.cell(i), endless, GTD())
            up = solve(kinds.cell(i), layer, self.times, GTD(), edges=self.heights)
            total = total + weight * across * np.maximum(up["n"].values, 0)[..., None]
        return total

    def _depths(self, run: xr.Dataset, count: int) -> tuple[Array, Array]:
        """Distances from the middle of the sheet, and the share of its light at each."""
        depths, shares = gauss_rule(count)
        return (run.geometry == "cylinder") * self.sheet / 2 * depths, shares

    def _sampled(self, run: xr.Dataset) -> Array:
        """n from a spline, for a smooth density."""
        (offsets, weights), (depths, shares) = gauss_rule(2), self._depths(run, 10)
        x = self.pixel * (np.arange(self.columns)[:, None] + offsets - self.columns / 2)
        r = np.minimum(np.hypot(x[..., None], depths) / run.radius, 1)
        edges, dimension = run["r_edge"].to_numpy() / run.radius, GEOMETRIES[run.geometry].dimension
        rows = (density_at(r, edges, row, dimension) for row in run["enclosed_fraction"])
        return np.array([n @ shares @ weights for n in rows])

    def _summed(self, run: xr.Dataset) -> Array:
        """n from each bin's overlap with each pixel, for a spline would ring at a sharp front."""
        sides, edges = self.pixel * np.arange(self.columns // 2 + 1), run["r_edge"].to_numpy()
        depths, shares = self._depths(run, 64 if self.sheet else 1)
        chords = np.sqrt(np.maximum(edges**2 - depths[:, None] ** 2, 0))

        def light(n: Array) -> Array:
            inside = (np.interp(sides, x, np.append(0, np.cumsum(n * np.diff(x)))) for x in chords)
            return shares @ np.diff(list(inside))

        n, count = run["n"].to_numpy(), edges.size - 1
        if n[..., 0].size > count:  # it is quicker to find the light of each bin
            half = n @ np.apply_along_axis(light, -1, np.eye(count))
        else:
            half = np.apply_along_axis(light, -1, n)
        half /= light(np.ones(count))
        return np.concatenate([half[..., ::-1], half], axis=-1)
