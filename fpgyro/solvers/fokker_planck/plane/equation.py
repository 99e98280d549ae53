"""The terms as products of a matrix between nodes and one between harmonics.

With the speed σ, the passive velocity s and the diffusivity D, the equation is

    ∂_t f + div J − σ ∂_ψ(p_φ f)/x = L f + D ∂_ψ² f/x²,      J = (σ p + s) f − D grad f

The terms in ψ are there only round an axis. A wall mirrors cells: the part of J·n that is even in
p·n is 0 there. The odd part is that of the cells beside it, with a penalty on any even part.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import sparse

from fpgyro.solvers.fokker_planck.plane.lines import NODES, Derivatives
from fpgyro.solvers.plane.grading import settling
from fpgyro.solvers.plane.run import Mesh, Product
from fpgyro.theory.harmonics import Harmonics
from fpgyro.units import Array


def _times(values: Array) -> sparse.csr_array:
    return sparse.csr_array(sparse.diags_array(np.ravel(values)))


def _water(mesh: Mesh[Derivatives], axis: int) -> Array | float:
    """Its velocity, as the mesh's own derivative of ψ, so that it has no divergence there."""
    model, flow = mesh.model, mesh.model.flow
    if not model.in_plane:
        return 0.0
    x, z = model.in_metres(mesh.places)
    (corner, right), (top, _) = flow.velocity([0, flow.width], [0, flow.depth])
    mean = (top - corner) / flow.depth, (corner - right) / flow.width
    psi = flow.velocity(x, z) - corner - mean[0] * z + mean[1] * x  # repeats, or is 0 on the walls
    slope = mesh.along(1 - axis, mesh.lines[1 - axis].divergence) @ psi.ravel()
    return (mean[axis] + (-1) ** axis * slope / flow.size) / model.unit_speed


def _transport(mesh: Mesh[Derivatives], harmonics: Harmonics, axis: int) -> Iterator[Product]:
    """−div J along one coordinate."""
    line, model = mesh.lines[axis], mesh.model
    p, same = harmonics.components(2)[axis], np.eye(harmonics.degree.size)
    odd = np.diag((harmonics.order + axis * harmonics.degree) % 2.0)
    sinking = settling(model, axis, mesh.places)
    diffusivity = model.coefficient("diffusion", mesh.places)
    velocity = sinking.ravel() + _water(mesh, axis)
    # Cells that sink onto a wall form a sheet, at which polynomials would ring. It is spread out.
    sheet = sinking * mesh.lengths[axis] * line.to_wall.reshape(-1, *[1] * axis) / (2 * NODES)
    along = partial(mesh.along, axis)
    within, gradient = along(line.divergence), along(line.gradient(line.divergence))
    passive = _times(velocity) - _times(np.maximum(diffusivity, sheet)) @ gradient
    fluxes = [(_times(model.swim + 0 * velocity), p), (passive, same)]
    if line.walls:
        first, last = line.walls
        through, penalty = along(last - first), along(last + first)
        # With diffusion, the odd part of f is 0 on a wall.
        fluxes.append((-_times(diffusivity) @ along(line.gradient(last - first)), odd))
        for flux, matrix in fluxes:
            yield Product(-through @ flux, odd @ matrix)
            yield Product(-penalty @ flux, odd @ p @ matrix)
    yield from (Product(-within @ flux, matrix) for flux, matrix in fluxes)
    diffusing = diffusivity.max() * line.x.size / mesh.lengths[axis]
    fastest = np.abs(velocity).reshape(sinking.shape).max(axis=axis)
    yield Product(-along(line.smoothing(model.swim + fastest + diffusing)), same)


def _turning(mesh: Mesh[Derivatives], harmonics: Harmonics) -> Iterator[Product]:
    """L f, and the terms in ψ."""
    model, x = mesh.model, mesh.places
    fixed, *varying = model.turning.matrices(harmonics)
    yield Product(_times(np.ones(mesh.volumes.size)), fixed)
    yield from map(Product, map(_times, model.torques(x)), varying)
    if model.domain.dimension == 3:
        yield Product(_times(-model.swim / x), harmonics.curvature())
        by_psi_twice = np.diag(-(harmonics.order**2.0))
        yield Product(_times(model.coefficient("diffusion", x) / x**2), by_psi_twice)


def products(mesh: Mesh[Derivatives], harmonics: Harmonics) -> list[Product]:
    """All of A, with one product for each angular matrix."""
    found: dict[bytes, Product] = {}
    parts = (_turning(mesh, harmonics), *(_transport(mesh, harmonics, axis) for axis in (0, 1)))
    for spatial, angular in (each for part in parts for each in part):
        angular = np.where(np.abs(angular) > 1e-13, angular, 0.0)  # what cancels leaves rounding
        if spatial.count_nonzero() and angular.any():
            others = found.get(key := angular.tobytes())
            found[key] = Product(others.spatial + spatial if others else spatial, angular)
    return list(found.values())
