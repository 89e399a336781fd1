"""Prepares a problem for every method: bounds, big Ms, and the scale of rows, columns and costs."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from chainhedge.core.arrays import Floats
from chainhedge.core.extensions import FastRecourse, NoHints, SearchHints
from chainhedge.core.formulation import Program
from chainhedge.core.numerics.conditioning import condition
from chainhedge.core.numerics.costs import capped, cost_unit, with_cap
from chainhedge.core.problem import Problem
from chainhedge.core.recourse.integer import BlockMips
from chainhedge.core.recourse.outcome import Cuts, Outcome, Response
from chainhedge.core.relaxations import mean_blocks_of, with_blocks
from chainhedge.core.two_stage import ScaledRecourse, TwoStage, recourse_columns
from chainhedge.exact.extensive import require_fit

MOST_KEPT_COLUMNS = 5000


@dataclass(frozen=True)
class Prepared:
    """A problem, and its scaled form. A scaled plan times `plan_scale` is in the user's units."""

    given: Problem
    scaled: TwoStage
    plan_scale: Floats
    rules: Program | None = None

    def restored(self, outcome: Outcome) -> Outcome:
        """An outcome of the scaled problem, in the user's units."""
        return outcome.for_plan(outcome.plan * self.plan_scale, self.given.first_stage.cost)


def prepare(problem: Problem, *, relaxed: bool = False, rules: Program | None = None) -> Prepared:
    """Every plan of the scaled problem is one of the problem, and the best are among them.

    With `relaxed`, its recourse is the linear relaxation of any integer one. `rules` is its first
    stage with further rows.
    """
    first, integer = rules or problem.first_stage, problem.integer_recourse
    # Every genome must keep its meaning. And what a model's own relaxation has no use for, the
    # real recourse may have.
    frozen = first.binary | (integer is not None and not isinstance(integer, BlockMips))
    conditioned = condition(first, problem.blocks, frozen)
    scale, plan = conditioned.plan_scale, conditioned.first
    costs = np.concatenate([[0.0], *(b.cost[0] for b in conditioned.families)])
    scaled = TwoStage(
        first_stage=plan,
        scenarios=problem.scenarios,
        blocks=conditioned.families,
        demand=problem.demand,
        choices=first.choices,
        cost_unit=cost_unit([plan.cost, costs]),
        has_true_recourse=integer is None or not relaxed,
        hints=problem if isinstance(problem, SearchHints) else NoHints(),
    )
    if isinstance(problem, FastRecourse):
        scaled = replace(scaled, fast_oracle=partial(_ScaledOracle, problem, scale))
    if integer is not None and not relaxed:
        scaled = replace(scaled, integer_recourse=ScaledRecourse(integer, first, conditioned))
    return Prepared(problem, with_mean_blocks(scaled), scale, rules)


def as_stated(problem: Problem) -> TwoStage:
    """The problem with its exact blocks, in the user's units, for other solvers to read."""
    first, integer = problem.first_stage, problem.integer_recourse
    require_fit(recourse_columns(problem), integer=integer is not None)
    blocks = (integer or problem).blocks
    return TwoStage(first, problem.scenarios, blocks, problem.demand, first.choices, 1.0, NoHints())


def largest_cost(problem: TwoStage) -> float:
    """The largest cost of one unit of any column."""
    costs = (problem.first_stage.cost, *(blocks.cost for blocks in problem.blocks))
    return max(float(cost.max(initial=0)) for cost in costs)


def with_costs_capped(prepared: Prepared, unit: float, cap: float) -> TwoStage:
    """A relaxation in which no cost is above a cap, shown to solvers in another unit."""
    problem = replace(prepared.scaled, cost_unit=unit)
    if cap >= largest_cost(problem):
        return problem
    first, integer = problem.first_stage, problem.integer_recourse
    problem = replace(
        problem,
        first_stage=replace(first, cost=capped(first.cost, first.lower, cap)),
        blocks=with_cap(problem.blocks, cap),
        integer_recourse=replace(integer, cap=cap) if integer else None,
        fast_oracle=None,
        has_true_recourse=False,
    )
    return with_mean_blocks(problem)


def with_costs_forbidden(problem: TwoStage, cap: float) -> TwoStage:
    """A restriction in which the recourse cannot use what costs as much as a cap."""
    families = []
    for blocks in problem.blocks:
        upper = np.where(blocks.cost >= cap, blocks.lower, blocks.upper[:, blocks.upper_index])
        cost = np.where(blocks.cost >= cap, 0.0, blocks.cost)
        families.append(
            replace(blocks, cost=cost, upper=upper, upper_index=np.arange(blocks.width))
        )
    return with_blocks(problem, families)


def with_mean_blocks(scaled: TwoStage) -> TwoStage:
    """The problem with its mean scenario for the master, if the model asks for that."""
    # One family has one matrix, so its mean tells the master much at little cost.
    if len(scaled.blocks) > 1 or scaled.integer_recourse or not scaled.hints.keeps_mean_scenario():
        return scaled
    return replace(scaled, mean_blocks=mean_blocks_of(scaled, MOST_KEPT_COLUMNS))


class _ScaledOracle:
    """A model's own oracle, for scaled plans."""

    def __init__(self, problem: FastRecourse, scale: Floats, of_shortage: bool) -> None:
        self._oracle, self._scale = problem.oracle(of_shortage=of_shortage), scale

    def respond(self, plan: Floats) -> Response:
        response = self._oracle.respond(plan * self._scale)
        return replace(
            response,
            cuts=self._scaled(response.cuts),
            feasibility_cuts=self._scaled(response.feasibility_cuts),
        )

    def _scaled(self, cuts: Cuts) -> Cuts:
        slope = cuts.slope
        if isinstance(slope, np.ndarray):
            return Cuts(cuts.constant, np.multiply(slope, self._scale, out=slope))
        entries = slope.data * self._scale[slope.indices], slope.indices, slope.indptr
        return Cuts(cuts.constant, csr_array(entries, slope.shape))
