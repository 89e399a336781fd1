"""A two-stage problem as the methods see it: arrays, presolved and scaled."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from chainhedge.core.arrays import INF, Floats, Ints
from chainhedge.core.extensions import IntegerRecourse, Refinable, SearchHints
from chainhedge.core.formulation import Blocks, Program, Scenarios
from chainhedge.core.numerics.conditioning import Conditioned, condition_recourse
from chainhedge.core.numerics.costs import with_cap
from chainhedge.core.problem import Problem
from chainhedge.core.recourse.integer import BlockMips
from chainhedge.core.recourse.integer_oracle import IntegerOracle
from chainhedge.core.recourse.oracle import BlockOracle, column_count
from chainhedge.core.recourse.outcome import Oracle, Outcome, Response
from chainhedge.core.run import Budget


@dataclass(frozen=True)
class ScaledRecourse:
    """An integer recourse for scaled plans. Its details and hints keep the user's units."""

    given: IntegerRecourse
    first: Program
    relaxation: Conditioned
    cap: float = INF

    @property
    def is_general(self) -> bool:
        """Whether it is solved as one MIP for each block, and not in the model's own way."""
        return isinstance(self.given, BlockMips)

    @property
    def is_refinable(self) -> bool:
        return isinstance(self.given, Refinable)

    @property
    def blocks(self) -> Sequence[Blocks]:
        return with_cap(self._exact.families, self.cap)

    @property
    def columns(self) -> int:
        return self.given.columns

    def solve(self, relaxed: Outcome, budget: Budget, hint: object = None) -> Outcome:
        given = relaxed.for_plan(relaxed.plan * self.relaxation.plan_scale, self.first.cost)
        return replace(self.given.solve(given, budget, hint), plan=relaxed.plan)

    def improved(self, outcome: Outcome, budget: Budget) -> Outcome:
        """See `Refinable`."""
        assert isinstance(self.given, Refinable)
        given = outcome.for_plan(outcome.plan * self.relaxation.plan_scale, self.first.cost)
        return replace(self.given.improved(given, budget), plan=outcome.plan)

    def tighter_blocks(self, budget: Budget) -> Sequence[Blocks]:
        """See `Refinable`."""
        assert isinstance(self.given, Refinable)
        return with_cap(self._conditioned(self.given.tighter_blocks(budget)).families, self.cap)

    def oracle(self) -> IntegerOracle:
        """A new solver of a general recourse, at the true costs, which stays warm."""
        return IntegerOracle(self._exact.families, self._exact.scales, self.first.size)

    def hint_from(self, solution: Sequence[Floats]) -> object:
        pairs = zip(solution, self._exact.scales, strict=True)
        return self.given.hint_from([values * scale for values, scale in pairs])

    def solution_in(self, detail: object) -> Sequence[Floats] | None:
        """The solution of the exact blocks that an outcome's detail holds, if it holds one."""
        if not isinstance(detail, list):
            return None
        return [values / scale for values, scale in zip(detail, self._exact.scales, strict=True)]

    def restriction(self, detail: object) -> Sequence[Blocks] | None:
        families = self.given.restriction(detail)
        return families and with_cap(self._conditioned(families).families, self.cap)

    @cached_property
    def _exact(self) -> Conditioned:
        return self.relaxation if self.is_general else self._conditioned(self.given.blocks)

    def _conditioned(self, families: Sequence[Blocks]) -> Conditioned:
        first = self.first
        return condition_recourse(families, first.lower, first.upper, self.relaxation.plan_scale)


@dataclass(frozen=True, eq=False)
class TwoStage:
    """A plan is a vector over the first stage's columns. A genome is a plan's `choices` alone.

    Attributes:
        blocks: The linear recourse, or a relaxation of the integer one. They give the cuts.
        demand: The units wanted in each scenario.
        cost_unit: Solvers see costs in this unit. Everywhere else they keep their currency.
        fast_oracle: Makes an oracle that stands in for the LP; for shortage, if given true.
        mean_blocks: Blocks to keep in the master, whose cost is at most the mean recourse cost.
        accuracy: About how far the costs are off, if this stands in for another problem.
        blend: If its one scenario stands in for others, the weights on their measures whose sum
            its cost does not exceed.
        has_true_recourse: Whether a plan's cheapest recourse here is that of the user's problem.
    """

    first_stage: Program
    scenarios: Scenarios
    blocks: Sequence[Blocks]
    demand: Floats
    choices: Ints
    cost_unit: float
    hints: SearchHints
    integer_recourse: ScaledRecourse | None = None
    fast_oracle: Callable[[bool], Oracle] | None = None
    mean_blocks: Sequence[Blocks] = ()
    accuracy: float = 0.0
    blend: Floats | None = None
    has_true_recourse: bool = True

    @property
    def recourse_columns(self) -> int:
        """The number of recourse columns in the extensive form."""
        return recourse_columns(self)

    @cached_property
    def state_floors(self) -> Floats:
        """For each state, a recourse cost that no plan undercuts; it may be minus infinity."""
        count = self.scenarios.state_count
        return sum((b.by_state(b.floors(), count) for b in self.blocks), np.zeros(count))

    @property
    def recourse_floors(self) -> Floats:
        """The same for each scenario."""
        return self.scenarios.from_states(self.state_floors)

    @property
    def is_averaged(self) -> bool:
        """Whether its one scenario stands in for many."""
        return self.blend is not None

    def genome_key(self, plan: Floats) -> bytes:
        """A plan's choices, as a key."""
        return (plan[self.choices] > 0.5).tobytes()

    def oracle(self, *, of_shortage: bool = False) -> Oracle:
        """A new solver of the linear recourse, for least cost or for least shortage."""
        if self.fast_oracle is not None:
            return self.fast_oracle(of_shortage)
        return self.block_oracle(of_shortage=of_shortage)

    def block_oracle(self, *, of_shortage: bool = False) -> BlockOracle:
        """The general oracle, even where the model has a faster one."""
        families = [b.minimising_shortage() if of_shortage else b for b in self.blocks]
        return BlockOracle(families, self.first_stage.size, self.scenarios.state_count)

    def outcome(self, plan: Floats, relaxed: Response) -> Outcome:
        """A plan with the cost of its linear recourse."""
        return outcome_of(self, plan, relaxed.cost, relaxed.shortage)


def outcome_of(
    problem: Problem | TwoStage, plan: Floats, cost: Floats, shortage: Floats
) -> Outcome:
    """A plan's outcome, from the exact cost and the shortage of its recourse in each state."""
    scenarios, plan_cost = problem.scenarios, float(problem.first_stage.cost @ plan)
    cost, shortage = scenarios.from_states(cost), scenarios.from_states(shortage)
    return Outcome(plan, plan_cost, cost, cost, shortage, scenarios.probability, problem.demand)


def recourse_columns(problem: Problem | TwoStage) -> int:
    """The number of recourse columns in a problem's extensive form."""
    integer = problem.integer_recourse
    return column_count(problem.blocks) if integer is None else integer.columns
