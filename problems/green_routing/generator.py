"""Random `green-routing` instances, from Tables 2, 3 and 5 of the paper.

Scenarios pair a high, mid or low severity for suppliers with one for vehicles and roads, and the
last has no disruption. The paper's table of closures is garbled, so those are drawn by severity.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from chainhedge.core.arrays import Floats
from chainhedge.core.instance import Instance
from chainhedge.problems.common.geography import scattered
from chainhedge.problems.common.tables import long_form, numbered
from chainhedge.problems.green_routing.schema import SCHEMA

DEPOT = "Depot"
# The range of the capacity left, by severity and by fortification level.
AVAILABLE = np.array([
    [(0.10, 0.25), (0.25, 0.35), (0.35, 0.45)],
    [(0.25, 0.35), (0.35, 0.45), (0.45, 0.55)],
    [(0.35, 0.50), (0.50, 0.60), (0.60, 0.70)],
])  # fmt: skip
# By severity, the share of own vehicles that break down, and the chance that a road is closed.
BROKEN, CLOSED = (0.6, 0.4, 0.2), np.array([0.4, 0.25, 0.1])


@dataclass(frozen=True)
class Size:
    """How many of each thing to draw."""

    suppliers: int
    customers: int
    own_vehicles: int
    carrier_vehicles: int
    scenarios: int
    parts: int = 3
    products: int = 2
    # At the paper's costs, lost sales dwarf fuel. This makes the roads matter.
    fuel_factor: float = 1.0
    lost_sale_cost: tuple[float, float] = (20_000, 40_000)


SIZES = {
    "small": Size(3, 4, 2, 1, 4, fuel_factor=1000, lost_sale_cost=(1000, 2000)),
    "paper": Size(4, 7, 5, 5, 10),
    "large": Size(15, 40, 10, 6, 20, 5, 3, 1000, (1500, 3000)),
}


def draw(size: Size, rng: np.random.Generator) -> Instance:
    """An instance with a road of random length between every two places."""
    instance, roads = _without_roads(size, rng), _roads(size)
    lengths = rng.uniform(10, 30, len(roads)).round(2)
    return instance.with_columns(
        roads={"origin": roads[:, 0], "destination": roads[:, 1], "distance": lengths}
    )


def draw_on_map(size: Size, rng: np.random.Generator) -> Instance:
    """An instance whose distances are great circles."""
    instance = _without_roads(size, rng)
    vehicles = instance["vehicles"].assign(
        cost_per_distance=(instance["vehicles"]["cost_per_distance"] / 25).round(3)
    )
    locations = scattered([DEPOT, *numbered("C", size.customers)], rng)
    return instance.with_tables(vehicles=vehicles).with_columns(locations=locations)


def _roads(size: Size) -> NDArray[np.object_]:
    return np.array(list(combinations([DEPOT, *numbered("C", size.customers)], 2)), dtype=object)


def _without_roads(size: Size, rng: np.random.Generator) -> Instance:
    suppliers = numbered("S", size.suppliers)
    parts = numbered("A", size.parts)
    products = numbered("P", size.products)
    fleet = size.own_vehicles + size.carrier_vehicles
    third_party = np.arange(fleet) >= size.own_vehicles

    def uniform(low: float, high: float, *shape: int) -> Floats:
        return rng.uniform(low, high, shape).round(2)

    # Capacities keep the paper's proportion to the weight of all demand.
    load = size.customers * size.products * size.parts / 42
    supply, carrying = load * 4 / size.suppliers, load * 10 / fleet
    offers = (size.suppliers, size.parts)
    return Instance.of(
        SCHEMA,
        {"depot": DEPOT, "depot_capacity": round(100_000 * load), "carrier_fee": 20_000},
        suppliers={
            "supplier": suppliers,
            "fixed_cost": uniform(20_000, 40_000, size.suppliers).round(),
            "capacity": (supply * uniform(5000, 7000, size.suppliers)).round(),
            "stock_capacity": (supply * uniform(10_000, 20_000, size.suppliers)).round(),
        },
        fortification=long_form(
            {"supplier": suppliers, "level": ["1", "2"]},
            cost=np.sort(uniform(1000, 2000, size.suppliers, 2)).round(),
        ),
        parts={"part": parts, "weight": uniform(2, 4, size.parts)},
        products={
            "product": products,
            "lost_sale_cost": uniform(*size.lost_sale_cost, size.products).round(),
        },
        recipes=long_form(
            {"product": products, "part": parts}, quantity=uniform(1, 3, size.products, size.parts)
        ),
        offers=long_form(
            {"supplier": suppliers, "part": parts},
            unit_cost=uniform(40, 60, *offers),
            stock_cost=uniform(100, 200, *offers),
            stock_use_cost=uniform(70, 90, *offers),
        ),
        demand=long_form(
            {"customer": numbered("C", size.customers), "product": products},
            quantity=uniform(200, 500, size.customers, size.products).round(),
        ),
        vehicles={
            "vehicle": numbered("V", fleet),
            "capacity": (carrying * uniform(6000, 12_000, fleet)).round(),
            "third_party": third_party,
            "cost_per_distance": (
                size.fuel_factor * np.where(third_party, 2.25, 1.0) * uniform(0.9, 1.1, fleet)
            ).round(2),
        },
        **_disruptions(size, rng),
    )


def _disruptions(size: Size, rng: np.random.Generator) -> dict[str, dict[str, ArrayLike]]:
    names, hit = numbered("W", size.scenarios), size.scenarios - 1
    of_supply, of_transport = np.arange(hit) * 3 // hit, np.arange(hit) % 3
    weights = rng.uniform(0.08, 0.12, size.scenarios)
    low, high = AVAILABLE[of_supply, None].transpose(3, 0, 1, 2)
    axes = {
        "scenario": names[:hit],
        "supplier": numbered("S", size.suppliers),
        "level": ["0", "1", "2"],
    }
    broken = [
        (name, f"V{vehicle + 1}")
        for name, severity in zip(names, of_transport, strict=False)
        for vehicle in rng.permutation(size.own_vehicles)[
            : round(BROKEN[severity] * size.own_vehicles)
        ]
    ]
    roads = _roads(size)
    scenario, road = np.nonzero(rng.random((hit, len(roads))) < CLOSED[of_transport, None])
    return {
        "scenarios": {"scenario": names, "probability": weights / weights.sum()},
        "outages": long_form(
            axes, available=rng.uniform(low, high, (hit, size.suppliers, 3)).round(2)
        ),
        "breakdowns": {
            "scenario": [name for name, _ in broken],
            "vehicle": [vehicle for _, vehicle in broken],
        },
        "closures": {
            "scenario": np.array(names, dtype=object)[scenario],
            "origin": roads[road, 0],
            "destination": roads[road, 1],
        },
    }
