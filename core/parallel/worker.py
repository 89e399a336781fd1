"""A child process that runs functions, can be ended at any moment, and dies with its parent.

It is a fresh interpreter that never imports the caller's main module, so scripts need no
`__main__` guard and the multiprocessing start method does not matter.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import IO, Any, Literal

from chainhedge.core.errors import SolverError
from chainhedge.core.parallel.pickling import dumps
from chainhedge.core.system import end_with_parent, ignore_interrupts, own_process_group

# The pipe leaves standard input at once: on Windows, a library that loads while another thread
# reads from there hangs.
_BOOT = (
    "import os, pickle, sys; pipe = os.fdopen(os.dup(0), 'rb'); "
    "os.dup2(os.open(os.devnull, os.O_RDONLY), 0); sys.path[:] = pickle.load(pipe); "
    "from chainhedge.core.parallel.worker import serve; serve(pipe)"
)
# Workers are the parallelism; threads inside them would only fight for the same cores.
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


@dataclass(frozen=True)
class Event:
    """Word from a worker: a note from its running task, the task's end, or its own death."""

    worker: "Worker"
    kind: Literal["note", "done", "failed", "died"]
    value: Any = None


class Worker:
    """The parent's end of a child process."""

    def __init__(self, events: "queue.Queue[Event] | None" = None) -> None:
        self.events: queue.Queue[Event] = events or queue.Queue()
        self._outbox: queue.Queue[bytes | None] = queue.Queue()
        self._outbox.put(pickle.dumps(sys.path))
        started: Future[subprocess.Popen[bytes]] = Future()
        threading.Thread(target=self._keep, args=(started,), daemon=True).start()
        self._process = started.result()
        threading.Thread(target=self._read, args=(self._process.stdout,), daemon=True).start()

    @property
    def alive(self) -> bool:
        """Whether the process is running."""
        return self._process.poll() is None

    def start(self, function: Callable[..., Any], *arguments: Any) -> None:
        """Run function(channel, *arguments) in the child, where `channel` is its `Channel`."""
        self._outbox.put(pickle.dumps(("task", dumps((function, arguments)))))

    def tell(self, message: Any) -> None:
        """Send a message to the running task."""
        self._outbox.put(pickle.dumps(("message", message)))

    def next_event(self, timeout: float) -> Event | None:
        """The next event, if one comes in time."""
        try:
            return self.events.get(timeout=timeout)
        except queue.Empty:
            return None

    def close(self) -> None:
        """End the process at once."""
        self._outbox.put(None)
        self._process.kill()
        self._process.wait()

    def _keep(self, started: "Future[subprocess.Popen[bytes]]") -> None:
        """Start the child and write to it. On Linux it lives only as long as this thread does."""
        try:
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _BOOT],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | _ONE_THREAD,
                # Ctrl-C is the parent's to handle.
                **own_process_group(),
            )
        except OSError as error:
            started.set_exception(SolverError(f"a worker process could not be started: {error}"))
            return
        started.set_result(process)
        assert process.stdin is not None
        with contextlib.suppress(OSError), process.stdin as pipe:
            while (data := self._outbox.get()) is not None:
                pipe.write(data)
                pipe.flush()

    def _read(self, pipe: IO[bytes]) -> None:
        with contextlib.suppress(Exception), pipe:
            while True:
                self.events.put(Event(self, *pickle.load(pipe)))
        self.events.put(Event(self, "died"))


class Channel:
    """A running task's connection to the parent."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe = pipe
        self._lock = threading.Lock()
        self.inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def send(self, value: Any, kind: str = "note") -> None:
        """Send word to the parent."""
        data = dumps((kind, value))
        with self._lock:
            self._pipe.write(data)
            self._pipe.flush()


def serve(pipe: IO[bytes]) -> None:
    """The child's main loop."""
    ignore_interrupts()
    # The listener below notices the parent's death too, but not while a solver holds the GIL.
    end_with_parent()
    channel = Channel(os.fdopen(os.dup(1), "wb"))
    # Solvers print banners, which must not reach the pipe.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                kind, body = pickle.load(pipe)
                (tasks if kind == "task" else channel.inbox).put(body)
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        task = tasks.get()
        try:
            function, arguments = pickle.loads(task)
            channel.send(function(channel, *arguments), "done")
        except Exception as error:  # the parent raises it again
            channel.send(error, "failed")
