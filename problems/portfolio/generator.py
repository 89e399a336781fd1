"""Random `portfolio` instances, from Tables 4 and 5 of the paper."""

from dataclasses import dataclass

import numpy as np

from chainhedge.core.instance import Instance
from chainhedge.problems.common.tables import long_form, numbered
from chainhedge.problems.common.tiers import Tiers
from chainhedge.problems.portfolio.tables import SCHEMA

PAPER_PRODUCTS = 20


@dataclass(frozen=True)
class Size:
    """How many of each thing to draw."""

    tiers: Tiers
    products: int
    # Below 1, suppliers offer only this share of the products, each at a price of their own.
    offered: float = 1.0


SIZES = {
    "small": Size(Tiers(3, 4), 5),
    "paper": Size(Tiers(6, 10), 20),
    "large": Size(Tiers(24, 25), 50, 0.3),
}


def draw(size: Size, rng: np.random.Generator) -> Instance:
    """An instance. Larger ones scale demand up, and each supplier's risk down."""
    tiers, products = size.tiers, numbered("P", size.products)
    names, larger = tiers.supplier_names(), max(1.0, tiers.scale)
    price = rng.uniform(10, 25, size.products).round(2)
    instance = Instance.of(
        SCHEMA,
        {},
        regions={
            "region": numbered("R", tiers.regions),
            "fixed_cost": (5000 + 3000 * tiers.of_region) * tiers.suppliers_each / 10,
            "disruption_probability": (0.0007 - 0.0001 * tiers.of_region).round(4),
        },
        suppliers={
            **names,
            "capacity": tiers.uniform(rng, 6000, 1000, -1000).round(),
            "fixed_cost": tiers.uniform(rng, 600, 100, -100).round(2),
            "disruption_probability": (tiers.uniform(rng, 0.006, 0.001, -0.001) / larger).round(7),
        },
        products={
            "product": products,
            "demand": (
                rng.uniform(2000, 6000, size.products)
                * tiers.scale
                * PAPER_PRODUCTS
                / size.products
            ).round(),
            "price": price,
            "shortage_cost": rng.uniform(200, 600, size.products).round(2),
            "reliability_discount": rng.uniform(100, 900, size.products).round(2),
        },
    )
    if size.offered == 1:
        return instance
    prices = (price * rng.uniform(0.8, 1.2, (len(names["supplier"]), size.products))).round(2)
    offers = long_form({"supplier": names["supplier"], "product": products}, price=prices)
    kept = rng.random(prices.size) < size.offered
    return instance.with_columns(
        offers={label: np.asarray(cells)[kept] for label, cells in offers.items()}
    )
