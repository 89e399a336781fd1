"""Opens the table of what-ifs."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from chainhedge.core.errors import Fault, InputError
from chainhedge.core.table import Table
from chainhedge.experiments.edits import CASES
from chainhedge.files.grids import sheets_of
from chainhedge.files.reader import read_tables
from chainhedge.files.sources import sheets_at
from chainhedge.files.text import folded

_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm")


def read_cases(cases: Any) -> Table:
    """From a table in memory, a file that holds one table, or the table `what_if` among others."""
    if not isinstance(cases, str | os.PathLike):
        return read_tables(sheets_of({CASES.name: cases}), [CASES], {})[CASES.name]
    if not os.path.exists(cases):  # noqa: PTH110 - never raises
        raise InputError(Fault("no such file or folder", str(cases)))
    is_table = Path(cases).is_dir() or Path(cases).suffix.lower() in _SUFFIXES
    sheets = sheets_at(Path(cases)) if is_table else []
    named = [sheet for sheet in sheets if folded(sheet.name) == folded(CASES.name)]
    if not named and len(sheets) != 1:
        columns = ", ".join(column.name for column in CASES.columns)
        cause = f"no table `{CASES.name}`; add one with the columns {columns}, or give --cases"
        raise InputError(Fault(cause, str(cases)))
    return read_tables(named or [replace(sheets[0], name=CASES.name)], [CASES], {})[CASES.name]
