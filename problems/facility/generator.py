"""Random `facility` instances, in the manner of Cornuéjols, Sridharan and Thizy (1991)."""

from dataclasses import dataclass

import numpy as np

from chainhedge.core.instance import Instance
from chainhedge.problems.common.geography import scattered
from chainhedge.problems.common.tables import long_form, numbered, outage_rows
from chainhedge.problems.facility.tables import SCHEMA

CAPACITY_OVER_DEMAND = 3.0
OUTAGE_PROBABILITY = 0.05


@dataclass(frozen=True)
class Size:
    """How many of each thing to draw."""

    sites: int
    customers: int
    scenarios: int


SIZES = {"small": Size(10, 25, 10), "paper": Size(25, 50, 30), "large": Size(50, 100, 100)}


def draw(size: Size, rng: np.random.Generator) -> Instance:
    """An instance on the unit square, with every lane listed."""
    instance = _without_lanes(size, rng)
    offset = rng.random((size.sites, 1, 2)) - rng.random((size.customers, 2))
    axes = {"origin": numbered("F", size.sites), "destination": numbered("C", size.customers)}
    return instance.with_columns(lanes=long_form(axes, cost=(10 * np.hypot(*offset.T).T).round(3)))


def draw_on_map(size: Size, rng: np.random.Generator) -> Instance:
    """An instance whose lanes cost by great-circle distance."""
    instance = _without_lanes(size, rng)
    locations = scattered(numbered("F", size.sites) + numbered("C", size.customers), rng)
    return instance.with_columns(locations=locations).with_settings(cost_per_km=0.008)


def _without_lanes(size: Size, rng: np.random.Generator) -> Instance:
    scenarios, sites = numbered("W", size.scenarios), numbered("F", size.sites)
    usual = rng.uniform(5, 35, size.customers)
    # A shock that all customers share makes some years bad everywhere.
    shock = rng.lognormal(0, 0.15, (size.scenarios, 1))
    demand = usual * shock * rng.lognormal(0, 0.2, (size.scenarios, size.customers))
    drawn = rng.uniform(10, 160, size.sites)
    fixed_cost = rng.uniform(0, 90, size.sites) + rng.uniform(100, 110, size.sites) * np.sqrt(drawn)
    capacity = drawn * CAPACITY_OVER_DEMAND * usual.sum() / drawn.sum()
    working = rng.random((size.scenarios, size.sites)) >= OUTAGE_PROBABILITY
    axes = {"scenario": scenarios, "customer": numbered("C", size.customers)}
    return Instance.of(
        SCHEMA,
        {"shortage_cost": 60.0},
        sites={"site": sites, "fixed_cost": fixed_cost.round(), "capacity": capacity.round()},
        demand=long_form(axes, quantity=demand.round(1)),
        outages=outage_rows({"scenario": scenarios, "site": sites}, working.astype(np.float64)),
    )
