"""A branch-and-bound tree over the master, with cuts added at its nodes."""

import heapq
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from chainhedge.core.arrays import INF, Floats, Ints
from chainhedge.core.run import TIE
from chainhedge.exact.decomposition import INTEGRALITY, Decomposition
from chainhedge.exact.master import MasterSolution


@dataclass(frozen=True)
class _BoundChange:
    """Tighter bounds on a few columns, on top of the parent's."""

    parent: "_BoundChange | None"
    columns: Ints
    lower: Floats
    upper: Floats


@dataclass(frozen=True, order=True)
class _Node:
    bound: float
    serial: int
    change: _BoundChange | None = field(compare=False, default=None)
    # The column branched on, the direction (1 is up), and how far it was pushed.
    branch: tuple[int, int, float] | None = field(compare=False, default=None)


@dataclass(frozen=True)
class BranchedNode:
    """A fractional solution, and the box that it is the best of."""

    point: MasterSolution
    lower: Floats
    upper: Floats


class Tree:
    """A search of all plans within a box. It can be advanced a little at a time."""

    # Whether its next nodes give better plans than dives from the root would.
    leads_to_plans = False

    def __init__(
        self, decomposition: Decomposition, lower: Floats, upper: Floats, *, plunges: bool = True
    ) -> None:
        self._plunges = plunges
        self._decomposition, self._costs = decomposition, decomposition.pseudo_costs
        self._parameters = decomposition.parameters
        self._lower, self._upper = lower, upper
        self._serial = count()
        self._open = [_Node(-INF, next(self._serial))]
        self._next: _Node | None = None
        # The least bound of everything that has been closed.
        self._closed = INF

    @property
    def exhausted(self) -> bool:
        """Whether no node is left."""
        return not self._open and self._next is None

    @property
    def bound(self) -> float:
        """No plan in the box is better than this."""
        waiting = self._open[:1] + ([self._next] if self._next else [])
        return min([self._closed, *(node.bound for node in waiting)])

    def search(self, nodes: int) -> None:
        """Solve up to so many nodes."""
        for _ in range(nodes):
            if not self.exhausted:
                self.advance()

    def advance(self) -> BranchedNode | None:
        """Solve one node, and return it if it was split. If interrupted, the node stays open."""
        decomposition, run = self._decomposition, self._decomposition.run
        node = self._next = self._next or heapq.heappop(self._open)
        if node.bound >= run.cutoff:
            self._close(node.bound)
            return None
        lower, upper, least = *self._box(node), self.bound
        # The master of averaged scenarios holds their mean, to which a round of cuts adds little.
        rounds = 0 if decomposition.problem.is_averaged else 1
        point = decomposition.solve_node(lower, upper, run.cutoff, rounds)
        run.count("nodes")
        bound = max(node.bound, point.bound)
        if node.branch is not None and min(bound, run.value) < INF:
            column, direction, distance = node.branch
            gain = max(min(bound, run.value) - node.bound, 0)
            self._costs.record(column, direction, gain / distance)
        if bound >= run.cutoff or not len(fractional := decomposition.fractional(point.plan)):
            self._close_or_put_back(replace(node, bound=bound, branch=None), least)
            return None
        change = self._fix_by_reduced_cost(node, point, lower, upper)
        column = self._costs.choose(fractional, point.plan)
        self._branch(_Node(bound, 0, change), column, point.plan[column])
        return BranchedNode(point, lower, upper)

    def _close(self, bound: float) -> None:
        self._closed, self._next = min(self._closed, bound), None

    def _close_or_put_back(self, leaf: _Node, least: float) -> None:
        """An integer recourse is solved only as far as its plan holds the tree's bound down."""
        decomposition, run = self._decomposition, self._decomposition.run
        rise = TIE * run.goal.gap_scale(leaf.bound)
        if decomposition.is_relaxation and leaf.bound < run.cutoff and leaf.bound > least + rise:
            heapq.heappush(self._open, leaf)
            self._next = None
        else:
            self._close(leaf.bound)

    def _branch(self, node: _Node, column: int, value: float) -> None:
        step = self._decomposition.first.step[column]
        whole, part = divmod(value / step, 1)
        sides = (-INF, whole * step, part), ((whole + 1) * step, INF, 1 - part)
        children = []
        for direction, (low, high, distance) in enumerate(sides):
            box = _BoundChange(node.change, np.array([column]), np.array([low]), np.array([high]))
            branch = column, direction, distance
            children.append(_Node(node.bound, next(self._serial), box, branch))
        least = min(node.bound, self._open[0].bound) if self._open else node.bound
        gap = self._decomposition.run.cutoff - least
        plunge = self._plunges and node.bound - least <= self._parameters.plunge * gap
        self._next = children.pop(int(part >= 0.4)) if plunge else None
        for child in children:
            heapq.heappush(self._open, child)

    def _fix_by_reduced_cost(
        self, node: _Node, point: MasterSolution, lower: Floats, upper: Floats
    ) -> _BoundChange | None:
        """A whole column that cannot move one step without passing the cutoff stays put."""
        columns = np.flatnonzero(self._decomposition.first.step == 1)
        value, rise = point.plan[columns], point.reduced_costs[columns]
        resting = np.abs(value - np.where(rise > 0, lower[columns], upper[columns])) <= INTEGRALITY
        moved = point.bound + np.abs(rise)
        stuck = resting & (lower < upper)[columns] & (moved >= self._decomposition.run.cutoff)
        if not stuck.any():
            return node.change
        self._closed = min(self._closed, float(moved[stuck].min()))
        fixed = np.round(value[stuck])
        return _BoundChange(node.change, columns[stuck], fixed, fixed)

    def _box(self, node: _Node) -> tuple[Floats, Floats]:
        lower, upper, step = self._lower.copy(), self._upper.copy(), node.change
        while step is not None:
            lower[step.columns] = np.maximum(lower[step.columns], step.lower)
            upper[step.columns] = np.minimum(upper[step.columns], step.upper)
            step = step.parent
        return lower, upper
