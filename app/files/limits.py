"""Limits on what is read, well above real use, so that a wrong file is refused quickly."""

from pathlib import Path

from chainhedge.core.errors import Fault, InputError

LARGEST_FILE = 500 * 2**20
LARGEST_UNPACKED_WORKBOOK = 1024 * 2**20
MOST_ROWS = 10_000_000
MOST_CELLS_IN_SHEET = 50_000_000


def read_bytes(path: Path) -> bytes:
    """A file's content, or a clear refusal."""
    try:
        if not path.is_file():
            raise InputError(Fault("not a file" if path.exists() else "no such file", str(path)))
        if (size := path.stat().st_size) > LARGEST_FILE:
            cause = (
                f"{size / 2**20:,.0f} MB is above the limit of {LARGEST_FILE >> 20} MB for a file"
            )
            raise InputError(Fault(cause, path.name))
        return path.read_bytes()
    except OSError as error:
        raise InputError(Fault(f"cannot be read: {error.strerror}", str(path))) from error
