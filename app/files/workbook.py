"""Reads the sheets of an .xlsx workbook."""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Collection
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook

from chainhedge.core.errors import Fault, InputError
from chainhedge.files.grids import Grid, Sheet, Unusable
from chainhedge.files.limits import LARGEST_UNPACKED_WORKBOOK, MOST_CELLS_IN_SHEET, read_bytes

_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    CalamineError,
    ElementTree.ParseError,
    KeyError,
    EOFError,
    NotImplementedError,
    RuntimeError,
    ValueError,
    OSError,
)
# The reader gives an empty cell for an error value and for a formula with no stored value, which
# must not pass for a blank; the sheet's own XML tells them apart.
_CELL = re.compile(
    rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"([^>/]*)>'
    rb"(<(?:\w+:)?f\b[^>]*?(?:/>|>[^<]*</(?:\w+:)?f>))?(?:<(?:\w+:)?v>([^<]*)<)?"
)
_SUSPECT = re.compile(rb'<(?:\w+:)?f[ >/]|t="e"')
_COLUMN = re.compile(rb' r="([A-Z]+)\d')
_ROW = re.compile(rb'row r="(\d{1,12})"')


def workbook_sheets(path: Path) -> list[Sheet]:
    """The sheets of a workbook."""
    data = read_bytes(path)
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if (size := sum(part.file_size for part in archive.infolist())) > LARGEST_UNPACKED_WORKBOOK:
            limit = LARGEST_UNPACKED_WORKBOOK >> 20
            cause = f"unpacks to {size >> 20:,} MB, above the limit of {limit:,} MB; use CSV files"
            raise InputError(Fault(cause, path.name))
        parts = _sheet_parts(archive)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except InputError:
        raise
    except _DAMAGE as error:
        cause = "not an .xlsx workbook that can be opened; it may be damaged or have a password"
        raise InputError(Fault(cause, path.name)) from error
    sources = {name: f"{path.name}, sheet {name}" for name in parts}
    return [
        Sheet(name, sources[name], partial(_grid, book, archive, name, part, sources[name]))
        for name, part in parts.items()
    ]


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    return {
        sheet.attrib["name"]: posixpath.normpath(posixpath.join("/xl", targets[link])).lstrip("/")
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).findall(".//{*}sheet")
        for key, link in sheet.attrib.items()
        if key.endswith("}id")
    }


def _grid(
    book: CalamineWorkbook,
    archive: zipfile.ZipFile,
    name: str,
    part: str,
    source: str,
    _headings: Collection[str],
) -> Grid:
    try:
        xml = archive.read(part)
        _refuse_sprawl(xml, source)
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(Fault("the sheet is damaged", source)) from error
    for letters, number, attributes, formula, value in (
        _CELL.findall(xml) if _SUSPECT.search(xml) else ()
    ):
        if b't="e"' in attributes:
            reason = f"the cell holds the error {value.decode(errors='replace')}"
        elif formula and not value and b't="str"' not in attributes:
            reason = "the formula has no stored value; open the workbook, recalculate and save it"
        else:
            continue
        row, column = int(number) - 1, _column_number(letters) - 1
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = Unusable(reason)
    return Grid(source, rows)


def _refuse_sprawl(xml: bytes, source: str) -> None:
    """One stray cell in a far corner would make the reader fill everything before it."""
    height = max(map(int, _ROW.findall(xml)), default=0)
    if height * 16_384 > MOST_CELLS_IN_SHEET:
        width = max(map(_column_number, set(_COLUMN.findall(xml))), default=0)
        if height * width > MOST_CELLS_IN_SHEET:
            cause = (
                f"spans {height:,} rows by {width:,} columns, above the limit of "
                f"{MOST_CELLS_IN_SHEET:,} cells; clear any stray cells far from the table"
            )
            raise InputError(Fault(cause, source))


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
