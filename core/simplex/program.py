"""One linear program on the compiled dual simplex, warm while its rows come and go."""

from collections.abc import Callable

import numpy as np

from chainhedge.core.arrays import INF, Bools
from chainhedge.core.errors import StoppedError
from chainhedge.core.formulation import Blocks, Program
from chainhedge.core.simplex.batch import Answers
from chainhedge.core.simplex.dual import UNFINISHED
from chainhedge.core.simplex.factors import BASIC, LOWER
from chainhedge.core.simplex.solver import DualSimplex, answers_for, batch_of

# The clock is read after about this many pivots.
PIVOTS_AT_ONCE = 500
_ONLY = np.zeros(1, np.int64)


class WarmSimplex:
    """Keeps the basis and the pricing weights, by column and then by row."""

    def __init__(self, size: int) -> None:
        self._size, self._basis, self._weights = size, np.full(size, LOWER, np.int8), np.ones(size)
        self._simplex: DualSimplex | None = None

    def copy(self) -> "WarmSimplex":
        """Another that starts from the same basis."""
        other = WarmSimplex(self._size)
        other._basis, other._weights = self._basis.copy(), self._weights.copy()
        return other

    def keep_rows(self, keep: Bools) -> None:
        """Delete the rows that are not marked. Marks beyond the rows that it has are ignored."""
        kept = np.append(np.ones(self._size, np.bool_), keep)[: len(self._basis)]
        self._basis, self._weights, self._simplex = self._basis[kept], self._weights[kept], None

    def solve(self, program: Program, time_left: Callable[[], float] = lambda: INF) -> Answers:
        """Solve a program whose matrix is the last one's, perhaps with more rows."""
        added = sum(program.matrix.shape) - len(self._basis)
        if added or self._simplex is None:
            self._basis = np.append(self._basis, np.full(added, BASIC, np.int8))
            self._simplex = DualSimplex(program.matrix)
            self._simplex.weights[: len(self._weights)] = self._weights
            self._weights = self._simplex.weights
        batch = batch_of(Blocks.of(program), np.zeros(0), self._basis[None])
        for _ in range(1 + self._simplex.most_pivots // PIVOTS_AT_ONCE):
            answers = answers_for(batch, in_full=True)
            self._simplex.solve(batch, answers, _ONLY, PIVOTS_AT_ONCE)
            if answers.status[0] != UNFINISHED:
                break
            if time_left() <= 0:
                raise StoppedError
        return answers
