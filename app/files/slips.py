"""Slips that are plain only in the raw cells: rows of totals, and money in several currencies."""

import math
from collections.abc import Iterator, Sequence

from chainhedge.core.errors import Fault
from chainhedge.core.wording import listed
from chainhedge.files.layout import TOTAL, RawTable, is_blank
from chainhedge.files.numbers import read_number
from chainhedge.files.text import folded

_SIGNS = {"USD": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "CNY": "¥", "INR": "₹"}


def totals_named(faults: Sequence[Fault], raws: Sequence[RawTable]) -> list[Fault]:
    """The faults, with one that says so in place of all those in a row of totals."""
    cause = "this looks like a row of totals; remove it"
    rows = {
        (fault.source, fault.row) for fault in faults if fault.row and "totals" not in fault.cause
    }
    totals = {
        (raw.source, line): Fault(cause, raw.source, line)
        for raw in raws
        if any(source == raw.source for source, _ in rows)
        for row, line in enumerate(raw.lines.tolist())
        if (raw.source, line) in rows and _is_of_totals(raw, row)
    }
    return list(dict.fromkeys(totals.get((f.source, f.row or 0), f) for f in faults))


def totals_warnings(raws: Sequence[RawTable]) -> Iterator[str]:
    """A last row that is named as a total and is one, though it would pass as data."""
    for raw in raws:
        if (last := len(raw.lines) - 1) > 0 and _is_named_total(raw, last) and _adds_up(raw):
            cause = "this looks like a row of totals, and is read as one more entry; remove it"
            yield str(Fault(cause, raw.source, int(raw.lines[last])))


def currency_warnings(raws: Sequence[RawTable], currency: str) -> Iterator[str]:
    """Signs are dropped, so two kinds of money would be added up as one."""
    signs, own = _SIGNS.values(), _SIGNS.get(currency.upper(), currency)
    found = {own: "the setting currency"} if own in signs else {}
    for raw in raws:
        for column in (c for c in raw.schema.columns if c.unit.startswith("money")):
            text = "".join(c for c in raw.cells.get(column.name, ()) if isinstance(c, str))
            found = {s: f"{raw.source}, column {column.name}" for s in signs if s in text} | found
    if len(found) > 1:
        yield (
            f"money is given in {listed([f'{sign} ({place})' for sign, place in found.items()])}, "
            "and is added up as if it were one currency. Convert it all to one"
        )


def _is_of_totals(raw: RawTable, row: int) -> bool:
    """It says so; or it is the last, has no names, and adds up some column."""
    if _names_in(raw, row):
        return _is_named_total(raw, row)
    return 2 <= row == len(raw.lines) - 1 and _adds_up(raw)


def _names_in(raw: RawTable, row: int) -> list[object]:
    columns = (raw.cells[c.name] for c in raw.schema.columns if c.is_text and c.name in raw.cells)
    return [cells[row] for cells in columns if not is_blank(cells[row])]


def _is_named_total(raw: RawTable, row: int) -> bool:
    return any(TOTAL.fullmatch(folded(name)) for name in _names_in(raw, row))


def _adds_up(raw: RawTable) -> bool:
    """Whether the last row of some column is the sum of the others."""
    numbers = ([read_number(cell).either or 0.0 for cell in cells] for cells in raw.cells.values())
    return any(each[-1] and math.isclose(each[-1], sum(each[:-1])) for each in numbers)
