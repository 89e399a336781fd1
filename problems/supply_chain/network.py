"""The network of a checked instance, as arrays. Rows keep the order of their tables."""

from collections.abc import Sequence
from graphlib import TopologicalSorter

import numpy as np
from scipy.sparse import csr_array

from chainhedge.core.arrays import INF, Bools, Floats, Ints, Sparse
from chainhedge.core.instance import Instance
from chainhedge.core.table import Table
from chainhedge.problems.supply_chain.places import Places, given_once


def or_else(values: Floats, default: float | Floats) -> Floats:
    """Numbers with their blanks filled in."""
    return np.where(np.isnan(values), default, values)


class Offers:
    """Rows of which at most one is chosen for each `subject`: a site, or a site and a product."""

    def __init__(self, table: Table, label: str, site: Ints, subject: Ints) -> None:
        self.site, self.subject = site, np.unique(subject, return_inverse=True)[1]
        self.name: list[str] = table[label].tolist()
        self.fixed_cost = table.numbers("fixed_cost")
        self.capacity = or_else(table.numbers("capacity"), INF)
        self.existing: Bools = table["status"] == "existing"
        self.required: Bools = table["status"] == "required"
        self.excluded: Bools = table["status"] == "excluded"
        self.has_rival: Bools = np.bincount(self.subject)[self.subject] > 1
        outranked = np.isin(self.subject, self.subject[self.existing])
        self.today: Bools = self.existing | (self.required & ~outranked)

    def __len__(self) -> int:
        return len(self.site)


class Options(Offers):
    """The rows of `sites`."""

    def __init__(self, table: Table, sites: Sequence[str]) -> None:
        site = table.codes("site", sites)
        super().__init__(table, "option", site, site)
        self.protection = or_else(table.numbers("protection"), 0.0)


class Sources(Offers):
    """The rows of `sources`."""

    def __init__(self, table: Table, sites: Sequence[str], products: Sequence[str]) -> None:
        site, self.product = table.codes("site", sites), table.codes("product", products)
        super().__init__(table, "contract", site, site * len(products) + self.product)
        self.unit_cost, self.minimum = table.numbers("unit_cost"), table.numbers("minimum")
        self.emissions = table.numbers("emissions")
        self.standby: Bools = ~np.isnan(table["ramp_days"])
        self.ramp_days = or_else(table.numbers("ramp_days"), 0.0)
        self.bought: Bools = table["bought"] == 1
        binds = (self.fixed_cost > 0) | (self.minimum > 0)
        self.needs_signing = self.has_rival | binds | self.required | self.excluded


class Stock:
    """The rows of `stock`."""

    def __init__(self, table: Table, sites: Sequence[str], products: Sequence[str]) -> None:
        self.site, self.product = table.codes("site", sites), table.codes("product", products)
        self.holding_cost, self.unit_cost = (
            table.numbers("holding_cost"),
            table.numbers("unit_cost"),
        )
        self.most = or_else(table.numbers("max_quantity"), INF)
        self.current = table.numbers("current")


class Demand:
    """The rows of `demand`. A customer is numbered as a place, and `required` has no price."""

    def __init__(self, instance: Instance, places: Places, products: Sequence[str]) -> None:
        table = instance["demand"]
        self.customer = table.codes("customer", places.names)
        self.product, self.quantity = table.codes("product", products), table.numbers("quantity")
        usual = instance["products"].numbers("shortage_cost")[self.product]
        self.shortage_cost = or_else(table.numbers("shortage_cost"), usual)
        self.required: Bools = np.isnan(self.shortage_cost)


class Network:
    """Everything but the lanes and the risks.

    Attributes:
        recipes: The parts, by column, in one unit of each product.
        max_distance, single_source: For each place.
        limits: Each group's name and sites, with the fewest and the most that may be open.
    """

    def __init__(self, instance: Instance, places: Places) -> None:
        self.places, sites, products = places, places.sites, instance["products"]
        self.days, self.carbon_price = instance.number("days"), instance.number("carbon_price")
        self.products = names = products.names("product")
        self.weight = products.numbers("weight")
        self.max_share = or_else(products.numbers("max_share"), 1.0)
        self.options = Options(instance["sites"], sites)
        self.sources = Sources(instance["sources"], sites, names)
        self.stock = Stock(instance["stock"], sites, names)
        self.demand = Demand(instance, places, names)

        self.handling_cost, closing_cost = (
            or_else(given_once(instance["sites"], "site", sites, label), 0.0)
            for label in ("handling_cost", "closing_cost")
        )
        self.closing_cost = closing_cost * self.any_option(self.options.existing)
        self.open_today = self.any_option(self.options.today)
        distance, single = (
            given_once(instance["customers"], "customer", places.names, label)
            for label in ("max_distance", "single_source")
        )
        self.max_distance = or_else(distance, INF)
        self.single_source: Bools = single == 1
        limits = instance["limits"]
        bounds = or_else(limits["min_open"], 0.0), or_else(limits["max_open"], INF)
        self.limits: list[tuple[str, Ints, float, float]] = [
            (group, places.sites_in(group), fewest, most)
            for group, fewest, most in zip(limits["group"], *bounds, strict=True)
        ]

        recipes = instance["recipes"].where(instance["recipes"]["quantity"] > 0)
        entries = recipes.codes("product", names), recipes.codes("part", names)
        self.recipes: Sparse = csr_array((recipes["quantity"], entries), (len(names), len(names)))
        parts = np.split(self.recipes.indices, self.recipes.indptr[1:-1])
        sorter = TopologicalSorter({p: own.tolist() for p, own in enumerate(parts) if len(own)})
        self._wholes_first = [p for p in sorter.static_order() if len(parts[p])][::-1]

    def any_option(self, marked: Bools) -> Bools:
        """For each site, whether any of its options is marked."""
        return np.bincount(self.options.site, marked, len(self.places.sites)) > 0

    def gross_requirement(self, demand: Floats) -> Floats:
        """By state, the most of each product that some demand can take, directly or as a part."""
        need, recipes = np.zeros((len(self.products), len(demand))), self.recipes
        np.add.at(need, self.demand.product, demand.T)
        for whole in self._wholes_first:
            own = slice(recipes.indptr[whole], recipes.indptr[whole + 1])
            need[recipes.indices[own]] += np.outer(recipes.data[own], need[whole])
        return need.T

    def parts_used(self) -> Sparse:
        """The parts, by column, that one unit from each source uses."""
        used = csr_array(self.recipes[self.sources.product].multiply(~self.sources.bought[:, None]))
        used.eliminate_zeros()
        return used
