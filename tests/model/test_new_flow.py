"""A flow that fpgyro does not have, defined here alone: columns that sink and rise in turn."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import integrate
from support import gap

import fpgyro as fg
from fpgyro.model import Flow

CELL = fg.Swimmer(63e-6, 3.4, 0.067)


@dataclass(frozen=True)
class Columns(Flow):
    name = "columns"
    geometry = "channel"

    peak_velocity: float
    half_width: float

    def fluid_velocity(self, r):
        return -self.peak_velocity * np.cos(2.5 * np.pi * r / self.half_width)

    def shear(self, r):
        wavenumber = 2.5 * np.pi / self.half_width
        return self.peak_velocity * wavenumber * np.sin(wavenumber * r)


def test_all_three_methods_run_it():
    both = fg.compare(CELL, Columns(1e-4, 0.02), [200], particles=fg.Particles(40_000, seed=1))
    assert list(both.solver) == ["fp", "gtd-local", "gtd-gradient", "particles"]
    assert both.error.sel(solver="particles") < 1.63 / np.sqrt(40_000)  # Kolmogorov's 99%
    assert both.error.sel(solver="gtd-local") < 0.01
    assert both.n.sel(solver="fp").max() > 1.25  # there is something to agree on
    assert fg.plot.comparison(both).get_suptitle().startswith("columns")


@pytest.mark.parametrize("velocity", [1e-4, 4e-4])
def test_two_traps_share_the_cells_as_in_the_exact_state(velocity):
    flow, r = Columns(velocity, 0.02), np.linspace(0, 0.02, 4001)
    density = np.exp(-CELL.stability * flow.fluid_velocity(r) / (2 * CELL.speed))
    exact = integrate.cumulative_simpson(density, initial=0)
    end = fg.steady_state(CELL, flow, edges=r[::100])
    np.testing.assert_allclose(end.enclosed_fraction, exact[::100] / exact[-1], rtol=0, atol=1e-4)


def test_traps_that_hardly_leak_have_no_steady_state_to_find():
    with pytest.raises(fg.ToleranceError, match="separate traps"):
        fg.steady_state(CELL, Columns(2e-3, 0.02))


def test_it_is_swept_and_stored():
    flow = Columns(1e-4, 0.02)
    ends = fg.sweep(CELL, flow, {"peak_velocity": [-1e-4, 1e-4]}, store="store", workers=1)
    again = fg.sweep(CELL, flow, {"peak_velocity": [-1e-4, 1e-4]}, store="store", workers=1)
    assert again.identical(ends)
    point = fg.load("store/point-000001.nc")
    assert (point.flow, point.half_width) == ("columns", 0.02)
    assert gap(ends.isel(peak_velocity=1), fg.steady_state(CELL, flow, edges=ends.r_edge)) < 1e-12


@dataclass(frozen=True)
class Funnel(Flow):
    """No shear, and a bias that is far from linear."""

    name, geometry, stream, driver = "funnel", "cylinder", "circular", "tilt"

    tilt: float
    radius: float

    def fluid_velocity(self, r):
        return 0 * r

    shear = fluid_velocity

    def radial_bias(self, r):
        return -self.tilt * (r / self.radius) ** 3


def test_a_flow_without_shear_is_not_taken_for_the_spinning_vessel():
    both = fg.compare(CELL, Funnel(3, 0.01), [100], particles=fg.Particles(40_000, seed=1))
    assert both.error.sel(solver="particles") < 1.63 / np.sqrt(40_000)
    assert both.n.sel(solver="fp").max() > 1.25


@pytest.mark.parametrize("method", ["radial_bias", "anything_else"])
def test_a_subclass_that_would_be_taken_for_the_flow_that_it_alters_is_refused(method):
    bent = type("Bent", (fg.SolidBodyRotation,), {"name": "bent", method: lambda _, r: r})(7, 0.018)
    for flow in (bent, fg.Schedule([(0, fg.SolidBodyRotation.paper()), (5, bent)])):
        with pytest.raises(fg.InputError, match=f"Bent adds {method}"):
            fg.solve(CELL, flow, [10])
