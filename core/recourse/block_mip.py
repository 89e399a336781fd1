"""One integer recourse block on the libraries: GLOP for its relaxation, then SCIP or HiGHS."""

from collections.abc import Callable

import numpy as np

from chainhedge.core.arrays import INF, NOISE, Bools, Floats
from chainhedge.core.errors import StoppedError, UnboundedError
from chainhedge.core.formulation import Program
from chainhedge.core.numerics.costs import cost_unit, solve_in_units
from chainhedge.core.run import Budget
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


def is_settled(cost: Floats | float, bound: Floats | float) -> Bools:
    """Whether a solution is proven cheapest, or there is proven to be none."""
    known = np.where(cost < INF, cost, 0.0)
    return np.asarray((bound == INF) | ((cost < INF) & (known - bound <= EXACT * np.abs(known))))


class BlockMip:
    """A scaled block's best solution and bound so far."""

    def __init__(self, program: Program, state: int, solution: Floats | None, bound: float) -> None:
        self._program, self._state, self._unit = program, state, cost_unit([program.cost])
        self.solution, self.bound = solution, bound
        self.cost = INF if solution is None else float(program.cost @ solution)

    @property
    def settled(self) -> bool:
        """See `is_settled`."""
        return bool(is_settled(self.cost, self.bound))

    def round_relaxation(self, lp: WarmLp) -> None:
        """The LP often has a whole solution, or one that stays feasible when it is rounded up."""
        program = self._program
        if lp.time_left() <= 0:
            raise StoppedError

        def solve(scaled: Program) -> tuple[MipSolution, Floats | None]:
            lp.program = scaled
            found = lp.solve()
            x = denoised(scaled, found.x) if found.verdict is Verdict.OPTIMAL else None
            return MipSolution(found.verdict, x, found.bound), x

        if (x := self._take(solve)) is not None:
            for push in (0.0, 0.499, -0.499):
                whole = program.rounded(x + push * program.step)
                if not (self.settled or program.broken_rows(whole, EXACT).any()):
                    self._offer(whole)

    def solve(self, budget: Budget, share: float) -> None:
        """Solve the MIP in a share of the time, and again in more while there is no solution."""
        # SCIP starts sooner, and HiGHS finishes sooner.
        solver = "scip" if self._program.size <= MOST_COLUMNS_FOR_PLAIN_SEARCH else "highs"
        while budget.time_left() > 0:
            options = MipOptions(EXACT, solver, hint=self.solution)
            time_left = budget.portion(min(1.0, share)).time_left

            def solve(
                scaled: Program,
                options: MipOptions = options,
                left: Callable[[], float] = time_left,
            ) -> tuple[MipSolution, Floats | None]:
                found = solve_mip(scaled, options, left)
                return found, None if found.x is None else denoised(scaled, found.x, 10 * NOISE)

            if (x := self._take(solve)) is not None:
                self._offer(x)
            if self.solution is not None or self.settled:
                return
            share *= GENEROSITY
        if self.solution is None:
            raise StoppedError

    def _offer(self, x: Floats) -> None:
        if (cost := float(self._program.cost @ x)) < self.cost:
            self.solution, self.cost = x, cost

    def _take(self, solve: Callable[[Program], tuple[MipSolution, Floats | None]]) -> Floats | None:
        found, x, unit = solve_in_units(self._program, self._unit, solve)
        if found.verdict is Verdict.UNBOUNDED:
            raise UnboundedError(self._state)
        self.bound = max(self.bound, found.bound * unit)
        return x
