"""Solves an integer recourse in stages, so that a caller can stop as soon as it knows enough."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from chainhedge.core.arrays import INF, NOISE, Floats, sum_by
from chainhedge.core.formulation import WHOLE_ROUNDING, Blocks, by_state
from chainhedge.core.numerics.costs import cost_unit
from chainhedge.core.numerics.integrality import cost_grain, with_implied_bounds
from chainhedge.core.recourse.block_mip import EXACT, GENEROSITY, BlockMip, is_settled
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.recourse.stacked import Stacked
from chainhedge.core.run import Budget
from chainhedge.core.simplex.compiler import BRANCHING, may_use
from chainhedge.core.solvers.lp import WarmLp, denoised

if TYPE_CHECKING:
    from chainhedge.core.simplex.mips import CompiledMips

# The libraries solve about this many blocks in the time that the compiled search takes to load.
BLOCKS_BEFORE_COMPILED = 40
# A wider block needs the libraries' presolve and cutting planes.
MOST_COMPILED_COLUMNS = 5000
# The nodes of each part in the first stage, and their growth from one stage to the next.
FIRST_NODES, NODE_GROWTH = 60, 4


def can_compile(families: Sequence[Blocks]) -> bool:
    """Whether the compiled search suits some blocks."""
    return max(blocks.width for blocks in families) <= MOST_COMPILED_COLUMNS


class IntegerOracle:
    """The compiled branch and bound goes first, and the libraries take the blocks that it leaves.

    The families are scaled. Known solutions and those found are in the units before scaling.
    """

    def __init__(
        self, families: Sequence[Blocks], scales: Sequence[Floats], plan_size: int
    ) -> None:
        self.stacked = Stacked.of(families, plan_size)
        self._scale = np.concatenate(
            [np.tile(s, len(b)) for b, s in zip(families, scales, strict=True)]
        )
        self._shortage = np.concatenate([np.tile(b.shortage, len(b)) for b in families])
        self._unit, self._visits = cost_unit([self.stacked.program.cost]), 0

    def scaled(self, detail: object) -> Floats:
        """The solutions in an outcome's detail, as one for the stacked program."""
        assert isinstance(detail, list)
        return np.asarray(np.concatenate([y.ravel() for y in detail]) / self._scale)

    def outcomes(self, relaxed: Outcome, budget: Budget, known: object = None) -> Iterator[Outcome]:
        """Ever closer outcomes of a plan, whose floors rise and whose costs fall.

        An infinite cost above a finite floor is not known yet. See `solve_integer_blocks`.
        """
        found = _Found(self.stacked, relaxed.plan)
        if isinstance(known, list):
            found.offer(self.scaled(known))
        self._visits += len(self.stacked.state)
        worth = can_compile(self.stacked.families) and self._visits >= BLOCKS_BEFORE_COMPILED
        if compiled := worth and may_use(BRANCHING, budget):
            for _ in self._branch(found, budget):
                yield self._outcome(relaxed, found)
        for _ in _solve_on_libraries(found, budget, rounding=not compiled):
            yield self._outcome(relaxed, found)
        yield self._outcome(relaxed, found)

    @cached_property
    def _mips(self) -> "CompiledMips":
        from chainhedge.core.simplex.mips import CompiledMips

        return CompiledMips(self.stacked.program, self.stacked.column_part, self.stacked.row_part)

    def _branch(self, found: "_Found", budget: Budget) -> Iterator[None]:
        from chainhedge.core.simplex.branching import Rules

        mips, nodes, stacked = self._mips, FIRST_NODES, self.stacked
        program = with_implied_bounds(replace(found.program, cost=found.program.cost / self._unit))
        grain, waiting = np.zeros(mips.count), ~is_settled(found.part_cost, found.part_bound)
        while waiting.any() and budget.time_left() > 0:
            mips.load(program, grain)
            mips.seek_below(found.part_cost / self._unit, EXACT / 2)
            rules = Rules(min(nodes, mips.most_nodes), EXACT / 2)
            mips.search(np.flatnonzero(waiting), rules, budget.time_left, budget.threads)
            found.offer(mips.x)
            found.prove(mips.findings.bound * self._unit)
            yield
            waiting = mips.paused & ~is_settled(found.part_cost, found.part_bound)
            if nodes >= mips.most_nodes:
                return
            if nodes == FIRST_NODES and waiting.any():
                grain = cost_grain(program, stacked.column_part, mips.count)
            nodes *= NODE_GROWTH

    def _outcome(self, relaxed: Outcome, found: "_Found") -> Outcome:
        stacked, y = self.stacked, found.y
        lost = sum_by(stacked.column_block, y * self._shortage, len(stacked.state))
        cost, floor, shortage = (
            by_state(stacked.state, each, len(relaxed.cost))
            for each in (found.cost, found.bound, lost)
        )
        floor = np.minimum(np.fmax(floor, relaxed.floor), cost)
        detail = stacked.by_family(y * self._scale)
        return replace(relaxed, cost=cost, floor=floor, shortage=shortage, detail=detail)


class _Found:
    """The best solutions and bounds at one plan, by part and by block."""

    def __init__(self, stacked: Stacked, plan: Floats) -> None:
        self.stacked, self.plan, self.program = stacked, plan, stacked.at(plan)
        self.y, count = np.zeros(self.program.size), len(stacked.part_block)
        self.part_cost, self.part_bound = np.full(count, INF), np.full(count, -INF)
        self.cost, self.bound = np.full(len(stacked.state), INF), np.full(len(stacked.state), -INF)
        # A plan's amounts come from a solver too, so they may be off by as much as the recourse's.
        room = abs(stacked.link) @ (np.abs(plan) * np.where(plan % 1 == 0, WHOLE_ROUNDING, EXACT))
        lower, upper = self.program.row_lower - room, self.program.row_upper + room
        self._wide = replace(self.program, row_lower=lower, row_upper=upper)

    def offer(self, y: Floats) -> None:
        """Keep the parts of a solution that are there, that keep their rows, and that cost less."""
        stacked, program, count = self.stacked, self.program, len(self.part_cost)
        missing = sum_by(stacked.column_part, np.isnan(y) * 1.0, count) > 0
        y = program.rounded(denoised(program, np.nan_to_num(y), NOISE))
        missing[stacked.row_part[self._wide.broken_rows(y, EXACT)]] = True
        cost = sum_by(stacked.column_part, program.cost * y, count)
        better = ~missing & (cost < self.part_cost)
        self.y = np.where(better[stacked.column_part], y, self.y)
        self.part_cost[better] = cost[better]
        self.cost = sum_by(stacked.part_block, self.part_cost, len(self.cost))

    def prove(self, bounds: Floats) -> None:
        """Take a bound for each part."""
        self.part_bound = np.maximum(self.part_bound, bounds)
        blocks, empty = self.stacked.part_block, self.part_bound == INF
        self.bound = sum_by(blocks, np.where(empty, 0.0, self.part_bound), len(self.cost))
        self.bound[blocks[empty]] = INF


def _solve_on_libraries(found: _Found, budget: Budget, *, rounding: bool) -> Iterator[None]:
    """Yields after each MIP. Blocks that have no solution yet go first, and may overrun."""
    needed, stacked = replace(budget, unfinished=lambda: True), found.stacked
    lps: dict[int, WarmLp] = {}
    mips: dict[int, BlockMip] = {}

    def keep(block: int, mip: BlockMip) -> None:
        found.cost[block], found.bound[block] = mip.cost, mip.bound
        if mip.solution is not None:
            found.y[stacked.columns_of(block)] = mip.solution

    for block in np.flatnonzero(~is_settled(found.cost, found.bound)).tolist():
        (blocks, own), solved = stacked.places[block], found.cost[block] < INF
        if solved and budget.time_left() <= 0:
            continue
        program = blocks.program(own, found.plan)
        solution = found.y[stacked.columns_of(block)].copy() if solved else None
        mip = mips[block] = BlockMip(program, blocks.state[own], solution, found.bound[block])
        if rounding or not solved:
            if id(blocks) not in lps:
                lps[id(blocks)] = WarmLp(program, needed.time_left)
            mip.round_relaxation(lps[id(blocks)])
            keep(block, mip)
    waiting = sorted((b for b in mips if not mips[b].settled), key=lambda b: found.cost[b] < INF)
    for done, block in enumerate(waiting):
        if (mip := mips[block]).solution is None or budget.time_left() > 0:
            yield
            mip.solve(budget if mip.cost < INF else needed, GENEROSITY / (len(waiting) - done))
            keep(block, mip)
