"""The cells of a culture keep their labels and their counts, in whatever holds them."""

from collections import Counter

import pandas as pd
import pint
import pytest
import xarray as xr

import fpgyro as fg

SLOW, FAST = fg.Swimmer(5e-5, 7.5, 0.067), fg.Swimmer(15e-5, 7.5, 0.067)
SHARED = {"reorientation_time": "7.5 s", "rotational_diffusivity": 0.067}
NAMED = {"slow": SLOW, "fast": FAST}
TRACKS = pd.DataFrame({"track": list("abcd"), "Speed (µm/s)": [50, 150, 50, 50]})
KINDS = pd.DataFrame({"speed_mm_s": [0.05, 0.15], "count": [3, 1]}, index=["slow", "fast"])


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        (Counter([SLOW, FAST, SLOW, SLOW]), {}),
        (pd.Series({SLOW: 3, FAST: 1}), {}),
        ([SLOW, FAST], {"weights": {FAST: 1, SLOW: 3}}),
        (NAMED, {"weights": {"fast": 1, "slow": 3}}),
        (pd.Series(NAMED), {"weights": pd.Series({"fast": 1, "slow": 3})}),
        (list(NAMED.values()), {"weights": pd.Series({"slow": 3, "fast": 1})}),
        (TRACKS, SHARED),
        (TRACKS["Speed (µm/s)"], SHARED),
        (TRACKS["Speed (µm/s)"].value_counts(), SHARED),
        (TRACKS.assign(**{"reorientation_time [min]": 0.125}), {"rotational_diffusivity": 0.067}),
        (TRACKS.iloc[:, 1:].value_counts(), SHARED),
        ([SLOW, FAST], {"weights": [pint.Quantity(75, "percent"), 0.25]}),
        (NAMED, {"weights": xr.DataArray([1, 3], {"kind": ["fast", "slow"]})}),
        (KINDS, SHARED | {"weights": "count"}),
        (KINDS[["speed_mm_s"]], SHARED | {"weights": KINDS["count"][::-1]}),
    ],
)
def test_three_slow_cells_and_a_fast_one_make_one_culture(cells, options):
    culture = fg.Culture.of(cells, **options)
    assert vars(culture.cell) == pytest.approx(vars(SLOW) | {"speed": 7.5e-5})
    assert culture.speed_spread == pytest.approx(3**-0.5)


@pytest.mark.parametrize("name", ["count", "Cell count", "n_cells", "fraction (%)", "Percent"])
def test_a_column_of_counts_weighs_the_rows(name):
    culture = fg.Culture.of(KINDS.rename(columns={"count": name}), **SHARED)
    assert culture.cell.speed == pytest.approx(7.5e-5)


def test_a_cell_s_mass_is_no_count():
    table = KINDS.rename(columns={"count": "weight (pg)"})
    assert fg.Culture.of(table, **SHARED).cell.speed == pytest.approx(1e-4)


def test_a_sinking_velocity_is_the_sinking_speed():
    table = KINDS.assign(**{"Sinking velocity (um/s)": 3})
    assert fg.Culture.of(table, **SHARED).cell.sinking_speed == pytest.approx(3e-6)


@pytest.mark.parametrize(
    "table",
    [
        *(KINDS.rename(columns={"count": name}) for name in ("n", "Frequency", "cells", "%")),
        KINDS.assign(weight=1),
    ],
)
def test_a_column_that_may_not_count_cells_is_refused(table):
    with pytest.raises(fg.InputError, match="weights="):
        fg.Culture.of(table, **SHARED)


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (TRACKS, {}, "no column of reorientation_time.*Pass it as an argument"),
        (TRACKS[["track"]], SHARED, r"no column of speed.*speed \(um/s\)"),
        (TRACKS.assign(speed=1e-4), SHARED, "column of speed, and it is given again"),
        (pd.DataFrame({"speed": [50, 150]}), SHARED, "did you mean '50 um/s'"),
        (pd.DataFrame({"speed (px/s)": [5, 15]}), SHARED, "Pixels and frames have no known size"),
        (pd.DataFrame({"speed": [5e-5, None]}), SHARED, r"cells\['speed'\] holds nan"),
        (KINDS, SHARED | {"weights": "n"}, "weights = 'n' is unknown"),
        (NAMED, {"weights": {"slow": 3, "quick": 1}}, "weights has the labels"),
        ([SLOW, FAST], {"weights": pd.Series({FAST: 9, "other": 1})}, "weights has the labels"),
        ([SLOW], SHARED, "Each Swimmer has its own"),
    ],
)
def test_cells_that_are_not_clear_are_refused(cells, options, message):
    with pytest.raises(fg.InputError, match=message):
        fg.Culture.of(cells, **options)
