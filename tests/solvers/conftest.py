import pytest
import scipy.linalg  # noqa: F401  SciPy brings a BLAS of its own, which must be found too.
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="module")
def _one_core():
    """Other tests run beside these, and BLAS's threads wait long for a core that is busy."""
    with threadpool_limits(1):
        yield
