"""Cultures in light that changes smoothly, which a floor and sinking can mimic."""

import numpy as np
import pytest
from benchmarks import assumption_study, culture_study

import fpgyro as fg

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("seed", "fade"), [(9124, 0.05), (9131, 0.04)])
def test_a_fading_lamp_passes_for_neither_a_floor_nor_sinking(seed, fade):
    """The first culture has no floor. The floor of the second hides the fade."""
    data, flow, truth = culture_study.simulated(seed)
    result = fg.fit(data * (1 + fade * np.linspace(0.5, -0.5, len(data)))[:, None], flow)
    assert np.isinf(result.floor_gap) == np.isinf(truth["floor_gap"])
    assert "The data show that the cells sink" not in result.summary
    for name in ("speed", "sinking_speed", "intensity_scale"):
        assert abs(result[name] - truth[name]) <= 3 * result[f"{name}_stderr"] < np.inf, name


def test_a_thick_sheet_that_is_not_given_moves_a_culture_little():
    """It dims the peak as the cells gather, which is best fitted as a change in the light."""
    values, misfit = assumption_study.fitted("a sheet 2 mm thick, not given")
    np.testing.assert_allclose(values[:3], [1e-4, 7.5, 0.067], rtol=0.12)
    assert not misfit


@pytest.mark.filterwarnings("ignore::fpgyro.ResultWarning")
def test_a_gain_for_each_frame_does_not_make_a_culture_pass_for_identical_cells():
    """These cells focus so weakly that their culture may be refused. It must not be replaced."""
    data, flow, truth = culture_study.simulated(9317)
    try:
        result = fg.fit(data, flow)
    except fg.InputError as error:
        assert "fastest speed" in str(error)
        return
    assert (result.cells, "light" in result) == ("varied", False)
    for name in ("speed", "reorientation_time", "rotational_diffusivity"):
        assert abs(result[name] - truth[name]) < 3 * result[f"{name}_stderr"], name
