"""Tables of velocity as solvers and PIV programs write them."""

from pathlib import Path

import numpy as np
import pytest

import fpgyro as fg
from fpgyro.lab.tables.velocity import read_velocity_table

Z = np.linspace(0, 0.005, 21)
U = 0.4 * Z - 30 * Z**2


def rows(form, order=slice(None)):
    pairs = np.column_stack([Z, U])[order]
    return "".join(form.format(z=z, u=u, mm=1e3 * z, mms=1e3 * u) + "\n" for z, u in pairs)


def layer(text, position=None, velocity=None):
    Path("line.txt").write_text(text, encoding="utf-8")
    return fg.ShearLayer(read_velocity_table(Path("line.txt"), position, velocity), 0.005)


COMSOL = "% Model: a.mph\n% Date: Jan 5 2025, 10:00\n% Dimension: 1\n% Length unit:   mm\n"
MESH = [*np.random.default_rng(0).permutation(21), 3, 7]
PIVLAB = "PIVlab, ASCII chart output - 05-Jan-2025\nFRAME: 1, filenames: A: 1.tif & B: 2.tif\n"
PARAVIEW = '"U:0","U:1","p","arc_length","Points:0","Points:2"\n' + rows("{u},0,{mm},{z},1,{z}")

FILES = {
    "velocity first": '"U:0","arc_length"\n' + rows("{u},{z}"),
    "units first": "speed [mm/s];s [mm]\n" + rows("{mms};{mm}").replace(".", ","),
    "units row": "y,u\nmm,mm/s\n" + rows("{mm},{mms}"),
    "units row, spaces": "Y U\n[mm] [mm/s]\n" + rows("{mm} {mms}"),
    "no unit": "z,u(z)\n" + rows("{z},{u}"),
    "argument and unit": "z (mm),u(z) (mm s⁻¹)\n" + rows("{mm},{mms}"),
    "depth": "depth (mm),u (mm/s)\n"
    + "".join(f"{5 - 1e3 * z},{1e3 * u}\n" for z, u in zip(Z, U, strict=True)),
    "comsol": COMSOL
    + "% z          Velocity field, x-component (m/s)\n"
    + rows("{mm:<24} {u}", MESH),
    "comsol csv": COMSOL.replace("unit:   ", "unit,") + "% r,z,spf.U (m/s)\n" + rows("1,{mm},{u}"),
    "outside the water": '"U:0","arc_length"\nnan,-0.001\n' + rows("{u},{z}") + "nan,0.006\n",
    "masked start": "y [mm],u [mm/s]\n-1,\n-0.5,\n" + rows("{mm},{mms}"),
    "pivlab": PIVLAB + "x [m],y [m],u [m/s],v [m/s],Vector type [-]\n" + rows("0.01,{z},{u},0,1"),
    "fortran": rows("  {z:18.10E}{u:18.10E}").replace("E", "D"),
    "fortran, named": " #   z      u\n" + rows("  {z:18.10E}{u:18.10E}"),
    "pandas": ",z,u\n" + "".join(f"{i},{line}\n" for i, line in enumerate(rows("{z},{u}").split())),
}


@pytest.mark.parametrize("name", FILES)
def test_every_program_s_table_gives_the_same_flow(name):
    np.testing.assert_allclose(layer(FILES[name]).fluid_velocity(Z), U, atol=1e-12)


@pytest.mark.parametrize("columns", [("arc_length", "U:0"), ("6", "u:0")])
def test_columns_are_chosen_where_several_could_serve(columns):
    with pytest.raises(fg.InputError, match=r"4 \('arc_length'\).*--position-column"):
        layer(PARAVIEW)
    np.testing.assert_allclose(layer(PARAVIEW, *columns).fluid_velocity(Z), U, atol=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("z,Umean,u_std\n" + rows("{z},{u},{z}"), "--velocity-column"),
        ("z,u\n" + rows("{mm},{u}"), "span 5 m"),
        ("z (mm),u (mm/t)\n" + rows("{mm},{mms}"), "labelled 'mm/t'"),
        ("x [px],u [px/frame]\n" + rows("{mm},{mms}"), "Pixels and frames"),
        ("z,u\n" + rows("{z},{u}") + "0.001,0.5\n", "must increase"),
    ],
)
def test_an_ambiguous_table_is_refused(text, message):
    with pytest.raises(fg.InputError, match=message):
        layer(text)
