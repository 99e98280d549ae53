"""A user's field on the plane, as a function of two coordinates or as a grid, in SI units."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.headings import column_unit, heading, plain
from fpgyro.model.domain import Domain
from fpgyro.units import Array


def where(domains: Sequence[Domain], *place: Any) -> str:
    """A place, in the words of an error."""
    return ", ".join(f"{d.coordinate} = {x:g} m" for d, x in zip(domains, place, strict=True))


def where_most(domains: Sequence[Domain], lines: Sequence[Array], values: Array) -> str:
    """The place of the largest of `values` by z and x, on the grid of two `lines`."""
    row, column = np.unravel_index(values.argmax(), values.shape)
    return where(domains, lines[0][column], lines[1][row])


def sampled(
    function: Callable[..., Any], name: str, domains: Sequence[Domain], x: Array, z: Array
) -> Array:
    """The values of `initial` or of `velocity` on a grid, by component, z and x.

    A function that cannot take arrays gets each place in turn.
    """
    count, names = 1 if name == "initial" else 2, [each.coordinate for each in domains]
    if getattr(getattr(function, "__code__", None), "co_varnames", ())[:1] == ("z",):
        raise InputError(
            f"{name} takes z first, but is called with ({', '.join(names)}). Swap them."
        )

    def components(*place: Any) -> list[Any]:
        parts = [units.unitless(function(*place))] if count == 1 else function(*place)
        if not hasattr(parts, "__len__") or len(parts) != count:
            raise InputError(f"{name} must give the pair (u, w), but gives {parts!r:.60}.")
        return [x if isinstance(x, float | int) else units.to_si(x, name, "speed") for x in parts]

    def at(*place: float) -> list[float]:
        try:
            return list(map(float, components(*place)))
        except (ArithmeticError, TypeError, ValueError) as error:
            raise InputError(f"{name} fails at {where(domains, *place)}: {error}") from error

    with np.errstate(all="ignore"):
        try:
            *parts, _ = np.broadcast_arrays(*components(*(grid := np.meshgrid(x, z))), grid[0])
            values = np.array(parts).astype(float, casting="safe").reshape(count, z.size, x.size)
        except (TypeError, ValueError):
            values = np.array([[at(a, b) for a in x.tolist()] for b in z.tolist()])
            values = values.transpose(2, 0, 1)
    for _, row, column in np.argwhere(~np.isfinite(values))[:1]:
        raise InputError(f"{name} has a gap at {where(domains, x[column], z[row])}. Fill it.")
    return values


def _labelled(given: Any, names: Sequence[str]) -> dict[Any, Any]:
    """The arrays of a grid by their labels. Those of xarray are broadcast against each other."""
    if hasattr(given, "iloc"):
        table = (given.to_frame(names[-1]) if given.ndim == 1 else given).dropna(how="all")
        return dict(table.reset_index(drop=not any(table.index.names)).items())
    if hasattr(given, "dims"):
        whole = given.to_dataset(name=names[-1]) if hasattr(given, "to_dataset") else given
        given = {key: whole[key] for key in whole.variables if heading(key).name in names}
        given |= {key: None for key in whole.attrs if plain(key) in ("unit", "units")}
    if not isinstance(given, Mapping):
        rows = given.T if getattr(given, "shape", ())[1:] == (len(names),) else given
        whole = isinstance(rows, tuple | list | np.ndarray) and len(rows) == len(names)
        given = dict(zip(names, rows, strict=True)) if whole else {}
    if arrays := {key: each for key, each in given.items() if hasattr(each, "dims")}:
        import xarray as xr

        return dict(given) | dict(zip(arrays, xr.broadcast(*arrays.values()), strict=True))
    return dict(given)


def _in_si(values: Any, label: Any, kind: str) -> tuple[Array, float | None]:
    """A column, and the factor of its unit. That is None if it has none."""
    attrs = {plain(str(key)): text for key, text in getattr(values, "attrs", {}).items()}
    if plain(str(attrs.get("positive"))) == "down":
        raise InputError(f"{label} is positive downward. Give the height above the floor.")
    unit, own = heading(label).unit or attrs.get("units") or attrs.get("unit"), values
    if hasattr(values, "iloc"):
        unit, own = column_unit(values), values.array
    elif hasattr(values, "dims"):
        own = values.data
    quantity = any(hasattr(own, each) for each in ("quantity", "units", "unit"))
    bare = kind == "number" or not quantity
    found = units.unchecked_array(units.unitless(values) if bare else values, label, kind)
    if found.dtype.kind not in "fiub":
        raise InputError(f"{label} must hold numbers alone.")
    factor = 1.0 if kind == "number" or quantity else unit and units.factor(unit, label, kind)
    return found * (factor or 1.0), factor or None


def _columns(given: Any, name: str, wanted: Mapping[str, str]) -> list[Array]:
    """The `wanted` columns, which are given with their kinds, with a row for each place."""
    found = _labelled(given, list(wanted))
    named = [heading(label).name for label in found]
    if any(named.count(key) != 1 for key in wanted):
        has = f"It has {list(found)!s:.100}" if found else "Read a file with pandas or xarray first"
        raise InputError(
            f"{name} must be a function, or a grid with exactly one each of {', '.join(wanted)}, "
            f"where z is upward. {has}."
        )
    labels = {list(found)[named.index(key)]: kind for key, kind in wanted.items()}
    columns, factors = zip(*(_in_si(found[x], x, kind) for x, kind in labels.items()), strict=True)
    if None in factors and (set(factors) - {None, 1} or {"unit", "units"} & set(named)):
        raise InputError(
            f"{name} has units, but none that can be read for {list(wanted)[factors.index(None)]}. "
            "Give each its own, in a name like 'u (mm/s)' or in the attribute units."
        )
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
            "step of its grid: shift it, or give its unit. Bare numbers are in metres."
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
