"""The report of one plan: the decision, what it costs, what breaks it, and the proof."""

from functools import partial

from chainhedge import sentences, summary
from chainhedge.core.result import Solution
from chainhedge.core.sheets import Columns
from chainhedge.core.wording import counted, money, percent
from chainhedge.report.convergence import progress_chart
from chainhedge.report.drawing import BLUE, RED, TEAL, bars
from chainhedge.report.operations import capacity_section, operation_sections, today_on_map
from chainhedge.report.parts import Chart, Figures, Part, Report, Section, Spec, Table, tables_of
from chainhedge.report.resilience import resilience_sections
from chainhedge.report.risk import distribution_section, exceedance_section, worst_section
from chainhedge.report.scenarios import scenario_section
from chainhedge.report.search import search_section

MOST_BARS = 12
_COMPARED = ("first_stage", "normal_cost", "mean", "var", "cvar", "worst")
_SUPPLY_KINDS = {
    "normal_ratio": "Orders",
    "flexibility_ratio": "Emergency supply",
    "redundancy_ratio": "Backup supply",
}


def plan_report(solution: Solution) -> Report:
    """The report of `solve` or `evaluate`."""
    verdict, plan = sentences.verdict_of(solution), tables_of(solution.plan.columns)
    if solution.objective is None:
        given = [Section("The plan that was given", plan)] * bool(plan)
        known = [
            (summary.label_of(k), summary.with_unit(solution, k, v))
            for k, v in solution.measures.items()
        ]
        if solution.bound is not None:
            known.append(
                (
                    "Proven bound",
                    summary.in_unit(solution.expression, solution.bound, solution.currency),
                )
            )
        headline = "This plan does not work." if plan else "There is no plan."
        return Report("Plan", headline, verdict, "bad", known, given)
    if "places" in solution.tables:
        own = [today_on_map(solution), *resilience_sections(solution)]
        own += [_cost_split(solution), exceedance_section(solution), _against_today(solution)]
        own += [worst_section(solution), *operation_sections(solution)]
    else:
        own = [_against_today(solution), _cost_split(solution), distribution_section(solution)]
        own += [
            worst_section(solution),
            _dependency(solution),
            capacity_section(solution),
            scenario_section(solution),
        ]
    sections = [
        *own,
        Section("The plan in full", [Figures(summary.details_of(solution)), *plan]),
        _proof(solution),
        search_section(solution.tables.columns, solution.expression),
    ]
    risk = summary.risk_of(solution.measures, solution.currency)
    is_certain = len(solution.tables.columns.get("scenarios", {}).get("scenario", ())) == 1
    return Report(
        "Plan",
        solution.decision or "The best plan so far.",
        verdict,
        "good" if solution.status == "optimal" else "plain",
        [("Cost", risk[0][1]), *risk[4:]] if is_certain else risk,
        [section for section in sections if section is not None],
        sentences.limits_of(solution),
    )


def _against_today(solution: Solution) -> Section | None:
    tables = solution.tables.columns
    if "changes" not in tables:
        return None
    changes = Table("What changes", summary.briefly("changes", tables["changes"]))
    if "comparison" not in tables:
        return Section("Against today's plan", [changes])
    moves = {
        summary.label_of(row["measure"]): row["difference"] / abs(row["today"])
        for row in solution.tables.rows("comparison")
        if row["measure"] in _COMPARED and row["today"]
    }
    drawn = bars(
        list(moves),
        {"Change": list(moves.values())},
        [percent(move, signed=True) for move in moves.values()],
        title="Change in cost from today's plan",
        share=True,
        colours=[[RED if move > 0 else TEAL for move in moves.values()]],
    )
    chart = Chart("against", "", drawn)
    return Section(
        "Against today's plan",
        [
            chart,
            Table("Side by side", summary.briefly("comparison", tables["comparison"])),
            changes,
        ],
    )


def _cost_split(solution: Solution) -> Section | None:
    parts = sorted(((c, name) for name, c in solution.costs.items() if abs(c) > 1e-9), reverse=True)
    if not parts:
        return None
    costs, measures = [cost for cost, _ in parts], solution.measures
    # Shares mean little where revenues cancel much of the cost.
    has_shares = 0.8 * sum(map(abs, costs)) < measures["mean"]
    drawn = bars(
        [summary.cost_label(solution, name) for _, name in parts],
        {"Mean cost": costs},
        [
            text + (f"  ({cost / measures['mean']:z.1%})" if has_shares else "")
            for text, cost in zip(summary.aligned(costs), costs, strict=True)
        ],
        title="Mean cost",
        colours=[[BLUE if cost > 0 else TEAL for cost in costs]],
        least_height=320,
    )
    recourse, figure = measures["recourse"], partial(money, currency=solution.currency)
    text = (
        f"The plan commits {figure(measures['first_stage'])} in advance. Running it "
        f"{'adds' if recourse >= 0 else 'brings back'} {figure(abs(recourse))} on average, for a "
        f"mean cost of {figure(measures['mean'])}."
    )
    return Section("Where the money goes", [text, Chart("costs", "", drawn)], narrow=True)


def _dependency(solution: Solution) -> Section | None:
    tables = {
        name.removesuffix("_dependency"): columns
        for name, columns in solution.tables.columns.items()
        if name.endswith("_dependency") and any(columns.values())
    }
    if not tables:
        return None
    leaders = []
    for kind, columns in tables.items():
        share, name = max(zip(_shares(columns), columns[kind], strict=True))
        leaders.append(f"{kind} {name} ({percent(share)})")
    text = (
        "Each bar is the share that one source supplies on average. The plan leans most on "
        f"{' and '.join(leaders)}."
    )
    charts = [
        Chart(f"{kind}_dependency", f"By {kind}", _dependency_bars(kind, columns))
        for kind, columns in tables.items()
    ]
    return Section("What the plan depends on", [text, *charts])


def _shares(columns: Columns) -> list[float]:
    return columns.get("expected_dependency") or columns["dependency"]


def _dependency_bars(kind: str, columns: Columns) -> Spec:
    shares = _shares(columns)
    order = sorted(range(len(shares)), key=shares.__getitem__, reverse=True)
    top, rest = (
        (order, []) if len(order) <= MOST_BARS + 6 else (order[:MOST_BARS], order[MOST_BARS:])
    )
    split = {label: columns[key] for key, label in _SUPPLY_KINDS.items() if key in columns}
    series = {k: [v[row] for row in top] for k, v in (split or {"Share": shares}).items()}
    others = (
        f"{counted(len(rest), f'more {kind}')}: {percent(sum(shares[row] for row in rest))} in all"
    )
    return bars(
        [columns[kind][row] for row in top],
        series,
        [f"{shares[row]:.1%}" for row in top],
        title=others if rest else "",
        share=True,
    )


def _proof(solution: Solution) -> Section | None:
    tables = solution.tables.columns
    if solution.method == "evaluate":
        return None
    side = "above" if solution.expression.endswith("service") else "below"
    text = (
        f"No plan can get {side} the bound, so the gap is the most that more searching could gain."
    )
    if solution.bound is None:
        text = (
            "There is no proven bound. The default method seeks one, and can start from this plan."
        )
    parts: list[Part] = [text, Figures(summary.standing_of(solution))]
    if any(tables.get("history", {}).values()):
        parts.append(progress_chart(tables["history"], solution.seconds, solution.expression))
    if "methods" in tables:
        parts.append(Table("The methods side by side", tables["methods"]))
    return Section("How near the best it is", parts)
