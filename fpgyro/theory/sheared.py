"""GTD's coefficients in shear, which have no closed form.

They depend on the place only through b_r and the shear. So they are solved for at Chebyshev points
in those two, and interpolated, at a cost that does not depend on how rough the flow is.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from fpgyro.errors import ToleranceError
from fpgyro.model import Flow, Swimmer
from fpgyro.theory.local import LocalProblem, in_batches
from fpgyro.theory.turning import Rotor, Turning
from fpgyro.units import Array

_MOST_MODES = 3400
_MOST_NODES = 320  # along one axis
_MOST_WORK = 5e9  # nodes × modes × degree², which is up to a minute

#: Rows of smooth quantities, with a column for each place of a local problem.
Quantities = Callable[[Turning, LocalProblem], Array]


def across(turning: Turning, local: LocalProblem) -> Array:
    """V/D and ln D across the stream. Unlike V and D, neither fades in strong shear."""
    p_r = turning.harmonics.p_r
    flux = local.equilibrium @ p_r
    spreading = local.response(flux) @ p_r[0]
    return np.array([flux[:, 0] / spreading, np.log(np.abs(spreading))])


def along(turning: Turning, local: LocalProblem) -> Array:
    """V_z, D_rz/D_rr and D_zz, for a straight stream.

    With the cell problems −L b_r = f (p_r − V_r) and −L b_z = f (p_z − V_z) + S b_r, the tensor
    is the symmetric part of ∫ (b p + S b b_r e_z/f) dp.
    """
    harmonics, f, shear = turning.harmonics, local.equilibrium, local.shear
    p_r, p_z, count = harmonics.p_r, harmonics.p_z, int(harmonics.degree.max()) + 8
    b_r = local.response(f @ p_r)
    b_z = local.response(f @ p_z + shear[:, None] * b_r)
    modes, weights = harmonics.sampled(count)
    density, across_, along_ = f @ modes.T, b_r @ modes.T, b_z @ modes.T
    # Where f is lost in its own error, so is b.
    floor = 10 * np.abs(f[:, harmonics.degree == harmonics.degree.max()]).max(axis=1) + 1e-13
    ratio = np.where(density > floor[:, None], across_ / density, 0)
    stretching = shear[:, None] * ratio * weights
    mixed = (b_r @ p_z[0] + b_z @ p_r[0] + (stretching * across_).sum(axis=1)) / 2
    lengthwise = b_z @ p_z[0] + (stretching * along_).sum(axis=1)
    return np.array([f @ p_z[0], mixed / (b_r @ p_r[0]), lengthwise])


@dataclass(frozen=True)
class _Axis:
    """Values from `low` to `high`, placed evenly in asinh(value/`scale`) on [−1, 1]."""

    low: float
    high: float
    scale: float

    @classmethod
    def over(cls, values: Array, scale: float) -> "_Axis":
        return cls(float(values.min()), float(values.max()), scale)

    @property
    def _span(self) -> tuple[float, float]:
        low, high = (math.asinh(end / self.scale) for end in (self.low, self.high))
        return (high + low) / 2, (high - low) / 2

    def first_count(self, accuracy: float) -> int:
        half = self._span[1]
        return 1 if half < 1e-13 else 3 + math.ceil(-math.log10(accuracy) * (0.5 + 1.2 * half))

    def values(self, places: Array) -> Array:
        middle, half = self._span
        return self.scale * np.sinh(middle + half * places)

    def places(self, values: Array) -> Array:
        middle, half = self._span
        return (np.arcsinh(values / self.scale) - middle) / max(half, 1e-13)


def _solved(quantities: Quantities, turning: Turning, b_r: Array, shear: Array) -> Array:
    return np.hstack([quantities(turning, local) for local in in_batches(turning, b_r, shear)])


def _too_strong(rotor: Rotor, shears: _Axis) -> ToleranceError:
    return ToleranceError(
        f"The orientations cannot be resolved at a shear of {max(-shears.low, shears.high):.3g} "
        f"times d_r, with elongation = {rotor.elongation:g} and stability = {rotor.stability:.3g}. "
        "Particles can solve this."
    )


def _grid(axes: tuple[_Axis, _Axis], places: list[Array]) -> list[Array]:
    values = (axis.values(each) for axis, each in zip(axes, places, strict=True))
    return [each.ravel() for each in np.meshgrid(*values, indexing="ij")]


@lru_cache(256)
def _series(
    quantities: Quantities, rotor: Rotor, axes: tuple[_Axis, _Axis], accuracy: float
) -> Array:
    """Chebyshev coefficients, by degree in b_r, degree in the shear, and quantity."""
    counts = [axis.first_count(accuracy) for axis in axes]
    probes = _grid(axes, [np.linspace(-1, 1, min(count, 3)) for count in counts])
    degree, found, gap = 4, _solved(quantities, rotor.turning(4), *probes), math.inf
    while not gap <= accuracy:
        degree += max(2, degree // 4)
        if sum(rotor.mode_counts(degree)) > _MOST_MODES:
            raise _too_strong(rotor, axes[1])
        turning = rotor.turning(degree)
        before, found = found, _solved(quantities, turning, *probes)
        sizes = np.maximum(np.abs(found).max(axis=1), 1)
        gap = (np.abs(found - before).max(axis=1) / sizes).max()

    while True:
        work = math.prod(counts) * turning.harmonics.degree.size * degree**2
        if max(counts) > _MOST_NODES or work > _MOST_WORK:
            raise _too_strong(rotor, axes[1])
        nodes = [chebyshev.chebpts1(count) for count in counts]
        values = _solved(quantities, turning, *_grid(axes, nodes)).reshape(-1, *counts)
        first, second = (np.linalg.inv(chebyshev.chebvander(x, x.size - 1)) for x in nodes)
        series = np.moveaxis(first @ values @ second.T, 0, -1)
        rough = [
            count > 1 and not np.abs(tail / sizes).max() <= accuracy
            for count, tail in zip(counts, (series[-2:], series[:, -2:]), strict=True)
        ]
        if not any(rough):
            return series
        counts = [round(1.6 * n) if more else n for n, more in zip(counts, rough, strict=True)]


def interpolated(
    quantities: Quantities, swimmer: Swimmer, flow: Flow, r: Array, accuracy: float
) -> Array:
    """The `quantities` at distances `r`, to about `accuracy` of their largest values, or of 1."""
    rotor, noise = Rotor.of(swimmer, flow), swimmer.rotational_diffusivity
    axes = (
        _Axis.over(flow.radial_bias(flow.survey), 1 + 2 / max(rotor.stability, 1e-6)),
        _Axis.over(flow.shear(flow.survey) / noise, 4 + 2 * rotor.stability),
    )
    with np.errstate(all="ignore"):  # too low a degree gives nonsense, and is then raised
        series = _series(quantities, rotor, axes, max(accuracy, 1e-11))
    places = axes[0].places(flow.radial_bias(r)), axes[1].places(flow.shear(r) / noise)
    by_bias, by_shear = (
        chebyshev.chebvander(x.ravel(), n - 1) for x, n in zip(places, series.shape, strict=False)
    )
    values = [((by_bias @ each) * by_shear).sum(axis=1) for each in np.moveaxis(series, -1, 0)]
    return np.reshape(values, (len(values), *r.shape))
