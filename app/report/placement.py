"""Where places are drawn: at their coordinates, or else so that distances look about right."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from chainhedge.core.result import Solution
from chainhedge.report.drawing import axis, plot
from chainhedge.report.outlines import WATER, outlines
from chainhedge.report.parts import Spec

Place: TypeAlias = tuple[float, float]
MAP_HEIGHT = 600
# Fitting takes cubic time, so more places than this stand in a circle.
MOST_FITTED = 400
_FITTING_ROUNDS = 60
# Where a label may stand, the best first, in degrees from the east.
_SIDES = {
    "top center": 90,
    "bottom center": 270,
    "middle right": 0,
    "middle left": 180,
    "top right": 35,
    "top left": 145,
    "bottom right": 325,
    "bottom left": 215,
}


def coordinates_in(solution: Solution) -> dict[str, Place]:
    """The longitude and latitude of each place that has them."""
    tables = (
        solution.tables.rows(name) for name in ("locations", "places") if name in solution.tables
    )
    if not (rows := [row for table in tables for row in table if row["latitude"] is not None]):
        return {}
    # Places on both sides of the date line are drawn together, where that is narrower.
    longitudes = np.array([row["longitude"] for row in rows])
    if np.ptp(longitudes % 360) < 0.5 * np.ptp(longitudes):
        longitudes = longitudes % 360
    return {
        row.get("location") or row["place"]: (round(x, 4), round(row["latitude"], 4))
        for row, x in zip(rows, longitudes.tolist(), strict=True)
    }


def interpolated(
    names: Sequence[str], known: Mapping[str, Place], roads: Collection[tuple[str, str]]
) -> dict[str, Place] | None:
    """The known places, with junctions amid their neighbours; or None if that leaves some out."""
    places = {name: known[name] for name in names if name in known}
    if 2 * len(places) < len(names):
        return None
    neighbours: dict[str, set[str]] = {name: set() for name in names}
    for origin, destination in roads:
        neighbours[origin].add(destination)
        neighbours[destination].add(origin)
    for name in names:
        if name not in known:
            around = [known[other] for other in sorted(neighbours[name]) if other in known]
            if len(around) < 2:
                return None
            places[name] = middle_of(around)
    return places


def middle_of(places: Sequence[Place]) -> Place:
    """The mean of some places."""
    x, y = np.mean(places, axis=0).round(4).tolist()
    return x, y


def fitted(names: Sequence[str], roads: Mapping[tuple[str, str], float]) -> dict[str, Place]:
    """Places whose distances come near those along the roads, by multidimensional scaling."""
    from scipy.sparse.csgraph import shortest_path

    count, index = len(names), {name: at for at, name in enumerate(names)}
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    if 2 < count <= MOST_FITTED and (longest := max(roads.values(), default=0)) > 0:
        lengths = np.zeros((count, count))
        for (origin, destination), length in roads.items():
            lengths[index[origin], index[destination]] = max(length / longest, 0.01)
        wanted = shortest_path(lengths, directed=False)
        wanted[np.isinf(wanted)] = wanted[np.isfinite(wanted)].max()
        centring = np.eye(count) - 1 / count
        sizes, directions = np.linalg.eigh(-0.5 * centring @ wanted**2 @ centring)
        # A little of the circle parts places that would otherwise stay on one line or one spot.
        points = 0.05 * points + directions[:, :-3:-1] * np.sqrt(np.abs(sizes[:-3:-1]))
        for _ in range(_FITTING_ROUNDS):
            pull = wanted / np.maximum(np.linalg.norm(points[:, None] - points, axis=2), 1e-9)
            points = (pull.sum(axis=1)[:, None] * points - pull @ points) / count
    return {name: (x, y) for name, (x, y) in zip(names, points.round(3).tolist(), strict=True)}


def label_sides(
    labelled: Iterable[Place], places: Collection[Place], lines: Collection[tuple[Place, Place]]
) -> list[str]:
    """For each label, the side of its mark that is most clear of lines and of near places."""
    near = 0.15 * max(np.ptp(list(places), axis=0))
    sides = []
    for x, y in labelled:
        others = {place for place in places if math.dist(place, (x, y)) < near}
        others.update(end for line in lines if (x, y) in line for end in line)
        taken = [math.degrees(math.atan2(b - y, a - x)) for a, b in others - {(x, y)}]
        clearance = {
            side: min([90, *(abs((angle - other + 180) % 360 - 180) for other in taken)])
            for side, angle in _SIDES.items()
        }
        sides.append(max(clearance, key=clearance.__getitem__))
    return sides


def path_through(segments: Iterable[Sequence[Place]]) -> Spec:
    """The coordinates of separate lines in one trace."""
    points = [point for segment in segments for point in (*segment, (None, None))]
    return {"x": [x for x, _ in points], "y": [y for _, y in points]}


def spots(places: Iterable[Place]) -> Spec:
    """The coordinates of markers."""
    listed = list(places)
    return {"x": [x for x, _ in listed], "y": [y for _, y in listed]}


def map_of(traces: Sequence[Spec], places: Collection[Place], *, on_earth: bool) -> Spec:
    """A figure whose frame holds all the places, and in which distances are true to scale."""
    xs, ys = zip(*places, strict=True)
    margin = 0.05 * max(max(xs) - min(xs), max(ys) - min(ys)) or 1.0
    stretch = 1 / max(math.cos(math.radians((min(ys) + max(ys)) / 2)), 0.2) if on_earth else 1
    xaxis, yaxis = (
        axis(range=[min(v) - room, max(v) + room], visible=False)
        for v, room in ((xs, 2 * margin), (ys, margin))
    )
    yaxis |= {"scaleanchor": "x", "scaleratio": stretch}
    frame = {"xaxis": xaxis, "yaxis": yaxis, "dragmode": "pan", "showlegend": True}
    if on_earth:
        frame |= {"shapes": outlines(xaxis["range"], yaxis["range"]), "plot_bgcolor": WATER}
    return plot(traces, height=MAP_HEIGHT, **frame)
