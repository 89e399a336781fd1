"""Compiling a kernel takes some seconds, where the package was not built with its machine code.

A run against the clock does not wait for that: it goes on by other means while a child process
compiles, and changes over when the machine code is on disk.
"""

import atexit
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np

from chainhedge.core.assembly import Assembly
from chainhedge.core.parallel.worker import Channel, Worker
from chainhedge.core.run import Budget
from chainhedge.core.system import after_fork


@dataclass(frozen=True)
class Kernel:
    """A compiled function, a call that makes it compile, and a kernel whose steps it shares."""

    module: str
    function: str
    warm_up: Callable[[], object]
    builds_on: "Kernel | None" = None

    @property
    def dispatcher(self) -> Any:
        """Numba's wrapper of the function."""
        return getattr(import_module(self.module), self.function)


# The kernels that have been asked for, each with the process that compiles it if one was needed.
_compilers: dict[Kernel, Worker | None] = {}
after_fork(_compilers.clear)


def is_ready(kernel: Kernel) -> bool:
    """Whether a kernel can be used without a wait. If not, it is being compiled."""
    if kernel.builds_on and not is_ready(kernel.builds_on):
        return False
    if kernel not in _compilers:
        _compilers[kernel] = _compiler_for(kernel)
    is_compiling()
    return not ((worker := _compilers[kernel]) and worker.alive)


def may_use(kernel: Kernel, budget: Budget) -> bool:
    """Whether a kernel is ready, or is waited for so that the answer repeats."""
    return budget.repeatable or is_ready(kernel)


def is_compiling() -> bool:
    """Whether a child process is compiling a kernel, and so needs a core."""
    workers = list(filter(None, list(_compilers.values())))
    for worker in workers:
        if worker.alive and worker.next_event(0) is not None:
            worker.close()
    return any(worker.alive for worker in workers)


def _compiler_for(kernel: Kernel) -> Worker | None:
    """None if the machine code is there, or if another process has no place to leave it."""
    function = kernel.dispatcher
    code = function._cache
    if function.signatures or code.is_stored(function.targetctx) or code.cache_path is None:
        return None
    worker = Worker()
    atexit.register(worker.close)
    worker.start(_compile, kernel)
    return worker


def _compile(_: Channel, kernel: Kernel) -> None:
    kernel.warm_up()


def _smallest() -> Assembly:
    smallest = Assembly()
    smallest.put(smallest.rows(1, lower=1.0), smallest.columns(1))
    return smallest


def _solve_network() -> None:
    from chainhedge.core.recourse.flows import FlowBlocks, graph_of

    graph = graph_of(blocks := _smallest().blocks(np.zeros(1, np.int64)))
    assert graph is not None
    FlowBlocks(blocks, 1, graph).respond(np.zeros(1))


def _solve_linear() -> None:
    from chainhedge.core.recourse.compiled import CompiledBlocks

    CompiledBlocks(_smallest().blocks(np.zeros(1, np.int64)), 1).respond(np.zeros(1))


def _solve_integer() -> None:
    from chainhedge.core.simplex.branching import Rules
    from chainhedge.core.simplex.mips import CompiledMips

    only = np.zeros(1, np.int64)
    CompiledMips(_smallest().program(), only, only).search(only, Rules(1, 0.0), lambda: 1.0)


NETWORK_SIMPLEX = Kernel("chainhedge.core.simplex.network", "solve_blocks", _solve_network)
DUAL_SIMPLEX = Kernel("chainhedge.core.simplex.batch", "solve_blocks", _solve_linear)
BRANCHING = Kernel(
    "chainhedge.core.simplex.branching", "solve_blocks", _solve_integer, DUAL_SIMPLEX
)
