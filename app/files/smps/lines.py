"""The lines of any of the three files, in the free or the fixed layout."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from chainhedge.core.arrays import INF
from chainhedge.core.errors import Fault, InputError
from chainhedge.core.schema import NO_LIMIT
from chainhedge.files.text import read_text

_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_NAMED_SECTIONS = ("RHS", "RANGES", "BOUNDS")
_FIXED_GAPS = (3, 12, 13, 22, 23, 36, 37, 38, 47, 48)


@dataclass(frozen=True)
class Line:
    """One line with content. A header starts in the first column."""

    source: str
    number: int
    is_header: bool
    words: list[str]

    def error(self, cause: str) -> InputError:
        """A refusal that points to this line."""
        return InputError(Fault(cause, self.source, self.number, value=" ".join(self.words)))

    def value(self, position: int, *, may_be_infinite: bool = False) -> float:
        """The number at a position."""
        try:
            number = float(self.words[position].upper().replace("D", "E"))
        except (ValueError, IndexError):
            number = math.nan
        if not (abs(number) < NO_LIMIT or (may_be_infinite and abs(number) >= NO_LIMIT)):
            raise self.error("a number is missing, or is not one")
        return number if abs(number) < NO_LIMIT else math.copysign(INF, number)

    def pairs(self, start: int, *, may_be_infinite: bool = False) -> list[tuple[str, float]]:
        """The names and numbers from a position on."""
        if len(self.words) <= start:
            raise self.error("a name and a number are missing")
        return [
            (self.words[at], self.value(at + 1, may_be_infinite=may_be_infinite))
            for at in range(start, len(self.words), 2)
        ]


def lines_of(path: Path, *, fixed: bool, headers: tuple[str, ...]) -> Iterator[Line]:
    """The lines up to ENDATA. In the fixed layout, names may hold spaces."""
    for number, text in enumerate(read_text(path).split("\n"), start=1):
        words = text.split()
        if not words or text.startswith("*"):
            continue
        # The free layout lets data start in the first column too.
        is_header = not text[0].isspace() and (
            words[0].upper() in headers
            or len(words) == 1
            or (len(words) == 2 and words[0].upper() in _NAMED_SECTIONS)
        )
        if is_header and words[0].upper() == "ENDATA":
            return
        if fixed and not is_header and all(text[gap : gap + 1] in ("", " ") for gap in _FIXED_GAPS):
            words = [word for start, end in _FIXED_FIELDS if (word := text[start:end].strip())]
        if is_header:
            words[0] = words[0].upper()
        yield Line(path.name, number, is_header, words)
    raise InputError(Fault("ENDATA is missing, so the file may be cut short", path.name))
