"""How a plan's cost is spread over the scenarios, and which of them hurt."""

import numpy as np

from chainhedge import summary
from chainhedge.core.arrays import Floats
from chainhedge.core.result import Solution
from chainhedge.core.sheets import Columns
from chainhedge.core.wording import counted, figure, money, percent
from chainhedge.report.drawing import AMBER, BLUE, INK, MUTED, RED, axis, hover, plot, tinted
from chainhedge.report.parts import Chart, Part, Section, Spec, Table

FEWEST_WORST, MOST_WORST = 3, 8
MOST_TICKS = 1000
# Beyond these ratios of the largest to the smallest, a plain axis would hide the rare disasters.
_WIDE_COSTS, _WIDE_CHANCES = 20, 150
_RAREST_DRAWN, _STEPS = 1e-4, 400


def distribution_section(solution: Solution) -> Section | None:
    """A histogram of the total cost, with the mean, VaR and CVaR."""
    if not (scenarios := _scenarios(solution)):
        return None
    measures, costs = solution.measures, np.array(scenarios["total_cost"])
    log_costs = bool(costs.max() > _WIDE_COSTS * costs.min() > 0)
    edges = _edges(costs, logarithmic=log_costs)
    chances = np.array(scenarios["probability"])
    whole, beyond = (
        np.histogram(costs, edges, weights=weights)[0]
        for weights in (chances, chances * (costs > measures["var"]))
    )
    log_chances = bool(whole.max() > _WIDE_CHANCES * whole[whole > 0].min())
    marks = (("mean", INK, "dot"), ("var", AMBER, "dash"), ("cvar", RED, "solid"))
    traces = [
        _bins(edges, whole - beyond, tinted(BLUE, 0.75)),
        _bins(edges, beyond, tinted(RED, 0.55)),
        _ticks(scenarios),
        *(
            {
                "type": "scatter",
                "mode": "lines",
                "name": f"{summary.label_of(key)} {figure(measures[key])}",
                "x": [measures[key]] * 2,
                "y": [0, 1],
                "yaxis": "y2",
                "line": {"color": colour, "width": 2, "dash": dash},
                "hoverinfo": "skip",
            }
            for key, colour, dash in marks
        ),
    ]
    low, high = (np.log10(edges) if log_costs else edges)[[0, -1]].tolist()
    span = [low - 0.04 * (high - low), high + 0.04 * (high - low)]
    xaxis = axis("Total cost", log=log_costs, range=span, anchor="y2", showgrid=False)
    if log_costs:
        xaxis["dtick"] = "D2" if high - low < 3 else 1
    drawn = plot(
        traces,
        barmode="stack",
        xaxis=xaxis,
        yaxis=axis("Probability", share=True, log=log_chances, domain=[0.08, 1]),
        # The ticks and the lines stand on an axis of their own, which spans the whole height.
        yaxis2={"range": [0, 1], "visible": False, "fixedrange": True, "domain": [0, 0.999]},
        plot_bgcolor="rgba(0,0,0,0)",
    )
    parts: list[Part] = [_tail_in_words(solution), Chart("distribution", "", drawn)]
    return Section("What it could cost", parts, narrow=True)


def exceedance_section(solution: Solution) -> Section | None:
    """The chance that a year costs more than each level, beside today's."""
    if not (scenarios := _scenarios(solution)):
        return None
    today = solution.tables.columns.get("today_scenarios")
    curves = (
        [("Today", MUTED, today), ("Proposal", BLUE, scenarios)]
        if today
        else [("", BLUE, scenarios)]
    )
    drawn = plot(
        [_exceedance(*curve) for curve in curves],
        xaxis=axis("A year's total cost"),
        yaxis=axis("Chance of costing more", share=True, log=True, dtick=1),
        showlegend=bool(today),
    )
    parts: list[Part] = [_tail_in_words(solution), Chart("exceedance", "", drawn)]
    return Section("What a year could cost", parts, narrow=True)


def _exceedance(name: str, colour: str, scenarios: Columns) -> Spec:
    costs, level = np.unique(scenarios["total_cost"], return_inverse=True)
    chance = np.cumsum(np.bincount(level, scenarios["probability"])[::-1])[::-1]
    # Points are kept evenly along the logarithmic axis, down to one year in ten thousand.
    marks = np.geomspace(1, max(chance[-1], _RAREST_DRAWN), _STEPS)
    kept = np.union1d([0], np.searchsorted(-chance, -marks).clip(max=len(costs) - 1))
    return {
        "type": "scatter",
        "mode": "lines",
        "name": name,
        "x": costs[kept].tolist(),
        "y": chance[kept].tolist(),
        "line": {"color": colour, "width": 2.5, "shape": "vh"},
        "hovertemplate": "%{y:.3~%} of years cost %{x:,.6~r} or more<extra></extra>",
    }


def _tail_in_words(solution: Solution) -> str:
    measures = solution.measures
    tail = f"{100 * measures['tail']:g}%"
    var, cvar = (money(measures[key], solution.currency) for key in ("var", "cvar"))
    return (
        f"There is at most a {tail} chance of paying more than {var} (VaR). "
        f"The worst {tail} of outcomes cost {cvar} on average (CVaR)."
    )


def worst_section(solution: Solution) -> Section | None:
    """The costliest scenarios, and what happens in them."""
    if not (scenarios := _scenarios(solution)):
        return None
    mean = solution.measures["mean"]
    above = sum(cost > mean for cost in scenarios["total_cost"])
    weighed = summary.is_of_years(solution)
    worst = summary.worst_of(scenarios, min(max(above, FEWEST_WORST), MOST_WORST), weighed=weighed)
    count, shown = len(scenarios["scenario"]), len(worst["scenario"])
    text = (
        f"The {shown} costliest of {counted(count, 'scenario')}, with a probability of "
        f"{percent(sum(worst['probability']))} together."
        if shown < count
        else f"All {count} scenarios, the costliest first."
    )
    if weighed:
        text = f"Of {counted(count, 'possible year')}, those that hurt most for their probability."
    columns = {key: worst.pop(key) for key in ("scenario", "probability", "total_cost")}
    columns["above_the_mean"] = [cost - mean for cost in columns["total_cost"]]
    return Section("What hurts most", [text, Table("", columns | worst, bars="above_the_mean")])


def _scenarios(solution: Solution) -> Columns:
    """The scenarios, unless there are too few to speak of risk."""
    scenarios = solution.tables.columns.get("scenarios", {})
    return scenarios if len(scenarios.get("scenario", ())) > 1 else {}


def _edges(costs: Floats, *, logarithmic: bool) -> Floats:
    low, high, count = costs.min(), costs.max(), int(np.clip(len(costs) // 2, 24, 36))
    if high - low <= 1e-9 * max(abs(high), 1.0):
        margin = 0.05 * abs(high) or 1.0
        return np.linspace(low - margin, high + margin, 12)
    return (np.geomspace if logarithmic else np.linspace)(low, high, count + 1)


def _bins(edges: Floats, chances: Floats, colour: str) -> Spec:
    filled = np.flatnonzero(chances > 1e-15)
    left, right = edges[filled], edges[filled + 1]
    return {
        "type": "bar",
        "x": left.tolist(),
        "offset": 0,
        "width": (right - left).tolist(),
        "y": chances[filled].tolist(),
        "marker": {"color": colour, "line": {"color": "white", "width": 1}},
        "hovertext": [
            hover(percent(chance), f"from {figure(low)} to {figure(high)}")
            for chance, low, high in zip(chances[filled], left, right, strict=True)
        ],
        "hoverinfo": "text",
        "showlegend": False,
    }


def _ticks(scenarios: Columns) -> Spec:
    """A tick for each scenario, so that even the rarest can be seen and asked about."""
    worst = summary.worst_of(scenarios, len(scenarios["scenario"]))
    count = len(worst["scenario"])
    rows = [
        *range(min(count, MOST_TICKS // 2)),
        *range(MOST_TICKS // 2, count, 1 + 2 * count // MOST_TICKS),
    ]
    return {
        "type": "scatter",
        "mode": "markers",
        "x": [worst["total_cost"][row] for row in rows],
        "y": [0.04] * len(rows),
        "yaxis": "y2",
        "marker": {"symbol": "line-ns-open", "size": 9, "color": tinted(MUTED, 0.7)},
        "hovertext": [
            hover(
                worst["scenario"][row],
                f"Total cost {figure(worst['total_cost'][row])}",
                f"Probability {percent(worst['probability'][row])}",
            )
            for row in rows
        ],
        "hoverinfo": "text",
        "showlegend": False,
    }
