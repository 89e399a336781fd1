"""The report in a notebook: its tables as HTML, and its plots as plotly figures."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from chainhedge.report.drawing import literal
from chainhedge.report.markup import element, table_html
from chainhedge.report.parts import Report, Table

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

MOST_ROWS = 15


def tables_html(report: Report, warnings: Sequence[str]) -> str:
    """The headline, the key figures and the first rows of each table."""
    blocks = [element("p", f"Warning: {each}.") for each in warnings]
    blocks += [
        element("h4", report.headline),
        *(element("p", each) for each in (report.verdict, *report.remarks)),
    ]
    if report.figures:
        blocks.append(table_html(Table("", {k: [v] for k, v in report.figures})))
    for section in report.sections:
        blocks += [
            table_html(
                replace(part, title=part.title or section.title, most=min(part.most, MOST_ROWS))
            )
            for part in section.parts
            if isinstance(part, Table)
        ]
    return f"<div>{''.join(blocks)}</div>"


def figures_of(report: Report) -> dict[str, "Figure"]:
    """Each plot under its name, with the title that the page prints above it."""
    from plotly.graph_objects import Figure

    figures: dict[str, Figure] = {}
    for chart in report.charts():
        name = chart.name if chart.name not in figures else f"{chart.name} {len(figures) + 1}"
        figures[name] = Figure(chart.figure).update_layout(
            template="none",
            title={"text": literal(chart.title), "x": 0, "y": 0.98, "yanchor": "top"},
            height=chart.figure["layout"]["height"] + 70,
            margin_t=70,
        )
    return figures
