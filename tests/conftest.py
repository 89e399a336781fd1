import os

import pytest
from hypothesis import settings
from support import SHARED

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=100
)
settings.load_profile("seeded")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """Otherwise every worker, and every command that a test runs, would compile on its own."""
    from chainhedge.solving.precompile import compile_all

    compile_all()


@pytest.fixture
def shared():
    if not SHARED.is_dir():
        pytest.skip("the benchmark data is not beside the checkout")
    return SHARED
