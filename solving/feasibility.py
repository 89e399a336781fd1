"""Whether a problem has any plan, and if not, why."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from chainhedge.core.arrays import INF
from chainhedge.core.errors import SolverError, StoppedError, UnboundedError
from chainhedge.core.extensions import Diagnosis, NoHints
from chainhedge.core.goal import Goal
from chainhedge.core.numerics.conditioning import condition
from chainhedge.core.numerics.costs import cost_unit
from chainhedge.core.objective import Mean
from chainhedge.core.problem import Problem
from chainhedge.core.relaxations import linear_relaxation, with_blocks
from chainhedge.core.run import Budget, Run
from chainhedge.core.two_stage import TwoStage
from chainhedge.exact.decomposition import Decomposition
from chainhedge.exact.extensive import MOST_COLUMNS
from chainhedge.exact.mip import has_solution
from chainhedge.solving.methods import Method, Solver, benders
from chainhedge.solving.parameters import SHARES
from chainhedge.solving.prepare import prepare

DIAGNOSIS_SECONDS = 2.0


def is_feasible(problem: TwoStage, budget: Budget) -> bool | None:
    """Whether any plan serves every scenario; None if that is not settled in time."""
    if problem.recourse_columns <= (
        MOST_COLUMNS if problem.integer_recourse else SHARES.mip_columns
    ):
        return has_solution(problem, budget)
    first = replace(problem.first_stage, cost=np.zeros(problem.first_stage.size))
    free = with_blocks(problem, [blocks.without_costs() for blocks in problem.blocks])
    run = Run(Goal.of(Mean()), budget)
    Solver(replace(free, first_stage=first)).solve(run, Method(benders))
    if run.incumbent is not None and problem.integer_recourse is None:
        return True
    return False if run.bound == INF else None


def _nearest_miss(problem: Problem, diagnosis: Diagnosis, budget: Budget) -> str | None:
    """What is still missed by a plan that misses as little as it can."""
    first = replace(problem.first_stage, cost=np.zeros(problem.first_stage.size))
    elastic = condition(first, diagnosis.elastic_blocks(), first.binary)
    unit, run = cost_unit([b.cost for b in elastic.families]), Run(Goal.of(Mean()), budget)
    given = problem.scenarios, elastic.families, problem.demand, first.choices, unit, NoHints()
    Solver(TwoStage(elastic.first, *given)).solve(run, Method(benders))
    best = run.incumbent or run.fallback
    return None if best is None else diagnosis.why_no_recourse(best.plan * elastic.plan_scale)


def infeasibility_reason(problem: Problem) -> str:
    """The model's own reason, or else a scenario that no plan can serve."""
    if reason := problem.why_infeasible():
        return reason
    budget = Budget(gap=0.1)
    budget = replace(budget, deadline=budget.started + DIAGNOSIS_SECONDS)
    with suppress(StoppedError, UnboundedError, SolverError):
        if isinstance(problem, Diagnosis) and (why := _nearest_miss(problem, problem, budget)):
            return f"no plan within the rules meets all demand. With the best one found, {why}"
        for index in np.argsort(-problem.demand, kind="stable"):
            alone = Run(Goal.of(Mean()), budget)
            scenario = prepare(problem.restricted(np.array([index]), np.ones(1))).scaled
            Decomposition(linear_relaxation(scenario), alone).root()
            if alone.bound == INF:
                return (
                    "no plan within the rules and capacities has a feasible recourse in scenario "
                    f"{problem.scenarios.names[index]}"
                )
    return "no one plan within the rules and capacities has a feasible recourse in every scenario"
