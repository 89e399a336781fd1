"""The risks and outlooks of a checked instance, and what each does to the network."""

import numpy as np

from chainhedge.core.arrays import Bools, Floats, Ints
from chainhedge.core.table import BLANK, Table
from chainhedge.problems.supply_chain.network import Network, or_else
from chainhedge.problems.supply_chain.places import given_once

FACTORS = ("available", "cost_factor", "demand_factor")


class Target:
    """What one row of effects applies to.

    Attributes:
        sites: The sites whose own capacity it scales.
        mode: The mode that it names, or None.
        products: An index of its products.
    """

    def __init__(self, network: Network, name: str, product: int) -> None:
        places, sources, demand = network.places, network.sources, network.demand
        hit = np.full(len(places.names), not name)
        hit[places.members.get(name, [])] = True
        self.mode = places.modes.index(name) if name and name in places.modes else None
        self.products = slice(None) if product == BLANK else product
        self.sites: Bools = hit[: len(places.sites)] & (product == BLANK)
        self.sources: Bools = hit[sources.site] & self._matches(sources.product, product)
        self.lines: Bools = hit[demand.customer] & self._matches(demand.product, product)

    @staticmethod
    def _matches(products: Ints, product: int) -> Bools:
        return np.asarray((products == product) | (product == BLANK))


def targets_of(network: Network, table: Table) -> list[Target]:
    """The target of each row."""
    products = table.codes("product", network.products).tolist()
    return [Target(network, *each) for each in zip(table["target"], products, strict=True)]


class Events:
    """Risks or outlooks. Each array has a row for each of them, and a last one for none.

    `sites`, `sources` and `modes` are the shares that are available. The others are factors; those
    of `lane_cost` are by mode and product.
    """

    def __init__(self, network: Network, table: Table, key: str) -> None:
        self.names = table.names(key)
        self.probability: Floats = given_once(table, key, self.names, "probability")
        count, places = len(self.names) + 1, network.places
        self.sites, self.modes = (np.ones((count, len(n))) for n in (places.sites, places.modes))
        self.sources, self.source_cost = np.ones((2, count, len(network.sources)))
        self.demand = np.ones((count, len(network.demand.product)))
        self.lane_cost = np.ones((count, len(places.modes), len(network.products)))
        factors = zip(*(or_else(table.numbers(label), 1.0) for label in FACTORS), strict=True)
        rows = zip(table.codes(key, self.names), targets_of(network, table), factors, strict=True)
        for event, target, (available, cost, demand) in rows:
            for shares, hit in ((self.sites, target.sites), (self.sources, target.sources)):
                shares[event, hit] = np.minimum(shares[event, hit], available)
            self.source_cost[event, target.sources] *= cost
            self.demand[event, target.lines] *= demand
            if target.mode is not None:
                self.modes[event, target.mode] = min(self.modes[event, target.mode], available)
                self.lane_cost[event, target.mode, target.products] *= cost


class Register:
    """What can happen. Without outlooks, their last row is the only one."""

    def __init__(self, network: Network, risks: Table, outlooks: Table) -> None:
        self.risks = Events(network, risks, "risk")
        self.outlooks = Events(network, outlooks, "outlook")
        # Of each risk, and last of a normal state.
        self.days: Floats = np.append(
            given_once(risks, "risk", self.risks.names, "days"), network.days
        )
