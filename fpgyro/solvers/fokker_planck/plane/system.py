"""Explicit time steps, and steady states found by GMRES on the change over some of them."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.sparse import linalg

from fpgyro.progress import Tick
from fpgyro.solvers.fokker_planck.plane import kernel
from fpgyro.solvers.fokker_planck.plane.equation import products
from fpgyro.solvers.fokker_planck.plane.lanes import LANES
from fpgyro.solvers.numerics.krylov import BASIS_SIZE
from fpgyro.solvers.numerics.threads import CORES
from fpgyro.solvers.plane.run import Discretised, Mesh
from fpgyro.theory.harmonics import Harmonics
from fpgyro.theory.local import in_batches
from fpgyro.units import CACHED, NEGLIGIBLE, Array

#: A step times the fastest rate. Runge–Kutta's is stable up to 2.6, in any direction.
REACH = 2.4


class KineticSystem(Discretised):
    """A state is `kernel`'s, with blocks of zeros at its ends.

    There are some `extra` steps to each output, so that two runs differ in them even if outputs
    are closer than a step.
    """

    def __init__(self, mesh: Mesh, harmonics: Harmonics, extra: int) -> None:
        self.mesh, self._harmonics, self._extra = mesh, harmonics, extra
        self.products = products(mesh, harmonics)
        self._operator, self._kernel = kernel.packed(self.products), kernel.stage()
        modes, blocks = harmonics.degree.size, math.ceil(mesh.volumes.size / LANES)
        self._shape = modes, (blocks + 2) * LANES + 8  # rows a power of 2 apart would share a cache
        self._nodes = np.s_[:, LANES : LANES + mesh.volumes.size]
        threads = max(min(CORES.get(), modes * mesh.volumes.size // CACHED), 1)
        cuts = np.linspace(0, blocks, threads + 1).astype(int).tolist()
        self._shares = [(kernel.aligned(2, modes * LANES), *ends) for ends in pairwise(cuts)]
        self._spare = self._state(0), self._state(0)
        self._step = REACH / self._fastest_rate()

    def _state(self, f: Array | float) -> Array:
        state = kernel.aligned(*self._shape)
        state[self._nodes] = f
        return state

    def _stage(self, pool: ThreadPoolExecutor, *arguments: Array | float) -> None:
        """out = base + c A f, with a share of the nodes for each thread."""
        own, *others = ((*arguments, self._operator, *share) for share in self._shares)
        jobs = [pool.submit(self._kernel, *each) for each in others]
        self._kernel(*own)
        for job in jobs:
            job.result()

    def _fastest_rate(self) -> float:
        """The largest eigenvalue of A, from the growth of its powers."""
        noise = np.random.default_rng(0).standard_normal(self._spare[0][self._nodes].shape)
        (after, zero), f, rates = self._spare, self._state(noise), [1.0]
        with ThreadPoolExecutor(len(self._shares)) as pool:
            for _ in range(5):
                size = np.linalg.norm(f)
                for _ in range(4):
                    self._stage(pool, after, zero, 1 / rates[-1], f)
                    self._stage(pool, f, zero, 1 / rates[-1], after)
                rates.append(rates[-1] * float(np.linalg.norm(f) / size) ** (1 / 8))
        return rates[-1]

    def _advance(
        self, state: Array, span: float, tick: Tick = lambda done: None, source: Array | None = None
    ) -> Array:
        """In place. Here Runge–Kutta's step is a Taylor series, in Horner's form."""
        steps, (one, other) = math.ceil(span / self._step) + self._extra * (span > 0), self._spare
        stages = (4, one, state), (3, other, one), (2, one, other), (1, state, one)
        with ThreadPoolExecutor(len(self._shares)) as pool:
            for step in range(steps):
                for k, out, f in stages:
                    c = span / steps / k
                    self._stage(pool, out, state if source is None else state + c * source, c, f)
                tick(step / steps)
        return state

    def history(self, times: Array, tolerance: float, tick: Tick) -> Iterator[Array]:
        model, directions = self.mesh.model, np.eye(1, self._shape[0])
        if self.mesh.request.phases[0].start.aligned:
            torques = model.torques(self.mesh.places).reshape(-1, self.mesh.volumes.size)
            problems = in_batches(model.turning, self._harmonics, torques)
            directions = np.vstack([each.equilibrium for each in problems])
        state = self._state(directions.T * self.mesh.start())

        def report(now: float, then: float, done: float) -> None:
            tick((now + done * (then - now)) / times[-1])

        for now, then in pairwise([0, *times]):
            yield self._advance(state, then - now, partial(report, now, then))[self._nodes][0]

    def balancing(self, source: Array, tolerance: float, tick: Tick) -> Array:
        """It is the f that a short run with that source leaves as it is."""
        span = float(np.clip(2, 20 * self._step, 600 * self._step))  # in which directions relax
        goal = NEGLIGIBLE * min(tolerance, 1e-5)
        weights = np.sqrt(self.mesh.volumes.ravel())

        def change(vector: Array) -> Array:
            f = vector.reshape(source.shape) / weights
            return vector - (weights * self._advance(self._state(f), span)[self._nodes]).ravel()

        load = self._advance(self._state(0), span, source=self._state(source))[self._nodes]
        found, failed = linalg.gmres(
            linalg.LinearOperator((load.size, load.size), change, dtype=float),
            (weights * load).ravel(),
            rtol=goal,
            atol=1e-13,
            restart=BASIS_SIZE,
            maxiter=20,
            callback=lambda left: tick(np.clip(np.log(left) / np.log(goal), 0, 1)),
            callback_type="pr_norm",
        )
        self.error += math.inf if failed else 0
        return found.reshape(source.shape) / weights
