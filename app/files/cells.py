"""Gives raw cells their types. The decimal mark and the date order are settled across tables."""

from collections.abc import Callable, Sequence
from datetime import date, datetime, time
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chainhedge.core.arrays import Floats
from chainhedge.core.errors import Fault
from chainhedge.core.schema import Column, Kind
from chainhedge.core.table import Table
from chainhedge.files.grids import Medium, Unusable
from chainhedge.files.layout import RawTable, is_blank
from chainhedge.files.numbers import decimal_clues, is_number, read_alike, read_number
from chainhedge.files.periods import canonical_periods
from chainhedge.files.text import clean_name, unguard_formula

MOST_FAULTS_IN_COLUMN = 1000
_FLAGS = dict.fromkeys(("yes", "y", "true", "t", "ja", "wahr", "oui", "vrai"), 1.0)
_FLAGS |= dict.fromkeys(("no", "n", "false", "f", "nein", "falsch", "non", "faux"), 0.0)


class CellReader:
    """Reads the tables that came together, and adds to `faults` and `notes`."""

    def __init__(self, raws: Sequence[RawTable], faults: list[Fault], notes: list[str]) -> None:
        self._raws, self._faults, self._notes = raws, faults, notes
        self._clues = {
            raw.source: set[str]().union(*map(decimal_clues, _columns_of(raw, Kind.NUMBER)))
            for raw in raws
        }
        self._marks = {raw.source: self._decimal_mark(raw) for raw in raws}

    def table(self, raw: RawTable) -> Table:
        """A typed table. A number that cannot be read is left blank."""
        columns = {}
        for label in raw.cells:
            column = raw.schema.column(label)
            columns[label] = self.column(raw, column) if column else _kept(raw, label)
        return Table(raw.schema, columns, raw.source, raw.lines)

    def column(self, raw: RawTable, column: Column) -> NDArray[Any]:
        """One typed column."""
        cells, mark = raw.cells[column.name], self._marks[raw.source]
        numbers = _in_bulk(cells, raw.medium, mark) if column.kind is Kind.NUMBER else None
        if numbers is not None:
            return numbers
        readers: dict[Kind, Callable[[Any], Any]] = {
            Kind.NAME: lambda cell: _name(cell, column, from_csv=raw.medium.is_csv),
            Kind.PERIOD: self._period,
            Kind.FLAG: _flag,
            Kind.NUMBER: lambda cell: _number(cell, mark),
        }
        read = readers.get(column.kind, readers[Kind.NUMBER])
        blank = "" if column.is_text else np.nan
        values, causes = {}, {}
        for cell in set(cells):
            try:
                values[cell] = blank if _is_missing(cell, column) else read(cell)
            except ValueError as error:
                # Text stays as it is, so that its row does not seem to repeat a blank one.
                values[cell] = str(cell) if column.is_text and not is_blank(cell) else blank
                causes[cell] = str(error)
        wrong = [row for row, cell in enumerate(cells) if cell in causes] if causes else []
        for row in wrong[:MOST_FAULTS_IN_COLUMN]:
            cell, line = cells[row], int(raw.lines[row])
            shown = None if is_blank(cell) or causes[cell] == cell else str(cell)
            self._faults.append(Fault(causes[cell], raw.source, line, column.name, shown))
        dtype = object if column.is_text else np.float64
        return np.fromiter(map(values.__getitem__, cells), dtype, len(cells))

    def _decimal_mark(self, raw: RawTable) -> str:
        """The mark that the table shows, or else the one that its fellows show; "" if unknown."""
        fellows = [self._clues[each.source] for each in self._raws if each.medium is raw.medium]
        own, shared = self._clues[raw.source], set[str]().union(*fellows)
        if own:
            return next(iter(own)) if len(own) == 1 else ""
        mark = next(iter(shared)) if len(shared) == 1 else ""
        cells = chain.from_iterable(_columns_of(raw, Kind.NUMBER))
        texts = [cell for cell in cells if isinstance(cell, str)]
        if raw.medium in (Medium.COMMAS, Medium.OBJECTS) and "," not in "".join(texts):
            # With no comma inside its cells, this is what programs write: decimal points.
            return "" if "," in shared else "."
        marked = (text for text in texts if "." in text or "," in text)
        if mark and (unclear := next(filter(is_number, marked), None)):
            self._notes.append(
                f"{raw.source}: {unclear} is read as {read_number(unclear).value(mark):g}, since "
                f"other tables have decimal {'points' if mark == '.' else 'commas'}"
            )
        return mark

    @cached_property
    def _periods(self) -> tuple[dict[object, str], dict[object, str]]:
        columns = [cells for raw in self._raws for cells in _columns_of(raw, Kind.PERIOD)]
        distinct = dict.fromkeys(chain.from_iterable(columns))
        usable = [cell for cell in distinct if not (is_blank(cell) or isinstance(cell, Unusable))]
        return canonical_periods(usable)

    def _period(self, cell: Any) -> str:
        periods, causes = self._periods
        if cell in causes:
            raise ValueError(causes[cell])
        return periods.get(cell, str(cell))


def _columns_of(raw: RawTable, kind: Kind) -> list[Sequence[Any]]:
    return [raw.cells[c.name] for c in raw.schema.columns if c.kind is kind and c.name in raw.cells]


def _in_bulk(cells: Sequence[Any], medium: Medium, mark: str) -> Floats | None:
    if medium.is_csv:
        return read_alike(cells, mark)
    return np.array(cells, np.float64) if set(map(type, cells)) == {float} else None


def _number(cell: Any, mark: str) -> float:
    if isinstance(cell, date | time):
        raise ValueError("a date, not a number; the spreadsheet may have taken 1.5 for 1 May")
    return read_number(cell).value(mark)


def _is_missing(cell: Any, column: Column) -> bool:
    if isinstance(cell, Unusable):
        raise ValueError(cell)
    if is_blank(cell) and column.required:
        raise ValueError("a value is needed")
    return is_blank(cell)


def _name(cell: Any, column: Column, *, from_csv: bool) -> str:
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    if isinstance(cell, datetime) and cell.time() == time():
        cell = cell.date()
    text = clean_name(cell.isoformat() if isinstance(cell, date) else str(cell))
    # A line break in a cell is layout, not part of the name.
    text = " ".join(line.strip() for line in text.splitlines())
    if not text:
        raise ValueError("a name needs a visible character")
    if text.casefold() in column.allowed:
        return text.casefold()
    return unguard_formula(text) if from_csv else text


def read_flag(cell: Any) -> float | None:
    """1 for yes and 0 for no, in any of their spellings; None for anything else."""
    number = read_number(cell).either
    return number if number in (0, 1) else _FLAGS.get(str(cell).strip().casefold())


def _flag(cell: Any) -> float:
    if (flag := read_flag(cell)) is None:
        raise ValueError("must be yes or no")
    return flag


def _kept(raw: RawTable, label: str) -> NDArray[Any]:
    cells = raw.cells[label]
    return np.fromiter(
        map(unguard_formula, cells) if raw.medium.is_csv else cells, object, len(cells)
    )
