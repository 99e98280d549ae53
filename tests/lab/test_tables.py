"""Tables as people save them give the numbers that were written, or a message."""

from pathlib import Path

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fpgyro import read_profiles
from fpgyro.errors import InputError, ResultWarning
from fpgyro.lab.shared.limits import MOST_BYTES

LONG = "time_s,r_µm,density\n0,100,40.5\n0,300,41\n7.5,100,1250.25\n7.5,300,-0.5\n"
WIDE = "r (mm),0 s,7.5 s\n0.1,40.5,1250.25\n0.3,41,-0.5\n"
EUROPEAN = LONG.replace(",", ";").replace(".", ",")
BODY = LONG.partition("\n")[2]


def read(content, **options):
    Path("run.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_profiles("run.csv", **options)


def assert_is_the_run(data):
    assert data.density.dims == ("time", "r")
    assert_allclose(data.r, [1e-4, 3e-4], rtol=1e-14)
    assert_array_equal(data.time, [0, 7.5])
    assert_array_equal(data.density, [[40.5, 41], [1250.25, -0.5]])


SAME = {
    "long": LONG,
    "wide": WIDE,
    **{name: LONG.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    **{name: LONG.encode(name) for name in ("latin-1", "mac-roman")},
    "greek mu": LONG.replace("µ", "μ"),
    "fortran": "! t_s r_um density\n" + BODY.replace(",", "D+00  ").replace("\n", "d0\n"),
    "long title": "Run 3 at 7 Hz and 18 mm\n" * 30 + LONG,
    "cr": LONG.replace("\n", "\r"),
    "crlf": LONG.replace("\n", "\r\n"),
    "semicolons": EUROPEAN,
    "sep line": "sep=;\n" + EUROPEAN,
    "thousands": EUROPEAN.replace("1250", "1.250"),
    "quoted thousands": LONG.replace("1250.25", '"1,250.25"'),
    "quoted commas": '"' + EUROPEAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "tabs": LONG.replace(",", "\t"),
    "spaces": "# made by hand\n# time (s)  r (um)  density\n" + BODY.replace(",", "   "),
    "capitals": LONG.upper(),
    "camel case": "timeS,radiusUm,cellDensity\n" + BODY,
    "title": "Run 3, 7 Hz\nRadius (mm),18\nFrequency,7,Depth,57\n\n" + LONG,
    "empty rows": LONG.replace("\n", "\n,,\n\n"),
    "empty first column": "," + LONG.replace("\n", "\n,"),
    "notes": LONG.replace("41\n", "41,bubble\n"),
    "extra column": "time_s,r_um,density,error\n" + BODY.replace("\n", ",0.8\n"),
    "row numbers": ",r_mm,0 s,7.5 s\n0,0.1,40.5,1250.25\n1,0.3,41,-0.5\n",
    "units row": "time,r,density\ns,µm,a.u.\n" + BODY,
    "dashes row": LONG.replace("density\n", "density\n-,-,-\n"),
    "footer": LONG + "Total,,1331.25\nExported by hand\n",
    "repeated header": LONG.replace("41\n", "41\ntime_s,r_µm,density\n"),
    "shuffled": "n,r/mm,t (min)\n-0.5,.3,0.125\n41,.3,0\n1250.25,.1,0.125\n40.5,.1,0\n",
    "typographic minus": LONG.replace("-", "−"),
    "wide names": "Radius [cm],t=7500 ms,density_0min\n0.01,1250.25,40.5\n0.03,-0.5,41\n",
    "wide commas": WIDE.replace(",", ";").replace(".", ","),
}


@pytest.mark.parametrize("name", SAME)
def test_a_file_as_people_save_it_reads_like_the_clean_one(name):
    assert_is_the_run(read(SAME[name]))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (BODY, {"layout": "long", "length_unit": "µm", "time_unit": "s"}),
        ("t,r,density\n" + BODY, {"length_unit": "um", "time_unit": "seconds"}),
        ("frame,r_um,density\n" + BODY.replace("7.5,", "1,"), {"interval": "7.5 s"}),
        ("r_mm,0,7.5\n" + WIDE.partition("\n")[2], {"time_unit": "s"}),
        ("X,Y0,Y1\n1,40.5,1250.25\n3,41,-0.5\n", {"pixel_size": 1e-4, "interval": 7.5}),
        (
            "1,1250.25,1,40.5\n3,-0.5,3,41\n",
            {"layout": "pairs", "pixel_size": 1e-4, "times": [7.5, 0]},
        ),
        ("1,40.5,1250.25\n3,41,-0.5\n", {"layout": "wide", "pixel_size": 1e-4, "times": "0s,7.5s"}),
        (
            "when (s),where (um),glow,other\n" + BODY.replace("\n", ",1.5\n"),
            {"time_column": "When (s)", "position_column": 2, "density_columns": "glow"},
        ),
    ],
)
def test_arguments_supply_what_a_file_lacks(text, options):
    assert_is_the_run(read(text, axis=0, **options))
    with pytest.raises(InputError, match=r"run\.csv.*Pass"):
        read(text, axis=0)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (LONG.replace("41", "4l"), {}, r"line 3: '4l' in column 3"),
        (LONG.replace("0,100,40", "O,1OO,40"), {}, r"line 2: 'O' in column 1"),
        ("1O,5\n2,4\n3,3\n", {"length_unit": "mm"}, r"line 1: '1O'"),
        (LONG.replace("41", "1e999"), {}, r"line 3: '1e999'"),
        (LONG.replace("7.5,300", ",300"), {}, r"line 5: column 1 .* is empty"),
        (LONG + "0,300,42\n", {}, r"line 6: .* repeats line 3"),
        (LONG.replace(".", ","), {}, r"line 2 has 4 cells, but line 1 has 3"),
        (LONG.replace("1250", "1,250"), {}, r"line 4 has 4 cells"),
        (EUROPEAN.replace("40,5", "40.5"), {}, r"line 4: .* line 2 have different decimal marks"),
        ("r_mm;density\n1;1.250\n2;987\n", {}, r"line 2: .*'1.250'.*decimal='.'"),
        ("r_mm\tdensity\n1\t1.250\n2\t987\n", {}, r"line 2: .*decimal='.'"),
        ("r_mm\tdensity\n1\t1,250\n2\t1,100\n", {}, r"line 2: .*decimal=','"),
        ("r_mm 0s 5s\n1 2 3\n2 4\n", {}, r"line 3 has 2 cells"),
        ('r_mm,density,note\n1,5\n2,4,"oops\n3,3\n4,2\n', {}, r"line 3: close the quotation"),
        ("r_mm,density\n1,0.5,40\n2,1.5,30\n", {}, r"one cell short"),
        ("r_mm,density\ncm,\n1,5\n2,4\n", {}, r"line 2: the unit 'cm' contradicts"),
        (WIDE.replace("40.5", "40.5 au").replace("41", "41 au"), {}, r"line 2: '40.5 au'"),
        ("r_mm,brightness,n\n1,5,30\n2,4,30\n", {}, r"density_columns"),
        ("r_mm,density,error_15s\n1,5,1\n2,4,1\n", {}, r"density_columns"),
        ("time_s,0.1,0.3\n0,1,2\n15,3,4\n", {"layout": "wide"}, r"line 1: .*--layout rows"),
        ("r_px,r_mm,density\n20,1,5\n40,2,4\n", {}, r"position_column=1"),
        ("r (furlong),density\n1,5\n2,4\n", {}, r"length_unit="),
        ("5.5,1\n7.5,2\n6.5,3\n", {"length_unit": "mm"}, r"line 3: column 1 rises and falls"),
        ("r_mm,60 s,1 min\n1,2,3\n2,4,5\n", {}, r"two profiles have the time 60 s"),
        (WIDE, {"length_unit": "cm"}, r"is in mm, but the arguments say cm"),
        (WIDE, {"pixel_size": "1 mm"}, r"Leave out pixel_size"),
        (WIDE, {"interval": 15}, r"its own times"),
        (LONG, {"times": [0, 1]}, r"holds times"),
        (LONG, {"density_columns": 0}, r"counted from 1"),
        ("r_mm,0,15,45\n1,1,1,1\n2,1,1,1\n", {"interval": 15}, r"not numbered evenly"),
        ("", {}, r"holds no table"),
        ("time_s,r_mm,density\n", {}, r"holds no table"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", {}, r"not a text table"),
        (b"PK\x03\x04 cut short", {}, r"damaged"),
    ],
)
def test_an_ambiguous_file_is_refused_by_name_line_and_cause(content, options, message):
    with pytest.raises(InputError, match=rf"run\.csv.*{message}"):
        read(content, **options)


@pytest.mark.parametrize(("decimal", "first"), [(".", 1.25), (",", 1250)])
def test_the_decimal_argument_settles_a_doubtful_mark(decimal, first):
    assert_array_equal(
        read("r_mm;density\n1;1.250\n2;987\n", decimal=decimal).density, [first, 987]
    )


def test_empty_cells_and_short_rows_are_missing_values():
    data = read("r_mm,0 s,5 s,9 s\n1,,2,n/a\n2,3,4,5\n3,6\n")
    assert_array_equal(data.density.T, [[np.nan, 2, np.nan], [3, 4, 5], [6, np.nan, np.nan]])


def test_a_wide_table_with_an_empty_corner_keeps_its_first_column():
    data = read(",0,15\n1,5,7\n2,4,3\n", layout="wide", pixel_size=0.5, time_unit="s", axis=0)
    assert_array_equal(data.r, [0.5, 1])
    assert_array_equal(data.density.sel(time=15), [7, 3])


def test_an_empty_curve_does_not_shift_later_times():
    data = read("r_mm,Y0,Y1,Y2\n1,5,,7\n2,4,,3\n", interval=10)
    assert_array_equal(data.density.sel(time=20), [7, 3])


def test_a_column_whose_time_is_mistyped_is_not_dropped_silently():
    with pytest.warns(ResultWarning, match="left out column 3"):
        read("r_mm,0 s,5 z\n1,1,2\n2,3,4\n")


def test_one_profile_gets_a_time_only_if_it_is_given():
    text = "r_mm,density (cells/ml)\n1,5\n2,4\n"
    assert read(text).density.dims == ("r",)
    assert "time" not in read(text).coords
    assert read(text).density.units == "cells/ml"
    assert_array_equal(read(text, times="10 min").time, [600])


def test_one_message_asks_for_all_that_is_lacking():
    with pytest.raises(InputError, match=r"--length-unit.*--interval.*--axis"):
        read("X0,Y0,X1,Y1\n0,1,0,1\n1,2,1,2\n")


def test_each_imagej_curve_takes_the_nearest_x_to_its_left():
    text = 'X0,Y0,Y1,X2,Y2\n0,1,2,0,3\n1,4,5,0.5,6\n"","","",1,7\n'
    data = read(text, length_unit="m", interval=1, axis=0)
    assert_array_equal(data.r, [0, 0.5, 1])
    assert_array_equal(data.density, [[1, np.nan, 4], [2, np.nan, 5], [3, 6, 7]])


def test_radial_profile_rings_get_the_mean_radius_of_their_pixels():
    # The plugin's binning, applied to an image whose value is the distance from its centre.
    distance = np.hypot(*np.mgrid[-100:100:0.25, -100:100:0.25] + 0.125)
    ring = np.clip(distance // 10, 1, 10).astype(int)
    means = [distance[ring == i].mean() for i in range(1, 11)]
    rows = [f"{10 * i:.3f},{200 - mean:.4f},{i},9" for i, mean in enumerate(means, 1)]
    header = "Radius_[pixels],Normalized_Integrated_Intensity,X_Fit:_Gaussian,Fit:_Gaussian"
    data = read("\r\n".join([header, *rows, '"","",11,9']), pixel_size=1.0)
    assert_allclose(data.r, means[:-1], atol=0.02)
    assert_allclose(data.density, 200 - data.r, atol=0.02)


def test_a_workbook_is_read_from_the_sheet_that_has_the_numbers():
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    sheet = book.create_sheet("7 Hz")
    for row in [["Run 3"], [], ["r (mm)", 0, 7.5], [0.1, 40.5, "1250.25"], [0.3, 41, -0.5]]:
        sheet.append(row)
    book.save("run.xlsx")
    assert_is_the_run(read_profiles("run.xlsx", time_unit="s"))
    book.copy_worksheet(sheet)["B4"] = 0
    book.save("run.xlsx")
    with pytest.raises(InputError, match="several sheets"):
        read_profiles("run.xlsx", time_unit="s")
    assert_is_the_run(read_profiles("run.xlsx", time_unit="s", sheet="7 hz"))


def test_a_table_above_the_limit_is_refused_unread():
    with open("huge.csv", "wb") as file:
        file.truncate(MOST_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_profiles("huge.csv")


@pytest.mark.parametrize("seed", range(40))
def test_random_tables_survive_any_dialect(seed):
    rng = np.random.default_rng(seed)
    times, radii = (np.sort(rng.choice(4000, rng.integers(2, 7), replace=False)) / 4 for _ in "tr")
    values = rng.normal(size=(times.size, radii.size)) * 10.0 ** rng.integers(-8, 8)
    separator, mark = rng.choice([",.", ";,", ";.", "\t,", "\t.", " .", "|."])
    if rng.random() < 0.5:
        body = [[t, r, values[i, j]] for i, t in enumerate(times) for j, r in enumerate(radii)]
        rows = [["Time_(min)", "R_(µm)", "Density"], *rng.permutation(body)]
    else:
        rows = [["r_µm", *(f"{t}min" for t in times)], *np.column_stack([radii, values.T])]
    lines = [separator.join(str(cell).replace(".", mark) for cell in row) for row in rows]
    text = rng.choice(["\n", "\r", "\r\n"]).join(["A title"] * rng.integers(2) + lines)
    data = read(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "latin-1"])))
    assert_array_equal(data.density, values)
    assert_allclose(data.r, radii * 1e-6, rtol=1e-14)
    assert_array_equal(data.time, times * 60)


def test_damaged_text_gives_a_dataset_or_an_input_error(recwarn):
    rng = np.random.default_rng(1)
    samples = [text for text in SAME.values() if isinstance(text, str)]
    for _ in range(500):
        text = list(samples[rng.integers(len(samples))])
        for at in rng.integers(len(text), size=rng.integers(1, 6)):
            text[at] = rng.choice(["", *'\n,;"#.-e0 \t(x'])
        try:
            data = read("".join(text))
        except InputError as error:
            assert "run.csv" in str(error)
        else:
            assert (np.diff(data.r) > 0).all()
    assert {warning.category for warning in recwarn} <= {ResultWarning}
