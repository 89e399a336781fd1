"""Workers of a Dask cluster."""

from collections import OrderedDict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from chainhedge.core.errors import InputError, SolverError
from chainhedge.core.parallel.executor import Answer, Item, Shared, State, recall

CONNECT_SECONDS = 10
_kept: OrderedDict[str, Any] = OrderedDict()


class ClusterExecutor:
    """The workers that a scheduler has at the start. Dask reruns the tasks of one that dies."""

    remote = True

    def __init__(self, address: str, check: Callable[[], None]) -> None:
        try:
            import distributed
        except ImportError as error:
            raise InputError(
                "a cluster needs Dask: install chainhedge with the extra `cluster`"
            ) from error
        try:
            self._client = distributed.Client(
                address, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address}: {error}") from error
        try:
            self._client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError as error:
            self.close()
            raise InputError(f"the Dask scheduler at {address} has no workers") from error
        self._check = check
        self._workers = sorted(self._client.nthreads())
        self._sent: OrderedDict[str, Any] = OrderedDict()
        self.size = len(self._workers)

    def map(
        self,
        function: Callable[[State, Item], Answer],
        shared: Shared[State],
        items: Sequence[Item],
    ) -> Iterator[tuple[int, Answer]]:
        """See `Executor.map`."""
        import cloudpickle
        import distributed

        client = self._client
        # As the result of a task, the state can be made again if the worker that holds it dies.
        state = recall(
            self._sent,
            shared.token,
            lambda: client.submit(bytes, cloudpickle.dumps(shared.state), pure=False),
        )
        pinned = len(items) == self.size
        waiting = {
            client.submit(
                _run_task, function, shared.token, state, _Opaque(item), pure=False,
                workers=[self._workers[index]] if pinned else None, allow_other_workers=pinned,
            ): index
            for index, item in enumerate(items)
        }  # fmt: skip
        try:
            while waiting:
                try:
                    done = distributed.wait(
                        list(waiting), timeout=0.1, return_when="FIRST_COMPLETED"
                    ).done
                except TimeoutError:
                    self._check()
                    continue
                for future in done:
                    yield waiting.pop(future), future.result()
        except (distributed.KilledWorker, distributed.CancelledError, OSError) as error:
            raise SolverError(f"the cluster failed: {error}") from error
        finally:
            if waiting and client.status == "running":
                client.cancel(list(waiting))

    def close(self) -> None:
        """Disconnect. The cluster stays up."""
        self._client.close()


class _Opaque:
    """Keeps Dask from looking for tasks inside an item."""

    def __init__(self, item: Any) -> None:
        self.item = item


def _run_task(function: Callable[..., Any], token: str, state: bytes, item: _Opaque) -> Any:
    import pickle
    import threading

    # Warm solvers are not safe to share, so a worker with several threads takes turns.
    lock, made = recall(_kept, token, lambda: (threading.Lock(), pickle.loads(state)))
    with lock:
        return function(made, item.item)
