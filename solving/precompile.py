"""Compiles every kernel ahead of the first run. Building the package does this."""

import shutil

from chainhedge.core.parallel.executor import Shared
from chainhedge.core.parallel.local import LocalExecutor
from chainhedge.core.simplex.compiler import BRANCHING, DUAL_SIMPLEX, NETWORK_SIMPLEX, Kernel
from chainhedge.core.simplex.machine_code import BUILT
from chainhedge.heuristics.network_design.search import ANNEALING
from chainhedge.routing.bounds import PRICING
from chainhedge.routing.splitting import STRING_REMOVAL

# Two processes take about as long over these.
_SHARES = (DUAL_SIMPLEX, BRANCHING), (NETWORK_SIMPLEX, ANNEALING, STRING_REMOVAL, PRICING)
KERNELS = tuple(kernel for share in _SHARES for kernel in share)


def compile_all() -> None:
    """Compile the kernels whose machine code is not on disk."""
    executor = LocalExecutor(len(_SHARES))
    try:
        list(executor.map(_compile, Shared(None), _SHARES))
    finally:
        executor.close()


def build() -> None:
    """Put the machine code into the package. A kernel's own holds that of its steps."""
    shutil.rmtree(BUILT, ignore_errors=True)
    compile_all()
    BUILT.mkdir()
    for kernel in KERNELS:
        name = f"{kernel.module.rpartition('.')[2]}.{kernel.function}"
        for file in kernel.dispatcher._cache.cache_path.glob(f"{name}-*.nb[ic]"):
            shutil.copy(file, BUILT)


def _compile(_: None, kernels: tuple[Kernel, ...]) -> None:
    for kernel in kernels:
        kernel.warm_up()
