"""Runs the command line as a user does, so that start-up and reading count."""

import csv
import json
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from chainhedge.core.arrays import INF
from chainhedge.core.errors import Fault, InputError
from chainhedge.core.problem import Problem
from chainhedge.core.run import Budget
from chainhedge.experiments.memory import PeakMemory


@dataclass(frozen=True)
class Bench:
    """The folder of benchmark data, and what a suite needs to measure with."""

    data: Path
    load: Callable[[Path], Problem]
    from_tables: Callable[[dict[str, Any]], Problem]
    budget: Budget

    def __post_init__(self) -> None:
        if not self.data.is_dir():
            raise InputError(Fault("no such folder", str(self.data)))

    def run(self, *arguments: object, **options: object) -> dict[str, Any]:
        """A command's JSON, with what `measure` says. Its own `seconds` become `own_seconds`."""
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
        command = [sys.executable, "-P", "-m", "chainhedge", *arguments, *flags, "--json"]
        printed, measured = self.measure(command)
        found = dict(json.loads(printed or '{"status": "crashed"}'))
        return found | {"own_seconds": found.get("seconds")} | measured

    def measure(
        self, command: Sequence[object], most_seconds: float = INF
    ) -> tuple[bytes, dict[str, float]]:
        """What a program prints, its wall time as `seconds`, and its peak memory as `megabytes`."""
        words, started, printed = list(map(str, command)), time.monotonic(), None
        with (
            subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as child,
            PeakMemory(child.pid) as memory,
        ):
            while printed is None:
                if self.budget.time_left() <= 0 or time.monotonic() - started > most_seconds:
                    child.kill()
                with suppress(subprocess.TimeoutExpired):
                    printed = child.communicate(timeout=0.2)[0]
        self.budget.check()
        seconds = round(time.monotonic() - started, 1)
        return printed, {"seconds": seconds, "megabytes": memory.megabytes}


def rows_in(path: Path) -> list[dict[str, str]]:
    """The rows of a table of known values."""
    if not path.is_file():
        raise InputError(Fault("this benchmark file is missing", str(path)))
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def above(value: float | None, known: float | str | None) -> float | None:
    """How far a value lies above a known one, as a fraction of it."""
    return None if value is None or not known else (value - float(known)) / abs(float(known))
