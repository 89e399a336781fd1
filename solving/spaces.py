"""Opens a search space on a prepared problem, and runs a search on it."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numpy as np

import chainhedge
from chainhedge.core.archive import Archive, normalised
from chainhedge.core.arrays import INF, Bools, Floats, Ints
from chainhedge.core.errors import MethodError, blamed_on
from chainhedge.core.goal import Criteria, Goal
from chainhedge.core.options import Options
from chainhedge.core.problem import Objectives, Problem, one_or_several
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.run import Budget, Run
from chainhedge.heuristics.genome_solver import GenomeSolver, Question
from chainhedge.heuristics.population import seeded_globally
from chainhedge.heuristics.space import LimitReached, SearchSpace
from chainhedge.solving.conclusion import round_trip
from chainhedge.solving.cost_caps import CostCap, TrueCosts, enough_cap
from chainhedge.solving.given_plans import Start, evaluate
from chainhedge.solving.named_methods import SpaceSearch, label_of
from chainhedge.solving.prepare import Prepared, prepare, with_costs_capped
from chainhedge.solving.report import without_plan
from chainhedge.solving.session import open_session

# A space outside any run sets each genome's amounts to within this gap.
STANDALONE_GAP = 1e-6
_Token = tuple[Ints, Floats, object]


def standalone_space(problem: Problem, objective: Objectives) -> SearchSpace:
    """A space with no limit."""
    criteria = Criteria(one_or_several(problem, objective))
    run = Run(Goal(criteria, np.ones(len(criteria))), Budget(gap=STANDALONE_GAP))
    return space_on(prepare(problem), run, Archive(criteria) if len(criteria) > 1 else None)


def space_on(
    prepared: Prepared, run: Run, archive: Archive | None = None, level: CostCap | None = None
) -> SearchSpace:
    """A space whose plans go to a run in the user's units, or scaled to the archive of a front."""
    level = level or enough_cap(prepared, run.goal.criteria, run.budget)
    solver = GenomeSolver(with_costs_capped(prepared, level.unit, level.cap), run)
    return SearchSpace(solver, run, _Host(prepared, level, solver, archive))


def run_search(method: SpaceSearch, space: SearchSpace, run: Run) -> None:
    """Until the search returns, or the space ends it. Raises `MethodError` if it fails."""
    rng = run.budget.rng
    with suppress(LimitReached), seeded_globally(rng), _numpy_seeded(rng):
        with blamed_on(f"the method {label_of(method)}"):
            returned = method.search(space, rng)
        if returned is not None and space.best is None:
            run.note("what `search` returns is not used: a genome counts once it is evaluated")
        run.finish("complete")


def note_failure(error: MethodError, note: Callable[[str], None]) -> None:
    """A note is easily missed in a script, so the traceback is logged too."""
    note(f"the search ended early, because {error}")
    logging.getLogger("chainhedge").warning("%s", error, exc_info=error.__cause__)


@contextmanager
def _numpy_seeded(rng: np.random.Generator) -> Iterator[None]:
    """A user's search may draw from NumPy's global generator, and must repeat all the same."""
    state = np.random.get_state()  # noqa: NPY002
    np.random.seed(rng.integers(2**32))  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(state)  # noqa: NPY002


class _Host:
    """See `Host`. A token is a plan's nonzero columns, their values, and any integer recourse."""

    def __init__(
        self, prepared: Prepared, level: CostCap, solver: GenomeSolver, archive: Archive | None
    ) -> None:
        self._problem, self._solver, self._archive = prepared.given, solver, archive
        self._run, self._true = solver.run, TrueCosts(prepared, level, Budget())
        self.names = prepared.given.all_choices()

    def keep(self, outcome: Outcome, question: Question) -> tuple[Floats, _Token | None]:
        problem, run = self._problem, self._run
        true = self._true.of(outcome, self._solver.goal_of(question) or run.goal)
        if self._solver.problem.hints.optional_choices(question.genome) is not None:
            true = true.for_plan(round_trip(problem, true.plan), problem.first_stage.cost)
            scaled, plan = self._solver.problem, outcome.plan.copy()
            plan[scaled.choices] = true.plan[scaled.choices]
            outcome = outcome.for_plan(plan, scaled.first_stage.cost)
        if self._archive is None:
            run.offer(true)
        else:
            self._archive.add(outcome)
        if not run.goal.criteria.admits(true):
            return np.full(len(run.goal.criteria), INF), None
        columns = np.flatnonzero(true.plan)
        token = columns, true.plan[columns], true.detail if problem.integer_recourse else None
        return run.goal.criteria.losses(true), token

    def progress(self) -> float:
        return self._run.value if self._archive is None else -self._archive.additions

    def best(self) -> Bools | None:
        best = self._run.incumbent
        if self._archive is not None and len(self._archive):
            outcomes, losses = self._archive.members()
            best = outcomes[int(np.argmin(normalised(losses).sum(axis=1)))]
        return None if best is None else best.plan[self._solver.problem.choices] > 0.5

    def result(self, token: object) -> "chainhedge.Result":
        problem, objective = self._problem, self._run.goal.criteria.objectives[0]
        with open_session(Options(workers=1)) as session:
            if isinstance(token, tuple):
                plan = np.zeros(problem.first_stage.size)
                plan[token[0]] = token[1]
                solution = evaluate(session, problem, objective, Start(plan, token[2]))
            else:
                run, reason = Run(Goal.of(objective), session.budget), "no plan has these choices"
                solution = without_plan(session, problem, run, "evaluate", "infeasible", reason)
        return chainhedge.Result.of(solution)
