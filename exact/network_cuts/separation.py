"""Finds the cut-set and partition inequalities that a fractional plan violates."""

import numpy as np

from chainhedge.core.arrays import Bools, Floats, Ints
from chainhedge.core.recourse.network import Network
from chainhedge.core.recourse.outcome import Cuts
from chainhedge.exact.network_cuts.cut_sets import coefficients, violations
from chainhedge.exact.network_cuts.partitions import improved, terminals_of

# Clusterings for each search, and the spread of the random factors that make them differ.
CLUSTERINGS, NOISE = 4, 0.3
# So many of the best sets are changed by one node, so many times.
CLIMBERS, CLIMBS = 6, 2
MOST_CUTS, LEAST_VIOLATION = 20, 0.01


class NetworkCuts:
    """Clusters the nodes along the arcs in use, which gives both sets and partitions to try."""

    def __init__(self, network: Network, rng: np.random.Generator) -> None:
        self._network, self._rng, self._terminals = network, rng, terminals_of(network)
        self.has_found_any = False

    def violated_by(self, plan: Floats) -> Cuts:
        """Cuts that every feasible plan keeps at or below 0."""
        network, arcs = self._network, self._network.switched
        opened = network.switches @ plan
        opened[opened < 1e-6] = 0.0
        weight = np.zeros((network.nodes, network.nodes))
        np.add.at(weight, (arcs.tail, arcs.head), opened)
        sets, partitions = self._clusters(weight + weight.T)
        rows = [coefficients(network, each) for each in self._best_sets(sets, opened)]
        for part, count in partitions:
            rows.append((part[arcs.tail] != part[arcs.head]) / (count - 1))
        weights = np.array(rows).reshape(len(rows), len(opened))
        missing = 1 - weights @ opened
        distinct = np.unique(missing.round(9), return_index=True)[1]
        kept = distinct[missing[distinct] > LEAST_VIOLATION / 10]
        self.has_found_any |= len(kept) > 0
        return Cuts(np.ones(len(kept)), -weights[kept] @ network.switches)

    def _best_sets(self, sets: Bools, opened: Floats) -> Bools:
        flips = np.eye(self._network.nodes, dtype=np.bool_)
        # The last node is the root, which no switched arc ties to any cluster.
        sets = np.vstack([sets, flips])
        new = np.vstack([sets, ~sets, sets ^ flips[-1], ~sets ^ flips[-1]])
        sets, missing = new[:0], np.zeros(0)
        for _ in range(1 + CLIMBS):
            sets, missing = (
                np.vstack([sets, new]),
                np.append(missing, violations(self._network, new, opened)),
            )
            best = np.unique(-missing.round(9), return_index=True)[1][:MOST_CUTS]
            sets, missing = sets[best], missing[best]
            new = (sets[:CLIMBERS, None] ^ flips).reshape(-1, len(flips))
        return sets[missing > LEAST_VIOLATION]

    def _clusters(self, weight: Floats) -> tuple[Bools, list[tuple[Ints, int]]]:
        """The clusters on the way, and partitions with their numbers of parts."""
        count, terminals = len(weight), self._terminals
        group = np.arange(count) if terminals is None else terminals.group
        marked = np.zeros(count, np.bool_) if terminals is None else terminals.marked
        members = group[:, None] == np.arange(count)
        weight = members.T @ weight @ members
        np.fill_diagonal(weight, 0.0)
        used = np.flatnonzero(weight.any(axis=1) | marked)
        weight, marked = weight[np.ix_(used, used)], marked[used]
        sets, partitions = [], []
        for _ in range(CLUSTERINGS):
            noise = self._rng.lognormal(0, NOISE * self._rng.random(), weight.shape)
            clusters, part = _agglomerated(weight * (noise + noise.T) / 2, marked)
            sets.append(clusters @ members[:, used].T)
            if part is not None:
                part = improved(part, weight, marked)
                # A node that is not in use may be put in any part.
                whole = np.full(count, part[self._rng.choice(np.flatnonzero(marked))])
                whole[used] = np.where(np.isin(part, part[marked]), part, whole[used])
                partitions.append((whole[group], len(np.unique(part[marked]))))
        return np.vstack(sets), partitions


def _agglomerated(weight: Floats, marked: Bools) -> tuple[Bools, Ints | None]:
    """Join the clusters that are tied most. Joining two that hold terminals must pay for one arc.

    Returns every cluster that arose, and the partition from before the first join that did not pay.
    """
    count, marked, best = len(weight), marked.copy(), None
    part, clusters = np.arange(count), np.zeros((count, count), np.bool_)
    np.fill_diagonal(weight, -np.inf)
    for step in range(count - 1):
        gain = weight - np.outer(marked, marked)
        one, other = divmod(int(gain.argmax()), count)
        if best is None and gain[one, other] <= 0 and marked.sum() > 1:
            best = part.copy()
        part[part == other], marked[one], marked[other] = one, marked[one] | marked[other], False
        weight[one] = weight[:, one] = weight[one] + weight[other]
        weight[other] = weight[:, other] = -np.inf
        clusters[step] = part == one
    return clusters, best
