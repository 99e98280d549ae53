"""Times in tables as people write them, and tables that are turned on their side."""

import datetime
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xlwt
from numpy.testing import assert_allclose, assert_array_equal

import fpgyro as fg

VALUES = [[40, 41, 39], [95, 60, 30], [180, 70, 20]]


def read(text, **options):
    Path("run.csv").write_text(text)
    return fg.read_profiles("run.csv", **options)


def long(times, name="time"):
    rows = [f"{t},{r},{x}" for t, row in zip(times, VALUES, strict=True) for r, x in enumerate(row)]
    return "\n".join([f"{name},r_mm,density", *rows])


def wide(times, corner="r_mm"):
    rows = [[corner, *times], *([r, *column] for r, column in enumerate(np.transpose(VALUES)))]
    return "\n".join(",".join(map(str, row)) for row in rows)


def assert_is_the_run(data):
    assert_allclose(data.time, [0, 45, 90])
    assert_allclose(data.r, [0, 1e-3, 2e-3])
    assert_array_equal(data.density, VALUES)


@pytest.mark.parametrize("layout", [long, wide])
@pytest.mark.parametrize(
    "times",
    [
        ["0:00:00", "0:00:45", "0:01:30"],
        ["0:00", "0:45.0", "1:30"],
        ["0 days 00:00:00", "0 days 00:00:45", "0 days 00:01:30"],
        ["14:59:15", "15:00:00", "15:00:45"],
        ["12:59:15", "1:00:00", "1:00:45"],
        ["59:15.0", "00:00.0", "00:45.0"],
        ["23:59:15", "00:00:00", "00:00:45"],
        ["11:59:15 AM", "12:00:00 PM", "12:00:45 PM"],
        ["2025-06-30 23:59:15", "2025-07-01 00:00:00", "2025-07-01 00:00:45"],
        ["2025-10-26T02:59:15+02:00", "2025-10-26T02:00:00+01:00", "2025-10-26T02:00:45+01:00"],
        ["01/07/2025 10:00:00", "01/07/2025 10:00:45", "01/07/2025 10:01:30"],
        ["01/07/2025 23:59:15", "02/07/2025 00:00:00", "02/07/2025 00:00:45"],
        ["7/1/25 11:59:15 PM", "7/2/25 12:00:00 AM", "7/2/25 12:00:45 AM"],
        ["12.07.2025 23:59:15", "13.07.2025 00:00:00", "13.07.2025 00:00:45"],
        ["25-06-30 23:59:15", "25-07-01 00:00:00", "25-07-01 00:00:45"],
        ["30-Jun-2025 23:59:15", "01-Jul-2025 00:00:00", "01-Jul-2025 00:00:45"],
    ],
    ids=lambda times: times[1],
)
def test_times_with_colons_are_read(layout, times):
    assert_is_the_run(read(layout(times)))


def test_ambiguous_clocks_are_refused_until_they_are_settled():
    with pytest.raises(fg.InputError, match=r"'11:30'.*--time-unit min"):
        read(long(["10:00", "10:45", "11:30"]))
    assert_array_equal(read(long(["10:00", "10:45", "11:30"]), time_unit="h").time, [0, 2700, 5400])
    assert_array_equal(read(long(["0:00", "0:45", "1:30"], "time (h:mm)")).time, [0, 2700, 5400])
    with pytest.raises(fg.InputError, match="cannot all be read"):
        read(long(["2025-07-01 23:59:15", "2025-47-02 00:00:00", "2025-07-02 00:00:45"]))
    with pytest.raises(fg.InputError, match=r"line 5: '45' .* not a time"):
        read(long(["0:00:00", "45", "0:01:30"]))


def test_words_sums_and_rows_of_their_own_give_times():
    assert_is_the_run(read(wide(["initial", "45 s", "1 min 30 s"])))
    named = wide(["Intensity"] * 3)
    assert_is_the_run(read(",t = 0 s,t = 45 s,t = 1.5 min\n" + named))
    assert_is_the_run(read(named.replace("\n", "\n,0 s,45 s,90 s\n", 1), interval=45))
    with pytest.warns(fg.ResultWarning, match="left out column 4"):
        read(wide(["0 s", "45 s", "final"]))
    assert_is_the_run(read(long(1.75e9 + 45 * np.arange(3), "time_s")))


def by_rows(header, firsts):
    rows = (",".join(map(str, [*first, *row])) for first, row in zip(firsts, VALUES, strict=True))
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (by_rows("time_s,r=0mm,r=1mm,r=2000um", [[0], [45], [90]]), {}),
        (by_rows("time,0,1,2", [["0:00:00"], ["0:00:45"], ["0:01:30"]]), {"length_unit": "mm"}),
        (
            by_rows(" ,Mean1,Mean2,Mean3", [[1], [2], [3]]),
            {"layout": "rows", "pixel_size": 1e-3, "interval": 45},
        ),
        (by_rows("", [[]] * 3), {"layout": "rows", "pixel_size": 1e-3, "interval": 45}),
        (wide([0, 45, 90], "NaN"), {"layout": "wide", "length_unit": "mm", "time_unit": "s"}),
    ],
)
def test_a_row_for_each_time_or_times_on_top(text, options):
    assert_is_the_run(read(text, axis=0, **options))


@pytest.mark.parametrize(
    "text",
    [
        by_rows(" ,Mean1,Mean2,Mean3", [[1], [2], [3]]),
        "100,101,130,101,100\n102,104,190,103,102\n104,109,270,108,104",
    ],
)
def test_the_wide_layout_is_not_followed_into_a_misread(text):
    with pytest.raises(fg.InputError, match="--layout rows"):
        read(text, layout="wide", pixel_size=1e-3, interval=45, axis=0)


def test_a_row_of_times_after_a_zero_is_not_taken_for_densities():
    text = "0,0,45,90\n0.5,400,950,1800\n1.5,410,800,1500\n2.5,400,600,900"
    with pytest.warns(fg.ResultWarning, match="taken for their times"):
        data = read(text, layout="wide", length_unit="mm", time_unit="s", axis=0)
    assert (data.time.values.tolist(), data.density[0, 0]) == ([0, 45, 90], 400)


def test_inches_from_a_dpi_tag_are_pixels():
    text = "Distance_(inches),Gray_Value\n" + "".join(f"{i / 72:.5f},{50 - i}\n" for i in range(9))
    with pytest.raises(fg.InputError, match=r"1/72 inch.*--pixel-size"):
        read(text, axis=0)
    assert_allclose(read(text, axis=0, pixel_size="0.5 mm").r, 5e-4 * np.arange(9))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "r (mm),density\n0.0 mm,5\n0.5 mm,4\n1.0 mm,3",
            r"line 2: '0\.0 mm'.*units out of the cells",
        ),
        ("t = 0 s\nr_mm,density\n0,5\n1,4\nt = 15 s\nr_mm,density\n0,9\n1,3", "one below another"),
    ],
)
def test_a_rare_layout_is_refused_by_its_cause(text, message):
    with pytest.raises(fg.InputError, match=message):
        read(text)


def test_workbooks_of_every_kind_give_the_run():
    rows = [line.split(",") for line in wide(["0 s", "45 s", "90 s"]).splitlines()]
    old = xlwt.Workbook()
    sheet = old.add_sheet("run")
    for i, j in np.ndindex(4, 4):
        sheet.write(i, j, float(rows[i][j]) if i else rows[i][j])
    old.save("run.xls")

    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    body = "".join(
        f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>" for row in rows
    )
    with zipfile.ZipFile("run.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml", f'<x><table:table table:name="run">{body}</table:table></x>'
        )

    new = openpyxl.Workbook()
    new.active.append(["time", "r_mm", "density"])
    for i, j in np.ndindex(3, 3):
        new.active.append([datetime.timedelta(seconds=45 * i), j, VALUES[i][j]])
    new.save("run.xlsx")
    for name in ("run.xls", "run.ods", "run.xlsx"):
        assert_is_the_run(fg.read_profiles(name))

    new.copy_worksheet(new.active)
    new.active.title = "at 7 Hz"
    new.save("run.xlsx")
    with pytest.raises(fg.InputError, match="--sheet 'at 7 Hz'"):
        fg.read_profiles("run.xlsx")


@pytest.mark.slow
def test_a_long_table_takes_under_fifteen_times_its_size_in_memory():
    values = np.random.default_rng(0).uniform(10, 99, (30, 1000))
    rows = (f"{15 * t},{r / 100},{value:.4f}\n" for (t, r), value in np.ndenumerate(values))
    Path("long.csv").write_text("time_s,r_mm,density\n" + "".join(rows))
    read(long([0, 45, 90], "time_s"))  # loads the libraries
    tracemalloc.start()
    fg.read_profiles("long.csv")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 15 * Path("long.csv").stat().st_size


def test_a_column_of_text_under_a_position_is_refused_and_not_skipped():
    Path("a.csv").write_text("time_s,0 mm,1 mm,2 mm\n0,4 au,3,2\n60,9 au,2,1\n")
    with pytest.raises(fg.InputError, match="'4 au' in column 2"):
        fg.read_profiles("a.csv", axis=0)


def test_a_column_of_times_may_hold_their_units():
    assert_is_the_run(read(long(["0", "45 s", "1 min 30 s"])))
    with pytest.raises(fg.InputError, match=r"line 5: '45' .* not a time"):
        read(long(["0 s", "45", "1 min 30 s"]))


def workbooks(days, style, name="time"):
    """The run in both of Excel's formats, with its times in days."""
    old, new = xlwt.Workbook(), openpyxl.Workbook()
    sheet = old.add_sheet("run")
    rows = [[day, r, x] for day, row in zip(days, VALUES, strict=True) for r, x in enumerate(row)]
    for i, row in enumerate([[name, "r_mm", "density"], *rows]):
        new.active.append(row)
        new.active.cell(i + 1, 1).number_format = style
        for j, value in enumerate(row):
            sheet.write(i, j, value, xlwt.easyxf(num_format_str="General" if j else style))
    old.save("run.xls")
    new.save("run.xlsx")
    return "run.xls", "run.xlsx"


@pytest.mark.parametrize(("midnight", "style"), [(45838, "yyyy-mm-dd hh:mm:ss"), (1, "h:mm:ss")])
def test_a_workbook_s_times_go_on_through_midnight(midnight, style):
    for name in workbooks(midnight + np.array([-45, 0, 45]) / 86400, style):
        assert_is_the_run(fg.read_profiles(name))


@pytest.mark.parametrize("hours", [(0, 1, 22), (1, 2, 3), (23, 24, 49.5)])
def test_a_workbook_s_durations_keep_their_values(hours):
    for name in workbooks(np.array(hours) / 24, "[h]:mm:ss"):
        assert_allclose(fg.read_profiles(name).time, 3600 * np.array(hours))


def test_elapsed_times_from_zero_pass_no_midnight():
    assert_array_equal(read(long(["0:00:00", "1:00:00", "22:00:00"])).time, [0, 3600, 79200])


def test_minutes_that_a_spreadsheet_took_for_hours_need_the_unit():
    for name in workbooks(np.array([0, 45, 90]) / 1440, "h:mm"):
        assert_array_equal(fg.read_profiles(name).time, [0, 2700, 5400])
    for name in workbooks(np.array([0, 45, 90]) / 1440, "h:mm", "time (min)"):
        with pytest.raises(fg.InputError, match="--time-unit min"):
            fg.read_profiles(name)
        assert_array_equal(fg.read_profiles(name, time_unit="h").time, [0, 2700, 5400])
        with pytest.warns(fg.ResultWarning, match="read as 01:30 in min and s"):
            assert_is_the_run(fg.read_profiles(name, time_unit="min"))
