"""Knocks out the parts of a plan, alone and in pairs, and ranks the damage."""

from dataclasses import replace
from functools import cache, lru_cache, partial
from itertools import combinations
from typing import Any

import numpy as np

from chainhedge.core.arrays import INF, Floats
from chainhedge.core.errors import InputError
from chainhedge.core.extensions import RISK, Diagnosis, StressTesting
from chainhedge.core.goal import Goal
from chainhedge.core.objective import Objective
from chainhedge.core.problem import Problem
from chainhedge.core.result import Findings
from chainhedge.core.run import Budget
from chainhedge.core.schema import LARGEST_NUMBER
from chainhedge.core.sheets import Row, from_rows
from chainhedge.core.wording import counted, measure_in_words, money, percent
from chainhedge.problems.common.base import TableProblem
from chainhedge.solving.evaluation import PlanEvaluator
from chainhedge.solving.given_plans import Start
from chainhedge.solving.report import USUAL_TAIL, failure_of, measures_of
from chainhedge.solving.session import Session

# Pairs are formed among this many of the assets that do most damage alone.
MOST_PAIRED = 40


def stress(session: Session, problem: Problem, objective: Objective, given: Start) -> Findings:
    """What a plan would cost if some of its assets were lost in every scenario."""
    goal, budget = Goal.of(objective), session.budget
    if not (isinstance(problem, StressTesting) and (assets := problem.assets(given.plan))):
        raise InputError("this plan has no supplier, region, site or vehicle to knock out")
    rows: list[Row] = []
    planned: list[int] = []
    sign = float(goal.criteria.signs[0])
    figures: dict[str, Any] = {"expression": str(objective)}

    def work() -> None:
        # Many knock-outs change only the plan, and so share a warm evaluator.
        plans = [given.plan, 0 * given.plan]
        evaluator_of = lru_cache(maxsize=2)(partial(PlanEvaluator, plans=plans, budget=budget))
        intact = evaluator_of(problem).evaluate(given.plan, budget.portion(0.2), given.hint)
        lenient = cache(partial(_with_shortage_allowed, problem))
        if not intact.feasible:
            raise InputError(f"even with nothing knocked out, {failure_of(problem, intact)}")
        figures["intact"] = sign * goal.value(intact)

        def knock_out(lost: tuple[str, ...], pending: int) -> None:
            budget.check()
            session.task = f"{len(rows)} knock-outs evaluated"
            hit, plan = problem.without(lost, given.plan)
            outcome = evaluator_of(hit).evaluate(plan, budget.portion(1 / pending), intact.detail)
            # What was committed stays paid for.
            outcome = replace(outcome, plan_cost=intact.plan_cost)
            row = {
                "knocked_out": " + ".join(lost),
                "assets": len(lost),
                "damage": goal.value(outcome) - goal.value(intact),
            }
            if outcome.feasible:
                row |= {"objective": sign * goal.value(outcome), "mean": outcome.mean}
                row["service"] = measures_of(outcome, USUAL_TAIL).get("service")
            else:
                elastic = (
                    hit if isinstance(hit, Diagnosis) else lenient() if hit is problem else None
                )
                row |= {
                    "objective": None,
                    "mean": None,
                    "service": _best_service(elastic, plan, budget),
                }
            rows.append(row | {"failure_probability": outcome.failure_probability})

        for done, asset in enumerate(assets):
            knock_out((asset,), 2 * len(assets) - done)
        worst_first = _worst_of_each_kind([row["knocked_out"] for row in sorted(rows, key=_harm)])
        pairs = sorted(_pairs(problem, worst_first), key=sum)
        planned.append(len(pairs))
        for done, (one, other) in enumerate(pairs):
            knock_out((worst_first[one], worst_first[other]), min(20, len(pairs) - done))

    session.supervise(work)
    ranked = sorted(rows[:], key=_harm)
    if not ranked:
        raise session.unfinished()
    singles, pairs = ([row for row in ranked if row["assets"] == size] for size in (1, 2))
    possible = len(_pairs(problem, assets))
    summary = (
        f"Knocked out {len(singles)} of {counted(len(assets), 'asset')} alone, and {len(pairs):,} "
        f"of {counted(possible, 'pair')}."
    )
    summary += "".join(
        f" {_loss_of(group[0]['knocked_out'])} {_effect(group[0], objective, problem.currency)}."
        for group in (singles, pairs)
        if group
    )
    complete = planned == [len(pairs)]
    tables = {
        name: from_rows({k: v for k, v in row.items() if k != "assets"} for row in group)
        for name, group in (("alone", singles), ("pairs", pairs))
        if group
    }
    notes = []
    if len(pairs) < possible:
        notes.append("pairs are taken among the assets that do most damage alone, the worst first")
    figures["worst"] = ranked[0]["knocked_out"]
    answer = {"summary": summary, "figures": figures, "tables": tables, "notes": notes}
    return session.findings(problem, "stress", complete=complete, **answer)


def _pairs(problem: Problem, assets: list[str]) -> list[tuple[int, int]]:
    """A region and its own supplier are no pair: that is the region alone."""
    return [
        (at, other_at)
        for (at, one), (other_at, other) in combinations(enumerate(assets), 2)
        if not (problem.includes(one, other) or problem.includes(other, one))
    ]


def _worst_of_each_kind(ranked: list[str]) -> list[str]:
    """The assets to pair. Kinds take turns, or sites lost all year would crowd out the risks."""
    kinds = [asset.partition(" ")[0] for asset in ranked]
    turns = [kinds[:place].count(kind) for place, kind in enumerate(kinds)]
    return [ranked[place] for place in sorted(np.argsort(turns, kind="stable")[:MOST_PAIRED])]


def _loss_of(assets: str) -> str:
    strikes = assets.startswith(f"{RISK} ")
    return f"{'A strike of' if strikes else 'Losing'} {assets}"


def _with_shortage_allowed(problem: Problem) -> Problem | None:
    if not isinstance(problem, TableProblem):
        return None
    # Only units count here, but no lane may be dropped for costing more than a shortage.
    return type(problem)(problem.instance.with_settings(shortage_cost=LARGEST_NUMBER))


def _best_service(lenient: Problem | None, plan: Floats, budget: Budget) -> float | None:
    """How much of the demand a plan could meet, where meeting less is not allowed."""
    if lenient is None:
        return None
    least = PlanEvaluator(lenient, [plan], budget).least_shortage(plan)
    probability = lenient.scenarios.probability
    lost = float(probability @ least) / float(probability @ lenient.demand)
    return 1 - lost if lost < INF else None


def _harm(row: Row) -> tuple[float, ...]:
    return (
        -row["damage"],
        1.0 if row["service"] is None else row["service"],
        -row["failure_probability"],
    )


def _effect(row: Row, objective: Objective, currency: str) -> str:
    if row["failure_probability"]:
        served = ""
        if row["service"] is not None:
            served = f", when at most {percent(row['service'])} of all demand can be met"
        return (
            "hurts most: the plan then fails with probability "
            f"{percent(row['failure_probability'])}{served}"
        )
    if objective.maximised:
        return f"hurts most: it takes {percent(row['damage'])} off the service"
    damage = money(row["damage"], currency)
    return f"hurts most: it adds {damage} to {measure_in_words(str(objective))}"
