"""The tables of `resilience`, and the arrays that they stand for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from chainhedge.core.arrays import Floats
from chainhedge.core.instance import Instance
from chainhedge.core.schema import Column, Kind, Schema, TableSchema, amount, capacity, money, name
from chainhedge.core.wording import figure, percent
from chainhedge.problems.common.sourcing import DISRUPTION, OUTAGES, REGIONS, SUPPLIER, SupplyBase
from chainhedge.problems.common.tables import LOCATIONS, SCENARIOS

ROLES = ("prime", "backup")
# A surge to more than this many times the usual demand gets a warning.
MOST_SURGE = 10
# Rounding must not turn 0.1 * 30 into 4, nor 0.29 * 100 into 28.
_ROUNDING = 1e-9

SCHEMA = Schema(
    "resilience",
    settings=(
        amount("demand", "Orders add up to exactly this.", "units per horizon"),
        money("shortage_cost", "Paid for what is still missing.", "unit"),
        amount(
            "demand_surge",
            "A scenario's demand rises by this over its probability, so a rare one's may be vast.",
        ).optional(0.0),
        Column(
            "whole_units", Kind.FLAG, "Whole orders; capacities rounded down, and demand up."
        ).optional(0.0),
    ),
    tables=(
        REGIONS,
        TableSchema(
            "suppliers",
            "The suppliers that may be contracted.",
            (
                *SUPPLIER,
                money("price", "For orders, and for supply as a backup.", "unit"),
                money("emergency_price", "For what a prime adds to its order.", "unit"),
                money("transport_cost", "Paid on everything delivered.", "unit"),
                capacity("prime_capacity", "The largest order.", "units per horizon"),
                capacity(
                    "backup_capacity", "The most that it supplies as a backup.", "units per horizon"
                ),
                money("prime_fee", "Paid for a prime contract."),
                money("backup_fee", "Paid for a backup contract."),
                amount("flexibility", "What a prime can add, as a share of prime_capacity.", ""),
                DISRUPTION,
            ),
            key=("supplier",),
        ),
        OUTAGES,
        replace(
            SCENARIOS,
            columns=(
                *SCENARIOS.columns,
                amount("demand", "In place of the demand with its surge.").optional(),
            ),
        ),
        LOCATIONS,
    ),
    plan=(
        TableSchema(
            "contracts",
            "Who is contracted, and for how much.",
            (
                name("supplier", "A supplier.", "suppliers.supplier"),
                Column("role", Kind.NAME, "prime or backup.", allowed=ROLES),
                amount("quantity", "A prime's order; 0 for a backup.").optional(0.0),
            ),
            key=("supplier",),
            may_be_empty=True,
        ),
    ),
)


@dataclass(frozen=True)
class ResilienceData:
    """An instance as arrays. Each supplier is two sources: a flexible prime, and a backup."""

    base: SupplyBase
    ordered: float
    shortage_cost: float
    whole_units: bool
    price: Floats
    transport_cost: Floats
    # No more than all orders, so that it is finite.
    prime_capacity: Floats
    stated_capacity: Floats
    source_fee: Floats
    source_cost: Floats
    # By scenario.
    demand: Floats
    available: Floats
    source_capacity: Floats

    @property
    def settlement(self) -> Floats:
        """By scenario, what a unit ordered from each supplier costs in transport, less refunds."""
        return self.available * self.transport_cost - (1 - self.available) * self.price


def scenario_demand(instance: Instance) -> Floats:
    """The demand of each row of `scenarios`, before any rounding."""
    listed = instance["scenarios"]
    probability = np.where(listed["probability"] > 0, listed["probability"], np.inf)
    surged = instance.number("demand") + instance.number("demand_surge") / probability
    return np.where(np.isnan(listed["demand"]), surged, listed["demand"])


def surge_warnings(instance: Instance) -> Iterator[str]:
    """Demand that the surge blows up, in an instance whose scenarios are listed."""
    listed, usual = instance["scenarios"], instance.number("demand")
    derived = np.where(np.isnan(listed["demand"]), scenario_demand(instance), 0.0)
    if derived[worst := int(np.argmax(derived))] > MOST_SURGE * usual:
        yield (
            f"demand is {figure(derived[worst])} in the scenario {listed['scenario'][worst]}, "
            f"against a usual {figure(usual)}, because demand_surge is divided by its probability "
            f"of {percent(listed['probability'][worst])}. Set demand_surge to 0, and give any "
            "surges in the column `demand` of `scenarios`"
        )


def read(instance: Instance, base: SupplyBase, available: Floats) -> ResilienceData:
    """The arrays of a checked instance whose scenarios are listed."""
    suppliers, whole = instance["suppliers"], instance.number("whole_units") == 1
    demand = scenario_demand(instance)[instance["scenarios"]["probability"] > 0]
    flexible = (
        np.where(suppliers["flexibility"] > 0, suppliers["prime_capacity"], 0.0)
        * suppliers["flexibility"]
    )
    left = np.tile(available, 2)
    sources = (
        np.where(left > 0, np.concatenate([flexible, suppliers["backup_capacity"]]), 0.0) * left
    )
    limit = np.minimum(suppliers["prime_capacity"], instance.number("demand"))
    if whole:
        demand = np.ceil(demand - _ROUNDING)
        sources = np.floor(sources + _ROUNDING)
        limit = np.floor(limit)
    price, transport = suppliers.numbers("price"), suppliers.numbers("transport_cost")
    source_cost = np.concatenate([suppliers["emergency_price"] + transport, price + transport])
    # The cheapest recourse never draws on these, so they must not count towards service.
    sources[:, source_cost > instance.number("shortage_cost")] = 0.0
    return ResilienceData(
        base,
        instance.number("demand"),
        instance.number("shortage_cost"),
        whole,
        price,
        transport,
        limit,
        suppliers.numbers("prime_capacity"),
        np.concatenate([suppliers["prime_fee"], suppliers["backup_fee"]]),
        source_cost,
        demand,
        available,
        np.minimum(sources, demand[:, None]),
    )
