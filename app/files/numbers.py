"""Numbers as people type them: decimal commas, thousands separators, percent and currency signs."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from chainhedge.core.arrays import Floats

_CURRENCY = (
    r"(?:[$€£¥₹₩₽₺₪₫฿¢]|US\$|R\$|USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|SEK|NOK|DKK|PLN|INR|kr\.?|zł)"
)
_DRESSED = re.compile(
    rf"(?P<sign>[-+]?) ?{_CURRENCY}? ?(?P<inner_sign>-?)"
    r"(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)(?P<exponent>[eE][-+]?[0-9]{1,4})?"
    rf" ?(?:(?P<percent>%)|{_CURRENCY})?"
)
_NO_LIMIT = {"inf", "+inf", "infinity", "∞", "unlimited"}
# In German price lists, 12,- is a price without cents.
_NO_CENTS = re.compile(r"(?<=[0-9][.,])[-\u2013]{1,2}(?![0-9])")
# A decimal mark that is not followed by three digits cannot be a thousands separator.
_TELLING = {mark: re.compile(rf"[{mark}](?:[0-9]{{1,2}}|[0-9]{{4,}})(?![0-9])") for mark in ".,"}
_NOT_BARE = {mark: re.compile(rf"[^0-9{mark}eE+\-\n]") for mark in (".", ",", "")}
_SPACES = " \xa0\u202f"
_DRESS = re.compile(rf"({_CURRENCY}[{_SPACES}]?|)[0-9](?:.*[0-9])?([{_SPACES}]?{_CURRENCY}|)")
_GAPS = {".": f",'{_SPACES}", ",": f".'{_SPACES}"}
_CELLS_SAMPLED = 2000
_LONGEST_NUMBER = 400


def _grouped(mark: str, separators: str) -> re.Pattern[str]:
    thousands = rf"[1-9][0-9]{{0,2}}(?P<gap>[{separators}])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*"
    lakhs = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if mark == "." else ""
    return re.compile(rf"(?P<whole>[0-9]*|{thousands}{lakhs})(?:[{mark}](?P<part>[0-9]*))?")


_STYLES = {".": _grouped(".", ",' "), ",": _grouped(",", ".' ")}


@dataclass(frozen=True)
class Reading:
    """What a cell means with a decimal point, and with a decimal comma. None where it cannot."""

    point: float | None
    comma: float | None

    @property
    def clue(self) -> str:
        """The decimal mark that this cell gives away, if any."""
        if (self.point is None) == (self.comma is None):
            return ""
        return "." if self.comma is None else ","

    @property
    def either(self) -> float | None:
        """The reading with a decimal point if there is one, and else the other."""
        return self.comma if self.point is None else self.point

    def value(self, mark: str) -> float:
        """The number, given the decimal mark if it is known. Raises `ValueError` with the cause."""
        if self.point is None or self.comma is None or self.point == self.comma:
            if self.either is None:
                raise ValueError("not a number")
            return self.either
        if not mark:
            small, large = sorted((self.point, self.comma), key=abs)
            raise ValueError(
                f"ambiguous: this could be {small:g} or {large:g}, and the other numbers do not "
                f"settle which mark is the decimal one; write {large:g} without a separator, or "
                "add a fourth decimal"
            )
        return self.point if mark == "." else self.comma


def read_number(cell: object) -> Reading:
    """Both readings of a cell."""
    if isinstance(cell, Real) and not isinstance(cell, bool):
        try:
            number = None if math.isnan(cell) else float(cell)
        except OverflowError:
            number = None
        return Reading(number, number)
    text = str(cell)
    if not text.isascii() and any(unicodedata.category(sign) == "No" for sign in text):
        return Reading(None, None)  # a power or a footnote mark, which would become a digit
    text = unicodedata.normalize("NFKC", text).strip().replace("\u2212", "-")
    text = _NO_CENTS.sub("0", text.replace("\u2019", "'").removeprefix("'"))
    if text.casefold() in _NO_LIMIT:
        return Reading(math.inf, math.inf)
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    found = _DRESSED.fullmatch(text) if len(text) < _LONGEST_NUMBER else None
    if found is None or (found["sign"] and found["inner_sign"]):
        return Reading(None, None)
    return Reading(_in_style(found, "."), _in_style(found, ","))


def read_alike(cells: Sequence[str], mark: str) -> Floats | None:
    """A whole column at once, if it is bare or all dressed alike, as nearly every large one is."""
    text = "\n".join(cells)
    if _NOT_BARE[mark].search(text):
        if not mark or not (dress := _DRESS.fullmatch(cells[0])):
            return None
        before, after, gaps = re.escape(dress[1]), re.escape(dress[2]), _GAPS[mark]
        whole = rf"[0-9]+|[1-9][0-9]{{0,2}}([{gaps}])[0-9]{{3}}(?:\1[0-9]{{3}})*"
        alike = re.compile(rf"{before}(?:{whole})(?:[{mark}][0-9]+)?{after}")
        if not all(map(alike.fullmatch, cells)):
            return None
        for ornament in (dress[1], dress[2], *gaps):
            text = text.replace(ornament, "")
    try:
        pointed = text.replace(",", ".").split("\n")
        return np.array(list(map(float, pointed))) if len(pointed) == len(cells) else None
    except ValueError:
        return None


def is_number(cell: object) -> bool:
    """Whether a cell can be read as a number."""
    return read_number(cell) != Reading(None, None)


def decimal_clues(cells: Sequence[object]) -> set[str]:
    """The decimal marks that a column gives away, early on or plainly in any later cell."""
    sample = {cell for cell in cells[:_CELLS_SAMPLED] if isinstance(cell, str)}
    rest = "\n".join([cell for cell in cells[_CELLS_SAMPLED:] if isinstance(cell, str)])
    for mark, telling in _TELLING.items():
        if mark in rest and (found := telling.search(rest)):
            start = rest.rfind("\n", 0, found.start()) + 1
            sample.add(rest[start : start + _LONGEST_NUMBER].partition("\n")[0])
    return {read_number(cell).clue for cell in sample} - {""}


def _in_style(found: re.Match[str], mark: str) -> float | None:
    parts = _STYLES[mark].fullmatch(found["digits"])
    if parts is None or not (parts["whole"] or parts["part"]):
        return None
    if found["exponent"] and not parts["whole"].isdigit() and parts["whole"]:
        return None
    exponent = int((found["exponent"] or "e0")[1:]) - (2 if found["percent"] else 0)
    whole = re.sub(r"\D", "", parts["whole"])
    sign = found["sign"] or found["inner_sign"]
    return float(f"{sign}{whole or 0}.{parts['part'] or 0}e{exponent}")
