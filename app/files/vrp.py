"""Capacitated routing problems in the VRPLIB format."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from chainhedge.core.arrays import INF, Floats
from chainhedge.core.errors import Fault, raise_if_any
from chainhedge.core.options import require_one_of
from chainhedge.core.schema import LARGEST_NUMBER, NO_LIMIT
from chainhedge.files.vrp_parts import Part, Parts
from chainhedge.routing.packing import first_fit
from chainhedge.routing.problem import RoutingProblem, Vehicle

MOST_PLACES = 5000
MOST_VEHICLES = 1_000_000
ROUNDINGS: dict[str, Callable[[Floats], Floats]] = {
    "nearest": lambda d: np.floor(d + 0.5),
    "none": np.asarray,
    "down": np.floor,
    "up": np.ceil,
}
_ROUNDING_OF = {
    "EUC_2D": "nearest",
    "CEIL_2D": "up",
    "FLOOR_2D": "down",
    "ATT": "up",
    "GEO": "up",
    "EXPLICIT": "none",
}
# TSPLIB defines its geographical distances with these values.
_PI, _EARTH_RADIUS = 3.141592, 6378.388
_TRIANGLES = {
    "LOWER_ROW": (np.tril_indices, -1),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
    "UPPER_ROW": (np.triu_indices, 1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
    # The matrix is symmetric, so one triangle's columns are the other's rows.
    "UPPER_COL": (np.tril_indices, -1),
    "UPPER_DIAG_COL": (np.tril_indices, 0),
    "LOWER_COL": (np.triu_indices, 1),
    "LOWER_DIAG_COL": (np.triu_indices, 0),
}
_CHOICES = {
    "TYPE": ("CVRP", "ACVRP"),
    "EDGE_WEIGHT_TYPE": tuple(_ROUNDING_OF),
    "EDGE_WEIGHT_FORMAT": (*_TRIANGLES, "FULL_MATRIX", "FUNCTION"),
}
_UNDERSTOOD = {
    *_CHOICES, "DIMENSION", "CAPACITY", "VEHICLES", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE",
    "NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION", "DEMAND_SECTION",
    "DEPOT_SECTION",
}  # fmt: skip


@dataclass(frozen=True)
class VrpFile:
    """A file's problem. The depot is place 0, and customers keep their order, as in a .sol file."""

    problem: RoutingProblem
    rounding: str


def read_vrp(path: Path, rounding: str | None = None) -> VrpFile:
    """Read a CVRP. Any feature that would change the answer and is not supported is refused."""
    if rounding is not None:
        require_one_of("rounding", rounding, tuple(ROUNDINGS))
    parts = Parts(path)
    _refuse_unsupported(parts)
    size = parts["DIMENSION"].whole(MOST_PLACES)
    capacity = parts["CAPACITY"].positive()
    rounding = rounding or _ROUNDING_OF[parts["EDGE_WEIGHT_TYPE"].value]
    depot = _depot(parts["DEPOT_SECTION"], size) if "DEPOT_SECTION" in parts else 0
    order = np.concatenate([[depot], np.delete(np.arange(size), depot)])
    demand = _by_node(parts["DEMAND_SECTION"], size, 2, 0)[order, 0]
    if demand[0]:
        raise parts["DEMAND_SECTION"].error(f"the depot, node {depot + 1}, must have a demand of 0")
    if "VEHICLES" in parts:
        fleet = parts["VEHICLES"].whole(MOST_VEHICLES)
    else:
        # Enough vehicles that none is missed, and few enough to search well.
        fleet = int((first_fit(demand, np.full(size, capacity)).max() + 1) * 1.1 + 3)
    vehicle = Vehicle(capacity, ROUNDINGS[rounding](_distances(parts, size)[np.ix_(order, order)]))
    return VrpFile(RoutingProblem(demand, [vehicle] * min(fleet, size)), rounding)


def _refuse_unsupported(parts: Parts) -> None:
    faults: list[Fault] = []
    for key, part in parts.items():
        if key not in _UNDERSTOOD:
            faults += part.error(f"not supported: {key}").faults
        elif key in _CHOICES and part.value not in _CHOICES[key]:
            faults += part.error(f"not supported: {key} {part.value}").faults
    raise_if_any(faults)


def _depot(section: Part, size: int) -> int:
    nodes = [node for row in section.numbers(-1) for node in row.tolist() if node != -1]
    if len(nodes) > 1:
        raise section.error("not supported: more than one depot in DEPOT_SECTION")
    if not nodes or nodes[0] not in range(1, size + 1):
        raise section.error("DEPOT_SECTION names no node")
    return int(nodes[0]) - 1


def _by_node(section: Part, size: int, width: int, least: float) -> Floats:
    """A section's values in the order of its node numbers."""
    rule = f"{section.key} must have a row of {width} numbers for each node from 1 to {size}"
    values, wanted = np.zeros((size, width - 1)), set(range(1, size + 1))
    for line, row in zip(section.rows, section.numbers(least), strict=True):
        if len(row) != width or row[0] not in wanted:
            raise section.error(rule, line)
        wanted.remove(row[0])
        values[int(row[0]) - 1] = row[1:]
    if wanted:
        raise section.error(f"{rule}; node {min(wanted)} has none")
    return values


def _distances(parts: Parts, size: int) -> Floats:
    if parts["EDGE_WEIGHT_TYPE"].value == "EXPLICIT":
        return _matrix(parts["EDGE_WEIGHT_SECTION"], parts["EDGE_WEIGHT_FORMAT"], size)
    if "EDGE_WEIGHT_SECTION" in parts:
        raise parts["EDGE_WEIGHT_SECTION"].error(
            "an EDGE_WEIGHT_SECTION needs the EDGE_WEIGHT_TYPE EXPLICIT"
        )
    section = parts["NODE_COORD_SECTION"]
    x, y = _by_node(section, size, 3, -LARGEST_NUMBER).T
    if parts["EDGE_WEIGHT_TYPE"].value == "GEO":
        return _over_the_globe(x, y)
    distance: Floats = np.hypot(x[:, None] - x, y[:, None] - y)
    if parts["EDGE_WEIGHT_TYPE"].value == "ATT":
        # In this order a whole distance comes out whole, and is not rounded up.
        distance = np.sqrt(((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2) / 10)
    if distance.max() > LARGEST_NUMBER:
        raise section.error(f"two nodes lie more than {LARGEST_NUMBER:g} apart")
    return distance


def _over_the_globe(*degrees_and_minutes: Floats) -> Floats:
    """Kilometres between latitudes and longitudes written as DDD.MM."""
    minutes, degrees = np.modf(degrees_and_minutes)
    north, east = _PI * (degrees + 5 * minutes / 3) / 180
    across = np.cos(east[:, None] - east)
    cosine = (1 + across) * np.cos(north[:, None] - north) - (1 - across) * np.cos(
        north[:, None] + north
    )
    # TSPLIB rounds down and adds 1. Rounding up does the same once no distance is whole.
    return np.asarray(_EARTH_RADIUS * np.arccos(np.clip(cosine / 2, -1, 1)) + 1e-12)


def _matrix(section: Part, layout: Part, size: int) -> Floats:
    if layout.value == "FUNCTION":
        raise layout.error("an explicit matrix needs a layout, such as FULL_MATRIX or LOWER_ROW")
    weights = np.concatenate([[], *section.numbers(0, INF)])
    weights[weights >= NO_LIMIT] = INF
    triangle, diagonal = _TRIANGLES.get(layout.value, (None, 0))
    wanted = size * size if triangle is None else size * (size + 1) // 2 - size * abs(diagonal)
    if len(weights) != wanted:
        raise section.error(f"EDGE_WEIGHT_SECTION has {len(weights):,} numbers, not {wanted:,}")
    if triangle is None:
        return weights.reshape(size, size)
    matrix, cells = np.zeros((size, size)), triangle(size, diagonal)
    matrix[cells] = matrix[cells[::-1]] = weights
    return matrix
