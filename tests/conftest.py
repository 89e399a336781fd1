import os

import pytest
from hypothesis import settings
from support import SHARED

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=100
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests marked slow")


def pytest_runtest_setup(item):
    if not item.config.getoption("--slow") and any(
        all(item.callspec.params[name] in values for name, values in mark.kwargs.items())
        for mark in item.iter_markers("slow")
    ):
        pytest.skip("slow; give --slow to run it")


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
