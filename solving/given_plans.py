"""The figures of a plan that is given, and not sought."""

from dataclasses import dataclass, replace

from chainhedge.core.arrays import INF, Floats
from chainhedge.core.errors import UnboundedError
from chainhedge.core.goal import Goal
from chainhedge.core.objective import Objective
from chainhedge.core.problem import Problem
from chainhedge.core.result import Solution
from chainhedge.core.run import Run
from chainhedge.core.sheets import Tables
from chainhedge.solving.conclusion import conclude
from chainhedge.solving.evaluation import evaluate_plan
from chainhedge.solving.report import failure_of, report, without_plan
from chainhedge.solving.session import Session


@dataclass(frozen=True)
class Start:
    """A plan to evaluate or to start from, with what is known about its recourse."""

    plan: Floats
    hint: object = None
    # Whether the user gave it, and so is told if it is of no use.
    asked_for: bool = True


def evaluate(session: Session, problem: Problem, objective: Objective, given: Start) -> Solution:
    """The figures of a given plan."""
    run = Run(Goal.of(objective), session.budget)
    session.task = "evaluating"
    try:
        outcome = session.answer(lambda: evaluate_plan(problem, given.plan, run.budget, given.hint))
    except UnboundedError as error:
        return without_plan(
            session, problem, run, "evaluate", "unbounded", why_unbounded(problem, error)
        )
    if outcome is None:
        reason = "one evaluation takes longer than the time allowed"
        return without_plan(session, problem, run, "evaluate", "unknown", reason)
    if run.offer(outcome) == INF:
        reason = failure_of(problem, outcome)
        return replace(
            without_plan(session, problem, run, "evaluate", "infeasible", reason),
            plan=Tables(problem.plan_tables(given.plan)),
            measures={
                "first_stage": outcome.plan_cost,
                "failure_probability": outcome.failure_probability,
            },
        )
    run.finish("complete")
    conclude(problem, run)
    return report(session, problem, run, "evaluate")


def why_unbounded(problem: Problem, error: UnboundedError) -> str:
    """The reason to give for an unbounded problem."""
    reason = str(error)
    if error.args:
        name = problem.scenarios.state_names[error.args[0]]
        reason = f"the recourse in scenario {name} is unbounded: its cost can fall without limit"
    return f"{reason}. If the objective is a profit, negate it, or in SMPS say OBJSENSE MAX"
