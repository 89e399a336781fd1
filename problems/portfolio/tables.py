"""The tables of `portfolio`, and the arrays that they stand for."""

from dataclasses import dataclass

import numpy as np

from chainhedge.core.arrays import Floats, Ints, sum_by
from chainhedge.core.errors import Fault
from chainhedge.core.instance import Instance
from chainhedge.core.schema import Column, Kind, Schema, TableSchema, amount, capacity, money, name
from chainhedge.core.table import UNKNOWN
from chainhedge.problems.common.sourcing import DISRUPTION, OUTAGES, REGIONS, SUPPLIER, SupplyBase
from chainhedge.problems.common.tables import LOCATIONS, SCENARIOS

_PAIR = (
    name("supplier", "A supplier.", "suppliers.supplier"),
    name("product", "A product.", "products.product"),
)

SCHEMA = Schema(
    "portfolio",
    settings=(Column("whole_units", Kind.FLAG, "Whether orders are whole numbers.").optional(0.0),),
    tables=(
        REGIONS,
        TableSchema(
            "suppliers",
            "The suppliers that may be used.",
            (
                *SUPPLIER,
                capacity("capacity", "The most that it can supply, over all products."),
                money("fixed_cost", "Paid if it is used."),
                DISRUPTION,
            ),
            key=("supplier",),
        ),
        TableSchema(
            "products",
            "What must be bought.",
            (
                name("product", "Its name."),
                amount("demand", "Orders add up to exactly this."),
                money("price", "Before the reliability discount.", "unit"),
                money(
                    "shortage_cost",
                    "Paid for what is not delivered, which is also refunded.",
                    "unit",
                ),
                money(
                    "reliability_discount",
                    "Times the supplier's plus its region's disruption probability, off the price.",
                    "unit",
                ).optional(0.0),
            ),
            key=("product",),
        ),
        TableSchema(
            "offers",
            "If present, only these pairs can be ordered.",
            (*_PAIR, money("price", "In place of the product's.", "unit")),
            key=("supplier", "product"),
        ).optional(),
        OUTAGES,
        SCENARIOS,
        LOCATIONS,
    ),
    plan=(
        TableSchema(
            "orders",
            "What is ordered from whom.",
            (*_PAIR, amount("quantity", "The size of the order.")),
            key=("supplier", "product"),
            may_be_empty=True,
        ),
    ),
)


@dataclass(frozen=True)
class PortfolioData:
    """An instance as arrays."""

    base: SupplyBase
    products: list[str]
    demand: Floats
    shortage_cost: Floats
    fixed_cost: Floats
    # No more than the demand for what the supplier offers, so that it is finite.
    capacity: Floats
    offer_supplier: Ints
    offer_product: Ints
    # After the reliability discount.
    offer_price: Floats
    whole_units: bool


def cross_faults(instance: Instance) -> list[Fault]:
    """Products that nobody offers, and demand that whole orders cannot meet."""
    products, faults = instance["products"], []
    if len(instance["offers"]):
        unoffered = products.codes("product", instance["offers"].names("product")) == UNKNOWN
        faults += products.faults(
            unoffered & (products["demand"] > 0), "product", "no supplier offers it"
        )
    if instance.number("whole_units") == 1:
        broken = np.floor(products["demand"]) < products["demand"]
        faults += products.faults(
            broken, "demand", "must be a whole number, since whole_units is set"
        )
    return faults


def read(instance: Instance, base: SupplyBase) -> PortfolioData:
    """The arrays of a checked instance."""
    products, offers = instance["products"], instance["offers"]
    names = products.names("product")
    if len(offers):
        supplier, product = offers.codes("supplier", base.suppliers), offers.codes("product", names)
        price = offers.numbers("price")
    else:
        supplier, product = np.divmod(np.arange(len(base.suppliers) * len(names)), len(names))
        price = products.numbers("price")[product]
    risk = base.supplier_risk + base.region_risk[base.region_of]
    demand, whole = products.numbers("demand"), instance.number("whole_units") == 1
    limit = np.minimum(
        instance["suppliers"]["capacity"], sum_by(supplier, demand[product], len(risk))
    )
    return PortfolioData(
        base,
        names,
        demand,
        products.numbers("shortage_cost"),
        instance["suppliers"].numbers("fixed_cost"),
        np.floor(limit) if whole else limit,
        supplier,
        product,
        price - products["reliability_discount"][product] * risk[supplier],
        whole,
    )
