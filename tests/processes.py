"""Starts commands in the background, and watches them and their children."""

import contextlib
import os
import signal
import subprocess
import time
import uuid

import psutil

# Generous, because a loaded machine must not fail a test. Nothing waits this long when all is well.
PATIENCE = 90


def wait_for(condition, seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.02)
    return found


class Background:
    """A command in a process group of its own. A mark in the environment shows its descendants."""

    def __init__(self, *command, **options):
        self._mark = uuid.uuid4().hex
        self.process = subprocess.Popen(
            list(map(str, command)),
            env=os.environ | {"STARTED_BY_TEST": self._mark},
            text=True,
            start_new_session=True,
            # A shell's background job passes on its deafness to Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # noqa: PLW1509
            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        for child in self.descendants():
            with contextlib.suppress(psutil.Error):
                child.kill()
        self.process.communicate()

    def descendants(self):
        """The living processes that the command started, orphans too."""
        return [
            each
            for each in psutil.process_iter(["environ", "status"])
            if (each.info["environ"] or {}).get("STARTED_BY_TEST") == self._mark
            and each.pid != self.process.pid
            and each.info["status"] != psutil.STATUS_ZOMBIE
        ]

    def press_ctrl_c(self):
        """A terminal signals the whole group."""
        os.killpg(self.process.pid, signal.SIGINT)

    def finish(self):
        output, errors = self.process.communicate(timeout=PATIENCE)
        return self.process.returncode, output, errors
