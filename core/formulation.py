"""A two-stage problem as sparse arrays: the one statement from which all methods derive."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, vstack

from chainhedge.core.arrays import INF, Bools, Floats, Ints, Sparse

EVERY_SCENARIO = -1
NO_SWITCH = -1


@dataclass(frozen=True)
class Program:
    """Minimise cost·x subject to row_lower ≤ matrix x ≤ row_upper and the bounds on x."""

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    matrix: Sparse
    row_lower: Floats
    row_upper: Floats

    @property
    def size(self) -> int:
        """The number of columns."""
        return len(self.cost)

    def with_rows(self, matrix: Sparse, lower: Floats, upper: Floats) -> "Program":
        """The same program with more constraints."""
        return replace(
            self,
            matrix=csr_array(vstack([self.matrix, matrix], format="csr")),
            row_lower=np.concatenate([self.row_lower, lower]),
            row_upper=np.concatenate([self.row_upper, upper]),
        )


@dataclass(frozen=True)
class Scenarios:
    """The futures that a plan must face."""

    names: tuple[str, ...]
    probability: Floats

    def __len__(self) -> int:
        return len(self.names)


@dataclass(frozen=True)
class Link:
    """How the plan enters recourse rows: one sparsity pattern, with values for each block."""

    rows: Ints
    columns: Ints
    values: Floats


@dataclass(frozen=True)
class Blocks:
    """Recourse programs that share one matrix, and therefore one warm solver.

    Given the plan x, block b minimises cost[b]·y subject to

        row_lower[b] ≤ matrix y + link[b] x ≤ row_upper[b]
        lower ≤ y ≤ upper[b][upper_index] * x[switch]

    An array with one row serves every block. A column without a switch has the plain bound.
    `upper_index` lets thousands of lanes share one stored bound, such as their customer's demand.
    """

    scenario: Ints
    cost: Floats
    matrix: Sparse
    link: Link
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    upper_index: Ints
    switch: Ints
    integer: Bools
    # Units of demand lost for each unit of a column.
    shortage: Floats
    # True when the rows alone already stop a column whose switch is off, so that the switches
    # only tighten the relaxation.
    switches_implied: bool = False

    def __len__(self) -> int:
        return len(self.scenario)

    @property
    def width(self) -> int:
        """The number of columns in one block."""
        return len(self.lower)

    def full_upper(self, block: int) -> Floats:
        """The upper bounds of one block's columns with every switch on."""
        return of_block(self.upper, block)[self.upper_index]

    def program(self, block: int, plan: Floats) -> Program:
        """One block with the plan fixed."""
        link = self.link
        pushed = of_block(link.values, block) * plan[link.columns]
        shift = np.bincount(link.rows, pushed, self.matrix.shape[0])
        upper = self.full_upper(block)
        switched = self.switch != NO_SWITCH
        upper[switched] *= plan[self.switch[switched]]
        return Program(
            of_block(self.cost, block),
            self.lower,
            upper,
            self.integer,
            self.matrix,
            of_block(self.row_lower, block) - shift,
            of_block(self.row_upper, block) - shift,
        )

    def select(self, blocks: Ints) -> "Blocks":
        """Some of the blocks."""

        def pick(values: Floats) -> Floats:
            return values if len(values) == 1 else values[blocks]

        return replace(
            self,
            scenario=self.scenario[blocks],
            cost=pick(self.cost),
            link=replace(self.link, values=pick(self.link.values)),
            row_lower=pick(self.row_lower),
            row_upper=pick(self.row_upper),
            upper=pick(self.upper),
        )

    def averaged(self, mix: Sparse, scenario: Ints) -> "Blocks":
        """New blocks, each a weighted average of these. Every row of `mix` sums to 1."""

        def average(values: Floats) -> Floats:
            return values if len(values) == 1 else np.asarray(mix @ values)

        return replace(
            self,
            scenario=scenario,
            cost=average(self.cost),
            link=replace(self.link, values=average(self.link.values)),
            row_lower=average(self.row_lower),
            row_upper=average(self.row_upper),
            upper=average(self.upper),
        )

    def priced_by_shortage(self) -> "Blocks":
        """The same blocks, minimising lost units instead of money."""
        return replace(self, cost=self.shortage[None, :])

    def membership(self, scenario_count: int) -> Sparse:
        """A 0/1 matrix that adds blocks up to scenarios."""
        own = np.flatnonzero(self.scenario != EVERY_SCENARIO)
        common = np.flatnonzero(self.scenario == EVERY_SCENARIO)
        rows = np.concatenate([self.scenario[own], np.tile(np.arange(scenario_count), len(common))])
        columns = np.concatenate([own, np.repeat(common, scenario_count)])
        return csr_array((np.ones(len(rows)), (rows, columns)), shape=(scenario_count, len(self)))

    def floors(self) -> Floats:
        """For each block, a cost that no plan can undercut; minus infinity when none is plain."""
        if self.cost.min(initial=0) >= 0 and not self.lower.any():
            return np.zeros(len(self))
        floors = np.empty(len(self))
        for block in range(len(self)):
            cost = of_block(self.cost, block)
            cheapest = np.where(cost > 0, self.lower, self.full_upper(block))[cost != 0]
            floors[block] = cost[cost != 0] @ cheapest if np.isfinite(cheapest).all() else -INF
        return floors


def of_block(values: Floats, block: int) -> Floats:
    """One block's row of an array that may be shared by all blocks."""
    row: Floats = values[block if len(values) > 1 else 0]
    return row
