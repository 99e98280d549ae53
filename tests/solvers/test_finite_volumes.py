"""The matrix that FiPy assembles for GTD, against the exact fluxes."""

import ast
import inspect

import numpy as np
import pytest

from fpgyro.solvers.gtd import assembly
from fpgyro.solvers.gtd.assembly import assemble


@pytest.mark.parametrize("dimension", [2, 3])
def test_fipy_gives_the_exact_flux_of_a_straight_profile_on_an_uneven_mesh(dimension):
    faces = np.linspace(0, 1, 41) ** 1.5
    cells = assemble(faces, -faces, 2 + faces, dimension)
    x, centres = faces[1:-1], (faces[1:] + faces[:-1]) / 2
    area = (dimension - 1) * x ** (dimension - 2)
    np.testing.assert_allclose(cells.volumes, np.diff(faces ** (dimension - 1)))
    np.testing.assert_allclose(cells.outward - cells.inward, -x * area)
    still = assemble(faces, 0 * faces, 2 + faces, dimension)
    np.testing.assert_allclose(
        still.outward * centres[:-1] - still.inward * centres[1:], -(2 + x) * area
    )


@pytest.mark.parametrize("cells", [12, 1024, 1025, 16_384, 16_385, 40_000])
def test_the_operator_is_the_central_flux_on_a_mesh_of_any_length(cells):
    rng = np.random.default_rng(cells)
    faces = np.append(0, np.cumsum(rng.uniform(1, 2, cells))) / cells
    velocity, spreading = rng.normal(0, 10, cells + 1), rng.uniform(1, 2, cells + 1) / cells
    found, x = assemble(faces, velocity, spreading, 3), faces[1:-1]
    diffusion = 2 * x * spreading[1:-1] / np.diff((faces[1:] + faces[:-1]) / 2)
    np.testing.assert_allclose(found.outward, diffusion + x * velocity[1:-1], atol=1e-9)
    np.testing.assert_allclose(found.inward, diffusion - x * velocity[1:-1], atol=1e-9)


def test_meshes_that_are_assembled_together_do_not_feel_each_other():
    meshes = [np.linspace(0, end, size) ** 2 for end, size in ((1, 30), (0.2, 5), (1, 700))]
    faces = np.concatenate(meshes)
    for own, part in zip(meshes, assemble(faces, -faces, 2 + faces, 3).by_mesh(), strict=True):
        np.testing.assert_equal(vars(part), vars(assemble(own, -own, 2 + own, 3)))


def test_fipy_is_given_nothing_but_arguments():
    """Its terms keep caches in attributes, which an upgrade may rename or read differently."""
    tree = ast.parse(inspect.getsource(assembly))
    attributes = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
    touched = [each for each in attributes if each.attr[0] == "_" or type(each.ctx) is ast.Store]
    assert {ast.unparse(each.value) for each in touched} == {"self"}
