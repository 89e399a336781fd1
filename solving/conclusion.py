"""Turns the best plan of a search into the plan that is reported."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from chainhedge.core.arrays import Floats
from chainhedge.core.errors import InputError
from chainhedge.core.evaluation import meets_constraints
from chainhedge.core.formulation import Program
from chainhedge.core.goal import Criteria
from chainhedge.core.parallel.executor import SerialExecutor
from chainhedge.core.problem import Problem
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.run import Budget, Run
from chainhedge.core.schema import Kind, TableSchema
from chainhedge.core.sheets import Columns
from chainhedge.core.table import Table
from chainhedge.solving.evaluation import PlanEvaluator, evaluate_plan

# An amount this much smaller than the largest may be noise.
TRACE = 1e-7


def conclude(problem: Problem, run: Run, rules: Program | None = None) -> None:
    """Put the run's plan through the last check, once. What stays unconfirmed becomes a note.

    See `prepare` for `rules`.
    """
    criteria = run.goal.criteria
    if run.incumbent is None and run.fallback is not None:
        run.offer(run.fallback)
    if run.incumbent is not None and run.incumbent.unconfirmed is None:
        best = next(as_reported(problem, [run.incumbent], run.budget, criteria, rules))
        if criteria.limits and not criteria.admits(best):
            run.note("the best plan missed a limit in the last check, and was set aside")
            run.drop_incumbent()
            if (spare := run.fallback) is not None:
                run.fallback = None
                run.offer(spare)
            return conclude(problem, run, rules)
        run.replace_incumbent(_without_traces(problem, run, best) if best.unconfirmed else best)
    if run.incumbent is not None and run.incumbent.unconfirmed:
        run.note(unconfirmed_note(run.incumbent.unconfirmed))
    if run.incumbent is not None and criteria.limits_service and not run.incumbent.proven:
        run.note("its service is that of the best recourse found; a cheaper one might serve less")
    return None


def _without_traces(problem: Problem, run: Run, best: Outcome) -> Outcome:
    """A solver may leave a trace of an amount, too slight for the recourse to honour."""
    sizes = np.abs(best.plan)
    traces = (sizes > 0) & (sizes < TRACE * sizes.max(initial=0)) & ~problem.first_stage.integer
    if not traces.any():
        return best
    plan = np.where(traces, 0.0, best.plan)
    other = next(as_reported(problem, [best], run.budget, run.goal.criteria, plans=[plan]))
    value = run.goal.value(best)
    dearer = run.goal.value(other) > value + TRACE * abs(value)
    return best if dearer or other.unconfirmed else other


def unconfirmed_note(unconfirmed: Sequence[str]) -> str:
    """A note on what the last check could not confirm."""
    return f"the plan's cost is not proven, because the last check found that {unconfirmed[0]}"


def as_reported(
    problem: Problem,
    outcomes: Sequence[Outcome],
    budget: Budget,
    criteria: Criteria,
    rules: Program | None = None,
    *,
    plans: Sequence[Floats] = (),
) -> Iterator[Outcome]:
    """Checked outcomes of the plans as their tables give them, without the choices not in use.

    Other `plans` may take their places, and do if they have recourse.
    """
    plans = plans or [round_trip(problem, outcome.plan) for outcome in outcomes]
    # No work is spread now, since the workers may have been ended.
    alone = replace(budget, executor=SerialExecutor())
    evaluator = PlanEvaluator(
        problem, plans or [np.zeros(0)], alone, serves=criteria.limits_service
    )
    for outcome, plan in zip(outcomes, plans, strict=True):
        reported = outcome
        if not np.array_equal(plan, outcome.plan):
            again = evaluator.evaluate(plan, hint=outcome.detail)
            reported = again if again.feasible else outcome
        reported = evaluator.checked(reported)
        trimmed = without_idle(problem, reported, alone)
        yield trimmed if rules is None or meets_constraints(rules, trimmed.plan) else reported


def without_idle(problem: Problem, outcome: Outcome, budget: Budget) -> Outcome:
    """A checked outcome, with the sites closed that cost nothing and do nothing."""
    if not outcome.feasible or np.array_equal(plan := problem.without_idle(outcome), outcome.plan):
        return outcome
    other = evaluate_plan(problem, plan, budget)
    same = np.allclose([other.total, other.shortage], [outcome.total, outcome.shortage], 1e-9, 1e-9)
    return other if same and not other.unconfirmed else outcome


def plan_from(problem: Problem, tables: dict[str, Columns]) -> Floats:
    """The plan that some tables, written by the problem itself, stand for."""

    def typed(schema: TableSchema) -> Table:
        flags = [column.name for column in schema.columns if column.kind is Kind.FLAG]
        columns = tables[schema.name]
        return Table(schema, columns | {k: [cell == "yes" for cell in columns[k]] for k in flags})

    return problem.read_plan({schema.name: typed(schema) for schema in problem.plan_schema})


def round_trip(problem: Problem, plan: Floats) -> Floats:
    """The plan as its tables give it."""
    try:
        return plan_from(problem, problem.plan_tables(plan))
    except InputError:
        return plan  # it breaks a rule, which the check will say
