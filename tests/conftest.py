import os
import subprocess
import sys

import pytest
from hypothesis import settings
from support import SHARED

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=100
)
settings.load_profile("seeded")

KERNELS = (
    {"core.simplex.compiler": ("DUAL_SIMPLEX", "BRANCHING")},
    {
        "core.simplex.compiler": ("NETWORK_SIMPLEX",),
        "heuristics.network_design.search": ("ANNEALING",),
        "routing.splitting": ("STRING_REMOVAL",),
    },
)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """Otherwise every worker, and every command that a test runs, would compile on its own."""
    compilers = []
    for share in KERNELS:
        lines = ["from chainhedge.core.simplex.compiler import compile_now"]
        for module, names in share.items():
            lines += [f"from chainhedge.{module} import {n}; compile_now({n})" for n in names]
        compilers.append(subprocess.Popen([sys.executable, "-P", "-c", "\n".join(lines)]))
    assert [compiler.wait() for compiler in compilers] == [0, 0]


@pytest.fixture
def shared():
    if not SHARED.is_dir():
        pytest.skip("the benchmark data is not beside the checkout")
    return SHARED
