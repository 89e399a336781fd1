"""Rounds the master's relaxation step by step to a whole plan."""

import numpy as np

from chainhedge.core.arrays import INF, Floats, Ints
from chainhedge.exact.decomposition import Decomposition
from chainhedge.exact.master import MasterSolution
from chainhedge.exact.tree import BranchedNode


def dive(
    decomposition: Decomposition, lower: Floats, upper: Floats, *, cutoff: float = INF
) -> MasterSolution:
    """Round priority choices, then other choices, then whole amounts; largest fractions first.

    Under fixed charges a small fraction may carry much, so as a rule nothing is rounded down while
    it can be rounded up: the LP closes what it no longer needs.
    Returns the last point, which is whole and evaluated unless its bound has passed the cutoff.
    """
    problem, parameters = decomposition.problem, decomposition.parameters
    step = np.where(decomposition.first.integer, decomposition.first.step, 1.0)
    point = decomposition.solve_node(lower, upper, cutoff, 0, roughly=True)
    while point.bound < cutoff and len(columns := decomposition.fractional(point.plan)):
        for group in (problem.choices, problem.hints.priority_choices()):
            columns = within if len(within := np.intersect1d(columns, group)) else columns
        part = point.plan[columns] / step[columns] % 1
        order = np.argsort(-part, kind="stable")
        columns, part = columns[order], part[order]
        node, more = BranchedNode(point, lower, upper), int(parameters.dive_stride * len(columns))
        if part[0] < parameters.dive_slight and problem.hints.drops_slight_choices():
            node = _without_slight(decomposition, node, columns[-1 - more :], cutoff)
        else:
            near = int((part[1:] >= part[0] - parameters.dive_band).sum())
            node = _with_largest(decomposition, node, columns[: 1 + min(more, near)], cutoff)
        point, lower, upper = node.point, node.lower, node.upper
    return point


def _rounded(
    decomposition: Decomposition, node: BranchedNode, columns: Ints, cutoff: float, *, up: bool
) -> BranchedNode:
    lower, upper, step = node.lower.copy(), node.upper.copy(), decomposition.first.step[columns]
    (lower if up else upper)[columns] = (np.floor(node.point.plan[columns] / step) + up) * step
    return BranchedNode(
        decomposition.solve_node(lower, upper, cutoff, 1, roughly=True), lower, upper
    )


def _with_largest(
    decomposition: Decomposition, node: BranchedNode, columns: Ints, cutoff: float
) -> BranchedNode:
    """Round them up; failing that, the first alone, and then down."""
    tries = [(columns, True)] * (len(columns) > 1) + [(columns[:1], True), (columns[:1], False)]
    for chosen, up in tries:
        if (child := _rounded(decomposition, node, chosen, cutoff, up=up)).point.bound < cutoff:
            break
    return child


def _without_slight(
    decomposition: Decomposition, node: BranchedNode, columns: Ints, cutoff: float
) -> BranchedNode:
    """Round them down, unless it is cheaper to round up the one that is missed most."""
    down, first = _rounded(decomposition, node, columns, cutoff, up=False), decomposition.first
    if down.point.bound == INF:
        return _with_largest(decomposition, node, columns[:1], cutoff)
    step = first.step[columns]
    left = node.point.plan[columns] % step
    missed = int(np.argmin(down.point.reduced_costs[columns] * left))
    price = abs(first.cost[columns[missed]]) * (step - left)[missed]
    if down.point.bound < min(cutoff, node.point.bound + price):
        return down
    up = _rounded(decomposition, node, columns[[missed]], min(cutoff, down.point.bound), up=True)
    return up if up.point.bound < down.point.bound else down


def dives_from_root(decomposition: Decomposition) -> list[Floats]:
    """The plans of some dives, each of which is better than the incumbent before it."""
    run, root, plans = decomposition.run, decomposition.root(), []
    priority = decomposition.problem.hints.priority_choices()
    lp_values = root.plan[priority] if len(root.plan) else np.zeros(0)
    # A few priority choices used fully and many used lightly are far apart, with a ridge between
    # them that no local step crosses. So the dives try both.
    count = int(np.ceil(lp_values.sum() - 1e-6))
    while 0 < count < np.count_nonzero(lp_values) and not run.closed:
        before = run.value
        chosen = priority[np.argsort(-lp_values, kind="stable")[:count]]
        plans += dive_with(decomposition, chosen, before)
        count += 1 + count // 12
        if before <= run.value < INF:
            break
    return plans if run.closed else plans + dive_with(decomposition, None, run.value)


def dive_with(decomposition: Decomposition, chosen: Ints | None, cutoff: float) -> list[Floats]:
    """The plan, if any, of a dive that has exactly these priority choices; or any, without them."""
    first, priority = decomposition.first, decomposition.problem.hints.priority_choices()
    lower, upper = first.lower.copy(), first.upper.copy()
    if chosen is not None:
        upper[priority] = lower[priority]
        lower[chosen] = upper[chosen] = first.upper[chosen]
    point = dive(decomposition, lower, upper, cutoff=cutoff)
    return [point.plan] if point.bound < cutoff else []


def round_amounts(
    decomposition: Decomposition, point: MasterSolution, lower: Floats, upper: Floats
) -> None:
    """Evaluate a plan whose whole amounts lie next to the fractional ones of a point."""
    lower, upper, whole = lower.copy(), upper.copy(), decomposition.integers
    step = decomposition.first.step[whole]
    lower[whole] = np.floor(point.plan[whole] / step + 1e-6) * step
    upper[whole] = np.ceil(point.plan[whole] / step - 1e-6) * step
    dive(decomposition, lower, upper)
