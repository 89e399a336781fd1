"""The arrays that the tables of `green-routing` stand for."""

from dataclasses import dataclass

import numpy as np

from chainhedge.core.arrays import Bools, Floats, Ints
from chainhedge.core.formulation import Scenarios
from chainhedge.core.instance import Instance
from chainhedge.core.table import BLANK, UNKNOWN, Table, natural_order
from chainhedge.problems.common.geography import by_distance, kilometres
from chainhedge.problems.common.tables import availability, overlay


@dataclass(frozen=True)
class Supply:
    """Suppliers and their offers. An option is a supplier at one level, and level 0 is one too."""

    suppliers: list[str]
    fixed_cost: Floats
    # By weight, and no more than all demand needs, so that they are finite.
    stated_capacity: Floats
    stock_capacity: Floats
    option_capacity: Floats
    option_supplier: Ints
    option_level: Ints
    option_cost: Floats
    available: Floats
    offer_supplier: Ints
    offer_part: Ints
    unit_cost: Floats
    stock_cost: Floats
    stock_use_cost: Floats
    emissions: Floats


@dataclass(frozen=True)
class Fleet:
    """Vehicles and roads. Arrays with two axes are by scenario, or else by vehicle, first."""

    vehicles: list[str]
    capacity: Floats
    third_party: Bools
    emissions_per_distance: Floats
    working: Bools
    roads: list[tuple[str, str]]
    distance: Floats
    fuel_cost: Floats
    is_open: Bools


@dataclass(frozen=True)
class GreenData:
    """An instance as arrays."""

    depot: str
    depot_capacity: float
    carrier_fee: float
    carbon_price: float
    parts: list[str]
    products: list[str]
    customers: list[str]
    part_weight: Floats
    lost_sale_cost: Floats
    # Product by part, and customer by product.
    recipe: Floats
    demand: Floats
    supply: Supply
    fleet: Fleet

    @property
    def product_weight(self) -> Floats:
        """What one unit of each product weighs."""
        return self.recipe @ self.part_weight

    @property
    def load(self) -> Floats:
        """The weight of all that each customer wants."""
        return self.demand @ self.product_weight

    @property
    def prohibitive_cost(self) -> float:
        """Twice what losing every sale costs. A tour that costs even half of it never pays."""
        return 2 * float(self.demand.sum(axis=0) @ self.lost_sale_cost) or 1.0


def read(instance: Instance, scenarios: Scenarios) -> GreenData:
    """The arrays of a checked instance."""
    parts, products = instance["parts"].names("part"), instance["products"].names("product")
    customers, depot = instance["demand"].names("customer"), str(instance.settings["depot"])
    recipe = overlay(instance["recipes"], "quantity", {"product": products, "part": parts}, 0.0)
    demand = overlay(
        instance["demand"], "quantity", {"customer": customers, "product": products}, 0.0
    )
    part_weight = instance["parts"].numbers("weight")
    whole_load = float(demand.sum(axis=0) @ recipe @ part_weight)
    return GreenData(
        depot,
        min(instance.number("depot_capacity"), whole_load),
        instance.number("carrier_fee"),
        instance.number("carbon_price"),
        parts,
        products,
        customers,
        part_weight,
        instance["products"].numbers("lost_sale_cost"),
        recipe,
        demand,
        _supply(instance, scenarios, parts, whole_load),
        _fleet(instance, scenarios, natural_order([depot, *customers]), whole_load),
    )


def _supply(
    instance: Instance, scenarios: Scenarios, parts: list[str], whole_load: float
) -> Supply:
    table, levels, offers = instance["suppliers"], instance["fortification"], instance["offers"]
    names = table.names("supplier")
    supplier = np.concatenate([np.arange(len(names)), levels.codes("supplier", names)])
    level = np.concatenate([np.zeros(len(names)), levels["level"]]).astype(np.int64)
    outages, available = instance["outages"], np.ones((len(scenarios), len(supplier)))
    for each in np.unique(level):
        applying = outages.where(np.isnan(outages["level"]) | (outages["level"] == each))
        left = availability(applying, {"scenario": scenarios.names, "supplier": names})
        available[:, level == each] = left[:, supplier[level == each]]
    return Supply(
        names,
        table.numbers("fixed_cost"),
        table.numbers("capacity"),
        np.minimum(table["stock_capacity"], whole_load),
        np.minimum(
            np.where(available > 0, table["capacity"][supplier], 0.0) * available, whole_load
        ),
        supplier,
        level,
        np.concatenate([np.zeros(len(names)), levels["cost"]]),
        available,
        offers.codes("supplier", names),
        offers.codes("part", parts),
        offers.numbers("unit_cost"),
        offers.numbers("stock_cost"),
        offers.numbers("stock_use_cost"),
        offers.numbers("emissions"),
    )


def _fleet(instance: Instance, scenarios: Scenarios, stops: list[str], whole_load: float) -> Fleet:
    table, names = instance["vehicles"], instance["vehicles"].names("vehicle")
    if not by_distance(instance, "roads"):
        lengths = dict(
            zip(_roads_in(instance["roads"]), instance["roads"]["distance"], strict=True)
        )
    else:
        apart = kilometres(instance, stops, stops)
        lengths = {
            (a, b): apart[i, j] for i, a in enumerate(stops) for j, b in enumerate(stops) if a < b
        }
    roads, distance = list(lengths), np.array(list(lengths.values()), dtype=np.float64)
    position = {road: index for index, road in enumerate(roads)}

    def road_codes(rows: Table) -> Ints:
        return np.array([position.get(road, UNKNOWN) for road in _roads_in(rows)], np.int64)

    fuel_cost, special = np.outer(table["cost_per_distance"], distance), instance["road_costs"]
    road = road_codes(special)
    fuel_cost[special.codes("vehicle", names)[road >= 0], road[road >= 0]] = special["cost"][
        road >= 0
    ]
    breakdowns, closures = instance["breakdowns"], instance["closures"]
    return Fleet(
        names,
        np.minimum(table["capacity"], whole_load),
        table["third_party"] == 1,
        table.numbers("emissions_per_distance"),
        _unlisted(breakdowns, scenarios, breakdowns.codes("vehicle", names), len(names)),
        roads,
        distance,
        fuel_cost,
        _unlisted(closures, scenarios, road_codes(closures), len(roads)),
    )


def _roads_in(table: Table) -> list[tuple[str, str]]:
    return [
        (a, b) if a < b else (b, a)
        for a, b in zip(table["origin"], table["destination"], strict=True)
    ]


def _unlisted(table: Table, scenarios: Scenarios, things: Ints, count: int) -> Bools:
    """By scenario, the things that a table of failures does not list."""
    scenario = table.codes("scenario", scenarios.names)
    fine = np.ones((len(scenarios), count), np.bool_)
    named = (scenario >= 0) & (things >= 0)
    fine[scenario[named], things[named]] = False
    fine[:, things[(scenario == BLANK) & (things >= 0)]] = False
    return fine
