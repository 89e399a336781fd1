"""Opens the table of what-ifs."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from chainhedge.core.errors import Fault, InputError
from chainhedge.core.problem import Problem
from chainhedge.core.table import Table
from chainhedge.experiments.edits import CASES, cases_of
from chainhedge.files.grids import Sheet, sheets_of
from chainhedge.files.reader import read_tables
from chainhedge.files.sources import sheets_at
from chainhedge.files.text import folded

_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm")


def case_warnings(problem: Problem, instance: Path) -> list[str]:
    """What would stop `what-if` in an instance's own table of cases, if it has one."""
    if not any(map(_is_named, _sheets_at(instance))):
        return []
    try:
        cases_of(problem, read_cases(instance))
    except InputError as error:
        return [f"`what-if` would refuse {fault}" for fault in error.faults]
    return []


def _sheets_at(path: Path) -> list[Sheet]:
    return sheets_at(path) if path.is_dir() or path.suffix.lower() in _SUFFIXES else []


def _is_named(sheet: Sheet) -> bool:
    return folded(sheet.name) == folded(CASES.name)


def read_cases(cases: Any) -> Table:
    """From a table in memory, a file that holds one table, or the table `what_if` among others."""
    if not isinstance(cases, str | os.PathLike):
        return read_tables(sheets_of({CASES.name: cases}), [CASES], {})[CASES.name]
    if not os.path.exists(cases):  # noqa: PTH110 - never raises
        raise InputError(Fault("no such file or folder", str(cases)))
    sheets = _sheets_at(Path(cases))
    named = list(filter(_is_named, sheets))
    if not named and len(sheets) != 1:
        columns = ", ".join(column.name for column in CASES.columns)
        cause = f"no table `{CASES.name}`; add one with the columns {columns}, or give --cases"
        raise InputError(Fault(cause, str(cases)))
    return read_tables(named or [replace(sheets[0], name=CASES.name)], [CASES], {})[CASES.name]
