"""The folder that a result is saved in."""

import contextlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from chainhedge.core.errors import InputError, OutputError
from chainhedge.core.sheets import Columns
from chainhedge.files.documents import RESULT_FILE, dumps, read_document
from chainhedge.files.text import folded
from chainhedge.files.writing import staged, write_csv


def check_folder(folder: Path) -> None:
    """Refuse, before any work is done, a folder that cannot or must not be written."""
    with staged(folder):
        if any(folded(file.name.split(".")[0]) == "settings" for file in folder.iterdir()):
            raise InputError(
                f"{folder} holds an instance, and output never overwrites input; choose another "
                "folder"
            )


def save_documents(
    folder: Path,
    document: dict[str, Any],
    tables: Mapping[str, Columns],
    write_more: Callable[[Path], None] | None = None,
) -> None:
    """Save a result in place of an earlier one, whose other files then go."""
    try:
        check_folder(folder)
    except InputError as error:
        raise OutputError(str(error)) from None
    earlier: list[Any] = []
    with contextlib.suppress(InputError, TypeError):
        earlier = list(read_document(folder).get("files", []))
    with staged(folder, last=RESULT_FILE) as stage:
        for name, columns in tables.items():
            write_csv(stage / f"{name}.csv", columns)
        if write_more is not None:
            write_more(stage)
        files = sorted(file.name for file in stage.iterdir())
        (stage / RESULT_FILE).write_text(dumps(document | {"files": files}), encoding="utf-8")
    for file in folder.iterdir():
        if file.name in earlier and file.name not in (*files, RESULT_FILE):
            with contextlib.suppress(OSError):
                file.unlink()
