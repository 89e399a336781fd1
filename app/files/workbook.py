"""Reads the sheets of an .xlsx workbook."""

import io
import re
import zipfile
import zlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook

from chainhedge.core.errors import Fault, InputError
from chainhedge.files.grids import Grid, Medium, Sheet, Unusable, plain_cell
from chainhedge.files.limits import LARGEST_UNPACKED_WORKBOOK, MOST_CELLS_IN_SHEET, read_bytes
from chainhedge.files.workbook_parts import Package

_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    CalamineError,
    LookupError,
    AssertionError,
    EOFError,
    NotImplementedError,
    RuntimeError,
    ValueError,
    OSError,
)
# The reader gives an empty cell for an error value and for a formula with no stored value, which
# must not pass for a blank; the sheet's own XML tells them apart.
_ROW_TAG, _CELL_TAG = (re.compile(rb"<(?:\w+:)?%s\b([^>]*)>" % name) for name in (b"row", b"c"))
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^>/]*)?>([^<]*)<")
_SUSPECT = (b"<f", b":f>", b":f ", b":f/", b't="e"')
_PLACE = re.compile(rb'\sr="([A-Za-z]*)(\d{1,12})"')
_FAR_COLUMN = re.compile(rb'r="([A-Za-z]{2,7})\d+"')
_ROW, _ROW_OF_CELL = re.compile(rb'row r="(\d{1,12})"'), re.compile(rb' r="[A-Za-z]+(\d{1,12})"')
_LOOSE_QUOTES = re.compile(rb"""(\s[rt])\s*=\s*(["'])(\w*)\2""")
_NOT_CALCULATED = "the formula has no stored value; open the workbook, recalculate and save it"


@dataclass(frozen=True)
class _Book:
    cells: CalamineWorkbook
    package: Package
    # A program that writes formulas without working them out stores 0, and asks Excel to do it.
    awaits_calculation: bool


def workbook_sheets(path: Path) -> list[Sheet]:
    """The sheets of a workbook."""
    data = read_bytes(path)
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if (size := sum(part.file_size for part in archive.infolist())) > LARGEST_UNPACKED_WORKBOOK:
            limit = LARGEST_UNPACKED_WORKBOOK >> 20
            cause = f"unpacks to {size >> 20:,} MB, above the limit of {limit:,} MB; use CSV files"
            raise InputError(Fault(cause, path.name))
        package = Package(archive)
        parts = package.sheet_parts()
        pending = re.search(
            rb"""fullCalcOnLoad\s*=\s*["'](1|true)""", package.read(package.workbook)
        )
        book = _Book(CalamineWorkbook.from_filelike(io.BytesIO(data)), package, bool(pending))
    except InputError:
        raise
    except _DAMAGE as error:
        cause = "not an .xlsx workbook that can be opened; it may be damaged or have a password"
        raise InputError(Fault(cause, path.name)) from error
    sources = {name: f"{path.name}, sheet {name}" for name in parts}
    return [
        Sheet(name, sources[name], partial(_grid, book, name, part, sources[name]))
        for name, part in parts.items()
    ]


def _grid(book: _Book, name: str, part: str, source: str, _headings: Collection[str]) -> Grid:
    try:
        xml = book.package.read(part)
        if any(sign in xml for sign in (b"='", b" =", b"= ")):
            xml = _LOOSE_QUOTES.sub(rb'\1="\3"', xml)
        _refuse_sprawl(xml, source)
        sheet = book.cells.get_sheet_by_name(name)
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        merged = sheet.merged_cell_ranges or []
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(Fault("the sheet is damaged", source)) from error
    if b't="b"' in xml:
        rows = [[*map(plain_cell, row)] for row in rows]
    if _is_suspect(xml):
        _mark_unusable(rows, xml, book.awaits_calculation)
    # Only the top of a merged cell has its value, and a blank below would mean "every scenario".
    for (top, column), (bottom, _) in merged:
        spanned = [row for row in rows[top : bottom + 1] if column < len(row)]
        for row in spanned[1:]:
            if any(cell != "" for cell in row):
                row[column] = spanned[0][column]
    return Grid(source, rows, Medium.WORKBOOK)


def _is_suspect(xml: bytes) -> bool:
    return any(sign in xml for sign in _SUSPECT)


def _mark_unusable(rows: list[list[Any]], xml: bytes, awaits_calculation: bool) -> None:
    for row, column, attributes, content in _suspect_cells(xml):
        formula, value = _FORMULA.search(content), b"".join(_VALUE.findall(content))
        is_placeholder = awaits_calculation and value == b"0"
        if b't="e"' in attributes:
            reason = f"the cell holds the error {value.decode(errors='replace')}"
        elif formula and (is_placeholder or not (value or b't="str"' in attributes)):
            reason = _NOT_CALCULATED
        else:
            continue
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = Unusable(reason)


def _suspect_cells(xml: bytes) -> Iterator[tuple[int, int, bytes, bytes]]:
    """The row, column, attributes and content of each. A place that is left unsaid is the next."""
    row = -1
    for of_row, cells in _elements(_ROW_TAG, xml):
        row, column = int(place[2]) - 1 if (place := _PLACE.search(of_row)) else row + 1, -1
        for attributes, content in _elements(_CELL_TAG, cells) if _is_suspect(cells) else ():
            column += 1
            if place := _PLACE.search(attributes):
                row, column = int(place[2]) - 1, _column_number(place[1]) - 1
            yield row, column, attributes, content


def _elements(tag: re.Pattern[bytes], xml: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Each tag's attributes, and all that follows it up to the next."""
    pieces = tag.split(xml)
    return zip(pieces[1::2], pieces[2::2], strict=True)


def _refuse_sprawl(xml: bytes, source: str) -> None:
    """One stray cell in a far corner would make the reader fill everything before it."""
    height = max(map(int, _ROW.findall(xml) or _ROW_OF_CELL.findall(xml)), default=0)
    if height * 16_384 > MOST_CELLS_IN_SHEET:
        width = max(map(_column_number, set(_FAR_COLUMN.findall(xml))), default=26)
        if height * width > MOST_CELLS_IN_SHEET:
            cause = (
                f"spans {height:,} rows by {width:,} columns, above the limit of "
                f"{MOST_CELLS_IN_SHEET:,} cells; clear any stray cells far from the table"
            )
            raise InputError(Fault(cause, source))


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters.upper())))
