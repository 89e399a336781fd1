"""The report of a Pareto front, in which a click on a point shows its plan."""

from collections.abc import Sequence
from itertools import combinations

from chainhedge import sentences, summary
from chainhedge.core.result import Frontier, Point
from chainhedge.core.sheets import Columns
from chainhedge.core.wording import listed, measure_in_words
from chainhedge.report.drawing import (
    AMBER,
    BLUE,
    FAINT,
    TEAL,
    axis,
    hover,
    plot,
    ring,
)
from chainhedge.report.parts import (
    Chart,
    Chooser,
    Figures,
    Option,
    Report,
    Section,
    Spec,
    Table,
    tables_of,
)
from chainhedge.report.search import SEARCH_TABLES, search_section

# The plans of all points together may fill this many cells, which is about 2 MB.
MOST_PLAN_CELLS = 120_000
# With more marks than this over all the plots, a hover label gives only the number of its point.
MOST_FULL_HOVERS = 4000
Axes = tuple[int, ...]
_MARKS = {
    "Not proven": (BLUE, "circle", 1.0),
    "Proven": (TEAL, "square", 1.0),
    "Best compromise": (AMBER, "diamond", 1.5),
}
_TERMS = (
    "The plans are the points of a Pareto front. One that is proven efficient cannot be beaten on "
    "every objective by any plan at all. The knee, shown as the best compromise, lies furthest "
    "below the line or plane through the front's ends."
)


def front_report(front: Frontier) -> Report:
    """The report of `pareto`."""
    if not front.points:
        return Report("Trade-off", "There is no plan.", sentences.overview_of(front), "bad")
    points, count = front.points, len(front.expressions)
    views: list[Axes] = [*combinations(range(count), 2), *[(0, 1, 2)] * (count > 2)]
    chosen = next((index for index, point in enumerate(points) if point.knee), 0)
    width = sum(len(columns) for columns in points[0].plan.columns.values())
    most_rows = min(1000, max(3, MOST_PLAN_CELLS // (len(points) * width)))
    options = [
        Option(
            _name(index, point),
            [
                f"Against plan {index}, it {point.change}." if point.change else "",
                Figures(_values(front, point) + _other_measures(front, point)),
                *tables_of(point.plan.columns, most_rows),
            ],
            [[_place([point], axes)] for axes in views],
        )
        for index, point in enumerate(points)
    ]
    is_crowded = len(points) * len(views) > MOST_FULL_HOVERS
    hovers = [
        option.label
        if is_crowded
        else hover(option.label, *(f"{k}: {v}" for k, v in _values(front, point)))
        for option, point in zip(options, points, strict=True)
    ]
    charts = [_chart(front, axes, hovers, chosen) for axes in views]
    text = "Each point is a plan; click one to see it. None of them beats another on every count."
    if points[chosen].knee:
        text += " Past the best compromise, each further gain costs more."
    apart = ("front", *SEARCH_TABLES)
    others = {name: t for name, t in front.tables.columns.items() if name not in apart}
    limits = front.options.get("limits")
    return Report(
        "Trade-off",
        sentences.trade_off(front),
        figures=_values(front, points[chosen], f", plan {chosen + 1}"),
        sections=[
            Section("The trade-off", [text, Chooser("Show", charts, options, chosen)]),
            Section("Every plan", [Table("", _every_plan(front))]),
            Section("The method", [sentences.overview_of(front), _TERMS, *tables_of(others)]),
            *filter(None, [search_section(front.tables.columns, front.expressions[0])]),
        ],
        remarks=[f"Every plan meets {listed(limits)}."] if limits else [],
    )


def _every_plan(front: Frontier) -> Columns:
    columns = front.tables.columns["front"]
    headings = {"point": "plan", "proven_efficient": "proven", "knee": "best_compromise"}
    return {headings.get(label, label): cells for label, cells in columns.items()}


def _name(index: int, point: Point) -> str:
    marks = ["the best compromise"] * point.knee + ["proven"] * point.proven_efficient
    return ", ".join([f"Plan {index + 1}", *marks])


def _title(expression: str) -> str:
    words = measure_in_words(expression).removeprefix("the ")
    return words[0].upper() + words[1:]


def _values(front: Frontier, point: Point, suffix: str = "") -> summary.Facts:
    pairs = zip(front.expressions, point.objectives, strict=True)
    return [(_title(k) + suffix, summary.in_unit(k, v, front.currency)) for k, v in pairs]


def _other_measures(front: Frontier, point: Point) -> summary.Facts:
    said = {value for _, value in _values(front, point)}
    return [fact for fact in summary.risk_of(point.measures, front.currency) if fact[1] not in said]


def _standing(point: Point) -> str:
    return "Best compromise" if point.knee else "Proven" if point.proven_efficient else "Not proven"


def _place(points: Sequence[Point], axes: Axes) -> Spec:
    return {
        letter: [float(f"{point.objectives[objective]:.10g}") for point in points]
        for letter, objective in zip("xyz", axes, strict=False)
    }


def _chart(front: Frontier, axes: Axes, hovers: Sequence[str], chosen: int) -> Chart:
    points, is_solid = front.points, len(axes) == 3
    size = (9 if len(points) < 150 else 6) * (0.55 if is_solid else 1)
    traces = [ring(**_place([points[chosen]], axes))]
    if len(front.expressions) == 2:
        # Steps and not slopes, since nothing between two points is known to exist.
        line = {"color": FAINT, "width": 1, "shape": "hv"}
        traces.append(
            {
                "type": "scatter",
                "mode": "lines",
                "line": line,
                "hoverinfo": "skip",
                "showlegend": False,
            }
            | _place(points, axes)
        )
    for name, (colour, symbol, scale) in _MARKS.items():
        if members := [index for index, point in enumerate(points) if _standing(point) == name]:
            traces.append(
                _place([points[index] for index in members], axes)
                | {
                    "type": "scatter3d" if is_solid else "scatter",
                    "mode": "markers",
                    "name": name,
                    "marker": {
                        "color": colour,
                        "symbol": symbol,
                        "size": scale * size,
                        "line": {"color": "white", "width": 0.5},
                    },
                    "customdata": members,
                    "hovertext": [hovers[index] for index in members],
                    "hoverinfo": "text",
                }
            )
    names = [front.expressions[objective] for objective in axes]
    frames = {
        f"{letter}axis": axis(
            summary.label_of(name) if is_solid else _title(name), share=name.endswith("service")
        )
        for letter, name in zip("xyz", names, strict=False)
    }
    height = 520 if len(front.expressions) == 2 else 340
    if is_solid:
        return Chart(
            "front_3d",
            "In three dimensions; drag to turn",
            plot(traces, height=height, scene=_scene(frames)),
        )
    drawn = plot(traces, height=height, showlegend=True, **frames)
    if len(front.expressions) == 2:
        return Chart("front", "", drawn)
    title = f"{_title(names[1])} against {measure_in_words(names[0])}"
    return Chart(f"front_{axes[0] + 1}_{axes[1] + 1}", title, drawn)


def _scene(frames: dict[str, Spec]) -> Spec:
    look = {"tickfont": {"size": 10}, "nticks": 5, "gridcolor": FAINT, "showspikes": False}
    return {
        name: look
        | {"title": {"text": frame["title"]["text"]}, "tickformat": frame.get("tickformat", "")}
        for name, frame in frames.items()
    } | {
        "aspectmode": "cube",
        "camera": {"eye": {"x": 1.5, "y": -1.5, "z": 0.6}, "center": {"z": -0.15}},
    }
