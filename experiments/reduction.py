"""Reduces a problem to a few of its scenarios, keeping those that hurt."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from chainhedge.core.arrays import Floats, Ints, sum_by
from chainhedge.core.errors import InputError
from chainhedge.core.goal import Goal
from chainhedge.core.objective import Objective
from chainhedge.core.problem import Problem
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.result import Findings
from chainhedge.core.run import Run
from chainhedge.core.sheets import from_rows
from chainhedge.core.wording import money, percent
from chainhedge.solving.evaluation import PlanEvaluator, evaluate_plan
from chainhedge.solving.report import measures_of, tail_in
from chainhedge.solving.session import Session
from chainhedge.solving.solve import best_plan

# This share of the places goes to the costliest scenarios, before any is chosen for being typical.
TAIL_SHARE = 0.3
# Each pass selects again, having seen what the plan of the last selection costs in every scenario.
PASSES = 3
MOST_CANDIDATES = 1500
_COMPARED = ("mean", "var", "cvar", "worst", "service")


def reduce(
    session: Session, problem: Problem, count: int, objective: Objective
) -> tuple[Problem, Findings]:
    """The problem on `count` scenarios, and how much that changes a good plan's measures."""
    if count > len(problem.scenarios):
        raise InputError(
            f"cannot reduce to {count:,} scenarios: there are only {len(problem.scenarios):,}"
        )
    goal, budget = Goal.of(objective), replace(session.budget.with_rounds(2), gap=1e-3)

    def work() -> tuple[Problem, list[Outcome]]:
        session.task = "finding the costly scenarios"
        reference = best_plan(problem, Run(goal, budget.portion(0.35)), relaxed=True)
        costs = [reference.cost]
        tries: list[tuple[float, float, Problem, Floats]] = []
        for done in range(PASSES):
            session.task = f"selecting, pass {done + 1} of {PASSES}"
            kept, probability = select(np.column_stack(costs), problem.scenarios.probability, count)
            reduced = problem.restricted(kept, probability)
            run = Run(goal, budget.portion(0.7 / (PASSES - done)))
            plan = best_plan(reduced, run, relaxed=True).plan
            outcome = PlanEvaluator(problem, [plan], budget).relaxed(plan)
            tries.append((outcome.failure_probability, goal.value(outcome), reduced, plan))
            costs.append(outcome.cost)
        *_, reduced, plan = min(tries, key=lambda each: each[:2])
        full = evaluate_plan(problem, reference.plan, budget.portion(1 / 3))
        few = evaluate_plan(reduced, reference.plan, budget.portion(1 / 2))
        carried = evaluate_plan(problem, plan, budget.portion(1.0))
        return reduced, [full, few, carried]

    reduced, (full, few, carried) = session.require(work)
    before, after = (measures_of(outcome, tail_in(goal.criteria)) for outcome in (full, few))
    changes = {
        k: after[k] / before[k] - 1 if before[k] else 0.0
        for k in _COMPARED
        if k in before and k in after
    }
    rows = [
        {
            "measure": k,
            "all_scenarios": before[k],
            "reduced": after[k],
            "relative_change": changes[k],
        }
        for k in changes
    ]
    summary = (
        f"Kept {count:,} of {len(problem.scenarios):,} scenarios. "
        f"For a good plan, that changes the mean by {percent(changes['mean'], signed=True)} "
        f"and the CVaR by {percent(changes['cvar'], signed=True)}. "
    )
    if carried.feasible:
        currency = "" if objective.maximised else problem.currency
        values = [
            money(float(goal.criteria.values(outcome)[0]), currency) for outcome in (carried, full)
        ]
        summary += (
            f"On all scenarios, the plan found from the few gives {values[0]}, against "
            f"{values[1]} for that good plan."
        )
    else:
        summary += (
            "The plan found from the few fails with probability "
            f"{percent(carried.failure_probability)}; keep more scenarios."
        )
    figures = {
        "scenarios": count,
        "change": changes,
        "failure_probability": carried.failure_probability,
    }
    answer = {"summary": summary, "figures": figures, "tables": {"measures": from_rows(rows)}}
    return reduced, session.findings(problem, "reduce", complete=True, **answer)


def select(costs: Floats, probability: Floats, count: int) -> tuple[Ints, Floats]:
    """Some scenarios, each with the probability of those that are nearest to it in cost.

    `costs` has a column for each of some plans. After the tail, scenarios are added by forward
    selection (Heitsch and Römisch, 2003).
    """
    finite = np.isfinite(costs)
    # A scenario that a plan cannot serve is the costliest of all for that plan.
    features = np.where(finite, costs, costs[finite].max() + np.ptp(costs[finite]))
    by_harm = np.argsort(-features, axis=0, kind="stable")[:, ::-1].ravel()
    tail_places = math.ceil(TAIL_SHARE * count) if count > 1 else 0
    kept = list(dict.fromkeys(by_harm.tolist()))[:tail_places]
    step = math.ceil(len(costs) / max(MOST_CANDIDATES, count))
    if len(costs) // step < count:
        step = 1
    candidates = np.argsort(features[:, 0], kind="stable")[::step]
    distance = cdist(features, features[candidates], "cityblock")
    nearest = cdist(features, features[kept], "cityblock").min(axis=1, initial=np.inf)
    while len(kept) < count:
        left = probability @ np.minimum(distance, nearest[:, None])
        best = int(np.argmin(np.where(np.isin(candidates, kept), np.inf, left)))
        kept.append(int(candidates[best]))
        nearest = np.minimum(nearest, distance[:, best])
    chosen = np.sort(kept)
    owner = cdist(features, features[chosen], "cityblock").argmin(axis=1)
    owner[chosen] = np.arange(count)
    return chosen, sum_by(owner, probability, count)
