"""Cells that differ."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from statistics import NormalDist
from typing import Any, TypeAlias

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model.members import read_members
from fpgyro.model.quantities import assign
from fpgyro.model.swimmer import Swimmer
from fpgyro.pickling import public
from fpgyro.units import Array, Measure

SPREADS = ("speed_spread", "reorientation_time_spread")

MAX_SPREAD = 1.0


def checked_spread(value: Any, name: str) -> float:
    spread = units.scalar(value, name, "number")
    if spread > MAX_SPREAD:
        raise InputError(
            f"{name} = {value} is above the limit of {MAX_SPREAD:g}. A spread is the standard "
            "deviation over the mean: write 40% as 0.4. For a wider one, use Culture.of."
        )
    return spread


def log_deviation(spread: float) -> float:
    """The standard deviation of the logarithm of a log-normal with this spread."""
    return math.sqrt(math.log1p(spread**2))


def _mean(values: Array, shares: Array) -> float:
    """Rounding cannot take it outside the values, nor leave a trace where they cancel."""
    mean = float(np.clip(shares @ values, values.min(), values.max()))
    return 0.0 if abs(mean) < 1e-12 * (shares @ np.abs(values)) else mean


@public
@dataclass(frozen=True, init=False)
class Culture:
    """Cells that differ. It goes wherever a `Swimmer` goes in a solve or a sweep.

    The speed and the reorientation time are independent and log-normal. For any other
    distribution, use `Culture.of`.

    Parameters
    ----------
    cell
        The arithmetic means. All the cells share its other parameters.
    speed_spread, reorientation_time_spread
        The standard deviation over the mean, from 0 to 1.

    Examples
    --------
    >>> culture = fg.Culture(fg.Swimmer.paper(), speed_spread=0.4, reorientation_time_spread=0.3)
    >>> print(f"{1e3 * fg.steady_state(culture, fg.SolidBodyRotation.paper()).mean_radius:.3f} mm")
    1.349 mm
    """

    cell: Swimmer
    speed_spread: float
    reorientation_time_spread: float
    _members: tuple[Swimmer, ...] = ()
    _weights: tuple[float, ...] = ()

    def __init__(
        self, cell: Swimmer, speed_spread: float = 0.0, reorientation_time_spread: float = 0.0
    ) -> None:
        if not isinstance(cell, Swimmer):
            raise InputError(
                f"cell must be a Swimmer, not a {type(cell).__name__}. For a list, use Culture.of."
            )
        assign(
            self,
            cell=cell,
            speed_spread=checked_spread(speed_spread, SPREADS[0]),
            reorientation_time_spread=checked_spread(reorientation_time_spread, SPREADS[1]),
        )

    @classmethod
    def of(cls, cells: Any, weights: Any = None, **shared: Measure) -> "Culture":
        """A mixture of species, or of cells that were tracked one by one.

        Its `cell` and its spreads are those of the list. A long list takes a few dozen solves,
        not one for each cell.

        Parameters
        ----------
        cells
            Up to 100,000 of `Swimmer`: a list, or a mapping from each to its number. Or a
            DataFrame with a row for each cell, and a column like ``speed`` or ``speed (um/s)``.
        weights
            The number or the share of cells of each kind, or the name of such a column. A mapping
            or a Series goes by its labels. By default, a column named like ``count``, or equal.
        **shared
            For a DataFrame: any argument of `Swimmer` that all the cells share, and that has no
            column.

        Examples
        --------
        >>> slow, fast = fg.Swimmer("50 um/s", 7.5, 0.067), fg.Swimmer("150 um/s", 7.5, 0.067)
        >>> round(fg.Culture.of([slow, fast]).speed_spread, 6)
        0.5
        >>> import pandas as pd
        >>> tracks = pd.DataFrame({"speed (um/s)": [50, 150]})
        >>> culture = fg.Culture.of(tracks, reorientation_time=7.5, rotational_diffusivity=0.067)
        >>> round(culture.speed_spread, 6)
        0.5
        """
        members, shares = read_members(cells, weights, shared)
        columns = table(members)
        means = {name: _mean(values, shares) for name, values in columns.items()}
        culture = cls(members[0] if len(members) == 1 else Swimmer(**means))
        for name in SPREADS:
            values, mean = columns[base := name.removesuffix("_spread")], means[base]
            varies = values.min() < mean < math.inf  # a mean B of ∞ has no spread
            deviation = math.sqrt(shares @ (values - mean) ** 2) if varies else 0.0
            assign(culture, **{name: deviation and deviation / mean})
        assign(culture, _members=members, _weights=tuple(shares.tolist()))
        return culture

    def __repr__(self) -> str:
        spreads = ", ".join(f"{name}={getattr(self, name):.6g}" for name in SPREADS)
        cell = repr(self.cell).partition("  #")[0]
        if self._members:
            return f"<Culture of {len(self._members)} cells: mean {cell}, {spreads}>"
        return f"Culture({cell}, {spreads})"


Cells: TypeAlias = Swimmer | Culture


def table(cells: Iterable[Swimmer]) -> dict[str, Array]:
    """Each field of the cells as an array."""
    rows = [vars(cell) for cell in cells]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def listed(cells: Cells | None) -> dict[str, Array]:
    """The fields and the ``weight`` of the cells of `Culture.of`; nothing for any other cells."""
    if not isinstance(cells, Culture) or not cells._members:
        return {}
    return table(cells._members) | {"weight": np.array(cells._weights)}


def mean_cell(cells: Cells) -> Swimmer:
    return cells.cell if isinstance(cells, Culture) else cells


def _parameters(cells: Cells) -> dict[str, Any]:
    """The parameters of the listed cells, or else of the mean cell."""
    return listed(cells) or vars(mean_cell(cells))


def least(cells: Cells, name: str) -> float:
    """The lowest value of a parameter that has no spread in a log-normal culture."""
    return float(np.min(_parameters(cells)[name]))


def any_has(cells: Cells, *names: str) -> bool:
    """Whether any of these parameters is not 0, in any cell."""
    return bool(np.any([_parameters(cells)[name] for name in names]))


def only_swim(cells: Cells) -> bool:
    """Whether no cell sinks or diffuses."""
    return not any_has(cells, "sinking_speed", "translational_diffusivity")


def sample(culture: Culture) -> list[Swimmer]:
    """25 cells, which stand for equal shares of the culture."""
    if culture._members:
        order = np.argsort([cell.speed for cell in culture._members], kind="stable")
        shares = np.cumsum(np.array(culture._weights)[order])
        return [culture._members[i] for i in order[shares.searchsorted(np.arange(0.02, 1, 0.04))]]
    scores = np.array([NormalDist().inv_cdf(share) for share in (0.1, 0.3, 0.5, 0.7, 0.9)])
    deviations = [log_deviation(getattr(culture, name)) for name in SPREADS]
    faster, longer = (np.exp(each * scores - each**2 / 2) for each in deviations)
    cell = culture.cell
    return [
        replace(cell, speed=min(speed, 1.0), reorientation_time=time)
        for speed in cell.speed * faster
        for time in cell.reorientation_time * longer
    ]


def differ(cells: Cells | None) -> bool:
    """Whether there is more than one kind of cell."""
    if not isinstance(cells, Culture):
        return False
    if cells._members:
        return len(cells._members) > 1
    return max(spread_of(cells, name.removesuffix("_spread")) for name in SPREADS) > 1e-12


def spread_of(cells: Cells, name: str) -> float:
    """The spread of any parameter of the cells. There is none about a mean of 0 or ∞."""
    varies = 0 < getattr(mean_cell(cells), name) < math.inf
    return getattr(cells, f"{name}_spread", 0.0) if varies else 0.0


def cell_settings(cells: Cells) -> dict[str, float]:
    """The mean cell's fields, and a culture's spreads."""
    spreads = {name: getattr(cells, name) for name in SPREADS if isinstance(cells, Culture)}
    return asdict(mean_cell(cells)) | spreads


def recentred(cells: Cells, mean: Swimmer, **spreads: float) -> Cells:
    """The same cells about another mean, and with these spreads, if any are given.

    Each field of a list is scaled by one factor, which may be negative. From a mean of 0 or ∞ it
    is set, if the cells share that value.
    """
    if not isinstance(cells, Culture):
        return Culture(mean, **spreads) if spreads else mean
    if not cells._members:
        return Culture(mean, **{name: getattr(cells, name) for name in SPREADS} | spreads)
    for name in spreads:
        raise InputError(f"{name} follows from the list of Culture.of, so it cannot be set.")
    moved = {name: (old, getattr(mean, name)) for name, old in asdict(cells.cell).items()}
    columns = listed(cells)
    for name, (old, new) in moved.items():
        # Shapes that cancel are all set to the new one, as stored sweeps have it.
        stuck = old != new and old in (0, math.inf) and name != "elongation"
        if stuck and (columns[name] != old).any():
            raise InputError(
                f"The listed cells differ in {name}, and their mean is {old:g}, so no factor "
                f"takes it to {new:g}. Make a Culture.of for each value, and solve that."
            )

    def scaled(cell: Swimmer) -> Swimmer:
        changes = {
            name: getattr(cell, name) / old * new if 0 < abs(old) < math.inf else new
            for name, (old, new) in moved.items()
            if old != new
        }
        return replace(cell, **changes)

    return Culture.of(map(scaled, cells._members), cells._weights)
