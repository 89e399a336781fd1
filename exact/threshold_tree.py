"""Branches on CVaR's threshold, for scenarios that cost nothing unless certain choices are made.

CVaR charges a scenario for its cost above a threshold t. A relaxation dodges that by making many
choices by a fraction z, each of whose losses stays below t. In truth a loss comes only with the
whole choice, so only t·z of it is free. That product is linear enough once t has a narrow range
(McCormick, 1976).
"""

import heapq
from dataclasses import dataclass, field
from itertools import count

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from chainhedge.core.arrays import INF, Floats, Sparse
from chainhedge.core.run import TIE
from chainhedge.exact.decomposition import Decomposition
from chainhedge.exact.diving import dive_with
from chainhedge.exact.master import MasterSolution
from chainhedge.exact.tree import Tree

# A range is split while the relaxation dodges more than this share of its gap; after that, a tree
# branches on the choices. A split leaves at least the second share on each side.
LEAST_DODGE, LEAST_SIDE = 0.3, 0.25
# A range gets a dive if it dodges at most this share of its bound.
DIVING_DODGE = 0.003


@dataclass(order=True)
class _Range:
    bound: float
    serial: int
    lower: Floats = field(compare=False)
    upper: Floats = field(compare=False)
    tree: Tree | None = field(compare=False, default=None)
    # Once it is solved: for each tail, what its relaxation dodges, and with which threshold.
    dodged: Floats = field(compare=False, default_factory=lambda: np.zeros(0))
    middle: Floats = field(compare=False, default_factory=lambda: np.zeros(0))


class ThresholdTree:
    """Stands in for a `Tree` over all plans. Each range of the thresholds has its own master."""

    def __init__(self, decomposition: Decomposition, guards: Sparse) -> None:
        self._run, self._first, self._serial = decomposition.run, decomposition.first, count()
        self._decomposition, self.leads_to_plans = decomposition, True
        self._epigraph, self._closed = decomposition.master.epigraph, INF
        self._guarded = np.flatnonzero(np.diff(guards.indptr))
        self._guards = guards[self._guarded]
        self._chance = decomposition.problem.scenarios.probability[self._guarded]
        ends = np.zeros(len(self._epigraph.tails))
        self._open = [_Range(-INF, next(self._serial), ends, ends + INF)]

    @classmethod
    def of(cls, decomposition: Decomposition) -> "ThresholdTree | None":
        """None unless the goal has a tail, the model names guards, and no recourse has a gain."""
        problem = decomposition.problem
        guards = problem.hints.guards() if decomposition.master.epigraph.tails else None
        if guards is None or not guards.nnz or (problem.recourse_floors < 0).any():
            return None
        return cls(decomposition, guards)

    @property
    def exhausted(self) -> bool:
        """Whether no range is left."""
        return not self._open

    @property
    def bound(self) -> float:
        """No plan is better than this."""
        return min([self._closed, *(each.bound for each in self._open[:1])])

    def advance(self) -> None:
        """Work on the range with the least bound. If interrupted, it stays open."""
        # Low thresholds leave least to dodge, so they are the quickest way to a good plan.
        own = (
            min(self._open, key=lambda each: each.upper.tolist())
            if self.leads_to_plans
            else self._open[0]
        )
        if own.bound < self._run.cutoff and own.tree is None:
            self._solve(own)
        elif own.bound < self._run.cutoff and own.tree is not None:
            own.tree.advance()
            own.bound = max(own.bound, own.tree.bound)
        done = own.bound >= self._run.cutoff or (own.tree is not None and own.tree.exhausted)
        children = [] if done else self._split(own)
        self._open = [each for each in self._open if each is not own] + children
        self.leads_to_plans &= len(children) > 1
        heapq.heapify(self._open)
        self._closed = min(self._closed, INF if children else own.bound)

    def _solve(self, own: _Range) -> None:
        self._decomposition.root()
        run, first, fork = self._run, self._first, self._decomposition.fork(self._run)
        thresholds = np.array([tail.threshold for tail in self._epigraph.tails])
        fork.master.restrict(thresholds, own.lower, own.upper, *self._rows(own.lower, own.upper))
        point = fork.solve_node(first.lower, first.upper, run.cutoff, rounds=3)
        run.count("nodes")
        own.bound = max(own.bound, point.bound)
        if own.bound >= run.cutoff:
            return
        own.dodged, own.middle = self._dodged(point), point.columns[thresholds]
        if own.dodged.sum() <= DIVING_DODGE * run.goal.gap_scale(own.bound):
            priority = fork.problem.hints.priority_choices()
            chosen = priority[np.argsort(-point.plan[priority], kind="stable")]
            made = point.plan[priority].sum()
            for number in sorted({int(made + 1e-6), int(np.ceil(made - 1e-6))}):
                dive_with(fork, chosen[:number], run.value)
        own.tree = Tree(fork, first.lower, first.upper)

    def _split(self, own: _Range) -> list[_Range]:
        """Two ranges; or the same one, while its gap is mostly that of the choices."""
        run, tail = self._run, int(np.argmax(own.dodged))
        size = run.goal.gap_scale(own.bound)
        if own.dodged.sum() <= max(
            LEAST_DODGE * min(run.cutoff - own.bound, DIVING_DODGE * size), TIE * size
        ):
            return [own]
        low, high, middle = own.lower[tail], own.upper[tail], own.middle[tail]
        margin = LEAST_SIDE * (high - low if high < INF else middle)
        left, right = own.upper.copy(), own.lower.copy()
        left[tail] = right[tail] = np.clip(middle, low + margin, high - margin)
        return [
            _Range(own.bound, next(self._serial), *side)
            for side in ((own.lower, left), (right, own.upper))
        ]

    def _rows(self, lower: Floats, upper: Floats) -> tuple[Sparse, Floats]:
        """excess ≥ cost - upper·z, and excess ≥ cost - t + lower·(1 - z)."""
        epigraph, count = self._epigraph, len(self._guarded)
        assert epigraph.estimates is not None
        column = eye_array(epigraph.assembly.width, format="csr")
        guards, rows, sides = self._guards @ column[epigraph.plan], [], []
        for tail, low, high in zip(epigraph.tails, lower, upper, strict=True):
            above = column[tail.excess[self._guarded]] - column[epigraph.estimates[self._guarded]]
            if high < INF:
                rows.append(above + high * guards)
                sides.append(0.0)
            if low > 0:
                rows.append(above + low * guards + column[np.full(count, tail.threshold)])
                sides.append(low)
        return csr_array(vstack([column[:0], *rows], format="csr")), np.repeat(sides, count)

    def _dodged(self, point: MasterSolution) -> Floats:
        """For each tail, what the point's value would rise by if t·z were exact."""
        epigraph, goal, columns = self._epigraph, self._run.goal, point.columns
        assert epigraph.estimates is not None
        share = np.minimum(self._guards @ point.plan, 1.0)
        cost = columns[epigraph.estimates[self._guarded]]
        weights, dodged = goal.total_weights @ goal.criteria.measure_weights * epigraph.unit, []
        for tail in epigraph.tails:
            missing = cost - columns[tail.threshold] * share - columns[tail.excess[self._guarded]]
            rate = weights[tail.measure] / goal.criteria.measures[tail.measure].tail
            dodged.append(rate * self._chance @ np.maximum(missing, 0.0))
        return np.array(dodged)
