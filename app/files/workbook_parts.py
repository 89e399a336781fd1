"""Finds the parts of an .xlsx package by its relationships, however its writer named them."""

import posixpath
import zipfile
from urllib.parse import unquote
from xml.etree import ElementTree

_USUAL_WORKBOOK = "xl/workbook.xml"


class Package:
    """Names are compared without regard to letter case or to the kind of slash."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._entries = {_key(name): name for name in reversed(archive.namelist())}
        links = self._links("") if "_rels/.rels" in self._entries else []
        main = (part for link, part in links if link.get("Type", "").endswith("/officeDocument"))
        self.workbook = next((part for part in main if part in self._entries), _USUAL_WORKBOOK)

    def read(self, part: str) -> bytes:
        """A part's content. Raises `KeyError` if there is no such part."""
        return self._archive.read(self._entries[part])

    def sheet_parts(self) -> dict[str, str]:
        """The part of each sheet, by the sheet's name."""
        targets = {link.get("Id"): part for link, part in self._links(self.workbook)}
        return {
            sheet.attrib["name"]: targets[link]
            for sheet in self._parsed(self.workbook).findall(".//{*}sheet")
            for key, link in sheet.attrib.items()
            if key.endswith("}id")
        }

    def _links(self, part: str) -> list[tuple[ElementTree.Element, str]]:
        """The relationships of a part, each with the part that it points to."""
        folder, name = posixpath.split(part)
        links = self._parsed(posixpath.join(folder, "_rels", f"{name}.rels"))
        targets = (link.get("Target", "").replace("\\", "/") for link in links)
        parts = (_key(posixpath.join("/", folder, target)) for target in targets)
        return list(zip(links, parts, strict=True))

    def _parsed(self, part: str) -> ElementTree.Element:
        # Some writers leave a blank line before the declaration, which XML forbids.
        return ElementTree.fromstring(self.read(part).strip(b" \t\r\n"))


def _key(name: str) -> str:
    return posixpath.normpath(unquote(name).replace("\\", "/")).lstrip("/").lower()
