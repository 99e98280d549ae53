"""The fast path: mixed elements, in which one small inverse eliminates the even modes.

That takes an equation whose every term swaps even and odd modes, but for a source that is the same
at every x. Odd modes are continuous, and vanish on a wall, which must therefore be a mirror.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from fpgyro.solvers.fokker_planck.condensation import Condensed
from fpgyro.solvers.fokker_planck.equation import Equation, Product
from fpgyro.solvers.fokker_planck.spaces import ORDER, Continuous
from fpgyro.solvers.fokker_planck.system import FokkerPlanckSystem
from fpgyro.solvers.numerics.krylov import LinearMap
from fpgyro.solvers.request import Phase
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
    return product.role == "source" and product.coefficient is np.ones_like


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
    _odd_space = Continuous
    of_flow = (*FokkerPlanckSystem.of_flow, "_blocks")

    def __init__(self, phase: Phase, equation: Equation, faces: Array, points: Array) -> None:
        super().__init__(phase, equation, faces, points)
        even, odd = slice(equation.modes[0]), slice(equation.modes[0], None)
        at_rest = np.sum([equation.matrix(p) for p in equation.products if _is_at_rest(p)], axis=0)
        self._even_turning, self._odd_turning = at_rest[even, even], at_rest[odd, odd]
        swaps = _swaps(equation, phase.model.domain.dimension)
        self._to_even = np.stack([matrix[even, odd] for matrix in swaps.values()])
        self._to_odd = np.stack([matrix[odd, even] for matrix in swaps.values()])
        self._blocks = self._couplings(list(swaps))
        # The highest Legendre coefficient of an odd mode in each element.
        area = self.odd.area((faces[1:, None] + faces[:-1, None]) / 2)
        top = self.odd.polynomials.series[-1] * self.odd.scale
        self._damping = (_DAMPING * phase.model.swim * area * top)[:, :, None] * top[:, None]

    @staticmethod
    def can_solve(equation: Equation) -> bool:
        """Whether the equation is of the kind that this path is for."""
        is_odd = np.arange(sum(equation.modes)) >= equation.modes[0]
        keeping = is_odd[:, None] == is_odd

        def fits(product: Product) -> bool:
            if product.role == "across" and product.coefficient is not np.ones_like:
                return False
            return not equation.matrix(product)[keeping != _is_at_rest(product)].any()

        return all(map(fits, equation.of("source", "across", "diffusion")))

    @staticmethod
    def unknowns(modes: tuple[int, int]) -> tuple[int, int]:
        return ORDER, modes[1]

    def _couplings(self, factors: list[Radial]) -> Array:
        """Each factor from odd to even modes, by element, even node, term and odd node."""
        even, odd, panels = self.even, self.odd, self.even.panels(self._knots)
        tests = (even.polynomials(panels.local) * panels.volumes[:, :, None]).swapaxes(1, 2)
        values, x = odd.polynomials(panels.local), panels.x[:, :, None]
        slopes = odd.polynomials(panels.local, 1) / odd.widths[panels.element, None]
        divergence = slopes + (odd.dimension - 2) * values / x
        terms = [divergence if each is None else each(x) * values for each in factors]
        blocks = panels.summed(np.stack([tests @ term for term in terms], axis=2))
        return blocks * even.scale[:, :, None, None] * odd.scale[:, None, None]

    def _exchange(self, to_even: Array, to_odd: Array) -> tuple[LinearMap, LinearMap]:
        """The maps from odd modes, by element and node, to even modes, and back."""
        (terms, evens, odds), count = to_even.shape, self.even.count
        radial = self._blocks.reshape(count, -1, ORDER + 1)
        back = np.ascontiguousarray(radial.swapaxes(1, 2))
        spread = to_even.transpose(0, 2, 1).reshape(-1, evens)
        gather = np.ascontiguousarray(to_odd.reshape(-1, evens).T)
        return (
            lambda odd: (radial @ odd).reshape(-1, terms * odds).dot(spread),
            lambda even: back @ even.dot(gather).reshape(count, -1, odds),
        )

    def rate(self, state: Array) -> Array:
        even, odd = self.parts(state)
        from_odd, from_even = self._exchange(self._to_even, self._to_odd)
        by_element, index = odd[self.odd.index], self.odd.index
        change, own = odd @ self._odd_turning.T, from_even(even) - self._damping @ by_element
        change[: own.shape[0] * ORDER] += own[:, :-1].reshape(-1, odd.shape[1])
        change[index[:, -1]] += own[:, -1]
        return np.append(even @ self._even_turning.T + from_odd(by_element), change)

    def resolvent(self, shift: float) -> LinearMap:
        (terms, evens, odds), count = self._to_even.shape, self.even.count
        relax = np.linalg.inv(np.eye(evens) - shift * self._even_turning)
        relax[0] = np.eye(1, evens)  # turning leaves the density alone, to the last digit
        to_even, to_odd = shift * relax @ self._to_even, shift * self._to_odd
        from_odd, from_even = self._exchange(to_even, to_odd)

        blocks = self._blocks.reshape(count, ORDER, -1)
        pairs = (blocks.swapaxes(1, 2) @ blocks).reshape(count, terms, ORDER + 1, terms, -1)
        there_and_back = pairs.transpose(0, 2, 4, 1, 3).reshape(*self._damping.shape, -1)
        own = np.stack(np.broadcast_arrays(self._damping, _SHARES), axis=-1)
        angular, same = -(to_odd[:, None] @ to_even).reshape(-1, odds, odds), np.eye(odds)
        schur = Condensed(
            np.concatenate([there_and_back, own], axis=-1),
            np.concatenate([angular, [shift * same, same - shift * self._odd_turning]]),
            self.odd.periodic,
        )

        def solve(vector: Array) -> Array:
            # Each element holds its first `ORDER` odd nodes. A wall has one more, which is 0.
            even = vector[: self._split].reshape(-1, evens).dot(relax.T)
            load = from_even(even)
            load[:, :-1] += vector[self._split :][: count * ORDER * odds].reshape(count, ORDER, -1)
            odd = schur.solve(load)
            even += from_odd(odd)
            return np.concatenate([even, odd[:, :-1], odd[-1, -1]], axis=None)[: self.size]

        return solve
