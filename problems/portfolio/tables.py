"""The tables of `portfolio`, and the arrays that they stand for."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from chainhedge.core.arrays import Floats, Ints, sum_by
from chainhedge.core.errors import Fault
from chainhedge.core.instance import Instance
from chainhedge.core.schema import Column, Kind, Schema, TableSchema, amount, capacity, money, name
from chainhedge.core.table import UNKNOWN
from chainhedge.core.wording import counted, figure
from chainhedge.problems.common.sourcing import DISRUPTION, OUTAGES, REGIONS, SUPPLIER, SupplyBase
from chainhedge.problems.common.tables import LOCATIONS, SCENARIOS

LEAST_PRICE_SHARE = 0.25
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
                capacity(
                    "capacity",
                    "The most that it can supply, over all products.",
                    "units per horizon",
                ),
                money("fixed_cost", "Paid if it is used.", "horizon"),
                DISRUPTION,
            ),
            key=("supplier",),
        ),
        TableSchema(
            "products",
            "What must be bought.",
            (
                name("product", "Its name."),
                amount("demand", "Orders add up to exactly this.", "units per horizon"),
                money("price", "Before the reliability discount.", "unit"),
                money(
                    "shortage_cost",
                    "Paid for what is not delivered, which is also refunded.",
                    "unit",
                ),
                money(
                    "reliability_discount",
                    "Times the supplier's plus its region's disruption probability, off the price. "
                    "Leave it blank if you have real prices.",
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
    list_price: Floats
    stated_capacity: Floats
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
        price,
        instance["suppliers"].numbers("capacity"),
        whole,
    )


def price_warnings(data: PortfolioData) -> Iterator[str]:
    """Prices of which the reliability discount leaves little or nothing."""
    absurd = np.flatnonzero(data.offer_price < LEAST_PRICE_SHARE * data.list_price)
    if len(absurd):
        worst = absurd[np.argmin(data.offer_price[absurd])]
        supplier, product = data.offer_supplier[worst], data.offer_product[worst]
        yield (
            f"reliability_discount takes {data.base.suppliers[supplier]}'s price of "
            f"{data.products[product]} from {figure(data.list_price[worst])} to "
            f"{figure(data.offer_price[worst])}"
            + f", and cuts {counted(len(absurd) - 1, 'other price')} by over three quarters"
            * (len(absurd) > 1)
            + ". It is multiplied by the disruption probability, so the riskiest supplier looks "
            "cheapest. Set it to 0 in `products`, and give real prices in `offers`"
        )
