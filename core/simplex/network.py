"""A dual network simplex.

Between plans and scenarios mostly the bounds change, so an old spanning tree stays dual
feasible and a few pivots repair it. The problem is a circulation: the last node is the root,
and a tree is stored as the arc that leads from each other node towards it.
"""

from typing import NamedTuple

import numpy as np

from chainhedge.core.arrays import INF, Floats, Ints
from chainhedge.core.simplex.jit import Indices, inner, kernel, signed

OPTIMAL, INFEASIBLE, FAILED = 0, 1, 2


class Network(NamedTuple):
    """Arcs with their bounds, and at each node v the usable ones: slots first[v] to first[v+1]."""

    tail: Indices
    head: Indices
    first: Indices
    slot_arc: Indices
    slot_neighbour: Indices
    low: Floats
    high: Floats


class Space(NamedTuple):
    """Working arrays. `flow` and `price` end up as the primal and the dual solution."""

    flow: Floats
    price: Floats
    # What the arcs outside the tree bring to each node, and the same summed over its subtree.
    excess: Floats
    below: Floats
    parent: Indices
    size: Indices
    # The nodes in an order in which every subtree is one run, and each node's place in it.
    order: Indices
    position: Indices
    waiting: Ints
    candidates: Indices
    ratios: Floats


def space_for(arcs: int, nodes: int) -> Space:
    """Working arrays for a network of this size."""
    price, excess, below = np.zeros((3, nodes))
    parent, size, order, position = np.zeros((4, nodes), np.uint32)
    flow, ratios = np.zeros((2, arcs))
    waiting, candidates = np.zeros(nodes, np.int64), np.zeros(arcs, np.uint32)
    return Space(
        flow, price, excess, below, parent, size, order, position, waiting, candidates, ratios
    )


@inner
def _number_tree(net: Network, space: Space, cost: Floats, tree: Indices) -> None:
    """Derive the parents, subtree sizes, order and prices from the tree's arcs."""
    parent, size, waiting, leaves_first = space.parent, space.size, space.waiting, space.candidates
    root = len(tree)
    for node in range(root + 1):
        size[node], waiting[node] = 1, 0
    for node in range(root):
        parent[node] = net.tail[tree[node]] + net.head[tree[node]] - node
        waiting[parent[node]] += 1
    done = 0
    for start in range(root):
        node = start
        while node != root and waiting[node] == 0:
            waiting[node], leaves_first[done] = -1, node
            done += 1
            size[parent[node]] += size[node]
            node = parent[node]
            waiting[node] -= 1
    space.position[root], waiting[root], space.order[0], space.price[root] = 0, 1, root, 0.0
    for step in range(root - 1, -1, -1):
        child = leaves_first[step]
        up, arc = parent[child], tree[child]
        space.position[child], space.order[waiting[up]] = waiting[up], child
        waiting[child] = waiting[up] + 1
        waiting[up] += size[child]
        space.price[child] = space.price[up] + (cost[arc] if net.head[arc] == child else -cost[arc])


@inner
def _send(net: Network, space: Space, arc: int, amount: float) -> None:
    space.excess[net.head[arc]] += amount
    space.excess[net.tail[arc]] -= amount


@inner
def _rest_on_bounds(net: Network, space: Space, cost: Floats, tree: Indices) -> None:
    """Put every arc outside the tree on the bound that its reduced cost asks for."""
    flow, price = space.flow, space.price
    for node in range(len(tree) + 1):
        space.excess[node] = 0.0
    for arc in range(len(net.tail)):
        amount, high = net.low[arc], net.high[arc]
        if amount == -INF:
            amount = high if high < INF else 0.0
        elif amount < high < INF and cost[arc] < price[net.head[arc]] - price[net.tail[arc]]:
            amount = high
        flow[arc] = amount
        if amount != 0:
            _send(net, space, arc, amount)
    for node in range(len(tree)):
        _send(net, space, signed(tree[node]), -flow[tree[node]])


@inner
def _steepest_violation(net: Network, space: Space, tree: Indices, tolerance: float) -> int:
    """Balance the tree from its leaves. Returns the node whose arc should leave, or -1."""
    below = space.below
    for node in range(len(tree) + 1):
        below[node] = space.excess[node]
    top, steepest = -1, 0.0
    for step in range(len(tree), 0, -1):
        child = space.order[step]
        arc = tree[child]
        below[space.parent[child]] += below[child]
        amount = space.flow[arc] = below[child] if net.tail[arc] == child else -below[child]
        miss = max(net.low[arc] - amount, amount - net.high[arc])
        if miss > tolerance and miss * miss > steepest * space.size[child]:
            top, steepest = signed(child), miss * miss / space.size[child]
    return top


@inner
def _list_candidates(
    net: Network, space: Space, cost: Floats, top: int, leaving: int, needed: float
) -> int:
    """List the arcs that can bring the subtree what it needs, or take away its surplus."""
    begin, nodes = signed(space.position[top]), signed(space.size[space.order[0]])
    end, degree = begin + space.size[top], 0
    for step in range(begin, end):
        degree += net.first[space.order[step] + 1] - net.first[space.order[step]]
    # Look from the side of the cut that has fewer arcs.
    inside = 2 * degree <= net.first[nodes]
    count, ceiling = 0, INF
    for step in range(begin if inside else 0, end if inside else nodes):
        if (begin <= step < end) != inside:
            continue
        node = space.order[step]
        for slot in range(net.first[node], net.first[node + 1]):
            neighbour = net.slot_neighbour[slot]
            if (begin <= space.position[neighbour] < end) == inside:
                continue
            arc = net.slot_arc[slot]
            enters, rise = net.head[arc] == node, space.price[node] - space.price[neighbour]
            ratio = abs(cost[arc] - (rise if enters else -rise))
            if ratio > ceiling or arc == leaving:
                continue
            rises = (enters == inside) == (needed > 0)
            room = net.high[arc] - space.flow[arc] if rises else space.flow[arc] - net.low[arc]
            if room > 0:
                space.candidates[count], space.ratios[count] = 2 * arc + rises, ratio
                count += 1
                if room >= abs(needed):
                    ceiling = ratio
    return count


@inner
def _long_step(net: Network, space: Space, count: int, needed: float, tolerance: float) -> int:
    """The entering arc, or -1. Cheaper arcs that are too small to enter just change bounds."""
    ratios, candidates = space.ratios, space.candidates
    while count > 0:
        best, least = 0, ratios[0]
        for slot in range(1, count):
            if ratios[slot] < least:
                best, least = slot, ratios[slot]
        arc = signed(candidates[best] >> 1)
        bound = net.high[arc] if candidates[best] & 1 else net.low[arc]
        change = bound - space.flow[arc]
        if abs(change) >= needed - tolerance:
            return arc
        needed -= abs(change)
        space.flow[arc] = bound
        _send(net, space, arc, change)
        count -= 1
        candidates[best], ratios[best] = candidates[count], ratios[count]
    return -1


@inner
def _circulate(
    net: Network, space: Space, cost: Floats, tree: Indices, tolerance: float
) -> tuple[int, int]:
    """Pivot a dual feasible tree to the optimum. Returns the status and the number of pivots.

    On INFEASIBLE, the prices are ±1 on a set of nodes that cannot balance, and 0 elsewhere.
    """
    for pivots in range(1000 + 50 * len(tree)):
        _number_tree(net, space, cost, tree)
        if pivots == 0:
            _rest_on_bounds(net, space, cost, tree)
        top = _steepest_violation(net, space, tree, tolerance)
        if top < 0:
            return OPTIMAL, pivots
        leaving = signed(tree[top])
        amount = space.flow[leaving]
        bound = net.low[leaving] if amount < net.low[leaving] else net.high[leaving]
        needed = amount - bound if net.head[leaving] == top else bound - amount
        count = _list_candidates(net, space, cost, top, leaving, needed)
        arc = _long_step(net, space, count, abs(needed), tolerance)
        begin, end = space.position[top], space.position[top] + space.size[top]
        if arc < 0:
            for step in range(len(tree) + 1):
                space.price[space.order[step]] = (begin <= step < end) * needed / abs(needed)
            return INFEASIBLE, pivots
        space.flow[leaving] = bound
        _send(net, space, leaving, bound)
        _send(net, space, arc, -space.flow[arc])
        node = net.head[arc] if begin <= space.position[net.head[arc]] < end else net.tail[arc]
        while arc != leaving:
            tree[node], arc = arc, signed(tree[node])
            node = space.parent[node]
    return FAILED, 0


class Family(NamedTuple):
    """Blocks on one network, whose arcs are the columns and then one for each row."""

    cost: Floats
    upper: Floats
    upper_index: Indices
    opening: Floats
    switch: Ints
    row_lower: Floats
    row_upper: Floats
    lost_units: Floats
    trees: Indices


class Answers(NamedTuple):
    """One row for each block. `value` is the cost, or the violation of an infeasible block."""

    status: Ints
    value: Floats
    shortage: Floats
    duals: Floats
    # The part of the slope that comes through switches.
    slope: Floats
    # The solutions, if this has any rows.
    flows: Floats


@inner
def _read_off(
    net: Network, space: Space, family: Family, answers: Answers, block: int, tolerance: float
) -> None:
    cost, upper = family.cost[block % len(family.cost)], family.upper[block % len(family.upper)]
    feasible, width = answers.status[block] == OPTIMAL, len(family.switch)
    value, shortage = 0.0, 0.0
    for arc in range(len(net.tail)):
        reduced = feasible * cost[arc] - space.price[net.head[arc]] + space.price[net.tail[arc]]
        if not feasible:
            if reduced != 0:
                value += reduced * (net.low[arc] if reduced > 0 else net.high[arc])
        elif space.flow[arc] != 0 and arc < width:
            value += cost[arc] * space.flow[arc]
            shortage += family.lost_units[arc] * space.flow[arc]
            if len(answers.flows) and abs(space.flow[arc]) > tolerance:
                answers.flows[block, arc] = min(max(space.flow[arc], net.low[arc]), net.high[arc])
        if arc >= width:
            answers.duals[block, arc - width] = reduced
        elif reduced < 0 and family.switch[arc] >= 0:
            answers.slope[block, family.switch[arc]] += reduced * upper[family.upper_index[arc]]
    answers.value[block], answers.shortage[block] = value, shortage


@kernel
def solve_blocks(
    net: Network, space: Space, family: Family, answers: Answers, tolerance: float
) -> None:
    """Solve every block, from its own last tree or from its neighbour's new one.

    Its own is nearer after a small change of plan, and the neighbour's after a large one. The
    first few blocks try both, and the rest follow the quicker way.
    """
    width, height = len(family.switch), family.trees.shape[1]
    lead_of_neighbour = 0
    for block in range(len(family.trees)):
        upper, tree = family.upper[block % len(family.upper)], family.trees[block]
        for arc in range(width):
            net.high[arc] = upper[family.upper_index[arc]] * family.opening[arc]
        trying = block < 6
        borrows = len(family.cost) == 1 and (block % 2 == 1 if trying else lead_of_neighbour > 0)
        for row in range(height):
            net.low[width + row] = family.row_lower[block, row]
            net.high[width + row] = family.row_upper[block, row]
            if borrows:
                tree[row] = family.trees[block - 1, row]
        cost = family.cost[block % len(family.cost)]
        answers.status[block], pivots = _circulate(net, space, cost, tree, tolerance)
        if trying:
            lead_of_neighbour += -pivots if borrows else pivots
        _read_off(net, space, family, answers, block, tolerance)
