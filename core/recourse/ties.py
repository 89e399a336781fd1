"""Of several cheapest recourses, the one that serves most. Only a limit on service needs it.

It is found at a slight premium on shortage, and taken where it is no dearer at the true costs.
"""

from collections.abc import Sequence

import numpy as np

from chainhedge.core.arrays import Bools, Floats
from chainhedge.core.formulation import Blocks

PREMIUM_SHARE, SAME_COST = 1e-4, 1e-9


def premium_for(families: Sequence[Blocks]) -> float:
    """What to add to the cost of each lost unit."""
    prices = np.concatenate(
        [(b.cost[:, b.shortage > 0] / b.shortage[b.shortage > 0]).ravel() for b in families]
    )
    positive = prices[prices > 0]
    return PREMIUM_SHARE * float(positive.min() if len(positive) else 1.0)


def is_tied(cost: Floats, least: Floats) -> Bools:
    """Where a recourse is as cheap as the cheapest."""
    return np.asarray(cost <= least + SAME_COST * np.abs(least))
