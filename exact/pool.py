"""Cuts that wait outside the master LP, which stays small and therefore quick."""

from copy import copy

import numpy as np
from scipy.sparse import csr_array, vstack

from chainhedge.core.arrays import Floats, Sparse


class CutPool:
    """Rows of the form matrix x ≥ lower. The oldest are forgotten when it is full."""

    def __init__(self, width: int, most_entries: int) -> None:
        self._most_entries = most_entries
        self._matrix: Sparse = csr_array((0, width))
        self._lower = np.zeros(0)
        self._waiting = np.zeros(0, np.bool_)

    def copy(self) -> "CutPool":
        """Another pool with the same cuts."""
        other = copy(self)
        other._waiting = self._waiting.copy()
        return other

    def add(self, matrix: Sparse, lower: Floats) -> None:
        """Keep some cuts."""
        newest_first = np.flatnonzero(self._waiting)[::-1]
        entries = np.cumsum(np.diff(self._matrix.indptr)[newest_first])
        kept = newest_first[entries <= self._most_entries][::-1]
        self._matrix = csr_array(vstack([self._matrix[kept], matrix], format="csr"))
        self._lower = np.concatenate([self._lower[kept], lower])
        self._waiting = np.ones(len(self._lower), np.bool_)

    def take_violated(self, x: Floats, tolerance: float, most: int) -> tuple[Sparse, Floats] | None:
        """Take out the cuts that a point violates most."""
        violation = np.where(self._waiting, self._lower - self._matrix @ x, -np.inf)
        rows = np.flatnonzero(violation > tolerance)
        if not len(rows):
            return None
        rows = rows[np.argsort(-violation[rows], kind="stable")[:most]]
        self._waiting[rows] = False
        return self._matrix[rows], self._lower[rows]

    def waiting(self) -> tuple[Sparse, Floats]:
        """Every cut, which stays in the pool."""
        rows = np.flatnonzero(self._waiting)
        return self._matrix[rows], self._lower[rows]

    def take_all(self) -> tuple[Sparse, Floats] | None:
        """Take out every cut."""
        return self.take_violated(np.zeros(self._matrix.shape[1]), -np.inf, len(self._lower))
