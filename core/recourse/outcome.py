"""What comes back from evaluating a plan."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from chainhedge.core.arrays import Floats, Ints, Sparse


@dataclass(frozen=True)
class Cuts:
    """Affine functions of the plan, constant + slope x, one in each row."""

    constant: Floats
    slope: "Floats | Sparse"

    def __len__(self) -> int:
        return len(self.constant)

    def at(self, plan: Floats) -> Floats:
        """Their values for a plan."""
        return np.asarray(self.constant + self.slope @ plan)

    def rows(self, kept: Ints) -> "Cuts":
        """Some of the cuts."""
        return Cuts(self.constant[kept], self.slope[kept])

    @classmethod
    def none(cls, plan_size: int) -> "Cuts":
        """No cuts."""
        return cls(np.zeros(0), np.zeros((0, plan_size)))


@dataclass(frozen=True)
class Response:
    """The cheapest linear recourse for a plan, by block or by state.

    `cost` is infinite where there is no recourse. `cuts` has one row for each entry of `cost`,
    which no plan's recourse undercuts; it is meaningless where the cost is infinite. Every
    feasible plan keeps each row of `feasibility_cuts` at or below 0, and this plan does not.
    """

    cost: Floats
    shortage: Floats
    cuts: Cuts
    feasibility_cuts: Cuts

    @property
    def feasible(self) -> bool:
        """Whether there is recourse everywhere."""
        return bool(np.isfinite(self.cost).all())


class Oracle(Protocol):
    """Solves a problem's linear recourse, plan after plan, and may stay warm in between."""

    def respond(self, plan: Floats) -> Response:
        """The recourse for a plan, which may be fractional."""


class FastOracle(Oracle, Protocol):
    """A model's own oracle, which works in the model's units. Dense slopes are the caller's."""

    def solutions(self, plan: Floats) -> Sequence[Floats]:
        """For each family of blocks, the cheapest recourse by block and column."""


@dataclass(frozen=True)
class Outcome:
    """An evaluated plan: each scenario's recourse cost, and a lower bound on it, its `floor`.

    With linear recourse the two are equal.
    """

    plan: Floats
    plan_cost: float
    cost: Floats
    floor: Floats
    shortage: Floats
    probability: Floats
    demand: Floats
    # The recourse itself: for each family of blocks its solutions, or a model's own, as routes.
    detail: object = None
    # What the last check could not confirm; None before that check.
    unconfirmed: tuple[str, ...] | None = None

    def for_plan(self, plan: Floats, costs: Floats) -> "Outcome":
        """The same recourse, for this plan in other units or at other costs."""
        return replace(self, plan=plan, plan_cost=float(costs @ plan), unconfirmed=None)

    @property
    def feasible(self) -> bool:
        """Whether the plan works in every scenario."""
        return bool(np.isfinite(self.cost).all())

    @property
    def total(self) -> Floats:
        """The total cost of each scenario."""
        return self.plan_cost + self.cost

    @property
    def mean(self) -> float:
        """The expected total cost."""
        return float(self.probability @ self.total)

    @property
    def failure_probability(self) -> float:
        """The probability of the scenarios in which the plan has no recourse."""
        return float(self.probability[~np.isfinite(self.cost)].sum())

    @property
    def proven(self) -> bool:
        """Whether no recourse is cheaper than the one found."""
        return bool(np.allclose(self.cost, self.floor, rtol=1e-6, atol=0))
