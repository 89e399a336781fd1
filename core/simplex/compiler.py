"""Compiling a kernel takes some seconds, once for each installation.

A run against the clock does not wait for that: it goes on by other means while a child process
compiles, and changes over when the machine code is on disk.
"""

import atexit
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from chainhedge.core.assembly import Assembly
from chainhedge.core.parallel.worker import Channel, Worker
from chainhedge.core.run import Budget


@dataclass(frozen=True)
class Kernel:
    """A compiled function, a call that makes it compile, and a kernel whose steps it shares."""

    module: str
    function: str
    warm_up: Callable[[], object]
    builds_on: "Kernel | None" = None


_compilers: dict[Kernel, Worker] = {}


def is_ready(kernel: Kernel) -> bool:
    """Whether a kernel can be used without a wait. If not, it is being compiled."""
    if kernel.builds_on and not is_ready(kernel.builds_on):
        return False
    _start_compiler(kernel)
    is_compiling()
    return not (kernel in _compilers and _compilers[kernel].alive)


def may_use(kernel: Kernel, budget: Budget) -> bool:
    """Whether a kernel is ready, or is waited for so that the answer repeats."""
    return budget.repeatable or is_ready(kernel)


def is_compiling() -> bool:
    """Whether a child process is compiling a kernel, and so needs a core."""
    workers = list(_compilers.values())
    for worker in workers:
        if worker.alive and worker.next_event(0) is not None:
            worker.close()
    return any(worker.alive for worker in workers)


def compile_now(kernel: Kernel) -> None:
    """Compile a kernel, unless its machine code is on disk."""
    kernel.warm_up()
    # Numba keeps its machine code if only the source's date has changed, and says nothing.
    for index in _indexes(kernel):
        index.touch()


@cache
def _start_compiler(kernel: Kernel) -> None:
    edited = Path(str(import_module(kernel.module).__file__)).stat().st_mtime
    stale = all(index.stat().st_mtime < edited for index in _indexes(kernel))
    if stale and not _dispatcher(kernel).signatures:
        worker = _compilers[kernel] = Worker()
        atexit.register(worker.close)
        worker.start(_compile, kernel)


def _compile(_: Channel, kernel: Kernel) -> None:
    compile_now(kernel)


def _dispatcher(kernel: Kernel) -> Any:
    return getattr(import_module(kernel.module), kernel.function)


def _indexes(kernel: Kernel) -> Iterator[Path]:
    name = f"{kernel.module.rpartition('.')[2]}.{kernel.function}"
    return Path(_dispatcher(kernel).stats.cache_path).glob(f"{name}-*.nbi")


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
