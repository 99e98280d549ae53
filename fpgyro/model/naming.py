"""A flow as named numbers, words and tables, which datasets record and sweeps vary.

A schedule ends the name of each flow's setting in the number of its phase, as in ``frequency_1``.
The settings of the domain are shared, and have no number. A user's unsteady flow is kept as its
snapshots, whose settings are those of a schedule in one text, and a table of their weights.
"""

import inspect
import json
from collections.abc import Callable
from typing import Any

import numpy as np

from fpgyro.errors import InputError
from fpgyro.model.checks import only_spins
from fpgyro.model.domain import CHOICES
from fpgyro.model.flows.base import KINDS, SteadyFlow
from fpgyro.model.flows.plane import PlaneFlow
from fpgyro.model.flows.spline import Velocity
from fpgyro.model.flows.streamfunction import StreamFunction
from fpgyro.model.history import History
from fpgyro.model.schedule import AnyFlow, Schedule, steady_flows, timetable
from fpgyro.model.unsteady import Snapshots, Unsteady
from fpgyro.units import Array

TABLES = ("table_position", "table_velocity", "table_stream_function", "table_time", "table_weight")


def _parts(flow: AnyFlow) -> list[Any]:
    """The flows whose arguments are the settings."""
    return [each for _, each in timetable(flow)]


def _is_sampled(flow: AnyFlow) -> bool:
    return isinstance(flow, Unsteady) and flow.name == Unsteady.name


def _in_a_row(flow: AnyFlow) -> Schedule:
    return Schedule(enumerate(steady_flows(flow)))


def meaning(name: str, flow: AnyFlow) -> str:
    """The name of a setting's quantity. A period is a length, unless the flow is unsteady."""
    return "cycle" if name == "period" and isinstance(flow, Unsteady) else name


def _arguments(flow: Any) -> dict[str, Any]:
    if _is_sampled(flow):
        return {}
    given = {name: getattr(flow, name) for name in inspect.signature(type(flow)).parameters}
    return {name: value for name, value in given.items() if value is not None}


def sized_by(flow: AnyFlow) -> str:
    """The setting that is the size of the domain."""
    periods = all(isinstance(x, SteadyFlow) and hasattr(x, "period") for x in _parts(flow))
    return "period" if periods else flow.domain.size_name


def setting_names(flow: AnyFlow) -> list[dict[str, str]]:
    """For each phase, the name of each argument of its flow as a setting of the whole."""
    flows, found = _parts(flow), []
    shared = {name: name for name in CHOICES if all(name in _arguments(x) for x in flows)}
    for phase, each in enumerate(flows):
        suffix = f"_{phase}" if isinstance(flow, Schedule) else ""
        own = {name: name + suffix for name in _arguments(each) if name not in CHOICES}
        found.append(own | ({sized_by(each): sized_by(flow)} if own else {}) | shared)
    return found


def settings(flow: AnyFlow) -> dict[str, Any]:
    """The arguments that are numbers or words."""
    found: dict[str, Any] = {}
    for phase, names in enumerate(setting_names(flow)):
        start, each = timetable(flow)[phase]
        found |= {f"start_{phase}": start} if phase else {}
        found |= {key: getattr(each, name) for name, key in names.items() if name != "velocity"}
    return found


def identity(flow: AnyFlow) -> dict[str, Any]:
    """The attributes of a dataset that say which kind of flow it is."""
    kinds = ", ".join(each.name for each in _parts(flow))
    if isinstance(flow, Unsteady) and _is_sampled(flow):
        text = json.dumps(identity(row := _in_a_row(flow)) | settings(row))
        return {"flow": kinds, "snapshots": text} | ({"period": flow.period} if flow.period else {})
    return {"flow": "schedule", "flows": kinds} if isinstance(flow, Schedule) else {"flow": kinds}


def caption(flow: AnyFlow) -> str:
    """A few words for a title."""
    if isinstance(flow, Unsteady):
        words = [flow.name, *[flow.first.name] * _is_sampled(flow)]
        return " ".join(words) + (f", period {flow.period:.4g} s" if flow.period else "")
    flows = steady_flows(flow)
    words = [
        f"{x.geometry}, {settings(x)['frequency']:.4g} Hz" if x.name == "solid-body" else x.name
        for x in flows
    ]
    if only_spins(flow) and flow.domain.column:
        words.append(f"{1e3 * flow.domain.column.size:.4g} mm deep")
    if isinstance(flow, SteadyFlow):
        return ", ".join(words)
    if len(words) == len(set(words)) == 2:
        return ", then ".join(words)
    return f"{' and '.join(dict.fromkeys(each.name for each in flows))}, {len(flows)} phases"


def tables(flow: AnyFlow) -> dict[str, Array]:
    """The knots of its velocity, if it has any. A schedule has a row a phase, filled with NaN."""
    if isinstance(flow, PlaneFlow):
        return {TABLES[2]: flow.velocity.coefficients} if flow.driver == "velocity" else {}
    if isinstance(flow, Unsteady) and _is_sampled(flow) and flow.snapshots:
        history = flow.snapshots.history
        return tables(_in_a_row(flow)) | {TABLES[3]: history.times, TABLES[4]: history.table.T}
    own = {i: x.velocity.columns for i, x in enumerate(_parts(flow)) if hasattr(x, "velocity")}
    length = max((r.size for r, _ in own.values()), default=0)
    rows = np.full((2, len(timetable(flow)), length), np.nan)
    for phase, (r, u) in own.items():
        rows[:, phase, : r.size] = r, u
    return dict(
        zip(TABLES[:2], rows[:, 0] if isinstance(flow, SteadyFlow) else rows, strict=True)
        if own
        else ()
    )


def changed(flow: AnyFlow, **changes: Any) -> Any:
    """The same kind of flow, with some other settings."""
    if _is_sampled(flow):
        return flow
    pairs = []
    for phase, names in enumerate(setting_names(flow)):
        start, each = timetable(flow)[phase]
        given = _arguments(each) | getattr(each, "_unsaid", {})
        given |= {name: changes[key] for name, key in names.items() if key in changes}
        pairs.append((changes.get(f"start_{phase}", start), type(each)(**given)))
    return Schedule(pairs) if isinstance(flow, Schedule) else pairs[0][1]


def restored(setting: Callable[..., Any], columns: list[Array]) -> AnyFlow:
    """The flow again, from its `identity` and `settings`, and the `columns` of its `tables`.

    `setting` takes a name, and a default if it may be missing.
    """
    if setting("flow") == Unsteady.name:
        if len(columns) < 2 or columns[-1].ndim != 2:
            raise InputError(f"The dataset has no one {TABLES[4]}. Pass a whole, single run.")
        (*columns, times, weights), period = columns, setting("period", 0)
        own = json.loads(setting("snapshots"))
        flows = steady_flows(
            restored(lambda x, *y: own[x] if x in own else setting(x, *y), columns)
        )
        snapshots = Snapshots(tuple(flows), History(times, weights.T, bool(period)))
        return Unsteady(snapshots, period or None)
    pairs, changes = [], setting("flow") == "schedule"
    for phase, kind in enumerate(setting("flows" if changes else "flow").split(", ")):
        if kind not in KINDS:
            raise InputError(f"The dataset's flow, {kind!r}, is unknown. Upgrade fpgyro.")
        names = inspect.signature(KINDS[kind]).parameters
        numbered = {name for name in names if setting(f"{name}_{phase}", "") != ""}
        given = {name: setting(f"{name}_{phase}") for name in numbered}
        unsaid = {x for x in names if names[x].default is None and setting(x, "") == ""}
        given |= {name: setting(name) for name in names.keys() - numbered - unsaid - {"velocity"}}
        if kind == PlaneFlow.name:
            if len(columns) != 1 or columns[0].ndim != 2:
                raise InputError(f"The dataset has no one {TABLES[2]}. Pass a whole, single run.")
            given["velocity"] = StreamFunction(columns[0], given["width"], given["depth"])
        elif "velocity" in names:
            if len(columns) != 2 or columns[0].ndim != 1 + changes:
                raise InputError("The dataset has no one table_velocity. Pass a whole, single run.")
            r, u = (np.array(each, float, ndmin=2)[phase] for each in columns)
            given["velocity"] = Velocity(r[np.isfinite(r)], u[np.isfinite(r)])
        pairs.append((setting(f"start_{phase}", 0), KINDS[kind](**given)))
    return Schedule(pairs) if changes else pairs[0][1]
