"""Cover inequalities on cut-sets, over all scenarios at once.

The open arcs that leave a set of nodes must carry what the set sends, in every scenario. If any
such choice that includes arc a has at least k[a] arcs, then the sum of x[a] / k[a] is at least 1.
"""

import numpy as np

from chainhedge.core.arrays import Bools, Floats, sum_by
from chainhedge.core.recourse.network import Network


def needs(network: Network, sets: Bools) -> Floats:
    """By set and block, what the switched arcs must carry out of the set (Hoffman, 1960)."""
    arcs = network.given
    tail, head = sets[:, arcs.tail], sets[:, arcs.head]
    return np.asarray(
        (head & ~tail) @ arcs.lower.T - (tail & ~head) @ arcs.upper.T - network.tolerance
    )


def violations(network: Network, sets: Bools, opened: Floats) -> Floats:
    """At most how much each set's inequality is violated, by a value for each switched arc."""
    arcs, used, need = network.switched, np.flatnonzero(opened > 0), needs(network, sets)
    own, arc = np.nonzero(sets[:, arcs.tail[used]] & ~sets[:, arcs.head[used]])
    largest = np.maximum(arcs.upper.max(axis=1), network.tolerance)
    others = ((need / largest)[own] - (arcs.upper[:, used].T / largest)[arc]).max(axis=1)
    covered = sum_by(own, opened[used][arc] / (1 + np.ceil(np.maximum(others, 0))), len(sets))
    return np.where(need.max(axis=1) > 0, 1 - covered, -np.inf)


def coefficients(network: Network, members: Bools) -> Floats:
    """The weight of each switched arc in the inequality of a set that has a need."""
    arcs, need = network.switched, needs(network, members[None])[0]
    leaving = np.flatnonzero(members[arcs.tail] & ~members[arcs.head])
    capacity, need = arcs.upper[:, leaving][need > 0], need[need > 0, None]
    # The most that 0, 1, 2, … other arcs can carry.
    most = np.cumsum(np.pad(-np.sort(-capacity, axis=1), ((0, 0), (1, 0))), axis=1)
    most = most[:, : (most < need).sum(axis=1).max()]
    weights = np.zeros(len(arcs.tail))
    weights[leaving] = 1 / (
        1 + ((need - capacity)[:, :, None] > most[:, None]).sum(axis=2).max(axis=0)
    )
    return weights
