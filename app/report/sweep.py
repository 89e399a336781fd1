"""The report of a sweep, which shows where the plan changes."""

from chainhedge import summary
from chainhedge.core.result import Findings
from chainhedge.core.sheets import Row
from chainhedge.core.wording import figure
from chainhedge.report.drawing import AMBER, BLUE, axis, hover, named_axis, plot, ring
from chainhedge.report.parts import (
    Chart,
    Chooser,
    Figures,
    Option,
    Section,
    Table,
    grouped,
)

_PLOTTED = ("objective", "mean", "cvar", "service")
_MOST_TICKS = 12


def sweep_sections(study: Findings) -> list[Section]:
    """A plot of each measure, in which a click shows that value's plan, and the table."""
    parameter, rows = study.figures["parameter"], study.tables.rows("sweep")
    tables = study.tables.columns
    every_value = Section("Every value", [Table("", summary.briefly("sweep", tables["sweep"]))])
    keys = [key for key in _PLOTTED if any(row.get(key) is not None for row in rows)]
    if not keys:
        return [every_value]
    if summary.aligned(tables["sweep"]["objective"]) == summary.aligned(tables["sweep"]["mean"]):
        keys.remove("objective")
    # A flat line says no more than the figure beside it.
    varied = [k for k in keys if len({summary.shown(k, row[k]) for row in rows} - {"-"}) > 1]
    plotted = varied or keys[:1]
    plans = {
        name.removeprefix("plan_"): grouped(columns, parameter)
        for name, columns in tables.items()
        if name.startswith("plan_") and columns
    }
    options = [
        Option(
            figure(row[parameter]),
            [
                _caption(index, row),
                Figures([(summary.label_of(k), summary.with_unit(study, k, row[k])) for k in keys]),
                *(
                    Table(summary.label_of(name), by_value[row[parameter]])
                    for name, by_value in plans.items()
                    if row[parameter] in by_value
                ),
            ],
            [[{"x": [index], "y": [row[key]]}] for key in plotted],
        )
        for index, row in enumerate(rows)
    ]
    changes = [
        i for i, row in enumerate(rows) if i and row[parameter] in study.figures["changes_at"]
    ]
    charts = [_chart(parameter, key, rows, changes) for key in plotted]
    text = (
        "The values stand evenly, in the order in which they were solved. Click one to see its "
        "plan."
    )
    text += " At each dashed line the plan adds or drops a commitment." * bool(changes)
    chooser = Chooser(
        "Plan at the factor" if "." in parameter else f"Plan at {parameter}", charts, options
    )
    return [Section("What changes, and where", [text, chooser]), every_value]


def _caption(index: int, row: Row) -> str:
    if not (change := row.get("change")):
        return f"There is no plan at this value: {row['status']}."
    return f"Against the value before: {change}." if index and not change.endswith(".") else change


def _chart(parameter: str, key: str, rows: list[Row], changes: list[int]) -> Chart:
    places, values = list(range(len(rows))), [figure(row[parameter]) for row in rows]
    trace = {
        "type": "scatter",
        "mode": "lines+markers",
        "x": places,
        "y": [row[key] for row in rows],
        "customdata": places,
        "line": {"color": BLUE, "width": 2},
        "marker": {"size": 9},
        "hovertext": [
            hover(
                f"{parameter} {'times' if '.' in parameter else '='} {value}",
                summary.shown(key, row[key]),
                row["change"],
            )
            for value, row in zip(values, rows, strict=True)
        ],
        "hoverinfo": "text",
    }
    dashed = {
        "type": "line",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "line": {"color": AMBER, "width": 1.5, "dash": "dash"},
    }
    step = -(-len(rows) // _MOST_TICKS)
    drawn = plot(
        [ring(x=[0], y=[rows[0][key]]), trace],
        height=270,
        showlegend=False,
        xaxis=named_axis(
            values[::step],
            f"Factor on {parameter}" if "." in parameter else parameter,
            tickvals=places[::step],
        ),
        yaxis=axis(share=summary.is_share(key)),
        shapes=[dashed | {"x0": index - 0.5, "x1": index - 0.5} for index in changes],
    )
    return Chart(key, summary.label_of(key), drawn)
