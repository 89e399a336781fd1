"""Solves a problem through its extensive form."""

import numpy as np

from chainhedge.core.arrays import Floats
from chainhedge.core.errors import UnboundedError
from chainhedge.core.goal import Criteria
from chainhedge.core.pricing import oracle_for, price, snapped
from chainhedge.core.problem import Engine
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.run import Budget, Run
from chainhedge.core.solvers.mathopt import Verdict
from chainhedge.core.solvers.mip import MipOptions, MipSolution, solve_mip
from chainhedge.exact.extensive import ExtensiveForm

# With integer recourse, this share of the time is kept for pricing the plan again.
PRICING_SHARE = 0.15


class ExactSolver:
    """One extensive form and one warm oracle, for any number of runs over the same criteria."""

    def __init__(
        self, problem: Engine, criteria: Criteria, budget: Budget, solver: str = "highs"
    ) -> None:
        self._problem, self._solver = problem, solver
        self._form = ExtensiveForm(problem, criteria)
        self._oracle = oracle_for(problem, budget)

    def solve(self, run: Run) -> Outcome | None:
        """Solve the run's goal, and return the last plan, even if pricing puts it past a limit.

        Every plan is priced again, because the MIP leaves the recourse arbitrary wherever the
        goal does not depend on it.
        """
        problem, frame, goal = self._problem, self._form.frame, run.goal
        program = self._form.program(goal)
        scale, offset = frame.scale_of(goal), frame.offset_of(goal)
        hint = None
        if run.best is not None:
            hint = np.full(program.size, np.nan)
            hint[frame.plan] = run.best.plan
        seen: Floats | None = None
        outcome: Outcome | None = None

        def take(found: MipSolution, *, final: bool = False) -> None:
            nonlocal seen, outcome
            if (
                found.x is not None
                and found.x is not seen
                and (final or not problem.has_integer_recourse)
            ):
                seen = found.x
                if (plan := snapped(problem.first_stage, seen[frame.plan])) is not None:
                    known = problem.hint_from(self._form.recourse_in(seen))
                    outcome = price(problem, plan, run.budget, self._oracle, known)
                    run.offer(outcome)
            run.prove(found.bound * scale + offset)

        # The solver measures its gap on its own value, which lacks the offset.
        gap = 0.9 * run.budget.gap * (0.01 if offset else 1.0)
        options = MipOptions(gap, self._solver, int(run.budget.rng.integers(2**31)), hint)
        budget = (
            run.budget.portion(1 - PRICING_SHARE) if problem.has_integer_recourse else run.budget
        )
        run.count("MIP solves")
        found = solve_mip(program, options, budget.time_left, take)
        if found.verdict is Verdict.UNBOUNDED:
            raise UnboundedError
        take(found, final=True)
        run.finish("exhausted" if found.verdict is not Verdict.LIMIT else "time_limit")
        return outcome
