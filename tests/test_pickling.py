"""Pickles of each release open, and new ones name nothing that may move."""

import copy
import inspect
import io
import pickle
import subprocess
import sys
from dataclasses import dataclass

import pytest
import xarray as xr
from support import CELL, DATA, FLOW

import fpgyro as fg

PIPE = fg.PipeFlow(-1e-3, 5e-3)
METHODS = [
    fg.FokkerPlanck(tolerance=1e-3, degree=8),
    fg.GTD("paper"),
    fg.Particles(500, 0.1, 4, trajectories=2),
]
ADDED_IN_0_2 = [
    fg.Culture(CELL, 0.4, 0.3),
    fg.Culture.of([CELL, fg.Swimmer(5e-5, 3, 0.1, 0.3)], [1, 3]),
    PIPE,
    fg.ChannelFlow(-1e-3, 5e-3),
    fg.ShearLayer(([0, 0.002, 0.005], [0, 1e-4, 1e-3]), 0.005),
    fg.ShearLayer.tanh(1e-3, 0.01, 0.005),
    fg.Vortex(([0, 0.005, 0.01], [0, 0.1, 0.15]), 0.01),
    fg.Vortex.lamb_oseen(5, 0.1, 0.01),
]
ADDED_LATER = [
    fg.VerticalFlow.kolmogorov(1e-3, 0.01),
    fg.VerticalFlow(([0, 0.002, 0.005], [0, 1e-4, 1e-3]), 0.005),
    fg.PipeFlow.from_profile(([0, 0.002, 0.005], [1e-3, 8e-4, 0]), 0.005),
    fg.Schedule([(0, FLOW), (60, fg.SolidBodyRotation.paper(3))]),
    fg.GTD("pedley-kessler", correlation_time=5),
]


class WithoutSciPy(pickle.Unpickler):
    """Version 0.2 pickled SciPy's splines, which not every SciPy reads. We need none of them."""

    def find_class(self, module, name):
        if module.startswith("scipy"):
            return type(name, (), {"__init__": lambda *_: None, "__setstate__": lambda *_: None})
        return super().find_class(module, name)


def stored(release):
    return WithoutSciPy(
        io.BytesIO((DATA / f"pickles/release-{release}.pickle").read_bytes())
    ).load()


@pytest.mark.parametrize("release", ["0.1", "0.2", "0.2-later"])
def test_a_release_s_cell_vessel_and_methods_open_and_solve(release):
    cell, flow, *methods, numbers, still, error = stored(release)[:8]
    assert (cell, flow, methods) == (CELL, FLOW, METHODS)
    assert numbers.gamma_radius == FLOW.gamma_radius
    assert (still.d_perp, error.achievable) == (pytest.approx(1 / 6), 1e-5)
    for old, new in zip(methods, METHODS, strict=True):
        assert fg.solve(cell, flow, [30], old).identical(fg.solve(CELL, FLOW, [30], new))
    assert fg.Culture.of([cell]) == fg.Culture.of([CELL])


def test_the_cultures_and_sheared_flows_of_0_2_open_and_solve():
    *things, numbers = stored("0.2")[8:]
    assert numbers.shear_number == pytest.approx(0.4 / 0.067)
    assert things[0] == ADDED_IN_0_2[0]
    # The last bit of a listed culture's mean depends on the processor that pickled it.
    old, new = (fg.steady_state(each[1], PIPE) for each in (things, ADDED_IN_0_2))
    xr.testing.assert_allclose(old, new, rtol=1e-9, atol=1e-12)
    for old, new in zip(things[2:], ADDED_IN_0_2[2:], strict=True):
        assert type(old) is type(new)
        found, expected = (fg.steady_state(CELL, flow).n.values for flow in (old, new))
        assert found == pytest.approx(expected, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("thing", [CELL, ADDED_IN_0_2[5]], ids=["0.1", "0.2"])
def test_an_old_path_opens_before_fpgyro_is_imported(thing):
    path = "fpgyro.parameters" if thing is CELL else "fpgyro.flows.layer"
    old = f"c{path}\n{type(thing).__name__}\n.".encode()  # the class alone, in protocol 0
    code = f"import pickle; print(pickle.loads({old!r}).__name__)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == [
        type(thing).__name__
    ]


@pytest.mark.parametrize(
    "thing",
    [CELL, FLOW, *METHODS, *ADDED_IN_0_2, *ADDED_LATER],
    ids=lambda thing: type(thing).__name__,
)
def test_a_new_pickle_names_no_module_that_may_move(thing):
    class Strict(pickle.Unpickler):
        def find_class(self, module, name):
            if module.split(".")[0] != "numpy":
                assert module == "fpgyro.pickling" and name in ("blank", "made", "default")
            return super().find_class(module, name)

    assert Strict(io.BytesIO(pickle.dumps(thing))).load() == thing


@dataclass(frozen=True)
class Strain(fg.Swimmer):
    strain: str = ""


class Couette(fg.ShearLayer):
    def __init__(self, depth):
        super().__init__(lambda z: 0.1 * z, depth)


@pytest.mark.parametrize("thing", [Strain(1e-4, 7.5, 0.067, strain="CC-125"), Couette(0.01)])
def test_a_user_s_subclass_is_copied_and_pickled(thing):
    assert copy.copy(thing) == pickle.loads(pickle.dumps(thing)) == thing


def test_a_tanh_layer_of_0_2_can_be_swept_and_pickled_again():
    (layer,) = (each for each in stored("0.2") if hasattr(each, "thickness"))
    again, dead = pickle.loads(pickle.dumps(layer)), fg.Swimmer(0, 1, 1)
    assert fg.sweep(dead, again, {"depth": [0.02]}, [0], workers=1).height == 0.01


def test_the_flows_that_came_later_in_0_2_open():
    assert stored("0.2-later")[8:] == [*ADDED_IN_0_2[2:], *ADDED_LATER]


def test_the_source_of_every_public_class_is_found():
    classes = [each for name in fg.__all__ if inspect.isclass(each := getattr(fg, name))]
    assert len(classes) > 12
    assert all(f"class {each.__name__}" in inspect.getsource(each) for each in classes)
