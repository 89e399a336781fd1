"""Evaluates a plan whose recourse has integer columns, with one MIP for each block."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from chainhedge.core.arrays import INF, NOISE, Floats
from chainhedge.core.errors import StoppedError, UnboundedError
from chainhedge.core.formulation import Blocks, Program
from chainhedge.core.numerics.conditioning import condition_recourse
from chainhedge.core.numerics.costs import cost_unit, solve_in_units
from chainhedge.core.recourse.oracle import column_count
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.run import Budget
from chainhedge.core.sheets import Columns
from chainhedge.core.solvers.lp import WarmLp, denoised
from chainhedge.core.solvers.mathopt import Verdict
from chainhedge.core.solvers.mip import solve_mip
from chainhedge.core.solvers.mip_process import (
    MOST_COLUMNS_FOR_PLAIN_SEARCH,
    MipOptions,
    MipSolution,
)

EXACT = 1e-7
# A block may take this many times its even share of the time, since most need far less.
GENEROSITY = 4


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
    needed = replace(budget, unfinished=lambda: True)
    scaled = condition_recourse(families, relaxed.plan, relaxed.plan)
    plan, count = relaxed.plan / scaled.plan_scale, len(relaxed.cost)
    subproblems = []
    for family, (blocks, scale) in enumerate(zip(scaled.families, scaled.scales, strict=True)):
        unit, lp = cost_unit([blocks.cost]), WarmLp(blocks.program(0, plan), needed.time_left)
        subproblems.append([_Subproblem(blocks, b, plan, unit) for b in range(len(blocks))])
        for block, each in enumerate(subproblems[-1]):
            if known is not None:
                each.offer(
                    known[family][block] / scale,
                    families[family].program(block, relaxed.plan),
                    scale,
                )
            if each.solution is None or budget.time_left() > 0:
                each.round_relaxation(lp)
    everything = [each for family in subproblems for each in family]
    # Blocks that have no solution yet go first, and may take the others' time to find one.
    waiting = sorted((e for e in everything if not e.settled), key=lambda e: e.solution is not None)
    for done, each in enumerate(waiting):
        each.solve(needed if each.solution is None else budget, GENEROSITY / (len(waiting) - done))
    totals, solutions = np.zeros((3, count)), []
    for blocks, solved, scale in zip(families, subproblems, scaled.scales, strict=True):
        y = np.array([0 * scale if e.solution is None else e.solution * scale for e in solved])
        figures = [e.cost for e in solved], [e.bound for e in solved], y @ blocks.shortage
        totals += [blocks.by_state(np.asarray(each), count) for each in figures]
        solutions.append(y)
    cost, floor, shortage = totals
    floor = np.minimum(np.fmax(floor, relaxed.floor), cost)
    return replace(relaxed, cost=cost, floor=floor, shortage=shortage, detail=solutions)


class _Subproblem:
    """One scaled block's best solution and bound so far."""

    def __init__(self, blocks: Blocks, block: int, plan: Floats, unit: float) -> None:
        self._blocks, self._block, self._plan, self._unit = blocks, block, plan, unit
        self.solution: Floats | None = None
        self.cost, self.bound = INF, -INF

    @property
    def settled(self) -> bool:
        return self.bound == INF or self.cost - self.bound <= EXACT * abs(self.cost) < INF

    def offer(self, y: Floats, program: Program, scale: Floats | float = 1.0) -> None:
        """Keep a solution if it is the cheapest, and y * scale keeps a program's rows."""
        x = program.rounded(y * scale)
        if program.cost @ x < self.cost and not program.broken_rows(x, EXACT).any():
            self.solution, self.cost = x / scale, float(program.cost @ x)

    def round_relaxation(self, lp: WarmLp) -> None:
        """The LP often has a whole solution, or one that stays feasible when it is rounded up."""
        program = self._blocks.program(self._block, self._plan)
        if lp.time_left() <= 0:
            raise StoppedError

        def solve(scaled: Program) -> tuple[MipSolution, Floats | None]:
            lp.program = scaled
            found = lp.solve()
            x = denoised(scaled, found.x) if found.verdict is Verdict.OPTIMAL else None
            return MipSolution(found.verdict, x, found.bound), x

        if (x := self._take(program, solve)) is not None:
            for push in (0.0, 0.499, -0.499):
                if not self.settled:
                    self.offer(x + push * program.step, program)

    def solve(self, budget: Budget, share: float) -> None:
        """Solve the MIP in a share of the time, and again in more while there is no solution."""
        # SCIP starts sooner, and HiGHS finishes sooner.
        solver = "scip" if self._blocks.width <= MOST_COLUMNS_FOR_PLAIN_SEARCH else "highs"
        while budget.time_left() > 0:
            program = self._blocks.program(self._block, self._plan)
            options = MipOptions(EXACT, solver, hint=self.solution)
            time_left = budget.portion(min(1.0, share)).time_left

            def solve(
                scaled: Program,
                options: MipOptions = options,
                left: Callable[[], float] = time_left,
            ) -> tuple[MipSolution, Floats | None]:
                found = solve_mip(scaled, options, left)
                return found, None if found.x is None else denoised(scaled, found.x, 10 * NOISE)

            if (x := self._take(program, solve)) is not None and program.cost @ x < self.cost:
                self.solution, self.cost = x, float(program.cost @ x)
            if self.solution is not None or self.settled:
                return
            share *= GENEROSITY
        if self.solution is None:
            raise StoppedError

    def _take(
        self, program: Program, solve: Callable[[Program], tuple[MipSolution, Floats | None]]
    ) -> Floats | None:
        found, x, unit = solve_in_units(program, self._unit, solve)
        if found.verdict is Verdict.UNBOUNDED:
            raise UnboundedError(int(self._blocks.state[self._block]))
        self.bound = max(self.bound, found.bound * unit)
        return x
