"""Finds a table in a grid: its header among title rows, its columns, and its rows of data."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np

from chainhedge.core.arrays import Ints
from chainhedge.core.errors import Fault, InputError, did_you_mean
from chainhedge.core.schema import TableSchema
from chainhedge.files.grids import ROWS_ABOVE_HEADER, Grid, Sheet
from chainhedge.files.numbers import Reading, read_number
from chainhedge.files.text import folded

# How alike an unknown name must be to a missing optional one to count as a mistyping of it.
MISTYPED = 0.75
WIDEST_TABLE = 1000
_TOTAL = re.compile(r"(grand)?(total|totals|sum|summe)")


@dataclass(frozen=True)
class RawTable:
    """The cells of a table, by column."""

    schema: TableSchema
    source: str
    delimiter: str
    cells: dict[str, Sequence[Any]]
    lines: Ints


def is_blank(cell: Any) -> bool:
    """Whether a cell holds nothing but space."""
    return cell is None or (isinstance(cell, str) and not cell.strip())


def mistyped(label: str, missing: Iterable[str]) -> str:
    """A suggestion when a label looks like one of the missing names, else nothing."""
    names, plain = list(missing), folded(label)
    hint = did_you_mean(re.sub(r"[\W_]+", "_", label.strip()), names, MISTYPED)
    # A unit in brackets, or a remark such as "(1)" or "copy", also hides a name.
    bare = folded(re.sub(r"\(.*\)|\[.*\]|(?i:\bcopy\b)", "", label))
    same = [name for name in names if folded(name) == bare != plain]
    return f"; did you mean {same[0]!r}?" if same else hint


def find_table(
    sheet: Sheet, schema: TableSchema, faults: list[Fault], notes: list[str]
) -> RawTable:
    """The table in a sheet. Raises `InputError` if it cannot be found or lacks a column."""
    by_folded = {folded(column.name): column.name for column in schema.columns}
    grid = sheet.read(by_folded)
    top = _header_row(grid, schema, by_folded)
    rows, lines = _data_rows(grid, top)
    if max(map(len, [grid.rows[top], *rows])) > WIDEST_TABLE and grid.delimiter:
        raise InputError(Fault(f"more columns than the limit of {WIDEST_TABLE:,}", grid.source))
    cells: dict[str, Sequence[Any]] = {}
    extra: dict[str, Sequence[Any]] = {}
    for heading, column in zip_longest(grid.rows[top], zip_longest(*rows, fillvalue="")):
        label = by_folded.get(folded(heading))
        if is_blank(heading):
            faults += _stray_cells(grid, column or (), lines)
        elif label in cells:
            faults.append(Fault("the column appears twice", grid.source, top + 1, str(heading)))
        elif label:
            cells[label] = column or [""] * len(rows)
        else:
            extra[str(heading).strip()] = column or [""] * len(rows)

    missing = [column for column in schema.columns if column.name not in cells]
    for heading in extra:
        if hint := mistyped(heading, (column.name for column in missing if not column.required)):
            faults.append(Fault(f"unknown column{hint}", grid.source, top + 1, heading))
        else:
            notes.append(f"{grid.source}: the column {heading!r} is not used")
    absent = [
        Fault(f"the column is missing{did_you_mean(c.name, extra)}", grid.source, top + 1, c.name)
        for c in missing
        if c.required
    ]
    if absent:
        raise InputError(absent)
    if schema.key == (schema.columns[0].name,) and rows:
        faults += _total_row(grid, schema.key[0], cells[schema.key[0]][-1], int(lines[-1]))
    return RawTable(schema, grid.source, grid.delimiter, cells | extra, lines)


def _header_row(grid: Grid, schema: TableSchema, headings: dict[str, str]) -> int:
    found = [
        len({folded(cell) for cell in row[:WIDEST_TABLE]} & headings.keys())
        for row in grid.rows[:ROWS_ABOVE_HEADER]
    ]
    if not any(found):
        expected = ", ".join(column.name for column in schema.columns if column.required)
        raise InputError(Fault(f"no header row; expected the columns {expected}", grid.source))
    return found.index(max(found))


def _data_rows(grid: Grid, top: int) -> tuple[list[Sequence[Any]], Ints]:
    rows = grid.rows
    if grid.delimiter:
        kept = [n for n in range(top + 1, len(rows)) if "".join(rows[n]).strip()]
    else:
        kept = [n for n in range(top + 1, len(rows)) if not all(map(is_blank, rows[n]))]
    return [rows[n] for n in kept], np.array(kept, np.int64) + 1


def _stray_cells(grid: Grid, column: Sequence[Any], lines: Ints) -> list[Fault]:
    """A number under no heading is usually the rest of one that a comma has split."""
    if not grid.delimiter or tuple(column) == tuple(map(str, range(len(column)))):
        return []  # a note beside a sheet's table, or the index that pandas writes
    cause = "more cells than the header has columns; put quotes around a value with a "
    cause += "comma in it" if grid.delimiter == "," else "separator in it"
    return [
        Fault(cause, grid.source, int(lines[row]), value=cell)
        for row, cell in enumerate(column)
        if cell and read_number(cell) != Reading(None, None)
    ]


def _total_row(grid: Grid, label: str, last: Any, line: int) -> list[Fault]:
    if not _TOTAL.fullmatch(folded(last)):
        return []
    cause = f"this looks like a row of totals; remove it, or if it is a {label}, move it up"
    return [Fault(cause, grid.source, line, label, str(last))]
