"""The equation on a mesh: a sum of Kronecker products of radial and angular matrices."""

import numpy as np

from fpgyro.solvers.fokker_planck import condensation
from fpgyro.solvers.fokker_planck.elements import ORDER, Elements
from fpgyro.solvers.fokker_planck.equation import Equation
from fpgyro.solvers.numerics.krylov import BASIS_SIZE, LinearMap
from fpgyro.solvers.numerics.readings import ORIENTATION_SLACK
from fpgyro.solvers.problem import Problem
from fpgyro.theory.local import equilibrium
from fpgyro.units import Array

# Streaming sees the top polynomial of an odd mode, but alignment along r does not. At a strong
# bias that mismatch makes ripples grow in elements about a free path wide. Damping that
# polynomial at this multiple of σ/width stops them, and keeps the mass and the order.
_DAMPING = 3.0


def memory(harmonics: tuple[int, int], elements: int, modes: tuple[int, int] | None = None) -> int:
    """The bytes that a solve needs at its peak, with this many even and odd `modes`, or all."""
    even, odd = modes or harmonics
    basis = 2 * (BASIS_SIZE + 8) * ORDER * elements * (even + odd)
    return condensation.memory(elements, ORDER, odd) + 8 * (basis + 12 * sum(harmonics) ** 2)


class FokkerPlanckSystem:
    """A state is the even modes, node by node, and then the odd modes."""

    def __init__(self, problem: Problem, equation: Equation, faces: Array, points: Array) -> None:
        self._problem, self.equation = problem, equation
        self.elements = elements = Elements(faces, problem.dimension)
        self._even_turning, self._odd_turning = equation.even_turning, equation.odd_turning
        self._to_even = np.stack([term.to_even for term in equation.terms])
        self._to_odd = np.stack([term.to_odd for term in equation.terms])
        self._blocks = elements.couplings(
            [term.coefficient for term in equation.terms], problem.flow.knots / problem.flow.size
        )
        self._radial = elements.assemble(self._blocks)
        self._top = np.sqrt(_DAMPING * problem.swim) * elements.top_coefficients()
        self._ripples = elements.assemble(self._top)
        self._radial_transposed = self._radial.T.tocsr()

        evens, odds = equation.modes
        self._split = elements.even_size * evens
        self.size = self._split + elements.odd_size * odds
        self._moment = elements.line_moment()
        self._inside_even = elements.enclosing(points)
        self._inside_odd = elements.enclosing(points, odd=True)
        self._coarse_sums = elements.coarse_sums(), elements.coarse_sums(odd=True)
        self._volume = self._coarse_sums[0][-1]
        self._uniform = self._volume / (self._volume @ self._volume)
        self._densities = slice(0, self._split, evens)

    def parts(self, states: Array) -> tuple[Array, Array]:
        """Views of the even and the odd modes, with node and mode as the last two axes."""
        rows = states.shape[:-1]
        return (
            states[..., : self._split].reshape(*rows, self.elements.even_size, -1),
            states[..., self._split :].reshape(*rows, self.elements.odd_size, -1),
        )

    def start(self) -> Array:
        """The state at t = 0."""
        problem, elements, harmonics = self._problem, self.elements, self.equation.harmonics
        if problem.orientation == "isotropic":
            state = np.zeros(self.size)
            self.parts(state)[0][:, 0] = elements.project(problem.start)
            return state
        parts = []
        for odd in (False, True):
            x = elements.nodes(odd=odd)
            shape = equilibrium(self.equation.turning, problem.radial_bias(x), problem.shear(x))
            density = elements.project(problem.start, odd=odd)
            parts.append(density[:, None] * shape[:, harmonics.odd if odd else harmonics.even])
        return np.append(*self.equation.from_harmonics(*parts))

    def adopt(self, old: "FokkerPlanckSystem", state: Array) -> Array:
        """Another system's state, on this mesh and in this basis. The mass is kept."""
        modes = self.equation.from_harmonics(*old.equation.to_harmonics(*old.parts(state)))
        return np.append(*self.elements.carried(old.elements, *modes))

    def random_state(self, rng: np.random.Generator) -> Array:
        """Noise in every unknown. The odd modes at the two ends are not unknowns: they stay 0."""
        state = rng.standard_normal(self.size)
        self.parts(state)[1][[0, -1]] = 0
        return state

    def mass(self, state: Array) -> float:
        """The fraction of the cells that the state holds."""
        return float(self._volume @ state[self._densities])

    def strip_mass(self, change: Array) -> Array:
        change[self._densities] -= self.mass(change) * self._uniform
        return change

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
        """Eliminate the even modes, which takes one small inverse, and solve for the odd ones."""
        terms, evens, odds = self._to_even.shape
        relax = np.linalg.inv(np.eye(evens) - shift * self._even_turning)
        relax[0] = np.eye(1, evens)  # turning leaves the density alone, to the last digit
        to_even, to_odd = shift * relax @ self._to_even, shift * self._to_odd
        from_odd, from_even = self._exchange(to_even, to_odd)
        radial = np.einsum("eiaj,eibk->eabjk", self._blocks, self._blocks)
        angular = -(to_odd[:, None] @ to_even).reshape(terms**2, odds, odds)
        damping = self._top * self._top.swapaxes(1, 2)
        schur = condensation.Condensed(
            np.concatenate([radial.reshape(*radial.shape[:3], terms**2), damping], axis=-1),
            np.concatenate([angular, shift * np.eye(odds)[None]]),
            np.eye(odds) - shift * self._odd_turning,
        )

        def solve(vector: Array) -> Array:
            even, odd = self.parts(vector)
            even = even @ relax.T
            odd = schur.solve(odd + from_even(even))
            even += from_odd(odd)
            return np.concatenate([even.ravel(), odd.ravel()])

        return solve

    def read(self, states: Array) -> Array:
        """The line moment, then n, n⟨p_z⟩ and n⟨p_r⟩ integrated out to each point."""
        even, odd = self.parts(states)
        # The modes of degree 1 are √d p_z and √d p_r.
        weight = 1 / (ORIENTATION_SLACK * np.sqrt(self._problem.directions))
        density = even[..., 0].T
        return np.vstack(
            [
                self._moment @ density,
                self._inside_even(density),
                self._inside_even(weight * even[..., 1].T),
                self._inside_odd(weight * odd[..., 0].T),
            ]
        ).T

    def gauge(self, states: Array) -> Array:
        """Alignment turns an error in the high harmonics into one in the low, so watch them all."""
        even, odd = self.parts(states)
        coarse_even, coarse_odd = self._coarse_sums
        return np.hstack(
            [
                even[..., 0] @ self._moment[:, None],
                np.cumsum(even[..., 0] * coarse_even[-1], axis=1),
                np.cumsum(odd[..., 0] * (coarse_odd[-1] / ORIENTATION_SLACK), axis=1),
                (coarse_even / 3 @ even).reshape(len(states), -1),
                (coarse_odd / 3 @ odd).reshape(len(states), -1),
            ]
        )
