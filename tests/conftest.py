"""Python's search for cycles of garbage took a seventh of the time of these tests."""

import gc

# A full search passes over every module, test and compiled kernel, so it is made seldom.
gc.set_threshold(*gc.get_threshold()[:2], 100)


def pytest_collection_finish():
    gc.freeze()  # what there is by now lasts to the end
