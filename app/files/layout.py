"""Finds a table in a grid: its header among title rows, its columns, and its rows of data."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from operator import itemgetter
from typing import Any

import numpy as np

from chainhedge.core.arrays import Ints
from chainhedge.core.errors import Fault, InputError, did_you_mean, raise_if_any
from chainhedge.core.schema import Kind, TableSchema
from chainhedge.files.grids import ROWS_ABOVE_HEADER, Grid, Medium, Sheet
from chainhedge.files.numbers import is_number
from chainhedge.files.text import folded

# How alike an unknown name must be to a missing optional one to count as a mistyping of it.
MISTYPED = 0.75
WIDEST_TABLE = 1000
TOTAL = re.compile(
    r"(grand|sub|sous)?totals?(général)?|sum|somme|(gesamt|zwischen)?(summe|ergebnis)|(ins)?gesamt"
)


@dataclass(frozen=True)
class RawTable:
    """The cells of a table, by column."""

    schema: TableSchema
    source: str
    medium: Medium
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
    header = grid.rows[top]
    if max(map(len, [header, *rows])) > WIDEST_TABLE and grid.medium.is_csv:
        raise InputError(Fault(f"more columns than the limit of {WIDEST_TABLE:,}", grid.source))
    cells: dict[str, Sequence[Any]] = {}
    extra: dict[str, Sequence[Any]] = {}
    for place, (heading, column) in enumerate(zip_longest(header, _transposed(rows), fillvalue="")):
        label = by_folded.get(folded(heading))
        filled = column or [""] * len(rows)
        if is_blank(heading):
            faults += _stray_cells(grid, column, lines, beyond=place >= len(header))
            if not all(map(is_blank, column)):
                notes.append(f"{grid.source}: column {place + 1} has no heading, and is not used")
        elif label in cells:
            faults.append(Fault("the column appears twice", grid.source, top + 1, str(heading)))
        elif label:
            cells[label] = filled
        else:
            text = str(heading).strip()
            extra[f"{text} ({place + 1})" if text in extra else text] = filled

    missing = [column for column in schema.columns if column.name not in cells]
    for heading in extra:
        if hint := mistyped(heading, (c.name for c in missing if not (c.required or c.is_label))):
            faults.append(Fault(f"unknown column{hint}", grid.source, top + 1, heading))
    needed = [column.name for column in missing if column.required]
    raise_if_any(
        [
            Fault(f"the column is missing{did_you_mean(name, extra)}", grid.source, top + 1, name)
            for name in needed
        ]
    )
    if schema.key == (schema.columns[0].name,) and rows:
        faults += _total_row(grid, schema.key[0], cells[schema.key[0]][-1], int(lines[-1]))
    faults += _data_above(grid, top, schema) + _split_numbers(grid, top, schema, rows, lines)
    return RawTable(schema, grid.source, grid.medium, cells | extra, lines)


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
    if grid.medium.is_csv:
        kept = [n for n in range(top + 1, len(rows)) if "".join(rows[n]).strip()]
    else:
        kept = [n for n in range(top + 1, len(rows)) if not all(map(is_blank, rows[n]))]
    return [rows[n] for n in kept], np.array(kept, np.int64) + 1


def _transposed(rows: Sequence[Sequence[Any]]) -> list[Sequence[Any]]:
    if len(widths := set(map(len, rows))) == 1:  # much the faster way, for rows of one length
        return [list(map(itemgetter(place), rows)) for place in range(widths.pop())]
    return list(zip_longest(*rows, fillvalue=""))


def _stray_cells(grid: Grid, column: Sequence[Any], lines: Ints, *, beyond: bool) -> list[Fault]:
    """A cell beyond the header, or a number under no heading, is the rest of a split value."""
    if not grid.medium.is_csv or list(column) == list(map(str, range(len(column)))):
        return []  # a note beside a sheet's table, or the index that pandas writes
    return [
        Fault(_too_many_cells(grid), grid.source, int(lines[row]), value=cell)
        for row, cell in enumerate(column)
        if cell.strip() and (beyond or is_number(cell))
    ]


def _split_numbers(
    grid: Grid, top: int, schema: TableSchema, rows: Sequence[Sequence[Any]], lines: Ints
) -> list[Fault]:
    """A bare decimal comma can also push a number into a last column that was left empty."""
    header = grid.rows[top]
    required = [folded(column.name) for column in schema.columns if column.required]
    if grid.medium is not Medium.COMMAS or folded(header[-1]) in required:
        return []
    width = len(header)
    if min(map(len, rows), default=0) > width:
        return []
    return [
        Fault(_too_many_cells(grid), grid.source, int(line), value=row[width - 1])
        for row, line in zip(rows, lines, strict=True)
        if len(row) > width and is_blank(row[width]) and is_number(row[width - 1])
    ]


def _too_many_cells(grid: Grid) -> str:
    mark = "comma" if grid.medium is Medium.COMMAS else "separator"
    return f"more cells than the header has columns; put quotes around a value with a {mark} in it"


def _data_above(grid: Grid, top: int, schema: TableSchema) -> list[Fault]:
    """Sorting a sheet can move its header down among the data, which must not pass for a title."""
    required = [column for column in schema.columns if column.required]
    # With two columns, a line such as "Version, 2" would look like data.
    if not top or len(schema.columns) < 3:
        return []
    above = dict(zip(map(folded, grid.rows[top]), grid.rows[top - 1], strict=False))
    cells = [(column, above.get(folded(column.name))) for column in required]
    numbers = [cell for column, cell in cells if column.kind is Kind.NUMBER]
    if not (numbers and all(map(is_number, numbers))):
        return []
    if any(is_blank(cell) or TOTAL.fullmatch(folded(cell)) for _, cell in cells):
        return []
    cause = "this looks like data above the header; move it down, or leave an empty row below it"
    return [Fault(cause, grid.source, top)]


def _total_row(grid: Grid, label: str, last: Any, line: int) -> list[Fault]:
    if not TOTAL.fullmatch(folded(last)):
        return []
    cause = f"this looks like a row of totals; remove it, or if it is a {label}, move it up"
    return [Fault(cause, grid.source, line, label, str(last))]
