"""A few functions of the orientation that serve in place of hundreds of harmonics.

At a strong bias the orientations at each x stay close to their equilibrium there. We sample that
equilibrium and the ways in which the solution departs from it, at a range of x, and keep the
leading singular vectors. The sizes of the samples
affect only the cost, for the SVD threshold is refined like any other resolution, and `residual`
finds what the samples lack.
"""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from fpgyro.solvers.fokker_planck.equation import Basis, Equation
from fpgyro.solvers.fokker_planck.mesh import KineticMeshes
from fpgyro.solvers.forecast import variation
from fpgyro.solvers.numerics.mesh import Interval
from fpgyro.solvers.request import Phase
from fpgyro.theory.harmonics import Harmonics
from fpgyro.theory.local import LocalProblem
from fpgyro.theory.scaled import ScaledModel
from fpgyro.units import Array

_PLACES = 24
_DEPTH = 3  # gradients of gradients, to this order
_STEPS = 8  # from isotropy toward the equilibrium, of a turning time each

# The size of any sample beside the equilibrium's. The cost hardly changes from 0.2 to 0.4.
_WEIGHT = 0.3


def _opening_factor(model: ScaledModel) -> float:
    """How much lower the threshold is while the cells first align.

    Errors are then of first order in the threshold, and grow with the distance that a cell swims.
    """
    return float(np.clip(10 * model.swim * np.minimum(1, (1 + model.sharpness()) / 20), 1, 8))


def _unit(rows: Array) -> Array:
    return rows / np.maximum(np.linalg.norm(rows, axis=-1, keepdims=True), 1e-300)


def _streaming(harmonics: Harmonics, dimension: int) -> list[Array]:
    """The angular matrices of swimming: of ∂_x, and round an axis of 1/x, in its skew form."""
    if dimension == 2:
        return [harmonics.p_r]
    curvature = harmonics.curvature()
    curvature[harmonics.odd] = -curvature.T[harmonics.odd]
    return [harmonics.p_r, curvature]


def _responses(local: LocalProblem, streaming: list[Array], knudsen: float) -> list[Array]:
    """The equilibrium, and its responses to streaming. Each order is smaller by `knudsen`."""
    samples = order = [_unit(local.equilibrium)]
    for depth in range(1, _DEPTH + 1):
        order = [_unit(local.response(f @ term.T)) for f in order for term in streaming]
        samples = samples + [knudsen**depth * f for f in order]
    lag = _unit(local.response(samples[1]))  # to a gradient that changes in time
    return [*samples, knudsen / 2 * lag]


def _adjoints(local: LocalProblem, streaming: list[Array]) -> list[Array]:
    """How far a cell gets ahead of the drift, by its direction, and the next order of that.

    With these in the basis, errors in the drift go as the threshold squared.
    """

    def shape(weight: Array) -> Array:
        ahead = local.adjoint_response(weight)
        ahead[:, 0] = 0
        return _unit(ahead)

    first = shape(local.isotropic @ streaming[0])
    return [first, *(shape(each) / 5 for each in (first, *(first @ term for term in streaming)))]


def _series(shapes: Array, p_r: Array, degree: int, fall: int) -> Array:
    """The shapes times each Chebyshev polynomial T_k of p_r up to `degree`, over k^`fall`."""
    series = [shapes, shapes @ p_r]
    while len(series) <= degree:
        series.append(2 * series[-1] @ p_r - series[-2])
    return np.vstack([shapes[:0], *(series[k] / k**fall for k in range(1, degree + 1))])


def _in_flight(phase: Phase, shapes: Array, harmonics: Harmonics) -> Array:
    """Cells leave a feature of the start at the speeds σ p_r, if it is about a free path wide.

    So do they leave those of a periodic flow, where no wall puts such samples in the basis.
    """
    model, periodic, degree = phase.model, phase.model.domain.periodic, harmonics.degree.max()
    width = min(phase.start.narrowest(periodic), 1 / (2 * np.pi) if periodic else np.inf)
    knudsen = min(model.swim / model.turning_rate(model.survey).min() / max(width, 1e-12), 1)
    if not knudsen:
        return shapes[:0]
    sizes = np.repeat(knudsen ** np.arange(1, degree + 1), len(shapes))
    return _WEIGHT * sizes[:, None] * _series(shapes, harmonics.p_r, degree, fall=1)


def _leading(rows: Array, kept: int, threshold: float) -> Array:
    """The first `kept` harmonics as they are, and the leading singular vectors of the rest."""
    rest = rows[:, kept:]
    if threshold > 1e-5 and len(rest) > rest.shape[1]:  # quicker, but it squares the sizes
        squares, vectors = np.linalg.eigh(rest.T @ rest)
        vectors = vectors[:, squares > threshold**2][:, ::-1]
    else:
        _, sizes, vectors = np.linalg.svd(rest, full_matrices=False)
        vectors = vectors[sizes > threshold].T
    return linalg.block_diag(np.eye(kept), vectors)


def _places(*models: ScaledModel) -> Array:
    """Values of x between which the torques change by even steps."""
    x = np.unique(np.concatenate([model.survey for model in models]))
    total = sum(variation(model, x) for model in models) + 1e-3 * x
    return np.interp(np.linspace(0, total[-1], _PLACES), total, x)


def _fewer_rows(rows: Array) -> Array:
    """No more than there are columns, with the same singular values and vectors."""
    return np.asarray(np.linalg.qr(rows, mode="r"))


def with_neighbours(missing: list[Array], dimension: int, harmonics: Harmonics) -> Array:
    """Samples from the rows that a basis was missing, and from what swimming makes of those."""
    found = [_fewer_rows(np.vstack(missing) / _WEIGHT)]  # so that what is left is negligible
    for _ in range(_DEPTH):
        moved = [found[-1] @ term.T for term in _streaming(harmonics, dimension)]
        rows = _fewer_rows(np.vstack(moved))
        found.append(rows * (np.linalg.norm(found[-1]) / np.linalg.norm(rows) / 2))
    return np.vstack(found)


class Samples:
    """Distributions that one phase passes through, from which each interval takes its basis."""

    def __init__(
        self, equation: Equation, meshes: KineticMeshes, before: "Samples | None" = None
    ) -> None:
        self._phase, model = meshes.phase, meshes.model
        self._equation, harmonics = equation, equation.harmonics
        self._x = x = _places(model, before._phase.model) if before else _places(model)
        self._rate = model.turning_rate(x)
        # The core holds all the cells, and its width hangs on small errors in the drift.
        self._emphasis = np.where(
            x <= max(3 * meshes.core, x[1]), np.maximum(self._rate / 2.5, 1), 1
        )

        local = self._local(x)
        streaming, shapes = _streaming(harmonics, model.domain.dimension), local.isotropic[:1]
        # For the dispersion.
        if self._phase.displacement or (self._phase.is_endless and model.flow.stream == "straight"):
            streaming.append(harmonics.p_z)
            shapes = np.vstack([shapes, shapes @ harmonics.p_z])
        free_path = model.swim / self._rate[-1]
        self._lasting = np.stack(
            _responses(local, streaming, float(np.clip(8 * free_path, 0.12, 0.6)))
            + [_WEIGHT * each for each in _adjoints(local, streaming)]
        )
        size = np.linalg.norm(local.equilibrium, axis=1, keepdims=True)
        step, path = local.stepper(1 / self._rate), []
        for f in [local.isotropic, *([before._local(x).equilibrium] if before else [])]:
            path += [f := step(f) for _ in range(_STEPS)]
        approach = np.stack(path) / size
        self._fading = _WEIGHT * (approach - self._lasting[0])
        walls = model.domain.walls
        incoming = np.vstack([*approach[[0, 2]][:, walls], self._lasting[0, walls]])
        degree = harmonics.degree.max()
        kinks = _series(incoming, harmonics.p_r, degree, fall=2)  # where reflection has p_r = 0
        # The edge in a boundary layer is sharp, so no degree of it is small. This goes well beyond
        # the first degree, or else a finer run would gain nothing there.
        edge = _series(shapes, harmonics.p_r, min(int(2 * meshes.least_degree), degree), fall=0)
        self._wall = np.vstack([min(5 * free_path, 0.5) * kinks, _WEIGHT * edge])
        self._opening = _opening_factor(model)
        shapes = np.vstack([local.isotropic[:1], *approach[[0, 2]], self._lasting[0]])
        self._passing = _in_flight(self._phase, shapes, harmonics)
        if before:
            self._passing = np.vstack([self._passing, before._left_behind()])

    def _local(self, x: Array) -> LocalProblem:
        model, equation = self._phase.model, self._equation
        return LocalProblem(model.turning, equation.harmonics, equation.turning, model.torques(x))

    def _remaining(self, time: float) -> Array:
        return np.exp(-0.7 * self._rate * time)[:, None]

    def _rows(self, time: float, reach: float) -> Array:
        """The samples from this time on. The few cells beyond `reach` need only be stable."""
        occupied, remaining = np.append(0, self._x[:-1]) <= reach, self._remaining(time)
        rows = np.concatenate([self._lasting * self._emphasis[:, None], remaining * self._fading])
        rows = (rows * np.where(occupied, 1, _WEIGHT**2)[:, None]).reshape(-1, rows.shape[-1])
        wall = [self._wall] if reach == 1 else []
        return np.vstack([rows, *wall, remaining.max() * self._passing])

    @property
    def throughout(self) -> Array:
        """All the samples of the phase."""
        return self._rows(0, 1)

    def _left_behind(self) -> Array:
        """Fewer rows that stand for the samples at the end of the phase."""
        return _fewer_rows(self._rows(self._phase.stops[-1], 1))

    def basis(self, interval: Interval, threshold: float, learnt: Sequence[Array] = ()) -> Basis:
        """The functions for one interval. Samples are kept to about `threshold` of their size.

        `learnt` has further ones, which an earlier try showed to be missing.
        """
        threshold /= max(1, self._opening * self._remaining(interval.start)[-1, 0])
        rows, harmonics = self._rows(interval.start, interval.occupied), self._equation.harmonics
        rows = np.vstack([rows, *learnt])
        rows = rows[np.linalg.norm(rows, axis=1) > threshold / 10]
        even, odd = rows[:, harmonics.even], rows[:, harmonics.odd]
        return Basis(_leading(even, 2, threshold), _leading(odd, 1, threshold))
