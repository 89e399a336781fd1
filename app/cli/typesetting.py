"""Fits a table to the width of a terminal, without ever breaking a number."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import zip_longest

from rich.cells import cell_len

GUTTER = "  "
# A last column that must wrap in less room than this goes under its row instead.
NARROWEST_PROSE = 28
NARROWEST_NAME = 20
Line = tuple[str, str]


@dataclass(frozen=True)
class Column:
    """A heading and its cells. Numbers stand to the right."""

    heading: str
    cells: list[str]
    is_numeric: bool
    limit: int = 10_000

    @property
    def width(self) -> int:
        return min(self.limit, max(map(cell_len, [*self.heading.split(), *self.cells])))


def typeset(columns: list[Column], width: int) -> Iterator[Line]:
    """Each line with its style. Columns that do not fit go on below, with the first repeated."""
    remarks: list[str] = []
    prose = max((c for c in columns if not c.is_numeric), key=lambda c: c.width, default=None)
    excess = _span(columns) - width
    if prose is not None and excess > 0 and prose.width > NARROWEST_PROSE:
        room = prose.width - excess
        if room < NARROWEST_PROSE and len(columns) > 1 and prose is columns[-1]:
            columns, remarks = [c for c in columns if c is not prose], prose.cells
        else:
            narrowed = replace(prose, limit=max(room, NARROWEST_NAME))
            columns = [narrowed if c is prose else c for c in columns]
    if _span(columns) > width:
        half = width // 2
        columns = [c if c.width <= half else replace(c, limit=half - 1) for c in columns]
    first, *rest = columns
    block = [first]
    for column in rest:
        if len(block) > 1 and _span([*block, column]) > width:
            yield from _block(block, [], width)
            yield "", ""
            block = [first]
        block.append(column)
    yield from _block(block, remarks, width)


def _span(columns: list[Column]) -> int:
    return sum(column.width + len(GUTTER) for column in columns) - len(GUTTER)


def _block(columns: list[Column], remarks: list[str], width: int) -> Iterator[Line]:
    widths = [max(column.width, cell_len(column.heading)) for column in columns]
    if sum(widths) + len(GUTTER) * (len(columns) - 1) > width:
        widths = [column.width for column in columns]

    def lines_of(cells: list[str], *, upward: bool = False) -> list[str]:
        order = -1 if upward else 1
        wrapped = (_wrapped(cell, room)[::order] for cell, room in zip(cells, widths, strict=True))
        return [
            GUTTER.join(
                _padded(text, room, right=column.is_numeric)
                for text, room, column in zip(texts, widths, columns, strict=True)
            ).rstrip()
            for texts in zip_longest(*wrapped, fillvalue="")
        ][::order]

    yield from ((line, "bold") for line in lines_of([c.heading for c in columns], upward=True))
    yield "─" * (sum(widths) + len(GUTTER) * (len(columns) - 1)), "dim"
    rows = zip(*(column.cells for column in columns), strict=True)
    for row, remark in zip_longest(rows, remarks, fillvalue=""):
        yield from ((line, "") for line in lines_of(list(row)))
        indent = " " * min(widths[0] + len(GUTTER), 8)
        yield from (
            (indent + line, "dim") for line in _wrapped(remark, width - len(indent)) if line
        )


def _wrapped(text: str, room: int) -> list[str]:
    if cell_len(text) <= room:
        return [text]
    return textwrap.wrap(text, max(room, 1), break_on_hyphens=False)


def _padded(text: str, room: int, *, right: bool) -> str:
    space = " " * (room - cell_len(text))
    return space + text if right else text + space
