"""Typed, immutable input tables."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from chainhedge.core.arrays import INF, Bools, Floats, Ints
from chainhedge.core.errors import Fault
from chainhedge.core.schema import NO_LIMIT, Column, TableSchema

BLANK, UNKNOWN = -1, -2
_DIGITS = re.compile(r"([0-9]{1,30})")
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,30}(\.[0-9]+)?")


def natural_order(names: Iterable[str]) -> list[str]:
    """Distinct names, with numbers in them compared as numbers: P9 comes before P10."""

    def key(name: str) -> tuple[float, list[Any], str]:
        parts: list[Any] = _DIGITS.split(name)
        parts[1::2] = map(int, parts[1::2])
        return float(name) if _PLAIN_NUMBER.fullmatch(name) else INF, parts, name

    return sorted(set(names), key=key)


class Table:
    """Columns of text (blank is "") or of floats (blank is NaN).

    Rows are sorted, so that nothing depends on the order in a file. `lines` remembers that order,
    for messages and for writing the table again. Columns that the schema does not know are kept
    as they came.
    """

    def __init__(
        self,
        schema: TableSchema,
        columns: Mapping[str, ArrayLike],
        source: str = "",
        lines: Ints | None = None,
    ) -> None:
        self.schema = schema
        self.source = source or schema.name
        given = {
            label: _as_array(values, schema.column(label)) for label, values in columns.items()
        }
        size = max((values.size for values in given.values() if values.ndim), default=0)
        self.given = tuple(given)
        filled = {label: np.broadcast_to(values, size) for label, values in given.items()}
        for column in schema.columns:
            filled[column.name] = _completed(filled.get(column.name), column, size)
        keys = [_ranks(filled[label]) for label in _sort_columns(schema)]
        order = np.lexsort(keys[::-1]) if keys else np.arange(size)
        self._columns = {label: values[order] for label, values in filled.items()}
        self.lines: Ints = (np.arange(size) + 2 if lines is None else lines)[order]
        for values in self._columns.values():
            values.flags.writeable = False

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, label: str) -> NDArray[Any]:
        return self._columns[label]

    def numbers(self, label: str) -> Floats:
        """A numeric column."""
        return self._columns[label]

    def names(self, label: str) -> list[str]:
        """The distinct names of a column, without the blank, in natural order."""
        return natural_order(set(self[label].tolist()) - {""})

    def codes(self, label: str, names: Sequence[str]) -> Ints:
        """Each row's position in `names`, or BLANK or UNKNOWN."""
        cells = self[label].tolist()
        position = dict.fromkeys(cells, UNKNOWN) | {"": BLANK}
        position |= {name: index for index, name in enumerate(names)}
        return np.fromiter(map(position.__getitem__, cells), np.int64, len(cells))

    def where(self, keep: Bools) -> "Table":
        """Some of the rows."""
        columns = {label: self[label][keep] for label in self.given}
        return Table(self.schema, columns, self.source, self.lines[keep])

    def assign(self, **changes: ArrayLike) -> "Table":
        """The same rows with some columns replaced."""
        columns = {label: self[label] for label in self.given} | changes
        return Table(self.schema, columns, self.source, self.lines)

    def extended(self, columns: Mapping[str, ArrayLike]) -> "Table":
        """The same table with more rows."""
        more = Table(self.schema, columns)
        labels = [column.name for column in self.schema.columns]
        return Table(self.schema, {k: np.concatenate([self[k], more[k]]) for k in labels})

    def fault(self, row: int, label: str, cause: str) -> Fault:
        """A fault in one cell."""
        cell = self[label][row]
        value = cell if isinstance(cell, str) else "" if np.isnan(cell) else f"{cell:.12g}"
        return Fault(cause, self.source, int(self.lines[row]), label, value or None)

    def faults(self, wrong: Bools, label: str, cause: str) -> list[Fault]:
        """The same fault in each marked row."""
        return [self.fault(row, label, cause) for row in np.flatnonzero(wrong).tolist()]


def _as_array(values: ArrayLike, column: Column | None) -> NDArray[Any]:
    return np.asarray(values, dtype=object if column is None or column.is_text else np.float64)


def _completed(values: NDArray[Any] | None, column: Column, size: int) -> NDArray[Any]:
    if column.is_text:
        return np.full(size, "", dtype=object) if values is None else values
    numbers = np.full(size, np.nan) if values is None else values
    if column.default is not None:
        numbers = np.where(np.isnan(numbers), column.default, numbers)
    return np.where(numbers >= NO_LIMIT, INF, numbers) if column.high == INF else numbers


def _sort_columns(schema: TableSchema) -> Sequence[str]:
    return schema.key or [column.name for column in schema.columns]


def _ranks(values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype != object:
        return values
    cells = values.tolist()
    rank = {name: index for index, name in enumerate(natural_order(cells))}
    return np.fromiter(map(rank.__getitem__, cells), np.int64, len(cells))
