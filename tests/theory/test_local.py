"""The matrices of the harmonics, against quadrature and the closed forms of the vessel."""

import numpy as np
import pytest
from support import GEOMETRIES, RADIUS, model

import fpgyro as fg
from fpgyro.theory.harmonics import Harmonics
from fpgyro.theory.local import LocalProblem
from fpgyro.theory.scaled import ScaledModel


def test_the_angular_matrices_match_quadrature_on_the_sphere():
    harmonics, step = Harmonics(5, 3), 1e-5
    cosine, weights = np.polynomial.legendre.leggauss(12)
    theta, psi = np.arccos(cosine)[:, None], np.linspace(0, 2 * np.pi, 24, endpoint=False)
    modes = harmonics.values(theta, psi)
    by_theta = (harmonics.values(theta + step, psi) - harmonics.values(theta - step, psi)) / (
        2 * step
    )
    by_psi = (harmonics.values(theta, psi + step) - harmonics.values(theta, psi - step)) / (
        2 * step
    )

    def integral(test, factor):
        return np.einsum("tpi,tp,tpj->ij", test, factor * weights[:, None] / 48 + 0 * psi, modes)

    sine = np.sin(theta)
    for found, expected in [
        (np.eye(21), integral(modes, 1)),
        (harmonics.p_z, integral(modes, np.cos(theta))),
        (harmonics.p_r, integral(modes, sine * np.cos(psi))),
        (harmonics.curvature(), integral(by_psi, sine * np.sin(psi))),
        (harmonics.alignment(harmonics.p_z), integral(by_theta, -sine)),
        (
            harmonics.alignment(harmonics.p_r),
            integral(by_theta, np.cos(theta) * np.cos(psi)) + integral(by_psi, -np.sin(psi) / sine),
        ),
    ]:
        np.testing.assert_allclose(found, expected, atol=1e-8)


@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_the_local_problem_gives_the_drift_and_diffusivity_of_gtd(geometry):
    cell, flow = model(2, 0.1, 4, geometry)
    x, scaled = np.array([0.1, 0.5, 1]), ScaledModel(cell, flow)
    harmonics, turning = Harmonics(24, flow.domain.directions), scaled.turning
    local = LocalProblem(turning, harmonics, turning.matrices(harmonics), scaled.torques(x))
    p_r = harmonics.p_r
    flux = local.equilibrium @ p_r
    ahead = local.adjoint_response(local.isotropic @ p_r)
    velocity = fg.theory.drift(cell, flow, RADIUS * x) / cell.speed
    spreading = fg.theory.diffusivity(cell, flow, RADIUS * x) * 0.067 / cell.speed**2
    np.testing.assert_allclose(flux[:, 0], velocity, rtol=1e-9)
    np.testing.assert_allclose((local.response(flux) @ p_r)[:, 0], spreading, rtol=1e-8)
    excess = flux - velocity[:, None] * local.equilibrium
    np.testing.assert_allclose((ahead * excess).sum(axis=1), spreading, rtol=1e-8)
