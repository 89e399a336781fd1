"""The tables of `facility`, and the arrays that they stand for."""

from dataclasses import dataclass

import numpy as np

from chainhedge.core.arrays import Floats, Ints
from chainhedge.core.errors import Fault
from chainhedge.core.formulation import Scenarios
from chainhedge.core.instance import Instance
from chainhedge.core.schema import Schema, TableSchema, amount, capacity, money, name
from chainhedge.problems.common.flows import unserved_faults
from chainhedge.problems.common.geography import (
    COST_PER_KM,
    by_distance,
    kilometres,
    missing_lane_faults,
)
from chainhedge.problems.common.tables import (
    AVAILABLE,
    LOCATIONS,
    SCENARIO,
    SCENARIOS,
    availability,
    overlay,
    without_impossible,
)

SCHEMA = Schema(
    "facility",
    settings=(
        money("shortage_cost", "Without it, all demand must be met.", "lost unit").optional(),
        COST_PER_KM,
    ),
    tables=(
        TableSchema(
            "sites",
            "The sites that may be opened.",
            (
                name("site", "Its name."),
                money("fixed_cost", "Paid if it is open.", "horizon"),
                capacity("capacity", "The most that it can ship.", "units per horizon"),
            ),
            key=("site",),
        ),
        TableSchema(
            "lanes",
            "Who can serve whom. A lane that is not listed does not exist.",
            (
                name("origin", "A site.", "sites.site"),
                name("destination", "A customer.", "demand.customer"),
                money("cost", "The cost of shipping.", "unit"),
            ),
            key=("origin", "destination"),
        ).optional(),
        TableSchema(
            "demand",
            "What customers want. A row that names a scenario overrides one that does not.",
            (
                SCENARIO,
                name("customer", "Its name."),
                amount("quantity", "No row means 0.", "units per horizon"),
            ),
            key=("scenario", "customer"),
        ),
        TableSchema(
            "outages",
            "Capacity lost at sites.",
            (SCENARIO, name("site", "The site that is hit.", "sites.site"), AVAILABLE),
        ).optional(),
        SCENARIOS,
        LOCATIONS,
    ),
    plan=(
        TableSchema(
            "sites",
            "The open sites.",
            (name("site", "An open site.", "sites.site"),),
            key=("site",),
            may_be_empty=True,
        ),
    ),
)


@dataclass(frozen=True)
class FacilityData:
    """An instance as arrays. Those with two axes have the scenario first."""

    sites: list[str]
    customers: list[str]
    fixed_cost: Floats
    capacity: Floats
    available: Floats
    # What a site can ship; never more than its customers want, so that it is finite.
    supply: Floats
    demand: Floats
    lane_site: Ints
    lane_customer: Ints
    lane_cost: Floats
    shortage_cost: float | None


def cross_faults(instance: Instance) -> list[Fault]:
    """Customers whom nothing reaches."""
    instance = without_impossible(instance)
    if by_distance(instance, "lanes"):
        return missing_lane_faults(instance, "sites.site", "demand.customer")
    return unserved_faults(instance["demand"], "customer", instance["lanes"].names("destination"))


def read(instance: Instance, scenarios: Scenarios) -> FacilityData:
    """The arrays of a checked instance."""
    sites, customers = instance["sites"].names("site"), instance["demand"].names("customer")
    if not by_distance(instance, "lanes"):
        lanes = instance["lanes"]
        site, customer = lanes.codes("origin", sites), lanes.codes("destination", customers)
        cost = lanes.numbers("cost")
    else:
        site, customer = np.divmod(np.arange(len(sites) * len(customers)), len(customers))
        cost = instance.number("cost_per_km") * kilometres(instance, sites, customers).ravel()
    shortage_cost = instance.number("shortage_cost")
    # The cheapest recourse never uses these, so they must not count towards service.
    too_dear = cost > shortage_cost
    site, customer, cost = site[~too_dear], customer[~too_dear], cost[~too_dear]
    by_scenario = {"scenario": scenarios.names}
    demand = overlay(instance["demand"], "quantity", by_scenario | {"customer": customers}, 0.0)
    available = availability(instance["outages"], by_scenario | {"site": sites})
    limit = np.where(available > 0, instance["sites"].numbers("capacity"), 0.0) * available
    wanted = np.array([np.bincount(site, row[customer], len(sites)) for row in demand])
    return FacilityData(
        sites,
        customers,
        instance["sites"].numbers("fixed_cost"),
        instance["sites"].numbers("capacity"),
        available,
        np.minimum(limit, wanted),
        demand,
        site,
        customer,
        cost,
        None if np.isnan(shortage_cost) else shortage_cost,
    )
