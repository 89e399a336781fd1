"""Raw cells from CSV files, workbooks and Python objects, before any of them has a meaning."""

import csv
import gc
import io
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from chainhedge.core.errors import Fault, InputError
from chainhedge.files.limits import MOST_ROWS
from chainhedge.files.text import folded, read_text

CSV_SUFFIXES = (".csv", ".tsv")
ROWS_ABOVE_HEADER = 100
_DELIMITERS = ",;\t|"


class Unusable(str):
    """A cell that holds no value, with the reason as its text."""

    __slots__ = ()


@dataclass(frozen=True)
class Grid:
    """The rows of one file or sheet. Only a CSV file has a delimiter, and all text cells."""

    source: str
    rows: Sequence[Sequence[Any]]
    delimiter: str = ""


@dataclass(frozen=True)
class Sheet:
    """A grid that is read only if it turns out to be needed, given the folded headings sought."""

    name: str
    source: str
    read: Callable[[Collection[str]], Grid]


def sheets_at(path: Path) -> list[Sheet]:
    """The sheets of a workbook, or the CSV files of a folder, or one CSV file."""
    if path.is_dir():
        try:
            files = sorted(p for p in path.iterdir() if not p.name.startswith((".", "~$")))
        except OSError as error:
            raise InputError(Fault(f"cannot be read: {error.strerror}", str(path))) from error
        return [_csv_sheet(file) for file in files if file.is_file()]
    if path.suffix.lower() in CSV_SUFFIXES:
        return [_csv_sheet(path)]
    from chainhedge.files.workbook import workbook_sheets

    return workbook_sheets(path)


def sheets_of(tables: Mapping[str, Any]) -> list[Sheet]:
    """Sheets from data frames, lists of row objects, or mappings of columns."""
    return [Sheet(name, name, partial(_object_grid, name, table)) for name, table in tables.items()]


@contextmanager
def collector_paused() -> Iterator[None]:
    """Millions of new rows would otherwise set off the cycle collector again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _csv_sheet(path: Path) -> Sheet:
    # Windows hides extensions, which leads to names such as sites.csv.csv.
    return Sheet(path.name.split(".")[0], path.name, partial(_csv_grid, path))


def _csv_grid(path: Path, headings: Collection[str]) -> Grid:
    if path.suffix.lower() not in (*CSV_SUFFIXES, ".txt"):
        raise InputError(Fault("the tables in a folder must be CSV files", path.name))
    text = read_text(path)
    if text.count("\n") > MOST_ROWS:
        raise InputError(Fault(f"more rows than the limit of {MOST_ROWS:,}", path.name))
    delimiter = max(_DELIMITERS, key=partial(_fit, text[:200_000], headings))
    if declared := re.match(r'"?sep=(.)"?\n', text):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = list(reader)
    except csv.Error as error:
        cause = f"not CSV ({error}); look for a quote that is never closed"
        raise InputError(Fault(cause, path.name, reader.line_num)) from error
    return Grid(path.name, rows, delimiter)


def _fit(start: str, headings: Collection[str], delimiter: str) -> int:
    """The most headings that this delimiter reveals in any of the first lines."""
    lines = islice(start.split("\n"), ROWS_ABOVE_HEADER)
    return max(sum(folded(c) in headings for c in line.split(delimiter)[:500]) for line in lines)


def _object_grid(name: str, table: Any, headings: Collection[str]) -> Grid:
    if hasattr(table, "to_dict"):
        table = table.astype(object).where(table.notna(), None).to_dict("list")
    try:
        if isinstance(table, Mapping) and folded(name) == "settings" and "setting" not in table:
            return Grid(name, [("setting", "value"), *table.items()])
        if isinstance(table, Mapping):
            return Grid(name, [tuple(table), *zip(*table.values(), strict=True)])
        labels = list(dict.fromkeys(label for row in table for label in row)) or list(headings)
        return Grid(name, [labels, *([row.get(label) for label in labels] for row in table)])
    except (TypeError, ValueError, AttributeError) as error:
        cause = "a table is a data frame, a list of row dicts, or a dict of equally long columns"
        raise InputError(Fault(cause, name)) from error
