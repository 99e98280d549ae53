"""Lists and folders of tables, and fpgyro's own files."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from fpgyro import read_profiles
from fpgyro.errors import InputError, ResultWarning
from fpgyro.results.storage import load, save, stamp


def tables(*numbers):
    Path("run").mkdir()
    for number in numbers:
        Path(f"run/Values{number}.csv").write_text(f"r_mm,Gray_Value\n1,{number}\n2,0.5\n")
    return sorted(Path("run").iterdir())


@pytest.mark.parametrize("source", ["run", "run/Values*.csv", None])
def test_numbered_files_are_read_in_natural_order(source):
    listed = tables(2, 10, 18)
    data = read_profiles(source or listed, interval="2 min")
    assert_array_equal(data.density[:, 0], [2, 10, 18])
    assert_array_equal(data.time, [0, 120, 240])


def test_times_pair_with_the_list_as_given():
    listed = tables(2, 10)  # Values10 comes first
    assert_array_equal(read_profiles(listed, times=[50, 5]).density[:, 0], [2, 10])
    with pytest.raises(InputError, match="not the order of their numbers"):
        read_profiles(listed, times=[5, 50])
    by_name = {"Values10.csv": 5, "Values2.csv": 50}
    assert_array_equal(read_profiles(listed, times=by_name).density[:, 0], [10, 2])


def test_a_list_from_the_shell_loses_its_stray_file_and_is_put_in_order():
    listed = tables(2, 10)
    Path("dark.csv").write_bytes(listed[0].read_bytes())
    with pytest.warns(ResultWarning, match=r"Left out dark\.csv"):
        data = read_profiles(["dark.csv", *listed], interval=15)
    assert_array_equal(data.density[:, 0], [2, 10])


def test_a_table_that_the_numbers_lack_keeps_its_place():
    assert_array_equal(read_profiles(tables(1, 2, 4), interval=15).time, [0, 15, 45])


def test_files_of_several_profiles_each_are_one_run_only_with_their_times():
    for name in ("a1.csv", "a2.csv"):
        Path(name).write_text("r_mm,Y0,Y1\n1,5,6\n2,4,3\n")
    with pytest.raises(InputError, match="may be different runs"):
        read_profiles(".", interval=15)
    assert read_profiles(".", times=range(4)).time.size == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "2 profiles but no times"),
        ({"times": [1, 2, 3]}, "3 values for 2 profiles"),
        ({"times": range(10**12)}, "too long"),
        ({"times": [1, 1]}, "same time twice"),
        ({"times": "1,2 min"}, "ambiguous"),
        ({"times": [1, 2], "interval": 1}, "not both"),
        ({"interval": "15 mm"}, "not a time"),
    ],
)
def test_times_must_match_the_files(options, message):
    with pytest.raises(InputError, match=message):
        read_profiles(tables(1, 2), **options)


@pytest.mark.parametrize("source", ["absent.csv", "*.csv", [], 3, None, ""])
def test_a_source_without_files_is_refused(source):
    with pytest.raises(InputError):
        read_profiles(source)


def test_profiles_survive_netcdf():
    data = read_profiles(tables(1, 2), interval=15, density_columns=[2], decimal=".")
    save(data, "run.nc")
    assert load("run.nc").identical(data)
    assert read_profiles("run.nc").identical(data)
    assert (data.kind, data.r.units, data.time.units) == ("profiles", "m", "s")
    with pytest.raises(InputError, match="Leave out axis"):
        read_profiles("run.nc", axis=0)


def test_a_solution_becomes_simulated_profiles():
    flow = {"frequency": 7.0, "radius": 0.018, "geometry": "cylinder", "gravity": 9.8}
    run = xr.Dataset(
        {"n": (("time", "r"), [[1.0, 1.0], [3.0, 0.5]])},
        coords={"time": [0.0, 60.0], "r": [0.001, 0.003]},
        attrs=stamp("solution") | flow,
    )
    save(run, "run.nc")
    data = read_profiles("run.nc")
    assert_array_equal(data.density, [[1, 1], [3, 0.5]])
    assert (flow | {"origin": "simulated", "kind": "profiles"}).items() <= data.attrs.items()
    assert read_profiles(run.isel(time=1, drop=True)).density.dims == ("r",)
    assert_array_equal(read_profiles(run.isel(time=1)).time, [60])
    with pytest.raises(InputError, match="Select one run"):
        read_profiles(run.expand_dims(speed=np.arange(2)))
    with pytest.raises(InputError, match="holds no profiles"):
        read_profiles(run.assign_attrs(kind="fit"))


LONG = pd.DataFrame(
    [(t, r, 50.0 + t - r) for t in (0, 15, 30) for r in (1.25, 2.5, 3.75)],
    columns=["time_s", "r_mm", "density"],
)
WIDE = LONG.pivot(index="r_mm", columns="time_s", values="density")
SWITCH = pd.Timestamp("2025-10-26 00:59:45", tz="UTC")  # when clocks went back in Europe


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (LONG, {}),
        (LONG.sample(frac=1, random_state=0).assign(note="mixed"), {}),
        (LONG.set_index(["time_s", "r_mm"]).density, {}),
        (LONG.convert_dtypes(), {}),
        (LONG.rename(columns={"time_s": "t"}).assign(t=pd.to_timedelta(LONG.time_s, "s")), {}),
        (
            LONG.iloc[:, 1:].assign(
                time=(SWITCH + pd.to_timedelta(LONG.time_s, "s")).dt.tz_convert("Europe/Rome")
            ),
            {},
        ),
        (pd.DataFrame(LONG.to_numpy()), {"layout": "long", "length_unit": "mm", "time_unit": "s"}),
        (WIDE, {}),
        (WIDE.rename_axis(None), {"layout": "wide", "time_unit": "s", "length_unit": "mm"}),
        (WIDE.add_suffix(" s").reset_index(), {}),
        (WIDE.T, {}),
        (
            pd.DataFrame(WIDE.to_numpy(), [1250, 2500, 3750], list("abc")),
            {"layout": "wide", "length_unit": "um", "interval": 15},
        ),
    ],
)
def test_a_dataframe_is_read_like_a_file(frame, options):
    data = read_profiles(frame, axis=0, **options)
    assert_array_equal(data.time, [0, 15, 30])
    np.testing.assert_allclose(data.r, [1.25e-3, 2.5e-3, 3.75e-3])
    assert_array_equal(data.density, WIDE.T)


def test_columns_that_are_named_as_radii_need_no_axis():
    assert_array_equal(read_profiles(WIDE.T).density, WIDE.T)


def test_a_dataframe_keeps_its_gaps_and_is_asked_for_its_units():
    assert np.isnan(read_profiles(LONG.replace(47.5, np.nan)).density[0, 1])
    with pytest.raises(InputError, match=r"DataFrame.*length_unit"):
        read_profiles(LONG.rename(columns={"r_mm": "r"}))
    with pytest.raises(InputError, match="DataFrame holds no table"):
        read_profiles(pd.DataFrame())


def test_a_dataframe_s_durations_are_not_times_of_day():
    hours = pd.to_timedelta(LONG.time_s.map({0: 1, 15: 2, 30: 22}), "h")
    assert_array_equal(read_profiles(LONG.assign(time_s=hours)).time, [3600, 7200, 79200])
