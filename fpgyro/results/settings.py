"""How a dataset records its cells, flow and method, and how they are read back from it."""

import zlib
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, fields
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from fpgyro.errors import InputError
from fpgyro.model import Cells, Culture, Flow, Swimmer, dimensionless
from fpgyro.model.culture import SPREADS, cell_settings, listed, mean_cell
from fpgyro.model.flows.base import kind_named
from fpgyro.model.geometry import DEFAULT_ORIENTATIONS
from fpgyro.model.walls import DEFAULT_WALL
from fpgyro.results.schema import described, in_own_names
from fpgyro.results.storage import without_fill_values
from fpgyro.units import Array

JOINED = (
    "xarray.concat keeps only the first run's attributes. Pass each run as it was before you "
    "joined them, or make them with fpgyro.sweep."
)

# Stored checksums cover these fields of the cell, and later settings only if they are not implied.
_FIRST_FIELDS = ("speed", "reorientation_time", "rotational_diffusivity", "elongation")
_DEFAULTS = {each.name: each.default for each in fields(Swimmer) if each.default is not MISSING}
_LATER_FIELDS = {name: value for name, value in _DEFAULTS.items() if name not in _FIRST_FIELDS}
_LATER_CHOICES = {"wall": DEFAULT_WALL, "orientations": DEFAULT_ORIENTATIONS}

_LATER = (*_LATER_FIELDS, *_LATER_CHOICES, "correlation_time")

#: Attributes that an earlier version did not write, with the values that they had there.
IMPLIED: dict[str, Any] = {"flow": "solid-body"} | _DEFAULTS | _LATER_CHOICES

#: The same for the columns of a listed culture.
LATER_COLUMNS = {f"member_{name}": value for name, value in _LATER_FIELDS.items()}

# Checksums are exact in single precision. A table of velocity adds a little, so that its flow
# differs from others with the same attributes, and can still be checked without the table.
_CHECKSUMS, _FOR_TABLE = 2**24, 2**12


def model_attrs(cells: Cells, flow: Flow) -> dict[str, Any]:
    """The mean cell and any spreads, the flow, and their dimensionless numbers, as attributes."""
    numbers = dimensionless(mean_cell(cells), flow)
    identity = flow.identity() | {"geometry": flow.geometry}
    vessel = {flow.space.size: flow.size, "wall": flow.wall}  # which need not be arguments
    return cell_settings(cells) | identity | flow.settings() | vessel | numbers._asdict()


def model_variables(cells: Cells, flow: Flow, r: Array | None = None) -> dict[str, xr.Variable]:
    """What does not fit in attributes: the list of `Culture.of`, and the flow's profile."""
    columns = {f"member_{name}": values for name, values in listed(cells).items()}
    columns |= flow.tables()
    if r is not None:
        columns |= flow.profiles(r)
    return {name: described(name, values) for name, values in columns.items()}


def with_implied(run: xr.Dataset, names: Iterable[str]) -> xr.Dataset:
    """A run with the columns, and those of these attributes, that an earlier version left out."""
    attrs = {name: IMPLIED[name] for name in names if name in IMPLIED}
    columns = {
        name: described(name, np.full(run.sizes["member"], value))
        for name, value in LATER_COLUMNS.items()
        if "member" in run.sizes and name not in run
    }
    return run.assign(columns).assign_attrs(attrs | run.attrs)


def setting(dataset: xr.Dataset, name: str, default: Any = None) -> Any:
    """An input of a run: an attribute, or a coordinate if the run was selected from a sweep."""
    if name in dataset.coords:
        if dataset[name].size != 1:
            raise InputError(f"The dataset has several values of {name}. Select one with .sel.")
        return dataset[name].item()
    default = IMPLIED.get(name, default)
    if name not in dataset.attrs and default is None:
        raise InputError(f"The dataset has no {name}. Pass one run from fpgyro, with its attrs.")
    return dataset.attrs.get(name, default)


def _kind_of_flow(dataset: xr.Dataset) -> type[Flow]:
    return kind_named(setting(dataset, "flow"))


def _text(*values: Any) -> bytes:
    return " ".join(each if isinstance(each, str) else f"{each:.8e}" for each in values).encode()


def _checksums(dataset: xr.Dataset) -> tuple[int, int]:
    """That without the settings of a ready-made flow, as version 0.2 wrote it, and that of all."""

    def extended(checksum: int, names: Iterable[str]) -> int:
        for name in names:
            unsaid = IMPLIED.get(name, 0.0)
            if (value := setting(dataset, name, unsaid)) != unsaid:
                checksum = zlib.crc32(_text(name, value), checksum)
        return checksum

    kind = _kind_of_flow(dataset)
    recorded = kind.recorded(partial(setting, dataset))
    first = [*_FIRST_FIELDS, *(name for name in recorded if name not in IMPLIED)]
    values = [setting(dataset, name) for name in first]
    values += [setting(dataset, name, 0.0) for name in SPREADS]
    values += [dataset.attrs.get(name, "") for name in ("flow", "method", "closure")]
    earlier = extended(zlib.crc32(_text(*values)), _LATER)
    return earlier % _CHECKSUMS, extended(earlier, kind.ready_made) % _CHECKSUMS


def finished(dataset: xr.Dataset) -> xr.Dataset:
    """A result as users get it.

    `xarray.concat` keeps the first run's attributes, but every run's variables. A checksum among
    the variables therefore shows when the attributes belong to another run.
    """
    table = np.asarray(dataset.get("table_velocity", []), "<f4")
    number = (_checksums(dataset)[1] + zlib.crc32(table.tobytes()) % _FOR_TABLE) % _CHECKSUMS
    checksum = described("settings_checksum", float(number))
    return without_fill_values(in_own_names(dataset.assign(settings_checksum=checksum)))


def has_own_settings(dataset: xr.Dataset) -> bool | None:
    """Whether the attributes describe every run in the dataset; None if that is not known."""
    if "settings_checksum" not in dataset or dataset["settings_checksum"].isnull().any():
        return None
    try:
        earlier, whole = _checksums(dataset)
    except InputError:
        return None
    found = set(np.unique(dataset["settings_checksum"]).tolist()) - {earlier}
    room = _FOR_TABLE if _kind_of_flow(dataset).tabulated else 1
    return len(found) < 2 and all((each - whole) % _CHECKSUMS < room for each in found)


def model_of(dataset: xr.Dataset) -> tuple[Swimmer, Flow]:
    """The mean cell and the flow that made a dataset."""
    if has_own_settings(dataset) is False:
        raise InputError(f"The dataset's attributes are not its own. {JOINED}")
    swimmer = Swimmer(**{field.name: setting(dataset, field.name) for field in fields(Swimmer)})
    return swimmer, _kind_of_flow(dataset).restored(partial(setting, dataset), dataset)


def cells_of(dataset: xr.Dataset) -> Cells:
    """The list of `Culture.of` that made a dataset, or else its mean cell."""
    if "member_weight" not in dataset:
        return model_of(dataset)[0]
    dataset = with_implied(dataset, ())
    columns = (dataset[f"member_{field.name}"].to_numpy() for field in fields(Swimmer))
    return Culture.of(map(Swimmer, *columns), dataset["member_weight"].to_numpy())


def label(settings: Mapping[str, Any]) -> str:
    """A method's name with its closure, if it has one, as in ``gtd-local``."""
    parts = [settings[key] for key in ("method", "closure") if key in settings]
    return "-".join(parts) if "method" in settings else ""


def method_label(dataset: xr.Dataset) -> str:
    """The `label` of the method that made a dataset; empty for measured data.

    It is ``model`` for a run that has been given another's attributes.
    """
    if "method" in dataset.coords:
        return str(dataset["method"].item())
    if has_own_settings(dataset) is False:
        return "model"
    return label(dataset.attrs)
