"""One way to split a column's heading, for files and for pandas."""

import pytest

from fpgyro.headings import heading


@pytest.mark.parametrize(
    ("label", "name", "unit"),
    [
        ("Distance_(µm)", "distance", "um"),
        ("r in millimetres", "r", "mm"),
        ("x_microns", "x", "um"),
        ("radiusUm", "radius", "um"),
        ("time / sec", "time", "s"),
        ("time_ms", "time", "ms"),
        ("u_ms", "u", "m/s"),
        ("u_mm_s_mean", "u mean", "mm/s"),
        ("U [MM/S]", "u", "mm/s"),
        ("u_mm_per_sec", "u", "mm/s"),
        ("% w (m s-1)", "w", "m/s"),
        ("Diffusivity [µm²/s]", "diffusivity", "um2/s"),
        ("frequency (Hz)", "frequency", "Hz"),
        ("speed (um/s) mean", "speed mean", "um/s"),
        ("Pixel", "", "px"),
        ("u(x, z)", "u", ""),
        ("elongation [-]", "elongation", ""),
        ("speed_min", "speed min", ""),
        ("v_s", "v s", ""),
        ("h", "h", ""),
    ],
)
def test_a_heading_is_split_into_its_name_and_its_unit(label, name, unit):
    assert heading(label) == (name, unit)
