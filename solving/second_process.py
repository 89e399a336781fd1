"""A second process that works on the same question, and trades what it finds with the first."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from chainhedge.core.errors import StoppedError
from chainhedge.core.parallel.worker import Channel, Worker
from chainhedge.core.run import Budget
from chainhedge.core.simplex.compiler import is_compiling
from chainhedge.solving.parameters import SHARES

_POLL_SECONDS = 0.02


class Store(Protocol):
    """Holds what two processes trade: a `Run` or an `Archive`."""

    def findings(self) -> Sequence[Any]:
        """All that is worth sending; empty until the work is under way."""

    def adopt(self, finding: Any) -> None:
        """Take in what the other side has sent. This is called from another thread."""


# Given a budget, the second process's own store, and the work that adds to it.
Task = Callable[[Budget], tuple[Store, Callable[[], object]]]


@contextmanager
def second_process(
    own: Store, task: Task, budget: Budget, note: Callable[[str], None]
) -> Iterator[None]:
    """While this is open, and if the budget allows, another process works on a task."""
    if not budget.allows_second_process:
        yield
        return
    seed, over = int(budget.rng.integers(2**62)), threading.Event()

    def attend() -> None:
        over.wait(SHARES.head_start)
        # The first evaluation shows whether the second core is needed for the compiler.
        while not over.is_set() and (not own.findings() or is_compiling()):
            over.wait(_POLL_SECONDS)
        if not over.is_set():
            note("a second process worked alongside, and shared what it found")
            if failure := _supervise(own, task, budget.gap, seed, over):
                note(f"the second process failed, and the first went on alone: {failure}")

    thread = threading.Thread(target=attend, daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()


def _supervise(own: Store, task: Task, gap: float, seed: int, over: threading.Event) -> str:
    """Start the process and trade with it. Returns why it failed, if it did."""
    worker, trade = Worker(), _Trade(own)
    try:
        worker.start(_work, task, gap, seed)
        while not over.is_set():
            event = worker.next_event(_POLL_SECONDS)
            if event is not None and event.kind in ("died", "failed"):
                return "it ended abruptly" if event.kind == "died" else repr(event.value)
            received = event.value if event is not None and event.kind == "note" else []
            trade.make(received, worker.tell)
        return ""
    finally:
        worker.close()


def _work(channel: Channel, task: Task, gap: float, seed: int) -> None:
    # Any finite deadline marks the work as against the clock; the first process ends it.
    own, work = task(replace(Budget(gap=gap, rng=np.random.default_rng(seed)), deadline=1e18))
    trade, over = _Trade(own), threading.Event()

    def keep_trading() -> None:
        while not over.wait(_POLL_SECONDS):
            lots = [channel.inbox.get() for _ in range(channel.inbox.qsize())]
            trade.make([finding for lot in lots for finding in lot], channel.send)
        trade.make([], channel.send)

    trader = threading.Thread(target=keep_trading, daemon=True)
    trader.start()
    with suppress(StoppedError):
        work()
    over.set()
    trader.join()


class _Trade:
    """Remembers what the other side has, so that nothing is sent twice."""

    def __init__(self, own: Store) -> None:
        self._own = own
        # Holding on to the findings keeps their ids from being used again.
        self._shared: dict[int, object] = {}

    def make(self, received: Iterable[object], send: Callable[[list[object]], None]) -> None:
        for finding in received:
            self._shared[id(finding)] = finding
            self._own.adopt(finding)
        findings = self._own.findings()
        if new := [finding for finding in findings if id(finding) not in self._shared]:
            send(new)
        self._shared = {id(finding): finding for finding in findings}
