from pathlib import Path

import h5py
import pytest
import xarray as xr
from support import CELL, DATA, FLOW

import fpgyro as fg

STORED = DATA / "format-1"


@pytest.mark.parametrize(
    ("kind", "name", "last"),
    [
        ("solution", "mean_radius", 2.0543e-3),
        ("comparison", "error", 0.0),
        ("sweep", "mean_radius", 1.49492e-3),
        ("profiles", "density", 30.0),
        ("fit", "reorientation_time", 7.5),
    ],
)
def test_files_of_format_1_open_whole(kind, name, last):
    stored, raw = fg.load(STORED / f"{kind}.nc"), xr.load_dataset(STORED / f"{kind}.nc")
    assert stored.kind == kind
    assert set(raw.variables) <= set(stored.variables)
    assert set(raw.attrs) <= set(stored.attrs)
    values = stored[name].sel({"method": "fp"}) if kind == "comparison" else stored[name]
    assert values.values.ravel()[-1] == pytest.approx(last, rel=0.01)


def test_files_of_sheared_flows_and_cultures_open_and_still_serve():
    layer, spread, culture = (
        fg.load(STORED / f"{x}.nc") for x in ("layer", "dispersion", "culture")
    )
    assert fg.plot.overview(layer).get_suptitle().startswith("layer")
    assert layer.table_velocity[-1] == 0.001
    assert spread.dispersivity == pytest.approx(3.80385e-7, rel=1e-4)
    assert culture.member_elongation.values.tolist() == [0, 0.31]


def test_a_failed_write_leaves_the_old_file_and_no_litter():
    end = fg.steady_state(CELL, FLOW)
    fg.save(end, "end.nc")
    with pytest.raises(fg.InputError, match="overwrite=True"):
        fg.save(end, "end.nc")
    with pytest.raises(fg.InputError, match="broken"):
        fg.save(end.assign_attrs(broken=None), "end.nc", overwrite=True)
    assert fg.load("end.nc").identical(end)
    assert [path.name for path in Path().iterdir()] == ["end.nc"]


def test_what_cannot_be_read_is_named():
    Path("text.nc").write_text("not NetCDF")
    xr.Dataset({"n": 1}).to_netcdf("foreign.nc")
    xr.Dataset(attrs={"format_version": 2}).to_netcdf("newer.nc")
    for name, cause in {
        "missing": "no file",
        "text": "not a NetCDF",
        "foreign": "not written by",
        "newer": "Upgrade",
    }.items():
        with pytest.raises(fg.InputError, match=cause) as caught:
            fg.load(f"{name}.nc")
        assert f"{name}.nc" in str(caught.value)


@pytest.mark.parametrize("value", [None, {"a": 1}, [[1, 2], [3]], 2**70, "a\0b", Path()], ids=repr)
def test_an_attribute_that_netcdf_cannot_hold_is_named(value):
    end = fg.steady_state(CELL, FLOW)
    end.n.attrs["note"] = value
    with pytest.raises(fg.InputError, match=r"attrs\['note'\].* of 'n'"):
        fg.save(end, "end.nc")


def test_coordinates_have_no_fill_value():
    run = fg.solve(CELL, FLOW, [15])
    fg.save(run.assign_coords(time=[20.0]), "saved.nc")
    run.to_netcdf("direct.nc")
    for name in ("saved.nc", "direct.nc"):
        with h5py.File(name) as file:
            assert not any("_FillValue" in file[each].attrs for each in ("time", "r", "r_edge"))


def test_a_damaged_file_is_refused_and_one_that_another_program_changed_is_not():
    end = fg.steady_state(CELL, FLOW)
    fg.save(end, "end.nc")
    content = Path("end.nc").read_bytes()
    place = content.index(end.n.values[:4].tobytes())
    Path("bad.nc").write_bytes(content[:place] + bytes(8) + content[place + 8 :])
    with pytest.raises(fg.InputError, match=r"bad\.nc is damaged"):
        fg.load("bad.nc")
    assert xr.load_dataset("end.nc").identical(end)
    xr.Dataset(attrs={"speed": 2e-4}).to_netcdf("end.nc", mode="a")
    assert fg.load("end.nc").speed == 2e-4


@pytest.mark.parametrize("lost", [1, 40, 70, -1])
def test_a_seal_that_has_lost_its_end_or_gained_a_byte_still_shows_damage(lost):
    end = fg.steady_state(CELL, FLOW, fg.GTD())
    fg.save(end, "whole.nc")
    content = (Path("whole.nc").read_bytes() + b"\n")[: -lost - 1 or None]
    Path("damaged.nc").write_bytes(content.replace(end.n.values[:1].tobytes(), bytes(8)))
    with pytest.raises(fg.InputError, match="damaged"):
        fg.load("damaged.nc")
    if lost < 50:
        Path("sound.nc").write_bytes(content)
        assert fg.load("sound.nc").identical(end)
