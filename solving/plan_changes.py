"""Sets a new plan beside today's."""

from dataclasses import replace
from math import isclose

from chainhedge.core.extensions import StatusQuo
from chainhedge.core.problem import Problem
from chainhedge.core.result import Solution
from chainhedge.core.sheets import Row, Tables, from_rows
from chainhedge.core.wording import counted, measure_in_words, money, percent


def compared_with(problem: Problem, new: Solution, today: Solution) -> Solution:
    """The new plan's solution, with what it changes and saves."""
    if new.objective is None:
        return new
    changes = _changes(problem, new, today)
    tables = {"changes": from_rows(changes, ["table", "item", "column", "today", "new"])}
    if today.objective is None:
        remark = f"Today's plan cannot be evaluated: {today.reason}."
        measures = new.measures
    else:
        unpaid = dict.fromkeys(new.costs | today.costs, 0.0)
        before = {"objective": today.objective} | today.measures | unpaid | today.costs
        after = {"objective": new.objective} | new.measures | unpaid | new.costs
        rows = [
            {"measure": key, "today": before[key], "new": value, "difference": value - before[key]}
            for key, value in after.items()
            if key != "tail" and key in before
        ]
        tables = {"comparison": from_rows(rows)} | tables
        key = "mean" if new.expression.endswith("service") else "objective"
        saving = before[key] - after[key]
        remark = _remark(new, today, key, len(changes)) if changes else "That is today's plan."
        measures = new.measures | {"savings": saving}
    new = replace(new, measures=measures, tables=Tables(tables | new.tables.columns))
    if isinstance(problem, StatusQuo):
        return problem.beside_today(new, today)
    return replace(new, decision=f"{new.decision} {remark}")


def _remark(new: Solution, today: Solution, key: str, changes: int) -> str:
    after, before = (
        ({"objective": each.objective or 0.0} | each.measures)[key] for each in (new, today)
    )
    amount = money(abs(after - before), new.currency)
    amount += f" ({percent(abs(after / before - 1))})" if before else ""
    effect = f"saves {amount} on" if after <= before else f"adds {amount} to"
    measure = measure_in_words("mean" if key == "mean" else new.expression)
    text = (
        f"With {counted(changes, 'change')}, it {effect} {measure}, which is "
        f"{money(before, new.currency)} under today's plan."
    )
    now, was = (percent(each.measures.get("service")) for each in (new, today))
    return text + f" Service goes from {was} to {now}." * (now != was)


def _changes(problem: Problem, new: Solution, today: Solution) -> list[Row]:
    changes = []
    for schema in problem.plan_schema:
        labels = [column.name for column in schema.columns if column.name not in schema.key]
        before, after = (
            {tuple(row[k] for k in schema.key): row for row in each.plan.rows(schema.name)}
            for each in (today, new)
        )
        for key in after | before:
            for label in labels or ["chosen"]:
                if labels:
                    old = before[key].get(label, True) if key in before else None
                    now = after[key].get(label, True) if key in after else None
                    # A row whose name is blank is chosen all the same.
                    old, now = (True if cell == "" else cell for cell in (old, now))
                else:
                    old, now = key in before, key in after
                if not _same(old, now):
                    changes.append(
                        {
                            "table": schema.name,
                            "item": " / ".join(key),
                            "column": label,
                            "today": old,
                            "new": now,
                        }
                    )
    return changes


def _same(old: object, now: object) -> bool:
    if isinstance(old, float) and isinstance(now, float):
        return isclose(old, now, rel_tol=1e-6, abs_tol=1e-9)
    return old == now
