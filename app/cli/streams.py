"""Standard output and standard error that outlast their readers."""

import io
import sys
from typing import Any, TextIO

from chainhedge.core.system import is_closed_pipe


class _Pipe(io.FileIO):
    """Drops what is written once the reader has gone, so that the work goes on and is saved."""

    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if not is_closed_pipe(error):
                raise
            return len(data)


def prepare_streams() -> None:
    """Let neither a closed pipe nor a letter that cannot be encoded end the command."""
    sys.stdout, sys.stderr = _lenient(sys.stdout), _lenient(sys.stderr)


def _lenient(stream: TextIO) -> TextIO:
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    stream.reconfigure(errors="replace")
    if stream.isatty() or stream not in (sys.__stdout__, sys.__stderr__):
        return stream
    return io.TextIOWrapper(
        io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False)),
        stream.encoding,
        "replace",
        line_buffering=stream.line_buffering or stream.write_through,
    )
