"""The tables of `green-routing`, and the faults that only the model can see in them."""

from dataclasses import replace

import numpy as np

from chainhedge.core.arrays import INF
from chainhedge.core.checks import unknown_names
from chainhedge.core.errors import Fault, did_you_mean
from chainhedge.core.instance import Instance
from chainhedge.core.schema import Column, Kind, Schema, TableSchema, amount, capacity, money, name
from chainhedge.core.table import UNKNOWN, Table
from chainhedge.problems.common.geography import by_distance, unplaced
from chainhedge.problems.common.tables import AVAILABLE, LOCATIONS, SCENARIO, SCENARIOS

_SUPPLIER = name("supplier", "A supplier.", "suppliers.supplier")
_PART = name("part", "A part.", "parts.part")
_PRODUCT = name("product", "A product.", "products.product")
_VEHICLE = name("vehicle", "A vehicle.", "vehicles.vehicle")
_ENDS = (name("origin", "One end of a road."), name("destination", "Its other end."))
_LEVEL = Column("level", Kind.WHOLE, "The fortification level; 0 is unfortified.", high=1000)

SCHEMA = Schema(
    "green-routing",
    settings=(
        name("depot", "The place where products are assembled, and where tours start and end."),
        capacity("depot_capacity", "The most that can be assembled.", "weight per horizon"),
        money("carrier_fee", "Paid to make the third-party vehicles usable."),
        money("carbon_price", "Emissions are reported either way.", "unit of emissions").optional(
            0.0
        ),
    ),
    tables=(
        TableSchema(
            "suppliers",
            "The suppliers that may be chosen.",
            (
                name("supplier", "Its name."),
                money("fixed_cost", "Paid if it is chosen."),
                capacity("capacity", "The most that can be bought from it.", "weight per horizon"),
                capacity(
                    "stock_capacity",
                    "The most emergency stock that it holds, if fortified.",
                    "weight",
                ),
            ),
            key=("supplier",),
        ),
        TableSchema(
            "fortification",
            "The levels to which suppliers can be fortified.",
            (
                _SUPPLIER,
                replace(_LEVEL, meaning="1, 2, and so on.", low=1),
                money("cost", "For this level alone."),
            ),
            key=("supplier", "level"),
        ).optional(),
        TableSchema(
            "parts",
            "What products are made of.",
            (
                name("part", "Its name."),
                replace(amount("weight", "Of one unit.", "weight"), low=1e-9),
            ),
            key=("part",),
        ),
        TableSchema(
            "products",
            "What customers want. A product weighs what its parts weigh.",
            (
                name("product", "Its name."),
                money("lost_sale_cost", "Paid for what is not delivered.", "unit"),
            ),
            key=("product",),
        ),
        TableSchema(
            "recipes",
            "The parts in each product.",
            (_PRODUCT, _PART, amount("quantity", "In one unit of the product.")),
            key=("product", "part"),
        ),
        TableSchema(
            "offers",
            "Who supplies which part.",
            (
                _SUPPLIER,
                _PART,
                money("unit_cost", "For a part bought.", "unit"),
                money("stock_cost", "For a part put in stock.", "unit"),
                money("stock_use_cost", "For a part drawn from stock.", "unit"),
                amount("emissions", "For each part bought or drawn.", "").optional(0.0),
            ),
            key=("supplier", "part"),
        ),
        TableSchema(
            "demand",
            "What customers want, in every scenario.",
            (
                name("customer", "A place on the roads."),
                _PRODUCT,
                amount("quantity", "No row means 0.", "units per horizon"),
            ),
            key=("customer", "product"),
        ),
        TableSchema(
            "vehicles",
            "The fleet. Each vehicle makes at most one tour.",
            (
                name("vehicle", "Its name."),
                capacity("capacity", "The most that it carries.", "weight per tour"),
                Column("third_party", Kind.FLAG, "Whether it is the carrier's."),
                money("cost_per_distance", "Fuel.", "unit of distance"),
                amount("emissions_per_distance", "For each unit of distance.", "").optional(0.0),
            ),
            key=("vehicle",),
            may_be_empty=True,
        ),
        TableSchema(
            "roads",
            "Two-way roads; junctions are allowed. Without it, `locations` give distances in km.",
            (*_ENDS, amount("distance", "Its length.", "")),
            key=("origin", "destination"),
        ).optional(),
        TableSchema(
            "road_costs",
            "Two-way costs, in place of distance times cost_per_distance.",
            (_VEHICLE, *_ENDS, replace(money("cost", "For driving it once."), high=INF)),
            key=("vehicle", "origin", "destination"),
        ).optional(),
        TableSchema(
            "outages",
            "Capacity lost at suppliers. Stock is not touched.",
            (
                SCENARIO,
                _SUPPLIER,
                replace(_LEVEL, meaning=f"{_LEVEL.meaning} Blank means every level.").optional(),
                AVAILABLE,
            ),
        ).optional(),
        TableSchema("breakdowns", "Vehicles that do not work.", (SCENARIO, _VEHICLE)).optional(),
        TableSchema(
            "closures", "Roads that are closed, in both directions.", (SCENARIO, *_ENDS)
        ).optional(),
        SCENARIOS,
        LOCATIONS,
    ),
    plan=(
        TableSchema(
            "suppliers",
            "The chosen suppliers.",
            (_SUPPLIER, _LEVEL.optional(0.0)),
            ("supplier",),
            may_be_empty=True,
        ),
        TableSchema(
            "stock",
            "Emergency stock.",
            (_SUPPLIER, _PART, amount("quantity", "Held there.")),
            ("supplier", "part"),
        ).optional(),
        TableSchema(
            "carrier", "One row.", (Column("hired", Kind.FLAG, "Whether the carrier is hired."),)
        ).optional(),
    ),
)


def cross_faults(instance: Instance) -> list[Fault]:
    """Products without a recipe, and places that no road or coordinate accounts for."""
    products, recipes, roads = instance["products"], instance["recipes"], instance["roads"]
    made = recipes.where(recipes["quantity"] != 0).names("product")
    faults = products.faults(
        products.codes("product", made) == UNKNOWN, "product", "it has no parts in recipes"
    )
    depot = str(instance.settings.get("depot", ""))
    if not by_distance(instance, "roads"):
        mapped = roads.names("origin") + roads.names("destination")
        faults += _contradictions(roads, "distance")
    elif "locations" in instance.tables:
        mapped = instance["locations"].names("location")
        faults += unplaced(instance, "demand.customer")
    else:
        return [*faults, Fault("the table `roads` is missing; give it, or `locations`")]
    if depot and mapped and depot not in mapped:
        cause = (
            "the depot is not in "
            f"{'roads' if len(roads) else 'locations'}{did_you_mean(depot, mapped)}"
        )
        faults.append(Fault(cause, "settings", column="depot", value=depot))
    faults += _contradictions(instance["road_costs"], "cost")
    places = [depot, *mapped, *instance["demand"].names("customer")]
    for table in ("closures", "road_costs"):
        for end in _ENDS:
            faults += unknown_names(instance[table], end.name, places, "a place on the roads")
        faults += _unknown_roads(instance[table], roads)
    return faults


def _unknown_roads(table: Table, roads: Table) -> list[Fault]:
    """Rows about two places on the map that no road joins, which would have no effect."""
    joined = set(map(frozenset, zip(roads["origin"], roads["destination"], strict=True)))
    mapped = frozenset[str]().union(*joined)
    pairs = map(frozenset, zip(table["origin"], table["destination"], strict=True))
    unknown = np.array([pair <= mapped and pair not in joined for pair in pairs], np.bool_)
    return table.faults(unknown, "destination", "no road joins it directly to this row's origin")


def _contradictions(table: Table, label: str) -> list[Fault]:
    """Rows that give one two-way road different values in its two directions."""
    vehicles = table["vehicle"] if table.schema.column("vehicle") else [""] * len(table)
    first_row: dict[tuple[str, ...], int] = {}
    faults = []
    for row, (vehicle, *ends) in enumerate(
        zip(vehicles, table["origin"], table["destination"], strict=True)
    ):
        other = first_row.setdefault((vehicle, *sorted(ends)), row)
        if (values := table[label][[other, row]]).min() < values.max():
            cause = (
                f"roads are two-way, and row {table.lines[other]} gives this one another {label}"
            )
            faults.append(table.fault(row, label, cause))
    return faults
