"""The one path to an answer: prepare, choose, run, check, report."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from chainhedge.core.arrays import INF
from chainhedge.core.errors import (
    MethodError,
    NoSolutionError,
    SolverError,
    StoppedError,
    UnboundedError,
)
from chainhedge.core.formulation import Program
from chainhedge.core.goal import Goal
from chainhedge.core.objective import Limit, Objective
from chainhedge.core.problem import Problem
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.result import Solution
from chainhedge.core.run import Run
from chainhedge.heuristics.parameters import Genetic
from chainhedge.solving.conclusion import conclude, without_idle
from chainhedge.solving.cost_caps import solve_under_caps
from chainhedge.solving.evaluation import evaluate_plan
from chainhedge.solving.feasibility import is_feasible
from chainhedge.solving.given_plans import Start, why_unbounded
from chainhedge.solving.limits import LimitedSearch, recorded
from chainhedge.solving.methods import Method, choose_method, fallback_method
from chainhedge.solving.named_methods import Named, label_of, settings_of
from chainhedge.solving.parameters import SHARES
from chainhedge.solving.prepare import Prepared, prepare
from chainhedge.solving.report import checkpointer, failure_of, report, without_plan
from chainhedge.solving.session import Session
from chainhedge.solving.spaces import note_failure, run_search, space_on

_OVERRAN = "one evaluation or solver call outlasted the time limit, and was left unfinished"


def solve(
    session: Session,
    problem: Problem,
    objective: Objective,
    method: Named,
    *,
    limits: Sequence[Limit] = (),
    solver: str = "highs",
    start: Start | None = None,
    checkpoint: Callable[[Solution], None] | None = None,
) -> Solution:
    """Optimise within the session's time, check the answer, and report it."""
    run = session.run = Run(Goal.of(objective, limits), session.budget)
    label = session.task = label_of(method)
    session.settings = settings_of(method) | recorded(limits)
    work = partial(optimise, problem, name=method, solver=solver, start=start)
    limited = LimitedSearch(run, work, problem.currency)
    if checkpoint is not None:
        session.tickers.append(checkpointer(session, problem, run, label, checkpoint))
    try:
        session.supervise(limited.solve if limits else lambda: work(run))
    except UnboundedError as error:
        return without_plan(
            session, problem, run, label, "unbounded", why_unbounded(problem, error)
        )
    except (SolverError, MethodError) as error:
        _end_early(run, error)
    if session.overran and not session.interrupted:
        run.note(_OVERRAN)
    run.freeze()
    conclude(problem, run)
    solution = report(session, problem, run, label, limited.why_no_plan())
    return limited.with_findings(solution) if limits else solution


def optimise(
    problem: Problem,
    run: Run,
    name: Named = "auto",
    *,
    solver: str = "highs",
    start: Start | None = None,
    relaxed: bool = False,
    rules: Program | None = None,
) -> None:
    """Leave a method's answer in a run. Its plan is checked, unless time has run out."""
    if start is not None:
        outcome = evaluate_plan(problem, start.plan, run.budget.portion(SHARES.start), start.hint)
        if run.offer(without_idle(problem, outcome, run.budget)) == INF and start.asked_for:
            run.note(f"the starting plan was not used: {failure_of(problem, outcome)}")
    prepared = prepare(problem, relaxed=relaxed, rules=rules)
    chosen = choose_method(prepared.scaled, name, solver, run.note)
    if problem.why_infeasible():
        run.prove(INF)
    elif isinstance(chosen, Method):
        _run_with_fallback(prepared, run, chosen, checks=not relaxed)
    else:
        with _rays_checked(prepared, run):
            run_search(chosen, space_on(prepared, run), run)


def _run_with_fallback(prepared: Prepared, run: Run, chosen: Method, *, checks: bool) -> None:
    """Another method takes over if a solver fails, or if the checked plan refutes the bound."""
    for method in (chosen, fallback_method(prepared.scaled, chosen)):
        run.refuted = False
        try:
            with _rays_checked(prepared, run):
                solve_under_caps(prepared, run, method)
        except SolverError:
            if method is chosen:
                continue
            raise
        if run.budget.time_left() > 0 and checks:
            conclude(prepared.given, run, prepared.rules)
        if not run.refuted:
            break


def default_seconds(method: Named, limits: Sequence[Limit] = ()) -> float:
    """When a method stops, unless a limit is given. One with no bound cannot stop at the gap.

    Under a limit on service, a proof may have to go through every plan.
    """
    if isinstance(method, str) and any(limit.objective.maximised for limit in limits):
        return 60.0
    if method == "auto" or (isinstance(method, Genetic) and method.proof):
        return 60.0
    return INF if isinstance(method, str) else 10.0


def _end_early(run: Run, error: SolverError | MethodError) -> None:
    """A failure must not cost the best plan so far."""
    if run.incumbent is None:
        raise error
    if isinstance(error, MethodError):
        note_failure(error, run.note)
    else:
        run.note(f"the search ended early, because {error}")
    run.finish("error" if isinstance(error, MethodError) else "stalled")


@contextmanager
def _rays_checked(prepared: Prepared, run: Run) -> Iterator[None]:
    try:
        yield
    except UnboundedError:
        # A ray makes a problem unbounded only if it has a plan.
        if feasible := run.incumbent or is_feasible(prepared.scaled, run.budget):
            raise
        run.drop_bound()
        run.prove(-INF if feasible is None else INF)


def best_plan(problem: Problem, run: Run, name: str = "auto", *, relaxed: bool = False) -> Outcome:
    """A plan that some larger work needs: checked, or for the relaxation of an integer recourse."""
    run.extend_until_plan()
    optimise(problem, run, name, relaxed=relaxed)
    if not relaxed:
        conclude(problem, run)
    if run.incumbent is not None:
        return run.incumbent
    if run.bound == INF:
        reason = problem.why_infeasible() or "no plan serves every scenario"
        raise NoSolutionError(f"the instance is infeasible: {reason}")
    raise StoppedError
