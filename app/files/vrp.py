"""Capacitated routing problems in the VRPLIB format."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from chainhedge.core.arrays import Floats
from chainhedge.core.errors import Fault, InputError
from chainhedge.core.options import require_one_of
from chainhedge.core.schema import LARGEST_NUMBER
from chainhedge.files.text import read_text
from chainhedge.routing.problem import RoutingProblem, Vehicle

MOST_PLACES = 5000
MOST_VEHICLES = 1_000_000
ROUNDINGS: dict[str, Callable[[Floats], Floats]] = {
    "nearest": lambda d: np.floor(d + 0.5),
    "none": np.asarray,
    "down": np.floor,
    "up": np.ceil,
}
_ROUNDING_OF = {"EUC_2D": "nearest", "CEIL_2D": "up", "FLOOR_2D": "down", "EXPLICIT": "none"}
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
_UNDERSTOOD = {
    "type", "dimension", "capacity", "vehicles", "edge_weight_type",
    "edge_weight_format", "node_coord_type", "display_data_type", "node_coord", "display_data",
    "demand", "depot",
}  # fmt: skip
_SECTION = r"(?ms)^[ \t]*{}_SECTION[ \t:]*$(.*?)(?=^[ \t]*[A-Za-z]|\Z)"


@dataclass(frozen=True)
class VrpFile:
    """A file's problem. The depot is place 0, and customers keep their order, as in a .sol file."""

    problem: RoutingProblem
    rounding: str


def read_vrp(path: Path, rounding: str | None = None) -> VrpFile:
    """Read a CVRP. Any feature that would change the answer and is not supported is refused."""
    if rounding is not None:
        require_one_of("rounding", rounding, tuple(ROUNDINGS))
    try:
        with np.errstate(all="ignore"):  # what is not finite is refused
            return _read(read_text(path), rounding)
    except InputError as error:
        raise InputError([Fault(fault.cause, path.name) for fault in error.faults]) from None
    except KeyError as error:
        raise InputError(Fault(f"{str(error.args[0]).upper()} is missing", path.name)) from error
    except (
        ValueError,
        TypeError,
        IndexError,
        RuntimeError,
        AttributeError,
        OverflowError,
    ) as error:
        raise InputError(
            Fault(f"not a VRPLIB file that can be read: {error}", path.name)
        ) from error


def _read(text: str, rounding: str | None) -> VrpFile:
    from vrplib.parse import parse_vrplib

    text = _without_remarks(text)
    # An explicit matrix is read here: vrplib knows two layouts, and needs each row on one line.
    explicit = re.search(_SECTION.format("EDGE_WEIGHT"), text)
    rest = text.replace(explicit[0], "") if explicit else text
    data = parse_vrplib(rest, compute_edge_weights=False)
    _refuse_unsupported(data)
    size = _whole(data, "dimension", MOST_PLACES)
    rounding = rounding or _ROUNDING_OF[data["edge_weight_type"]]
    if data["edge_weight_type"] != "EXPLICIT":
        if explicit:
            raise InputError("an EDGE_WEIGHT_SECTION needs the EDGE_WEIGHT_TYPE EXPLICIT")
        x, y = _by_node(text, data, "node_coord", size).T
        distance = np.hypot(x[:, None] - x, y[:, None] - y)
    elif explicit:
        weights = np.array(explicit[1].split(), np.float64)
        distance = _matrix(weights, data["edge_weight_format"], size)
    else:
        raise InputError("EDGE_WEIGHT_SECTION is missing")
    depots = list(data.get("depot", [0]))
    if not depots or depots[0] not in range(size):
        raise InputError("DEPOT_SECTION names no node")
    depot = int(depots[0])
    order = np.concatenate([[depot], np.delete(np.arange(size), depot)])
    demand = _by_node(text, data, "demand", size)[order]
    capacity = float(data["capacity"])
    if not (0 < capacity < np.inf and ((distance >= 0) & (distance <= LARGEST_NUMBER)).all()):
        raise InputError(
            f"CAPACITY must be above 0, and each distance from 0 to {LARGEST_NUMBER:g}"
        )
    if "vehicles" in data:
        fleet = _whole(data, "vehicles", MOST_VEHICLES)
    else:
        # Enough vehicles that none is missed, and few enough to search well.
        fleet = int(_bins_needed(demand, capacity) * 1.1 + 3)
    vehicle = Vehicle(capacity, ROUNDINGS[rounding](distance[np.ix_(order, order)]))
    return VrpFile(RoutingProblem(demand, [vehicle] * min(fleet, size)), rounding)


def _without_remarks(text: str) -> str:
    """vrplib would stop at the EOF in a name such as GEOFF, and believe the last of two values."""
    text = re.sub(r"(?mi)^[ \t]*(#|(NAME|COMMENT)[ \t]*:).*$", "", text)
    text = re.split(r"(?m)^[ \t]*EOF\b", text)[0]
    keywords = Counter(word.upper() for word in re.findall(r"(?m)^[ \t]*([A-Za-z]\w*)", text))
    if repeated := [word for word, count in keywords.items() if count > 1]:
        raise InputError(f"{repeated[0]} is given twice")
    return text


def _whole(data: dict[str, Any], key: str, most: int) -> int:
    if not (isinstance(data[key], int) and 1 <= data[key] <= most):
        raise InputError(f"{key.upper()} must be a whole number from 1 to {most:,}")
    return int(data[key])


def _refuse_unsupported(data: dict[str, Any]) -> None:
    features = [key.upper() for key in data if key not in _UNDERSTOOD]
    if data.get("type", "CVRP") not in ("CVRP", "ACVRP"):
        features.append(f"TYPE {data['type']}")
    if data["edge_weight_type"] not in _ROUNDING_OF:
        features.append(f"EDGE_WEIGHT_TYPE {data['edge_weight_type']}")
    if data.get("edge_weight_format", "FUNCTION") not in (*_TRIANGLES, "FULL_MATRIX", "FUNCTION"):
        features.append(f"EDGE_WEIGHT_FORMAT {data['edge_weight_format']}")
    if len(data.get("depot", [0])) > 1:
        features.append("more than one depot in DEPOT_SECTION")
    if np.ndim(data.get("capacity", 0)):
        features.append("CAPACITY_SECTION")
    if features:
        raise InputError(f"not supported: {', '.join(features)}")


def _by_node(text: str, data: dict[str, Any], key: str, size: int) -> Floats:
    """A section in the order of its node numbers, which vrplib drops."""
    columns = 3 if key == "node_coord" else 2
    section = re.search(_SECTION.format(key.upper()), text)
    rows = [line.split() for line in section[1].split("\n") if line.strip()] if section else []
    nodes = [int(row[0]) for row in rows if len(row) == columns and row[0].isdecimal()]
    if len(rows) != size or sorted(nodes) != list(range(1, size + 1)):
        raise InputError(
            f"{key.upper()}_SECTION must have a row of {columns} numbers for each node from 1 to "
            f"{size}"
        )
    return np.asarray(data[key], dtype=np.float64)[np.argsort(nodes)]


def _matrix(weights: Floats, layout: str, size: int) -> Floats:
    if layout == "FULL_MATRIX":
        cells = tuple(np.indices((size, size)).reshape(2, -1))
    else:
        triangle, diagonal = _TRIANGLES[layout]
        cells = triangle(size, diagonal)
    if len(weights) != len(cells[0]):
        raise InputError(f"EDGE_WEIGHT_SECTION has {len(weights):,} numbers, not {len(cells[0]):,}")
    matrix = np.zeros((size, size))
    matrix[cells[::-1]] = weights
    matrix[cells] = weights
    return matrix


def _bins_needed(demand: Floats, capacity: float) -> int:
    """The vehicles that first-fit decreasing fills."""
    room = np.full(len(demand), capacity)
    for load in np.sort(demand)[::-1]:
        room[np.argmax(room >= load)] -= load
    return int((room < capacity).sum())
