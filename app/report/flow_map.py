"""The flows of a scenario, on the coordinates of their places."""

import math
from collections import Counter, defaultdict

from chainhedge.core.wording import counted, figure, plural
from chainhedge.report.drawing import INK, RED, hover, literal, short, tinted
from chainhedge.report.network import SINKS, Lanes, Network, Node, throughput
from chainhedge.report.parts import Chart, Spec, changed
from chainhedge.report.placement import Place, label_sides, map_of, path_through, spots
from chainhedge.summary import label_of

MOST_LABELS = 30
MOST_LANE_HOVERS = 60
# A trace has one width, so lanes are sorted into a few.
_WIDTHS = (0.8, 1.6, 2.8, 4.5, 7.0)
_SYMBOLS = {"plant": "square", "site": "square", "center": "diamond", "region": "diamond"}


class FlowMap:
    """Lanes are as wide, and places as large, as what passes through them."""

    def __init__(self, network: Network) -> None:
        self._network, self._places = network, network.places
        self._counts = Counter(node.kind for node in self._places)
        drawn = [lane for lane in network.expected if all(n in self._places for n in lane)]
        self._senders = [kind for kind in self._counts if any(a.kind == kind for a, _ in drawn)]
        self._lines = [(self._places[a], self._places[b]) for a, b in drawn]
        self._widest = max((network.expected[lane] for lane in drawn), default=1.0)
        self._largest = max(throughput(network.expected).values())
        unplaced = sum(n not in self._places and n.kind in self._counts for n in network.nodes)
        self.remark = "Larger marks and wider lanes carry more." + (
            f" The map leaves out {counted(unplaced, 'place')} with no coordinates."
            if unplaced
            else ""
        )

    def chart(self, scenario: str) -> Chart:
        unlisted = {"type": "scatter", "showlegend": False}
        traces = [
            unlisted
            | {
                "mode": "lines",
                "line": {"color": tinted(self._network.colours[kind], 0.5), "width": width},
                "hoverinfo": "skip",
            }
            for kind in self._senders
            for width in _WIDTHS
        ]
        traces.append(unlisted | {"mode": "markers", "marker": {"opacity": 0}, "hoverinfo": "text"})
        traces += [self._markers(kind) for kind in reversed(self._counts)]
        idle = {"symbol": "x", "size": 11, "color": RED}
        traces.append(
            {
                "type": "scatter",
                "mode": "markers",
                "name": "Down or idle" if self._network.closed is None else "Not open",
                "marker": idle,
                "hoverinfo": "skip",
            }
        )
        drawn = map_of(
            changed(traces, self.changes(scenario)), self._places.values(), on_earth=True
        )
        return Chart("map", "", drawn)

    def changes(self, scenario: str) -> list[Spec]:
        everything, places = self._network.lanes[scenario], self._places
        lanes = {(a, b): q for (a, b), q in everything.items() if a in places and b in places}
        segments: dict[tuple[str, float], list[tuple[Place, Place]]] = defaultdict(list)
        for (origin, destination), quantity in lanes.items():
            step = min(int(len(_WIDTHS) * math.sqrt(quantity / self._widest)), len(_WIDTHS) - 1)
            segments[origin.kind, _WIDTHS[step]].append((places[origin], places[destination]))
        passing, closed = throughput(everything), self._network.closed
        crossed = places.keys() - passing if closed is None else closed[scenario]
        return [
            *(path_through(segments[kind, width]) for kind in self._senders for width in _WIDTHS),
            self._lane_hovers(lanes),
            *(self._sizes(kind, passing) for kind in reversed(self._counts)),
            spots(place for node, place in places.items() if node in crossed),
        ]

    def _markers(self, kind: str) -> Spec:
        nodes = [node for node in self._places if node.kind == kind]
        places, is_sink = [self._places[node] for node in nodes], kind in SINKS
        return spots(places) | {
            "type": "scatter",
            "mode": "markers+text" if len(nodes) <= MOST_LABELS else "markers",
            "name": literal(plural(label_of(kind))),
            "cliponaxis": False,
            "legendrank": list(self._counts).index(kind),
            "text": [short(node.name) for node in nodes],
            "textposition": label_sides(places[:MOST_LABELS], self._places.values(), self._lines),
            "textfont": {"size": 11}
            if is_sink
            else {"size": 13, "color": INK, "weight": 600, "shadow": "auto"},
            "hovertemplate": "<b>%{text}</b><br>%{customdata[0]} "
            + f"{self._network.unit}<extra></extra>",
        }

    def _sizes(self, kind: str, passing: dict[Node, float]) -> Spec:
        quantities = [passing.get(node, 0.0) for node in self._places if node.kind == kind]
        return {
            "customdata": [[figure(quantity)] for quantity in quantities],
            "marker": {
                "size": [round(5 + 17 * math.sqrt(min(q / self._largest, 2))) for q in quantities],
                "symbol": _SYMBOLS.get(kind, "circle"),
                "color": self._network.colours[kind],
                "opacity": 1,
                "line": {"color": "white", "width": 1},
            },
        }

    def _lane_hovers(self, lanes: Lanes) -> Spec:
        """Plotly has no hover on a line, so the largest lanes get an unseen point halfway."""
        largest = sorted(lanes, key=lanes.__getitem__, reverse=True)[:MOST_LANE_HOVERS]
        ends = ((self._places[a], self._places[b]) for a, b in largest)
        return spots(
            (round((a[0] + b[0]) / 2, 4), round((a[1] + b[1]) / 2, 4)) for a, b in ends
        ) | {
            "hovertext": [
                hover(f"{a.name} → {b.name}", f"{figure(lanes[a, b])} {self._network.unit}")
                for a, b in largest
            ]
        }
