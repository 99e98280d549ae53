"""The shape of the package: its public names, and which way its imports run."""

import ast
import doctest
import graphlib
import inspect
import subprocess
import sys
from functools import cache
from importlib import import_module
from pathlib import Path

import pytest

import fpgyro as fg


def test_importing_loads_no_heavy_library():
    code = "import sys, fpgyro; print({'fipy', 'numba', 'pint', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_public_name_can_be_imported():
    assert all(getattr(fg, name) is not None and name in dir(fg) for name in fg.__all__)
    with pytest.raises(AttributeError, match="solver"):
        _ = fg.solver


@pytest.mark.parametrize("line", ["--help", "--version", "sweep --help"])
def test_help_needs_neither_xarray_nor_scipy(line):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "fpgyro", *line.split()],
        capture_output=True,
        text=True,
    )
    imported = {row.split("|")[-1].strip() for row in done.stderr.splitlines()}
    assert (done.returncode, "typer" in imported, {"xarray", "scipy"} & imported) == (
        0,
        True,
        set(),
    )


@cache
def imports():
    """What each module imports from the package, inside functions too."""
    root = Path(fg.__file__).parent
    paths = {
        ".".join(path.relative_to(root.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in root.rglob("*.py")
    }
    return {
        module: {
            whole if (whole := f"{node.module}.{name.name}") in paths else node.module
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            if isinstance(node, ast.ImportFrom) and node.module.startswith("fpgyro")
            for name in node.names
        }
        for module, path in paths.items()
    }


def links(within, depth):
    """The pairs of folders or files, this deep in the package, of which one imports the other."""
    pairs = {(user, used) for user, modules in imports().items() for used in modules}
    inside = (pair for pair in pairs if all(name.startswith(f"{within}.") for name in pair))
    found = {tuple(name.split(".")[depth] for name in pair) for pair in inside}
    return {(user, used) for user, used in found if user != used}


def test_no_import_runs_in_a_circle():
    graph = imports()
    assert len(graph) > 100
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(graph)


def test_folders_import_only_those_before_them():
    order = [
        "version",
        "errors",
        "migrations",
        "pickling",
        "headings",
        "units",
        "progress",
        "model",
        "theory",
        "results",
        "lab",
        "solvers",
        "runs",
    ]
    order += ["fitting", "plot", "cli", "__main__"]
    assert not {pair for pair in links("fpgyro", 1) if order.index(pair[0]) < order.index(pair[1])}


def test_what_opens_old_files_takes_only_the_errors_and_public_names():
    """It is loaded with the package, before any heavy library."""
    assert imports()["fpgyro.migrations"] == {"fpgyro.errors"}
    assert imports()["fpgyro.pickling"] <= {"fpgyro.errors", "fpgyro.migrations"}


def test_no_method_imports_another_and_the_particles_share_no_numerics():
    found = links("fpgyro.solvers", 2)
    assert not {pair for pair in found if pair[1] in ("fokker_planck", "gtd", "particles")}
    assert {used for user, used in found if user == "particles"} == {
        "compiling",
        "forecast",
        "method",
        "initial",
        "request",
    }


def test_the_fit_asks_the_solvers_through_one_door():
    used = set().union(*(each for name, each in imports().items() if "fitting" in name))
    inner = {name for name in used if "solvers" in name} - {"fpgyro.solvers.gtd.method"}  # fg.GTD
    assert inner == {"fpgyro.solvers.culture.mixtures"}


def public_members(kind):
    """Its fields, properties, methods and attributes, and those that it inherits from our own."""
    ours = [each for each in kind.__mro__ if each.__module__.split(".")[0] == "fpgyro"]
    names = {name for each in ours for name in (*vars(each), *inspect.get_annotations(each))}
    return {name for name in names if not name.startswith("_")}


def test_no_class_has_more_than_20_public_members():
    modules = [import_module(name) for name in imports() if name != "fpgyro.__main__"]
    classes = {
        kind for module in modules for _, kind in inspect.getmembers(module, inspect.isclass)
    }
    members = {kind: public_members(kind) for kind in classes}
    assert {"radius", "wall", "domain", "shear", "name"} < members[fg.PipeFlow]
    assert not {kind: len(names) for kind, names in members.items() if len(names) > 20}


@pytest.mark.parametrize(
    "name", [name for name in fg.__all__ if inspect.isclass(getattr(fg, name))]
)
def test_the_examples_of_a_public_class_run(name):
    """Its module is given as fpgyro, for pickles, so pytest does not find these itself."""
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    for examples in doctest.DocTestFinder().find(getattr(fg, name), module=False, globs={"fg": fg}):
        runner.run(examples)
    assert not runner.failures
    assert runner.tries or issubclass(getattr(fg, name), Exception)
