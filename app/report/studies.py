"""The reports of the analyses."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from chainhedge import summary
from chainhedge.core.result import Findings
from chainhedge.core.sheets import Row
from chainhedge.core.wording import figure, money, percent
from chainhedge.report.comparison import comparison_sections
from chainhedge.report.drawing import (
    AMBER,
    BLUE,
    INK,
    RED,
    TEAL,
    axis,
    bars,
    named_axis,
    plot,
    tinted,
)
from chainhedge.report.outline import chart_of, outlined
from chainhedge.report.parts import Chart, Report, Section, Spec, Table, tables_of
from chainhedge.report.sweep import sweep_sections
from chainhedge.report.what_if import what_if_sections

MOST_BARS = 12
Body = tuple[summary.Facts, list[Section]]


def study_report(study: Findings) -> Report:
    """The report of an analysis."""
    title, body = _BODIES.get(study.method, (summary.label_of(study.method), _plain))
    figures, sections = (_outlined if "sections" in study.figures else body)(study)
    return Report(title, study.summary, figures=figures, sections=sections)


def _outlined(study: Findings) -> Body:
    return [], [outlined(section, study.tables.columns) for section in study.figures["sections"]]


def _plain(study: Findings) -> Body:
    return [], [Section("Tables", tables_of(study.tables.columns))]


def _value(study: Findings) -> Body:
    def worded(key: str) -> str:
        low, high = study.figures["intervals"][key]
        if study.figures["exact"] or low is None or high is None:
            return money(study.figures[key], study.currency)
        return f"{money(low, study.currency)} to {money(high, study.currency)}"

    names = {
        "ws": "With a perfect forecast (WS)",
        "sp": "The best plan (SP)",
        "eev": "The mean scenario's plan (EEV)",
    }
    ladder = _intervals(
        {name: (study.figures[k], *study.figures["intervals"][k]) for k, name in names.items()},
        study.figures["expression"],
    )
    text = "The step from the first to the second is EVPI, and from the second to the third VSS."
    text += "" if study.figures["exact"] else " Each line spans what the solves leave open."
    scenarios = sorted(study.tables.rows("scenarios"), key=lambda row: -row["best_plan"])[
        :MOST_BARS
    ]
    series = (
        ("own_optimum", "Perfect forecast", TEAL, "diamond"),
        ("best_plan", "Best plan", BLUE, "circle"),
        ("mean_scenario_plan", "Mean scenario's plan", AMBER, "circle-open"),
    )
    dots = [
        {
            "type": "scatter",
            "mode": "markers",
            "name": name,
            "x": [row[key] for row in scenarios],
            "y": list(range(len(scenarios))),
            "marker": {
                "color": colour,
                "symbol": symbol,
                "size": 14 if "open" in symbol else 9,
                "line": {"width": 2 * ("open" in symbol)},
            },
            "hovertemplate": "%{fullData.name}: %{x:,.7~r}<extra></extra>",
        }
        for key, name, colour, symbol in series
    ]
    yaxis = named_axis([row["scenario"] for row in scenarios], autorange="reversed", showgrid=True)
    by_scenario = plot(
        dots, height=120 + 26 * len(scenarios), xaxis=axis("Total cost"), yaxis=yaxis
    )
    return [
        ("Value of a perfect forecast (EVPI)", worded("evpi")),
        ("Value of planning for uncertainty (VSS)", worded("vss")),
    ], [
        Section(
            "Three ways to plan",
            [text, Chart("measures", "", ladder), Table("", study.tables.columns["measures"])],
        ),
        Section(
            "In the costliest scenarios",
            [
                "A missing mark is a plan that fails there."
                * bool(study.figures["failure_probability"]),
                Chart("scenarios", "", by_scenario),
            ],
        ),
    ]


def _intervals(estimates: Mapping[str, Sequence[float | None]], title: str) -> Spec:
    """A dot for each named value, on a line from its low end to its high end."""
    finite = {name: each for name, each in estimates.items() if _is_finite(each[0])}
    traces: list[Spec] = []
    for place, (value, low, high) in enumerate(finite.values()):
        common = {"type": "scatter", "hoverinfo": "skip", "cliponaxis": False}
        traces += [
            common
            | {
                "mode": "lines",
                "x": [low, high],
                "y": [place] * 2,
                "line": {"color": tinted(BLUE, 0.35), "width": 8},
            },
            common
            | {
                "mode": "markers+text",
                "x": [value],
                "y": [place],
                "text": [figure(value)],
                "textposition": "top center",
                "textfont": {"color": INK},
                "marker": {"color": BLUE, "size": 12},
            },
        ]
    ends = [end for each in finite.values() for end in each if end is not None] or [0.0]
    margin = 0.1 * (max(ends) - min(ends)) or 0.01 * abs(ends[0]) or 1.0
    xaxis = axis(title, range=[min(ends) - margin, max(ends) + margin])
    yaxis = named_axis(list(finite), range=[len(finite) - 0.5, -0.7], showgrid=True)
    return plot(traces, height=80 + 46 * len(finite), showlegend=False, xaxis=xaxis, yaxis=yaxis)


def _stress(study: Findings) -> Body:
    sections = []
    for name, title in (("alone", "Lost alone"), ("pairs", "Lost in pairs")):
        if name in study.tables:
            rows = study.tables.rows(name)[:MOST_BARS]
            table = summary.briefly(name, study.tables.columns[name])
            sections.append(Section(title, [*_damage_charts(name, rows), Table("", table)]))
    intact = study.figures["intact"]
    return [
        ("Objective with nothing lost", summary.with_unit(study, "objective", intact)),
        ("Hurts most", study.figures["worst"]),
    ], sections


def _damage_charts(name: str, rows: Sequence[Row]) -> list[Chart]:
    """A loss that makes the plan fail has no cost, so it is measured by the demand unmet."""
    charts = []
    if costed := {row["knocked_out"]: row["damage"] for row in rows if _is_finite(row["damage"])}:
        damage = list(costed.values())
        drawn = bars(list(costed), {"Damage": damage}, summary.aligned(damage), colours=[RED])
        charts.append(Chart(f"damage_{name}", "Damage to the objective", drawn))
    unmet = {r["knocked_out"]: max(1 - r["service"], 0) for r in rows if r["service"] is not None}
    if any(share > 1e-9 for share in unmet.values()):
        shares = list(unmet.values())
        drawn = bars(
            list(unmet),
            {"Unmet": shares},
            [percent(s) for s in shares],
            share=True,
            colours=[AMBER],
        )
        charts.append(Chart(f"unmet_{name}", "Demand that is not met", drawn))
    return charts


def _validate(study: Findings) -> Body:
    found, tables = study.figures, study.tables.columns
    level = f"{found['confidence']:.0%}"
    costs = {
        "On its own scenarios": (found["in_sample"], None, None),
        "On unseen scenarios": (found["cost"], *found["cost_interval"]),
    }
    batches = {"title": "", "x": "batch", "y": ["plan", "bound"], "kind": "scatter"}
    plan = {k.removeprefix("plan_"): v for k, v in tables.items() if k.startswith("plan_")}
    gap_at_most = found["optimality_gap_interval"][1]
    facts = [
        ("Cost on its own scenarios", money(found["in_sample"], study.currency)),
        ("Cost on unseen scenarios", money(found["cost"], study.currency)),
        (f"Gap at most, with {level} confidence", money(gap_at_most, study.currency)),
        ("Infeasible", percent(found["infeasible_rate"])),
    ]
    if found.get("too_few"):
        return facts[:2], [Section("The plan", tables_of(plan))]
    holds_up = (
        f"The line is the {level} confidence interval. A plan that was fitted to too few "
        "scenarios costs more on others."
    )
    gap = (
        "In each batch of unseen scenarios, the plan is set against a bound on the best plan for "
        "that batch alone. The distance overstates the true gap, and less so in larger batches."
    )
    return facts, [
        Section(
            "Does the cost hold up?", [holds_up, Chart("cost", "", _intervals(costs, "Objective"))]
        ),
        Section(
            "Could another plan do better?",
            [
                gap,
                replace(chart_of(batches, tables["batches"]), name="batches"),
                Table("", tables["batches"]),
            ],
        ),
        Section("The plan", tables_of(plan)),
    ]


def _reduce(study: Findings) -> Body:
    measures = study.tables.columns["measures"]
    changes = measures["relative_change"]
    drawn = bars(
        [summary.label_of(key) for key in measures["measure"]],
        {"Change": changes},
        [percent(change, signed=True) for change in changes],
        title="Change from all scenarios to the few",
        share=True,
    )
    return [], [
        Section("What the reduction changes", [Chart("change", "", drawn), Table("", measures)])
    ]


def _is_finite(value: float | None) -> bool:
    """An infinite figure is None once it has been saved and opened again."""
    return value is not None and math.isfinite(value)


_BODIES: dict[str, tuple[str, Callable[[Findings], Body]]] = {
    "value": ("Value of information", _value),
    "sweep": ("Sweep", lambda study: ([], sweep_sections(study))),
    "what-if": ("What if", lambda study: ([], what_if_sections(study))),
    "stress": ("Stress test", _stress),
    "validate": ("Validation", _validate),
    "compare": ("Comparison of methods", lambda study: ([], comparison_sections(study))),
    "reduce": ("Scenario reduction", _reduce),
}
