"""The orientations at one place, in harmonics."""

import numpy as np
import pytest
from support import GEOMETRIES, RADIUS, model

import fpgyro as fg
from fpgyro.theory import sheared
from fpgyro.theory.harmonics import Harmonics
from fpgyro.theory.local import LocalProblem
from fpgyro.theory.turning import Rotor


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


# Spheres at λ = 2.2, from github.com/llfung/gyropipe: the shear over d_r, then ⟨p⟩ and D across
# the stream, ⟨p⟩ along it, and the mixed and lengthwise D.
@pytest.mark.parametrize(
    ("layer", "shear", "expected"),
    [
        (False, -3.0, [0.25421, 0.07015, 0.44792, -0.07769, 0.23395]),
        (False, 2.0, [-0.18877, 0.08103, 0.51094, 0.07066, 0.15811]),
        (True, -3.5, [0.41305, 0.07059, -0.27699, -0.06162, 0.20217]),
        (True, 1.5, [0.53586, 0.05807, 0.14750, 0.01486, 0.09809]),
    ],
)
def test_the_coefficients_match_another_code(layer, shear, expected):
    cell, r = fg.Swimmer(1, 1 / 4.4, 1), np.ones(1)
    flow = fg.ShearLayer(lambda z: shear * z, 1) if layer else fg.ChannelFlow(-shear / 2, 1)
    across = fg.theory.drift(cell, flow, r), fg.theory.diffusivity(cell, flow, r)
    swimming, slant, lengthwise = sheared.interpolated(sheared.along, cell, flow, r, 1e-6)
    found = np.ravel([*across, swimming, slant * across[1], lengthwise])
    np.testing.assert_allclose(found, expected, rtol=0, atol=1.5e-3)


@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_the_local_problem_gives_the_drift_and_diffusivity_of_gtd(geometry):
    cell, flow = model(2, 0.1, 4, geometry)
    x, turning = np.array([0.1, 0.5, 1]), Rotor.of(cell, flow).turning(24)
    local, p_r = LocalProblem(turning, -4 * x, 0 * x), turning.harmonics.p_r
    flux = local.equilibrium @ p_r
    ahead = local.adjoint_response(local.isotropic @ p_r)
    velocity = fg.theory.drift(cell, flow, RADIUS * x) / cell.speed
    spreading = fg.theory.diffusivity(cell, flow, RADIUS * x) * 0.067 / cell.speed**2
    np.testing.assert_allclose(flux[:, 0], velocity, rtol=1e-9)
    np.testing.assert_allclose((local.response(flux) @ p_r)[:, 0], spreading, rtol=1e-8)
    excess = flux - velocity[:, None] * local.equilibrium
    np.testing.assert_allclose((ahead * excess).sum(axis=1), spreading, rtol=1e-8)
