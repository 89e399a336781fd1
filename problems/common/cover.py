"""Opening enough capacity: a valid inequality, and a repair."""

import numpy as np

from chainhedge.core.arrays import Bools, Floats, Ints, share
from chainhedge.core.assembly import Assembly

_SLACK = 1e-9


def require_cover(first: Assembly, opened: Ints, capacity: Floats, needed: float) -> None:
    """The open capacity covers the need, which takes at least a certain number of sites."""
    if needed <= 0:
        return
    first.at_least(opened, np.minimum(capacity, needed), needed * (1 - _SLACK))
    largest_first = np.cumsum(np.sort(capacity)[::-1])
    first.at_least(opened, 1.0, 1.0 + np.searchsorted(largest_first, needed * (1 - _SLACK)))


def open_until_covered(
    opened: Bools, capacity: Floats, cost: Floats, needed: float, rng: np.random.Generator
) -> Bools:
    """Open more, with a random preference for cheap capacity, until the need is covered."""
    missing = needed * (1 - _SLACK) - capacity[opened].sum()
    if missing <= 0:
        return opened
    closed = np.flatnonzero(~opened & (capacity > 0))
    rate = share(cost[closed], np.minimum(capacity[closed], missing))
    order = closed[np.argsort(rate * rng.lognormal(0.0, 0.3, len(closed)))]
    repaired = opened.copy()
    repaired[order[: 1 + np.searchsorted(np.cumsum(capacity[order]), missing)]] = True
    return repaired
