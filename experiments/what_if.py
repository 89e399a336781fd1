"""Solves named cases, and sets each beside the base case and its plan."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from chainhedge.core.arrays import INF, Bools, Floats
from chainhedge.core.errors import InputError, NoSolutionError, UnboundedError
from chainhedge.core.formulation import Program
from chainhedge.core.goal import Goal
from chainhedge.core.objective import Limit, Objective
from chainhedge.core.problem import Description, Problem
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.result import Findings
from chainhedge.core.run import Budget, Run
from chainhedge.core.sheets import Columns, Row, from_rows, to_rows
from chainhedge.core.wording import measure_in_words, money, percent
from chainhedge.experiments.edits import Case, optional_choices
from chainhedge.solving.conclusion import conclude, plan_from
from chainhedge.solving.evaluation import evaluate_plan
from chainhedge.solving.feasibility import infeasibility_reason
from chainhedge.solving.front_report import difference
from chainhedge.solving.limits import LimitedSearch, recorded
from chainhedge.solving.report import measures_of, standing_of, tail_in
from chainhedge.solving.session import Session
from chainhedge.solving.solve import optimise

AS_IT_IS, ADAPTED, FAILS, UNKNOWN = "as it is", "adapted", "does not work", "unknown"
# Of a case's time, this share is for adapting the base plan.
ADAPTING_SHARE = 0.25
# A source whose share rises by this much is named in the summary.
LEAST_SHIFT = 0.02


@dataclass(frozen=True)
class _Answer:
    """A case's own best plan, in its run, and the base plan as far as it can be kept."""

    case: Case
    run: Run
    reason: str
    kept: Outcome | None
    how: str
    # Under its own plan, the share that each source supplies.
    supply: dict[str, float]
    decision: str


def solve_cases(
    session: Session,
    cases: Sequence[Case],
    objective: Objective,
    limits: Sequence[Limit],
    method: str,
) -> Findings:
    """The first case is the base."""
    answers: list[_Answer] = []
    goal, problem = Goal.of(objective, limits), cases[0].problem
    session.settings = dict(recorded(limits))

    def work() -> None:
        for done, case in enumerate(cases):
            session.budget.check()
            session.task = case.name
            budget = session.budget.portion(min(1.0, 1.3 / (len(cases) - done)))
            kept, how = _kept(answers[0], case, objective, budget) if answers else (None, AS_IT_IS)
            run = session.run = Run(goal, budget)
            if kept is not None:
                run.offer(kept)
            reason = _solve(case, run, method)
            if not answers and run.incumbent is None:
                if run.bound == INF:
                    raise NoSolutionError(f"in the base case, {reason}")
                return
            described = run.incumbent and case.problem.describe(run.incumbent)
            found = (_supply(described), described.decision) if described else ({}, "")
            answers.append(
                _Answer(case, run, reason, kept if answers else run.incumbent, how, *found)
            )

    session.supervise(work)
    if not (done := answers[:]):
        raise session.unfinished()
    rows = [_row(each, done[0]) for each in done]
    tables = {"cases": from_rows(rows), "commitments": _commitments(done)}
    tables |= _supply_table(done) | _plans(done)
    found = session.findings(
        problem,
        "what-if",
        complete=len(done) == len(cases),
        summary="\n".join(_sentence(row, rows[0], objective, problem.currency) for row in rows),
        figures={"expression": str(objective), "base": rows[0]["objective"]},
        tables=tables,
        notes=[
            *(f"there was no time for {each.name}" for each in cases[len(done) :]),
            *problem.notes,
        ],
    )
    warnings = (
        f"in the case {each.case.name}, {warning}"
        for each in done[1:]
        for warning in each.case.problem.warnings
        if warning not in found.warnings
    )
    return replace(found, warnings=(*found.warnings, *warnings))


def _solve(case: Case, run: Run, method: str) -> str:
    """Returns the reason if there is no plan."""
    rules = _rules(case)
    work = partial(optimise, case.problem, name=method, rules=rules)
    limited = LimitedSearch(run, work, case.problem.currency)
    run.extend_until_plan()
    with run.within(1.0):
        limited.solve(priced=False) if run.goal.criteria.limits else work(run)
    conclude(case.problem, run, rules)
    if run.incumbent or (reason := limited.why_no_plan()):
        return "" if run.incumbent else reason
    if run.bound < INF:
        return "no plan was found in time"
    if case.closed or case.opened:
        return "no plan with these edits keeps the rules and meets the required demand"
    return f"there is no plan: {infeasibility_reason(case.problem)}"


def _rules(case: Case, closed: Sequence[Bools] = (), opened: Sequence[Bools] = ()) -> Program:
    """The first stage, in which no choice of some groups is made, and one of each of the others."""
    first = case.problem.first_stage
    closed, opened = [*case.closed, *closed], [*case.opened, *opened]
    rows = np.zeros((len(closed) + len(opened), first.size))
    rows[:, first.choices] = np.reshape([*closed, *opened], (len(rows), len(first.choices)))
    must = np.arange(len(rows)) >= len(closed)
    return first.with_rows(csr_array(rows), np.where(must, 1.0, -INF), np.where(must, INF, 0.0))


def _kept(
    base: _Answer, case: Case, objective: Objective, budget: Budget
) -> tuple[Outcome | None, str]:
    """The base plan in a case. Where that is ruled out, its commitments with other quantities."""
    problem, old = case.problem, base.run.incumbent
    assert old is not None
    try:
        plan = plan_from(problem, base.case.problem.plan_tables(old.plan))
    except InputError:
        pass
    else:
        made = plan[problem.first_stage.choices] > 0.5
        if all(made[g].any() for g in case.opened) and not any(made[g].any() for g in case.closed):
            outcome = evaluate_plan(problem, plan, budget.portion(ADAPTING_SHARE))
            return (outcome, AS_IT_IS) if outcome.feasible else (None, FAILS)
    rules = _commitments_held(base.case.problem, old.plan, case)
    run = Run(Goal.of(objective), budget.portion(ADAPTING_SHARE))
    run.extend_until_plan()
    try:
        with run.within(1.0):
            optimise(problem, run, rules=rules)
    except UnboundedError:
        return None, UNKNOWN
    conclude(problem, run, rules)
    return run.incumbent, ADAPTED if run.incumbent else FAILS if run.bound == INF else UNKNOWN


def _commitments_held(base: Problem, plan: Floats, case: Case) -> Program:
    """A case's first stage, with a plan's choices fixed wherever the case leaves them alone."""
    had = dict(zip(base.choice_labels(), plan[base.first_stage.choices] > 0.5, strict=True))
    labels = case.problem.choice_labels()
    made = np.array([had.get(each, False) for each in labels], np.bool_)
    # Opening a contract may need its site opened, or the site's other contract dropped.
    opened = {labels[at][0] for g in case.opened if not made[g].any() for at in np.flatnonzero(g)}
    held = np.array(
        [bool(each) and each in had and each[0] not in opened for each in labels], np.bool_
    )
    for group in case.closed:
        held &= ~group
    needed = np.flatnonzero(held & made & ~optional_choices(case.problem, made))
    return _rules(case, [held & ~made], [np.arange(len(made)) == each for each in needed])


def _row(answer: _Answer, base: _Answer) -> Row:
    run, best = answer.run, answer.run.incumbent
    criteria, kept = run.goal.criteria, answer.kept
    row: Row = dict.fromkeys(("case", "status", "objective", "bound", "gap", "against_base"))
    row |= {"case": answer.case.name, "status": "infeasible" if run.bound == INF else "unknown"}
    change = answer.reason
    if best is not None:
        assert base.run.incumbent is not None
        measures = measures_of(best, tail_in(criteria))
        row |= standing_of(run, best) | {k: measures.get(k) for k in ("mean", "cvar", "service")}
        row["against_base"] = float(criteria.signs[0]) * (run.value - base.run.value)
        plans = [
            (each.case.problem, each.run.incumbent.plan)
            for each in (base, answer)
            if each.run.incumbent
        ]
        change = difference(*(own.choice_names(plan) for own, plan in plans), most=4)
        same = best is kept or _same_plans(*(own.plan_tables(plan) for own, plan in plans))
        change = change or (
            "the same plan" if same and answer.how == AS_IT_IS else "shifts quantities"
        )
        change = answer.decision if answer is base else change
    how = answer.how + ", and misses a limit" * bool(kept and not criteria.admits(kept))
    value = kept and float(criteria.values(kept)[0])
    gain = float(criteria.signs[0]) * (value - row["objective"]) if kept and best else None
    service = kept and measures_of(kept, 1.0).get("service")
    row |= {"base_plan": how, "base_plan_objective": value, "base_plan_service": service}
    return row | {
        "gain_from_replanning": gain,
        "change": change,
        "supply": _shift(base.supply, answer.supply) if best else "",
        "edits": answer.case.edits,
    }


def _supply(description: Description) -> dict[str, float]:
    """A plan may stay the same, and yet be run quite differently."""
    shares: dict[str, float] = defaultdict(float)
    for name, columns in description.tables.items():
        for row in to_rows(columns) if name == "sourcing" or name.endswith("_dependency") else ():
            if name == "sourcing":
                shares[f"{row['product']} from {row['site']}"] += row["share"]
            elif (kind := name.removesuffix("_dependency")) != "region":
                key = "dependency" if "dependency" in row else "expected_dependency"
                shares[f"supply from {row[kind]}"] += row[key]
    return dict(shares)


def _shift(before: dict[str, float], after: dict[str, float]) -> str:
    gains = {name: share - before.get(name, 0.0) for name, share in after.items()}
    if not gains or gains[name := max(gains, key=gains.__getitem__)] < LEAST_SHIFT:
        return ""
    return f"{name} goes from {percent(before.get(name, 0.0))} to {percent(after[name])}"


def _supply_table(answers: Sequence[_Answer]) -> dict[str, Columns]:
    """The sources whose shares differ between the cases."""
    planned = [each for each in answers if each.run.incumbent]
    names = dict.fromkeys(name for each in planned for name in each.supply)
    rows = (
        {each.case.name: percent(each.supply.get(name, 0.0)) for each in planned} for name in names
    )
    differing = [
        {"source": n} | row
        for n, row in zip(names, rows, strict=True)
        if len(set(row.values())) > 1
    ]
    return {"supply": from_rows(differing)} if differing else {}


def _same_plans(one: dict[str, Columns], other: dict[str, Columns]) -> bool:
    def rounded(tables: dict[str, Columns]) -> list[object]:
        cells = (cell for table in tables.values() for column in table.values() for cell in column)
        return [f"{cell:.6g}" if isinstance(cell, float) else cell for cell in cells]

    return rounded(one) == rounded(other)


def _commitments(answers: Sequence[_Answer]) -> Columns:
    """A column for each case that has a plan. The commitments in which they differ come first."""
    made = {
        each.case.name: dict.fromkeys(each.case.problem.choice_names(each.run.incumbent.plan))
        for each in answers
        if each.run.incumbent
    }
    names = list(dict.fromkeys(name for own in made.values() for name in own))
    names.sort(key=lambda name: all(name in own for own in made.values()))
    marks = {case: ["yes" if n in own else "no" for n in names] for case, own in made.items()}
    return {"commitment": names} | marks


def _plans(answers: Sequence[_Answer]) -> dict[str, Columns]:
    plans: dict[str, list[Row]] = {}
    for each in answers:
        best = each.run.incumbent
        for name, table in each.case.problem.plan_tables(best.plan).items() if best else ():
            rows = ({"case": each.case.name} | row for row in to_rows(table))
            plans.setdefault(f"plan_{name}", []).extend(rows)
    return {name: from_rows(rows) for name, rows in plans.items() if rows}


def _sentence(row: Row, base: Row, objective: Objective, currency: str) -> str:
    shown = percent if objective.maximised else partial(money, currency=currency)
    measure = measure_in_words(str(objective))
    proof = "" if row["status"] == "optimal" else ", which is not proven the best"
    if row is base:
        return f"In the base case, {measure} is {shown(row['objective'])}{proof}."
    if row["objective"] is None:
        text = f"{row['case']}: {row['change']}."
    else:
        move, size = row["against_base"], abs(base["objective"])
        share = (
            f" ({percent(abs(move) / size)})" * bool(size and not objective.maximised)
            if size
            else ""
        )
        effect = f"{shown(abs(move))}{share} {'above' if move > 0 else 'below'} the base case's"
        effect = "that of the base case" if abs(move) <= 1e-9 * size else effect
        text = f"{row['case']}: {measure} is {effect}{proof}."
        now, was = percent(row["service"]), percent(base["service"])
        text += f" Service goes from {was} to {now}." * (now != was and not objective.maximised)
        shift = f" The share of {row['supply']}." * bool(row["supply"])
        if row["change"] == "the same plan":
            found = " found" * bool(proof)
            return f"{text} The base plan's commitments are still the best{found}.{shift}"
        text += f" The plan {row['change']}.{shift}"
    if row["base_plan_objective"] is None:
        return f"{text} The base plan does not work here." if row["base_plan"] == FAILS else text
    kept = (
        "Keeping the base plan"
        if row["base_plan"].startswith(AS_IT_IS)
        else "Keeping the base plan's other commitments"
    )
    if row["base_plan"].endswith("limit"):
        return f"{text} {kept} would miss a limit."
    if row["gain_from_replanning"] <= 1e-9 * abs(row["objective"]):
        return text
    return f"{text} {kept} would be {shown(row['gain_from_replanning'])} worse than that."
