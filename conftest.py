"""Settings shared by the tests and by the examples in docstrings and docs."""

import matplotlib
import pytest

import fpgyro

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch, doctest_namespace):
    doctest_namespace["fg"] = fpgyro
    monkeypatch.chdir(tmp_path)
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
