"""Shows a study that lays out its own report, in `figures["sections"]`.

A section has a `title`, a `text`, the names of its `tables`, and `charts`. A chart has a `title`,
a `table`, the column `x`, the columns `y`, a column `by` whose values each get their own series,
a `kind` (`line`, `scatter` or `bar`), and `log_x`. Rows that share a bar are averaged.
"""

from collections.abc import Iterator, Mapping
from itertools import cycle
from operator import itemgetter
from statistics import fmean
from typing import Any

from chainhedge.core.sheets import Columns
from chainhedge.report.drawing import PALETTE, axis, hover, literal, named_axis, plot
from chainhedge.report.parts import Chart, Section, Spec, Table
from chainhedge.summary import is_share, label_of, shown

_DASHES = ("solid", "dash", "dot", "dashdot")
_SYMBOLS = ("circle", "diamond-open", "square-open", "x")


def outlined(section: Mapping[str, Any], tables: Mapping[str, Columns]) -> Section:
    """One section of an outline."""
    charts = (chart_of(each, tables[each["table"]]) for each in section.get("charts", ()))
    shown_tables = (Table(label_of(name), tables[name]) for name in section.get("tables", ()))
    paragraphs = filter(None, section.get("text", "").split("\n\n"))
    return Section(section["title"], [*paragraphs, *charts, *shown_tables])


def chart_of(wanted: Mapping[str, Any], columns: Columns) -> Chart:
    """One chart of an outline."""
    x, ys, kind = wanted["x"], wanted["y"], wanted.get("kind", "line")
    across = columns[x]
    if kind == "bar" or any(isinstance(cell, str) for cell in across):
        place = {cell: index for index, cell in enumerate(dict.fromkeys(across))}
        across = [place[cell] for cell in across]
        xaxis = named_axis([shown(x, cell) for cell in place], label_of(x))
    else:
        xaxis = axis(label_of(x), share=is_share(x), log=bool(wanted.get("log_x")))
        values = sorted(set(across) - {None})
        if len(values) <= 12 and (wanted.get("log_x") or all(type(v) is int for v in values)):
            xaxis["tickvals"] = values
    cell_at, traces = dict(zip(across, columns[x], strict=True)), []
    for name, y, rows, colour, style in _series(ys, columns, wanted.get("by")):
        points = [(across[row], columns[y][row]) for row in rows if across[row] is not None]
        points = sorted(_averaged(points) if kind == "bar" else points, key=itemgetter(0))
        traces.append(
            {
                "name": literal(name),
                "x": [at for at, _ in points],
                "y": [value for _, value in points],
                "hovertext": [
                    hover(
                        name,
                        f"{label_of(x)}: {shown(x, cell_at[at])}",
                        f"{label_of(y)}: {shown(y, value)}",
                    )
                    for at, value in points
                ],
                "hoverinfo": "text",
            }
            | _look(kind, colour, style)
        )
    yaxis = axis(label_of(ys[0]) if len(ys) == 1 else "", share=all(map(is_share, ys)))
    figure = plot(traces, height=340, xaxis=xaxis, yaxis=yaxis, showlegend=len(traces) > 1)
    return Chart(wanted["title"], wanted["title"], figure)


def _averaged(points: list[tuple[Any, Any]]) -> list[tuple[Any, Any]]:
    """Plotly would stack bars that share a place, which reads as one large value."""
    values: dict[Any, list[float]] = {}
    for at, value in points:
        if value is not None:
            values.setdefault(at, []).append(value)
    return [(at, fmean(each)) for at, each in values.items()]


def _series(
    ys: list[str], columns: Columns, by: str | None
) -> Iterator[tuple[str, str, list[int], str, int]]:
    """Each series' name, column, rows, colour and style. In groups, the style tells the column."""
    if by is None:
        for y, colour in zip(ys, cycle(PALETTE)):
            yield label_of(y), y, list(range(len(columns[y]))), colour, 0
        return
    groups: dict[object, list[int]] = {}
    for row, cell in enumerate(columns[by]):
        groups.setdefault(cell, []).append(row)
    for (cell, rows), colour in zip(groups.items(), cycle(PALETTE)):
        group = cell if isinstance(cell, str) else f"{label_of(by)} {shown(by, cell)}"
        for style, y in enumerate(ys):
            yield group if len(ys) == 1 else f"{group}: {label_of(y)}", y, rows, colour, style


def _look(kind: str, colour: str, style: int) -> Spec:
    if kind == "bar":
        return {"type": "bar", "marker": {"color": colour, "opacity": 1 / (1 + style)}}
    return {
        "type": "scatter",
        "mode": "markers" if kind == "scatter" else "lines+markers",
        "line": {"color": colour, "width": 2, "dash": _DASHES[style % len(_DASHES)]},
        "marker": {"color": colour, "size": 8, "symbol": _SYMBOLS[style % len(_SYMBOLS)]},
    }
