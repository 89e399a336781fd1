"""Text as people save it: encodings, spellings of headings, and names that look like formulas."""

import codecs
import re
import unicodedata
from pathlib import Path

from chainhedge.core.errors import Fault, InputError
from chainhedge.files.limits import read_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY = {
    b"PK\3\4": "a workbook or a zip archive; give it its true ending, such as .xlsx",
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password; save it as CSV or .xlsx",
    b"\x1f\x8b": "a gzip archive; unpack it",
    b"%PDF": "a PDF; export the table as CSV",
    b"PAR1": "a Parquet file; export the table as CSV",
}
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19\x1b-\x1f]")
_FORMULA_LIKE = re.compile(r"'*[=+\-@\t\r]")
_SEPARATORS = re.compile(r"[\W_]+")
_ODD_SPACES = str.maketrans("\xa0\u202f", "  ", "\u200b\ufeff")
# Windows-1252 decodes almost any bytes, but Western text has neither the two bytes of an accented
# letter in UTF-8, nor a whole word without a plain letter.
_NOT_WESTERN = re.compile(rb"\xc3[\x80-\xbf]|[\xa1-\xff]{5}")


def read_text(path: Path) -> str:
    """A text file in UTF-8, UTF-16, UTF-32 or Windows-1252, with plain line ends."""
    data = read_bytes(path)
    for start, kind in _BINARY.items():
        if data.startswith(start):
            raise InputError(Fault(f"a binary file, not text: it is {kind}", path.name))
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    odd, even = data[1:200:2].count(0), data[:200:2].count(0)
    is_wide = max(odd, even) > len(data[:200]) / 8 > 2 * min(odd, even)
    if (
        not (encodings or is_wide)
        and len(_CONTROL.findall(data[:2000])) > 1 + len(data[:2000]) / 50
    ):
        raise InputError(Fault("a binary file, not text", path.name))
    if not encodings and odd + even:
        encodings = ["utf-16-le" if odd > even else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        if encoding == "cp1252" and (found := _NOT_WESTERN.search(data)):
            cause = "not UTF-8 throughout, and not Windows-1252 either; save it as UTF-8"
            raise InputError(Fault(cause, path.name, data.count(b"\n", 0, found.start()) + 1))
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    raise InputError(
        Fault("not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8", path.name)
    )


def folded(label: object) -> str:
    """A heading without its case, spacing and punctuation: "Fixed Cost" is "fixed_cost"."""
    return _SEPARATORS.sub("", unicodedata.normalize("NFKC", str(label)).casefold())


def clean_name(text: str) -> str:
    """A name without surrounding space, and with accents in one form."""
    return unicodedata.normalize("NFC", text.translate(_ODD_SPACES).strip())


def guard_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run when it opens a CSV file."""
    return f"'{text}" if _FORMULA_LIKE.match(text) else text


def unguard_formula(text: str) -> str:
    """Undo `guard_formula`."""
    return text[1:] if text.startswith("'") and _FORMULA_LIKE.match(text) else text
