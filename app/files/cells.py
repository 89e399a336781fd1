"""Gives raw cells their types. The decimal mark and the date order are settled across tables."""

import contextlib
from collections.abc import Callable, Sequence
from datetime import date, datetime, time
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chainhedge.core.arrays import Floats
from chainhedge.core.errors import Fault
from chainhedge.core.schema import Column, Kind
from chainhedge.core.table import Table
from chainhedge.files.grids import Unusable
from chainhedge.files.layout import RawTable, is_blank
from chainhedge.files.numbers import decimal_clues, read_number
from chainhedge.files.periods import canonical_periods
from chainhedge.files.text import clean_name, unguard_formula

MOST_FAULTS_IN_COLUMN = 1000
# The decimal mark shows within this many distinct values of a column, or not at all.
CLUES_IN_COLUMN = 2000
_FLAGS = dict.fromkeys(("yes", "y", "true", "t", "1", "1.0"), 1.0)
_FLAGS |= dict.fromkeys(("no", "n", "false", "f", "0", "0.0"), 0.0)


class CellReader:
    """Reads the tables that came together, and adds what is wrong with them to `faults`."""

    def __init__(self, raws: Sequence[RawTable], faults: list[Fault]) -> None:
        self._raws = raws
        self._faults = faults
        self._clues = {raw.source: set[str]() for raw in raws}
        for raw in raws:
            for cells in _columns_of(raw, Kind.NUMBER):
                distinct = list(dict.fromkeys(cells))
                commas = [cell for cell in distinct if isinstance(cell, str) and "," in cell]
                sample = distinct[:CLUES_IN_COLUMN] + commas[:CLUES_IN_COLUMN]
                self._clues[raw.source] |= decimal_clues(sample)

    def table(self, raw: RawTable) -> Table:
        """A typed table. A cell that cannot be read is left blank."""
        columns = {
            label: self.column(raw, column)
            if (column := raw.schema.column(label))
            else _kept(raw, label)
            for label in raw.cells
        }
        return Table(raw.schema, columns, raw.source, raw.lines)

    def column(self, raw: RawTable, column: Column) -> NDArray[Any]:
        """One typed column."""
        cells, mark = raw.cells[column.name], self._decimal_mark(raw)
        is_plain = column.kind is Kind.NUMBER and mark == "." and raw.delimiter
        if is_plain and (plain := _plain_numbers(cells)) is not None:
            return plain
        readers: dict[Kind, Callable[[Any], Any]] = {
            Kind.NAME: lambda cell: _name(cell, from_csv=bool(raw.delimiter)),
            Kind.PERIOD: self._period,
            Kind.FLAG: _flag,
            Kind.NUMBER: lambda cell: read_number(cell).value(mark),
        }
        read = readers.get(column.kind, readers[Kind.NUMBER])
        blank = "" if column.is_text else np.nan
        values, causes = {}, {}
        for cell in set(cells):
            try:
                values[cell] = blank if _is_missing(cell, column) else read(cell)
            except ValueError as error:
                values[cell], causes[cell] = blank, str(error)
        wrong = [row for row, cell in enumerate(cells) if cell in causes] if causes else []
        for row in wrong[:MOST_FAULTS_IN_COLUMN]:
            cell, line = cells[row], int(raw.lines[row])
            shown = None if is_blank(cell) or causes[cell] == cell else str(cell)
            self._faults.append(Fault(causes[cell], raw.source, line, column.name, shown))
        dtype = object if column.is_text else np.float64
        return np.fromiter(map(values.__getitem__, cells), dtype, len(cells))

    def _decimal_mark(self, raw: RawTable) -> str:
        """The mark that the table shows, or else the one that its fellows show; "" if unknown."""
        fellows = [
            self._clues[each.source] for each in self._raws if each.delimiter == raw.delimiter
        ]
        clues = self._clues[raw.source] or set().union(*fellows)
        if len(clues) == 1:
            return next(iter(clues))
        # With commas between its cells and none inside them, a file has decimal points.
        if raw.delimiter == "," or not raw.delimiter:
            cells = (cell for column in _columns_of(raw, Kind.NUMBER) for cell in column)
            return "" if any(isinstance(cell, str) and "," in cell for cell in cells) else "."
        return ""

    @cached_property
    def _periods(self) -> tuple[dict[object, str], dict[object, str]]:
        columns = [cells for raw in self._raws for cells in _columns_of(raw, Kind.PERIOD)]
        distinct = dict.fromkeys(cell for cells in columns for cell in cells)
        return canonical_periods([cell for cell in distinct if not is_blank(cell)])

    def _period(self, cell: Any) -> str:
        periods, causes = self._periods
        if cell in causes:
            raise ValueError(causes[cell])
        return periods.get(cell, str(cell))


def _columns_of(raw: RawTable, kind: Kind) -> list[Sequence[Any]]:
    return [raw.cells[c.name] for c in raw.schema.columns if c.kind is kind and c.name in raw.cells]


def _plain_numbers(cells: Sequence[str]) -> Floats | None:
    """The fast path for a column that `float` reads, which is nearly every large one."""
    with contextlib.suppress(ValueError):
        values = np.fromiter(map(float, cells), np.float64, len(cells))
        if not np.isnan(values).any() and "_" not in "".join(cells):
            return values
    return None


def _is_missing(cell: Any, column: Column) -> bool:
    if isinstance(cell, Unusable):
        raise ValueError(cell)
    if is_blank(cell) and column.required:
        raise ValueError("a value is needed")
    return is_blank(cell)


def _name(cell: Any, *, from_csv: bool) -> str:
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    if isinstance(cell, datetime) and cell.time() == time():
        cell = cell.date()
    text = clean_name(cell.isoformat() if isinstance(cell, date) else str(cell))
    if from_csv and "\n" in text:
        raise ValueError("a name runs over several lines; look for a quote that is never closed")
    return unguard_formula(text) if from_csv else text


def _flag(cell: Any) -> float:
    if (word := str(cell).strip().casefold()) not in _FLAGS:
        raise ValueError("must be yes or no")
    return _FLAGS[word]


def _kept(raw: RawTable, label: str) -> NDArray[Any]:
    cells = raw.cells[label]
    return np.fromiter(map(unguard_formula, cells) if raw.delimiter else cells, object, len(cells))
