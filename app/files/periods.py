"""Periods as numbers, dates or labels, turned into text whose natural order is their true order."""

import calendar
import re
from collections.abc import Collection
from datetime import date, datetime, time

from chainhedge.files.numbers import read_number
from chainhedge.files.text import clean_name

_MONTHS = {
    name.casefold(): number
    for number, full in enumerate(
        "January February March April May June July August September October November "  # noqa: SIM905
        "December".split(),
        start=1,
    )
    for name in (full, full[:3], full[:4])
}
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00(\.0+)?)?Z?$| 12:00(:00)? AM$")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)")
_WORDY = re.compile(r"(?:(\d\d?)\.?[- ])?([a-z]{3,9})\.?[- ](?:(\d\d?),? )?(\d{4}|\d\d)")
_PART_OF_YEAR = re.compile(r"([QHW]?)(\d\d?)[-/ ](\d{4})", re.IGNORECASE)


def canonical_periods(cells: Collection[object]) -> tuple[dict[object, str], dict[object, str]]:
    """The period of each distinct cell, and for the cells that have none, the cause."""
    readings = [{cell: _read(cell, day_first) for cell in cells} for day_first in (True, False)]
    possible = [reading for reading in readings if None not in reading.values()]
    if not possible:
        wrong = [cell for cell, period in readings[0].items() if period is None]
        return {}, dict.fromkeys(wrong, "not a date; write dates as year-month-day")
    periods = {cell: str(period) for cell, period in possible[0].items()}
    if len(possible) == 2 and _ranking(possible[0]) != _ranking(possible[1]):
        unclear = [cell for cell in cells if possible[0][cell] != possible[1][cell]]
        cause = "ambiguous: day first and month first give different orders; write year-month-day"
        return {}, dict.fromkeys(unclear, cause)
    # The order of labels is certain only if they differ in nothing but numbers, largest unit first.
    shapes = {
        cell: re.sub(r"\d+", "0", re.sub(r"^-?[\d.]+$", "0", p)) for cell, p in periods.items()
    }
    usual = max(shapes.values(), key=list(shapes.values()).count, default="")
    unordered = [
        cell
        for cell, shape in shapes.items()
        if shape != usual or not (shape.count("0") == 1 or re.match(r"\D*\d{4}", periods[cell]))
    ]
    if len(set(periods.values())) > 1 and unordered:
        cause = "its place among the other periods is unclear; use numbers or dates throughout"
        return periods, dict.fromkeys(unordered, cause)
    return periods, {}


def _ranking(reading: dict[object, str | None]) -> list[int]:
    rank = {period: place for place, period in enumerate(sorted(map(str, set(reading.values()))))}
    return [rank[str(period)] for period in reading.values()]


def _read(cell: object, day_first: bool) -> str | None:
    if isinstance(cell, datetime):
        return (cell.date() if cell.time() == time() else cell).isoformat()
    text = _MIDNIGHT.sub("", clean_name(str(cell)))
    if found := _YEAR_FIRST.fullmatch(text):
        return _date(*map(int, found.groups()))
    if found := _YEAR_LAST.fullmatch(text):
        day, month = int(found[1]), int(found[3])
        in_order = day_first or found[2] == "."
        return _date(int(found[4]), *((month, day) if in_order else (day, month)))
    if (found := _WORDY.fullmatch(text.casefold())) and found[2] in _MONTHS:
        return _date(int(found[4]), _MONTHS[found[2]], int(found[1] or found[3] or 1))
    if found := _PART_OF_YEAR.fullmatch(text):
        return f"{found[3]}-{found[1].upper()}{found[2]}"
    reading = read_number(cell)
    number = reading.comma if reading.point is None else reading.point
    return text if number is None else f"{number:.15g}"


def _date(year: int, month: int, day: int) -> str | None:
    year += 2000 if year < 100 else 0
    if not (1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]):
        return None
    return date(year, month, day).isoformat()
