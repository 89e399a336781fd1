"""The folder that a result is saved in."""

import contextlib
import itertools
import logging
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from chainhedge.core.errors import InputError, OutputError
from chainhedge.core.sheets import Columns
from chainhedge.core.system import is_open_elsewhere
from chainhedge.files.documents import RESULT_FILE, dumps, read_document
from chainhedge.files.grids import is_text_table, table_name
from chainhedge.files.text import folded
from chainhedge.files.writing import staged, write_csv

# While a run is under way, the finished result that its checkpoints replace waits here.
EARLIER_FOLDER = "earlier-result"
UNFINISHED_FILE = "checkpoint.json"


def check_folder(folder: Path) -> None:
    """Refuse, before any work is done, a folder that cannot or must not be written."""
    with staged(folder) as stage:
        tables = (file for file in folder.iterdir() if is_text_table(file))
        if any(folded(table_name(file)) == "settings" for file in tables):
            raise InputError(
                f"{folder} holds an instance, and output never overwrites input; choose another "
                "folder"
            )
        # A full disk may still have room for a folder.
        probe = stage / RESULT_FILE
        probe.write_text("{}")
        probe.unlink()


def save_documents(
    folder: Path,
    document: dict[str, Any],
    tables: Mapping[str, Columns],
    write_more: Callable[[Path], None] | None = None,
) -> None:
    """Save a result in place of an earlier one, which goes only once the new one is whole."""
    is_checkpoint = _is_checkpoint(document)
    aside = folder / EARLIER_FOLDER
    try:
        check_folder(folder)
        replaced = _finished_files(folder)
        with staged(folder, last=RESULT_FILE) as stage:
            for name, columns in tables.items():
                write_csv(stage / f"{name}.csv", columns)
            if write_more is not None:
                write_more(stage)
            _make_way(stage, folder, replaced)
            files = sorted(file.name for file in stage.iterdir())
            (stage / RESULT_FILE).write_text(dumps(document | {"files": files}), encoding="utf-8")
            if is_checkpoint and replaced:
                _move(replaced, aside)
    except InputError as error:
        raise OutputError(str(error)) from None
    except OutputError as error:
        if not is_checkpoint and _put_back(folder):
            kept = folder / UNFINISHED_FILE
            raise OutputError(f"{error}; the last checkpoint is {kept}") from error
        raise
    if not is_checkpoint:
        stale = [file for file in replaced if file.name not in (*files, RESULT_FILE)]
        with contextlib.suppress(OSError):
            for file in _closed([*stale, *_finished_files(aside)]):
                file.unlink()
            aside.rmdir()


def _make_way(stage: Path, folder: Path, replaced: Sequence[Path]) -> None:
    """Give a number to each new file whose place is held by one that is open."""
    for file in [each for each in stage.iterdir() if is_open_elsewhere(folder / each.name)]:
        places = (folder / f"{file.stem} ({n}){file.suffix}" for n in itertools.count(2))
        beside = next(each for each in places if not each.exists() or each in _closed(replaced))
        file.rename(stage / beside.name)
        logging.getLogger("chainhedge").warning(
            "%s is open in another program, so the new one is saved beside it, as %s",
            folder / file.name,
            beside.name,
        )


def _closed(files: Sequence[Path]) -> list[Path]:
    return [file for file in files if not is_open_elsewhere(file)]


def _is_checkpoint(document: dict[str, Any]) -> bool:
    return document.get("stop_reason") == "running"


def _finished_files(folder: Path) -> list[Path]:
    """The files of the finished result in a folder, with its JSON last."""
    with contextlib.suppress(InputError, TypeError, OSError):
        if not _is_checkpoint(document := read_document(folder / RESULT_FILE)):
            names = set(document.get("files", [])) - {RESULT_FILE}
            return [*(f for f in folder.iterdir() if f.name in names), folder / RESULT_FILE]
    return []


def _move(files: Sequence[Path], folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for file in _closed(files):
        file.replace(folder / file.name)


def _put_back(folder: Path) -> bool:
    """Return the earlier result to its place, if checkpoints took it. Renaming needs no space."""
    earlier = _finished_files(folder / EARLIER_FOLDER)
    if not earlier or _finished_files(folder):
        return False
    try:
        (folder / RESULT_FILE).replace(folder / UNFINISHED_FILE)
        _move(earlier, folder)
        (folder / EARLIER_FOLDER).rmdir()
    except OSError:
        return False
    return True
