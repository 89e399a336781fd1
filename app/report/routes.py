"""The tours of a scenario, on coordinates or on a layout that follows the roads."""

from collections import defaultdict
from itertools import cycle

from chainhedge.core.result import Solution
from chainhedge.core.table import natural_order
from chainhedge.report.drawing import INK, MUTED, PALETTE, RED, literal, short, tinted
from chainhedge.report.parts import Chart, Spec, changed
from chainhedge.report.placement import (
    Place,
    coordinates_in,
    fitted,
    interpolated,
    label_sides,
    map_of,
    spots,
)

MOST_LABELS = 40


class RouteMap:
    """A line for each vehicle, and a ring around each customer who goes short."""

    def __init__(self, solution: Solution) -> None:
        legs, lost = solution.tables.rows("legs"), solution.tables.rows("lost_sales")
        self._depot = legs[0]["origin"]
        self._vehicles = natural_order(leg["vehicle"] for leg in legs)
        names = natural_order(
            [*(leg["origin"] for leg in legs), *(row["customer"] for row in lost)]
        )
        known = coordinates_in(solution)
        roads = {(leg["origin"], leg["destination"]): leg.get("distance", 1.0) for leg in legs}
        located = interpolated(names, known, roads)
        self._places, self._on_earth = located or fitted(names, roads), located is not None
        self.remark = ""
        if located is None:
            self.remark = "For lack of coordinates, this is a sketch from the road distances."
        elif any(name not in known for name in names):
            self.remark = "A place with no coordinates is drawn amid its neighbours."
        self._paths: dict[tuple[str, str], list[Place]] = {}
        for leg in legs:
            path = self._paths.setdefault(
                (leg["scenario"], leg["vehicle"]), [self._places[leg["origin"]]]
            )
            path.append(self._places[leg["destination"]])
        self._short: dict[str, dict[str, Place]] = defaultdict(dict)
        for row in lost:
            self._short[row["scenario"]][row["customer"]] = self._places[row["customer"]]

    def chart(self, scenario: str) -> Chart:
        stops = [name for name in self._places if name != self._depot]
        traces: list[Spec] = [
            {
                "mode": "lines",
                "name": literal(vehicle),
                "line": {"color": tinted(colour, 0.8), "width": 2.5},
                "hoverinfo": "skip",
            }
            for vehicle, colour in zip(self._vehicles, cycle(PALETTE))
        ]
        ring = {"symbol": "circle-open", "size": 18, "color": RED, "line": {"width": 2}}
        traces += [
            {"mode": "markers", "name": "Lost sales", "marker": ring, "hoverinfo": "skip"},
            self._named(stops, {"size": 8, "color": MUTED}),
            self._named([self._depot], {"size": 16, "color": INK, "symbol": "square"}),
        ]
        traces = changed([{"type": "scatter"} | trace for trace in traces], self.changes(scenario))
        return Chart("routes", "", map_of(traces, self._places.values(), on_earth=self._on_earth))

    def changes(self, scenario: str) -> list[Spec]:
        tours = (self._paths.get((scenario, vehicle), []) for vehicle in self._vehicles)
        return [*map(spots, tours), spots(self._short[scenario].values())]

    def _named(self, names: list[str], marker: Spec) -> Spec:
        places = [self._places[name] for name in names]
        return spots(places) | {
            "mode": "markers+text" if len(names) <= MOST_LABELS else "markers",
            "text": [short(name) for name in names],
            "textposition": label_sides(places[:MOST_LABELS], self._places.values(), ()),
            "textfont": {"color": INK, "shadow": "auto"},
            "marker": marker | {"line": {"color": "white", "width": 1}},
            "hoverinfo": "text",
            "showlegend": False,
        }
