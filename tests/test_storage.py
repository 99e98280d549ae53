import shutil
from pathlib import Path

import pytest
import xarray as xr
from support import CELL, DATA, FLOW

import fpgyro as fg
from fpgyro import solving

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


def test_a_store_of_format_1_resumes(monkeypatch):
    shutil.copytree(STORED / "store", "store")
    monkeypatch.setattr(solving, "steady_state", None)  # nothing may be solved again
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
