import numpy as np
import pytest
from support import CELL, FLOW, LAYER, PIPE, ROD, cells_may_press, versions_of

import fpgyro as fg


def test_a_map_of_dispersion_is_taylor_and_ariss_for_dead_cells_and_resumes():
    axes = {"radius": [1e-3, 2e-3], "translational_diffusivity": [0, 1e-9, 4e-9]}

    def swept(**options):
        with pytest.warns(fg.ResultWarning, match="2 of 6 points failed"):
            return fg.sweep(fg.Swimmer(0, 1, 1), PIPE, axes, store="store", workers=1, **options)

    found, files = swept(dispersion=True), versions_of("store")
    solved, diffusivity = found.isel(translational_diffusivity=[1, 2]), np.array([1e-9, 4e-9])
    expected = diffusivity + (1e-3 * found.radius.values[:, None]) ** 2 / (192 * diffusivity)
    np.testing.assert_allclose(solved.dispersivity, expected, rtol=1e-4)
    np.testing.assert_allclose(solved.drift, -5e-4, rtol=1e-4)
    assert set(found.dims) == set(axes)
    assert swept(dispersion=True).identical(found)
    assert versions_of("store") == files
    with pytest.raises(fg.InputError, match="dispersion is True there"):
        fg.sweep(fg.Swimmer(0, 1, 1), PIPE, axes, store="store")
    assert fg.plot.sweep(found).get_ylabel() == "dispersivity (mm²/s)"


@pytest.mark.parametrize(
    "method", [fg.GTD("pedley-kessler", correlation_time=4), fg.Particles(200, seed=1)], ids=str
)
@cells_may_press
def test_each_point_is_a_result_of_dispersion(method):
    found = fg.sweep(ROD, LAYER, {"elongation": [0.31]}, method=method, dispersion=True, workers=1)
    alone = fg.dispersion(ROD, LAYER, method)
    for name in ("drift", "dispersivity"):
        assert (found[name].item(), found[name].attrs) == (alone[name].item(), alone[name].attrs)


def test_a_map_in_which_every_point_fails_still_has_its_variables():
    with pytest.warns(fg.ResultWarning, match="speed = 0 has no dispersivity"):
        found = fg.sweep(ROD, PIPE, {"speed": [0]}, dispersion=True, workers=1)
    assert found.dispersivity.isnull().all()


@pytest.mark.parametrize(
    ("cells", "flow", "options", "message"),
    [
        (CELL, FLOW, {}, "no straight stream"),
        (fg.Culture(CELL, 0.3), PIPE, {}, "A Culture has no dispersivity"),
        (CELL, PIPE, {"edges": [0, 1e-3]}, "edges has no effect"),
    ],
)
def test_a_map_that_cannot_be_made_is_refused_at_once(cells, flow, options, message):
    with pytest.raises(fg.InputError, match=message):
        fg.sweep(cells, flow, {"speed": [1e-4]}, dispersion=True, **options)
