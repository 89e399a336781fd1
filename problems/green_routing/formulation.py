"""`green-routing` as arrays. The plan is the suppliers' options, the carrier, then the stock.

Every block shares the supply side, which ends in the weight that each vehicle drops at each
customer. On top of that, the exact block has tours, and the relaxed one a floor under their cost.
"""

from dataclasses import dataclass

import numpy as np

from chainhedge.core.arrays import INF, Floats, Ints, share
from chainhedge.core.assembly import Assembly
from chainhedge.core.formulation import Blocks, Program
from chainhedge.core.run import Budget
from chainhedge.problems.green_routing.road_network import RoadNetwork
from chainhedge.problems.green_routing.tables import GreenData
from chainhedge.routing.bounds import TourFloors, tour_floors
from chainhedge.routing.problem import Vehicle


def carrier_column(data: GreenData) -> int:
    """The plan's column for the carrier. The options come before it, and the stock after."""
    return len(data.supply.option_cost)


def first_stage(data: GreenData) -> Program:
    """Whom to choose at which level, whether to hire the carrier, and what to stock."""
    first, supply = Assembly(), data.supply
    options = first.binaries(
        len(supply.option_cost), supply.fixed_cost[supply.option_supplier] + supply.option_cost
    )
    first.binaries(1, data.carrier_fee)
    weight, needed = data.part_weight[supply.offer_part], data.demand.sum(axis=0) @ data.recipe
    most = np.minimum(
        supply.stock_capacity[supply.offer_supplier] / weight, needed[supply.offer_part]
    )
    stock = first.columns(len(weight), cost=supply.stock_cost, upper=most)
    first.put(first.rows(len(supply.suppliers), upper=1.0)[supply.option_supplier], options)
    stored, fortified = first.rows(len(supply.suppliers), upper=0.0), supply.option_level > 0
    first.put(stored[supply.offer_supplier], stock, weight)
    owner = supply.option_supplier[fortified]
    first.put(stored[owner], options[fortified], -supply.stock_capacity[owner])
    return first.program()


@dataclass(frozen=True)
class SupplySide:
    """The columns of a block's supply side. A drop is one vehicle's at one customer."""

    assembly: Assembly
    bought: Ints
    drawn: Ints
    # Customer by product.
    lost: Ints
    drops: Ints


def supply_side(data: GreenData, scenario: int, vehicle: Ints, customer: Ints) -> SupplySide:
    """Buying, assembling and loading, where only the given drops can be made."""
    second, supply, fleet = Assembly(), data.supply, data.fleet
    offers, carrier = len(supply.offer_part), carrier_column(data)
    carbon = data.carbon_price * supply.emissions
    bought = second.columns(offers, cost=supply.unit_cost + carbon)
    drawn = second.columns(offers, cost=supply.stock_use_cost + carbon)
    lost_cost = np.tile(data.lost_sale_cost, len(data.customers))
    lost = second.columns(data.demand.size, cost=lost_cost, upper=data.demand.ravel(), shortage=1.0)
    lost = lost.reshape(data.demand.shape)
    switch = np.where(fleet.third_party[vehicle], carrier, -1)
    drops = second.columns(
        len(vehicle), upper=np.minimum(fleet.capacity[vehicle], data.load[customer]), switch=switch
    )

    within_capacity = second.rows(len(supply.suppliers), upper=0.0)
    second.put(within_capacity[supply.offer_supplier], bought, data.part_weight[supply.offer_part])
    second.link(
        within_capacity[supply.option_supplier],
        np.arange(carrier),
        -supply.option_capacity[scenario],
    )
    within_stock = second.rows(offers, upper=0.0)
    second.put(within_stock, drawn)
    second.link(within_stock, carrier + 1 + np.arange(offers), -1.0)

    needed = data.demand.sum(axis=0) @ data.recipe
    assembled = second.rows(len(needed), lower=needed, upper=needed)
    second.put(assembled[supply.offer_part], np.stack([bought, drawn]))
    second.put(assembled, lost[:, :, None], data.recipe)
    second.put(second.rows(1, upper=data.depot_capacity), drops)
    served = second.rows(len(data.customers), lower=data.load, upper=data.load)
    second.put(served[:, None], lost, data.product_weight)
    second.put(served[customer], drops)
    loaded = second.rows(
        len(fleet.vehicles), upper=np.where(fleet.third_party, 0.0, fleet.capacity)
    )
    second.put(loaded[vehicle], drops)
    second.link(loaded[fleet.third_party], carrier, -fleet.capacity[fleet.third_party])
    return SupplySide(second, bought, drawn, lost, drops)


def every_drop(data: GreenData, scenario: int, network: RoadNetwork) -> tuple[SupplySide, Ints]:
    """The supply side on which any working vehicle can serve any customer in reach; and those."""
    customers = network.customers
    vehicle, customer = np.meshgrid(network.vehicles, customers, indexing="ij")
    return supply_side(data, scenario, vehicle.ravel(), customer.ravel()), customers


def relaxed_block(
    data: GreenData, scenario: int, network: RoadNetwork, priced: TourFloors | None = None
) -> tuple[Blocks, SupplySide]:
    """No tours, but each vehicle pays the largest of some floors under the cost of its drops.

    One is half of the two cheapest ways in and out of each stop. Another is the round trip to
    each customer, for the share of the vehicle that the drop fills. The third is `priced`.
    """
    side, customers = every_drop(data, scenario, network)
    second, stops = side.assembly, np.concatenate([[0], customers + 1])
    by_vehicle = side.drops.reshape(len(network.vehicles), len(customers))
    for position, vehicle in enumerate(network.vehicles.tolist() if len(customers) else ()):
        cost, room = network.costs(vehicle)[np.ix_(stops, stops)], data.fleet.capacity[vehicle]
        # The depot is listed twice, since it may come both before and after a stop.
        ways = np.column_stack([cost[1:, 0], np.where(np.eye(len(stops)), INF, cost)[1:]])
        passing = np.sort(ways, axis=1)[:, :2].mean(axis=1) / np.minimum(room, data.load[customers])
        rates = np.array([passing + cost[0, 1:].min() / room, 2 * cost[0, 1:] / room])
        unit, constants = float(rates.mean()), [0.0, 0.0]
        if priced is not None:
            rates = np.vstack([rates, priced.prices / data.load[customers]])
            constants.append(priced.constant[position])
        floors = second.rows(len(rates), lower=share(np.array(constants), unit))
        second.put(floors, second.columns(1, cost=unit))
        second.put(floors[:, None], by_vehicle[position], -share(rates, unit))
    return second.blocks(np.array([scenario]), switches_implied=True), side


def floors_of(data: GreenData, network: RoadNetwork, budget: Budget) -> TourFloors | None:
    """None if there is nothing to route, or no time."""
    customers, stops = network.customers, np.concatenate([[0], network.customers + 1])
    if not (len(customers) and len(network.vehicles)) or budget.time_left() <= 0:
        return None
    fleet = [
        Vehicle(data.fleet.capacity[v], network.costs(v)[np.ix_(stops, stops)])
        for v in network.vehicles.tolist()
    ]
    return tour_floors(
        data.load[customers], data.demand[customers] @ data.lost_sale_cost, fleet, budget.time_left
    )


def exact_block(data: GreenData, scenario: int, network: RoadNetwork) -> Blocks:
    """Each vehicle picks at most one set of customers, at the cost of its cheapest tour.

    That is far tighter than a model with arcs, for the few customers that either can handle.
    """
    side, customers = every_drop(data, scenario, network)
    second, load = side.assembly, data.load[customers]
    by_vehicle = side.drops.reshape(len(network.vehicles), len(customers))
    for vehicle, drops in zip(network.vehicles.tolist(), by_vehicle, strict=True):
        tours, room = network.subset_tours(vehicle), data.fleet.capacity[vehicle]
        picked = second.binaries(len(tours.costs) - 1, tours.costs[1:])
        second.put(second.rows(1, upper=1.0), picked)
        subset, member = np.nonzero(tours.members[1:])
        visited, loaded = second.rows(len(customers), upper=0.0), second.rows(1, upper=0.0)
        second.put(visited, drops)
        second.put(visited[member], picked[subset], -np.minimum(room, load)[member])
        second.put(loaded, drops)
        second.put(loaded, picked, -np.minimum(room, tours.members[1:] @ load))
    return second.blocks(np.array([scenario]), switches_implied=True)


def tours_in(network: RoadNetwork, blocks: Blocks, solution: Floats) -> dict[int, list[int]]:
    """The customers of each vehicle, in order, from the solution of an exact block."""
    vehicles, customers = network.vehicles.tolist(), network.customers
    if not vehicles:
        return {}
    picked = (solution[blocks.integer] > 0.5).reshape(len(vehicles), 2 ** len(customers) - 1)
    return {
        vehicles[row]: customers[network.subset_tours(vehicles[row]).order(subset + 1)].tolist()
        for row, subset in np.argwhere(picked).tolist()
    }
