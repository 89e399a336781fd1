"""A two-stage problem as sparse arrays: the one statement from which all methods derive."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from chainhedge.core.arrays import INF, Bools, Floats, Ints, Sparse, product

EVERY_STATE = -1
NO_SWITCH = -1
# What adding up exact terms in floating point can lose, as a share of them.
WHOLE_ROUNDING = 1e-13


@dataclass(frozen=True)
class Program:
    """Minimise cost·x subject to row_lower ≤ matrix x ≤ row_upper and the bounds on x.

    A column with a `step` takes only multiples of it. That is 1 for an integer column, or less
    once it is scaled, and 0 for a continuous one.
    """

    cost: Floats
    lower: Floats
    upper: Floats
    step: Floats
    matrix: Sparse
    row_lower: Floats
    row_upper: Floats

    @property
    def size(self) -> int:
        """The number of columns."""
        return len(self.cost)

    @property
    def integer(self) -> Bools:
        """Which columns are integer."""
        return self.step > 0

    @property
    def choices(self) -> Ints:
        """The yes-or-no columns."""
        return np.flatnonzero(self.binary)

    @property
    def binary(self) -> Bools:
        """Which columns are yes or no."""
        return np.asarray((self.step == 1) & (self.lower >= 0) & (self.upper <= 1))

    def rounded(self, x: Floats) -> Floats:
        """The nearest point within the bounds whose integer columns are whole."""
        step = np.where(self.integer, self.step, 1.0)
        whole = np.where(self.integer, np.round(x / step) * step, x)
        return np.clip(whole, self.lower, self.upper) + 0.0

    def broken_rows(self, x: Floats, tolerance: float) -> Bools:
        """The rows that a point misses by more than a share of their continuous terms.

        Whole terms are exact, and a big M among them must not excuse a miss.
        """
        sizes = self._magnitudes @ (np.abs(x) * np.where(self.integer, WHOLE_ROUNDING, tolerance))
        activity = self.matrix @ x
        return np.asarray(np.maximum(self.row_lower - activity, activity - self.row_upper) > sizes)

    @cached_property
    def _magnitudes(self) -> Sparse:
        return abs(self.matrix)

    def recession_cone(self) -> "Program":
        """The directions in which a solution can move for ever."""
        names = ("lower", "upper", "row_lower", "row_upper")
        sides = {name: getattr(self, name) for name in names}
        return replace(self, **{k: np.where(np.isinf(v), v, 0.0) for k, v in sides.items()})

    def with_rows(self, matrix: Sparse, lower: Floats, upper: Floats) -> "Program":
        """The same program with more constraints."""
        old = self.matrix
        entries = (
            np.concatenate([old.data, matrix.data]),
            np.concatenate([old.indices, matrix.indices]),
            np.concatenate([old.indptr, old.nnz + matrix.indptr[1:]]),
        )
        return replace(
            self,
            matrix=csr_array(entries, shape=(old.shape[0] + len(lower), self.size)),
            row_lower=np.concatenate([self.row_lower, lower]),
            row_upper=np.concatenate([self.row_upper, upper]),
        )

    def with_only(self, rows: Bools) -> "Program":
        """The same program with only the marked constraints."""
        return replace(
            self,
            matrix=self.matrix[np.flatnonzero(rows)],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
        )


@dataclass(frozen=True)
class Scenarios:
    """The futures that a plan must face.

    The recourse is solved once for each *state*. As a rule each scenario is a state. With a `mix`,
    by scenario and state, many scenarios are weighted sums of a few shared `states`. Its weights
    are positive where they are stored, and every state has one.
    """

    names: tuple[str, ...]
    probability: Floats
    mix: "Sparse | None" = None
    states: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.names)

    @property
    def state_names(self) -> tuple[str, ...]:
        """The name of each state."""
        return self.states or self.names

    @property
    def state_count(self) -> int:
        """The number of states."""
        return len(self.state_names)

    def from_states(self, values: Floats) -> Floats:
        """A value for each scenario, from one for each state."""
        return values if self.mix is None else np.asarray(self.mix @ values)

    def on_states(self, weights: Floats) -> Floats:
        """Weights on the states that give the same sums as some on the scenarios."""
        return weights if self.mix is None else np.asarray(weights @ self.mix)


@dataclass(frozen=True)
class Link:
    """How the plan enters recourse rows: one sparsity pattern, with values for each block."""

    rows: Ints
    columns: Ints
    values: Floats


@dataclass(frozen=True)
class Blocks:
    """Recourse programs that share one matrix, and therefore one warm solver.

    Each is part of one `state`. Given the plan x, block b minimises cost[b]·y subject to

        row_lower[b] ≤ matrix y + link[b] x ≤ row_upper[b]
        lower ≤ y ≤ upper[b][upper_index] * x[switch]

    An array with one row serves every block. A column without a switch has the plain bound.
    `upper_index` lets thousands of lanes share one stored bound, such as their customer's demand.
    """

    state: Ints
    cost: Floats
    matrix: Sparse
    link: Link
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    upper_index: Ints
    switch: Ints
    step: Floats
    # Units of demand lost for each unit of a column.
    shortage: Floats
    # True when the rows alone already stop a column whose switch is off, so that the switches
    # only tighten the relaxation.
    switches_implied: bool = False

    @classmethod
    def of(cls, program: Program) -> "Blocks":
        """A program as one block, which no plan enters."""
        none = np.zeros(0, np.int64)
        return cls(
            state=np.zeros(1, np.int64),
            cost=program.cost[None],
            matrix=program.matrix,
            link=Link(none, none, np.zeros((1, 0))),
            row_lower=program.row_lower[None],
            row_upper=program.row_upper[None],
            lower=program.lower,
            upper=program.upper[None],
            upper_index=np.arange(program.size),
            switch=np.full(program.size, NO_SWITCH),
            step=program.step,
            shortage=np.zeros(program.size),
        )

    def __len__(self) -> int:
        return len(self.state)

    @property
    def integer(self) -> Bools:
        """Which columns are integer."""
        return self.step > 0

    @property
    def width(self) -> int:
        """The number of columns in one block."""
        return len(self.lower)

    @property
    def has_crossed_bounds(self) -> bool:
        """Whether a lower bound lies above its upper one in some block."""
        columns = self.lower > self.upper.min(axis=0)[self.upper_index]
        return bool(columns.any() or (self.row_lower > self.row_upper).any())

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
            self.step,
            self.matrix,
            of_block(self.row_lower, block) - shift,
            of_block(self.row_upper, block) - shift,
        )

    def with_upper(self, *, cap: Floats | float = INF, scale: Floats | float = 1.0) -> "Blocks":
        """The same blocks with each column's upper bound at most a cap, and divided by a scale."""
        index, caps, scales = np.broadcast_arrays(self.upper_index, cap, scale)
        own = np.zeros(self.upper.shape[1], np.int64)
        own[index] = np.arange(self.width)
        # Columns go on sharing a stored bound where they are treated alike.
        apart = np.flatnonzero((caps != caps[own[index]]) | (scales != scales[own[index]]))
        stored, columns = np.append(np.arange(len(own)), index[apart]), np.append(own, apart)
        index = index.copy()
        index[apart] = len(own) + np.arange(len(apart))
        upper = np.minimum(self.upper[:, stored], caps[columns]) / scales[columns]
        return replace(self, upper=np.ascontiguousarray(upper), upper_index=index)

    def with_only(self, rows: Bools) -> "Blocks":
        """The same blocks with only the marked constraints."""
        kept, link = np.flatnonzero(rows), self.link
        entries = rows[link.rows]
        link = Link(
            np.searchsorted(kept, link.rows[entries]),
            link.columns[entries],
            link.values[:, entries] if entries.any() else np.zeros((1, 0)),
        )
        return replace(
            self,
            matrix=self.matrix[kept],
            link=link,
            row_lower=np.ascontiguousarray(self.row_lower[:, kept]),
            row_upper=np.ascontiguousarray(self.row_upper[:, kept]),
        )

    def select(self, blocks: Ints) -> "Blocks":
        """Some of the blocks."""

        def pick(values: Floats) -> Floats:
            return values if len(values) == 1 else values[blocks]

        return replace(
            self,
            state=self.state[blocks],
            cost=pick(self.cost),
            link=replace(self.link, values=pick(self.link.values)),
            row_lower=pick(self.row_lower),
            row_upper=pick(self.row_upper),
            upper=pick(self.upper),
        )

    def averaged(self, mix: Sparse, state: Ints) -> "Blocks":
        """New blocks, each a weighted average of these. Every row of `mix` sums to 1."""

        def average(values: Floats) -> Floats:
            if len(values) == 1:
                return values
            # Rounding must not move a value that never varies, such as one side of an equality.
            return np.asarray(np.clip(mix @ values, values.min(axis=0), values.max(axis=0)))

        return replace(
            self,
            state=state,
            cost=average(self.cost),
            link=replace(self.link, values=average(self.link.values)),
            row_lower=average(self.row_lower),
            row_upper=average(self.row_upper),
            upper=average(self.upper),
        )

    def minimising_shortage(self) -> "Blocks":
        """The same blocks, minimising lost units instead of money."""
        return replace(self, cost=self.shortage[None, :])

    def with_shortage_dearer(self, premium: float) -> "Blocks":
        """The same blocks, in which each lost unit costs a little more."""
        return replace(self, cost=self.cost + premium * self.shortage)

    def without_costs(self) -> "Blocks":
        """The same blocks, in which any recourse is as good as another."""
        return replace(self, cost=np.zeros((1, self.width)))

    def costs_of(self, solutions: Floats) -> Floats:
        """The cost of a solution for each block."""
        return np.asarray(np.vecdot(self.cost, solutions))

    def by_state(self, values: Floats, state_count: int) -> Floats:
        """A value for each block, added up to states."""
        return by_state(self.state, values, state_count)

    def membership(self, state_count: int) -> Sparse:
        """A 0/1 matrix that adds blocks up to states."""
        own = np.flatnonzero(self.state != EVERY_STATE)
        common = np.flatnonzero(self.state == EVERY_STATE)
        rows = np.concatenate([self.state[own], np.tile(np.arange(state_count), len(common))])
        columns = np.concatenate([own, np.repeat(common, state_count)])
        return csr_array((np.ones(len(rows)), (rows, columns)), shape=(state_count, len(self)))

    def floors(self) -> Floats:
        """For each block, a cost that no plan can undercut; minus infinity when none is plain."""
        if self.cost.min(initial=0) >= 0 and not self.lower.any():
            return np.zeros(len(self))
        paying = np.flatnonzero((self.cost < 0).any(axis=0))
        gains = product(
            np.minimum(self.cost[:, paying], 0.0), self.upper[:, self.upper_index[paying]]
        )
        least = product(np.maximum(self.cost, 0.0), self.lower)
        return np.asarray(np.zeros(len(self)) + gains.sum(axis=1) + least.sum(axis=1))


def of_block(values: Floats, block: int) -> Floats:
    """One block's row of an array that may be shared by all blocks."""
    row: Floats = values[block if len(values) > 1 else 0]
    return row


def by_state(states: Ints, values: Floats, state_count: int) -> Floats:
    """Values added up to their states. One of `EVERY_STATE` counts in each."""
    totals = np.bincount(states - EVERY_STATE, values, state_count + 1)
    return np.asarray(totals[0] + totals[1:])
