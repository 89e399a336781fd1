"""`network` as arrays.

A scenario's recourse splits into the first fill, which is the same in all scenarios, and one
transshipment block for each period: its deliveries and holding, with their replacement on the
next period's lanes. Periods with the same costs share one family of blocks.
"""

from dataclasses import dataclass, replace

import numpy as np

from chainhedge.core.arrays import INF, RULE_TOLERANCE, Floats, Ints, typical_size
from chainhedge.core.assembly import Assembly
from chainhedge.core.formulation import EVERY_STATE, NO_SWITCH, Blocks, Program
from chainhedge.core.numerics.conditioning import condition_program
from chainhedge.core.numerics.costs import cost_unit
from chainhedge.core.solvers.lp import WarmLp, denoised
from chainhedge.problems.common.cover import require_cover
from chainhedge.problems.network.tables import NetworkData


@dataclass(frozen=True)
class PlanColumns:
    """Where each decision lies in a plan. The choices come first."""

    plant_open: Ints
    center_open: Ints
    plant_capacity: Ints
    center_capacity: Ints
    base_stock: Ints
    # How many plants are open, and how many centers.
    counts: Ints


@dataclass(frozen=True)
class Stage:
    """A family of blocks. Its columns are inbound lanes, outbound lanes, stock left, shortage."""

    blocks: Blocks
    # The lanes, as positions in the flattened origin-by-destination arrays.
    inbound: Ints
    outbound: Ints


def first_stage(data: NetworkData) -> tuple[Program, PlanColumns]:
    """Which sites to open, their sizes, and the base stock."""
    first, plants, centers = Assembly(), data.plants, data.centers
    plant_count, center_count = len(plants.names), len(centers.names)
    space = data.base_stock_factor * centers.useful
    at = PlanColumns(
        first.binaries(plant_count, plants.fixed_cost),
        first.binaries(center_count, centers.fixed_cost),
        first.columns(plant_count, cost=plants.capacity_cost, upper=plants.useful),
        first.columns(center_count, cost=centers.capacity_cost, upper=space),
        first.columns(center_count, upper=centers.useful),
        first.columns(2, upper=plant_count + center_count, integer=True),
    )
    counted = first.rows(2, lower=0.0, upper=0.0)
    first.put(counted, at.counts, -1.0)
    first.put(counted[0], at.plant_open)
    first.put(counted[1], at.center_open)
    first.at_most(at.plant_capacity, plants.useful, at.plant_open)
    first.at_most(at.base_stock, centers.useful, at.center_open)
    sized = first.rows(center_count, lower=0.0, upper=0.0)
    first.put(sized, at.center_capacity)
    first.put(sized, at.base_stock, -data.base_stock_factor)

    filled = first.rows(1, lower=0.0)
    first.put(filled, at.plant_capacity)
    first.put(filled, at.base_stock, -1.0)
    if data.shortage_cost is None:
        first.at_least(at.base_stock, 1.0, data.peak)
        require_cover(first, at.plant_open, plants.useful, data.peak)
        require_cover(first, at.center_open, centers.useful, data.peak)
    return first.program(), at


def recourse(data: NetworkData, at: PlanColumns) -> list[Stage]:
    """The first fill, then the periods."""
    alike: dict[bytes, list[int]] = {}
    for period in range(len(data.periods)):
        costs = (data.outbound[period], data.holding[period], data.inbound[period + 1 : period + 2])
        alike.setdefault(b"".join(cost.tobytes() for cost in costs), []).append(period)
    return [_first_fill(data, at), *(_periods(data, at, periods) for periods in alike.values())]


def _first_fill(data: NetworkData, at: PlanColumns) -> Stage:
    second = Assembly()
    inbound, _ = _replenish(second, data, 0, at)
    blocks = second.blocks(np.array([EVERY_STATE]), switches_implied=True)
    return Stage(blocks, inbound, np.zeros(0, np.int64))


def _periods(data: NetworkData, at: PlanColumns, periods: list[int]) -> Stage:
    second, period = Assembly(), periods[0]
    demand = data.demand[:, periods].reshape(-1, len(data.retailers))
    inbound, refilled = np.zeros(0, np.int64), None
    if period + 1 < len(data.periods):
        inbound, refilled = _replenish(second, data, period + 1, at)

    outbound = np.flatnonzero(~np.isnan(data.outbound[period]))
    center, retailer = np.divmod(outbound, len(data.retailers))
    delivered = second.columns(
        len(outbound),
        cost=data.outbound[period].ravel()[outbound],
        upper=demand,
        upper_index=retailer,
        switch=at.center_open[center],
    )
    left = second.columns(len(at.base_stock), cost=data.holding[period])
    stocked = _equal_to_base_stock(second, at)
    second.put(stocked[center], delivered)
    second.put(stocked, left)
    if refilled is not None:
        second.put(refilled, left)
    served = second.rows(len(data.retailers), lower=demand, upper=demand)
    second.put(served[retailer], delivered)
    if data.shortage_cost is not None:
        second.put(served, second.columns(len(served), cost=data.shortage_cost, shortage=1.0))
    scenario = np.repeat(np.arange(len(data.demand)), len(periods))
    return Stage(second.blocks(scenario, switches_implied=True), inbound, outbound)


def _replenish(
    second: Assembly, data: NetworkData, period: int, at: PlanColumns
) -> tuple[Ints, Ints]:
    """Add shipments from plants. Returns their lanes, and the rows that fill each center."""
    cost = data.inbound[period]
    lanes = np.flatnonzero(~np.isnan(cost))
    plant, center = np.divmod(lanes, cost.shape[1])
    # A closed plant ships nothing, and an open one no more than the center can hold. That says
    # little about a center that could hold far more than is of use.
    room = data.stock_room * (1 + 2 * RULE_TOLERANCE)
    telling = data.stock_room <= 10 * data.centers.useful
    shipped = second.columns(
        len(lanes),
        cost=cost.ravel()[lanes],
        upper=np.where(telling, room, INF),
        upper_index=center,
        switch=np.where(telling[center], at.plant_open[plant], NO_SWITCH),
    )
    produced = second.rows(len(at.plant_capacity), upper=0.0)
    second.put(produced[plant], shipped)
    second.link(produced, at.plant_capacity, -1.0)
    filled = _equal_to_base_stock(second, at)
    second.put(filled[center], shipped)
    return lanes, filled


def _equal_to_base_stock(second: Assembly, at: PlanColumns) -> Ints:
    rows = second.rows(len(at.base_stock), lower=0.0, upper=0.0)
    second.link(rows, at.base_stock, -1.0)
    return rows


def fillable_stock(data: NetworkData, capacity: Floats, stock: Floats) -> Floats:
    """The most of the base stock that plants can keep up in every period, spread evenly."""
    lp = Assembly()
    kept, even = (
        lp.columns(len(stock), cost=-1.0, upper=stock),
        lp.columns(1, cost=-typical_size(stock), upper=1.0),
    )
    for has_lane in np.unique(~np.isnan(data.inbound), axis=0):
        plant, center = np.nonzero(has_lane)
        shipped = lp.columns(len(plant))
        lp.put(lp.rows(len(capacity), upper=capacity)[plant], shipped)
        filled = lp.rows(len(stock), lower=0.0, upper=0.0)
        lp.put(filled[center], shipped)
        lp.put(filled, kept, -1.0)
    lp.at_most(np.repeat(even, (stock > 0).sum()), 1 / stock[stock > 0], kept[stock > 0])
    program, scale = condition_program(lp.program())
    program = replace(program, cost=program.cost / cost_unit([program.cost]))
    return (denoised(program, WarmLp(program).solve().x) * scale)[kept]
