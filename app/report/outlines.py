"""Coastlines, lakes and borders, to lie under a map. `world_50m.txt` says where they come from."""

import gzip
import json
from collections.abc import Iterator, Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from chainhedge.core.arrays import Floats
from chainhedge.report.parts import Spec

WATER = "#e3edf5"
# Fill and line, from the bottom up. Subunits are the states of a few large countries.
_LAYERS = {
    "countries": ("#fbfaf7", "#aab4bf"),
    "subunits": ("rgba(0,0,0,0)", "rgba(170,180,191,0.35)"),
    "lakes": (WATER, "#c3ccd6"),
}
# The frame is filled to so many of its own widths on each side, since a screen may be far wider.
_REACH = 2.0
# Points are kept so many to a frame's width. Outlines of fewer points than the second are specks.
_RESOLUTION, _FEWEST_POINTS = 250, 7


def outlines(longitudes: Sequence[float], latitudes: Sequence[float]) -> list[Spec]:
    """Plotly's shapes for a frame, whose longitudes may run past 180."""
    frame = np.array([longitudes, latitudes])
    size = max(np.ptp(frame, axis=1).max(), 1.0)
    low = np.maximum(frame[:, 0] - _REACH * size, [frame[0].mean() - 270, -62])
    high = np.minimum(frame[:, 1] + _REACH * size, [frame[0].mean() + 270, 85])
    return [
        {
            "type": "path",
            "path": path,
            "layer": "below",
            "fillcolor": fill,
            "line": {"color": line, "width": 0.7},
        }
        for layer, (fill, line) in _LAYERS.items()
        if (path := "".join(_paths(_rings()[layer], low, high, size / _RESOLUTION)))
    ]


def _paths(rings: Sequence[Floats], low: Floats, high: Floats, step: float) -> Iterator[str]:
    for ring in rings:
        least, most = ring.min(axis=0), ring.max(axis=0)
        for turn in np.array([[-360, 0], [0, 0], [360, 0]]):
            if (most + turn < low).any() or (least + turn > high).any():
                continue
            points = np.clip(ring + turn, low, high)
            kept = points[np.diff(np.round(points / step), axis=0, prepend=np.inf).any(axis=1)]
            if len(kept) >= _FEWEST_POINTS or (most - least > 10 * step).all():
                yield f"M{'L'.join(f'{x:g},{y:g}' for x, y in kept.round(2).tolist())}Z"


@cache
def _rings() -> dict[str, list[Floats]]:
    """The closed outlines of each layer, from TopoJSON: arcs of steps, which neighbours share."""
    packed = (files("chainhedge.report") / "world_50m.json.gz").read_bytes()
    world = json.loads(gzip.decompress(packed))
    scale, origin = world["transform"]["scale"], world["transform"]["translate"]
    arc = cache(lambda at: np.cumsum(world["arcs"][at], axis=0) * scale + origin)

    def ring(arcs: list[int]) -> Floats:
        points: Floats = np.concatenate([arc(at) if at >= 0 else arc(~at)[::-1] for at in arcs])
        points[:, 0] = np.unwrap(points[:, 0], period=360)
        return points

    def polygons(shape: dict[str, Any]) -> Any:
        return [shape["arcs"]] if shape["type"] == "Polygon" else shape.get("arcs", ())

    return {
        layer: [
            ring(arcs)
            for shape in world["objects"][layer]["geometries"]
            for polygon in polygons(shape)
            for arcs in polygon
        ]
        for layer in _LAYERS
    }
