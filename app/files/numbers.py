"""Numbers as people type them: decimal commas, thousands separators, percent and currency signs."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real

_CURRENCY = (
    r"(?:[$€£¥₹₩₽₺₪₫฿¢]|US\$|R\$|USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|SEK|NOK|DKK|PLN|INR|kr\.?|zł)"
)
_DRESSED = re.compile(
    rf"(?P<sign>[-+]?) ?{_CURRENCY}? ?(?P<inner_sign>-?)"
    r"(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)(?P<exponent>[eE][-+]?[0-9]{1,4})?"
    rf" ?(?:(?P<percent>%)|{_CURRENCY})?"
)
_NO_LIMIT = {"inf", "+inf", "infinity", "∞", "unlimited"}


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

    def value(self, mark: str) -> float:
        """The number, given the decimal mark if it is known. Raises `ValueError` with the cause."""
        if self.point is None or self.comma is None or self.point == self.comma:
            if (only := self.comma if self.point is None else self.point) is None:
                raise ValueError("not a number")
            return only
        if not mark:
            small, large = sorted((self.point, self.comma), key=abs)
            raise ValueError(
                f"ambiguous: this could be {small:g} or {large:g}, and no other number shows "
                f"which mark is the decimal one; write {large:g} without a separator, or add a "
                "fourth decimal"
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
    text = unicodedata.normalize("NFKC", str(cell)).strip().replace("\u2212", "-")
    text = text.replace("\u2019", "'").removeprefix("'")
    if text.casefold() in _NO_LIMIT:
        return Reading(math.inf, math.inf)
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    found = _DRESSED.fullmatch(text) if len(text) < 400 else None
    if found is None or (found["sign"] and found["inner_sign"]):
        return Reading(None, None)
    return Reading(_in_style(found, "."), _in_style(found, ","))


def decimal_clues(cells: Iterable[object]) -> set[str]:
    """The decimal marks that some cells give away."""
    return {read_number(cell).clue for cell in cells if isinstance(cell, str)} - {""}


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
