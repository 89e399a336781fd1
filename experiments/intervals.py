"""Confidence intervals for a plan's cost, its rate of failure and its optimality gap."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from chainhedge.core.arrays import INF, Floats
from chainhedge.core.goal import Goal
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.risk import value_at_risk
from chainhedge.core.sheets import Row


def estimates(
    goal: Goal, own: Outcome, outcomes: Sequence[Outcome], rows: Sequence[Row], confidence: float
) -> dict[str, Any]:
    """The figures from the plan's outcome on each batch, and each batch's row."""
    cost = np.concatenate([outcome.cost for outcome in outcomes])
    weight = np.concatenate([outcome.probability for outcome in outcomes])
    weight = weight / weight.sum()
    works = np.isfinite(cost)
    effective_count = 1 / float(weight @ weight)
    failing = float(weight[~works].sum())
    figures: dict[str, Any] = {
        "scenarios": len(cost),
        "confidence": confidence,
        "in_sample": goal.value(own),
        "infeasible_rate": failing,
        "infeasible_rate_interval": _wilson(failing, effective_count, confidence),
        "cost": INF,
        "cost_interval": [None, None],
        "optimality_gap": INF,
        "optimality_gap_interval": [0.0, None],
    }
    if works.any():
        chance = weight[works] / weight[works].sum()
        terms = _terms_of(goal, outcomes[0].plan_cost, cost[works], chance)
        estimate, squares = float(chance @ terms), float(chance @ chance)
        figures["cost"] = estimate
        if works.sum() > 1:
            error = np.sqrt(chance**2 @ (terms - estimate) ** 2 / (1 - squares))
            half = float(stdtrit(max(1 / squares - 1, 1), (1 + confidence) / 2) * error)
            figures["cost_interval"] = [estimate - half, estimate + half]
    excess = np.array([row["excess"] for row in rows])
    if np.isfinite(excess).all():
        figures["optimality_gap"] = float(excess.mean())
        if len(excess) > 1:
            margin = (
                stdtrit(len(excess) - 1, confidence) * excess.std(ddof=1) / np.sqrt(len(excess))
            )
            figures["optimality_gap_interval"] = [0.0, float(excess.mean() + margin)]
    return figures


def _terms_of(goal: Goal, plan_cost: float, cost: Floats, chance: Floats) -> Floats:
    """One term for each scenario, whose mean is the objective: CVaR is VaR plus a mean excess."""
    criteria = goal.criteria
    terms = np.full(len(cost), criteria.plan_weights[0] * plan_cost)
    for measure, weight in zip(criteria.measures, criteria.measure_weights[0], strict=True):
        threshold = value_at_risk(cost, chance, measure.tail)
        terms += weight * (threshold + np.maximum(cost - threshold, 0.0) / measure.tail)
    return terms


def _wilson(rate: float, count: float, confidence: float) -> list[float]:
    z = float(ndtri((1 + confidence) / 2))
    half = z * float(np.sqrt(rate * (1 - rate) / count + z**2 / (4 * count**2)))
    centre = rate + z**2 / (2 * count)
    ends = [(centre + side) / (1 + z**2 / count) for side in (-half, half)]
    return [min(max(end, 0.0), 1.0) for end in ends]
