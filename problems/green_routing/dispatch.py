"""One scenario's recourse on given tours, and tours for it from the router."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from chainhedge.core.arrays import Bools, Floats, exceeds, share, sum_by
from chainhedge.core.formulation import Blocks
from chainhedge.core.numerics.conditioning import condition_recourse
from chainhedge.core.recourse.linear import LinearBlocks
from chainhedge.core.run import Budget
from chainhedge.core.simplex.compiler import may_use
from chainhedge.problems.green_routing.formulation import SupplySide, carrier_column, supply_side
from chainhedge.problems.green_routing.road_network import RoadNetwork
from chainhedge.problems.green_routing.tables import GreenData
from chainhedge.routing import RoutingProblem, Vehicle, plan_routes
from chainhedge.routing.splitting import STRING_REMOVAL, with_free_splits

Tours: TypeAlias = dict[int, list[int]]

# The router is offered the cheapest vehicles that together hold this many times the load.
SPARE_FLEET = 1.6
ROUTER_ITERATIONS = 100
# From this many customers on, the router stops sooner, and a search that splits deliveries goes on.
FEWEST_TO_SPLIT, ITERATIONS_BEFORE_SPLITS, SPLITTING_STEPS = 12, 5, 25_000
_SLIGHT = 1e-9


@dataclass(frozen=True)
class Dispatch:
    """A feasible recourse. `drops` has the weight that each tour leaves at each of its stops."""

    cost: float
    tours: Tours
    drops: dict[int, list[float]]
    bought: Floats
    drawn: Floats
    lost: Floats
    # The parts of which no more could have been had.
    exhausted_parts: Bools


def dispatch_on(
    data: GreenData, scenario: int, network: RoadNetwork, plan: Floats, tours: Tours
) -> Dispatch:
    """The best purchases and drops on some tours. Stops that get nothing are left out."""
    usable = usable_vehicles(data, network, plan)
    reached = {
        v: [c for c in dict.fromkeys(stops) if network.reachable[c]]
        for v, stops in tours.items()
        if v in usable
    }
    calls = [
        (v, c)
        for v, stops in reached.items()
        # Otherwise it may take a forbidden road, whose true cost the network does not hold.
        if _driving(network, {v: stops}) <= data.prohibitive_cost / 2
        for c in stops
    ]
    side = _side_of(data, scenario, calls)
    blocks = side.assembly.blocks(np.array([scenario]))
    y = _solve(blocks, plan)
    kept: Tours = {}
    drops: dict[int, list[float]] = {}
    for (v, c), weight in zip(calls, y[side.drops].tolist(), strict=True):
        if weight > _SLIGHT * data.load[c]:
            kept.setdefault(v, []).append(c)
            drops.setdefault(v, []).append(weight)
    driving = _driving(network, kept)
    bought, drawn = y[side.bought], y[side.drawn]
    exhausted = _exhausted_parts(data, scenario, plan, bought, drawn)
    return Dispatch(
        float(blocks.cost[0] @ y) + driving, kept, drops, bought, drawn, y[side.lost], exhausted
    )


def block_on(data: GreenData, scenario: int, network: RoadNetwork, tours: Tours) -> Blocks:
    """The linear recourse that is left once these tours are driven, whatever they carry."""
    second = _side_of(
        data, scenario, [(v, c) for v, stops in tours.items() for c in stops]
    ).assembly
    second.columns(1, cost=_driving(network, tours), lower=1.0, upper=1.0)
    return second.blocks(np.array([scenario]))


def usable_vehicles(data: GreenData, network: RoadNetwork, plan: Floats) -> list[int]:
    """The working vehicles, the carrier's only if it is hired."""
    hired = plan[carrier_column(data)] > 0.5
    return [v for v in network.vehicles.tolist() if hired or not data.fleet.third_party[v]]


def routing_task(
    data: GreenData, network: RoadNetwork, plan: Floats, relaxed: Blocks, side: SupplySide
) -> tuple[RoutingProblem, list[int]]:
    """Carry what the relaxation would deliver. Also returns the vehicles that are offered."""
    y, supply = _solve(relaxed, plan), data.supply
    delivered = np.maximum(data.demand - y[side.lost], 0.0)
    load = delivered @ data.product_weight
    load[(load < _SLIGHT * data.load) | ~network.reachable] = 0.0
    # A delivery is worth its lost sales, less the average cost of its parts.
    parts, cost = np.concatenate([side.bought, side.drawn]), relaxed.cost[0]
    part_of = np.tile(supply.offer_part, 2)
    part_cost = share(
        sum_by(part_of, y[parts] * cost[parts], len(data.parts)),
        sum_by(part_of, y[parts], len(data.parts)),
    )
    worth = share(delivered @ np.maximum(data.lost_sale_cost - data.recipe @ part_cost, 0.0), load)

    capacity, wanted = data.fleet.capacity, np.flatnonzero(load) + 1
    vehicles = sorted(
        usable_vehicles(data, network, plan),
        key=lambda v: network.costs(v)[0, wanted].sum() / capacity[v] ** 0.5,
    )
    enough = 2 + np.searchsorted(np.cumsum(capacity[vehicles]), SPARE_FLEET * load.sum())
    fleet = [Vehicle(capacity[v], network.costs(v)) for v in vehicles[:enough]]
    problem = RoutingProblem(np.pad(load, (1, 0)), fleet, np.pad(worth, (1, 0)), split=True)
    return problem, vehicles[:enough]


def routed(
    task: tuple[RoutingProblem, list[int]], budget: Budget, effort: float, seed: int = 0
) -> Tours:
    """Tours from the router, with a multiple of the usual effort."""
    problem, vehicles = task
    splits = np.count_nonzero(problem.demand) >= FEWEST_TO_SPLIT and may_use(STRING_REMOVAL, budget)
    iterations = int(effort * (ITERATIONS_BEFORE_SPLITS if splits else ROUTER_ITERATIONS))
    routing = plan_routes(problem, time_limit=budget.time_left(), iterations=iterations, seed=seed)
    if splits:
        routing = with_free_splits(
            problem, routing, int(effort * SPLITTING_STEPS), seed, budget.time_left
        )
    return {vehicles[route.vehicle]: [stop - 1 for stop in route.stops] for route in routing.routes}


def _side_of(data: GreenData, scenario: int, calls: list[tuple[int, int]]) -> SupplySide:
    vehicle, customer = np.array(calls, np.int64).reshape(-1, 2).T
    return supply_side(data, scenario, vehicle, customer)


def _driving(network: RoadNetwork, tours: Tours) -> float:
    return sum(
        Vehicle(0.0, network.costs(v)).tour_cost([c + 1 for c in stops])
        for v, stops in tours.items()
    )


def _exhausted_parts(
    data: GreenData, scenario: int, plan: Floats, bought: Floats, drawn: Floats
) -> Bools:
    supply, carrier = data.supply, carrier_column(data)
    capacity = sum_by(
        supply.option_supplier,
        supply.option_capacity[scenario] * plan[:carrier],
        len(supply.suppliers),
    )
    used = sum_by(
        supply.offer_supplier, bought * data.part_weight[supply.offer_part], len(capacity)
    )
    more = exceeds(capacity, used)[supply.offer_supplier] | exceeds(plan[carrier + 1 :], drawn)
    return np.isin(np.arange(len(data.parts)), supply.offer_part[more], invert=True)


def _solve(blocks: Blocks, plan: Floats) -> Floats:
    scaled = condition_recourse([blocks], plan, plan)
    solver = LinearBlocks(scaled.families[0], len(plan))
    return np.asarray(solver.solutions(plan / scaled.plan_scale)[0] * scaled.scales[0])
