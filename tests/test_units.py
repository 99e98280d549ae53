import dataclasses

import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from support import CELL, FLOW

import fpgyro as fg

UNITS = pint.UnitRegistry()


@pytest.mark.parametrize(
    "frequency",
    [
        7,
        "7",
        "7Hz",
        "420 rpm",
        "43.9823 rad/s",
        "2520 deg/s",
        "420/min",
        "7 1/s",
        420 * UNITS.rpm,
        7 * UNITS.Hz,
    ],
    ids=str,
)
def test_every_way_to_write_a_rotation_is_the_same_speed(frequency):
    assert fg.SolidBodyRotation(frequency, "18 mm").frequency == pytest.approx(7, rel=1e-6)


@pytest.mark.parametrize(
    "speed", ["100 um/s", "100µm/s", "100 μm/s", "0.1 mm/s", 100 * UNITS("um/s")], ids=str
)
def test_units_are_converted_to_si(speed):
    cell = fg.Swimmer(speed, "0.125 min", "0.067 rad^2/s")
    assert dataclasses.astuple(cell) == pytest.approx((1e-4, 7.5, 0.067, 0, 0, 0))


@pytest.mark.parametrize(
    "times",
    [
        [60, "2 min"],
        np.array([1, 2]) * UNITS.min,
        np.array([1, 2], "timedelta64[m]"),
        range(60, 121, 60),
    ],
    ids=["strings", "pint", "timedelta", "range"],
)
def test_times_take_units_too(times):
    assert fg.solve(CELL, FLOW, times, fg.GTD()).time.values.tolist() == [60, 120]


@pytest.mark.parametrize("unit", ["mm s-1", "mm.s-1", "mm s^-1", "mm s**-1"])
def test_cf_spellings_of_units_are_read(unit):
    cell = fg.Swimmer(xr.DataArray(0.1, attrs={"units": unit}), 7.5, "4.02 min-1")
    assert (cell.speed, cell.rotational_diffusivity) == pytest.approx((1e-4, 0.067))
    assert fg.SolidBodyRotation(7, 0.018, gravity="981 cm s-2").gravity == pytest.approx(9.81)


def test_a_stale_units_attribute_is_named_with_the_remedy():
    rate = (1 / (2 * xr.DataArray(7.5))).assign_attrs(units="s")
    with pytest.raises(fg.InputError, match=r"attrs\['units'\] = 's'.*\.values.*assign_attrs"):
        fg.Swimmer(1e-4, 7.5, rate)


@pytest.mark.parametrize("radius", ["360 px", "360 pixels", 360 * UNITS.px], ids=str)
def test_a_pixel_is_no_part_of_an_inch(radius):
    with pytest.raises(fg.InputError, match="radius is in pixels"):
        fg.SolidBodyRotation(7, radius)


def foreign(value, **label):
    """An array that carries its unit, as those of Astropy and unyt do."""
    array = np.asarray(value, float).view(type("Quantity", (np.ndarray,), {}))
    vars(array).update(label)
    return array


@pytest.mark.parametrize("attribute", ["unit", "units"])
def test_another_library_s_quantity_is_converted_or_refused(attribute):
    def given(value, unit):
        return foreign(value, **{attribute: unit})

    cell = fg.Swimmer(given(0.1, "mm / s"), given(0.125, "min"), given(0.067, "1 / s"))
    assert vars(cell) == pytest.approx(vars(CELL))
    assert fg.SolidBodyRotation(given(14 * np.pi, "rad / s"), 0.018).frequency == pytest.approx(7)
    assert fg.solve(CELL, FLOW, given([1, 2], "min"), fg.GTD()).time.values.tolist() == [60, 120]
    for unit in ("kg", "pix", "solRad"):
        with pytest.raises(fg.InputError, match=f"radius has the unit '{unit}'"):
            fg.SolidBodyRotation(7, given(1, unit))


def test_a_series_may_hold_text_or_durations_but_its_label_is_not_trusted():
    def times(given):
        return fg.solve(CELL, FLOW, given, fg.GTD()).time.values.tolist()

    minutes = pd.Series([1, 2], name="time_min")
    for given in (pd.Series(["60 s", "2 min"]), pd.to_timedelta(minutes, "min")):
        assert times(given) == [60, 120]
    for given in (minutes, 60 * minutes):
        with pytest.raises(fg.InputError, match=r"labelled 'min'.*\.values"):
            times(given)
    assert times((60 * minutes).values) == times((60 * minutes).rename("time_s")) == [60, 120]
