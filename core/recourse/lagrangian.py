"""Lagrangian cuts, which describe the convex hull of an integer recourse.

Each part of a block gets its own copy z of the plan's columns that enter it. For any prices p,
the least of cost(y) - p·z over whole y and z is a number L, and L + p·x is then a cut. Prices are
sought by the boxstep method on the solutions so far. With the best ones, Benders' master gives the
bound of dual decomposition (Rahmaniani et al., 2020).
"""

from copy import copy
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from chainhedge.core.arrays import HUGE, INF, NOISE, Bools, Floats, Ints, sum_by
from chainhedge.core.formulation import EVERY_STATE, NO_SWITCH, Program, by_state
from chainhedge.core.recourse.outcome import Cuts, Response
from chainhedge.core.recourse.stacked import Stacked
from chainhedge.core.run import Budget
from chainhedge.core.simplex.branching import Rules
from chainhedge.core.simplex.mips import CompiledMips
from chainhedge.core.two_stage import TwoStage

# A response takes so many rounds of new prices, and one part's MIP so many nodes.
ROUNDS, MOST_NODES = 3, 2000
# The prices can dwarf the costs, so those MIPs are solved very closely.
GAP = 1e-10
# A part is priced again only if that promises this share of a usual part's cost.
LEAST_GAIN = 1e-4
# Its reach grows when a round keeps half of its promise, and shrinks when it gains nothing.
GROWTH, SHRINKAGE = 2.0, 0.7
# A solution that has not held the prices back for so many rounds is forgotten.
IDLE_ROUNDS = 15


class LagrangianOracle:
    """Its cuts hold for the integer recourse. Its costs only estimate those of the convex hull."""

    def __init__(self, stacked: Stacked, problem: TwoStage, budget: Budget) -> None:
        first, unit = problem.first_stage, problem.cost_unit
        self._stacked, self._unit, self._budget = stacked, unit, budget
        self._state_count, self._plan_size = problem.scenarios.state_count, first.size
        self._program, row_part, self._part, self._column = _with_copies(stacked, first)
        self._program = replace(self._program, cost=self._program.cost / unit)
        self._column_part = np.append(stacked.column_part, self._part)
        self._mips = CompiledMips(self._program, self._column_part, row_part)
        count, copies = self._mips.count, len(self._part)
        self._span = np.clip(first.upper - first.lower, 1.0, 2.0**10)[self._column]
        # The best cut of each part, and how far its prices may move in one round.
        self._prices, self._constant = np.zeros(copies), np.full(count, -INF)
        self._reach = np.ones(count)
        # For each solution: a row over the prices and then the constants, its cost, part and age.
        self._rows, self._costs = csr_array((0, copies + count)), np.zeros(0)
        self._row_part, self._idle = np.zeros((2, 0), np.int64)

    def within(self, lower: Floats, upper: Floats) -> "LagrangianOracle":
        """An oracle for a smaller box of plans, whose cuts hold only there."""
        other, size, entries = copy(self), self._stacked.program.size, self._rows.tocoo()
        low, high = lower[self._column], upper[self._column]
        other._program = replace(
            self._program,
            lower=np.append(self._program.lower[:size], low),
            upper=np.append(self._program.upper[:size], high),
        )
        ones = np.ones(len(self._reach))
        nearest = np.clip(
            entries.data, np.append(low, ones)[entries.col], np.append(high, ones)[entries.col]
        )
        other._keep(sum_by(entries.row, np.abs(nearest - entries.data), len(self._costs)) <= NOISE)
        other._reach = self._reach.copy()
        other._constant = np.maximum(self._constant, other._price(self._prices, ones > 0))
        return other

    @property
    def is_empty(self) -> bool:
        """Whether some part has no recourse for any plan in the box."""
        return bool((self._constant == INF).any())

    @property
    def has_cuts(self) -> bool:
        """Whether every part has a cut, which `respond` needs."""
        return bool(np.isfinite(self._constant).all())

    def disagreement(self, plan: Floats) -> Floats:
        """For each plan column, how far on both sides of a plan its cuts' solutions lie.

        Each part counts by the range of those solutions' costs. Ties go to the widest range.
        """
        tight, count, copies = np.flatnonzero(self._idle == 0), len(self._reach), len(self._part)
        entries = self._rows[tight].tocoo()
        own = entries.col < copies
        copy, away = entries.col[own], entries.data[own] - plan[self._column[entries.col[own]]]
        above, below = (_largest(copy, side, copies, 0.0) for side in (away, -away))
        ends = (
            _largest(self._row_part[tight], sign * self._costs[tight], count, -INF)
            for sign in (1, -1)
        )
        weight = np.maximum(sum(ends), 0.0)[self._part]
        widths = np.minimum(self._program.upper - self._program.lower, HUGE)[-copies:]
        return sum_by(self._column, weight * np.sqrt(above * below) + NOISE * widths, len(plan))

    def _keep(self, solutions: Bools) -> None:
        kept = np.flatnonzero(solutions)
        self._rows, self._costs = self._rows[kept], self._costs[kept]
        self._row_part, self._idle = self._row_part[kept], self._idle[kept]

    def respond(self, plan: Floats) -> Response:
        """The best cuts at a plan that a few rounds find."""
        at = plan[self._column]
        for _ in range(ROUNDS):
            prices, promised = self._best_prices(at)
            before = self._values(self._constant, self._prices, at)
            worth = promised - before > LEAST_GAIN * np.abs(before).mean()
            if not worth.any():
                break
            constant = self._price(prices, worth)
            gain = self._values(constant, prices, at) - before
            better = worth & (gain > 0)
            self._constant[better] = constant[better]
            self._prices = np.where(better[self._part], prices, self._prices)
            self._reach[worth & (gain > (promised - before) / 2)] *= GROWTH
            self._reach[worth & ~better] *= SHRINKAGE
        cuts = self._cuts()
        cost = cuts.at(plan)
        return Response(cost, np.zeros(len(cost)), cuts, Cuts.none(len(plan)))

    def _values(self, constant: Floats, prices: Floats, at: Floats) -> Floats:
        return constant + sum_by(self._part, prices * at, len(constant))

    def _price(self, prices: Floats, parts: Bools) -> Floats:
        """The constants of some parts' cuts. Their solutions are kept."""
        mips, budget, size = self._mips, self._budget, self._stacked.program.size
        mips.load(replace(self._program, cost=np.append(self._program.cost[:size], -prices)))
        known = np.full(mips.count, INF)
        np.minimum.at(
            known, self._row_part, self._costs - self._rows @ np.append(prices, 0 * self._reach)
        )
        mips.seek_below(known, GAP)
        rules = Rules(min(MOST_NODES, mips.most_nodes), GAP)
        mips.search(np.flatnonzero(parts), rules, budget.time_left, budget.threads)
        budget.check()
        x = mips.x
        cost = sum_by(self._column_part, self._program.cost * x, mips.count)
        solved = np.flatnonzero(~np.isnan(cost))
        rows = csr_array(
            (
                np.append(x[size:], np.ones(mips.count)),
                (np.append(self._part, np.arange(mips.count)), np.arange(self._rows.shape[1])),
            )
        )[solved]
        self._keep(self._idle < IDLE_ROUNDS)
        self._rows = csr_array(vstack([self._rows, rows], format="csr"))
        self._costs = np.append(self._costs, cost[solved])
        self._row_part = np.append(self._row_part, solved)
        self._idle = np.append(self._idle, 0 * solved)
        return mips.findings.bound

    def _best_prices(self, at: Floats) -> tuple[Floats, Floats]:
        """Within reach, the prices whose cuts the known solutions allow to be highest; and that."""
        count, reach = len(self._reach), self._reach[self._part] / self._span
        free = np.full(count, INF)
        program = Program(
            -np.append(at, np.ones(count)),
            np.append(self._prices - reach, -free),
            np.append(self._prices + reach, free),
            np.zeros(len(at) + count),
            self._rows,
            np.full(len(self._costs), -INF),
            self._costs,
        )
        lps = CompiledMips(program, np.append(self._part, np.arange(count)), self._row_part)
        lps.search(np.arange(count), Rules(1, 0.0), self._budget.time_left)
        x = np.where(np.isnan(lps.x), np.append(self._prices, self._constant), lps.x)
        slack = self._costs - self._rows @ x > 1e-7 * (1 + np.abs(self._costs))
        self._idle = np.where(slack, self._idle + 1, 0)
        prices, constant = np.split(x, [len(at)])
        return prices, self._values(constant, prices, at)

    def _cuts(self) -> Cuts:
        stacked, shape = self._stacked, (self._state_count + 1, self._plan_size)
        state = stacked.state[stacked.part_block]
        places = state[self._part] - EVERY_STATE, self._column
        slope = csr_array((self._prices, places), shape).toarray()
        constant = by_state(state, self._constant, self._state_count)
        return Cuts(self._unit * constant, self._unit * (slope[0] + slope[1:]))


def _largest(groups: Ints, values: Floats, count: int, least: float) -> Floats:
    largest = np.full(count, least)
    np.maximum.at(largest, groups, values)
    return largest


def _with_copies(stacked: Stacked, first: Program) -> tuple[Program, Ints, Ints, Ints]:
    """The parts with their copies last; the rows' parts; and each copy's part and plan column."""
    own, link = stacked.program, stacked.link.tocoo()
    switched = np.flatnonzero(stacked.switch != NO_SWITCH)
    height, added = len(own.row_lower), np.arange(len(switched))
    row_part = np.append(stacked.row_part, stacked.column_part[switched])
    rows = np.append(link.row, height + added)
    pairs = row_part[rows] * first.size + np.append(link.col, stacked.switch[switched])
    pairs, copy = np.unique(pairs, return_inverse=True)
    part, column = np.divmod(pairs, first.size)
    switches = csr_array((np.ones(len(added)), (added, switched)), (len(added), own.size))
    own = own.with_rows(switches, np.full(len(added), -INF), np.zeros(len(added)))
    entries = np.append(link.data, -own.upper[switched]), (rows, copy)
    matrix = hstack([own.matrix, csr_array(entries, (len(row_part), len(pairs)))], format="csr")
    program = Program(
        np.pad(own.cost, (0, len(pairs))),
        np.append(own.lower, first.lower[column]),
        np.append(own.upper, first.upper[column]),
        np.append(own.step, first.step[column]),
        csr_array(matrix),
        own.row_lower,
        own.row_upper,
    )
    return program, row_part, part, column
