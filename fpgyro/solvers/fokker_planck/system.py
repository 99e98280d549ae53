"""The equation on a mesh: how a state is held, started, carried over and read."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from fpgyro.solvers.fokker_planck import condensation
from fpgyro.solvers.fokker_planck.equation import Equation
from fpgyro.solvers.fokker_planck.spaces import ORDER, Discontinuous, Space
from fpgyro.solvers.numerics.krylov import BASIS_SIZE, LinearMap
from fpgyro.solvers.numerics.outputs import SLACK, moment_weight
from fpgyro.solvers.request import Phase
from fpgyro.theory.local import in_batches
from fpgyro.units import Array


class FokkerPlanckSystem(ABC):
    """A state is the even modes, node by node, and then the odd modes.

    A subclass is one way to make the operator a sum of radial times angular matrices.
    """

    _odd_space: ClassVar[type[Space]]
    #: The arrays through which the flow enters.
    of_flow: ClassVar[tuple[str, ...]] = ("coefficients", "_passive")

    def __init__(self, phase: Phase, equation: Equation, faces: Array, points: Array) -> None:
        self._phase, self.model, self.equation = phase, phase.model, equation
        self._knots, domain = phase.model.flow.knots / phase.model.domain.size, phase.model.domain
        self.even = Discontinuous(faces, domain)
        self.odd = self._odd_space(faces, domain)
        evens, odds = equation.modes
        self._split = self.even.size * evens
        self.size = self._split + self.odd.size * odds
        self._moment = self.even.along_line(moment_weight(self.even.nodes, domain))
        self._inside_even, self._inside_odd = (each.enclosing(points) for each in self.spaces)
        self._coarse_sums = [each.coarse_sums() for each in self.spaces]
        self._uniform = self.even.roots / (self.even.roots @ self.even.roots)
        self._densities = slice(0, self._split, evens)

    @staticmethod
    @abstractmethod
    def unknowns(modes: tuple[int, int]) -> tuple[int, int]:
        """The nodes that an element adds to the linear system, and the modes at each of them."""

    @classmethod
    def memory(
        cls, harmonics: tuple[int, int], elements: int, modes: tuple[int, int], periodic: bool
    ) -> int:
        """The bytes that a solve needs at its peak, with this many even and odd `modes`."""
        vectors = 2 * (BASIS_SIZE + 8) * ORDER * elements * sum(modes)
        factors = condensation.memory(elements, *cls.unknowns(modes), periodic)
        return factors + 8 * (vectors + 12 * sum(harmonics) ** 2)

    @abstractmethod
    def rate(self, state: Array) -> Array:
        """A u."""

    @abstractmethod
    def resolvent(self, shift: float) -> LinearMap:
        """Factorise, and return v ↦ (I − shift·A)⁻¹ v for vectors without mass."""

    def _passive_flux(self, density: Array) -> Array:
        """The flux of all but swimming, for densities in columns."""
        return 0 * density

    @property
    def spaces(self) -> tuple[Space, Space]:
        return self.even, self.odd

    @cached_property
    def coefficients(self) -> Array:
        """The function of x in each of the equation's products, as a row, at the even nodes."""
        return np.array([each.coefficient(self.even.nodes) for each in self.equation.products])

    @cached_property
    def _passive(self) -> Array:
        """For each unknown, the velocity along the stream of all but swimming, and then D."""
        x = np.repeat(
            np.append(self.even.nodes, self.odd.nodes),
            np.repeat(self.equation.modes, [self.even.size, self.odd.size]),
        )
        places, back = np.unique(x, return_inverse=True)
        return np.array(
            [self.model.coefficient(kind, places)[back] for kind in ("along", "diffusion")]
        )

    def along(self, state: Array) -> Array:
        """The state times the velocity along the stream, which changes no mode's parity."""
        moved, evens = self._passive[0] * state, self.equation.modes[0]
        for matrix in (x.matrix for x in self.equation.of("along") if x.matrix is not None):
            (even, odd), (to_even, to_odd) = self.parts(state), self.parts(moved)
            to_even += even @ matrix[:evens, :evens]
            to_odd += odd @ matrix[evens:, evens:]
        return moved

    def lengthwise(self, state: Array) -> Array:
        """The state times the diffusivity."""
        return self._passive[1] * state

    def parts(self, states: Array) -> tuple[Array, Array]:
        """Views of the even and the odd modes, with node and mode as the last two axes."""
        rows = states.shape[:-1]
        return (
            states[..., : self._split].reshape(*rows, self.even.size, -1),
            states[..., self._split :].reshape(*rows, self.odd.size, -1),
        )

    def start(self) -> Array:
        """The state at t = 0."""
        start, harmonics = self._phase.start, self.equation.harmonics
        if not start.aligned:
            state = np.zeros(self.size)
            self.parts(state)[0][:, 0] = self.even.project(start)
            return state
        parts = []
        for space, own in zip(self.spaces, (harmonics.even, harmonics.odd), strict=True):
            problems = in_batches(self.model.turning, harmonics, self.model.torques(space.nodes))
            shape = np.vstack([local.equilibrium for local in problems])
            parts.append(space.project(start)[:, None] * shape[:, own])
        return np.append(*self.equation.from_harmonics(*parts))

    def adopt(self, old: "FokkerPlanckSystem", state: Array) -> Array:
        """Another system's state, on this mesh and in this basis. The mass is kept."""
        even, odd = self.equation.from_harmonics(*old.equation.to_harmonics(*old.parts(state)))
        return np.append(self.even.carried(old.even, even), self.odd.carried(old.odd, odd))

    def random_state(self, rng: np.random.Generator) -> Array:
        """Noise in every unknown. Nodes without volume hold none, and stay 0."""
        state = rng.standard_normal(self.size)
        self.parts(state)[1][self.odd.roots == 0] = 0
        return state

    def mass(self, state: Array) -> Any:
        """The fraction of the cells that the state holds, or each row of states."""
        return state[..., self._densities] @ self.even.roots

    def envelope(self, state: Array) -> Array:
        """For each unknown, the largest density in its element."""
        density = np.abs(state[self._densities]) / self.even.roots
        largest, sizes = density[self.even.index].max(axis=1, keepdims=True), np.ones(self.size)
        for space, part in zip(self.spaces, self.parts(sizes), strict=True):
            part[space.index] = np.maximum(largest, 1e-300)[..., None]
        return sizes

    def cut_off(self, state: Array) -> float:
        """If the mesh ends short of the wall: the cells that it would hold at its last density."""
        roots, last = self.even.roots, abs(state[self._densities][-1])
        return float(last / roots[-1] * (roots @ roots)) if self.even.faces[-1] < 1 else 0.0

    def strip_mass(self, change: Array) -> Array:
        change[self._densities] -= self.mass(change) * self._uniform
        return change

    def read(self, states: Array) -> Array:
        """The line moment, then n, n⟨p_z⟩, n⟨p_r⟩ and the flux, integrated out to each point."""
        model, (even, odd) = self.model, self.parts(states)
        # The modes of degree 1 are √d p_z and √d p_r.
        density, root = even[..., 0].T, np.sqrt(model.domain.directions)
        columns = np.hstack([density, even[..., 1].T, self._passive_flux(density)])
        enclosed, upward, flux = np.hsplit(self._inside_even(columns), 3)
        outward = self._inside_odd(odd[..., 0].T)
        flux += model.swim / root * outward
        return np.vstack(
            [
                self._moment @ density,
                enclosed,
                upward / (root * SLACK),
                outward / (root * SLACK),
                flux * (model.unit_speed / SLACK),
            ]
        ).T

    def error_norm(self, states: Array) -> Array:
        """Alignment turns an error in the high harmonics into one in the low, so watch them all."""
        even, odd = self.parts(states)
        coarse_even, coarse_odd = self._coarse_sums
        return np.hstack(
            [
                even[..., 0] @ self._moment[:, None],
                np.cumsum(even[..., 0] * coarse_even[-1], axis=1),
                np.cumsum(odd[..., 0] * (coarse_odd[-1] / SLACK), axis=1),
                (coarse_even / 3 @ even).reshape(len(states), -1),
                (coarse_odd / 3 @ odd).reshape(len(states), -1),
            ]
        )
