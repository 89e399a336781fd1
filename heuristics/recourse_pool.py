"""Known solutions of an integer recourse, which price other amounts without any MIP."""

import numpy as np

from chainhedge.core.arrays import INF, NOISE, Floats, Sparse, sum_by
from chainhedge.core.formulation import by_state
from chainhedge.core.recourse.stacked import Stacked
from chainhedge.core.recourse.tenders import Tenders

# Beyond this many limits the pool starts afresh, since pricing would no longer be quick.
MOST_LIMITS = 100_000


class RecoursePool:
    """For each part, solutions with their costs and the limits that they set on `sums` of the plan.

    Switches are left out, so all solutions must be for the same choices.
    """

    def __init__(self, stacked: Stacked) -> None:
        self._stacked, self._tenders = stacked, Tenders.of(stacked.link)
        self._rows, self._sum_of_row = self._tenders.rows, self._tenders.tender
        self.sums: Sparse = self._tenders.sums
        self.clear()

    def clear(self) -> None:
        """Forget every solution."""
        self._known: set[tuple[int, float]] = set()
        # By solution, and by limit.
        self._part, self._cost = np.zeros(0, np.int64), np.zeros(0)
        self._solution, self._sum = np.zeros((2, 0), np.int64)
        self._least, self._most = np.zeros((2, 0))

    def add(self, y: Floats) -> None:
        """Keep the new parts of a solution of the stacked program."""
        if len(self._sum) > MOST_LIMITS:
            self.clear()
        stacked = self._stacked
        cost = sum_by(stacked.column_part, stacked.program.cost * y, len(stacked.part_block))
        keys = list(enumerate(cost.tolist()))
        new = np.array([key not in self._known for key in keys])
        self._known.update(keys)
        parts, (least, most) = stacked.row_part[self._rows], self._row_limits(y)
        kept, numbers = new[parts], len(self._cost) + np.cumsum(new) - 1
        self._solution = np.append(self._solution, numbers[parts[kept]])
        self._sum = np.append(self._sum, self._sum_of_row[kept])
        self._least, self._most = (
            np.append(self._least, least[kept]),
            np.append(self._most, most[kept]),
        )
        self._part, self._cost = (
            np.append(self._part, np.flatnonzero(new)),
            np.append(self._cost, cost[new]),
        )

    def costs_at(self, plan: Floats, state_count: int) -> Floats:
        """For each state, the cost of the cheapest known solutions that a plan allows."""
        stacked, sums = self._stacked, (self.sums @ plan)[self._sum]
        cost, least = self._cost.copy(), np.full(len(stacked.part_block), INF)
        cost[self._solution[(sums < self._least - NOISE) | (sums > self._most + NOISE)]] = INF
        np.minimum.at(least, self._part, cost)
        return by_state(stacked.state[stacked.part_block], least, state_count)

    def limits_of(self, y: Floats) -> tuple[Floats, Floats]:
        """The least and the most that each sum may be, for one solution."""
        (least, most), (low, high) = (
            np.full((2, self.sums.shape[0]), [[-INF], [INF]]),
            self._row_limits(y),
        )
        np.maximum.at(least, self._sum_of_row, low)
        np.minimum.at(most, self._sum_of_row, high)
        return least, most

    def _row_limits(self, y: Floats) -> tuple[Floats, Floats]:
        program = self._stacked.program
        used = (program.matrix @ y)[self._rows]
        sides = np.array([program.row_lower[self._rows], program.row_upper[self._rows]])
        least, most = np.sort((sides - used) / self._tenders.factor, axis=0)
        return least, most
