"""A user's field on the plane, as a function of two coordinates or as a grid, in SI units."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.headings import heading
from fpgyro.model.domain import Domain
from fpgyro.units import Array


def where(domains: Sequence[Domain], *place: Any) -> str:
    """A place, in the words of an error."""
    return ", ".join(f"{d.coordinate} = {x:g} m" for d, x in zip(domains, place, strict=True))


def sampled(
    function: Callable[..., Any], name: str, domains: Sequence[Domain], x: Array, z: Array
) -> Array:
    """The values of `initial` or of `velocity` on a grid, by component, z and x.

    A function that cannot take arrays gets each place in turn.
    """
    count = 1 if name == "initial" else 2

    def components(*place: Any) -> list[Array]:
        found = function(*place)
        parts = [units.unitless(found)] if count == 1 else found
        if not hasattr(parts, "__len__") or len(parts) != count:
            raise InputError(f"{name} must give the pair (u, w), but gives {found!r:.60}.")
        values = (units.unchecked_array(each, name, "speed") for each in parts)
        return [
            np.broadcast_to(x.astype(float, casting="safe"), np.shape(place[0])) for x in values
        ]

    def at(*place: float) -> list[Array]:
        try:
            return components(*place)
        except (ArithmeticError, TypeError, ValueError) as error:
            raise InputError(f"{name} fails at {where(domains, *place)}: {error}") from error

    with np.errstate(all="ignore"):
        try:
            values = np.array(components(*np.meshgrid(x, z)))
        except (TypeError, ValueError):
            values = np.array([[at(a, b) for a in x.tolist()] for b in z.tolist()]).transpose(
                2, 0, 1
            )
    for _, row, column in np.argwhere(~np.isfinite(values))[:1]:
        raise InputError(f"{name} has a gap at {where(domains, x[column], z[row])}. Fill it.")
    return values


def _columns(given: Any, name: str, wanted: Mapping[str, str]) -> list[Array]:
    """The `wanted` columns, which are given with their kinds, with a row for each place."""
    if hasattr(given, "data_vars"):
        found = {key: given[key] for key in given.variables}
    elif hasattr(given, "reset_index"):
        found = dict(given.reset_index().dropna(how="all", subset=list(given)).items())
    elif isinstance(given, Mapping):
        found = dict(given)
    else:
        rows = given.T if getattr(given, "shape", ())[1:] == (len(wanted),) else given
        whole = hasattr(rows, "__len__") and len(rows) == len(wanted)
        found = dict(zip(wanted, rows, strict=True)) if whole else {}
    columns = []
    for key, kind in wanted.items():
        labels = [label for label in found if heading(label).name == key]
        if len(labels) != 1:
            raise InputError(
                f"{name} must be a function or a grid, with one each of {', '.join(wanted)}, where "
                f"z is upward. It has {list(found) or type(given).__name__!s:.100}."
            )
        values = found[label := labels[0]]
        if hasattr(values, "dims"):
            values = values.broadcast_like(given).transpose(*given.dims)
        unit = "" if kind == "number" else heading(label).unit
        if hasattr(values, "iloc") and kind != "number":
            values, unit = units.column(values, kind), ""
        values = units.unchecked_array(
            units.unitless(values) if kind == "number" else values, label, kind
        )
        if values.dtype.kind not in "fiub":
            raise InputError(f"{name}'s {label} must hold numbers alone.")
        columns.append(values * (units.factor(unit, label, kind) if unit else 1.0))
    if len(shapes := {each.shape for each in columns}) > 1:
        raise InputError(
            f"{name}'s {', '.join(wanted)} have the shapes {shapes}. Give each a value at every "
            "place, as numpy.meshgrid does, or use an xarray.Dataset."
        )
    return [each.ravel() for each in columns]


def _lines(values: Array, name: str, domain: Domain) -> tuple[Array, Any]:
    """The distinct values of a coordinate, and the number of each row's among them."""
    every, size = np.unique(values), domain.size
    lines = every[np.append(True, np.diff(every) > units.ROUNDING * size)[: every.size]]
    ends = np.array([lines[0], size - lines[-1]]) if lines.size > 1 else np.full(2, np.nan)
    if not (np.abs(ends) <= 1.01 * np.diff(lines).max(initial=0)).all() or np.isnan(every[-1]):
        raise InputError(
            f"{name} has {domain.coordinate} from {values.min(initial=np.inf):g} to "
            f"{values.max(initial=-np.inf):g} m. It must run from 0 to {size:g} m, to within one "
            "step of its grid. Bare numbers are in metres."
        )
    return lines, lines.searchsorted(values, "right") - 1


def gridded(
    given: Any, name: str, domains: Sequence[Domain], kinds: Mapping[str, str]
) -> tuple[Array, Array, Array]:
    """The x and z of a whole grid, and the values of these `kinds` on it, by component, z and x."""
    wanted = {each.coordinate: "length" for each in domains} | dict(kinds)
    *places, values = np.split(np.array(_columns(given, name, wanted)), [1, 2])
    (x, column), (z, row) = (_lines(a[0], name, d) for a, d in zip(places, domains, strict=True))
    if x.size * z.size > max(2 * row.size, units.LONGEST):
        raise InputError(f"{name}'s places are scattered. Interpolate it onto a rectangular grid.")
    grid = np.full((len(values), z.size, x.size), np.nan)
    grid[:, row, column] = values
    for _, i, j in np.argwhere(~np.isfinite(grid))[:1]:
        raise InputError(
            f"{name} has a gap at {where(domains, x[j], z[i])}. It needs a value at every place of "
            "a rectangular grid: interpolate those that are missing."
        )
    for i in np.flatnonzero((grid[:, row, column] != values).any(axis=0))[:1]:
        raise InputError(
            f"{name} has several values at {where(domains, x[column[i]], z[row[i]])}. Select one "
            "time or one plane."
        )
    return x, z, grid
