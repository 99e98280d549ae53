"""The fast path: mixed elements, in which one small inverse eliminates the even modes.

That takes an equation whose every term swaps even and odd modes, but for a source that is the same
at every x. Odd modes are continuous and vanish at both ends, so the walls must be mirrors.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import sparse

from fpgyro.solvers.fokker_planck.condensation import Condensed
from fpgyro.solvers.fokker_planck.equation import Equation
from fpgyro.solvers.fokker_planck.spaces import ORDER, Continuous
from fpgyro.solvers.fokker_planck.system import FokkerPlanckSystem
from fpgyro.solvers.numerics.krylov import LinearMap
from fpgyro.solvers.problem import Problem
from fpgyro.theory.terms.base import Product, uniform
from fpgyro.units import Array

#: A function of x. None is the divergence on the way to the even modes, and its transpose back.
Radial: TypeAlias = Callable[[Array], Array] | None

# Streaming sees the top polynomial of an odd mode, but alignment along r does not. At a strong
# bias that mismatch makes ripples grow in elements about a free path wide. Damping that
# polynomial at this multiple of σ/width stops them, and keeps the mass and the order.
_DAMPING = 3.0

# The mass matrix of an element. An end node is shared, so each element brings half of it.
_SHARES = np.diag([0.5, *[1.0] * (ORDER - 1), 0.5])


def _is_at_rest(product: Product) -> bool:
    return product.role == "source" and product.coefficient is uniform


def _swaps(equation: Equation, dimension: int) -> dict[Radial, Array]:
    """The angular matrix that goes with each radial factor."""
    evens, size = equation.modes[0], sum(equation.modes)
    swaps: dict[Radial, Array] = defaultdict(lambda: np.zeros((size, size)))
    for product in equation.of("across"):
        matrix = equation.matrix(product)
        swaps[None][:evens] -= matrix[:evens]
        swaps[None][evens:] += matrix[evens:]
        if dimension == 3:  # the transpose of the divergence is −∂_x, which lacks a −1/x
            swaps[np.reciprocal][evens:] -= matrix[evens:]
    for product in equation.of("source"):
        if not _is_at_rest(product):
            swaps[product.coefficient] += equation.matrix(product)
    return swaps or {None: swaps[None]}


class MixedSystem(FokkerPlanckSystem):
    odd_space = Continuous

    def __init__(self, problem: Problem, equation: Equation, faces: Array, points: Array) -> None:
        super().__init__(problem, equation, faces, points)
        even, odd = slice(equation.modes[0]), slice(equation.modes[0], None)
        at_rest = np.sum([equation.matrix(p) for p in equation.products if _is_at_rest(p)], axis=0)
        self._even_turning, self._odd_turning = at_rest[even, even], at_rest[odd, odd]
        swaps = _swaps(equation, problem.dimension)
        self._to_even = np.stack([matrix[even, odd] for matrix in swaps.values()])
        self._to_odd = np.stack([matrix[odd, even] for matrix in swaps.values()])
        self._blocks = self._couplings(list(swaps))
        self._radial = self._assembled(self._blocks)
        self._radial_transposed = self._radial.T.tocsr()
        # The highest Legendre coefficient of an odd mode in each element, as one row and one term.
        area = self.odd.area((faces[1:, None] + faces[:-1, None]) / 2)
        top = self.odd.polynomials.series[-1] * self.odd.scale
        self._top = (np.sqrt(_DAMPING * problem.swim * area) * top)[:, None, :, None]
        self._ripples = self._assembled(self._top)

    @staticmethod
    def can_solve(problem: Problem, equation: Equation) -> bool:
        """Whether the equation and the walls are of the kind that this path is for."""
        is_odd = np.arange(sum(equation.modes)) >= equation.modes[0]
        keeping = is_odd[:, None] == is_odd

        def fits(product: Product) -> bool:
            if product.role == "across" and product.coefficient is not uniform:
                return False
            return not equation.matrix(product)[keeping != _is_at_rest(product)].any()

        moving = equation.of("source", "across", "diffusion")
        return problem.flow.boundary.mirrors and all(map(fits, moving))

    @staticmethod
    def unknowns(modes: tuple[int, int]) -> tuple[int, int]:
        return ORDER, modes[1]

    def _couplings(self, factors: list[Radial]) -> Array:
        """Each factor from odd to even modes, by element, even node, odd node and term."""
        even, odd, panels = self.even, self.odd, self.even.panels(self._problem.knots)
        tests = (even.polynomials(panels.local) * panels.volumes[:, :, None]).swapaxes(1, 2)
        values, x = odd.polynomials(panels.local), panels.x[:, :, None]
        slopes = odd.polynomials(panels.local, 1) / odd.widths[panels.element, None]
        divergence = slopes + (odd.dimension - 2) * values / x
        terms = [divergence if each is None else each(x) * values for each in factors]
        blocks = panels.summed(np.stack([tests @ term for term in terms], axis=-1))
        return blocks * even.scale[:, :, None, None] * odd.scale[:, None, :, None]

    def _assembled(self, blocks: Array) -> sparse.csr_array:
        """Blocks like `_couplings` as one matrix, with a column for each odd node and term."""
        terms = blocks.shape[-1]
        columns = self.odd.index[:, None, :, None] * terms + np.arange(terms)
        rows = np.arange(0, blocks.size + 1, (ORDER + 1) * terms)
        return sparse.csr_array(
            (blocks.ravel(), np.broadcast_to(columns, blocks.shape).ravel(), rows),
            (rows.size - 1, self.odd.size * terms),
        )

    def _exchange(self, to_even: Array, to_odd: Array) -> tuple[LinearMap, LinearMap]:
        """The maps from odd to even modes and back, for these angular factors."""
        terms, evens, odds = to_even.shape
        spread = np.ascontiguousarray(to_even.reshape(-1, odds).T)
        gather = to_odd.transpose(0, 2, 1).reshape(-1, odds)
        return (
            lambda odd: self._radial @ (odd @ spread).reshape(-1, evens),
            lambda even: (self._radial_transposed @ even).reshape(-1, terms * evens) @ gather,
        )

    def rate(self, state: Array) -> Array:
        even, odd = self.parts(state)
        from_odd, from_even = self._exchange(self._to_even, self._to_odd)
        damping = self._ripples.T @ (self._ripples @ odd)
        return np.append(
            even @ self._even_turning.T + from_odd(odd),
            odd @ self._odd_turning.T + from_even(even) - damping,
        )

    def resolvent(self, shift: float) -> LinearMap:
        terms, evens, odds = self._to_even.shape
        relax = np.linalg.inv(np.eye(evens) - shift * self._even_turning)
        relax[0] = np.eye(1, evens)  # turning leaves the density alone, to the last digit
        to_even, to_odd = shift * relax @ self._to_even, shift * self._to_odd
        from_odd, from_even = self._exchange(to_even, to_odd)
        radial = np.einsum("eiaj,eibk->eabjk", self._blocks, self._blocks)
        angular = -(to_odd[:, None] @ to_even).reshape(terms**2, odds, odds)
        damping, same = self._top * self._top.swapaxes(1, 2), np.eye(odds)
        mass = np.broadcast_to(_SHARES[..., None], damping.shape)
        schur = Condensed(
            np.concatenate([radial.reshape(*radial.shape[:3], terms**2), damping, mass], axis=-1),
            np.concatenate([angular, [shift * same, same - shift * self._odd_turning]]),
        )

        def solve(vector: Array) -> Array:
            even, odd = self.parts(vector)
            even = even @ relax.T
            odd = schur.solve(odd + from_even(even))
            even += from_odd(odd)
            return np.concatenate([even.ravel(), odd.ravel()])

        return solve
