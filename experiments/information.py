"""The value of information, and of planning for uncertainty: EVPI and VSS."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from chainhedge.core.arrays import INF, Floats
from chainhedge.core.errors import InputError
from chainhedge.core.formulation import Blocks
from chainhedge.core.goal import Goal, relative_gap
from chainhedge.core.objective import Mean, Objective
from chainhedge.core.problem import Problem
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.result import Findings
from chainhedge.core.run import AGREEMENT, Run
from chainhedge.core.sheets import columns_of, from_rows
from chainhedge.core.wording import money, percent
from chainhedge.solving.conclusion import conclude, unconfirmed_note
from chainhedge.solving.evaluation import evaluate_plan
from chainhedge.solving.prepare import prepare
from chainhedge.solving.session import Session
from chainhedge.solving.solve import best_plan, optimise

# Whatever gap was asked for, a figure that is less sure than this is worded as an interval.
WIDEST_EXACT = 1e-5
_MEANINGS = {
    "ws": "if each scenario were known in advance",
    "sp": "the best plan for all scenarios",
    "eev": "the plan that is best for the mean scenario",
    "evpi": "sp - ws: the most that a perfect forecast is worth",
    "vss": "eev - sp: what planning for uncertainty saves",
}


@dataclass(frozen=True)
class Estimate:
    """A figure from the best plans found, and the interval that holds the true one."""

    value: float
    low: float
    high: float

    def minus(self, other: "Estimate") -> "Estimate":
        """The difference of two figures of which this is never the smaller."""
        parts = (self.value - other.value, self.low - other.high, self.high - other.low)
        return Estimate(*(max(part, 0.0) for part in parts))


def value(session: Session, problem: Problem, objective: Objective, method: str) -> Findings:
    """The stochastic measures, each as an interval that closes when its solves are exact."""
    if not all(term.counts_plan_cost for _, term in objective.terms):
        raise InputError(
            "the value of information needs an objective of total cost: mean, cvar, wcvar or "
            "worst. A scenario's own optimum says nothing about its service or its recourse alone"
        )
    goal, budget = Goal.of(objective), session.budget

    def work() -> Findings:
        session.task = "the mean scenario"
        average = Run(Goal.of(Mean()), budget.portion(0.15))
        mean_plan = best_plan(problem.averaged(), average, method).plan
        naive = evaluate_plan(problem, mean_plan, budget.portion(0.2))
        session.task = "all scenarios together"
        run = session.run = Run(goal, budget.portion(0.45))
        run.offer(naive)
        best = best_plan(problem, run, method)
        session.run = None
        low, high = _own_optima(session, problem, best, method)

        def of_totals(totals: Floats) -> float:
            if totals.min() > -INF:
                return goal.value(replace(best, plan_cost=0.0, cost=totals))
            return -INF

        ws = Estimate(of_totals(high), of_totals(low), of_totals(high))
        sp = Estimate(run.value, min(max(run.bound, ws.low), run.value), run.value)
        eev = Estimate(INF, INF, INF)
        if naive.feasible:
            cost = goal.value(naive)
            eev = Estimate(cost, of_totals(naive.plan_cost + naive.floor), cost)
        measures = {"ws": ws, "sp": sp, "eev": eev, "evpi": sp.minus(ws), "vss": eev.minus(sp)}
        own = columns_of(
            scenario=problem.scenarios.names,
            best_plan=best.total,
            mean_scenario_plan=naive.total,
            own_optimum=high,
        )
        notes = []
        notes += [unconfirmed_note(each.unconfirmed) for each in (best, naive) if each.unconfirmed]
        if not average.closed:
            notes.append(
                f"the mean scenario's plan is only proven within {percent(average.gap)}, "
                "and eev is that plan's"
            )
        summary, figures = _summarised(measures, naive, budget.gap, problem.currency)
        rows = (
            {"measure": k, **vars(each), "meaning": _MEANINGS[k]} for k, each in measures.items()
        )
        return session.findings(
            problem,
            "value",
            complete=budget.time_left() > 0,
            summary=summary,
            figures={"expression": str(objective)} | figures,
            tables={"measures": from_rows(rows), "scenarios": own},
            notes=notes,
        )

    return session.require(work)


def _own_optima(
    session: Session, problem: Problem, best: Outcome, method: str
) -> tuple[Floats, Floats]:
    """Bounds on each scenario's own optimum. One that time does not reach keeps plain ones."""
    count = len(problem.scenarios)
    scaled, budget = prepare(problem).scaled, session.budget
    low = Blocks.of(scaled.first_stage).floors() + scaled.recourse_floors
    high = best.total.copy()
    for index in range(count):
        if budget.time_left() <= 0:
            break
        session.task = f"scenario {index + 1} of {count} alone"
        share = budget.portion(min(1.0, 1.5 / (count - index)))
        run = Run(Goal.of(Mean()), share)
        alone = problem.restricted(np.array([index]), np.ones(1))
        optimise(alone, run, method)
        conclude(alone, run)
        high[index] = min(high[index], run.value)
        # The best plan for all scenarios is one for this, so it too can refute the bound.
        if run.bound <= high[index] + AGREEMENT * abs(high[index]):
            low[index] = min(max(low[index], run.bound), high[index])
    return low, high


def _summarised(
    found: dict[str, Estimate], naive: Outcome, gap: float, currency: str
) -> tuple[str, dict[str, Any]]:
    figure = partial(money, currency=currency)
    gap = float(np.clip(2 * gap, 2e-9, WIDEST_EXACT))
    exact = all(relative_gap(found[key].high, found[key].low) <= gap for key in ("ws", "sp", "eev"))

    def worded(key: str) -> str:
        each = found[key]
        return (
            figure(each.value) if exact else f"between {figure(each.low)} and {figure(each.high)}"
        )

    summary = f"A perfect forecast is worth {worded('evpi')} (EVPI). "
    if naive.feasible:
        summary += (
            f"Planning for uncertainty, and not for the mean scenario, saves {worded('vss')} (VSS) "
            "against that scenario's own plan."
        )
    else:
        summary += (
            "The plan for the mean scenario fails with probability "
            f"{percent(naive.failure_probability)}, so EEV and VSS are infinite."
        )
    figures: dict[str, Any] = {key: each.value for key, each in found.items()}
    figures |= {"failure_probability": naive.failure_probability, "exact": exact}
    # JSON has no infinity, so an end that is not bounded is None.
    figures["intervals"] = {
        k: [end if abs(end) < INF else None for end in (e.low, e.high)] for k, e in found.items()
    }
    return summary, figures
