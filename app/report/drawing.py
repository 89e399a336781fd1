"""The look that all plots share, and the plainest kinds of plot."""

from collections.abc import Mapping, Sequence
from html import escape
from itertools import cycle

from chainhedge.report.parts import Spec

INK, MUTED, FAINT, GRID = "#1b2733", "#5b6877", "#aab4bf", "#e9edf1"
BLUE, AMBER, TEAL, RED = "#2b66a8", "#dd9020", "#1c8c7c", "#c5402f"
PALETTE = (BLUE, AMBER, TEAL, RED, "#7a5bb0", "#4fa9d4", "#8a9a2b", "#c2639c", "#8a6a4f", MUTED)
FONT = '-apple-system, BlinkMacSystemFont, "Segoe UI", Roboto, "Liberation Sans", Arial, sans-serif'
LONGEST_LABEL = 36
_BAR_HEIGHT, _LETTER_WIDTH = 26, 7


def literal(text: object) -> str:
    """Text that plotly shows as typed: it reads tags, entities, and TeX between dollar signs."""
    return escape(str(text), quote=False).replace("$", "&#36;")


def short(text: object) -> str:
    """A name that fits beside an axis or a point."""
    whole = str(text)
    return literal(whole if len(whole) <= LONGEST_LABEL else whole[: LONGEST_LABEL - 1] + "…")


def hover(heading: object, *lines: str) -> str:
    """The text of a hover label."""
    return "<br>".join([f"<b>{literal(heading)}</b>", *(literal(line) for line in lines if line)])


def tinted(colour: str, opacity: float) -> str:
    """A colour that lets the background through."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def axis(title: str = "", *, share: bool = False, log: bool = False, **more: object) -> Spec:
    """An axis. That of a share is marked in percent."""
    return (
        {
            "title": {"text": literal(title), "standoff": 10, "font": {"size": 12}},
            "gridcolor": GRID,
            "linecolor": FAINT,
            "zeroline": False,
            "automargin": True,
        }
        | ({"tickformat": ".4~%"} if share else {})
        | ({"type": "log", "minorloglabels": "complete"} if log else {})
        | more
    )


def named_axis(names: Sequence[object], title: str = "", **more: object) -> Spec:
    """An axis with names at 0, 1, 2 and so on, so that none is taken for a number or a date."""
    ticks = {"tickvals": list(range(len(names))), "ticktext": [short(name) for name in names]}
    return axis(title, showgrid=False, ticklabelstandoff=6) | ticks | more


def plot(traces: Sequence[Spec], *, height: int = 320, **layout: object) -> Spec:
    """A figure in the report's look."""
    return {
        "data": list(traces),
        "layout": {
            "height": height,
            "margin": {"l": 8, "r": 16, "t": 8, "b": 8},
            # By default, Plotly cuts off an axis's labels to keep 64 pixels to draw in.
            "minreducedheight": 20,
            "minreducedwidth": 20,
            "font": {"family": FONT, "size": 12, "color": MUTED},
            "paper_bgcolor": "white",
            "plot_bgcolor": "white",
            "colorway": list(PALETTE),
            "hovermode": "closest",
            "hoverlabel": {
                "bgcolor": "white",
                "bordercolor": FAINT,
                "font": {"family": FONT, "color": INK},
                "align": "left",
            },
            "legend": {
                "orientation": "h",
                "x": 0,
                "y": 1.01,
                "yanchor": "bottom",
                "traceorder": "normal",
            },
        }
        | layout,
    }


def bars(
    names: Sequence[object],
    series: Mapping[str, Sequence[float]],
    labels: Sequence[str],
    *,
    title: str = "",
    share: bool = False,
    colours: Sequence[str | Sequence[str]] = PALETTE,
    least_height: int = 0,
) -> Spec:
    """A bar for each name from the top down, its series stacked, with a label at its end."""
    places, amount = list(range(len(names))), "%{x:.2%}" if share else "%{x:,.6~r}"
    traces: list[Spec] = [
        {
            "type": "bar",
            "orientation": "h",
            "name": literal(name),
            "x": list(values),
            "y": places,
            "marker": {"color": colour},
            "hovertext": [hover(each, *[name] * (len(series) > 1)) for each in names],
            "hovertemplate": "%{hovertext}<br>" + amount + "<extra></extra>",
        }
        for (name, values), colour in zip(series.items(), cycle(colours))
    ]
    totals = [sum(parts) for parts in zip(*series.values(), strict=True)]
    low, high = min([0, *totals]), max([0, *totals])
    ends = {
        "type": "scatter",
        "mode": "text",
        "x": [max(total, 0) for total in totals],
        "y": places,
        "text": [f"\N{NO-BREAK SPACE}{literal(label)}" for label in labels],
        "textposition": "middle right",
        "textfont": {"color": INK},
        "cliponaxis": False,
        "hoverinfo": "skip",
        "showlegend": False,
    }
    height = max(least_height, 60 + 30 * (len(series) > 1) + _BAR_HEIGHT * len(names))
    return plot(
        [*traces, ends],
        height=height,
        barmode="relative",
        bargap=0.3,
        showlegend=len(series) > 1,
        xaxis=axis(title, share=share, range=[low, high if high > low else low + 1], nticks=5),
        # The labels stand in the margin, where they fit at any width.
        margin={"l": 8, "r": 12 + _LETTER_WIDTH * max(map(len, labels), default=0), "t": 8, "b": 8},
        yaxis=named_axis(names, range=[len(names) - 0.5, -0.5]),
    )


def paired_bars(
    names: Sequence[object],
    series: Mapping[str, Sequence[float | None]],
    colours: Sequence[str],
    title: str,
) -> Spec:
    """For each name from the top down, a bar of each series. None or infinity draws no bar."""
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": literal(name),
            "x": list(values),
            "y": list(range(len(names))),
            "marker": {"color": colour},
            "hovertext": [hover(each, name) for each in names],
            "hovertemplate": "%{hovertext}<br>%{x:,.4~r}<extra></extra>",
        }
        for (name, values), colour in zip(series.items(), colours, strict=True)
    ]
    return plot(
        traces,
        height=100 + (10 + 11 * len(series)) * len(names),
        bargap=0.25,
        showlegend=len(series) > 1,
        xaxis=axis(title),
        yaxis=named_axis(names, range=[len(names) - 0.5, -0.5]),
    )


def ring(**place: object) -> Spec:
    """The mark around the chosen point."""
    return {
        "type": "scatter3d" if "z" in place else "scatter",
        "mode": "markers",
        "name": "Chosen",
        "marker": {
            "symbol": "circle-open",
            "size": 12 if "z" in place else 22,
            "color": INK,
            "line": {"width": 2},
        },
        "hoverinfo": "skip",
        "showlegend": False,
    } | place
