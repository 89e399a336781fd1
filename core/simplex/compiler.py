"""Compiling a simplex takes some seconds, once for each installation.

A run against the clock does not wait for that: it goes on with GLOP while a child process
compiles, and changes over when the machine code is on disk.
"""

import atexit
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, Literal

import numpy as np

from chainhedge.core.assembly import Assembly
from chainhedge.core.parallel.worker import Channel, Worker

# The modules that have a kernel: for networks, and for any program.
Kernel = Literal["network", "batch"]
_compilers: dict[Kernel, Worker] = {}


def is_ready(kernel: Kernel) -> bool:
    """Whether a simplex can be used without a wait. If not, it is being compiled."""
    _start_compiler(kernel)
    is_compiling()
    return not (kernel in _compilers and _compilers[kernel].alive)


def is_compiling() -> bool:
    """Whether a child process is compiling a simplex, and so needs a core."""
    workers = list(_compilers.values())
    for worker in workers:
        if worker.alive and worker.next_event(0) is not None:
            worker.close()
    return any(worker.alive for worker in workers)


def compile_now(kernel: Kernel) -> None:
    """Compile a simplex, unless its machine code is on disk."""
    from chainhedge.core.recourse.compiled import CompiledBlocks
    from chainhedge.core.recourse.flows import FlowBlocks, graph_of

    smallest = Assembly()
    smallest.put(smallest.rows(1, lower=1.0), smallest.columns(1))
    blocks = smallest.blocks(np.zeros(1, np.int64))
    graph = graph_of(blocks) if kernel == "network" else None
    (FlowBlocks(blocks, 1, graph) if graph else CompiledBlocks(blocks, 1)).respond(np.zeros(1))
    # Numba keeps its machine code if only the source's date has changed, and says nothing.
    for index in _indexes(kernel):
        index.touch()


@cache
def _start_compiler(kernel: Kernel) -> None:
    edited = Path(__file__).with_name(f"{kernel}.py").stat().st_mtime
    stale = all(index.stat().st_mtime < edited for index in _indexes(kernel))
    if stale and not _dispatcher(kernel).signatures:
        worker = _compilers[kernel] = Worker()
        atexit.register(worker.close)
        worker.start(_compile, kernel)


def _compile(_: Channel, kernel: Kernel) -> None:
    compile_now(kernel)


def _dispatcher(kernel: Kernel) -> Any:
    return import_module(f"chainhedge.core.simplex.{kernel}").solve_blocks


def _indexes(kernel: Kernel) -> Iterator[Path]:
    return Path(_dispatcher(kernel).stats.cache_path).glob(f"{kernel}.solve_blocks-*.nbi")
