"""Coastlines, lakes and borders, to lie under a map. `world_50m.txt` says where they come from."""

import gzip
import json
from collections.abc import Sequence
from functools import cache, lru_cache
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
# So far from a frame's middle, in its own widths, are outlines drawn; and then drawn roughly,
# since the page may be far wider or taller than the frame.
_NEAR, _FAR, _ROUGHNESS = np.array([0.9, 0.5]), np.array([2.5, 1.2]), 5
# Points are kept so many to a frame's width. Outlines of fewer points than the second are specks.
_RESOLUTION, _FEWEST_POINTS = 220, 9


def outlines(longitudes: Sequence[float], latitudes: Sequence[float]) -> list[Spec]:
    """Plotly's shapes for a frame, whose longitudes may run past 180."""
    frame = np.array([longitudes, latitudes])
    size, (x, y) = max(float(np.ptp(frame, axis=1).max()), 1.0), frame.mean(axis=1).tolist()
    return [
        {
            "type": "path",
            "path": path,
            "layer": "below",
            "fillcolor": fill,
            "line": {"color": line, "width": 0.7},
        }
        for layer, (fill, line) in _LAYERS.items()
        if (path := _path(layer, x, y, size))
    ]


@lru_cache(maxsize=len(_LAYERS))
def _path(layer: str, x: float, y: float, size: float) -> str:
    middle, step, parts = np.array([x, y]), size / _RESOLUTION, []
    low = np.maximum(middle - _FAR * size, [x - 270, -62])
    high = np.minimum(middle + _FAR * size, [x + 270, 85])
    rings, least, most = _rings()[layer]
    for turn in np.array([[-360, 0], [0, 0], [360, 0]]):
        seen = ((most + turn > low) & (least + turn < high)).all(axis=1)
        for at in np.flatnonzero(seen & (most - least > 2 * step).any(axis=1)):
            points = np.clip(rings[at] + turn, low, high)
            is_far = (np.abs(points - middle) > _NEAR * size).any(axis=1, keepdims=True)
            cells = np.round(points / np.where(is_far, _ROUGHNESS * step, step))
            kept = points[np.diff(cells, axis=0, prepend=np.inf).any(axis=1)].round(
                1 + (step < 0.2)
            )
            if len(kept) >= _FEWEST_POINTS or (most[at] - least[at] > 10 * step).all():
                parts.append(f"M{'L'.join(f'{a:g},{b:g}' for a, b in kept.tolist())}Z")
    return "".join(parts)


@cache
def _rings() -> dict[str, tuple[list[Floats], Floats, Floats]]:
    """The closed outlines of each layer, with their corners. TopoJSON has them as shared arcs."""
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

    layers = {
        layer: [
            ring(arcs)
            for shape in world["objects"][layer]["geometries"]
            for polygon in polygons(shape)
            for arcs in polygon
        ]
        for layer in _LAYERS
    }
    return {
        layer: (own, np.array([r.min(axis=0) for r in own]), np.array([r.max(axis=0) for r in own]))
        for layer, own in layers.items()
    }
