"""Solves again and again while one thing varies."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from chainhedge.core.arrays import INF
from chainhedge.core.errors import InputError, did_you_mean
from chainhedge.core.goal import Goal
from chainhedge.core.objective import CVaR, Mean, Objective, tail_of
from chainhedge.core.objective_text import as_objective
from chainhedge.core.problem import Problem
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.result import Findings
from chainhedge.core.run import Run
from chainhedge.core.schema import Kind
from chainhedge.core.sheets import Row, from_rows, to_rows
from chainhedge.core.wording import counted, figure, listed
from chainhedge.experiments.edits import times
from chainhedge.problems.common.base import TableProblem
from chainhedge.solving.conclusion import conclude, plan_from, unconfirmed_note
from chainhedge.solving.front_report import difference
from chainhedge.solving.given_plans import Start
from chainhedge.solving.report import measures_of, standing_of, tail_in
from chainhedge.solving.session import Session
from chainhedge.solving.solve import optimise

Step = tuple[Problem, Objective]
_OF_OBJECTIVE = ("tail", "confidence", "weight")


def sweep(
    session: Session,
    problem: Problem,
    objective: Objective,
    parameter: str,
    values: Sequence[float],
    method: str,
) -> Findings:
    """One solve for each value, each started from the plan before it."""
    vary = _variation(problem, objective, parameter)
    steps = [vary(value) for value in values]
    rows: list[Row] = []
    notes: list[str] = []
    commitments_change: list[float] = []
    plans: dict[str, list[Row]] = {}

    def work() -> None:
        last: tuple[Problem, Outcome] | None = None
        for index, (value, (varied, wanted)) in enumerate(zip(values, steps, strict=True)):
            session.budget.check()
            session.task = f"{parameter} = {value:g}"
            share = session.budget.portion(min(1.0, 1.3 / (len(steps) - index)))
            run = session.run = Run(Goal.of(wanted), share)
            run.extend_until_plan()
            optimise(varied, run, method, start=last and _start_from(varied, *last))
            conclude(varied, run)
            if run.incumbent is not None and run.incumbent.unconfirmed:
                notes.append(
                    f"at {parameter} = {value:g}, {unconfirmed_note(run.incumbent.unconfirmed)}"
                )
            if run.incumbent is None:
                status = "infeasible" if run.bound == INF else "unknown"
                rows.append({parameter: value, "status": status})
                continue
            best = run.incumbent
            description = varied.describe(best)
            figures = measures_of(best, tail_in(run.goal.criteria)) | description.figures
            change = description.decision
            if last is not None:
                change = difference(
                    last[0].choice_names(last[1].plan), varied.choice_names(best.plan)
                )
                commitments_change.extend([value] * bool(change))
                same = np.allclose(last[1].plan, best.plan, rtol=1e-6, atol=0)
                change = change or ("the same plan" if same else "shifts quantities")
            rows.append(
                {parameter: value}
                | standing_of(run, best)
                | {k: v for k, v in figures.items() if k != "tail"}
                | {"change": change}
            )
            for name, table in varied.plan_tables(best.plan).items():
                plans.setdefault(f"plan_{name}", []).extend(
                    {parameter: value} | row for row in to_rows(table)
                )
            last = varied, best

    session.supervise(work)
    done = rows[:]
    if not done:
        raise session.unfinished()
    changes = commitments_change[:]
    summary = _summary(parameter, done, changes)
    tables = {name: from_rows(each) for name, each in ({"sweep": done} | plans).items()}
    figures = {"parameter": parameter, "changes_at": changes, "multiplies": "." in parameter}
    figures |= {"expression": str(objective)} if objective.maximised else {}
    answer = {"summary": summary, "figures": figures, "tables": tables, "notes": notes}
    return session.findings(problem, "sweep", complete=len(done) == len(steps), **answer)


def _summary(parameter: str, rows: Sequence[Row], changes: Sequence[float]) -> str:
    text, at = f"Solved for {counted(len(rows), 'value')} of {parameter}. ", "at"
    if "." in parameter:
        factors, at = listed([figure(row[parameter]) for row in rows]), "at a factor of"
        text = f"Solved with {parameter} multiplied by {factors} in turn; 1 is your own data. "
    if changes:
        text += f"The commitments change {at} {listed([figure(value) for value in changes])}."
    else:
        text += "The commitments stay the same wherever there is a plan."
    if planless := [figure(row[parameter]) for row in rows if "objective" not in row]:
        text += f" There is no plan {at} {listed(planless)}."
    return text


def _start_from(problem: Problem, before: Problem, outcome: Outcome) -> Start | None:
    try:
        return Start(plan_from(problem, before.plan_tables(outcome.plan)), outcome.detail)
    except InputError:
        return None  # the last plan breaks a rule here, such as a capacity that has shrunk


def _variation(problem: Problem, objective: Objective, parameter: str) -> Callable[[float], Step]:
    if parameter in _OF_OBJECTIVE:
        return lambda value: (problem, _with(objective, parameter, value))
    known = list(_OF_OBJECTIVE)
    if isinstance(problem, TableProblem):
        instance, make = problem.instance, type(problem)
        settings = [
            setting.name for setting in problem.schema.settings if setting.kind is Kind.NUMBER
        ]
        columns = [
            f"{name}.{c.name}"
            for name, t in instance.tables.items()
            for c in t.schema.columns
            if c.kind is Kind.NUMBER
        ]
        if parameter in settings:
            return lambda value: (make(instance.with_settings(**{parameter: value})), objective)
        if parameter in columns:
            return lambda factor: (_scaled(problem, parameter, factor), objective)
        known += settings + columns
    ending = [name for name in known if name.endswith(f".{parameter}")]
    hint = f"; did you mean {ending[0]!r}?" if ending else did_you_mean(parameter, known)
    raise InputError(f"cannot vary {parameter!r}{hint or '; choose from ' + ', '.join(known)}")


def _scaled(problem: TableProblem, parameter: str, factor: float) -> TableProblem:
    """The problem with the column `table.column` multiplied by a factor."""
    name, label = parameter.split(".")
    table = problem.instance[name]
    cells = times(table[label], factor)
    return type(problem)(problem.instance.with_tables(**{name: table.assign(**{label: cells})}))


def _with(objective: Objective, parameter: str, value: float) -> Objective:
    """The objective at another risk level, or with its risk terms at another weight."""
    if objective == Mean():
        objective = objective + CVaR(tail=0.1) if parameter == "weight" else CVaR(tail=0.1)
    if parameter == "weight":
        return as_objective(
            Objective((w if term.name == "mean" else value, term) for w, term in objective.terms)
        )
    # Making a CVaR checks the level.
    [(_, checked)] = CVaR(tail=value if parameter == "tail" else tail_of(value)).terms
    if not any(len(term.tails) == 1 for _, term in objective.terms):
        raise InputError(f"{objective} has no single risk level to vary")
    return Objective(
        (w, replace(term, tails=checked.tails) if len(term.tails) == 1 else term)
        for w, term in objective.terms
    )
