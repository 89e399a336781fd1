"""What happens in a chosen scenario: the flows, the routes, or the recourse of any other model."""

from collections.abc import Sequence

from chainhedge.core.result import Solution
from chainhedge.core.sheets import Row
from chainhedge.core.wording import money, percent
from chainhedge.problems.common.flows import roughly
from chainhedge.report.flow_diagram import FlowDiagram
from chainhedge.report.flow_map import FlowMap
from chainhedge.report.network import by_scenario
from chainhedge.report.parts import Chooser, Option, Section, Table, View, grouped
from chainhedge.report.routes import RouteMap

# The selector offers the costliest scenarios, until they hold this many rows to draw.
MOST_ROWS = 20_000
MOST_SCENARIOS = 1000
_DRAWN = ("flows", "deliveries", "legs", "recourse")
_LISTED = {"routes": "Routes", "lost_sales": "Lost sales", "recourse": "Recourse"}


def scenario_section(solution: Solution) -> Section | None:
    """A selector of scenarios, the costliest first."""
    if not any(name in solution.tables for name in _DRAWN):
        return None
    offered, chosen = _offered(solution)
    title, views = _views(solution)
    names = [scenario["scenario"] for scenario in offered]
    listed = {
        heading: grouped(solution.tables.columns[name], "scenario")
        for name, heading in _LISTED.items()
        if name in solution.tables
    }
    options = [
        Option(
            name,
            [
                _caption(scenario, solution.currency),
                *(Table(k, v[name], most=50) for k, v in listed.items() if name in v),
            ],
            [view.changes(name) for view in views],
        )
        for name, scenario in zip(names, offered, strict=True)
    ]
    charts = [view.chart(names[chosen]) for view in views]
    remarks = [view.remark for view in views]
    if len(offered) < (count := len(solution.tables.columns["scenarios"]["scenario"])):
        remarks.append(
            f"The selector holds the likeliest and the costliest: {len(offered):,} of {count:,}."
        )
    chooser = Chooser("Scenario", charts, options, chosen, beside=False)
    return Section(title, [" ".join(filter(None, remarks)), chooser])


def _offered(solution: Solution) -> tuple[list[Row], int]:
    """The scenarios to choose from, and the one to open with: the usual, if one stands out."""
    ranked = sorted(solution.tables.rows("scenarios"), key=lambda row: -row["total_cost"])
    tables = solution.tables.columns
    rows = sum(len(tables[name]["scenario"]) for name in _DRAWN if name in tables)
    offered = ranked[: min(MOST_SCENARIOS, max(1, MOST_ROWS * len(ranked) // max(rows, 1)))]
    likeliest = max(ranked, key=lambda row: row["probability"])
    if likeliest not in offered:
        offered.append(likeliest)
    return offered, offered.index(likeliest) if likeliest["probability"] > 0.5 else 0


def _views(solution: Solution) -> tuple[str, Sequence[View]]:
    if "legs" in solution.tables:
        return "The routes in each scenario", [RouteMap(solution)] if solution.tables.rows(
            "legs"
        ) else []
    if "flows" not in solution.tables or not (network := by_scenario(solution)).nodes:
        return "The response in each scenario", []
    views: list[View] = [FlowMap(network)] if len(network.places) > 1 else []
    if len(network.places) < len(network.nodes):
        views.append(FlowDiagram(network))
    return "The network in each scenario", views


def _caption(scenario: Row, currency: str) -> str:
    text = f"Probability {percent(scenario['probability'])}"
    text += f": {scenario['events']}." if "events" in scenario else "."
    text += f" It costs {money(scenario['total_cost'], currency)}."
    if (shortage := scenario.get("shortage", 0)) > 1e-6:
        text += f" Not delivered: {roughly(shortage)} of {roughly(scenario['demand'])} units."
    return text
