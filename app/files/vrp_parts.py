"""The settings and sections of a VRPLIB file.

The vrplib package drops line numbers and node numbers, and knows only two layouts of a matrix. So
the text is split here.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from chainhedge.core.arrays import INF, Floats
from chainhedge.core.errors import Fault, InputError
from chainhedge.core.schema import LARGEST_NUMBER
from chainhedge.files.lookalikes import refuse_routing_formats
from chainhedge.files.text import read_text

_REMARK = re.compile(r"#|(NAME|COMMENT)\s*:", re.IGNORECASE)
_KEYWORD = re.compile(r"(?P<section>\w+_SECTION)[\s:]*|(?P<setting>\w+)\s*:(?P<value>.*)", re.I)


@dataclass(frozen=True)
class Part:
    """A setting with its value, or a section with its rows by line number."""

    source: str
    line: int
    key: str
    value: str
    rows: dict[int, str] = field(default_factory=dict)

    def error(self, cause: str, line: int | None = None) -> InputError:
        """A refusal that points to the keyword, or to the row on a line."""
        value = self.rows[line] if line else self.value or None
        return InputError(Fault(cause, self.source, line or self.line, value=value))

    def whole(self, most: int) -> int:
        """The value, as a count."""
        [number] = _floats([self.value]).tolist()
        if not (1 <= number <= most and number.is_integer()):
            raise self.error(f"{self.key} must be a whole number from 1 to {most:,}")
        return int(number)

    def positive(self) -> float:
        """The value, as a finite number above 0."""
        if not 0 < (number := float(_floats([self.value])[0])) < INF:
            raise self.error(f"{self.key} must be a number above 0")
        return number

    def numbers(self, least: float, most: float = LARGEST_NUMBER) -> Iterator[Floats]:
        """The numbers in each row."""
        for line, text in self.rows.items():
            row = _floats(text.split())
            if not least <= row.min() <= row.max() <= most:
                cause = f"{self.key} holds only numbers from {least:g} to {most:g}"
                raise self.error(cause, line)
            yield row


class Parts(dict[str, Part]):
    """A file's parts, by keyword in capitals. Asking for one that is missing refuses the file."""

    def __init__(self, path: Path) -> None:
        self._source = path.name
        section, whole = None, read_text(path)
        refuse_routing_formats(whole, path.name)
        for line, text in enumerate(map(str.strip, whole.split("\n")), start=1):
            if not text or _REMARK.match(text):
                continue
            if re.match(r"EOF\b", text, re.IGNORECASE):
                break
            if found := _KEYWORD.fullmatch(text):
                key = (found["section"] or found["setting"]).upper()
                part = Part(path.name, line, key, (found["value"] or "").strip())
                if self.setdefault(key, part) is not part:
                    raise part.error(f"{key} is given twice")
                if found["setting"] and key.endswith("_SECTION"):
                    raise part.error(f"the rows of {key} start on the next line")
                section = part if found["section"] else None
            elif section:
                section.rows[line] = text
            else:
                cause = "expected a setting such as 'DIMENSION : 5', or a section"
                raise InputError(Fault(cause, path.name, line, value=text))

    def __missing__(self, key: str) -> Part:
        raise InputError(Fault(f"{key} is missing", self._source))


def _floats(words: list[str]) -> Floats:
    """The numbers, or one NaN if a word is not a number."""
    try:
        # Python alone reads 1_0 as ten.
        return np.array([np.nan] if "_" in "".join(words) else words, np.float64)
    except ValueError:
        return np.array([np.nan])
