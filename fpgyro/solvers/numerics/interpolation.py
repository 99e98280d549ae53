"""Polynomial interpolation through the few nodes that are nearest to each point."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from fpgyro.units import Array

Indices = NDArray[np.intp]


def lagrange_weights(points: Array, nodes: NDArray[np.number]) -> Array:
    """The last axis of `nodes` holds each point's stencil."""
    count = nodes.shape[-1]
    others = nodes[..., [np.delete(np.arange(count), node) for node in range(count)]]
    return ((points[..., None, None] - others) / (nodes[..., None] - others)).prod(axis=-1)


def lagrange(places: Array, count: int = 4) -> tuple[Indices, Array]:
    """The `count` whole numbers nearest each place, and their weights."""
    first, nodes = np.ceil(places - count / 2), np.arange(count)
    return first.astype(int)[..., None] + nodes, lagrange_weights(places - first, nodes)


def from_stencils(columns: Indices, weights: Array, size: int) -> sparse.csr_array:
    """The matrix with `size` columns that has these `weights` in these `columns` of each row."""
    rows = np.arange(0, weights.size + 1, weights.shape[1])
    return sparse.csr_array((weights.ravel(), columns.ravel(), rows), (len(weights), size))


def cubic_interpolation(nodes: Array, points: Array) -> sparse.csr_array:
    """The matrix that takes values at uneven `nodes` to `points`."""
    near = np.clip(np.searchsorted(nodes, points) - 2, 0, nodes.size - 4)[:, None] + np.arange(4)
    return from_stencils(near, lagrange_weights(points, nodes[near]), nodes.size)
