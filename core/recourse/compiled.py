"""Solves recourse blocks of any shape on the compiled dual simplex."""

from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np

from chainhedge.core.arrays import INF, Floats
from chainhedge.core.formulation import Blocks
from chainhedge.core.numerics.costs import cost_unit
from chainhedge.core.recourse.linear import LinearBlocks, block_response
from chainhedge.core.recourse.outcome import Response
from chainhedge.core.simplex.batch import Answers
from chainhedge.core.simplex.dual import FAILED, OPTIMAL
from chainhedge.core.simplex.solver import DualSimplex, answers_for, batch_of, unknown_bases


class CompiledBlocks:
    """Each block starts from its own last basis, or from a central block's new one.

    One whose answer cannot be certified goes to GLOP.
    """

    def __init__(self, blocks: Blocks, plan_size: int, threads: int = 1) -> None:
        self._blocks, self._plan_size = blocks, plan_size
        self._unit = cost_unit([blocks.cost])
        self._simplexes = [DualSimplex(blocks.matrix) for _ in range(min(threads, len(blocks)))]
        batch = batch_of(blocks, np.zeros(plan_size), unknown_bases(blocks))
        self._batch = batch._replace(cost=batch.cost / self._unit)
        self._central = _most_central(blocks)
        # The pivots that each block last took from the central one's basis.
        self._apart = np.zeros(len(blocks), np.int64)

    def respond(self, plan: Floats) -> Response:
        """The response of each block."""
        answers = self._solve(plan, in_full=False)
        solved = answers.status == OPTIMAL
        unit = np.where(solved, self._unit, 1.0)
        cost, shortage = np.where(solved, answers.cost * unit, INF), answers.shortage * solved
        value, slope = answers.bound * unit, answers.slope * unit[:, None]
        for block in np.flatnonzero(answers.status >= FAILED).tolist():
            found = self._fallback.answer(block, plan)
            cost[block], shortage[block], value[block], slope[block] = found
        return block_response(plan, cost, shortage, value, slope)

    def solutions(self, plan: Floats) -> Floats:
        """The cheapest recourse by block and column; NaN where a block has none."""
        answers = self._solve(plan, in_full=True)
        answers.x[answers.status != OPTIMAL] = np.nan
        for block in np.flatnonzero(answers.status >= FAILED).tolist():
            answers.x[block] = self._fallback.solution(block, plan)
        return answers.x

    def solution_at(self, block: int, plan: Floats, cost: Floats) -> Floats | None:
        """One block's cheapest recourse at other costs; None if it has none."""
        return self._fallback.solution_at(block, plan, cost)

    @cached_property
    def _fallback(self) -> LinearBlocks:
        return LinearBlocks(self._blocks, self._plan_size)

    def _solve(self, plan: Floats, *, in_full: bool) -> Answers:
        batch = self._batch._replace(plan=np.array(plan, np.float64))
        answers = answers_for(batch, in_full=in_full)
        first, *more = self._simplexes
        for simplex in self._simplexes:
            simplex.weights[:] = 1.0
        first.solve(batch, answers, np.array([self._central]))
        # A block's own basis is about as far from its optimum as the central block's was.
        others = np.delete(np.arange(len(self._blocks)), self._central)
        borrowing = others[self._apart[others] <= answers.pivots[self._central]]
        batch.bases[borrowing] = batch.bases[self._central]
        if more:
            # The longest are dealt out first, so that the threads end together.
            order = others[np.argsort(-self._apart[others], kind="stable")]
            with ThreadPoolExecutor(len(self._simplexes)) as pool:
                hands = (
                    order[turn :: len(self._simplexes)] for turn in range(len(self._simplexes))
                )
                list(
                    pool.map(
                        lambda own, hand: own.solve(batch, answers, hand), self._simplexes, hands
                    )
                )
        else:
            first.solve(batch, answers, others)
        self._apart[borrowing] = answers.pivots[borrowing]
        return answers


def _most_central(blocks: Blocks) -> int:
    """The block that differs from the median one in the fewest places."""
    differences = np.zeros(len(blocks))
    for values in (blocks.cost, blocks.upper, blocks.row_lower, blocks.row_upper):
        sample = np.sort(values[:: 1 + len(values) // 15], axis=0)
        differences += (values != sample[len(sample) // 2]).sum(axis=1)
    return int(np.argmin(differences))
