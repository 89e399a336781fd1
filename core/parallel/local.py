"""Worker processes on this machine."""

import queue
import threading
from collections import Counter, OrderedDict, deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from chainhedge.core.errors import SolverError, StoppedError
from chainhedge.core.parallel.executor import Answer, Item, Shared, State, Task, recall
from chainhedge.core.parallel.worker import Channel, Event, Worker

MOST_TRIES = 3
_kept: OrderedDict[str, Any] = OrderedDict()


class LocalExecutor:
    """Processes that start when first needed. `check` is called while waiting, and may raise."""

    remote = False

    def __init__(self, size: int, check: Callable[[], None] = lambda: None) -> None:
        self.size = size
        self._check = check
        self._events: queue.Queue[Event] = queue.Queue()
        self._workers: dict[int, Worker] = {}
        # A mirror of what each worker keeps.
        self._sent: dict[int, OrderedDict[str, Any]] = {}
        # `close` comes from another thread when work is left behind, and must be the last word.
        self._lock, self._closed = threading.RLock(), False

    def map(
        self, function: Task[State, Item, Answer], shared: Shared[State], items: Sequence[Item]
    ) -> Iterator[tuple[int, Answer]]:
        """See `Executor.map`."""
        waiting, tries = deque(range(len(items))), Counter[int]()
        busy: dict[Worker, tuple[int, int]] = {}
        idle = deque(range(self.size))
        try:
            while waiting or busy:
                while waiting and idle:
                    slot, index = idle.popleft(), waiting.popleft()
                    busy[self._start(slot, function, shared, items[index])] = slot, index
                event = self._next_event()
                if event.worker not in busy:
                    continue
                slot, index = busy.pop(event.worker)
                idle.appendleft(slot)
                if event.kind == "failed":
                    raise event.value
                if event.kind == "done":
                    yield index, event.value
                    continue
                self._end(slot)
                tries[index] += 1
                if tries[index] == MOST_TRIES:
                    raise SolverError(f"a worker process died {MOST_TRIES} times on one task")
                waiting.appendleft(index)
        finally:
            for slot, _ in busy.values():
                self._end(slot)

    def close(self) -> None:
        """End every worker."""
        with self._lock:
            self._closed = True
            for slot in list(self._workers):
                self._end(slot)

    def _end(self, slot: int) -> None:
        with self._lock:
            if slot in self._workers:
                self._workers.pop(slot).close()

    def _start(
        self, slot: int, function: Callable[..., Any], shared: Shared[Any], item: Any
    ) -> Worker:
        with self._lock:
            if self._closed:
                raise StoppedError
            if slot in self._workers and not self._workers[slot].alive:
                self._end(slot)
            if slot not in self._workers:
                self._workers[slot], self._sent[slot] = Worker(self._events), OrderedDict()
            worker = self._workers[slot]
        state = None if shared.token in self._sent[slot] else shared.state
        # Only what could be pickled counts as sent.
        worker.start(_run_task, function, shared.token, state, item)
        recall(self._sent[slot], shared.token, lambda: True)
        return worker

    def _next_event(self) -> Event:
        while True:
            try:
                return self._events.get(timeout=0.05)
            except queue.Empty:
                self._check()


def _run_task(_: Channel, function: Callable[..., Any], token: str, state: Any, item: Any) -> Any:
    return function(recall(_kept, token, lambda: state), item)
