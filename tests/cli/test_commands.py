import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from support import CELL, FLOW, LAYER, ROD, gap

import fpgyro as fg
from fpgyro.cli import main


@pytest.fixture
def command(capsys):
    def call(line):
        with pytest.raises(SystemExit) as ended:
            main(shlex.split(line))
        return ended.value.code, *capsys.readouterr()

    return call


@pytest.fixture
def blank_figures(monkeypatch):
    """Drawing takes most of a command's time, and other tests draw the same kinds of figure."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)


undrawn = pytest.mark.usefixtures("blank_figures")


def files():
    return sorted(path.name for path in Path().iterdir())


def test_run_writes_the_experiment_of_the_paper_and_no_warning():
    done = subprocess.run([sys.executable, "-m", "fpgyro", "run"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "1.495 mm at 900 s" in done.stdout
    run = fg.load("fpgyro-run.nc")
    assert (run.method, run.sizes["time"]) == ("fp", 61)
    assert Path("fpgyro-run.png").read_bytes().startswith(b"\x89PNG")


@undrawn
def test_files_are_replaced_only_with_force(command):
    for _ in range(2):
        command("run --duration 30")
    assert files() == ["fpgyro-run-2.nc", "fpgyro-run-2.png", "fpgyro-run.nc", "fpgyro-run.png"]
    code, _, error = command("run --method gtd --output fpgyro-run.nc")
    assert (code, "--force" in error, fg.load("fpgyro-run.nc").method) == (2, True, "fp")
    command("run --method gtd --output fpgyro-run.nc --force")
    assert fg.load("fpgyro-run.nc").method == "gtd"


def test_sinking_diffusion_and_the_wall_reach_the_dataset(command):
    cell = "--sinking-speed -2um/s --translational-diffusivity 500um^2/s --reorientation-time inf"
    flow = "--flow channel --wall no-flux --orientations circle"
    command(f"run {cell} {flow} --method gtd --duration 30")
    run = fg.load("fpgyro-run.nc")
    assert (run.sinking_speed, run.translational_diffusivity) == (-2e-6, 5e-10)
    assert (run.reorientation_time, run.wall, run.orientations) == (np.inf, "no-flux", "circle")
    axes = "--axis wall=reflecting,no-flux --axis reorientation-time=5s,inf"
    command(f"sweep {cell} {axes} --method gtd --tolerance 1e-2 --workers 1")
    ends = fg.load("fpgyro-sweep.nc")
    assert ends.wall.values.tolist() == ["reflecting", "no-flux"]
    assert ends.reorientation_time.values.tolist() == [5, np.inf]


@undrawn
def test_options_reach_the_dataset(command):
    command(
        "run --method gtd --closure paper --geometry planar --speed 80um/s --reorientation-time 5 "
        "--rotational-diffusivity 0.1 --frequency 300rpm --radius 2cm --duration 50s --interval 20 "
        "--tolerance 1e-3 --output a.nc"
    )
    run = fg.load("a.nc")
    assert (run.closure, run.geometry, run.time.values.tolist()) == (
        "paper",
        "planar",
        [0, 20, 40, 50],
    )
    numbers = (
        run.speed,
        run.reorientation_time,
        run.rotational_diffusivity,
        run.frequency,
        run.radius,
        run.tolerance,
    )
    assert numbers == pytest.approx((8e-5, 5, 0.1, 5, 0.02, 1e-3))
    command(
        "run --method particles --count 500 --seed 3 --time-step 0.25 --duration 30 --output b.nc"
    )
    assert [fg.load("b.nc").attrs[key] for key in ("count", "seed", "time_step")] == [500, 3, 0.25]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run --speed 100", "100um/s"),
        ("run --radius 18", "18mm"),
        ("run --frequency 420", "420rpm"),
        ("run --frequency nan", "frequency"),
        ("run --radius=-1mm", "radius"),
        ("run --duration 3mm", "--duration"),
        ("run --interval 1e-9", "limit"),
        ("run --closure paper", "--method gtd"),
        ("run --method exact", "exact"),
        ("run --rotational-diffusivity 0", "Particles"),
        ("run --method gtd --tolerance 1e-14", "tolerance=1e-05"),
        ("run --output nowhere/a.nc", "does not exist"),
        ("run --output a.png", ".nc"),
        ("sweep --axis speed=50,100", "um/s"),
        ("run --sinking-speed -0.003", "-0.003um/s"),
        ("compare --translational-diffusivity 500", "500um^2/s"),
        ("sweep --axis sinking-speed=0:3:4", "3um/s"),
        ("run --orientations circle", "--flow channel"),
        ("sweep --axis wall=sticky", "no-flux"),
        ("simulate --wall no-flux", "needs diffusion"),
        ("sweep --axis frequency=4:8", "FIRST:LAST:COUNT"),
        ("sweep --axis frequency=60,90,120rpm", "only some"),
        ("profiles . --pixel-size 0.05 --interval 15s", "0.05mm"),
        ("sweep --axis colour=1", "stability"),
        ("fit none.csv --frequency 7 --radius 18mm", "none.csv"),
        ("fit a.csv b.csv --frequency 7 --radius 18mm", "for each run"),
        ("profiles nowhere --pixel-size 0.05mm --interval 15s", "nowhere"),
    ],
)
def test_a_mistake_gives_a_message_and_no_file(command, line, message):
    code, _, error = command(line)
    assert code != 0
    assert message in error
    assert files() == []


def test_compare_prints_a_row_for_each_method(command):
    _, printed, error = command("compare --count 2000 --seed 1")
    rows = {line.split()[0]: line.split() for line in printed.splitlines()}
    assert float(rows["gtd-local"][1]) == pytest.approx(0.031, abs=5e-4)
    assert {"fp", "gtd-paper", "particles"} < set(rows)
    assert (error, files()) == ("", ["fpgyro-compare.nc", "fpgyro-compare.png"])


def test_sweep_reads_lists_and_ranges(command):
    command("sweep --axis epsilon=0.01:1:3:log --axis gamma-radius=2,4 --workers 1 --output s.nc")
    result = fg.load("s.nc")
    np.testing.assert_allclose(result.epsilon, [0.01, 0.1, 1])
    assert result.mean_radius.dims == ("epsilon", "gamma_radius")


def test_fit_reads_a_table_and_prints_error_bars(command):
    n = fg.solve(CELL, FLOW, range(0, 601, 60), edges=np.linspace(0, 0.012, 61)).n
    table = (19 * (n + 1.1) + np.random.default_rng(0).normal(0, 1, n.shape)).to_dataframe(
        "density"
    )
    table.rename_axis(["time_s", "r_m"]).to_csv("run.csv")
    code, printed, _ = command(
        "fit run.csv --frequency 7Hz --radius 18mm --fix speed=100um/s "
        "--fix rotational-diffusivity=0.067 "
        "--bound time_shift=-30s:inf --fix floor_gap=inf --time-range :9min --time-limit 1h "
        "--output fit.nc"
    )
    assert fg.load("fit.nc").time[-1] == 540
    assert (code, "100 um/s (fixed)" in printed, "+/-" in printed) == (0, True, True)
    assert fg.load("fit.nc").reorientation_time == pytest.approx(7.5, rel=0.01)


@pytest.mark.slow
def test_the_lab_example_of_the_readme_runs_as_printed(command):
    readme = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")
    lines = readme.partition("## From the lab")[2].split("```")[1].splitlines()[1:]
    for line in lines:
        code, printed, error = command(line.removeprefix("fpgyro"))
        assert (code, error) == (0, "")
    result = fg.load("fit.nc")
    assert abs(result.speed - 1e-4) < 3 * result.speed_stderr < 5e-6
    assert abs(result.sinking_speed - 3e-6) < 3 * result.sinking_speed_stderr
    assert abs(result.floor_gap - 0.0135) < 3 * result.floor_gap_stderr < 1e-3
    assert (result.cells, "cells sink" in printed, "light" in result) == ("identical", True, False)


def test_spreads_make_a_culture(command):
    command("run --speed-spread 0.3 --reorientation-time-spread 0.1 --duration 15 --output a.nc")
    run = fg.load("a.nc")
    assert (run.speed_spread, run.reorientation_time_spread, run.solves > 1) == (0.3, 0.1, True)


def test_the_command_line_chooses_a_flow(command):
    cell = "--speed 63um/s --reorientation-time 3.4s --elongation 0.31"
    layer = "--flow layer --peak-velocity 1mm/s --depth 8mm"
    status, text, _ = command(f"run {cell} {layer} --duration 60s --output a.nc")
    assert (status, "Mean height 4.000 mm" in text) == (0, True)
    assert gap(fg.load("a.nc").isel(time=[-1]), fg.solve(ROD, LAYER, [60])) < 1e-4
    assert command("sweep --flow pipe --axis peak-velocity=-1mm/s:1mm/s:3 --workers 1")[0] == 0
    np.testing.assert_allclose(fg.load("fpgyro-sweep.nc").peak_velocity, [-1e-3, 0, 1e-3])
    for line, message in {
        "run --flow pipe --frequency 7": "--frequency has no effect with --flow pipe",
        "compare --thickness 1mm": "use --flow layer",
        "run --flow vortex --geometry planar": "use --flow solid-body",
        "run --flow channel --half-width 5": "Did you mean 5mm",
    }.items():
        status, _, text = command(line)
        assert (status, message in text) == (2, True)


def test_the_command_line_has_kolmogorovs_flows(command):
    line = "run --flow vertical-kolmogorov --period 10mm --method gtd --duration 60s --output a.nc"
    assert "Mean position 5.000 mm" in command(line)[1]
    exact = fg.solve(CELL, fg.VerticalFlow.kolmogorov(1e-3, 0.01), [60], fg.GTD())
    assert gap(fg.load("a.nc").isel(time=[-1]), exact) < 1e-4
    line = "sweep --flow horizontal-kolmogorov --axis period=1cm,2cm --method gtd --workers 1"
    assert command(line)[0] == 0
    np.testing.assert_allclose(fg.load("fpgyro-sweep.nc").depth, [0.01, 0.02])


@pytest.mark.parametrize(
    "text",
    [
        "x (mm),u (mm/s)\n0,0\n2.5,-0.75\n5,-1\n7.5,-0.75\n10,0\n",
        "# PIV\nu_mm_s;x_mm\n0;0\n-0,75;2,5\n-1;5\n-0,75;7,5\n0;10\n",
        "0 0\n0.0025 -0.00075\n0.005 -0.001\n0.0075 -0.00075\n0.01 0\n",
        ",x_cm,u_cm_s\n0,0,0\n1,0.25,-0.075\n2,0.5,-0.1\n3,0.75,-0.075\n4,1,0\n",
        "X (MM),U （µM/S）\n0,0\n2.5,-750\n5,-1000\n7.5,-750\n10,0\n",
    ],
    ids=["units", "swapped", "bare", "indexed", "capitals"],
)
@undrawn
def test_a_velocity_table_comes_from_a_file(command, text):
    Path("u.csv").write_text(text, encoding="utf-8")
    flow = "--flow vertical-table --velocity u.csv --width 10mm"
    assert command(f"run {flow} --method gtd --duration 15s --output a.nc")[::2] == (0, "")
    run = fg.load("a.nc")
    np.testing.assert_allclose(run.velocity, -1e-3 * (1 - (run.x / 0.005 - 1) ** 2))


@undrawn
def test_a_velocity_table_that_cannot_be_used_is_refused_with_its_cause(command):
    Path("u.csv").write_text("z (mm),u (mm/s)\n0,0\n5,1\n10,2\n")
    Path("wide.csv").write_text("z,u,v\n0,0,7\n0.005,1,8\n0.01,2,9\n")
    Path("half.csv").write_text("z (mm),u\n0,0\n5,1\n10,2\n")
    Path("hole.csv").write_text("z,u\n0,0\n0.005,\n0.01,2\n")
    for line, message in {
        "--flow layer-table --velocity half.csv --depth 1cm": "only one of the columns",
        "--flow layer-table --velocity hole.csv --depth 1cm": "line 3: column 2 ('u') is empty",
        "--flow layer-table --velocity u.csv": "needs --depth",
        "--flow pipe-table --radius 5mm": "needs --velocity",
        "--flow layer --velocity u.csv": "layer-table",
        "--flow layer-table --velocity none.csv --depth 1cm": "no file none.csv",
        "--flow layer-table --velocity wide.csv --depth 1cm": "needs two columns",
        "--flow layer-table --velocity u.csv --depth 2cm": "must cover",
        "--flow layer-table --velocity u.csv --depth 1cm --wall periodic": "must meet",
        "--flow pipe --wall periodic": "joins two ends",
        "--flow pipe --velocity-column v": "need a --velocity",
    }.items():
        status, _, text = command(f"run {line}")
        assert (status, message in text) == (2, True)
    Path("wide.csv").write_text("z_mm,u_mm_s,v_mm_s\n0,0,0\n5,1,-2\n10,2,-4\n")
    flow = "--flow layer-table --velocity wide.csv --depth 1cm --velocity-column v_mm_s"
    assert command(f"run {flow} --method gtd --duration 15s --output a.nc")[0] == 0
    np.testing.assert_allclose((run := fg.load("a.nc")).velocity, -0.4 * run.z)


@undrawn
def test_table_options_reach_the_reader(command):
    n = fg.solve(CELL, FLOW, [0, 60, 120], edges=np.linspace(0, 0.012, 61)).n
    noisy = 19 * (n.values + 1.1) + np.random.default_rng(0).normal(0, 1, n.shape)
    columns = np.column_stack([np.arange(60) + 0.5, np.arange(60), *noisy])
    fit = (
        "fit a.csv --frequency 7 --radius 18mm --fix speed=100um/s --fix time_shift=0 "
        "--fix rotational_diffusivity=0.067 --pixel-size 0.2mm --axis 0 --times 0,1min,2min "
        "--density-columns b --density-columns 4 --density-columns d --output a.nc"
    )
    np.savetxt("a.csv", columns, delimiter=",", header="u,a,b,c,d", comments="")
    assert "--position-column" in command(fit)[2]
    assert command(f"{fit} --position-column u")[0] == 0
    np.testing.assert_allclose(fg.load("a.nc").density.sel(time=[0, 60, 120]), noisy)


def test_an_option_of_another_method_is_refused_with_those_that_have_it(command):
    assert "use --method fp or gtd." in command("run --method particles --tolerance 1e-3")[2]
    assert "use --method particles." in command("sweep --axis frequency=4 --seed 1")[2]
    assert "--method particles needs" in command("sweep --axis frequency=4 --method particles")[2]
    assert "No such option" in command("compare --method gtd")[2]
    assert "No such option" in command("simulate --elongation 0.3")[2]


def test_a_pattern_reaches_its_option_whole_on_windows(monkeypatch):
    fg.simulate(CELL, FLOW, [0, 300], dark="dark1.tif", pixel_size=2e-4, seed=1)
    Path("dark2.tif").write_bytes(Path("dark1.tif").read_bytes())
    monkeypatch.setattr("typer.core.os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    line = "fpgyro profiles frames/*.tif --dark dark*.tif --output run.nc"
    monkeypatch.setattr(sys, "argv", line.split())
    with pytest.raises(SystemExit):
        main()
    assert fg.load("run.nc").dark.split() == ["dark1.tif", "dark2.tif"]


@undrawn
def test_a_figure_that_cannot_be_replaced_does_not_disown_the_dataset(command, monkeypatch):
    def replace(path, target, real=Path.replace):
        if target.suffix == ".png":  # as when a viewer on Windows has it open
            raise PermissionError(13, "Access is denied")
        return real(path, target)

    monkeypatch.setattr(Path, "replace", replace)
    code, _, error = command("run --duration 30 --output a.nc")
    assert (code, "only a.nc was written" in error, files()) == (1, True, ["a.nc"])


@undrawn
def test_the_commands_offer_every_closure(command):
    with pytest.raises(fg.InputError) as refusal:
        fg.GTD("?")
    refusals = str(refusal.value), command("run --method gtd --closure ?")[2]
    in_python, in_a_shell = (re.findall(r"'([a-z][a-z-]+)'", each) for each in refusals)
    assert in_python == in_a_shell != []
    line = "run --method gtd --closure pedley-kessler --correlation-time 5s --output a.nc"
    assert command(line)[::2] == (0, "")
    method = fg.GTD("pedley-kessler", correlation_time=5)
    assert gap(fg.load("a.nc"), fg.solve(CELL, FLOW, range(0, 901, 15), method)) == 0
    assert "correlation_time = '5s' has no" in command("run --method gtd --correlation-time 5s")[2]
    assert (
        "--correlation-time has no effect with --method fp"
        in command("run --correlation-time 5")[2]
    )


@pytest.mark.parametrize(("flag", "name"), [("--steady", "error"), ("--dispersion", "drift_error")])
def test_compare_judges_chosen_closures_at_long_times(command, flag, name):
    line = f"compare --flow pipe --closure gradient --closure pedley-kessler {flag} --count 200"
    code, printed, errors = command(line + " --seed 1 --output a.nc")
    labels = ["fp", "gtd-gradient", "gtd-pedley-kessler", "particles"]
    assert (code, errors, fg.load("a.nc")[name].solver.values.tolist()) == (0, "", labels)
    assert [row.split()[0] for row in printed.splitlines()[3:7]] == labels
    assert f"--interval has no effect with {flag}" in command(line + " --interval 5s")[2]


def test_sweep_maps_dispersion(command):
    line = "sweep --flow pipe --dispersion --axis elongation=0,0.5 --workers 1 --output a.nc"
    assert command(line)[::2] == (0, "")
    assert fg.load("a.nc").dispersivity.dims == ("elongation",)
    assert "--interval has no effect with no --duration" in command(line + " --interval 5s")[2]


def test_the_command_line_solves_in_two_dimensions(command):
    from planes import PERIOD, on_grid, vortices

    x = PERIOD * np.arange(32) / 32
    table = 1e3 * on_grid(vortices, x, x).to_dataframe().reset_index()
    table.columns = ["Z (mm)", "X (mm)", "U (mm/s)", "W (mm/s)"]
    Path("piv.csv").write_text("A field\n\n" + table.to_csv(sep=";", decimal=",", index=False))
    field = "--flow plane-table --velocity piv.csv --width 4mm --depth 4mm --wall periodic"
    for name, flow in {
        "grid": field,
        "formula": "--flow taylor-green",
        "vessel": "--depth 9mm",
    }.items():
        status, text, _ = command(f"run {flow} --duration 15s --output {name}.nc")
        assert (status, "Mean height" in text) == (0, True)
    assert gap(fg.load("grid.nc"), fg.load("formula.nc")) < 1e-5
    assert fg.load("vessel.nc").n.dims == ("time", "z", "r")
    status, _, text = command(f"run {field.replace('periodic', 'periodic-x --depth 3.9mm')}")
    assert (status, "through the wall" in text) == (2, True)


@undrawn
def test_a_vessel_spins_up_and_its_time_can_be_swept(command):
    assert command("run --spin-up-time 15s --duration 1min --output run.nc")[0] == 0
    flow = fg.Unsteady(lambda t: fg.SolidBodyRotation.paper(-7 * np.expm1(-t / 15)))
    run = fg.load("run.nc")
    assert gap(run, fg.solve(CELL, flow, run.time)) < 1e-6
    line = "sweep --axis spin-up-time=0,15s --duration 1min --workers 1"
    assert command(line)[0] == 0
    assert gap(fg.load("fpgyro-sweep.nc").sel(spin_up_time=15), run) == 0
    assert "two dimensions" in command("run --spin-up-time 15s --depth 5cm")[2]
    assert "no effect" in command("run --spin-up-time 15s --flow pipe")[2]


@undrawn
def test_an_oscillating_channel_has_a_period_in_time_and_a_patch(command):
    line = "compare --flow oscillating-channel --period 30 --mean-velocity -1mm/s --dispersion"
    code, out, _ = command(f"{line} --duration 30s --count 500 --tolerance 0.01")
    assert (code, "period 30 s" in out, "dispersivity at 30 s" in out) == (0, True, True)
    both = fg.load("fpgyro-compare.nc")
    assert (both.mean_velocity, both.skewness.dims) == (-1e-3, ("method", "time"))
