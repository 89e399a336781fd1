"""Evaluates a plan whose recourse has integer columns, with one MIP for each block."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from chainhedge.core.arrays import Floats
from chainhedge.core.formulation import Blocks
from chainhedge.core.numerics.conditioning import condition_recourse
from chainhedge.core.recourse.integer_oracle import IntegerOracle
from chainhedge.core.recourse.oracle import column_count
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.run import Budget
from chainhedge.core.sheets import Columns


@dataclass(frozen=True)
class BlockMips:
    """The general `IntegerRecourse`. A hint has each family's solutions, by block and column."""

    blocks: Sequence[Blocks]

    @property
    def columns(self) -> int:
        return column_count(self.blocks)

    def solve(self, relaxed: Outcome, budget: Budget, hint: object = None) -> Outcome:
        known = hint if isinstance(hint, list) else None
        return solve_integer_blocks(self.blocks, relaxed, budget, known)

    def hint_from(self, solution: Sequence[Floats]) -> object:
        return list(solution)

    def hint_in(self, tables: Mapping[str, Columns]) -> None:
        return None

    def restriction(self, detail: object) -> None:
        return None

    def violations(self, outcome: Outcome) -> None:
        return None


def solve_integer_blocks(
    families: Sequence[Blocks],
    relaxed: Outcome,
    budget: Budget,
    known: Sequence[Floats] | None = None,
) -> Outcome:
    """The cheapest recourse found in time. Its detail is one array of solutions for each family.

    `known` is a recourse in that same form, which stands where it is feasible and no better is
    found. Until every block has a solution, a portion of time runs on into the whole, and at the
    end of that `StoppedError` is raised.
    """
    scaled = condition_recourse(families, relaxed.plan, relaxed.plan)
    oracle = IntegerOracle(scaled.families, scaled.scales, len(relaxed.plan))
    outcomes = oracle.outcomes(
        replace(relaxed, plan=relaxed.plan / scaled.plan_scale), budget, known
    )
    return replace(deque(outcomes, maxlen=1)[0], plan=relaxed.plan)
