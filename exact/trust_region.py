"""A box around the best amounts so far, outside which the master may not step.

Cuts describe the recourse well only near the plans that they come from. Without the box, each
solution of the master lies where they say least (Linderoth and Wright, 2003).
"""

from typing import TYPE_CHECKING

import numpy as np

from chainhedge.core.arrays import INF, Floats
from chainhedge.core.formulation import Program
from chainhedge.exact.master import MasterSolution

if TYPE_CHECKING:
    from chainhedge.exact.decomposition import Decomposition

# The radius is a share of each amount, or of a least width for those near 0: this share of a range.
FIRST_RADIUS, LARGEST_RADIUS, LEAST_WIDTH = 0.3, 1.0, 0.01
GROWTH, SHRINKAGE = 1.3, 0.7


class TrustRegion:
    """The integer columns stay as they are in the centre."""

    def __init__(self, first: Program, centre: Floats, value: float) -> None:
        self._first, self.centre, self.value, self._radius = first, centre, value, FIRST_RADIUS

    def box(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Some bounds, narrowed to the region."""
        first, sizes = self._first, np.abs(self.centre)
        least = np.minimum(LEAST_WIDTH * (first.upper - first.lower), max(sizes.max(), 1.0))
        reach = self._radius * np.maximum(sizes, least) * ~first.integer
        return np.maximum(lower, self.centre - reach), np.minimum(upper, self.centre + reach)

    def learn(self, plan: Floats, value: float) -> None:
        """Move to a plan if it is better, and else draw in."""
        if value < self.value:
            self.centre, self.value = plan, value
            self._radius = min(GROWTH * self._radius, LARGEST_RADIUS)
        else:
            self._radius *= SHRINKAGE


def improve_amounts(
    decomposition: "Decomposition",
    point: MasterSolution,
    lower: Floats,
    upper: Floats,
    cutoff: float,
) -> bool:
    """Seek good amounts for an integral point, from the incumbent's. False if those fail."""
    run, first, parameters, start = (
        decomposition.run,
        decomposition.first,
        decomposition.parameters,
        point.plan,
    )
    if run.incumbent is not None:
        start = np.where(first.integer, start, np.clip(run.incumbent.plan, lower, upper))
    found = decomposition.evaluate(start, inward=False)
    region = TrustRegion(first, found.outcome.plan, found.relaxed_value)
    for _ in range(parameters.region_steps if region.value < INF else 0):
        near = decomposition.solve_master(*region.box(lower, upper))
        share = max(decomposition.tolerance, parameters.region_gain * min(run.gap, 0.1))
        if near.bound >= min(cutoff, region.value - share * run.goal.gap_scale(region.value)):
            break
        found = decomposition.evaluate(near.plan, near, inward=False)
        region.learn(found.outcome.plan, found.relaxed_value)
    return region.value < INF
