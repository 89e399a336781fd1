"""Writes tables, and puts files in place so that a failure leaves the old ones whole."""

import contextlib
import csv
import math
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NoReturn

from chainhedge.core.errors import OutputError
from chainhedge.core.sheets import Columns
from chainhedge.files.text import guard_formula

_STAGE = ".chainhedge-"


@contextlib.contextmanager
def staged(folder: Path, *, last: str = "") -> Iterator[Path]:
    """A scratch folder whose files move into `folder` only once all of them are written."""
    is_new = not os.path.lexists(folder)
    stage = None
    try:
        folder.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=_STAGE, dir=folder))
        yield stage
        files = sorted(stage.iterdir(), key=lambda file: file.name == last)
        for file in files:
            with file.open("rb+") as written:
                os.fsync(written.fileno())
        for file in files:
            file.replace(folder / file.name)
    except OSError as error:
        cause = (
            "it is a file, not a folder" if isinstance(error, FileExistsError) else error.strerror
        )
        raise OutputError(f"cannot write to {folder}: {cause or error}") from error
    finally:
        if stage is not None:
            shutil.rmtree(stage, ignore_errors=True)
        if is_new:
            with contextlib.suppress(OSError):
                folder.rmdir()  # only an empty one goes


def refuse_existing(path: Path) -> NoReturn:
    """Refuse to replace a file that the user did not ask to overwrite."""
    raise OutputError(f"{path} exists already; choose another path, or overwrite it with --force")


def write_csv(path: Path, columns: Columns) -> None:
    """A table in UTF-8. The byte-order mark that Excel needs is added only for non-ASCII text."""
    cells = [[guard_formula(label), *map(_csv_cell, values)] for label, values in columns.items()]
    plain = all("".join(column).isascii() for column in cells)
    with path.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(zip(*cells, strict=True))


def _csv_cell(value: Any) -> str:
    return guard_formula(value) if isinstance(value, str) else cell_text(value)


def cell_text(value: Any) -> str:
    """A cell with every digit, as it is read back."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value)).removesuffix(".0")
    return "" if value is None else str(value)
