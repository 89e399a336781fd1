"""Great-circle distances from the `locations` table."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from chainhedge.core.arrays import Floats
from chainhedge.core.errors import Fault
from chainhedge.core.instance import Instance
from chainhedge.core.schema import money
from chainhedge.core.sheets import Columns, columns_of
from chainhedge.core.table import UNKNOWN
from chainhedge.problems.common.tables import COORDINATES

EARTH_RADIUS_KM = 6371.0088
COST_PER_KM = money(
    "cost_per_km", "Without `lanes`, every lane exists at this rate by great circle.", "unit and km"
).optional()


def kilometres(instance: Instance, origins: Sequence[str], destinations: Sequence[str]) -> Floats:
    """The distance from each origin to each destination."""
    places = instance["locations"]
    row_of = {place: row for row, place in enumerate(places["location"])}
    start, end = [row_of[n] for n in origins], [row_of[n] for n in destinations]
    latitude, longitude = places["latitude"], places["longitude"]
    starts = latitude[start, None], longitude[start, None]
    return great_circle(starts, (latitude[end], longitude[end]))


def great_circle(start: tuple[Floats, Floats], end: tuple[Floats, Floats]) -> Floats:
    """The kilometres between latitudes and longitudes, which broadcast together."""
    (north, east), (other_north, other_east) = np.radians(start), np.radians(end)
    across = np.cos(north) * np.cos(other_north) * np.sin((east - other_east) / 2) ** 2
    haversine = np.sin((north - other_north) / 2) ** 2 + across
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1.0))))


def unplaced(instance: Instance, *references: str) -> list[Fault]:
    """A fault for each name, in columns given as "table.column", that has no coordinates."""
    faults = []
    for name, label in (reference.split(".") for reference in references):
        table = instance[name]
        missing = np.flatnonzero(
            table.codes(label, instance["locations"].names("location")) == UNKNOWN
        )
        first_rows = {table[label][row]: row for row in missing[::-1].tolist()}
        faults += [
            table.fault(row, label, "has no row in locations") for row in first_rows.values()
        ]
    return faults


def missing_lane_faults(instance: Instance, *references: str) -> list[Fault]:
    """What keeps distances from standing in for a missing `lanes` table."""
    if "cost_per_km" in instance.settings and len(instance["locations"]):
        return unplaced(instance, *references)
    return [
        Fault("the table `lanes` is missing; give it, or `locations` and the setting cost_per_km")
    ]


def by_distance(instance: Instance, table: str) -> bool:
    """Whether great circles stand in for a table. A template has both, and one is left empty."""
    return table not in instance.tables or (
        len(instance["locations"]) > 0 and not len(instance[table])
    )


def coordinate_faults(instance: Instance) -> list[Fault]:
    """Rows of `locations` that say nothing of where the place is."""
    if not (places := instance.tables.get("locations")):
        return []
    cause = "a value is needed; or leave both coordinates blank, and give a city"
    return [f for c in COORDINATES for f in places.faults(np.isnan(places[c.name]), c.name, cause)]


def location_table(instance: Instance) -> dict[str, Columns]:
    """The coordinates as a result's table, if there are any."""
    if not (places := instance.tables.get("locations")):
        return {}
    labels = (column.name for column in places.schema.columns if not column.is_label)
    return {"locations": columns_of(**{label: places[label] for label in labels})}


def scattered(names: Sequence[str], rng: np.random.Generator) -> dict[str, ArrayLike]:
    """The columns of a `locations` table, for places scattered over about 1,100 by 1,600 km."""
    return {
        "location": names,
        "latitude": rng.uniform(33, 43, len(names)).round(3),
        "longitude": rng.uniform(-100, -82, len(names)).round(3),
    }
