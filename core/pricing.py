"""Prices one whole plan."""

from dataclasses import replace

import numpy as np

from chainhedge.core.arrays import INF, Floats
from chainhedge.core.assembly import Assembly
from chainhedge.core.formulation import Program
from chainhedge.core.problem import Engine
from chainhedge.core.recourse.oracle import BlockOracle, column_count
from chainhedge.core.recourse.outcome import Oracle, Outcome
from chainhedge.core.recourse.spread import SpreadOracle
from chainhedge.core.run import Budget
from chainhedge.core.solvers.lp import WarmLp

# From this many recourse columns on, one evaluation outweighs a round trip to local workers.
FEWEST_COLUMNS_TO_SPREAD = 2_000_000


def oracle_for(problem: Engine, budget: Budget) -> Oracle:
    """The problem's oracle, with its blocks spread over the workers if that pays."""
    oracle, executor = problem.oracle(), budget.executor
    if not isinstance(oracle, BlockOracle):
        return oracle
    oracle.hurried = not budget.repeatable and budget.deadline < INF
    if executor.remote or (
        executor.size > 1 and column_count(oracle.families) >= FEWEST_COLUMNS_TO_SPREAD
    ):
        return SpreadOracle(oracle, problem.first_stage.size, len(problem.scenarios), executor)
    return oracle


def price(
    problem: Engine, plan: Floats, budget: Budget, oracle: Oracle | None = None, hint: object = None
) -> Outcome:
    """A plan with its recourse in every scenario. Pass an oracle to keep it warm."""
    outcome = problem.outcome(plan, (oracle or oracle_for(problem, budget)).respond(plan))
    if problem.has_integer_recourse and outcome.feasible:
        return problem.realise(outcome, budget, hint)
    return outcome


def keeps_rules(first: Program, plan: Floats) -> bool:
    """Whether a plan meets the first stage's constraints, but for rounding."""
    activity = first.matrix @ plan
    miss = np.maximum(first.row_lower - activity, activity - first.row_upper)
    return not (miss > 1e-8 * (1 + abs(first.matrix) @ np.abs(plan))).any()


def snapped(first: Program, plan: Floats) -> Floats | None:
    """A solver's plan with its integer columns made whole, and its amounts moved to match.

    A site that is open by 1e-7 may still hold a little stock, which no whole plan can.
    None if no amounts fit.
    """
    whole = np.clip(np.where(first.integer, np.round(plan), plan), first.lower, first.upper) + 0.0
    whole[np.abs(whole) < 2e-8] = 0.0
    if keeps_rules(first, whole):
        return whole
    nearest = Assembly()
    lower, upper = (np.where(first.integer, whole, bound) for bound in (first.lower, first.upper))
    x = nearest.include(replace(first, cost=np.zeros(first.size), lower=lower, upper=upper))
    moved = nearest.rows(first.size, lower=whole, upper=whole)
    nearest.put(moved, x)
    for direction in (1.0, -1.0):
        nearest.put(moved, nearest.columns(first.size, cost=1.0), direction)
    solution = WarmLp(nearest.program()).solve()
    return np.clip(solution.x[x], lower, upper) if len(solution.x) else None
