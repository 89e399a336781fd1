"""Writes tables, and puts files in place so that a failure leaves the old ones whole."""

import contextlib
import csv
import math
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any, NoReturn

from chainhedge.core.errors import OutputError
from chainhedge.core.sheets import Columns
from chainhedge.files.text import guard_formula

SHEET_ROWS = 1_048_576
_STAGE = ".chainhedge-"


@contextlib.contextmanager
def staged(folder: Path, *, last: str = "") -> Iterator[Path]:
    """A scratch folder whose files move into `folder` only once all of them are written."""
    is_new = not os.path.lexists(folder)
    stage = None
    try:
        folder.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=_STAGE, dir=folder))
        yield stage
        files = sorted(stage.iterdir(), key=lambda file: file.name == last)
        for file in files:
            with file.open("rb+") as written:
                os.fsync(written.fileno())
        for file in files:
            file.replace(folder / file.name)
    except OSError as error:
        cause = (
            "it is a file, not a folder" if isinstance(error, FileExistsError) else error.strerror
        )
        raise OutputError(f"cannot write to {folder}: {cause or error}") from error
    finally:
        if stage is not None:
            shutil.rmtree(stage, ignore_errors=True)
        if is_new:
            with contextlib.suppress(OSError):
                folder.rmdir()  # only an empty one goes


def refuse_existing(path: Path) -> NoReturn:
    """Refuse to replace a file that the user did not ask to overwrite."""
    raise OutputError(f"{path} exists already; choose another path, or overwrite it with --force")


def write_csv(path: Path, columns: Columns) -> None:
    """A table in UTF-8. The byte-order mark that Excel needs is added only for non-ASCII text."""
    cells = [[guard_formula(label), *map(_csv_cell, values)] for label, values in columns.items()]
    plain = all("".join(column).isascii() for column in cells)
    with path.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(zip(*cells, strict=True))


def write_workbook(
    path: Path, tables: Mapping[str, Columns], notes: Mapping[str, Mapping[str, str]] | None = None
) -> None:
    """A sheet for each table, with notes on some headings. Text is never a formula or a link."""
    import xlsxwriter

    options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    book = xlsxwriter.Workbook(path, options | {"default_date_format": "yyyy-mm-dd"})
    bold = book.add_format({"bold": True, "bottom": 1})
    for name, columns in tables.items():
        sheet = book.add_worksheet(name[:31])
        sheet.freeze_panes(1, 0)
        for place, (label, values) in enumerate(columns.items()):
            if len(values) >= SHEET_ROWS:
                raise OutputError(f"the table {name} has more rows than a sheet holds; use CSV")
            widest = max(len(str(cell)) for cell in [label, *values[:50]])
            sheet.set_column(place, place, min(60, 3 + widest))
            sheet.write_string(0, place, label, bold)
            if note := (notes or {}).get(name, {}).get(label):
                size = {"x_scale": 2.5, "y_scale": 1 + len(note) / 200}
                sheet.write_comment(0, place, note, size)
            _write_cells(sheet, place, values)
    try:
        book.close()
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from error


def _write_cells(sheet: Any, place: int, values: Sequence[Any]) -> None:
    for row, value in enumerate(values, start=1):
        if isinstance(value, float) and math.isfinite(value):
            sheet.write_number(row, place, _Exact(value))
        elif isinstance(value, int | date | time | timedelta) and not isinstance(value, bool):
            sheet.write(row, place, value)
        elif text := _text(value):
            sheet.write_string(row, place, text)


class _Exact(float):
    """XlsxWriter prints 16 digits, and a float needs up to 17 to come back the same."""

    def __format__(self, _: str) -> str:
        return _text(float(self))


def _csv_cell(value: Any) -> str:
    return guard_formula(value) if isinstance(value, str) else _text(value)


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value)).removesuffix(".0")
    return "" if value is None else str(value)
