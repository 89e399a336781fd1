"""One number to minimise, made from one or more objectives.

Methods see only goals, so the same search, tree and MIP serve a plain objective, a weighted
sum, a Tchebycheff distance and an epsilon-constraint.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from chainhedge.core.arrays import INF, Bools, Floats
from chainhedge.core.objective import MEAN, Limit, Measure, Objective
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.risk import tail_weights

LIMIT_TOLERANCE = 1e-7


class Criteria:
    """Objectives as losses: linear in the plan's cost and in measures, and lower is better.

    A cost is its own loss. The loss of a service level is its negative. The user's `limits`
    hold for every goal over these criteria: the losses of `limited` must keep to `ceilings`.
    """

    def __init__(self, objectives: Sequence[Objective], limits: Sequence[Limit] = ()) -> None:
        self.objectives, self.limits = tuple(objectives), tuple(limits)
        self.limited = Criteria([limit.objective for limit in limits]) if limits else None
        self.ceilings = np.array([-k.level if k.objective.maximised else k.level for k in limits])
        parts = [
            (row, measure, weight * part)
            for row, objective in enumerate(objectives)
            for weight, term in objective.terms
            for measure, part in term.measures()
            if weight > 0
        ]
        others = self.limited.measures if self.limited else (MEAN,)
        self.measures: tuple[Measure, ...] = tuple(
            sorted({*others, *(measure for _, measure, _ in parts)})
        )
        self.measure_weights = np.zeros((len(objectives), len(self.measures)))
        for row, measure, weight in parts:
            self.measure_weights[row, self.measures.index(measure)] += weight
        self.plan_weights = np.array(
            [sum(w for w, term in each.terms if term.counts_plan_cost) for each in objectives],
            dtype=np.float64,
        )
        self.signs = np.array([-1.0 if each.maximised else 1.0 for each in objectives])
        self.offsets = np.minimum(self.signs, 0.0)

    def __len__(self) -> int:
        return len(self.objectives)

    @property
    def counts_shortage(self) -> bool:
        """Whether a service level is among the objectives or the limits."""
        return any(measure.of_shortage for measure in self.measures)

    @property
    def maximises_service(self) -> bool:
        """Whether one is among the objectives."""
        return any(objective.maximised for objective in self.objectives)

    @property
    def limits_service(self) -> bool:
        """Whether one is among the limits."""
        return self.limited is not None and self.limited.maximises_service

    def excess(self, outcome: Outcome) -> Floats:
        """By how much a feasible plan passes each limit; negative where it has room."""
        return self.limited.losses(outcome) - self.ceilings if self.limited else self.ceilings

    def missed(self, outcome: Outcome) -> Bools:
        """The limits that a feasible plan misses."""
        return np.asarray(self.excess(outcome) > LIMIT_TOLERANCE * (np.abs(self.ceilings) + 0.01))

    def admits(self, outcome: Outcome) -> bool:
        """Whether a plan is feasible, and meets the limits."""
        return outcome.feasible and not (self.limits and self.missed(outcome).any())

    def losses(self, outcome: Outcome) -> Floats:
        """The loss on each objective of a feasible plan."""
        values = [measure_of(measure, outcome) for measure in self.measures]
        return np.asarray(
            self.plan_weights * outcome.plan_cost + self.measure_weights @ values + self.offsets
        )

    def values(self, outcome: Outcome) -> Floats:
        """The objectives as people read them."""
        return self.signs * self.losses(outcome)


@dataclass(frozen=True)
class Goal:
    """Minimise weights·loss + max(distance_weights * (loss - reference)), with loss ≤ limits.

    The maximum runs over the objectives whose distance has a weight, and is 0 without any.
    """

    criteria: Criteria
    weights: Floats
    limits: Floats | None = None
    distance_weights: Floats | None = None
    reference: Floats | None = None

    @classmethod
    def of(cls, objective: Objective, limits: Sequence[Limit] = ()) -> "Goal":
        """The goal of a single objective."""
        return cls(Criteria([objective], limits), np.ones(1))

    @cached_property
    def is_linear(self) -> bool:
        """Whether the goal is a plain weighted sum."""
        return self.limits is None and self.distance_weights is None and not self.criteria.limits

    @property
    def total_weights(self) -> Floats:
        """The most by which the value changes for one unit of each loss."""
        return self.weights + (0.0 if self.distance_weights is None else self.distance_weights)

    @property
    def plan_weight(self) -> float:
        """What a linear goal makes of the plan's own cost."""
        return float(self.weights @ self.criteria.plan_weights)

    def scenario_weights(self, outcome: Outcome) -> Floats:
        """What a linear goal makes of each scenario's recourse cost, at a feasible plan."""
        by_measure = np.array([weights_of(each, outcome) for each in self.criteria.measures])
        return np.asarray(self.weights @ self.criteria.measure_weights @ by_measure)

    def value(self, outcome: Outcome) -> float:
        """The goal's value for a plan; infinite if it is infeasible or passes a limit."""
        criteria = self.criteria
        return self.value_of(criteria.losses(outcome)) if criteria.admits(outcome) else INF

    def gap_scale(self, value: float) -> float:
        """What a gap is relative to: the value, and for a distance also its origin."""
        if self.distance_weights is None or self.reference is None:
            return abs(value)
        origin = np.abs(self.distance_weights * self.reference)
        return abs(value) + float(origin[self.distance_weights > 0].min())

    def tolerance_at(self, outcome: Outcome, share: float) -> float:
        """How much the value can change when each of a plan's figures does by a share of itself.

        A limit that a plan meets only within its tolerance may be worth any amount.
        """
        criteria = self.criteria
        passed = self.limits is not None and (criteria.losses(outcome) > self.limits).any()
        if passed or (criteria.excess(outcome) > 0).any():
            return INF
        sizes = replace(outcome, plan_cost=abs(outcome.plan_cost), cost=np.abs(outcome.cost))
        return share * float(self.total_weights @ (criteria.losses(sizes) - 2 * criteria.offsets))

    def value_of(self, losses: Floats) -> float:
        """The goal's value for given losses."""
        limits = self.limits
        if limits is not None and (losses > limits + LIMIT_TOLERANCE * np.abs(limits)).any():
            return INF
        value = float(self.weights @ losses)
        if self.distance_weights is not None and self.reference is not None:
            distances = self.distance_weights * (losses - self.reference)
            value += float(distances[self.distance_weights > 0].max())
        return value


def shortage_weights(measure: Measure, probability: Floats, demand: Floats) -> Floats:
    """Weights w such that w·shortage is the share of demand that is lost."""
    weights = probability if measure.weighted else np.ones(len(demand))
    return weights / (float(weights @ demand) or 1.0)


def weights_of(measure: Measure, outcome: Outcome) -> Floats:
    """How a measure weighs the scenarios of a feasible plan."""
    if measure.of_shortage:
        return shortage_weights(measure, outcome.probability, outcome.demand)
    return tail_weights(outcome.cost, outcome.probability, measure.tail)


def measure_of(measure: Measure, outcome: Outcome) -> float:
    """The value of a measure for a feasible plan."""
    values = outcome.shortage if measure.of_shortage else outcome.cost
    return float(weights_of(measure, outcome) @ values)


def relative_gap(value: float, bound: float) -> float:
    """|value - bound| / |value|, and 0 when the two are equal."""
    if value == bound:
        return 0.0
    return abs(value - bound) / abs(value) if value and np.isfinite(value) else INF
