"""Lines across the vessel are folded without bias, and never mistaken for radial profiles."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fpgyro import read_profiles
from fpgyro.errors import InputError, ResultWarning
from fpgyro.lab.shared.fold import fold
from fpgyro.lab.shared.peak import central_peak

X = np.arange(241) * 0.1


def gaussian(r, width=1.9):
    return 20 + 300 * np.exp(-0.5 * (r / width) ** 2)


def read(x, *curves, name="Distance_(mm)", **options):
    header = ",".join([name, *(f"Y{i}" for i in range(len(curves)))])
    np.savetxt("line.csv", np.column_stack([x, *curves]), "%.8g", ",", header=header, comments="")
    return read_profiles(Path("line.csv"), **options)


def test_mirror_images_are_averaged():
    data = read([0, 1, 2, 3, 4, 5], [1, 4, 9, 6, 2, 7], axis="2 mm")
    assert_allclose(data.r, [0, 1e-3, 2e-3, 3e-3], atol=1e-15)
    assert_array_equal(data.density, [9, 5, 1.5, 7])
    assert_array_equal(data.samples, [1, 2, 2, 1])


@pytest.mark.parametrize("seed", range(12))
def test_an_axis_between_samples_leaves_the_peak_its_width(seed):
    rng = np.random.default_rng(seed)
    axis, width = rng.uniform(8, 16), rng.uniform(0.6, 2.5)
    data = read(X, gaussian(X - axis, width), axis="find")
    assert data.axis == pytest.approx(axis * 1e-3, abs=1e-6)
    # A width 0.2% off would be an error of 0.44.
    assert_allclose(data.density, gaussian(data.r * 1e3, width), atol=0.3)


@pytest.mark.parametrize("seed", range(20))
def test_each_sample_enters_one_bin_at_its_true_mean_distance(seed):
    rng = np.random.default_rng(seed)
    x = np.cumsum(rng.uniform(1 - 0.04 * seed, 1, 60))
    axis, width = rng.uniform(0, x[-1]), rng.choice([None, 1.0, 3.3])
    weights = fold(x, np.eye(x.size), axis, width)
    assert_array_equal(np.count_nonzero(weights.density, axis=1), 1)
    assert_allclose(weights.density.sum(axis=0), 1)
    assert_allclose(np.abs(x - axis) @ weights.density, weights.r)
    assert (np.diff(weights.r) > 0).all()


def test_the_axis_is_found_in_noise_and_fading_light():
    rng = np.random.default_rng(0)
    profile = gaussian(X - 10.73) - 2 * X + rng.normal(0, 8, X.size)
    assert read(X, profile, axis="find").axis == pytest.approx(10.73e-3, abs=3e-5)


def test_a_fixed_reflection_does_not_pass_for_the_axis():
    glint = 900 * np.exp(-(((X - 21) / 0.3) ** 2))
    data = read(X, 40 + glint, gaussian(X - 11) + glint, axis="find", interval=15)
    assert data.axis == pytest.approx(11e-3, abs=1e-6)


def test_a_steady_peak_that_creeps_is_found_where_it_is():
    curves = [gaussian(X - 11 - 0.01 * i) * (1 + 0.002 * i) for i in range(6)]
    assert read(X, *curves, axis="find", interval=15).axis == pytest.approx(11.03e-3, abs=3e-5)


def test_noise_has_no_peak():
    rng = np.random.default_rng(0)
    for size in rng.integers(12, 400, 200):
        assert central_peak(np.arange(float(size)), rng.normal(size=size)) is None


def test_a_line_is_folded_with_a_warning_if_nobody_said_what_it_is():
    with pytest.warns(ResultWarning, match="folded about its peak at 11 mm") as caught:
        data = read(X, gaussian(X - 11))
    assert caught[0].filename == __file__
    assert "folded" in data.attrs["warnings"]


@pytest.mark.parametrize("start", [0, 1])
def test_a_falling_profile_may_start_off_the_axis_and_is_refused(start):
    with pytest.raises(InputError, match="axis=0"):
        read(X, gaussian(X + start))
    assert_allclose(read(X, gaussian(X + start), axis=0).r, X * 1e-3)


def test_a_line_named_as_radii_is_refused():
    with pytest.raises(InputError, match=r"named as radii.*axis='find'"):
        read(X, gaussian(X - 11), name="r_mm")


def test_a_radial_profile_is_not_folded_about_a_false_axis():
    with pytest.raises(InputError, match=r"no single symmetric peak.*axis=0"):
        read(X, gaussian(X), axis="find")


def test_a_given_axis_beside_the_peak_is_refused_but_radii_may_hold_a_ring():
    with pytest.raises(InputError, match="symmetric about a peak at 11 mm"):
        read(X, gaussian(X - 11), axis="12 mm")
    with pytest.warns(ResultWarning, match="symmetric about a peak at 11 mm"):
        assert_allclose(read(X, gaussian(X - 11), axis=0).density, gaussian(X - 11))


def test_signed_positions_are_folded_about_zero():
    data = read(X - 12, gaussian(X - 12), name="x_mm")
    assert_allclose(data.density, gaussian(X[:121]), rtol=1e-6)


def test_signed_positions_are_folded_about_a_peak_that_is_off_zero():
    with pytest.warns(ResultWarning, match="folded about its peak at -1.5 mm"):
        data = read(X - 12, gaussian(X - 10.5), name="x_mm")
    assert_allclose(data.density, gaussian(data.r * 1e3), atol=0.3)


def test_lines_with_different_axes_are_each_folded_about_their_own():
    curves = [gaussian(X - axis) for axis in (11, 11, 11, 12, 11, 11)]
    with pytest.warns(ResultWarning, match="the axis moves"):
        data = read(X, *curves, interval=15, axis="find").sel(r=slice(0, 0.01))
    assert_allclose(data.density, [gaussian(data.r * 1e3)] * 6, atol=0.3)


def test_a_profile_that_peaks_far_from_the_others_is_missing():
    curves = [gaussian(X - axis, 1) for axis in (7, 7, 18, 7, 7, 7)]
    with pytest.warns(ResultWarning, match="is missing"):
        data = read(X, *curves, interval=15, axis="find")
    assert_array_equal(np.isnan(data.density[:, 0]), np.arange(6) == 2)


def test_an_axis_in_pixels_needs_its_unit():
    line = np.arange(241), gaussian(X - 11)
    options = {"name": "Distance_(pixels)", "pixel_size": "0.1 mm"}
    assert read(*line, axis="110 px", **options).axis == pytest.approx(0.011)
    with pytest.raises(InputError, match="Bare numbers are metres"):
        read(*line, axis=110, **options)
