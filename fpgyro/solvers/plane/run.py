"""A run of either PDE in two dimensions: ∂_t f = A f, where f has a row of nodes for each mode."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from fpgyro.model import domains
from fpgyro.progress import Tick
from fpgyro.solvers.numerics.outputs import stream_outputs
from fpgyro.solvers.numerics.runs import Blocked, Outcome, Run
from fpgyro.solvers.plane import outputs
from fpgyro.solvers.plane.grading import places
from fpgyro.solvers.plane.outputs import Line
from fpgyro.solvers.request import Dispersion, Request, Transient
from fpgyro.units import Array

AnyLine = TypeVar("AnyLine", bound=Line)


class Product(NamedTuple):
    """A part of A: a sparse matrix between the nodes, times one between the modes."""

    spatial: sparse.csr_array
    angular: Array


class Mesh(Generic[AnyLine]):
    """Every pair of nodes from two `lines`, x and z. The x changes faster."""

    def __init__(self, request: Request, lines: Sequence[AnyLine]) -> None:
        self.request, self.lines, self.model = request, lines, request.phases[0].model
        #: Of each coordinate, in units of R.
        self.lengths = [each.size / request.flow.size for each in domains(request.flow)]
        self.volumes = np.outer(lines[1].weights, lines[0].weights)
        self.places = places(request, lines[0].x, lines[1].x)

    def along(self, axis: int, matrix: Array) -> sparse.csr_array:
        """A derivative along one line, for the whole mesh."""
        same = sparse.eye_array(self.lines[1 - axis].x.size)
        pair = sparse.csr_array(matrix / self.lengths[axis]), same
        return sparse.csr_array(sparse.kron(pair[1 - axis], pair[axis], "csr"))

    def displaced(self, axis: int, matrix: sparse.csr_array) -> sparse.csr_array:
        """Each entry, times how far it carries cells along a periodic coordinate."""
        x, entries = np.meshgrid(*(each.x for each in self.lines))[axis].ravel(), matrix.tocoo(True)
        entries.data *= self.lengths[axis] * ((x[entries.row] - x[entries.col] + 0.5) % 1 - 0.5)
        return entries.tocsr()

    def start(self) -> Array:
        """The projection of the density at t = 0."""
        if not (isinstance(self.request, Transient) and (start := self.request.plane_start)):
            return np.ones(self.volumes.size)
        x, z = (np.diff(self.lines[i].inside(start.bins[i].edges), axis=0) for i in (0, 1))
        return (z.T @ start.n @ x / self.volumes).ravel()


class Discretised(ABC):
    """A is the sum of the `products`. The first mode is n, and A conserves its mass."""

    mesh: Mesh
    products: list[Product]
    #: The estimated error of all the time stepping and iteration so far.
    error = 0.0

    @abstractmethod
    def history(self, times: Array, tolerance: float, tick: Tick) -> Iterator[Array]:
        """n at each of these times, in units of 1/d_r."""

    @abstractmethod
    def balancing(self, source: Array, tolerance: float, tick: Tick) -> Array:
        """The f without mass that has A f + `source` = 0. The source has no mass."""

    def mass(self, f: Array) -> float:
        return float(self.mesh.volumes.ravel() @ f[0])

    def moved(self, f: Array, *axes: int) -> Array:
        """A f, with each move of a cell weighted by its length along each of the `axes`."""
        total = np.zeros_like(f)
        for spatial, angular in self.products:
            for axis in axes:
                spatial = self.mesh.displaced(axis, spatial)
            total += angular @ (spatial @ f.T).T
        return total

    def steady(self, tolerance: float, tick: Tick) -> Array:
        """From a uniform start and from a lopsided one.

        If cells seldom pass between traps, any shares among those look steady, and on every mesh.
        """
        x, z = np.meshgrid(*(2 * np.pi * each.x for each in self.mesh.lines))
        waves = [np.cos(k * x + k**2) + np.sin(k * z + k**2) for k in (1, 2, 3)]
        lopsided = np.mean(waves, axis=0).reshape(1, -1) / 2
        lopsided -= self.mass(lopsided)
        isotropic, found = np.eye(len(self.products[0].angular), 1), []
        if not self.mesh.request.spreads:  # the water alone leaves them uniform
            return isotropic * np.ones_like(lopsided)
        for start in (isotropic * np.ones_like(lopsided), isotropic * (1 + lopsided)):
            found.append(start + self.balancing(self.moved(start), tolerance, tick))
        apart = self.mesh.volumes * (found[0] - found[1])[0].reshape(x.shape)
        if tolerance < (gap := np.abs(apart.cumsum(0).cumsum(1)).max()) and self.error < np.inf:
            raise Blocked("cells are caught in separate traps, and take ages to pass between them")
        self.error += gap
        return found[0]

    def dispersion(self, axes: list[int], tolerance: float, tick: Tick) -> tuple[Array, Array]:
        """The drift and the dispersivity, from the steady state of Aris's first moments."""

        def part(number: int, done: float) -> None:
            tick((number + done) / (1 + len(axes)))

        f = self.steady(tolerance, partial(part, 0))
        drift, tensor = np.array([self.mass(self.moved(f, i)) for i in axes]), []
        for number, i in enumerate(axes):
            source = self.moved(f, i) - drift[number] * f
            ahead = self.balancing(source, tolerance, partial(part, 1 + number))
            tensor.append([self.mass(self.moved(ahead, j) + self.moved(f, i, j) / 2) for j in axes])
        return drift, (tensor + np.transpose(tensor)) / 2


class PlaneRun(Run):
    """A subclass says how large it is, and discretises the equation."""

    oriented = False

    @abstractmethod
    def discretised(self, tolerance: float) -> Discretised: ...

    def _solved(self, points: Any, tolerance: float, tick: Tick) -> Outcome:
        request, system = self.request, self.discretised(tolerance)
        if isinstance(request, Dispersion):
            found = system.dispersion(request.periodic_axes, tolerance, tick)
            return stream_outputs(system.mesh.model, *found), system.error
        read, shape = outputs.reader(system.mesh.lines, request, points), system.mesh.volumes.shape
        if not (isinstance(request, Transient) and (start := request.plane_start)):
            return read(system.steady(tolerance, tick)[0].reshape(shape))[None], system.error
        times = request.times * request.swimmer.rotational_diffusivity
        rows = np.array([read(n.reshape(shape)) for n in system.history(times, tolerance, tick)])
        if not times[0]:  # the start itself, and not its projection
            rows[0] = outputs.reader(start.bins, request, points)(start.n)
        return rows, system.error
