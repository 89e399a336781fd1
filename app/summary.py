"""What a result says, as labelled figures. The terminal, the page and the workbook all show it."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from chainhedge.core.result import Findings, Record, Solution
from chainhedge.core.sheets import Columns, from_rows, to_rows
from chainhedge.core.wording import figure, money, percent

Facts = list[tuple[str, str]]

_SHOWN_APART = ("mean", "first_stage", "recourse", "tail", "var", "cvar", "worst", "service")
_SHARES = (
    "service",
    "ratio",
    "probability",
    "dependency",
    "share",
    "rate",
    "gap",
    "relative",
)
_MONEY = {
    "cost",
    "mean",
    "var",
    "cvar",
    "wcvar",
    "worst",
    "exposure",
    "savings",
    "recourse",
    "stage",
}
_OF_OBJECTIVE = {"objective", "bound", "damage", "against", "gain"}
_SPELLINGS = {
    word.lower(): word
    for word in ("VaR", "CVaR", "WCVaR", "EVPI", "VSS", "EEV", "WS", "SP", "MB", "Holm", "IGD")
}
_DIGITS = 6
_ROUGH = (
    "seconds",
    "time_to_best",
    "primal_integral",
    "integral_by_evaluations",
    "peak_memory_mb",
    "effect_size",
    "p_value",
    "p_holm",
    "igd_plus",
)


def label_of(key: str) -> str:
    """A key as a heading. An objective keeps the spelling in which it is typed."""
    if "(" in key and " " not in key.partition("(")[0]:
        return key
    words = " ".join(_SPELLINGS.get(word, word) for word in key.replace("_", " ").split(" "))
    return words[:1].upper() + words[1:]


def is_share(key: str) -> bool:
    """Whether a figure or a column is a fraction, which reads best as a percentage."""
    return any(word in _SHARES for word in key.split("_"))


def shown(key: str, value: object) -> str:
    """A figure or a cell, as people read it."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return percent(value) if is_share(key) else figure(value)
    return "-" if value is None else str(value)


def in_unit(expression: str, value: float | None, currency: str = "") -> str:
    """A value of an objective, which is a cost unless it is a service level."""
    return percent(value) if expression.endswith("service") else money(value, currency)


def is_money(record: Record, key: str) -> bool:
    """Whether a figure or a column of a result is a sum of money."""
    if is_of_objective(key):
        study = record.figures if isinstance(record, Findings) else {}
        return not getattr(record, "expression", study.get("expression", "")).endswith("service")
    return bool(_words(key) & _MONEY) and not is_share(key)


def is_of_objective(key: str) -> bool:
    """Whether a figure or a column is in the objective's own unit."""
    return bool(_words(key) & _OF_OBJECTIVE)


def _words(key: str) -> set[str]:
    return (
        set()
        if key.casefold().startswith("factor on ")
        else set(re.split(r"[\W_]+", key.casefold()))
    )


def units_of(record: Record, columns: Columns) -> dict[str, str]:
    """What follows the heading of each column that holds money."""
    sums = (
        k for k in columns if record.currency and is_money(record, k) and is_numeric(columns[k])
    )
    return dict.fromkeys(sums, f" ({record.currency})")


def with_unit(record: Record, key: str, value: Any) -> str:
    """`shown`, and money with its currency."""
    return money(value, record.currency) if is_money(record, key) else shown(key, value)


def is_numeric(values: Sequence[object]) -> bool:
    """Whether a column holds numbers and blanks alone."""
    return all(
        v is None or (isinstance(v, int | float) and not isinstance(v, bool)) for v in values
    )


def as_text(columns: Columns) -> dict[str, list[str]]:
    """A table's cells, as people read them.

    A column's numbers share their decimals, unless its rows are different measures or instances.
    """
    measures = columns.get("measure")
    texts = {}
    for label, values in columns.items():
        if label == "measure":
            texts[label] = [label_of(str(measure)) for measure in values]
        elif (is_share(label) and not label.startswith("factor on ")) or not is_numeric(values):
            texts[label] = [shown(label, value) for value in values]
        elif measures:
            texts[label] = [shown(str(k), v) for k, v in zip(measures, values, strict=True)]
        elif label in _ROUGH:
            texts[label] = aligned(values, 3)
        elif "instance" in columns:
            texts[label] = [figure(value and round(value, 7)) for value in values]
        else:
            texts[label] = aligned(values)
    return texts


def aligned(values: Sequence[Any], digits: int = _DIGITS) -> list[str]:
    """Numbers with the same decimals, but for those that this would blur."""
    finite = [value for value in values if value is not None and math.isfinite(value)]
    largest = max(map(abs, finite), default=0)
    most = min(max(digits - len(f"{largest:.0f}"), 0), 4) if largest < 1e4 else 0
    most = min(most, 2) if largest >= 10 else most
    decimals = next(
        (d for d in range(most) if all(abs(round(v, d) - v) < 1e-9 for v in finite)), most
    )
    blurred = 10.0 ** (digits // 3 - 1 - decimals)
    return [
        figure(value)
        if value is None or not abs(value) < 1e15
        else f"{value:.3g}"
        if 1e-9 < abs(value) < blurred and round(value, decimals) != value
        else f"{round(value, decimals) + 0.0:,.{decimals}f}"
        for value in values
    ]


def provenance_of(record: Record) -> Facts:
    """What it takes to get the same answer again."""
    return [
        ("Made by", f"chainhedge {record.versions.get('chainhedge', '')}"),
        ("Model", record.model),
        ("Method", record.method),
        ("Seconds", f"{record.seconds:.1f}"),
        ("Seed", str(record.seed)),
        *[("Instance", record.fingerprint)] * bool(record.fingerprint),
    ]


def standing_of(solution: Solution) -> Facts:
    """The objective against its bound, and the effort."""
    expression, currency = solution.expression, solution.currency
    facts = [(expression, in_unit(expression, solution.objective, currency))]
    if solution.method != "evaluate":
        facts += [
            ("Proven bound", in_unit(expression, solution.bound, currency)),
            ("Gap", percent(solution.gap)),
        ]
    return [*facts, ("Method", solution.method), ("Seconds", f"{solution.seconds:.1f}")]


def risk_of(measures: Mapping[str, float], currency: str) -> Facts:
    """The cost in an average year and in bad ones, and the service."""
    tail = f"{100 * measures['tail']:g}%"
    labels = ("Mean cost", f"VaR, worst {tail}", f"CVaR, worst {tail}", "Worst scenario")
    costs = (money(measures[key], currency) for key in ("mean", "var", "cvar", "worst"))
    facts = list(zip(labels, costs, strict=True))
    return facts + [("Service", percent(measures.get("service")))] * ("service" in measures)


def details_of(solution: Solution) -> Facts:
    """The model's own figures. Those that ignore probabilities are left to the saved files."""
    saved_on = "mean cost" if solution.expression.endswith("service") else "objective"
    labels = {"savings": f"Saved on today's {saved_on}"}
    return [
        (labels.get(key) or label_of(key), with_unit(solution, key, value))
        for key, value in solution.measures.items()
        if key not in _SHOWN_APART and not key.startswith("unweighted")
    ]


def is_of_years(solution: Solution) -> bool:
    """Whether the scenarios combine risks, so that the costliest are too rare to matter."""
    return "exposure" in solution.tables


def worst_of(scenarios: Columns, count: int, *, weighed: bool = False) -> Columns:
    """The costliest scenarios, with what happens in them; or those that add most to the mean."""
    costs = scenarios["total_cost"]
    if weighed:
        pairs = list(zip(scenarios["probability"], costs, strict=True))
        mean = sum(chance * cost for chance, cost in pairs)
        costs = [chance * (cost - mean) for chance, cost in pairs]
    rows = sorted(range(len(costs)), key=costs.__getitem__, reverse=True)[:count]
    labels = ["scenario", "probability", "total_cost"]
    labels += ["shortage"] * (max(scenarios.get("shortage", [0])) > 1e-6)
    labels += ["events"] * ("events" in scenarios)
    return {label: [scenarios[label][row] for row in rows] for label in labels}


def costs_of(solution: Solution) -> Facts:
    """The split of the mean cost."""
    labels = (cost_label(solution, part) for part in solution.costs)
    return list(zip(labels, aligned(list(solution.costs.values())), strict=True))


def cost_label(solution: Solution, part: str) -> str:
    """A part of the cost. In a user's own problem it is the name of a variable, and stays so."""
    return part if "recourse" in solution.tables else label_of(part)


def _cases_briefly(columns: Columns) -> Columns:
    labels = ["case", "objective", "against_base", "service", "base_plan", "base_plan_objective"]
    labels += ["base_plan_service", "gain_from_replanning"]
    labels += ["status", "gap"] * any(status != "optimal" for status in columns["status"])
    return {k: columns[k] for k in labels if any(cell is not None for cell in columns.get(k, ()))}


def briefly(name: str, columns: Columns) -> Columns:
    """A table without the columns that a reader can do without. The saved files have them all."""
    needless: list[str] = []
    if name == "sweep":
        kept = (next(iter(columns)), "status", "objective", "mean", "cvar", "service", "change")
        heading = {kept[0]: f"factor on {kept[0]}"} if "." in kept[0] else {}
        return {heading.get(label, label): columns[label] for label in kept if label in columns}
    if name == "cases":
        return _cases_briefly(columns)
    if name == "comparison":
        rows = (row for row in to_rows(columns) if not row["measure"].startswith("unweighted"))
        return from_rows(rows)
    if name in ("alone", "pairs"):
        needless = [k for k in ("objective", "mean", "failure_probability") if not any(columns[k])]
        needless += ["mean"] * (aligned(columns["mean"]) == aligned(columns["objective"]))
    elif name == "changes":
        needless = ["table"] * (len(set(columns["table"])) == 1)
    elif name == "tests":
        needless = [k for k in ("instance", "indicator") if len(set(columns[k])) == 1] + ["p_value"]
    elif name == "runs":
        needless = ["reason"] * (not any(columns.get("reason", ())))
    elif name.endswith("_dependency"):
        needless = [label for label in columns if label.startswith("unweighted")]
    return {label: cells for label, cells in columns.items() if label not in needless}
