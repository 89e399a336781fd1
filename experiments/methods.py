"""Chooses a method, and runs it on a goal."""

from contextlib import suppress

import numpy as np

from chainhedge.core.arrays import INF
from chainhedge.core.errors import InputError, NoSolutionError, StoppedError, UnboundedError
from chainhedge.core.goal import Criteria, Goal
from chainhedge.core.objective import Mean
from chainhedge.core.pricing import price
from chainhedge.core.problem import Engine
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.run import Run
from chainhedge.core.variant import Capped, Rescaled
from chainhedge.exact.extensive import MOST_COLUMNS
from chainhedge.exact.mip import ExactSolver
from chainhedge.experiments.partner import partnered
from chainhedge.heuristics.campaign import Emphasis
from chainhedge.heuristics.goals import MOST_COLUMNS_FOR_INTEGER_MIP
from chainhedge.heuristics.search import search

METHODS = ("auto", "ga", "mip", "benders")
SERVICE_SHARE = 0.6
# A cost of this many times the usual one drowns the others in the solvers' tolerances.
WIDEST_COSTS = 1e5


def pursue(problem: Engine, run: Run, method: str, solver: str = "highs") -> None:
    """Run a method until it stops or time is up. The answer is left in the run."""
    if method == "benders" and problem.has_integer_recourse:
        raise InputError(
            "benders needs linear recourse, and this problem's recourse has integer decisions; "
            "use the method `auto`, `ga` or `mip`"
        )
    if problem.obstacle():
        run.prove(INF)
    elif len(run.goal.criteria) == 1 and run.goal.criteria.counts_shortage:
        _best_service_then_least_cost(problem, run, method, solver)
    elif (
        not problem.has_integer_recourse and problem.dearest_cost > WIDEST_COSTS * problem.cost_unit
    ):
        _with_prohibitive_costs(problem, run, method, solver)
    else:
        _pursue(problem, run, method, solver)


def _pursue(problem: Engine, run: Run, method: str, solver: str) -> None:
    with suppress(StoppedError):
        try:
            if method == "mip":
                ExactSolver(problem, run.goal.criteria, run.budget, solver).solve(run)
            elif method == "auto":
                _auto(problem, run, solver)
            else:
                search(problem, run, Emphasis(method))
        except UnboundedError as error:
            if method == "mip" or problem.recourse_columns > MOST_COLUMNS:
                raise
            _confirm(error, problem, run, solver)


def _with_prohibitive_costs(problem: Engine, run: Run, method: str, solver: str) -> None:
    """A cost such as 1e9 usually means "never", and then a far lower one gives the same plan.

    If it must be paid after all, it dwarfs the rest, and a larger unit of cost suits.
    """
    capped = run.stand_in(run.budget.portion(0.6))
    capped.insist()
    _pursue(Capped(problem, WIDEST_COSTS * problem.cost_unit), capped, method, solver)
    if (
        capped.best is not None
        and run.offer(price(problem, capped.best.plan, run.budget)) < INF
        and not run.closed
    ):
        unit = max(problem.cost_unit, abs(run.value) / WIDEST_COSTS)
        _pursue(Rescaled(problem, unit), run, method, solver)


def _confirm(suspicion: UnboundedError, problem: Engine, run: Run, solver: str) -> None:
    """A cost that falls without limit somewhere means nothing if no plan serves every scenario."""
    try:
        ExactSolver(problem, run.goal.criteria, run.budget, solver).solve(run)
    except UnboundedError:
        raise suspicion from None
    run.note("the decomposition seemed unbounded, so the MIP settled it")


def _auto(problem: Engine, run: Run, solver: str) -> None:
    budget = run.budget
    if problem.has_integer_recourse:
        if problem.recourse_columns > MOST_COLUMNS_FOR_INTEGER_MIP:
            run.note("auto chose the genetic search, with a bound from the linear relaxation")
            search(problem, run, Emphasis.BOTH)
            return
        run.note("auto chose the genetic search, and then the MIP from its best plan")
        run.budget = budget.portion(0.4)
        run.insist()
        with suppress(StoppedError):
            search(problem, run, Emphasis.BOTH)
        run.budget = budget
        if not run.closed:
            ExactSolver(problem, run.goal.criteria, budget, solver).solve(run)
        return
    run.note("auto chose the genetic search in turns with Benders' branch and cut")
    if budget.allows_racing:
        search(problem, run, Emphasis.BOTH, partnered)
    else:
        search(problem, run, Emphasis.BOTH)


def _best_service_then_least_cost(problem: Engine, run: Run, method: str, solver: str) -> None:
    budget = run.budget
    run.budget = budget.portion(SERVICE_SHARE)
    _pursue(problem, run, method, solver)
    run.budget = budget
    if run.best is None:
        _pursue(problem, run, method, solver)
        return
    criteria = Criteria([run.goal.criteria.objectives[0], Mean()])
    cheapest = Run(Goal(criteria, np.array([0.0, 1.0]), np.array([run.value, INF])), budget)
    cheapest.counts = run.counts
    cheapest.offer(run.best)

    def pass_on(other: Run) -> None:
        if other.best is not None:
            run.offer(other.best)

    cheapest.watchers.append(pass_on)
    _pursue(problem, cheapest, method, solver)


def best_plan(problem: Engine, run: Run, method: str = "auto") -> Outcome:
    """Pursue a run that must end with a plan, as a step of some larger work."""
    run.insist()
    pursue(problem, run, method)
    if run.best is not None:
        return run.best
    if run.bound == INF:
        raise NoSolutionError(
            f"the instance is infeasible: {problem.obstacle() or 'no plan serves every scenario'}"
        )
    raise StoppedError
