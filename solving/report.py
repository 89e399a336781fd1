"""Turns a run that has ended into a `Solution`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from chainhedge.core.arrays import INF
from chainhedge.core.errors import OutputError
from chainhedge.core.extensions import Diagnosis
from chainhedge.core.goal import Criteria, relative_gap
from chainhedge.core.objective import Service, UnweightedService
from chainhedge.core.problem import Problem
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.result import Solution, Status
from chainhedge.core.risk import cvar, value_at_risk
from chainhedge.core.run import TIE, Run
from chainhedge.core.sheets import Tables, columns_of
from chainhedge.core.two_stage import recourse_columns
from chainhedge.core.wording import listed, percent
from chainhedge.solving.feasibility import infeasibility_reason
from chainhedge.solving.session import Session
from chainhedge.solving.trace_tables import plan_trace

USUAL_TAIL = 0.1


def report(
    session: Session, problem: Problem, run: Run, method: str, why_infeasible: str = ""
) -> Solution:
    """The solution of a run that has ended, with or without a plan."""
    objective, sign = run.goal.criteria.objectives[0], float(run.goal.criteria.signs[0])
    if (best := run.incumbent) is None:
        if run.bound == INF:
            reason = why_infeasible or infeasibility_reason(problem)
            return without_plan(session, problem, run, method, "infeasible", reason)
        ended = run.stop_reason in ("complete", "stalled") and run.bound == -INF
        reason = "the method ended without a plan" if ended else session.why_no_plan()
        return replace(
            without_plan(session, problem, run, method, "unknown", reason),
            bound=sign * run.bound if run.bound > -INF else None,
            notes=(*run.notes, *problem.notes),
            counts=dict(run.counts),
        )
    fields = _plan_fields(problem, best, tail_in(run.goal.criteria)) | standing_of(run, best)
    fields["notes"] = (*run.notes, *fields["notes"], *problem.notes)
    if method != "evaluate":
        history = columns_of(
            seconds=[moment.seconds for moment in run.history],
            best=[sign * m.value if m.value < INF else None for m in run.history],
            bound=[sign * m.bound if m.bound > -INF else None for m in run.history],
        )
        trace = plan_trace(run.trace, sign, fields["objective"])
        fields["tables"] = Tables(fields["tables"].columns | {"history": history} | trace)
    stop_reason = "gap" if fields["status"] == "optimal" else run.stop_reason
    record = session.record(problem, method, stop_reason)
    record["warnings"] += fields.pop("warnings")
    return Solution(expression=str(objective), counts=dict(run.counts), **fields, **record)


def without_plan(
    session: Session, problem: Problem, run: Run, method: str, status: Status, reason: str
) -> Solution:
    """The solution of a run that has no plan, for a reason."""
    record = session.record(problem, method, run.stop_reason if status == "unknown" else status)
    expression, notes = str(run.goal.criteria.objectives[0]), tuple(problem.notes)
    return Solution(status=status, expression=expression, reason=reason, notes=notes, **record)


def seconds_to_report(problem: Problem) -> float:
    """About how long it takes to check and report a plan."""
    # Shared states are few and hard, and their reports solve further programs.
    slowness = 1 if problem.scenarios.mix is None else 10
    return 0.15 + slowness * min(1e-7 * recourse_columns(problem), 1.0)


def checkpointer(
    session: Session, problem: Problem, run: Run, method: str, save: Callable[[Solution], None]
) -> Callable[[], None]:
    """A function that saves the run's plan if it has changed. A failure must not cost the run."""
    objective, saved = run.goal.criteria.objectives[0], None

    def save_if_better() -> None:
        nonlocal saved
        if (best := run.incumbent) is None or best is saved:
            return
        saved = best
        fields = standing_of(run, best) | session.record(problem, method, "running")
        plan = Tables(problem.plan_tables(best.plan))
        measures = measures_of(best, tail_in(run.goal.criteria))
        try:
            save(Solution(expression=str(objective), plan=plan, measures=measures, **fields))
        except OutputError as error:
            run.note(f"a checkpoint was not saved: {error}")

    return save_if_better


def standing_of(run: Run, best: Outcome) -> dict[str, Any]:
    """A plan's status and value, with the run's bound and gap where there is one."""
    sign, value = float(run.goal.criteria.signs[0]), run.goal.value(best)
    if run.bound == -INF:
        return {"status": "feasible", "objective": sign * value}
    gap = relative_gap(value, run.bound)
    confirmed = best.unconfirmed is not None and not best.unconfirmed
    confirmed &= best.proven or not run.goal.criteria.limits_service
    status = "optimal" if confirmed and gap <= max(run.budget.gap, 2 * TIE) else "feasible"
    proof = {"bound": sign * run.bound, "gap": gap if gap < INF else None}
    return {"status": status, "objective": sign * value} | proof


def tail_in(criteria: Criteria) -> float:
    """The tail at which VaR and CVaR are reported: the one asked about, if there is just one."""
    asked = (*criteria.objectives, *(limit.objective for limit in criteria.limits))
    tails = {tail for each in asked for _, term in each.terms for tail in term.tails}
    return tails.pop() if len(tails) == 1 else USUAL_TAIL


def measures_of(outcome: Outcome, tail: float) -> dict[str, float]:
    """The figures of a feasible plan that every model has."""
    total, probability = outcome.total, outcome.probability
    measures = {
        "mean": outcome.mean,
        "first_stage": outcome.plan_cost,
        "recourse": float(probability @ outcome.cost),
        "tail": tail,
        "var": value_at_risk(total, probability, tail),
        "cvar": cvar(total, probability, tail),
        "worst": float(total.max()),
    }
    if outcome.demand.any():
        levels = Criteria([Service(), UnweightedService()]).values(outcome).tolist()
        measures |= dict(zip(("service", "unweighted_service"), levels, strict=True))
    return measures


def _plan_fields(problem: Problem, outcome: Outcome, tail: float) -> dict[str, Any]:
    """The fields of a `Solution` that describe its plan."""
    description = problem.describe(outcome)
    scenarios = columns_of(
        scenario=problem.scenarios.names,
        probability=outcome.probability,
        total_cost=outcome.total,
        recourse_cost=outcome.cost,
    )
    if problem.integer_recourse:
        scenarios |= columns_of(recourse_bound=outcome.floor)
    if outcome.demand.any():
        scenarios |= columns_of(demand=outcome.demand, shortage=np.maximum(outcome.shortage, 0.0))
    if description.causes:
        scenarios |= columns_of(events=description.causes)
    return {
        "decision": description.decision,
        "measures": measures_of(outcome, tail) | description.figures,
        "costs": description.costs,
        "plan": Tables(problem.plan_tables(outcome.plan)),
        "tables": Tables({"scenarios": scenarios} | description.tables),
        "notes": tuple(description.notes),
        "warnings": tuple(description.warnings),
    }


def failure_of(problem: Problem, outcome: Outcome) -> str:
    """Where a plan has no recourse. One that has it everywhere can fail only by a limit."""
    if outcome.feasible:
        return "it misses a limit"
    if isinstance(problem, Diagnosis) and (why := problem.why_no_recourse(outcome.plan)):
        return f"{why}; the plan fails with a probability of {percent(outcome.failure_probability)}"
    failed = [problem.scenarios.names[index] for index in np.flatnonzero(np.isinf(outcome.cost))]
    return (
        f"the plan has no feasible recourse in scenario {listed(failed, 5)}, "
        f"with a probability of {percent(outcome.failure_probability)} in all"
    )
