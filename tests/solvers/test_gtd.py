import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import integrate, special
from support import CELL, FLOW, GEOMETRIES, RADIUS, gap, order

import fpgyro as fg

STILL = fg.SolidBodyRotation(0, RADIUS)
SPREADING = 1e-8 / 0.067 * fg.theory.transport_coefficients(CELL.stability).d_perp


@pytest.mark.filterwarnings("ignore::fpgyro.ResultWarning")
@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_the_scheme_is_second_order_in_space(geometry):
    flow, cells = fg.SolidBodyRotation.paper(5, geometry), [100, 200, 400]
    exact = fg.solve(CELL, flow, [60, 300], fg.GTD(tolerance=1e-8, cells=12800))
    runs = [fg.solve(CELL, flow, [60, 300], fg.GTD(tolerance=1e-8, cells=n)) for n in cells]
    assert order(cells, [gap(run, exact) for run in runs]) == pytest.approx(-2, abs=0.1)


@pytest.mark.parametrize("geometry", GEOMETRIES)
@pytest.mark.parametrize("closure", ["local", "paper"])
def test_the_steady_state_is_exp_minus_g(geometry, closure):
    flow, edges = fg.SolidBodyRotation.paper(7, geometry), np.linspace(0, 0.008, 801)
    end = fg.steady_state(CELL, flow, fg.GTD(closure, 1e-7), edges=edges)
    np.testing.assert_allclose(
        end.n, fg.theory.steady_density(CELL, flow, end.r, closure), rtol=1e-4
    )


@pytest.mark.slow
def test_meshes_that_follow_a_sharp_front_agree_with_one_fine_mesh_and_lsoda():
    cell, flow, times = fg.Swimmer(1e-4, 2, 0.067), fg.SolidBodyRotation.paper(8), range(0, 241, 20)
    r, step = np.linspace(0, RADIUS, 18_001, retstep=True)
    spreading = fg.theory.diffusivity(cell, flow, r[1:-1])
    drift = fg.theory.drift(cell, flow, r[1:-1]) + spreading / r[1:-1]

    def rate(enclosed, _):
        slope = (enclosed[2:] - enclosed[:-2]) / (2 * step)
        return np.pad(spreading * np.diff(enclosed, 2) / step**2 - drift * slope, 1)

    exact = integrate.odeint(rate, (r / RADIUS) ** 2, times, ml=1, mu=1, rtol=1e-7, mxstep=5000)
    run = fg.solve(cell, flow, times, fg.GTD(), edges=r[::100])
    assert abs(run.enclosed_fraction - exact[:, ::100]).max() < run.error_estimate <= 1e-4


def test_a_very_narrow_core_is_not_taken_for_separate_traps():
    cell, flow = fg.Swimmer(5.6e-6, 0.22, 0.0027), fg.SolidBodyRotation(93, 0.26)
    gaussian = fg.theory.gaussian_mean_radius(cell, flow)
    end = fg.steady_state(cell, flow, fg.GTD(), edges=np.linspace(0, 8 * gaussian, 41))
    assert end.mean_radius == pytest.approx(gaussian, rel=1e-2)


@pytest.mark.parametrize("root", special.jn_zeros(1, 3))
def test_diffusion_in_a_disc_decays_at_the_bessel_rates(root):
    times = np.array([0, 0.3, 1, 3]) * RADIUS**2 / (SPREADING * root**2)
    run = fg.solve(
        CELL,
        STILL,
        times,
        fg.GTD(tolerance=1e-7),
        initial=lambda r: 1 + special.j0(root * r / RADIUS),
    )
    x = run.r_edge.values / RADIUS
    exact = x**2 + 2 * x * special.j1(root * x) / root * np.exp(-np.array([[0], [0.3], [1], [3]]))
    np.testing.assert_allclose(run.enclosed_fraction, exact, rtol=0, atol=1e-7)


def test_the_relaxation_time_of_diffusion_is_the_first_bessel_rate():
    exact = RADIUS**2 / (SPREADING * special.jn_zeros(1, 1)[0] ** 2)
    assert fg.relaxation_time(CELL, STILL, fg.GTD(tolerance=1e-6)) == pytest.approx(exact, rel=1e-6)


def test_the_dataset_holds_the_drift_and_the_diffusivity_of_its_closure():
    end = fg.steady_state(CELL, FLOW, fg.GTD("paper"))
    tilt, still = FLOW.gamma * end.r.values, fg.theory.transport_coefficients(CELL.stability)
    np.testing.assert_allclose(end.drift, -1e-4 * still.mean_up * tilt / np.hypot(1, tilt))
    np.testing.assert_allclose(
        end.diffusivity, 1e-8 / 0.067 * (still.d_perp + tilt**2 * still.d_parallel) / (1 + tilt**2)
    )


def test_fipy_is_not_disturbed_by_the_command_line_or_the_environment():
    code = (
        "import os, sys, fpgyro as fg;"
        "fg.steady_state(fg.Swimmer.paper(), fg.SolidBodyRotation.paper(), fg.GTD());"
        "print(os.environ['FIPY_SOLVERS'], sys.argv[1])"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, "--petsc"],
        env=os.environ | {"FIPY_SOLVERS": "trilinos"},
        capture_output=True,
        text=True,
    )
    assert (done.stdout, done.stderr) == ("trilinos --petsc\n", "")
