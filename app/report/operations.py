"""How a supply chain runs: its map, its flows by tier, its use of capacity, its cost to serve."""

from collections import defaultdict
from dataclasses import replace
from itertools import cycle
from typing import Any

from chainhedge.core.result import Solution
from chainhedge.core.sheets import Columns, Row, to_rows
from chainhedge.core.wording import figure, money, percent
from chainhedge.report.drawing import AMBER, BLUE, MUTED, PALETTE, TEAL, bars
from chainhedge.report.flow_diagram import FlowDiagram
from chainhedge.report.flow_map import FlowMap
from chainhedge.report.network import Lanes, Network, Node
from chainhedge.report.parts import Chart, Chooser, Option, Part, Section, Table, View, grouped
from chainhedge.report.placement import coordinates_in

MOST_BARS = 14
HALF_MAP_HEIGHT = 430
_NEARLY_FULL = 0.95
_CAPACITY_MEANS = {
    "supply-chain": "On normal days: of sites by weight, and of sources by units.",
    "facility": "What each open site ships on average, against its capacity.",
    "network": "In an average period: a plant's output against the capacity built, and a "
    "center's deliveries against its base stock.",
    "portfolio": "Each supplier's orders against its capacity.",
    "resilience": "Each prime's order against its prime capacity.",
    "green-routing": "The weight bought from each supplier on average, against its capacity.",
}


def today_on_map(solution: Solution) -> Section | None:
    """Normal days, as they are and as proposed."""
    tables = solution.tables.columns
    if "today_flows" not in tables or "flows" not in tables:
        return None
    normal = next(iter(grouped(tables["flows"], "state").values()))
    now, was = (
        {Node(row["kind"], row["place"]) for row in solution.tables.rows("places") if row[key]}
        for key in ("open", "open_today")
    )
    cases, closed = (
        {"Today": tables["today_flows"], "Proposal": normal},
        {"Today": now - was, "Proposal": was - now},
    )
    network = _network(solution, cases, closed=closed, idle=sorted(now | was))
    if len(network.places) < 2:
        return None
    view, charts = FlowMap(network), []
    for case in network.lanes:
        charts.append(replace(view.chart(case), name=f"map {case.lower()}", title=case))
        charts[-1].figure["layout"]["height"] = HALF_MAP_HEIGHT
    return Section(
        "Today beside the proposal",
        [f"On normal days, when a standby supplier has no lane. {view.remark}", *charts],
    )


def operation_sections(solution: Solution) -> list[Section]:
    """One for each table that the result has."""
    tables = solution.tables.columns
    sections = [_flows(solution)] if "flows" in tables else []
    sections += filter(None, [capacity_section(solution)])
    sections.append(_cost_to_serve(tables["cost_to_serve"]))
    titles = {"sourcing": "Sourcing", "delivery_distance": "Demand by delivery distance"}
    parts: list[Part] = [Table(title, tables[k]) for k, title in titles.items() if k in tables]
    if "broken_rules" in tables:
        parts.insert(0, Table("Rules that this plan breaks", tables["broken_rules"]))
    return sections + [Section("On normal days", parts)] * bool(parts)


def _network(solution: Solution, cases: dict[str, Columns], **more: Any) -> Network:
    """Weight is what all products have in common, and a day what all states have."""
    node = {row["place"]: Node(row["kind"], row["place"]) for row in solution.tables.rows("places")}
    lanes: dict[str, Lanes] = {case: defaultdict(float) for case in cases}
    for case, flows in cases.items():
        for row in to_rows(flows):
            lanes[case][node[row["origin"]], node[row["destination"]]] += (
                row["weight"] / row["days"]
            )
    steps = {(a.kind, b.kind) for each in lanes.values() for a, b in each if a.kind != b.kind}
    depth = dict.fromkeys(sorted({each.kind for each in node.values()} - {"customer"}), 0)
    for _ in depth:
        for before, after in sorted(step for step in steps if step[1] in depth):
            depth[after] = max(depth[after], depth[before] + 1)
    tiers = sorted(depth, key=depth.__getitem__)
    colours = dict(zip(tiers, cycle((AMBER, BLUE, TEAL, *PALETTE[4:-1])))) | {"customer": MUTED}
    weights = dict.fromkeys(cases, 1 / len(cases))
    return Network(
        lanes, weights, coordinates_in(solution), colours=colours, unit="weight a day", **more
    )


def _flows(solution: Solution) -> Section:
    network = _network(solution, grouped(solution.tables.columns["flows"], "state"))
    views: list[View] = [FlowMap(network)] * (len(network.places) > 1) + [FlowDiagram(network)]
    risks = {row["risk"]: row for row in to_rows(solution.tables.columns.get("exposure", {}))}
    options = [
        Option(
            state,
            [_caption(risks[state], solution.currency)] if state in risks else [],
            [v.changes(state) for v in views],
        )
        for state in network.lanes
    ]
    charts = [view.chart(next(iter(network.lanes))) for view in views]
    text = " ".join(view.remark for view in views)
    if len(options) == 1:
        return Section("Flows by tier", [text, *charts])
    text += " Choose one of the largest risks to see how the goods move then."
    return Section("Flows by tier", [text, Chooser("Show", charts, options, beside=False)])


def _caption(risk: Row, currency: str) -> str:
    return (
        f"{figure(risk['days'])} days, with a probability of {percent(risk['probability'])}. It "
        f"adds {money(risk['exposure'], currency)} to the cost. "
        f"Units lost: {figure(risk['lost_units'])}."
    )


def capacity_section(solution: Solution) -> Section | None:
    """None if no site in the plan has a limit."""
    if not (rows := to_rows(solution.tables.columns.get("capacity", {}))):
        return None
    rows.sort(key=lambda row: -row["share_used"])
    # Sites come first, since a source is often meant to be full.
    top = sorted(rows, key=lambda row: row.get("product") is not None)[:MOST_BARS]
    shares = [row["share_used"] for row in top]
    drawn = bars(
        [": ".join(filter(None, (row["site"], row.get("product")))) for row in top],
        {"Used": shares},
        [f"{share:.0%}" for share in shares],
        share=True,
        colours=[[AMBER if share > _NEARLY_FULL else BLUE for share in shares]],
    )
    drawn["layout"]["xaxis"]["range"] = [0, 1]
    text = _CAPACITY_MEANS.get(solution.model, "")
    text += f" The fullest {len(top)} of {len(rows):,}." * (len(top) < len(rows))
    return Section("Use of capacity", [text, Chart("capacity", "", drawn)], narrow=True)


def _cost_to_serve(columns: Columns) -> Section:
    served = (row for row in to_rows(columns) if row["delivered"] > 0)
    top = sorted(served, key=lambda row: -row["cost_per_unit"])[:MOST_BARS]
    drawn = bars(
        [row["customer"] for row in top],
        {
            label: [row[f"{label.lower()}_cost"] / row["delivered"] for row in top]
            for label in ("Variable", "Fixed")
        },
        [f"{row['cost_per_unit']:,.2f}" for row in top],
        title="Cost of one unit",
        colours=(BLUE, TEAL),
    )
    text = "For one unit delivered on normal days, the dearest customers first."
    return Section("Cost to serve", [text, Chart("cost to serve", "", drawn)], narrow=True)
