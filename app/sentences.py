"""What a plan or a front says, in sentences."""

import math

from chainhedge.core.result import Frontier, Solution
from chainhedge.core.sheets import Row
from chainhedge.core.wording import counted, listed, measure_in_words, money, percent
from chainhedge.summary import in_unit, label_of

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


def verdict_of(solution: Solution) -> str:
    """How good the plan is known to be, or why there is none."""
    if solution.objective is None:
        return f"{label_of(solution.status)}: {solution.reason}."
    if solution.method == "evaluate":
        return _service_in_words(solution)
    within = " within the limits" * ("limits" in solution.options)
    stop = _STOPS.get(solution.stop_reason, solution.stop_reason)
    if solution.gap is None:
        return f"A feasible plan, with no bound proven; the run ended because {stop}."
    distance = percent(solution.gap)
    if solution.status == "optimal":
        return f"Proven optimal{within}" + ("." if distance == "0%" else f", to within {distance}.")
    return f"Proven within {distance} of the best possible{within}; the run ended because {stop}."


def _service_in_words(solution: Solution) -> str:
    if "service" not in solution.measures:
        return "This plan has a feasible response to every scenario."
    scenarios = solution.tables.rows("scenarios")
    least = min(
        (1 - row["shortage"] / row["demand"] for row in scenarios if row["demand"]), default=1
    )
    if percent(least) == "100%":
        return "This plan meets all demand in every scenario."
    text = f"This plan meets {percent(solution.measures['service'])} of demand"
    text += f" on average, and {percent(least)} in its worst scenario" * (len(scenarios) > 1)
    return f"{text}. Its cost includes what is lost."


def limits_of(solution: Solution) -> list[str]:
    """What each limit costs, in a sentence."""
    if (
        solution.objective is None
        or "limits" not in solution.options
        or "limits" not in solution.tables
    ):
        return []
    return [_price_in_words(solution, row) for row in solution.tables.rows("limits")]


def _price_in_words(solution: Solution, row: Row) -> str:
    expression, currency = solution.expression, solution.currency
    value = in_unit(row["limit"].partition(" >=")[0], row["value"], currency)
    text = f"The limit {row['limit']} is met, at {value}"
    if row["cost"] is None:
        return f"{text}. Without it no best plan was found, so its price is not known."
    if not row["cost"]:
        return f"{text}, and costs nothing{'' if row['proven'] else ' against the plans found'}."
    without, size = row["objective_without"], in_unit(expression, row["cost"], currency)
    effect = f"takes {size} off"
    if not expression.endswith("service"):
        share = f" ({percent(row['cost'] / abs(without))})" if without else ""
        effect = f"adds {size}{share} to"
    rival = "which would be" if row["proven"] else "for which the best plan found has"
    return (
        f"{text}. It {effect} {measure_in_words(expression)}, {rival} "
        f"{in_unit(expression, without, currency)} without it."
    )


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


def trade_off(front: Frontier) -> str:
    """What the best compromise, and the far end, gain and give up against the first plan."""
    points = front.points
    if len(points) == 1:
        return f"One plan is best for {listed([*map(measure_in_words, front.expressions)])} alike."
    knee, last = next((n for n, point in enumerate(points) if point.knee), 0), len(points) - 1
    text = f"{_moves(front, knee or last)}.\nThat is plan {(knee or last) + 1} of {len(points)}"
    text += ", the best compromise," if knee else ""
    text += f" against plan 1, which is best for {measure_in_words(front.expressions[0])}."
    return text + f" At the far end: {_moves(front, last).replace('If', 'if', 1)}." * (
        0 < knee < last
    )


def _moves(front: Frontier, index: int) -> str:
    losses, gains = list[str](), list[str]()
    ends = front.points[0].objectives, front.points[index].objectives
    for name, old, new in zip(front.expressions, *ends, strict=True):
        if name.endswith("service"):
            size = f"from {percent(old)} to {percent(new)}"
        else:
            size = f"by {money(abs(new - old), front.currency)}"
            size += f" ({percent(abs(new / old - 1))})" if old else ""
        words = f"{measure_in_words(name)} {'rises' if new > old else 'falls'} {size}"
        if not math.isclose(new, old, rel_tol=1e-9):
            (gains if (new > old) == name.endswith("service") else losses).append(words)
    return f"If {listed(losses)}, {listed(gains)}"
