"""What differs between Linux, macOS and Windows. No other module asks which one it is on."""

import ctypes
import errno
import logging
import os
import signal
import stat
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

PLATFORM: str = sys.platform
_PR_SET_PDEATHSIG = 1
_CREATE_NEW_PROCESS_GROUP = 0x200
_HIGHS = "libhighs.so.1"


def usable_cores() -> int:
    """The number of cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if PLATFORM == "linux" else os.cpu_count() or 1


def own_process_group() -> dict[str, Any]:
    """The options of `Popen` that keep the terminal's Ctrl-C from reaching a child."""
    if PLATFORM == "win32":
        return {"creationflags": _CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def ignore_interrupts() -> None:
    """Let Ctrl-C do nothing from now on."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def end_with_parent() -> None:
    """Have the system end this process with the thread that started it. Only Linux can."""
    if PLATFORM == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def after_fork(forget: Callable[[], object]) -> None:
    """Call a function in every forked child, which has neither our threads nor our workers."""
    if PLATFORM != "win32":
        os.register_at_fork(after_in_child=forget)


def is_closed_pipe(error: OSError) -> bool:
    """Whether a write failed because its reader has gone."""
    return error.errno == errno.EPIPE or (PLATFORM == "win32" and error.errno == errno.EINVAL)


def is_open_elsewhere(file: Path) -> bool:
    """Whether a program such as Excel has a file open."""
    if not file.is_file():
        return False
    if PLATFORM != "win32":
        # Nothing stops a write here, but Excel and LibreOffice each leave a mark beside the file.
        return any(
            file.with_name(mark.format(file.name)).exists() for mark in ("~${}", ".~lock.{}#")
        )
    try:
        file.open("rb+").close()
    except PermissionError:
        return True
    return False


def private_temporary_folder() -> Path | None:
    """A folder that lasts between runs and that only this user can write, if there can be one."""
    # On Windows each user has a temporary folder of their own.
    shared = PLATFORM != "win32"
    try:
        folder = Path(tempfile.gettempdir()) / f"chainhedge-cache-{os.getuid() if shared else 0}"
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except OSError:
        return None
    if shared and (found.st_uid != os.getuid() or found.st_mode & (stat.S_IWGRP | stat.S_IWOTH)):
        return None
    return folder


class GrowingLog:
    """A text file that another library appends to."""

    def __init__(self, path: Path) -> None:
        self._path, self._offset = path, 0

    def new_text(self) -> str:
        """What has come since the last call, with each line ending in a line feed alone."""
        if not self._path.exists():
            return ""
        # An offset counts bytes, and on Windows a line ends in two.
        with self._path.open("rb") as file:
            file.seek(self._offset)
            data = file.read()
        self._offset += len(data)
        return data.decode("ascii", "replace").replace("\r", "")


@cache
def keep_highs_apart() -> None:
    """Before OR-Tools is imported, let a highspy whose library has the same name load its own.

    Linux loads one library of a name, and each package would crash on the other's. Loaded by its
    path and globally, the second copy serves all that is imported after it.
    """
    theirs, ours = _file_in("highspy", _HIGHS), _file_in("ortools", f".libs/{_HIGHS}")
    if PLATFORM != "linux" or theirs is None or ours is None:
        return
    try:
        import_module("highspy")
        ctypes.CDLL(str(ours), os.RTLD_GLOBAL)
    except (ImportError, OSError):
        logging.getLogger("chainhedge").warning(
            "this highspy cannot be imported beside OR-Tools; install highspy 1.16 or later"
        )


def _file_in(package: str, name: str) -> Path | None:
    spec = find_spec(package)
    file = Path(spec.origin).parent / name if spec and spec.origin else None
    return file if file and file.exists() else None
