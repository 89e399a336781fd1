"""In-out stabilisation of the cutting-plane method (Ben-Ameur and Neto, 2007).

Cuts are sought between the best point so far and the master's solution, which spares most of the
plain method's zigzag. Each such cut either removes that solution or comes with a better point.
"""

from chainhedge.core.arrays import INF, Floats
from chainhedge.exact.parameters import BendersParameters


class InOut:
    """The best point with its value, which is infinite until a feasible one is known."""

    def __init__(
        self, parameters: BendersParameters, inner: Floats | None, value: float = INF
    ) -> None:
        self._parameters, self._inner, self.value = parameters, inner, value
        self._step = parameters.first_step

    @property
    def goes_all_the_way(self) -> bool:
        """Whether the next point is the master's solution itself."""
        return self._inner is None or self._step >= 1

    def towards(self, outer: Floats) -> Floats:
        """Where to seek the next cuts, given the master's solution."""
        if self._inner is None or self._step >= 1:
            return outer
        return self._inner + self._step * (outer - self._inner)

    def learn(self, plan: Floats, value: float, *, cut: bool) -> None:
        """Take in that point's value, and whether its cuts removed the master's solution."""
        parameters, gained = self._parameters, value < self.value
        # A point that breaks the first stage's rules trails the master's, until it keeps them.
        if gained or (self.value == INF and self._inner is not None):
            self._inner, self.value = plan, value
        factor = parameters.step_growth if self._inner is plan else parameters.step_shrinkage
        if not cut and not gained:
            self._step = 1.0
        elif self._inner is not None:
            self._step = min(max(factor * self._step, parameters.least_step), 1.0)
