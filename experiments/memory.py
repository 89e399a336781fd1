"""Measures the peak memory of a process together with its children."""

import threading
from contextlib import suppress
from typing import Self

import psutil

SAMPLE_SECONDS = 0.1


class PeakMemory:
    """While open, samples the resident memory of a process tree; by default this process's."""

    def __init__(self, pid: int | None = None) -> None:
        self._process = psutil.Process(pid)
        self._over = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self.megabytes = 0.0

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()
        self._thread.join()
        self._sample()

    def _watch(self) -> None:
        while not self._over.wait(SAMPLE_SECONDS):
            self._sample()

    def _sample(self) -> None:
        # A child may end between being listed and being measured.
        with suppress(psutil.Error):
            tree = [self._process, *self._process.children(recursive=True)]
            resident = sum(process.memory_info().rss for process in tree)
            self.megabytes = max(self.megabytes, round(resident / 2**20))
