"""How a dataset records its cells, flow and method, and how they are read back from it.

The attributes are for people. `xarray.concat` keeps only the first run's, but it keeps every run's
variables. So the same settings are the JSON text of one variable, and fpgyro reads that.
"""

import json
import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from fpgyro import migrations
from fpgyro.errors import InputError
from fpgyro.model import (
    PARAMETERS,
    AnyFlow,
    Cells,
    Culture,
    PlaneFlow,
    Swimmer,
    cell_settings,
    dimensionless,
    mean_cell,
    naming,
)
from fpgyro.results.schema import described

JOINED = (
    "xarray.concat keeps only the first run's attributes, so keep the variable specification when "
    "you select variables. Arithmetic and averages over runs lose it. A run of an earlier release "
    "has none: pass it whole, as it was before you joined it."
)


class _Text(str):
    """Text that arithmetic on whole datasets, as in ``one - other``, leaves blank. A str fails."""

    def _blank(self, *_: object) -> "_Text":
        return _Text()

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __pow__ = _blank
    __truediv__ = __rtruediv__ = __neg__ = __abs__ = rint = sqrt = log = log10 = _blank

    def __float__(self) -> float:
        return math.nan


def model_attrs(cells: Cells, flow: AnyFlow) -> dict[str, Any]:
    """The mean cell and any spreads, the flow, and their dimensionless numbers, as attributes."""
    domain, numbers = flow.domain, dimensionless(mean_cell(cells), flow)._asdict()
    vessel = {"geometry": domain.geometry, domain.size_name: domain.size, "wall": domain.wall.name}
    if isinstance(flow, PlaneFlow):
        vessel |= {"depth": flow.depth, "wall": flow.wall}
        if flow.driver == "velocity":
            vessel["divergence_removed"] = flow.divergence_removed
    if hasattr(flow, "womersley_number"):
        numbers["womersley_number"] = flow.womersley_number
    return cell_settings(cells) | naming.identity(flow) | vessel | naming.settings(flow) | numbers


def specification(settings: Mapping[Any, Any]) -> xr.Variable:
    """The variable for a run with these settings.

    It lies along a dimension of length 1, for xarray cannot take a mean beside a scalar of text.
    """
    text = _Text(json.dumps(settings, default=lambda number: number.item()))
    labels = {"units": "1", "long_name": "the settings of the run, as JSON"}
    return xr.Variable("record", np.array([text], object), labels, fastpath=True)


def with_uniform_text(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset with every specification as a `_Text`. Files hold plain ones, and no mixture."""
    if (old := dataset.variables.get("specification")) is None or old.dtype.kind not in "OU":
        return dataset
    texts = np.frompyfunc(_Text, 1, 1)(old.values)
    return dataset.assign(specification=xr.Variable(old.dims, texts, old.attrs, fastpath=True))


def specified(dataset: xr.Dataset) -> list[dict[str, Any]]:
    """The settings of each run that differs; none, unless every run has them."""
    if "time" in getattr(dataset.get("specification"), "dims", ()):
        dataset = dataset.dropna("time", how="all")  # which `where` has masked
    texts = dict.fromkeys(map(str, np.ravel(dataset.get("specification", ""))))
    return [json.loads(text) for text in texts] if all(x.startswith("{") for x in texts) else []


def settings_of(dataset: xr.Dataset) -> dict[str, Any]:
    """The settings of the runs in a dataset, with None for those in which they differ.

    Without a specification they are its attributes, and the coordinates of a sweep.
    """
    swept = {str(name): x.item() if x.size == 1 else None for name, x in dataset.coords.items()}
    runs = specified(dataset) or [{**migrations.IMPLIED, **dataset.attrs, **swept}]
    others = runs[1:]
    return {k: None if any(x.get(k) != v for x in others) else v for k, v in runs[0].items()}


def setting(dataset: xr.Dataset, name: str, default: Any = None) -> Any:
    """A setting that all the runs in a dataset share."""
    if (value := (found := settings_of(dataset)).get(name, default)) is None and name in found:
        raise InputError(f"The dataset has several values of {name}. Select one with .sel.")
    if value is None:
        raise InputError(f"The dataset has no {name}. Pass one run from fpgyro, with its attrs.")
    return value


def has_own_settings(dataset: xr.Dataset) -> bool:
    """Whether `settings_of` is known to give those of the runs in the dataset."""
    return bool(specified(dataset)) or migrations.has_own_attributes(dataset, settings_of(dataset))


def model_of(dataset: xr.Dataset) -> tuple[Cells, AnyFlow]:
    """The cells and the flow that made a dataset. A log-normal culture gives its mean cell."""
    if not has_own_settings(dataset):
        raise InputError(f"The dataset's attributes may not be its own. {JOINED}")
    cells: Cells = Swimmer(*(setting(dataset, name) for name in PARAMETERS))
    count = np.isfinite(dataset.get("member_weight", [])).sum()
    if count != setting(dataset, "members", count):
        raise InputError("The dataset lacks members of its culture. Keep its member_ variables.")
    if count:
        members = migrations.with_implied(dataset, (), described).dropna(
            "member", subset=["member_weight"]
        )
        columns = (members[f"member_{name}"].values for name in PARAMETERS)
        cells = Culture.of(map(Swimmer, *columns), members["member_weight"].values)
    tables = [dataset[name].values for name in naming.TABLES if name in dataset]
    return cells, naming.restored(partial(setting, dataset), tables)


def label(settings: Mapping[str, Any]) -> str:
    """A method's name with its closure, if it has one, as in ``gtd-local``."""
    parts = [settings[key] for key in ("method", "closure") if key in settings]
    return "model" if None in parts else "-".join(parts)


def method_label(dataset: xr.Dataset) -> str:
    """The `label` of the method that made a dataset: ``model`` if unknown, and empty for data."""
    if "method" in dataset.coords:
        return str(dataset["method"].item())
    if has_own_settings(dataset):
        return label(settings_of(dataset))
    return "model" if "n" in dataset else ""
