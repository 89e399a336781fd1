from itertools import permutations

import numpy as np
import pytest

from chainhedge.routing import RoutingProblem, Vehicle, plan_routes
from chainhedge.routing.bounds import tour_floors
from chainhedge.routing.splitting import with_free_splits


def random_fleet(rng, customers, vehicles, capacity):
    cost = rng.uniform(1, 10, (customers + 1, customers + 1))
    cost = (cost + cost.T) * (1 - np.eye(customers + 1))
    for via in range(customers + 1):
        cost = np.minimum(cost, cost[:, [via]] + cost[[via]])
    return [Vehicle(rng.uniform(*capacity), cost * rng.uniform(1, 3)) for _ in range(vehicles)]


@pytest.mark.parametrize("seed", range(12))
def test_no_tour_undercuts_its_floor(seed):
    rng = np.random.default_rng(seed)
    loads, fleet = rng.uniform(1, 9, 5), random_fleet(rng, 5, 3, (3, 25))
    floors = tour_floors(loads, rng.uniform(20, 200, 5), fleet, lambda: 1.0)
    assert floors.prices.sum() + floors.constant.sum() > 0
    for vehicle, constant in zip(fleet, floors.constant, strict=True):
        for tour in (list(each) for count in range(6) for each in permutations(range(5), count)):
            room, earned = vehicle.capacity, 0.0
            for stop in sorted(tour, key=lambda stop: -floors.prices[stop] / loads[stop]):
                earned += floors.prices[stop] * min(room / loads[stop], 1)
                room = max(room - loads[stop], 0)
            assert vehicle.tour_cost([stop + 1 for stop in tour]) >= constant + earned - 1e-9


@pytest.mark.parametrize("seed", range(6))
def test_free_splits_keep_the_limits_and_never_cost_more(seed):
    rng = np.random.default_rng(seed)
    fleet, demand = random_fleet(rng, 14, 4, (10, 30)), np.append(0, rng.uniform(1, 9, 14))
    problem = RoutingProblem(demand, fleet, rng.uniform(2, 30, 15), split=True)
    before = plan_routes(problem, iterations=1)
    after = with_free_splits(problem, before, 3000, seed, lambda: 1.0)
    dropped = np.zeros(15)
    for route in after.routes:
        assert sum(route.drops) <= fleet[route.vehicle].capacity + 1e-9
        assert min(route.drops) > 0
        dropped[list(route.stops)] += route.drops
    assert dropped + after.undelivered == pytest.approx(demand)
    assert after.cost + after.penalty < before.cost + before.penalty
