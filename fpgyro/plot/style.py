"""What all figures share. pyplot, which the commands never need, is loaded on first use."""

from collections.abc import Mapping
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fpgyro import units
from fpgyro.errors import InputError
from fpgyro.model import dimensionless, naming, only_spins
from fpgyro.model.culture import SPREADS, mean_cell
from fpgyro.model.domain import DEFAULT_ORIENTATIONS
from fpgyro.model.walls import DEFAULT_WALL
from fpgyro.results.observables import in_si
from fpgyro.results.schema import geometry_of, is_plane, own_name
from fpgyro.results.specification import has_own_settings, model_of, settings_of

MM = 1e3

DISPERSIVITY = "dispersivity (mm²/s)"

SYMBOLS = {"stability": "λ", "epsilon": "ε", "gamma_radius": "γR", "shear_number": "S/$d_r$"}

#: The line that marks a switch of a schedule.
SWITCH: dict[str, Any] = {"color": "#999999", "linestyle": ":", "linewidth": 1}

#: Legend text, colour (from the Okabe–Ito palette) and line of each method.
METHODS: dict[str, dict[str, Any]] = {
    "fp": {"label": "full equation", "color": "#000000", "linestyle": "-"},
    "gtd-local": {"label": "GTD, local", "color": "#0072B2", "linestyle": "--"},
    "gtd-gradient": {"label": "GTD, gradient", "color": "#E69F00", "linestyle": (0, (2, 1))},
    "gtd-pedley-kessler": {"label": "Pedley–Kessler", "color": "#CC79A7", "linestyle": ":"},
    "gtd-paper": {"label": "GTD, paper", "color": "#D55E00", "linestyle": "-."},
    "particles": {"label": "particles", "color": "#009E73", "linestyle": "", "marker": "."},
    "model": {"label": "model", "color": "#666666", "linestyle": "-"},
    "": {"label": "data", "color": "#CC79A7", "linestyle": "", "marker": "."},
}


def axes(ax: Axes | None) -> Axes:
    """The given axes, or new ones."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def panels(figure: Figure | None, count: int, rows: int = 1) -> tuple[Figure, Any]:
    """Rows of `count` axes on the given figure, or on a new one."""
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure()
    figure.set_size_inches(4.2 * count, 3.7 * rows)
    figure.set_layout_engine("constrained")
    return figure, figure.subplots(rows, count)


def shades(count: int) -> Any:
    """Colours for times, from early to late."""
    return matplotlib.colormaps["viridis"](np.linspace(0, 0.85, count))


def by_method(dataset: xr.Dataset) -> list[xr.Dataset]:
    """One dataset for each method, after checking that nothing else is left to select."""
    if not isinstance(dataset, xr.Dataset) or not {"n", "density"} & set(dataset.data_vars):
        raise InputError("dataset has neither n nor density. Pass a whole dataset from fpgyro.")
    if (r := dataset.get(own_name(dataset, "r"))) is None or not r.dims or not r.size:
        raise InputError("dataset has no range of r to draw. Pass it before selecting a radius.")
    extra = set(density(dataset).dims) - {"method", "time", r.dims[-1]}
    if is_plane(dataset):
        if not (heights := getattr(dataset.get("z"), "dims", ())):
            raise InputError(
                "dataset has no range of z to draw. Pass it before selecting a height."
            )
        extra -= {heights[-1]}
    if extra:
        raise InputError(f"dataset still varies along {sorted(map(str, extra))}. Select with .sel.")
    dataset = in_si(dataset)
    if "method" not in dataset.dims:
        return [dataset]
    return [dataset.isel(method=i) for i in range(dataset.sizes["method"])]


def density(dataset: xr.Dataset) -> xr.DataArray:
    """The model's n, or the measured density."""
    return dataset["n" if "n" in dataset else "density"]


def place_label(dataset: xr.Dataset) -> str:
    space = geometry_of(dataset)
    return f"{'height ' * space.vertical}{space.coordinate} (mm)"


def mean_label(dataset: xr.Dataset) -> str:
    return f"mean {geometry_of(dataset).mean} (mm)"


def density_label(dataset: xr.Dataset) -> str:
    """The axis label for `density`."""
    if "n" in dataset:
        return "density n (uniform = 1)"
    unit = dataset["density"].attrs.get("units", "1")
    return "density" if unit == "1" else f"density ({unit})".replace("$", r"\$")


def some_times(dataset: xr.Dataset, count: int = 5) -> Any:
    """A few of the dataset's times, closer together at the start, where more happens."""
    times = dataset["time"].to_numpy()
    if times.size <= count:
        return times
    places = np.linspace(0, 1, count) ** 1.7 * (times.size - 1)
    return times[np.unique(places.round().astype(int))]


def at_times(dataset: xr.Dataset, times: Any) -> xr.Dataset:
    """The dataset at a user's times, which must be among its own."""
    wanted = np.atleast_1d(units.array(times, "times", "time", signed=True))
    chosen = dataset.sel(time=wanted, method="nearest")
    missed = ~np.isclose(chosen["time"], wanted, rtol=1e-6, atol=1e-9)
    if missed.any():
        raise InputError(
            f"The dataset has no time {wanted[missed][0]:g} s. "
            f"The nearest is {chosen['time'].values[missed][0]:g} s."
        )
    return chosen


def switches(dataset: xr.Dataset) -> list[float]:
    """The times within a run at which its schedule goes on to another flow."""
    found = settings_of(dataset) if has_own_settings(dataset) else {}
    starts = (time for name, time in found.items() if name.startswith("start_") and time)
    return [start for start in starts if dataset["time"][0] < start < dataset["time"][-1]]


def extras(settings: Mapping[Any, Any]) -> list[str]:
    """A few words for each of the settings that are usually left at their defaults."""
    words = []
    if sinking := settings.get("sinking_speed"):
        words.append(f"{'sinking' if sinking > 0 else 'rising'} at {1e6 * abs(sinking):.3g} µm/s")
    if diffusivity := settings.get("translational_diffusivity"):
        words.append(f"$D_t$ = {float(f'{1e12 * diffusivity:.3g}'):g} µm²/s")
    if (wall := settings.get("wall", DEFAULT_WALL)) != DEFAULT_WALL:
        words.append(wall.replace("-", " in ") if "periodic" in wall else f"{wall} wall")
    if (space := settings.get("orientations", DEFAULT_ORIENTATIONS)) != DEFAULT_ORIENTATIONS:
        words.append(f"directions on the {space}")
    return words


def title(dataset: xr.Dataset) -> str:
    """The run in a line or two, if it is known."""
    try:
        cells, flow = model_of(dataset)
    except InputError:
        return ""
    swimmer, found = mean_cell(cells), settings_of(dataset)
    numbers = dimensionless(swimmer, flow)._asdict().items()
    text = f"{naming.caption(flow)}:  " + ",  ".join(
        f"{SYMBOLS[name]} = {x:.3g}" for name, x in numbers
    )
    if swimmer.elongation and not only_spins(flow):
        text += f",  α = {swimmer.elongation:.3g}"
    speeds, times = (found.get(name) or 0 for name in SPREADS)
    if speeds or times:
        text += f";  speeds spread by {speeds:.0%} and B by {times:.0%}"
    words = extras(found)
    if not swimmer.stability and "member_weight" in dataset:  # one cell makes the mean B infinite
        biased = dataset["member_weight"].where(np.isfinite(dataset["member_reorientation_time"]))
        words += [f"{share:.0%} of the cells have a bias"] if (share := float(biased.sum())) else []
    return "\n".join([text, ",  ".join(words)]).strip()
