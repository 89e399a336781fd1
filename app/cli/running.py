"""What every command does around its work: progress, saving, printing and the exit status."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import typer

from chainhedge.cli import STARTED
from chainhedge.cli.terminal import console, plain, say
from chainhedge.core.errors import (
    ChainhedgeError,
    InputError,
    NoSolutionError,
    OutputError,
    StoppedError,
)
from chainhedge.core.options import Progress
from chainhedge.core.parallel.interrupts import interrupts_deferred
from chainhedge.core.system import ignore_interrupts
from chainhedge.core.wording import figure, percent

if TYPE_CHECKING:
    from chainhedge.core.options import OptionArguments

FAILED, BAD_INPUT, NO_SOLUTION, NO_PLAN_IN_TIME, INTERRUPTED = 1, 2, 3, 4, 130
_EXITS = {"infeasible": NO_SOLUTION, "unbounded": NO_SOLUTION, "unknown": NO_PLAN_IN_TIME}
_ERRORS = (
    (InputError, BAD_INPUT),
    (OutputError, BAD_INPUT),
    (NoSolutionError, NO_SOLUTION),
    (StoppedError, NO_PLAN_IN_TIME),
)
LOG_SECONDS = 2.0


class Answer(Protocol):
    """Whatever a command gives back."""

    @property
    def stop_reason(self) -> str: ...

    def to_dict(self) -> dict[str, Any]: ...

    def save(self, folder: Path) -> None: ...


@contextmanager
def reported_errors(as_json: bool = False) -> Iterator[None]:
    """Turn errors into a message and an exit status."""
    try:
        yield
    except KeyboardInterrupt:
        # The command is ending as asked, and a second Ctrl-C would only spoil its last words.
        ignore_interrupts()
        message = "interrupted before there was an answer"
        if as_json:
            print_json({"status": "unknown", "stop_reason": "interrupted", "reason": message})
        say(f"{message.capitalize()}.", errors=True)
        raise typer.Exit(INTERRUPTED) from None
    except (ChainhedgeError, MemoryError) as error:
        message = str(error) or "the machine ran out of memory"
        faults = error.faults if isinstance(error, InputError) else ()
        if as_json:
            print_json({"status": "error", "error": message, "faults": [vars(f) for f in faults]})
        say(f"{len(faults)} faults:" if len(faults) > 1 else "Error:", "bold red", errors=True)
        say(message, errors=True)
        status = next((code for kind, code in _ERRORS if isinstance(error, kind)), FAILED)
        raise typer.Exit(status) from None


@contextmanager
def live_options(**given: Any) -> Iterator["OptionArguments"]:
    """The options for a public function, with progress shown on standard error."""
    from rich.live import Live

    errors, logged = console(errors=True), 0.0
    with Live(console=errors, transient=True, auto_refresh=False, redirect_stdout=False) as live:

        def show(progress: Progress) -> None:
            nonlocal logged
            if errors.is_terminal:
                live.update(plain(_progress_line(progress)), refresh=True)
            elif progress.seconds >= logged + max(LOG_SECONDS, 0.1 * logged):
                logged = progress.seconds
                say(_progress_line(progress), errors=True)

        options: Any = {"progress": show, "started": STARTED} | given
        yield options


def numbers_in(text: str, option: str) -> list[float]:
    """The numbers in an option's value."""
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(
            f"{option} takes numbers with commas between them, such as 0.7,0.3"
        ) from None


def prepare_output(folder: Path | None, *inputs: Path | None) -> None:
    """Refuse a folder that cannot be written, or where output could overwrite an input."""
    from chainhedge.files.folders import check_folder

    if folder is None:
        return
    for path in filter(None, inputs):
        beside = _is_same(path.resolve().parent, folder) and (
            path.suffix.lower() == ".csv" or path.stem.lower() == "result"
        )
        refuse_overwriting(folder, folder if beside else path)
    check_folder(folder)


def refuse_overwriting(output: Path, given: Path) -> None:
    """Refuse to write where the input is."""
    if _is_same(output, given):
        raise InputError(
            f"{given} holds the input, and output never overwrites input; choose another path"
        )


def _is_same(one: Path, other: Path) -> bool:
    """Links, and disks that ignore letter case, give one file several paths."""
    try:
        return one.resolve().samefile(other)
    except (OSError, RuntimeError):
        return False


def deliver(
    answer: Answer, folder: Path | None, as_json: bool, show: Callable[[Any], None]
) -> None:
    """Save and print an answer, and exit with its status. It is printed even if saving fails."""
    status = getattr(answer, "status", "")
    if answer.stop_reason == "interrupted":
        ignore_interrupts()
    with reported_errors(), interrupts_deferred(lambda: None):
        try:
            # An answer with no plan must not take the place of an earlier one that has a plan.
            if folder is not None and not (status in _EXITS and (folder / "result.json").exists()):
                answer.save(folder)
            else:
                folder = None
        finally:
            with _printing():
                if as_json:
                    print_json(answer.to_dict())
                else:
                    show(answer)
    if folder is not None:
        say(f"\nSaved in {folder}", errors=True)
    if as_json and status in _EXITS:
        say(f"{status}: {getattr(answer, 'reason', '')}", errors=True)
    raise typer.Exit(INTERRUPTED if answer.stop_reason == "interrupted" else _EXITS.get(status, 0))


@contextmanager
def _printing() -> Iterator[None]:
    """Standard output may be a file on a full disk."""
    try:
        yield
        sys.stdout.flush()
    except OSError as error:
        # Python would otherwise try the unwritten rest again as it ends.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise OutputError(f"cannot write to standard output: {error.strerror}") from error


def print_json(document: dict[str, Any]) -> None:
    """Print a document, with its format version."""
    from chainhedge.core.schema import FORMAT
    from chainhedge.files.documents import dumps

    sys.stdout.write(dumps({"format": FORMAT} | document))


def _progress_line(progress: Progress) -> str:
    parts = [f"{progress.seconds:5.1f} s", progress.task]
    if progress.best is not None or progress.bound is not None:
        parts += [f"best {figure(progress.best)}", f"bound {figure(progress.bound)}"]
        parts.append(f"gap {percent(progress.gap)}")
    if progress.seconds_left is not None:
        parts.append(f"{progress.seconds_left:.0f} s left")
    return "  ".join(parts)
