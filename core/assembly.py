"""Builds programs and recourse blocks from whole arrays, never term by term."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from chainhedge.core.arrays import INF, Floats, Ints, Sparse
from chainhedge.core.formulation import NO_SWITCH, Blocks, Link, Program


class Assembly:
    """Collects columns, rows and entries.

    Costs, upper bounds, row bounds and link values may have a leading axis with one entry for
    each block; anything else broadcasts.
    """

    def __init__(self) -> None:
        self.width = 0
        self.height = 0
        self._cost: list[Floats] = []
        self._lower: list[Floats] = []
        self._upper: list[Floats] = []
        self._upper_index: list[Floats] = []
        self._stored_uppers = 0
        self._switch: list[Floats] = []
        self._integer: list[Floats] = []
        self._shortage: list[Floats] = []
        self._row_lower: list[Floats] = []
        self._row_upper: list[Floats] = []
        self._entries = _Entries()
        self._links = _Entries()

    def columns(
        self,
        count: int,
        *,
        cost: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = INF,
        upper_index: Ints | None = None,
        switch: ArrayLike = NO_SWITCH,
        integer: ArrayLike = False,
        shortage: ArrayLike = 0.0,
    ) -> Ints:
        """Add columns and return their indices. See `Blocks` for the meaning of each array."""
        stored = np.atleast_2d(np.asarray(upper, dtype=np.float64))
        if upper_index is None:
            upper_index = np.arange(count) if stored.shape[1] == count else np.zeros(count, int)
        self._upper.append(stored)
        self._upper_index.append(_spread(upper_index + self._stored_uppers, count))
        self._stored_uppers += stored.shape[1]
        self._cost.append(_spread(cost, count))
        self._lower.append(_spread(lower, count))
        self._switch.append(_spread(switch, count))
        self._integer.append(_spread(integer, count))
        self._shortage.append(_spread(shortage, count))
        self.width += count
        return np.arange(self.width - count, self.width)

    def binaries(self, count: int, cost: ArrayLike = 0.0) -> Ints:
        """Add yes-or-no columns."""
        return self.columns(count, cost=cost, upper=1.0, integer=True)

    def rows(self, count: int, *, lower: ArrayLike = -INF, upper: ArrayLike = INF) -> Ints:
        """Add empty rows and return their indices."""
        self._row_lower.append(_spread(lower, count))
        self._row_upper.append(_spread(upper, count))
        self.height += count
        return np.arange(self.height - count, self.height)

    def put(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike = 1.0) -> None:
        """Add matrix entries. The three arrays broadcast together, and repeats add up."""
        rows, columns, values = np.broadcast_arrays(rows, columns, values)
        self._entries.add(rows.ravel(), columns.ravel(), values.ravel())

    def put_matrix(self, rows: Ints, columns: Ints, matrix: Sparse) -> None:
        """Place a whole matrix on the given rows and columns."""
        entries = matrix.tocoo()
        self.put(rows[entries.row], columns[entries.col], entries.data)

    def link(self, rows: ArrayLike, plan_columns: ArrayLike, values: ArrayLike) -> None:
        """Add entries that multiply the plan's columns."""
        rows, plan_columns = np.broadcast_arrays(np.atleast_1d(rows), plan_columns)
        self._links.add(rows, plan_columns, values)

    def at_most(self, columns: Ints, factor: ArrayLike, others: Ints) -> None:
        """Require x[columns] ≤ factor * x[others], one by one."""
        rows = self.rows(len(columns), upper=0.0)
        self.put(rows, columns)
        self.put(rows, others, -np.asarray(factor, dtype=np.float64))

    def at_least(self, columns: Ints, weights: ArrayLike, total: float) -> None:
        """Require weights·x[columns] ≥ total."""
        self.put(self.rows(1, lower=total), columns, weights)

    def include(self, program: Program) -> Ints:
        """Add a whole program, and return the indices of its columns."""
        columns = self.columns(
            program.size,
            cost=program.cost,
            lower=program.lower,
            upper=program.upper,
            integer=program.step,
        )
        rows = self.rows(len(program.row_lower), lower=program.row_lower, upper=program.row_upper)
        self.put_matrix(rows, columns, program.matrix)
        return columns

    def program(self) -> Program:
        """Everything added, as one program."""
        return self.blocks(np.zeros(1, np.int64)).program(0, np.zeros(0))

    def blocks(self, state: Ints, *, switches_implied: bool = False) -> Blocks:
        """Everything added, as one block for each entry of `state`."""
        entries = self._entries.joined()
        matrix = csr_array(
            (entries.values[0], (entries.rows, entries.columns)), shape=(self.height, self.width)
        )
        matrix.eliminate_zeros()
        return Blocks(
            state=state,
            cost=_join(self._cost),
            matrix=matrix,
            link=self._links.joined(),
            row_lower=_join(self._row_lower),
            row_upper=_join(self._row_upper),
            lower=_join(self._lower)[0],
            upper=_join(self._upper),
            upper_index=_join(self._upper_index)[0].astype(np.int64),
            switch=_join(self._switch)[0].astype(np.int64),
            step=_join(self._integer)[0],
            shortage=_join(self._shortage)[0],
            switches_implied=switches_implied,
        )


class _Entries:
    def __init__(self) -> None:
        self._rows: list[Ints] = [np.zeros(0, np.int64)]
        self._columns: list[Ints] = [np.zeros(0, np.int64)]
        self._values: list[Floats] = []

    def add(self, rows: Ints, columns: Ints, values: ArrayLike) -> None:
        self._rows.append(rows.astype(np.int64))
        self._columns.append(columns.astype(np.int64))
        self._values.append(_spread(values, len(rows)))

    def joined(self) -> Link:
        return Link(np.concatenate(self._rows), np.concatenate(self._columns), _join(self._values))


def _spread(values: ArrayLike, count: int) -> Floats:
    table = np.atleast_2d(np.asarray(values, dtype=np.float64))
    return np.broadcast_to(table, (len(table), count))


def _join(parts: Sequence[Floats]) -> Floats:
    if not parts:
        return np.zeros((1, 0))
    blocks = max(len(part) for part in parts)
    spread = [np.broadcast_to(part, (blocks, part.shape[1])) for part in parts]
    return np.ascontiguousarray(np.hstack(spread))
