"""base + c A f, compiled, for an A that is a sum of products.

The nodes are taken in blocks of `LANES`. Within a block, a matrix between nodes is a few
diagonals, each an offset and a vector of entries. A state has a row for each mode, with a block of
zeros at either end, into which the diagonals may reach.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba import typeof
from scipy import sparse

from fpgyro.solvers.compiling import compiled
from fpgyro.solvers.fokker_planck.plane.lanes import LANES, load, plus_product, repeated, store
from fpgyro.solvers.plane.run import Product
from fpgyro.units import Array


def aligned(*shape: int) -> Array:
    """Zeros that start on a line of the processor's cache, so that no vector straddles two."""
    spare = np.zeros(np.prod(shape) + 8)
    return spare[-spare.ctypes.data % 64 // 8 :][: np.prod(shape)].reshape(shape)


def packed(products: list[Product]) -> tuple[Any, ...]:
    """The diagonals, by block and product; and the angular matrices, one under another."""
    nodes, count = products[0].spatial.shape[0], len(products)
    every = sparse.vstack([each.spatial for each in products], "coo")
    product, row = np.divmod(every.row.astype(int), nodes)
    codes = (row // LANES * count + product) * 2 * nodes + nodes + every.col - row
    codes, diagonal = np.unique(codes, return_inverse=True)
    entries = aligned(codes.size, LANES)
    entries[diagonal, row % LANES] = every.data
    owners, offsets = np.divmod(codes, 2 * nodes)
    firsts = owners.searchsorted(np.arange(-(-nodes // LANES) * count + 1))
    angular = sparse.csr_array(np.vstack([each.angular for each in products]))
    rows, columns = angular.indptr.astype(int), angular.indices.astype(int)
    return firsts, offsets - nodes, entries, rows, columns, angular.data


def _stage(
    out: Any, base: Any, c: float, f: Any, operator: Any, scratch: Any, first: int, end: int
) -> None:
    """For the blocks from `first` to `end`. `scratch` has two rows, of a block for each mode."""
    firsts, offsets, entries, rows, columns, values = operator
    (modes, stride), (moved, sums), zero = f.shape, (scratch[0], scratch[1]), repeated(0.0)
    count = (rows.size - 1) // modes
    for block in range(first, end):
        at = (block + 1) * LANES
        for mode in range(modes):
            store(sums, mode * LANES, zero)
        for product in range(count):
            diagonals = range(firsts[block * count + product], firsts[block * count + product + 1])
            if not len(diagonals):
                continue
            for mode in range(0, modes, 2):  # two at a time share the loading of the entries
                one, other, last = zero, zero, min(mode + 1, modes - 1)
                for d in diagonals:
                    entry, place = load(entries, d * LANES), at + offsets[np.uintp(d)]
                    one = plus_product(one, entry, load(f, mode * stride + place))
                    other = plus_product(other, entry, load(f, last * stride + place))
                store(moved, mode * LANES, one)
                store(moved, last * LANES, other)
            for mode in range(modes):
                total, row = load(sums, mode * LANES), np.uintp(product * modes + mode)
                for e in range(np.uintp(rows[row]), np.uintp(rows[row + np.uintp(1)])):
                    part = load(moved, columns[e] * LANES)
                    total = plus_product(total, repeated(values[e]), part)
                store(sums, mode * LANES, total)
        for mode in range(modes):
            place, total = mode * stride + at, load(sums, mode * LANES)
            store(out, place, plus_product(load(base, place), repeated(c), total))


@cache
def stage() -> Callable[..., None]:
    """`_stage`, compiled. It does not hold the interpreter's lock."""
    state, operator = np.zeros((2, 2)), packed([Product(sparse.csr_array(np.eye(2)), np.eye(2))])
    return compiled(_stage, tuple(map(typeof, (state, state, 0.0, state, operator, state, 0, 0))))
