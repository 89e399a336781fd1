"""Writes tables as a workbook. Text is never a formula or a link."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from functools import cache
from pathlib import Path
from typing import Any

from chainhedge.core.errors import OutputError
from chainhedge.core.sheets import Columns
from chainhedge.files.writing import cell_text

SHEET_ROWS = 1_048_576
WIDEST_COLUMN = 80
_LINE_HEIGHT = 15
# Drop-down lists reach this many rows below the last, and messages are cut to what Excel takes.
_SPARE_ROWS, _LONGEST_PROMPT = 1000, 255


@dataclass(frozen=True)
class Look:
    """How a column is shown, or a single cell.

    Attributes:
        note: Shown on the heading, and while one of the cells is chosen.
        choices: A drop-down list: its words, or a range of cells. Other values can still be typed.
        cells: The looks of some rows that differ, counted from 0 below the heading.
    """

    number_format: str = ""
    note: str = ""
    choices: Sequence[str] | str = ()
    bold: bool = False
    cells: Mapping[int, "Look"] = field(default_factory=dict)


Looks = Mapping[str, Mapping[str, Look]]


def write_workbook(path: Path, tables: Mapping[str, Columns], looks: Looks) -> None:
    """A sheet for each table, with its heading frozen."""
    import xlsxwriter

    options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    book = xlsxwriter.Workbook(path, options | {"default_date_format": "yyyy-mm-dd"})
    style = cache(lambda **properties: book.add_format({"valign": "top"} | properties))
    for name, columns in tables.items():
        if any(len(values) >= SHEET_ROWS for values in columns.values()):
            raise OutputError(f"the table {name} has more rows than a sheet holds; use CSV")
        sheet = book.add_worksheet(name[:31])
        sheet.freeze_panes(1, 0)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0)
        lines: dict[int, int] = {}
        for place, (label, values) in enumerate(columns.items()):
            look = looks.get(name, {}).get(label, Look())
            _write_column(sheet, place, label, values, look, style, lines)
            _explain(sheet, place, len(values), look)
        # Only Excel itself fits rows to wrapped text.
        for row, count in lines.items():
            sheet.set_row(row, min(_LINE_HEIGHT * count, 400))
    try:
        book.close()
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from error


def _write_column(
    sheet: Any,
    place: int,
    label: str,
    values: Sequence[Any],
    look: Look,
    style: Any,
    lines: dict[int, int],
) -> None:
    numbers = [abs(value) for value in values if isinstance(value, float) and math.isfinite(value)]
    texts = [value for value in values if not isinstance(value, float)]
    widths = [len(label), len(f"{max(numbers, default=0):,.2f}") + len(look.number_format) // 3]
    widths += [len(each) for each in look.choices if not isinstance(look.choices, str)]
    width = min(max(*widths, *map(len, map(str, texts[:1000])), 8) + 3, WIDEST_COLUMN)
    usual = style(num_format=look.number_format or "General")
    sheet.set_column(place, place, width, usual)
    side = "right" if numbers and not (any(texts) or look.cells) else "left"
    sheet.write_string(
        0,
        place,
        label,
        style(bold=True, border=1, border_color="#C3CCD6", bg_color="#EDF0F4", align=side),
    )
    for row, value in enumerate(values, start=1):
        own, shown = look.cells.get(row - 1), usual
        if own is not None:
            shown = style(num_format=own.number_format or "General", align="left", bold=own.bold)
        if isinstance(value, float) and math.isfinite(value):
            sheet.write_number(row, place, _Exact(value), shown)
        elif isinstance(value, date | time | timedelta):
            sheet.write_datetime(row, place, value)
        elif isinstance(value, int) and not isinstance(value, bool):
            sheet.write_number(row, place, value, shown)
        elif text := cell_text(value):
            if len(text) >= WIDEST_COLUMN or "\n" in text:
                shown = style(text_wrap=True, bold=bool(own and own.bold))
                count = sum(1 + len(line) // max(width - 8, 1) for line in text.split("\n"))
                lines[row] = max(lines.get(row, 1), count)
            sheet.write_string(row, place, text, shown)


def _explain(sheet: Any, place: int, rows: int, look: Look) -> None:
    if look.note:
        sheet.write_comment(
            0, place, look.note, {"x_scale": 2.5, "y_scale": 1 + len(look.note) / 200}
        )
    spans = [(row + 1, row + 1, own) for row, own in look.cells.items()]
    for first, last, own in spans or [(1, min(rows + _SPARE_ROWS, SHEET_ROWS - 1), look)]:
        rule = {"validate": "list", "source": own.choices} if own.choices else {"validate": "any"}
        if own.choices or own.note:
            prompt = {"input_message": own.note[:_LONGEST_PROMPT], "show_error": False}
            sheet.data_validation(first, place, last, place, rule | prompt)


class _Exact(float):
    """XlsxWriter prints 16 digits, and a float needs up to 17 to come back the same."""

    def __format__(self, _: str) -> str:
        return cell_text(float(self))
