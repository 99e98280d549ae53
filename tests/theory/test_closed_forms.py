import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special
from support import CELL, DATA, FLOW, GEOMETRIES, RADIUS, reference

import fpgyro as fg
from fpgyro import theory

each_geometry = pytest.mark.parametrize("geometry", GEOMETRIES)


@each_geometry
def test_coefficients_match_the_reference(geometry):
    table = pd.read_csv(DATA / "still_fluid.csv").query("geometry == @geometry")
    found = theory.transport_coefficients(table["lambda"].to_numpy(), geometry)
    for name in ("mean_up", "d_perp", "d_parallel"):
        np.testing.assert_allclose(getattr(found, name), table[name], rtol=1e-7)
    np.testing.assert_allclose(found.j1, table["lambda"] ** 2 * table.d_perp, rtol=1e-7)


def test_coefficients_match_their_closed_forms():
    lam = np.geomspace(0.01, 1000, 60)
    circle, sphere = (theory.transport_coefficients(lam, geometry) for geometry in GEOMETRIES)
    np.testing.assert_allclose(
        circle.d_perp, (1 - np.exp(-2 * lam) / special.i0e(lam) ** 2) / lam**2, rtol=1e-9
    )
    np.testing.assert_allclose(circle.mean_up, special.i1e(lam) / special.i0e(lam), rtol=1e-9)
    np.testing.assert_allclose(sphere.mean_up, 1 / np.tanh(lam) - 1 / lam, rtol=1e-9)


@pytest.mark.parametrize("lam", [20, 99, 101, 1000])
def test_parallel_dispersion_matches_its_integral_at_strong_bias(lam):
    # On the sphere the cell problem integrates once in closed form. Here u = 1 − cos θ.
    exact, _ = integrate.quad(
        lambda u: u * np.exp(-lam * u) / (lam * (2 - u)),
        0,
        min(1.5, 60 / lam),
        epsabs=0,
        epsrel=1e-11,
    )
    assert theory.transport_coefficients(lam).d_parallel == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize(("geometry", "isotropic"), [("planar", 1 / 2), ("cylinder", 1 / 6)])
def test_without_bias_dispersion_is_isotropic(geometry, isotropic):
    found = theory.transport_coefficients(0, geometry)
    assert (found.mean_up, found.d_perp, found.d_parallel) == pytest.approx(
        (0, isotropic, isotropic)
    )
    assert theory.width_factor(0, geometry) == pytest.approx(1)


@each_geometry
@pytest.mark.parametrize("lam", [0, 1, 1000])
def test_the_orientation_distribution_is_normalised_with_mean_k(geometry, lam):
    theta = np.linspace(0, np.pi, 200_001)
    f = theory.orientation_distribution(theta, lam, geometry)
    f *= 2 if geometry == "planar" else 2 * np.pi * np.sin(theta)
    assert np.trapezoid(f, theta) == pytest.approx(1, abs=1e-7)
    mean_up = theory.transport_coefficients(lam, geometry).mean_up
    assert np.trapezoid(f * np.cos(theta), theta) == pytest.approx(mean_up, abs=1e-7)


@each_geometry
def test_the_exponent_of_the_paper_closure_has_its_closed_form(geometry):
    flow, r = fg.SolidBodyRotation.paper(7, geometry), np.linspace(0, RADIUS, 19)
    still = theory.transport_coefficients(CELL.stability, geometry)
    ratio = np.sqrt(still.d_perp / still.d_parallel - 1)
    g = np.hypot(1, flow.gamma * r) / ratio
    closed = (
        0.067 / (1e-4 * flow.gamma) * still.mean_up * ratio / still.d_parallel * (g - np.arctan(g))
    )
    np.testing.assert_allclose(
        theory.steady_exponent(CELL, flow, r, "paper"), closed - closed[0], atol=1e-10
    )


@each_geometry
@pytest.mark.parametrize("closure", ["local", "paper"])
def test_the_steady_density_encloses_the_reference_fractions(geometry, closure):
    x, power = np.linspace(0, 1, 1801), 1 if geometry == "planar" else 2
    n = theory.steady_density(CELL, fg.SolidBodyRotation.paper(7, geometry), RADIUS * x, closure)
    enclosed = integrate.cumulative_simpson(n * power * x ** (power - 1), x=x, initial=0)
    _, expected = reference(geometry, f"gtd-{closure}", 7)
    np.testing.assert_allclose(enclosed[[100, 200, 400, 800, 1200, 1600]], expected[-1], atol=3e-5)


def test_the_planar_width_factor_is_the_formula_of_the_paper():
    lam = np.array([0.3, 1, 8])
    formula = np.sqrt((special.i0(lam) - 1 / special.i0(lam)) / (lam * special.i1(lam)))
    np.testing.assert_allclose(theory.width_factor(lam, "planar"), formula, rtol=1e-10)


@each_geometry
def test_the_gaussian_is_the_core_of_the_steady_density(geometry):
    flow = fg.SolidBodyRotation.paper(7, geometry)
    core = 1e-10 / (2 * theory.gaussian_width(CELL, flow) ** 2)
    assert theory.steady_exponent(CELL, flow, 1e-5) == pytest.approx(core, rel=1e-5)


@each_geometry
def test_the_gaussian_holds_all_the_cells_even_when_it_is_wide(geometry):
    flow, x = fg.SolidBodyRotation.paper(1, geometry), np.linspace(0, 1, 2001)
    n = theory.gaussian_density(CELL, flow, RADIUS * x)
    assert integrate.simpson(n * (1 if geometry == "planar" else 2 * x), x=x) == pytest.approx(1)


def test_the_unbounded_gaussian_has_the_normalisation_of_the_paper():
    height, total = 0.057, 2.1e6
    swimming, background = theory.background_density(FLOW, 1.1, total, height)
    assert background * np.pi * RADIUS**2 * height == pytest.approx(1.1e6)
    paper = (
        1e6
        * FLOW.gamma
        / (2 * np.pi * height * 1e-4 * 7.5 * theory.width_factor(CELL.stability) ** 2)
    )
    assert swimming * theory.gaussian_density(CELL, FLOW, 0, bounded=False) == pytest.approx(paper)


@each_geometry
@pytest.mark.parametrize("beta", [0, 1.1])
def test_equations_13_and_15_are_the_mean_of_the_gaussian(geometry, beta):
    flow, r = fg.SolidBodyRotation.paper(8, geometry), np.linspace(0, 0.012, 4001)
    n = theory.gaussian_density(CELL, flow, r) + beta
    found = theory.gaussian_mean_radius(CELL, flow, window=0.012, background=beta)
    assert found == pytest.approx(np.trapezoid(r * n) / np.trapezoid(n), rel=1e-5)


def test_the_noise_free_path_follows_the_balanced_direction():
    times = np.linspace(0, 900, 7)
    path = integrate.solve_ivp(
        lambda t, r: 1e-4 * theory.noise_free_direction(FLOW, np.abs(r))[0],
        (0, 900),
        [0.017],
        t_eval=times,
        rtol=1e-11,
        atol=1e-20,
    )
    np.testing.assert_allclose(
        theory.noise_free_path(CELL, FLOW, 0.017, times), path.y[0], rtol=1e-7
    )


def test_equation_9_is_the_path_near_the_axis():
    exact, linear = (
        theory.noise_free_path(CELL, FLOW, 1e-6, 100, linear=each) for each in (False, True)
    )
    assert (
        linear == pytest.approx(1e-6 * np.exp(-FLOW.gamma * 1e-2)) == pytest.approx(exact, rel=1e-7)
    )


def test_a_radius_outside_the_vessel_is_refused():
    with pytest.raises(fg.InputError, match="outside the vessel"):
        theory.drift(CELL, FLOW, [1, 2, 3])


def test_equation_13_warns_when_the_core_is_not_narrow():
    with pytest.warns(fg.ResultWarning, match="not narrow"):
        theory.gaussian_mean_radius(CELL, fg.SolidBodyRotation.paper(0.5))
