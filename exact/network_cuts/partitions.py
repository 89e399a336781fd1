"""Partition inequalities: p parts that must all be joined take at least p - 1 arcs between them.

Nodes must be joined when no group of them but the whole has its supply and demand in balance in
every scenario. With random demands that is the rule.
"""

from dataclasses import dataclass

import numpy as np

from chainhedge.core.arrays import Bools, Floats, Ints, components
from chainhedge.core.recourse.network import Network

# Subsets are searched by meeting in the middle, and the matches are then checked one by one.
MOST_TERMINALS, MOST_MATCHES = 36, 500_000


@dataclass(frozen=True)
class Terminals:
    """Nodes that free arcs join are one `group`. All `marked` groups must be joined."""

    group: Ints
    marked: Bools


def terminals_of(network: Network) -> Terminals | None:
    """None unless it is proven that all nodes with a supply or a demand must be joined."""
    arcs, count = network.given, network.nodes
    free = (arcs.lower < arcs.upper).any(axis=0)
    group = components(arcs.tail[free], arcs.head[free], count)
    supply = np.zeros((count, len(arcs.lower)))
    np.add.at(supply, group[arcs.head[~free]], arcs.lower[:, ~free].T)
    np.subtract.at(supply, group[arcs.tail[~free]], arcs.lower[:, ~free].T)
    marked: Bools = np.abs(supply).max(axis=1) > network.tolerance
    # The slight supplies of the other groups could make up a small difference.
    slack = network.tolerance + np.abs(supply[~marked]).sum(axis=0).max()
    if marked.sum() < 3 or _may_have_balanced_subset(supply[marked], slack):
        return None
    return Terminals(group, marked)


def _may_have_balanced_subset(supply: Floats, slack: float) -> bool:
    """Of a balanced subset and the rest, one leaves out any given terminal."""
    for sign in (1, -1):
        if ((sign * supply > slack).sum(axis=0) == len(supply) - 1).any():
            return False
    if len(supply) > MOST_TERMINALS:
        return True
    weights, halves = (
        np.random.default_rng(0).normal(size=supply.shape[1]),
        np.array_split(supply[1:], 2),
    )
    left, right = (_subset_sums(half @ weights) for half in halves)
    order, width = np.argsort(right), slack * np.abs(weights).sum()
    first, last = (np.searchsorted(right[order], end - left) for end in (-width, width))
    if (total := int((last - first).sum())) > MOST_MATCHES:
        return True
    one = np.repeat(np.arange(len(left)), last - first)
    other = order[np.arange(total) + (last - np.cumsum(last - first))[one]]
    codes = (one + (other << len(halves[0])))[one + other > 0]
    members = (codes[:, None] >> np.arange(len(supply) - 1)) % 2 == 1
    for block in supply[1:].T:
        members = members[np.abs(members @ block) <= slack]
    return len(members) > 0


def _subset_sums(values: Floats) -> Floats:
    sums = np.zeros(1)
    for value in values:
        sums = np.append(sums, sums + value)
    return sums


def improved(part: Ints, weight: Floats, marked: Bools) -> Ints:
    """Move nodes to the part that they are tied to most, but leave each part a terminal."""
    part, nodes = part.copy(), np.arange(len(part))
    for _ in nodes:
        members = part[:, None] == nodes
        ties = weight @ members
        gain = ties.max(axis=1) - ties[nodes, part]
        gain[marked & ((marked @ (1.0 * members))[part] == 1)] = 0.0
        if gain[node := gain.argmax()] < 1e-6:
            break
        part[node] = ties[node].argmax()
    return part
