"""Evaluates one whole plan."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from chainhedge.core.arrays import NOISE, Floats
from chainhedge.core.assembly import Assembly
from chainhedge.core.formulation import Blocks, Program
from chainhedge.core.numerics.conditioning import condition_recourse
from chainhedge.core.recourse.oracle import BlockOracle, column_count
from chainhedge.core.recourse.outcome import Oracle, Outcome
from chainhedge.core.recourse.spread import SpreadOracle
from chainhedge.core.run import Budget
from chainhedge.core.solvers.lp import WarmLp, denoised
from chainhedge.core.two_stage import TwoStage

# From this many recourse columns on, one evaluation outweighs a round trip to local workers.
FEWEST_COLUMNS_TO_SPREAD = 2_000_000
# Threads cost less, but only the general simplex takes long enough to gain by them.
FEWEST_COLUMNS_FOR_THREADS = 100_000


def oracle_for(problem: TwoStage, budget: Budget) -> Oracle:
    """The problem's oracle, with its blocks spread over the workers if that pays."""
    oracle = problem.oracle()
    return spread(oracle, budget) if isinstance(oracle, BlockOracle) else oracle


def spread(oracle: BlockOracle, budget: Budget) -> BlockOracle | SpreadOracle:
    """The oracle itself, perhaps with threads, or one that shares its blocks among the workers."""
    executor = budget.executor
    oracle.against_clock = budget.against_clock
    columns = column_count(oracle.families)
    if executor.remote or (
        executor.size > 1 and columns >= FEWEST_COLUMNS_TO_SPREAD and oracle.has_networks
    ):
        return SpreadOracle(oracle, executor)
    if columns >= FEWEST_COLUMNS_FOR_THREADS and not oracle.has_networks:
        oracle.threads = budget.threads
    return oracle


def evaluate(
    problem: TwoStage,
    plan: Floats,
    budget: Budget,
    oracle: Oracle | None = None,
    hint: object = None,
) -> Outcome:
    """A plan with its recourse in every scenario. Pass an oracle to keep it warm."""
    outcome = problem.outcome(plan, (oracle or oracle_for(problem, budget)).respond(plan))
    if problem.integer_recourse is not None and outcome.feasible:
        return problem.integer_recourse.solve(outcome, budget, hint)
    return outcome


class UnscaledRecourse:
    """Blocks in the user's units, prepared for any plan within some bounds."""

    def __init__(
        self, families: Sequence[Blocks], lower: Floats, upper: Floats, budget: Budget | None = None
    ) -> None:
        """Without a budget it stays in this process, and waits for no compiler."""
        self.families, self._scaled = families, condition_recourse(families, lower, upper)
        count = 1 + max(int(blocks.state.max()) for blocks in families)
        oracle = BlockOracle(self._scaled.families, len(lower), count, against_clock=True)
        self._oracle = oracle if budget is None else spread(oracle, budget)

    def solutions(self, plan: Floats) -> list[Floats]:
        """For each family, the cheapest recourse by block and column; NaN where there is none."""
        solutions = self._oracle.solutions(plan / self._scaled.plan_scale)
        for y, scale in zip(solutions, self._scaled.scales, strict=True):
            y[:] *= scale
        return solutions


def cheapest_recourse(families: Sequence[Blocks], plan: Floats) -> list[Floats]:
    """`UnscaledRecourse.solutions` for one plan."""
    return UnscaledRecourse(families, plan, plan).solutions(plan) if families else []


def meets_constraints(first: Program, plan: Floats) -> bool:
    """Whether a plan meets the first stage's constraints, but for rounding."""
    return not first.broken_rows(plan, 10 * NOISE).any()


def rounded_plan(first: Program, plan: Floats) -> Floats | None:
    """A solver's plan with its integer columns made whole, and its amounts moved to match.

    A site that is open by 1e-7 may still hold a little stock, which no whole plan can.
    None if no amounts fit.
    """
    whole = first.rounded(denoised(first, plan, 20 * NOISE))
    if meets_constraints(first, whole):
        return whole
    nearest = Assembly()
    lower, upper = (np.where(first.integer, whole, bound) for bound in (first.lower, first.upper))
    x = nearest.include(replace(first, cost=np.zeros(first.size), lower=lower, upper=upper))
    moved = nearest.rows(first.size, lower=whole, upper=whole)
    nearest.put(moved, x)
    for direction in (1.0, -1.0):
        nearest.put(moved, nearest.columns(first.size, cost=1.0), direction)
    program = nearest.program()
    solution = WarmLp(program).solve()
    return denoised(program, solution.x)[x] if len(solution.x) else None
