"""What it costs each vehicle to get from stop to stop, over the roads that are open."""

from functools import cached_property

import numpy as np

from chainhedge.core.arrays import Bools, Floats, Ints
from chainhedge.problems.green_routing.tables import GreenData
from chainhedge.routing.roads import RoadMap
from chainhedge.routing.subsets import SubsetTours


class RoadNetwork:
    """Open roads and working vehicles. Stop 0 is the depot, and stop c + 1 is customer c."""

    def __init__(self, data: GreenData, is_open: Bools, working: Bools) -> None:
        self._data, self._open = data, np.flatnonzero(is_open)
        self._stops = [data.depot, *data.customers]
        self.vehicles: Ints = np.flatnonzero(working & (data.fleet.capacity > 0))
        self._maps: dict[bytes, tuple[RoadMap[str], Floats]] = {}
        self._costs: dict[int, Floats] = {}

    @cached_property
    def reachable(self) -> Bools:
        """The customers to whom some road is open."""
        return np.isfinite(self._map_of(self._data.fleet.distance)[0][1][0, 1:])

    @cached_property
    def customers(self) -> Ints:
        """The customers in reach who want something."""
        return np.flatnonzero(self.reachable & (self._data.load > 0))

    def subset_tours(self, vehicle: int) -> SubsetTours:
        """The cheapest tour through every subset of `customers`."""
        stops = np.concatenate([[0], self.customers + 1])
        return SubsetTours(self.costs(vehicle)[np.ix_(stops, stops)])

    def costs(self, vehicle: int) -> Floats:
        """Between all stops, carbon included."""
        if vehicle not in self._costs:
            (_, relative), size = self._map_of(self._road_costs(vehicle))
            self._costs[vehicle] = relative * size
        return self._costs[vehicle]

    def path(self, vehicle: int, customers: list[int]) -> list[str]:
        """Every place that a tour passes."""
        (roads, _), _ = self._map_of(self._road_costs(vehicle))
        return roads.path_through(
            [self._stops[stop] for stop in (0, *(c + 1 for c in customers), 0)]
        )

    def _road_costs(self, vehicle: int) -> Floats:
        data = self._data
        carbon = data.carbon_price * data.fleet.emissions_per_distance[vehicle]
        cost = data.fleet.fuel_cost[vehicle] + carbon * data.fleet.distance
        # A huge or infinite cost would swamp the others, in the solvers and in the bounds.
        return np.asarray(np.minimum(cost, data.prohibitive_cost))

    def _map_of(self, cost: Floats) -> tuple[tuple[RoadMap[str], Floats], float]:
        """Costs that differ only by a factor, as most vehicles' do, share their paths."""
        size = float(cost.max(initial=0.0)) or 1.0
        relative = cost[self._open] / size
        # The logarithm keeps twelve digits of the small costs too.
        key = np.log(relative + np.finfo(float).tiny).round(12).tobytes()
        if key not in self._maps:
            ends = self._data.fleet.roads
            roads = RoadMap(
                (*ends[road], each)
                for road, each in zip(self._open.tolist(), relative.tolist(), strict=True)
            )
            self._maps[key] = roads, roads.costs_between(self._stops)
        return self._maps[key], size


def road_networks_of(data: GreenData) -> list[RoadNetwork]:
    """The network of each scenario. Scenarios with the same roads and fleet share one."""
    distinct: dict[bytes, RoadNetwork] = {}
    return [
        distinct.setdefault(
            is_open.tobytes() + working.tobytes(), RoadNetwork(data, is_open, working)
        )
        for is_open, working in zip(data.fleet.is_open, data.fleet.working, strict=True)
    ]
