"""Finished steps of long work, kept on disk so that it can go on where it was stopped."""

from pathlib import Path
from typing import Any

from chainhedge.core.errors import Fault, InputError
from chainhedge.core.schema import FORMAT
from chainhedge.files.documents import dumps, plain, read_document
from chainhedge.files.writing import staged

JOURNAL_FILE = "journal.json"


class Journal:
    """The steps by key. Without a folder, nothing is read or kept."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self.steps: dict[str, Any] = {}
        if folder is not None and (folder / JOURNAL_FILE).exists():
            self.steps = read_document(folder / JOURNAL_FILE).get("steps", [])
            if not isinstance(self.steps, dict):
                raise InputError(
                    Fault("not a journal of chainhedge; move it away", str(folder / JOURNAL_FILE))
                )

    def keep(self) -> None:
        """Write the steps as they now stand."""
        if self._folder is not None:
            with staged(self._folder) as stage:
                document = {"format": FORMAT, "kind": "journal", "steps": plain(self.steps)}
                (stage / JOURNAL_FILE).write_text(dumps(document), encoding="utf-8")
