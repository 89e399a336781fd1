"""Reports a front: its points in order, the knee, and what changes from one to the next."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from chainhedge.core.archive import Archive, normalised
from chainhedge.core.arrays import Floats
from chainhedge.core.errors import UnboundedError
from chainhedge.core.extensions import FastRecourse
from chainhedge.core.goal import Criteria
from chainhedge.core.problem import Problem
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.result import Frontier, Point, Status
from chainhedge.core.run import AGREEMENT, Budget
from chainhedge.core.sheets import Columns, Row, Tables, from_rows
from chainhedge.core.two_stage import recourse_columns
from chainhedge.core.wording import listed, percent
from chainhedge.solving.conclusion import as_reported, unconfirmed_note
from chainhedge.solving.feasibility import infeasibility_reason
from chainhedge.solving.fronts import FrontRun
from chainhedge.solving.limits import recorded
from chainhedge.solving.named_methods import Named, label_of, settings_of
from chainhedge.solving.report import measures_of, tail_in
from chainhedge.solving.session import Session
from chainhedge.solving.trace_tables import front_trace

MOST_POINTS = 2000


def _seconds_per_point(problem: Problem) -> float:
    """About how long it takes to evaluate, check, report and save one point."""
    blocks = 0 if isinstance(problem, FastRecourse) else sum(map(len, problem.blocks))
    check = 2e-4 * (len(problem.blocks) + blocks) + 4e-8 * recourse_columns(problem)
    check = 0.002 * len(problem.scenarios) if problem.integer_recourse else check
    return 7e-4 + 7e-7 * problem.first_stage.size + check


def pareto(
    session: Session,
    problem: Problem,
    criteria: Criteria,
    method: Named,
    points: int | None,
    weights: Floats | None,
) -> Frontier:
    """The front that a method finds within the session's budget."""
    budget, each = session.budget, _seconds_per_point(problem)
    most, is_search = min(points or MOST_POINTS, MOST_POINTS), not isinstance(method, str)

    def must_start_writing() -> bool:
        return time.monotonic() + each * min(len(run.archive), most) > budget.deadline

    def show_progress() -> None:
        if is_search:
            session.task = f"{label_of(method)}, {len(run.archive)} points"

    session.budget = replace(budget, should_stop=must_start_writing)
    run = FrontRun(session, problem, criteria)
    session.trace, session.settings = run.trace, settings_of(method) | recorded(criteria.limits)
    session.tickers.append(show_progress)
    status: Status
    try:
        session.supervise(lambda: run.find(method, points, weights))
    except UnboundedError as error:
        status, reason, archive = "unbounded", str(error), Archive(criteria)
        run.stop_reason = status
    else:
        with run.archive.lock:
            if is_search:
                run.archive.thin(most)
            archive = _as_reported(problem, run, budget)
        status = "optimal" if archive.proven.all() else "feasible"
        reason = ""
        if not len(archive):
            infeasible = run.stop_reason == "infeasible"
            status = "infeasible" if infeasible else "unknown"
            reason = run.limited.why_no_plan() or (
                infeasibility_reason(problem) if infeasible else session.why_no_plan()
            )
    found = _points(problem, archive)
    return Frontier(
        status=status,
        reason=reason,
        expressions=tuple(map(str, criteria.objectives)),
        points=found,
        tables=Tables(_tables(problem, run, criteria, found)),
        counts=dict(run.counts),
        notes=tuple(dict.fromkeys([*run.notes, *problem.notes])),
        **session.record(problem, label_of(method), run.stop_reason),
    )


def _checked(
    problem: Problem, run: FrontRun, found: Sequence[Outcome], budget: Budget
) -> Iterator[Outcome]:
    """Outcomes of the search, evaluated anew at the true costs and in the user's units."""
    restored = [run.restored(outcome) for outcome in found]
    return (
        replace(each, detail=None)
        for each in as_reported(problem, restored, budget, run.archive.criteria)
    )


def _as_reported(problem: Problem, run: FrontRun, budget: Budget) -> Archive:
    """A point stays proven only if it is confirmed to be as good as the search took it to be."""
    found, archive = run.archive, Archive(run.archive.criteria)
    checked = _checked(problem, run, found.outcomes, budget) if len(found) else ()
    for outcome, losses, proven in zip(checked, found.losses, found.proven.tolist(), strict=True):
        room = max(budget.gap / 10, AGREEMENT) * np.abs(losses)
        as_good = (archive.criteria.losses(outcome) <= losses + room).all()
        archive.add(outcome, proven=bool(proven and as_good and not outcome.unconfirmed))
        run.notes += [unconfirmed_note(outcome.unconfirmed)] if outcome.unconfirmed else []
    return archive


def _points(problem: Problem, archive: Archive) -> tuple[Point, ...]:
    if not len(archive):
        return ()
    criteria, order = archive.criteria, np.lexsort(archive.losses.T[::-1])
    # The knee lies furthest below the plane through the ends.
    knee = int(np.argmin(normalised(archive.losses).sum(axis=1))) if len(archive) > 2 else -1
    points: list[Point] = []
    before: list[str] = []
    for index in order.tolist():
        outcome = archive.outcomes[index]
        values = (criteria.signs * archive.losses[index]).tolist()
        names = problem.choice_names(outcome.plan)
        change = ""
        if points:
            moves = zip(criteria.objectives, points[-1].objectives, values, strict=True)
            effects = ", ".join(
                f"{each} {percent((new - old) / abs(old) if old else None, signed=True)}"
                for each, old, new in moves
            )
            change = f"{difference(before, names) or 'shifts quantities'}: {effects}"
        plan = Tables(problem.plan_tables(outcome.plan))
        measures = measures_of(outcome, tail_in(criteria))
        proven = bool(archive.proven[index])
        points.append(Point(tuple(values), plan, measures, proven, index == knee, change))
        before = names
    return tuple(points)


def difference(before: Sequence[str], after: Sequence[str], *, most: int = 2) -> str:
    """What one plan's commitments add to another's and drop from them, in words."""
    had, has = set(before), set(after)
    changes = (
        ("adds", [n for n in after if n not in had]),
        ("drops", [n for n in before if n not in has]),
    )
    return "; ".join(f"{verb} {listed(names, most)}" for verb, names in changes if names)


def _tables(
    problem: Problem, run: FrontRun, criteria: Criteria, points: Sequence[Point]
) -> dict[str, Columns]:
    names = [str(objective) for objective in criteria.objectives]
    rows = [
        {
            "point": number,
            **dict(zip(names, point.objectives, strict=True)),
            "proven_efficient": point.proven_efficient,
            "knee": point.knee,
            "change": point.change,
        }
        for number, point in enumerate(points, start=1)
    ]
    tables = {"front": from_rows(rows, ["point", *names, "proven_efficient", "knee", "change"])}
    if run.payoff is not None:
        best = zip(names, (criteria.signs * run.payoff).tolist(), strict=True)
        tables["payoff"] = from_rows(
            {"first": name, **dict(zip(names, row, strict=True))} for name, row in best
        )
    if run.solves:
        # A copy, because a search that was left behind may still add to the list.
        solves = run.solves[:]
        checked = _checked(problem, run, [solve["outcome"] for solve in solves], Budget())
        tables["solves"] = from_rows(
            _solve_row(criteria, *each) for each in zip(solves, checked, strict=True)
        )
    return tables | front_trace(run.trace, float(criteria.signs[0]))


def _solve_row(criteria: Criteria, solve: Row, outcome: Outcome) -> Row:
    names = [str(objective) for objective in criteria.objectives]
    weights = zip(names, solve["weights"].tolist(), strict=True)
    values = criteria.values(outcome).tolist()
    row: Row = {f"weight of {name}": weight for name, weight in weights}
    proven = solve["proven"] and not outcome.unconfirmed
    return row | dict(zip(names, values, strict=True)) | {"proven": proven}
