"""Risk measures of a discrete cost distribution."""

import numpy as np

from chainhedge.core.arrays import Floats

VAR_TOLERANCE = 1e-9


def tail_weights(costs: Floats, probability: Floats, tail: float) -> Floats:
    """Scenario weights w with w·costs = CVaR. A tail of 1 gives the mean, and 0 the worst case.

    For any other costs, w·costs is at most their CVaR, which is what makes cuts valid.
    """
    if tail >= 1:
        return probability
    weights = np.zeros(len(costs))
    if tail <= 0:
        weights[np.argmax(costs)] = 1.0
        return weights
    worst_first = np.argsort(-costs, kind="stable")
    mass = probability[worst_first]
    weights[worst_first] = np.clip(tail - (np.cumsum(mass) - mass), 0.0, mass) / tail
    return weights


def cvar(costs: Floats, probability: Floats, tail: float) -> float:
    """The mean cost of the worst `tail` of probability, splitting the scenario on the border."""
    return float(tail_weights(costs, probability, tail) @ costs)


def value_at_risk(costs: Floats, probability: Floats, tail: float) -> float:
    """The smallest scenario cost that is exceeded with probability at most `tail`."""
    worst_first = np.argsort(-costs, kind="stable")
    mass = probability[worst_first]
    allowed = np.cumsum(mass) - mass <= tail + VAR_TOLERANCE
    return float(costs[worst_first][allowed].min())
