"""Chooses a method, and runs it on a prepared problem."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from chainhedge.core.arrays import INF
from chainhedge.core.errors import StoppedError
from chainhedge.core.goal import Criteria, Goal
from chainhedge.core.objective import Mean
from chainhedge.core.relaxations import coarsening_pays
from chainhedge.core.run import Run
from chainhedge.core.solvers.mip_process import SOLVERS
from chainhedge.core.two_stage import TwoStage
from chainhedge.exact.benders import Benders
from chainhedge.exact.decomposition import Decomposition
from chainhedge.exact.extensive import MOST_COLUMNS
from chainhedge.exact.mip import ExtensiveSolver
from chainhedge.heuristics.parameters import Genetic
from chainhedge.solving import whole_amounts
from chainhedge.solving.coarse_search import after_coarse_search
from chainhedge.solving.hybrid import take_turns
from chainhedge.solving.integer_search import IntegerSolver, has_small_mip, proof_for
from chainhedge.solving.named_methods import Named, SpaceSearch
from chainhedge.solving.parameters import FOR_FRONT, FOR_PLAN, FOR_PROOF, SHARES
from chainhedge.solving.provers import Prover, alongside, by_averages_then_tree, by_mip, by_tree
from chainhedge.solving.sample_start import after_samples, sampling_pays

# The methods that prove a bound, which the analyses need.
METHODS = ("auto", "ga", "mip", "benders")
# Works on a decomposition's run until it stops.
Search = Callable[[Decomposition], None]


def benders(decomposition: Decomposition) -> None:
    """Benders' branch and cut."""
    Benders(decomposition).solve()


hybrid: Search = partial(take_turns, genetic=Genetic(), turns=FOR_PROOF)
hybrid_for_front: Search = partial(take_turns, genetic=Genetic(), turns=FOR_FRONT)


@dataclass(frozen=True)
class Method:
    """A search on the decomposition, the extensive form on a MIP solver, or both in turn."""

    search: Search | None = None
    mip_solver: str | None = None
    # Whether a second process may work alongside.
    concurrent: bool = False
    # Whether it goes on, by other means if need be, for as long as an integer recourse has a gap.
    persists: bool = False


def choose_method(
    problem: TwoStage, name: Named, solver: str, note: Callable[[str], None]
) -> Method | SpaceSearch:
    """What a user's method stands for on a problem."""
    if isinstance(name, SpaceSearch):
        return name
    if isinstance(genetic := Genetic() if name == "ga" else name, Genetic):
        return Method(partial(take_turns, genetic=genetic, turns=FOR_PLAN))
    if name == "mip":
        return Method(mip_solver=solver)
    if name == "benders":
        return Method(benders, persists=True)
    return auto(problem, solver, note)


def auto(problem: TwoStage, solver: str, note: Callable[[str], None]) -> Method:
    """The default method."""
    if not (problem.integer_recourse or problem.first_stage.integer.any()):
        race = "; a second core, if any, tries the extensive form"
        note(
            "auto chose Benders' method, since the plan has no integers to search"
            + race * _races_extensive_form(problem)
        )
        return Method(benders, concurrent=True)
    if not problem.integer_recourse:
        note("auto chose the genetic search in turns with Benders' branch and cut")
        return Method(hybrid, concurrent=True)
    if has_small_mip(problem):
        note("auto chose the genetic search, and the MIP")
        return Method(hybrid, solver)
    note(f"auto chose the genetic search, with a bound from {proof_for(problem).value}")
    return Method(hybrid, concurrent=True, persists=True)


def fallback_method(problem: TwoStage, method: Method) -> Method:
    """Other means, if there are any, for when a method fails or a plan refutes its bound."""
    other = next(name for name in SOLVERS if name != (method.mip_solver or "highs"))
    return Method(mip_solver=other) if problem.recourse_columns <= MOST_COLUMNS else replace(method)


class Solver:
    """Runs methods on one problem. Its cuts and its extensive form serve any later goal too."""

    def __init__(self, problem: TwoStage) -> None:
        self.problem = problem
        self._decomposition: Decomposition | None = None
        self._extensive: ExtensiveSolver | None = None

    def solve(self, run: Run, method: Method) -> None:
        """Work on a run until the method stops or time is up. The answer is left in the run."""
        criteria = run.goal.criteria
        if len(criteria) == 1 and criteria.maximises_service:
            self._best_service_then_least_cost(run, method)
        else:
            self._solve(run, method)

    def __reduce__(self) -> tuple[type["Solver"], tuple[TwoStage]]:
        # Warm solvers cannot be sent to a worker, which makes its own.
        return Solver, (self.problem,)

    def _solve(self, run: Run, method: Method) -> None:
        if self.problem.integer_recourse and method.search is not None:
            self._with_integer_recourse(run, method, method.search)
        elif method.search is not None:
            with suppress(StoppedError):
                self._search(run, method.search, concurrent=method.concurrent)
        elif method.mip_solver is not None:
            self._solve_mip(run, method.mip_solver)
            criteria = run.goal.criteria
            settled = run.closed or run.refuted or criteria.maximises_service
            if run.stop_reason == "exhausted" and not (settled or self.problem.integer_recourse):
                flaw = (
                    "served units at a loss"
                    if criteria.limits_service
                    else "held only within tolerances"
                )
                run.note(f"the MIP's plan {flaw}, so Benders' method went on")
                run.finish("time_limit")
                with suppress(StoppedError):
                    self._search(run, benders, concurrent=False)
        if run.refuted:
            self._decomposition = None

    def _solve_mip(self, run: Run, solver: str) -> None:
        if not run.closed and run.budget.time_left() > 0:
            criteria = run.goal.criteria
            self._extensive = self._extensive or ExtensiveSolver(self.problem, criteria, run.budget)
            with suppress(StoppedError):
                self._extensive.solve(run, solver)

    def _with_integer_recourse(self, run: Run, method: Method, search: Search) -> None:
        solver = IntegerSolver(
            self.problem, run, search, partial(self._solve_mip, solver=method.mip_solver or "highs")
        )
        if method.mip_solver is not None:
            solver.hedge()
        elif method.persists:
            solver.prove(concurrent=method.concurrent)
        else:
            solver.search()

    def _search(self, run: Run, search: Search, *, concurrent: bool) -> None:
        def with_second_process(own: Decomposition) -> None:
            with alongside(_prover_for(problem, run.goal), problem, run):
                search(own)

        problem, first = self.problem, with_second_process if concurrent else search
        if self._decomposition is not None:
            self._decomposition.set_run(run)
            search(self._decomposition)
        elif concurrent and whole_amounts.suits(problem, run):
            self._decomposition = Decomposition(problem, run)
            whole_amounts.solve_whole_amounts(self._decomposition, search)
        elif sampling_pays(problem):
            self._decomposition = after_samples(problem, run, benders)
            (search if self._decomposition.uses_threads else first)(self._decomposition)
        elif coarsening_pays(problem, run.goal.criteria, SHARES.coarse_columns):
            # After the coarse search, the other cores are needed for the many scenarios.
            self._decomposition = after_coarse_search(problem, run, search, concurrent=concurrent)
            search(self._decomposition)
        else:
            self._decomposition = Decomposition(problem, run)
            (search if self._decomposition.uses_threads else first)(self._decomposition)

    def _best_service_then_least_cost(self, run: Run, method: Method) -> None:
        with run.within(SHARES.service):
            self._solve(run, method)
        if run.incumbent is not None:
            criteria = Criteria([run.goal.criteria.objectives[0], Mean()], run.goal.criteria.limits)
            goal = Goal(criteria, np.array([0.0, 1.0]), np.array([run.value, INF]))
            cheapest = run.for_goal(goal)
            cheapest.offer(run.incumbent)
            cheapest.watchers.append(lambda other: other.incumbent and run.offer(other.incumbent))
            Solver(self.problem).solve(cheapest, method)


def _prover_for(problem: TwoStage, goal: Goal) -> Prover:
    if _races_extensive_form(problem):
        return by_mip
    averages = coarsening_pays(problem, goal.criteria, SHARES.coarse_proof_columns)
    return by_averages_then_tree if averages and len(problem.choices) else by_tree


def _races_extensive_form(problem: TwoStage) -> bool:
    return (
        problem.recourse_columns <= SHARES.raced_columns and not problem.first_stage.integer.any()
    )
