"""The cheapest tour through every subset of a few customers (Held and Karp, 1962)."""

import numpy as np

from chainhedge.core.arrays import INF, Bools, Floats


class SubsetTours:
    """Subset number s holds customer c, who is place c + 1, if bit c of s is set."""

    def __init__(self, cost: Floats) -> None:
        self._cost = cost
        customers = len(cost) - 1
        subsets = np.arange(2**customers)
        self.members: Bools = (subsets[:, None] >> np.arange(customers)) & 1 == 1
        # The cheapest path from the depot through a subset that ends at each of its members.
        self._path = path = np.full(self.members.shape, INF)
        path[1 << np.arange(customers), np.arange(customers)] = cost[0, 1:]
        sizes = self.members.sum(axis=1)
        for size in range(2, customers + 1):
            for last in range(customers):
                ending = subsets[(sizes == size) & self.members[:, last]]
                path[ending, last] = (path[ending ^ (1 << last)] + cost[1:, last + 1]).min(axis=1)
        self.costs: Floats = np.where(
            subsets > 0, (path + cost[1:, 0]).min(axis=1, initial=INF), 0.0
        )

    def order(self, subset: int) -> list[int]:
        """The customers of a subset, in the order of its cheapest tour."""
        backwards, following = [], 0
        while subset:
            last = int(np.argmin(self._path[subset] + self._cost[1:, following]))
            backwards.append(last)
            subset, following = subset ^ (1 << last), last + 1
        return backwards[::-1]
