"""Finds the parts of an .xlsx package by its relationships, however its writer named them."""

import posixpath
import re
import zipfile
from html.parser import HTMLParser
from urllib.parse import unquote

_USUAL_WORKBOOK = "xl/workbook.xml"
_ENCODING = re.compile(rb"""<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", re.IGNORECASE)


class Package:
    """Names are compared without regard to letter case or to the kind of slash."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._entries = {_key(name): name for name in reversed(archive.namelist())}
        links = self._links("") if "_rels/.rels" in self._entries else []
        main = (part for link, part in links if link.get("type", "").endswith("/officeDocument"))
        self.workbook = next((part for part in main if part in self._entries), _USUAL_WORKBOOK)

    def read(self, part: str) -> bytes:
        """A part's content. Raises `KeyError` if there is no such part."""
        return self._archive.read(self._entries[part])

    def sheet_parts(self) -> dict[str, str]:
        """The part of each sheet, by the sheet's name."""
        targets = {link.get("id"): part for link, part in self._links(self.workbook)}
        return {
            sheet["name"]: targets[link]
            for sheet in _Tags("sheet", self.read(self.workbook)).found
            for key, link in sheet.items()
            if key.endswith(":id")
        }

    def _links(self, part: str) -> list[tuple[dict[str, str], str]]:
        """The relationships of a part, each with the part that it points to."""
        folder, name = posixpath.split(part)
        links = _Tags(
            "relationship", self.read(posixpath.join(folder, "_rels", f"{name}.rels"))
        ).found
        targets = (link.get("target", "").replace("\\", "/") for link in links)
        parts = (_key(posixpath.join("/", folder, target)) for target in targets)
        return list(zip(links, parts, strict=True))


class _Tags(HTMLParser):
    """The attributes, named in small letters, of each tag of one name.

    An XML parser would refuse slips that writers make and that calamine passes over.
    """

    def __init__(self, name: str, xml: bytes) -> None:
        super().__init__()
        self._name = name
        self.found: list[dict[str, str]] = []
        declared = _ENCODING.search(xml[:200])
        usual = "utf-16" if xml[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8"
        self.feed(xml.decode(declared[1].decode() if declared else usual, "replace"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag.rpartition(":")[2] == self._name:
            self.found.append({key: value or "" for key, value in attrs})


def _key(name: str) -> str:
    return posixpath.normpath(unquote(name).replace("\\", "/")).lstrip("/").lower()
