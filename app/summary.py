"""What a result says, as labelled figures. The terminal, the page and the workbook all show it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from chainhedge.core.result import Frontier, Record, Solution
from chainhedge.core.sheets import Columns, from_rows, to_rows
from chainhedge.core.wording import counted, figure, percent

Facts = list[tuple[str, str]]

_STOPS = {
    "gap": "the gap closed",
    "exhausted": "the search was complete",
    "stalled": "the search stalled",
    "generations": "the generations ran out",
    "evaluations": "the evaluations ran out",
    "complete": "the search ended",
    "error": "the method raised an error",
    "time_limit": "the time ran out",
    "interrupted": "it was interrupted",
}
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


def in_unit(expression: str, value: float | None) -> str:
    """A value of an objective, which is a cost unless it is a service level."""
    return shown("service" if expression.endswith("service") else "cost", value)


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
        elif is_share(label) or not is_numeric(values):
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


def verdict_of(solution: Solution) -> str:
    """How good the plan is known to be, or why there is none."""
    if solution.objective is None:
        return f"{label_of(solution.status)}: {solution.reason}."
    if solution.method == "evaluate":
        return "This plan works in every scenario."
    stop = _STOPS.get(solution.stop_reason, solution.stop_reason)
    if solution.gap is None:
        return f"A feasible plan, with no bound proven; the run ended because {stop}."
    distance = percent(solution.gap)
    if solution.status == "optimal":
        return "Proven optimal." if distance == "0%" else f"Proven optimal, to within {distance}."
    return f"Proven within {distance} of the best possible; the run ended because {stop}."


def standing_of(solution: Solution) -> Facts:
    """The objective against its bound, and the effort."""
    expression = solution.expression
    facts = [(expression, in_unit(expression, solution.objective))]
    if solution.method != "evaluate":
        facts += [
            ("Proven bound", in_unit(expression, solution.bound)),
            ("Gap", percent(solution.gap)),
        ]
    return [*facts, ("Method", solution.method), ("Seconds", f"{solution.seconds:.1f}")]


def risk_of(measures: Mapping[str, float]) -> Facts:
    """The cost in an average year and in bad ones, and the service."""
    tail = f"{100 * measures['tail']:g}%"
    facts = [
        ("Mean cost", figure(measures["mean"])),
        (f"VaR, worst {tail}", figure(measures["var"])),
        (f"CVaR, worst {tail}", figure(measures["cvar"])),
        ("Worst scenario", figure(measures["worst"])),
    ]
    return facts + [("Service", percent(measures.get("service")))] * ("service" in measures)


def details_of(solution: Solution) -> Facts:
    """The model's own figures. Those that ignore probabilities are left to the saved files."""
    return [
        (label_of(key), shown(key, value))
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


def overview_of(front: Frontier) -> str:
    """What a front holds, and what it took."""
    if not front.points:
        return f"{label_of(front.status)}: {front.reason}."
    proven = sum(point.proven_efficient for point in front.points)
    text = (
        f"{counted(len(front.points), 'plan')} on the front of "
        f"{' against '.join(front.expressions)}; {proven} proven efficient."
    )
    text += "".join(
        f" The knee is point {n}." for n, point in enumerate(front.points, 1) if point.knee
    )
    if "solves" in front.counts:
        saved = front.counts.get("solves saved")
        text += f" It took {front.counts['solves']:,.0f} solves"
        text += "." if saved is None else f", and the bypass and early exit saved {saved:,.0f}."
    if front.stop_reason in ("time_limit", "evaluations", "error", "interrupted"):
        text += f" The run ended because {_STOPS[front.stop_reason]}."
    return text


def briefly(name: str, columns: Columns) -> Columns:
    """A table without the columns that a reader can do without. The saved files have them all."""
    needless: list[str] = []
    if name == "sweep":
        kept = (next(iter(columns)), "status", "objective", "mean", "cvar", "service", "change")
        return {label: columns[label] for label in kept if label in columns}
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
