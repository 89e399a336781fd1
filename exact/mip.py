"""Solves a problem through its extensive form."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from chainhedge.core.arrays import INF, RULE_TOLERANCE, Bools, Floats
from chainhedge.core.errors import StoppedError, UnboundedError
from chainhedge.core.evaluation import evaluate, oracle_for, rounded_plan
from chainhedge.core.formulation import Blocks, Program
from chainhedge.core.goal import Criteria, Goal
from chainhedge.core.objective import Mean
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.relaxations import linear_relaxation
from chainhedge.core.run import AGREEMENT, Budget, Run
from chainhedge.core.solvers.lp import denoised
from chainhedge.core.solvers.mathopt import Verdict
from chainhedge.core.solvers.mip import solve_mip
from chainhedge.core.solvers.mip_process import MipOptions, MipSolution
from chainhedge.core.two_stage import TwoStage
from chainhedge.exact.decomposition import Decomposition
from chainhedge.exact.extensive import ExtensiveForm

# With integer recourse, this share of the time is kept for evaluating the plan again.
EVALUATION_SHARE = 0.15
# A limit on service that was missed is raised by the miss, and by this much more.
LEAST_RISE = 1e-3


class ExtensiveSolver:
    """One extensive form and one warm oracle, for any number of runs over the same criteria."""

    def __init__(self, problem: TwoStage, criteria: Criteria, budget: Budget) -> None:
        self._problem = problem
        self._form = ExtensiveForm(problem, criteria)
        self._oracle = oracle_for(problem, budget)

    def solve(self, run: Run, solver: str = "highs") -> None:
        """Solve the run's goal. The last plan is the run's fallback, even if it passes a limit.

        Every plan is evaluated again, because the MIP leaves the recourse arbitrary wherever the
        goal does not depend on it.
        """
        last = self._solve(run, self._form.program(run.goal), solver)
        if self._problem.integer_recourse and run.goal.criteria.limits_service:
            self._seek_service(run, last, solver)

    def _seek_service(self, run: Run, last: Outcome | None, solver: str) -> None:
        """The MIP may meet a limit by serving units that the cheapest recourse would drop.

        Such a plan of choices is ruled out, which keeps the bound. With amounts, more is asked for.
        """
        goal, choices, criteria = run.goal, self._problem.choices, run.goal.criteria
        program, asked = self._form.program(goal), criteria.limits
        proves = only_choices = len(choices) == self._problem.first_stage.size
        while last and last.feasible and not (run.closed or criteria.admits(last)):
            run.budget.check()
            if only_choices:
                # Unless serving enough costs more, a recourse that ties with this one may do so.
                cheapest = goal.value_of(criteria.losses(last))
                proves &= last.proven and run.bound > cheapest + AGREEMENT * abs(cheapest)
                row = np.zeros((1, program.size))
                row[0, self._form.epigraph.plan] = 1 - 2 * last.plan
                program = program.with_rows(
                    csr_array(row), np.array([1 - last.plan.sum()]), np.array([INF])
                )
            else:
                more = np.maximum(criteria.excess(last), 0.0) + LEAST_RISE
                asked = tuple(
                    replace(limit, level=limit.level + rise * limit.objective.maximised)
                    for limit, rise in zip(asked, more.tolist(), strict=True)
                )
                program = self._form.program(
                    replace(goal, criteria=Criteria(criteria.objectives, asked))
                )
            last = self._solve(run, program, solver, proves=proves)

    def _solve(
        self, run: Run, program: Program, solver: str, *, proves: bool = True
    ) -> Outcome | None:
        """Returns the program's best plan, evaluated."""
        problem, epigraph, goal = self._problem, self._form.epigraph, run.goal
        scale, offset = epigraph.scale_of(goal), epigraph.offset_of(goal)
        integer, hint = problem.integer_recourse, None
        if not np.isfinite([*problem.recourse_floors, _least_cost(problem.first_stage)]).all():
            _look_for_ray(problem, run)
        if run.incumbent is not None:
            recourse = integer.solution_in(run.incumbent.detail) if integer else None
            hint = self._form.start_from(run.incumbent.plan, recourse)
        # The MIP's own integer recourse may serve more than the cheapest does.
        waits = integer is not None and goal.criteria.limits_service
        # And the clock decides which solutions are seen on the way.
        waits |= run.budget.ignores_clock
        seen: Floats | None = None
        outcome: Outcome | None = None

        def take(found: MipSolution, *, final: bool = False) -> None:
            nonlocal seen, outcome
            if (
                found.x is not None
                and (final or not waits)
                and (found.x is not seen or (final and integer))
            ):
                seen = found.x
                if (plan := rounded_plan(problem.first_stage, seen[epigraph.plan])) is not None:
                    known = integer and integer.hint_from(self._form.recourse_in(seen))
                    # Until the end, the MIP's own integer recourse is good enough.
                    allowed = run.budget if final else run.budget.overdue()
                    outcome = evaluate(problem, plan, allowed, self._oracle, known)
                    run.offer(outcome)
                    run.fallback = outcome if outcome.feasible else run.fallback
            run.prove(found.bound * scale + offset if proves else -INF)

        # The solver measures its gap on its own value, which lacks the offset.
        gap = 0.9 * run.budget.gap * (0.01 if offset else 1.0)
        options = MipOptions(gap, solver, int(run.budget.rng.integers(2**31)), hint)
        budget = (
            run.budget.portion(1 - EVALUATION_SHARE) if problem.integer_recourse else run.budget
        )
        run.count("MIP solves")
        found = solve_mip(program, options, budget.time_left, take)
        if found.verdict is Verdict.UNBOUNDED:
            raise UnboundedError
        take(found, final=True)
        run.finish("exhausted" if found.verdict is not Verdict.LIMIT else "time_limit")
        return outcome


def has_solution(problem: TwoStage, budget: Budget) -> bool | None:
    """Whether the extensive form has any solution; None if that is not settled in time."""
    goal = Goal.of(Mean())
    program = ExtensiveForm(problem, goal.criteria).program(goal)
    found = solve_mip(replace(program, cost=np.zeros(program.size)), MipOptions(), budget.time_left)
    if found.x is None:
        return False if found.verdict is Verdict.INFEASIBLE else None
    return None if program.broken_rows(denoised(program, found.x), RULE_TOLERANCE).any() else True


def _least_cost(first: Program) -> float:
    return float(Blocks.of(first).floors()[0])


def _look_for_ray(problem: TwoStage, run: Run) -> None:
    """Raise `UnboundedError` if the relaxation has a ray, on which a solver may search for ever."""
    first = problem.first_stage
    problem.block_oracle().respond_along(np.zeros(first.size))
    if not np.isfinite([first.lower, first.upper]).all():
        relaxed = Decomposition(linear_relaxation(problem), Run(run.goal, run.budget))
        relaxed.solve_master(first.lower, first.upper)


def solve_amounts(problem: TwoStage, genome: Bools, run: Run) -> None:
    """Solve the extensive form with the choices fixed, until that is done or time is up."""
    first = problem.first_stage
    lower, upper = first.lower.copy(), first.upper.copy()
    lower[problem.choices] = upper[problem.choices] = genome
    fixed = replace(problem, first_stage=replace(first, lower=lower, upper=upper))
    with suppress(StoppedError):
        ExtensiveSolver(fixed, run.goal.criteria, run.budget).solve(run)
