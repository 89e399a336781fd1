"""The tables of `network`, and the arrays that they stand for."""

from dataclasses import dataclass

import numpy as np

from chainhedge.core.arrays import INF, Floats
from chainhedge.core.checks import unknown_names
from chainhedge.core.errors import Fault
from chainhedge.core.formulation import Scenarios
from chainhedge.core.instance import Instance
from chainhedge.core.schema import Column, Kind, Schema, TableSchema, amount, capacity, money, name
from chainhedge.core.table import natural_order
from chainhedge.problems.common.flows import unserved_faults
from chainhedge.problems.common.geography import (
    COST_PER_KM,
    by_distance,
    kilometres,
    missing_lane_faults,
)
from chainhedge.problems.common.tables import (
    LOCATIONS,
    SCENARIO,
    SCENARIOS,
    overlay,
    without_impossible,
)

_PERIOD = Column("period", Kind.PERIOD, "A number or a date; blank means every period.").optional()
_SITE = (
    money("fixed_cost", "Paid once if it is open, for all periods together."),
    money("capacity_cost", "Paid once on the capacity that is built.", "unit"),
    capacity(
        "max_capacity",
        "The most that can be built: a plant's output, or a center's room.",
        "units in one period",
    ),
)
_BUILT = amount("capacity", "The capacity built.", "units in one period")

SCHEMA = Schema(
    "network",
    settings=(
        amount("operating_cost_factor", "Multiplies every recourse cost.", "").optional(1.0),
        money("shortage_cost", "Without it, all demand must be met.", "lost unit").optional(),
        COST_PER_KM,
    ),
    tables=(
        TableSchema(
            "plants",
            "The plants that may be opened.",
            (name("plant", "Its name."), *_SITE),
            ("plant",),
        ),
        TableSchema(
            "centers",
            "The distribution centers that may be opened.",
            (
                name("center", "Its name."),
                *_SITE,
                amount("base_stock_factor", "The capacity needed for each unit of base stock.", ""),
                money("holding_cost", "Paid on what is left at a period's end.", "unit"),
            ),
            key=("center",),
        ),
        TableSchema(
            "lanes",
            "Plant to center, or center to retailer. A lane that is not listed does not exist.",
            (
                name("origin", "A plant or a center.", "plants.plant", "centers.center"),
                name("destination", "A center or a retailer.", "centers.center", "demand.retailer"),
                _PERIOD,
                money("cost", "The cost of shipping.", "unit"),
            ),
            key=("origin", "destination", "period"),
        ).optional(),
        TableSchema(
            "demand",
            "What retailers want. A row that names a scenario or period overrides one that does "
            "not.",
            (
                SCENARIO,
                _PERIOD,
                name("retailer", "Its name."),
                amount("quantity", "No row means 0.", "units per period"),
            ),
            key=("scenario", "period", "retailer"),
        ),
        TableSchema(
            "holding",
            "Holding costs that override a center's own.",
            (
                name("center", "A center.", "centers.center"),
                _PERIOD,
                money("cost", "Paid on what is left at the period's end.", "unit"),
            ),
            key=("center", "period"),
        ).optional(),
        SCENARIOS,
        LOCATIONS,
    ),
    plan=(
        TableSchema(
            "plants",
            "The open plants.",
            (name("plant", "An open plant.", "plants.plant"), _BUILT),
            key=("plant",),
            may_be_empty=True,
        ),
        TableSchema(
            "centers",
            "The open centers.",
            (
                name("center", "An open center.", "centers.center"),
                _BUILT,
                amount("base_stock", "The level that it is filled to in every period."),
            ),
            key=("center",),
            may_be_empty=True,
        ),
    ),
)


@dataclass(frozen=True)
class Sites:
    """Plants or centers."""

    names: list[str]
    fixed_cost: Floats
    capacity_cost: Floats
    max_capacity: Floats
    # The most that is of any use: a plant's capacity, or a center's base stock. It is finite.
    useful: Floats


@dataclass(frozen=True)
class NetworkData:
    """An instance as arrays. Recourse costs include the operating cost factor."""

    plants: Sites
    centers: Sites
    retailers: list[str]
    periods: list[str]
    base_stock_factor: Floats
    # The most base stock that each center can hold; it may be infinite.
    stock_room: Floats
    # Period by center.
    holding: Floats
    # Period by origin by destination; NaN where there is no lane.
    inbound: Floats
    outbound: Floats
    # Scenario by period by retailer.
    demand: Floats
    shortage_cost: float | None

    @property
    def peak(self) -> float:
        """The largest demand of any period in any scenario."""
        return float(self.demand.sum(axis=2).max())


def periods_of(instance: Instance) -> list[str]:
    """The periods in `demand`; if some of its rows apply to all, those named elsewhere too."""
    naming = ("demand", "lanes", "holding") if "" in instance["demand"]["period"] else ("demand",)
    return natural_order(p for table in naming for p in instance[table].names("period")) or ["1"]


def effective(instance: Instance) -> Instance:
    """The instance without its scenarios of probability 0, or the periods that only they have."""
    left = without_impossible(instance)
    if left is instance:
        return instance
    lost = list(set(instance["demand"].names("period")) - set(periods_of(left)))
    dated = {label: left[label] for label in ("lanes", "holding") if label in left.tables}
    return left.with_tables(**{k: t.where(t.codes("period", lost) < 0) for k, t in dated.items()})


def cross_faults(instance: Instance) -> list[Fault]:
    """Unknown periods, lanes between the wrong kinds of places, and retailers without a lane."""
    instance = effective(instance)
    periods, lanes = periods_of(instance), instance["lanes"]
    faults = unknown_names(instance["holding"], "period", periods, "a period in demand")
    if by_distance(instance, "lanes"):
        return faults + missing_lane_faults(
            instance, "plants.plant", "centers.center", "demand.retailer"
        )
    centers = instance["centers"].names("center")
    from_plant = lanes.codes("origin", instance["plants"].names("plant")) >= 0
    from_center = lanes.codes("origin", centers) >= 0
    to_center = lanes.codes("destination", centers) >= 0
    to_retailer = lanes.codes("destination", instance["demand"].names("retailer")) >= 0
    inbound, outbound = from_plant & to_center, from_center & to_retailer
    known = (from_plant | from_center) & (to_center | to_retailer)
    neither = "a lane runs from a plant to a center, or from a center to a retailer"
    both = "this could be plant to center or center to retailer; give those places distinct names"
    reached = lanes.where(outbound | ~known).names("destination")
    return [
        *faults,
        *unknown_names(lanes, "period", periods, "a period in demand"),
        *lanes.faults(known & ~inbound & ~outbound, "destination", neither),
        *lanes.faults(inbound & outbound, "destination", both),
        *unserved_faults(instance["demand"], "retailer", reached),
    ]


def read(instance: Instance, scenarios: Scenarios) -> NetworkData:
    """The arrays of a checked instance."""
    plants, centers = instance["plants"].names("plant"), instance["centers"].names("center")
    retailers, periods = instance["demand"].names("retailer"), periods_of(instance)
    factor = instance.number("operating_cost_factor")

    def lane_costs(origins: list[str], destinations: list[str]) -> Floats:
        if not by_distance(instance, "lanes"):
            axes = {"period": periods, "origin": origins, "destination": destinations}
            return factor * overlay(instance["lanes"], "cost", axes, np.nan)
        cost = factor * instance.number("cost_per_km") * kilometres(instance, origins, destinations)
        return np.broadcast_to(cost, (len(periods), *cost.shape))

    def sites(table: str, names: list[str], useful: Floats) -> Sites:
        fixed_cost, capacity_cost, limit = (instance[table].numbers(c.name) for c in _SITE)
        return Sites(names, fixed_cost, capacity_cost, limit, useful)

    inbound, outbound = lane_costs(plants, centers), lane_costs(centers, retailers)
    axes = {"scenario": scenarios.names, "period": periods, "retailer": retailers}
    demand = overlay(instance["demand"], "quantity", axes, 0.0)
    stock_factor = instance["centers"].numbers("base_stock_factor")
    room = np.full(len(centers), INF)
    np.divide(instance["centers"]["max_capacity"], stock_factor, out=room, where=stock_factor > 0)
    reach = [(demand[:, t] @ ~np.isnan(outbound[t]).T).max(axis=0) for t in range(len(periods))]
    stock = np.minimum(room, np.max(reach, axis=0))
    output = np.minimum(
        instance["plants"]["max_capacity"], (~np.isnan(inbound)).any(axis=0) @ stock
    )
    own_holding = instance["centers"].numbers("holding_cost")
    holding = overlay(
        instance["holding"], "cost", {"period": periods, "center": centers}, own_holding
    )
    shortage_cost = factor * instance.number("shortage_cost")
    return NetworkData(
        sites("plants", plants, output),
        sites("centers", centers, stock),
        retailers,
        periods,
        stock_factor,
        room,
        factor * holding,
        inbound,
        outbound,
        demand,
        None if np.isnan(shortage_cost) else shortage_cost,
    )
