"""Workers of a Dask cluster."""

import pickle
import queue
import threading
import time
from collections import OrderedDict, deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from chainhedge.core.errors import InputError, SolverError
from chainhedge.core.parallel.executor import Answer, Item, Shared, State, Task, recall
from chainhedge.core.parallel.pickling import dumps

CONNECT_SECONDS = 5.0
# How long a cluster may be without workers, as while they restart, before the work is given up.
DESERTED_SECONDS = 20.0
_POLL_SECONDS = 0.1
_kept: OrderedDict[str, Any] = OrderedDict()
# Warm solvers are not safe to share, so a worker with several threads takes turns.
_turn = threading.Lock()


class ClusterExecutor:
    """The workers that a scheduler has at the start. Dask reruns the tasks of one that dies."""

    remote = True

    def __init__(self, address: str, check: Callable[[], None]) -> None:
        self._client, self._address, self._check = _connected(address), address, check
        self._workers: list[str] = sorted(self._client.nthreads())
        self._sent: OrderedDict[str, Any] = OrderedDict()
        self.size = len(self._workers)

    def map(
        self, function: Task[State, Item, Answer], shared: Shared[State], items: Sequence[Item]
    ) -> Iterator[tuple[int, Answer]]:
        """See `Executor.map`."""
        import distributed

        waiting, idle = deque(range(len(items))), deque(self._workers)
        busy: dict[Any, tuple[str, int]] = {}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        try:
            while waiting or busy:
                # Left to itself, Dask would queue tasks on the one worker that has their state.
                while waiting and idle:
                    worker, index = idle.popleft(), waiting.popleft()
                    future = self._submit(worker, function, shared, items[index])
                    busy[future] = worker, index
                    future.add_done_callback(finished.put)
                future = self._next_finished(finished)
                answer = pickle.loads(future.result())
                worker, index = busy.pop(future)
                idle.append(worker)
                yield index, answer
        except (distributed.KilledWorker, distributed.CancelledError, OSError) as error:
            self._check()
            raise SolverError(f"the cluster at {self._address} failed: {error}") from error
        finally:
            if busy and self._client.status == "running":
                self._client.cancel(list(busy))

    def close(self) -> None:
        """Disconnect. The cluster stays up."""
        self._client.close()

    def _submit(
        self, worker: str, function: Callable[..., Any], shared: Shared[Any], item: Any
    ) -> Any:
        # As the result of a task, the state can be made again if the worker that holds it dies.
        state = recall(
            self._sent,
            shared.token,
            lambda: self._client.submit(bytes, dumps(shared.state), pure=False),
        )
        # As bytes, an item is safe from Dask's search for tasks inside tuples and lists.
        task = dumps((function, item))
        return self._client.submit(
            _run_task, shared.token, state, task,
            pure=False, workers=[worker], allow_other_workers=True,
        )  # fmt: skip

    def _next_finished(self, finished: "queue.SimpleQueue[Any]") -> Any:
        staffed = time.monotonic()
        while True:
            self._check()
            try:
                return finished.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                pass
            if time.monotonic() > staffed + DESERTED_SECONDS:
                if not self._client.nthreads():
                    raise SolverError(f"the cluster at {self._address} has lost all its workers")
                staffed = time.monotonic()


def _connected(address: str) -> Any:
    """A client of a scheduler that has workers."""
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            "a cluster needs Dask: install chainhedge with the extra `cluster`"
        ) from error
    # Dask takes a missing address as a wish for a new cluster.
    if not address.strip():
        raise InputError("the cluster's address is empty; it looks like tcp://HOST:8786")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address}; start one with `dask scheduler`, and give "
            "the address that it prints"
        ) from error
    try:
        client.wait_for_workers(1, timeout=CONNECT_SECONDS)
    except TimeoutError as error:
        client.close()
        raise InputError(
            f"the Dask scheduler at {address} has no workers; start some with `dask worker`"
        ) from error
    return client


def _run_task(token: str, state: bytes, task: bytes) -> bytes:
    function, item = pickle.loads(task)
    with _turn:
        return dumps(function(recall(_kept, token, lambda: pickle.loads(state)), item))
