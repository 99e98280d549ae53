import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from support import CELL, DATA, FLOW

import fpgyro as fg
from fpgyro.runs.sweeps import plan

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


def test_a_store_of_format_1_resumes(monkeypatch):
    shutil.copytree(STORED / "store", "store")
    monkeypatch.setattr(plan, "steady_state", None)  # nothing may be solved again
    result = fg.sweep(
        CELL, FLOW, {"frequency": [4, 7]}, edges=[0, 0.002, 0.018], store="store", workers=1
    )
    assert result.n.equals(fg.load(STORED / "sweep.nc").n)


def test_a_failed_write_leaves_the_old_file_and_no_litter():
    end = fg.steady_state(CELL, FLOW)
    fg.save(end, "end.nc")
    with pytest.raises(fg.InputError, match="overwrite=True"):
        fg.save(end, "end.nc")
    with pytest.raises(TypeError):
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


def zeroed_sectors(file):
    """Zero each 512-byte sector of the file in turn."""
    content = file.read_bytes()
    for start in range(0, len(content), 512):
        sector = content[start : start + 512]
        file.write_bytes(content[:start] + bytes(len(sector)) + content[start + 512 :])
        yield


def test_no_zeroed_sector_of_a_point_changes_a_resumed_sweep():
    def resume():
        return fg.sweep(CELL, FLOW, {"frequency": [7]}, store="store")

    first = resume()
    for _ in zeroed_sectors(Path("store/point-000000.nc")):
        assert resume().identical(first)


def test_a_zeroed_sector_in_a_store_without_checksums_is_noticed_too():
    shutil.copytree(STORED / "store", "store")
    edges, expected = [0, 0.002, 0.018], fg.load(STORED / "sweep.nc")
    for _ in zeroed_sectors(Path("store/point-000001.nc")):
        result = fg.sweep(CELL, FLOW, {"frequency": [4, 7]}, edges=edges, store="store", workers=1)
        for name in ("n", "enclosed_fraction", "mean_radius", "mean_orientation_z"):
            np.testing.assert_allclose(result[name], expected[name], rtol=1e-3, atol=1e-12)


def test_a_point_in_the_wrong_place_is_solved_again():
    shutil.copytree(STORED / "store", "store")
    shutil.copy("store/point-000000.nc", "store/point-000001.nc")
    result = fg.sweep(
        CELL, FLOW, {"frequency": [4, 7]}, edges=[0, 0.002, 0.018], store="store", workers=1
    )
    np.testing.assert_allclose(1e3 * result.mean_radius, [2.617, 1.495], rtol=1e-3)
