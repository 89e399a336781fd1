"""Keeps Ctrl-C from tearing up work that is about to deliver its answer."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# People press twice, and wrappers pass the signal on again. Only one after this long insists.
PATIENCE_SECONDS = 3.0


@contextmanager
def interrupts_deferred(on_interrupt: Callable[[], object]) -> Iterator[None]:
    """Call a function on Ctrl-C in place of raising, unless the program has its own handler."""
    moments: list[float] = []

    def handle(*_: object) -> None:
        moments.append(time.monotonic())
        if moments[-1] > moments[0] + PATIENCE_SECONDS:
            raise KeyboardInterrupt
        on_interrupt()

    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
