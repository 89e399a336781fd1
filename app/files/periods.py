"""Periods as numbers, dates or labels, turned into text whose natural order is their true order."""

import calendar
import re
from collections import Counter
from collections.abc import Collection
from datetime import date, datetime, time
from enum import Enum, auto
from itertools import pairwise

from chainhedge.files.numbers import read_number
from chainhedge.files.text import clean_name

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
)
_MONTHS = {"mrz": 3} | {
    name: number
    for language in _MONTH_NAMES
    for number, full in enumerate(language.split(), start=1)
    for name in (full, full[:3], full[:4])
    if name != "jui"
}
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00(\.0+)?)?Z?$| 12:00(:00)? AM$")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)")
_WORDY = re.compile(r"(?:(\d\d?)\.?[- ])?([^\W\d]{3,9})\.?[- ](?:(\d\d?),? )?(\d{4}|\d\d)")
_PART_THEN_YEAR = re.compile(r"([A-Za-z]{0,2}) ?(\d\d?)[-/. ](\d{4})")
_YEAR_THEN_PART = re.compile(r"(\d{4})[-/. ]([A-Za-z]{0,2}) ?(\d\d?)")

_Periods = dict[object, str]


class _Style(Enum):
    """The ways to read a date that does not say which of its numbers is which."""

    DAY_FIRST = auto()
    MONTH_FIRST = auto()
    # 25-01-13 is 13 January 2025.
    SHORT_YEAR_FIRST = auto()
    # Jan 25 is a day, and not January 2025.
    NO_YEAR = auto()


def canonical_periods(cells: Collection[object]) -> tuple[_Periods, _Periods]:
    """The period of each distinct cell, and for the cells that have none, the cause."""
    readings = {style: {cell: _read(cell, style) for cell in cells} for style in _Style}
    possible = {style: each for style, each in readings.items() if "" not in each.values()}
    if not possible:
        wrong = [cell for cell, period in readings[_Style.DAY_FIRST].items() if not period]
        return {}, dict.fromkeys(wrong, "not a period; use whole numbers, or year-month-day")
    monthly = [each for each in possible.values() if _are_months_in_step(each)]
    if _Style.DAY_FIRST in possible and possible[_Style.DAY_FIRST] in monthly:
        possible.pop(_Style.NO_YEAR, None)
    periods = (monthly or list(possible.values()))[0]
    for other in possible.values():
        if _ranking(other) != _ranking(periods):
            cause = (
                "ambiguous: its day, month and year can be read in ways that give different "
                "orders; write year-month-day"
            )
            unclear = [cell for cell in cells if other[cell] != periods[cell]]
            return {}, dict.fromkeys(unclear, cause)
    cause = "its place among the other periods is unclear; use numbers or dates throughout"
    return periods, dict.fromkeys(_unordered(periods), cause)


def _unordered(periods: _Periods) -> list[object]:
    """Labels have a sure order only if they differ in nothing but numbers, largest unit first."""
    if len(set(periods.values())) < 2:
        return []
    shapes = {cell: re.sub(r"^-\d+$|\d+", "0", period) for cell, period in periods.items()}
    [(usual, _)] = Counter(shapes.values()).most_common(1)
    return [
        cell
        for cell, shape in shapes.items()
        if shape != usual or not (shape.count("0") == 1 or re.match(r"\D*\d{4}", periods[cell]))
    ]


def _are_months_in_step(periods: _Periods) -> bool:
    """Whether these are the first days of evenly spaced months, no more than a year apart."""
    firsts = [re.fullmatch(r"(\d{4})-(\d\d)-01", period) for period in set(periods.values())]
    months = sorted(12 * int(first[1]) + int(first[2]) for first in firsts if first)
    steps = {later - earlier for earlier, later in pairwise(months)}
    return all(firsts) and len(steps) == 1 and steps.pop() <= 12


def _ranking(periods: _Periods) -> list[int]:
    rank = {period: place for place, period in enumerate(sorted(set(periods.values())))}
    return [rank[period] for period in periods.values()]


def _read(cell: object, style: _Style) -> str:
    """A cell's period; nothing if it has none in this style."""
    if isinstance(cell, datetime):
        return (cell.date() if cell.time() == time() else cell).isoformat()
    text = _MIDNIGHT.sub("", clean_name(str(cell)))
    if (day := _day(text, style)) is not None:
        return day
    # Only as text does October, 2025.10, differ from January, 2025.1.
    if isinstance(cell, str) and (part := _part_of_year(text)):
        return part
    number = read_number(cell).either
    if number is None:
        return text
    # A fraction is more likely a month that a spreadsheet has mangled than a point in time.
    return str(int(number)) if number.is_integer() else ""


def _day(text: str, style: _Style) -> str | None:
    if found := _YEAR_FIRST.fullmatch(text):
        return _date(*map(int, found.groups()))
    if found := _YEAR_LAST.fullmatch(text):
        day, month, year = int(found[1]), int(found[3]), int(found[4])
        if style is _Style.SHORT_YEAR_FIRST and found[2] == "-" and year < 100:
            day, year = year, day
        elif style is _Style.MONTH_FIRST and found[2] != ".":
            day, month = month, day
        return _date(year, month, day)
    if (found := _WORDY.fullmatch(text.casefold())) and found[2] in _MONTHS:
        named = found[1] or found[3]
        month, last = _MONTHS[found[2]], int(found[4])
        if style is _Style.NO_YEAR and not named and last < 100:
            return _date(2000, month, last)
        return _date(last, month, int(named or 1))
    return None


def _part_of_year(text: str) -> str:
    """A month, week or quarter with its year, such as 03.2025, KW 7/2025 or 2025-Q1."""
    if found := _PART_THEN_YEAR.fullmatch(text):
        unit, part, year = found.groups()
    elif found := _YEAR_THEN_PART.fullmatch(text):
        year, unit, part = found.groups()
    else:
        return ""
    if not (int(part) and int(year) >= 1900):
        return ""
    return f"{year}-{unit.upper()}{int(part):0{1 if unit else 2}}"


def _date(year: int, month: int, day: int) -> str:
    if year < 100:
        year += 2000 if year < 70 else 1900
    if not (1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]):
        return ""
    return date(year, month, day).isoformat()
