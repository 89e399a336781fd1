"""Dual decomposition (Carøe and Schultz, 1999), for an integer recourse that amounts enter.

A node is a box of plans. Lagrangian cuts give its master the convex hull of the recourse within
that box. The hull tightens as the boxes shrink, so amounts are branched on too.
"""

import heapq
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from chainhedge.core.arrays import INF, Floats
from chainhedge.core.recourse.lagrangian import LagrangianOracle
from chainhedge.core.recourse.stacked import Stacked
from chainhedge.core.recourse.tenders import with_tender_columns
from chainhedge.core.relaxations import linear_relaxation
from chainhedge.core.run import Run
from chainhedge.core.two_stage import TwoStage
from chainhedge.exact.decomposition import Decomposition
from chainhedge.exact.master import MasterSolution
from chainhedge.exact.parameters import BendersParameters

# A round of Lagrangian cuts is dear, so the master keeps one for each state.
PARAMETERS = BendersParameters(
    multi_cut_entries=100_000, single_cuts=1000, single_cuts_at_root=1000
)
# A node is split after so many rounds, or once a round promises less than this share of its gap.
MOST_ROUNDS, LEAST_PROMISE = 12, 0.25
# A split leaves at least this share of an amount's range on each side. One this narrow is kept.
LEAST_SIDE, NARROWEST = 0.1, 1e-6


@dataclass(frozen=True, order=True)
class _Node:
    bound: float
    serial: int
    lower: Floats = field(compare=False)
    upper: Floats = field(compare=False)
    # The parent's, whose cuts hold here too.
    decomposition: Decomposition = field(compare=False)
    oracle: LagrangianOracle = field(compare=False)


class DualDecomposition:
    """A best-first tree. It can be advanced one node at a time."""

    def __init__(self, problem: TwoStage, run: Run, stacked: Stacked) -> None:
        self._run = run
        self._size, self._serial, self._closed = problem.first_stage.size, count(), INF
        # Branching on what the scenarios see takes fewer nodes (Ahmed et al., 2004).
        first, link = with_tender_columns(problem.first_stage, stacked.link)
        problem = replace(problem, first_stage=first, fast_oracle=None)
        self._amounts = np.intersect1d(link.indices, np.flatnonzero(~first.integer))
        linear = Decomposition(
            linear_relaxation(problem), run.on_relaxation(run.budget), PARAMETERS
        )
        oracle = LagrangianOracle(replace(stacked, link=link), problem, run.budget)
        self._open = [_Node(linear.root().bound, -1, first.lower, first.upper, linear, oracle)]

    @property
    def exhausted(self) -> bool:
        """Whether no node is left."""
        return not self._open

    def advance(self) -> Floats | None:
        """Solve one node. Returns its plan, pushed so that it rounds up, if that may be best."""
        run, node = self._run, heapq.heappop(self._open)
        bound, plan, children = node.bound, None, list[_Node]()
        if bound < run.cutoff:
            run.count("nodes")
            oracle = node.oracle.within(node.lower, node.upper)
            bound = INF if oracle.is_empty else bound
            if oracle.has_cuts:
                own = node.decomposition.fork(run.for_goal(run.goal), oracle)
                point = self._raise_bound(own, node.lower, node.upper)
                bound = max(bound, point.bound)
                if bound < run.cutoff:
                    plan = (point.plan + (0.5 - 1e-3) * own.first.step)[: self._size]
                    children = self._children(
                        replace(node, bound=bound, decomposition=own, oracle=oracle), point
                    )
        for child in children:
            heapq.heappush(self._open, child)
        self._closed = min(self._closed, INF if children else bound)
        run.prove(min([self._closed, *(node.bound for node in self._open[:1])]))
        return plan

    def _children(self, node: _Node, point: MasterSolution) -> list[_Node]:
        own, box, cutoff = node.decomposition, (node.lower, node.upper), self._run.cutoff
        if not len(own.fractional(point.plan)):
            # A narrower box has a much closer hull.
            box = own.master.ranges(self._amounts, *box, cutoff)
            self._closed = min(self._closed, cutoff)
        sides = _split(own, node.oracle, point, *box)
        return [
            replace(node, serial=next(self._serial), lower=lower, upper=upper)
            for lower, upper in sides
        ]

    def _raise_bound(self, own: Decomposition, lower: Floats, upper: Floats) -> MasterSolution:
        run, point = self._run, own.solve_master(lower, upper)
        for _ in range(MOST_ROUNDS):
            if point.bound >= run.cutoff:
                break
            found = own.separate(point.plan, point)
            point = own.solve_master(lower, upper)
            room = min(run.cutoff - point.bound, 0.01 * run.goal.gap_scale(point.bound))
            if not found.new_cuts or found.relaxed_value - point.bound <= LEAST_PROMISE * room:
                break
        return point


def _split(
    own: Decomposition,
    oracle: LagrangianOracle,
    point: MasterSolution,
    lower: Floats,
    upper: Floats,
) -> list[tuple[Floats, Floats]]:
    """Two boxes: on a fractional column, or else on the one that the scenarios disagree on most."""
    first, plan = own.first, point.plan
    if len(fractional := own.fractional(plan)):
        column = own.pseudo_costs.choose(fractional, plan)
    else:
        spread = oracle.disagreement(plan) * (upper - lower > NARROWEST)
        if spread[column := int(np.argmax(spread))] <= 0:
            return []
    low, high, step = lower[column], upper[column], first.step[column]
    if step:
        below = min(np.floor(plan[column] / step + 1e-6) * step, high - step)
    else:
        margin = LEAST_SIDE * min(high - low, 1 + abs(plan[column]))
        below = np.clip(plan[column], low + margin, high - margin)
    left, right = upper.copy(), lower.copy()
    left[column], right[column] = below, below + step
    return [(lower, left), (right, upper)]
