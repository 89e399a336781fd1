"""Lets a router's tours split their deliveries freely, which the routers themselves cannot."""

from collections.abc import Callable
from copy import deepcopy

import numpy as np

from chainhedge.core.simplex.compiler import Kernel
from chainhedge.routing.loading import Loading
from chainhedge.routing.problem import Routing, RoutingProblem, Vehicle

# The temperature falls from the first share of a usual leg's cost to the second.
HOTTEST, COOLEST = 0.2, 0.03
# The clock is read after this many steps.
STEPS_AT_ONCE = 2000


def with_free_splits(
    problem: RoutingProblem, routing: Routing, steps: int, seed: int, time_left: Callable[[], float]
) -> Routing:
    """Routes that are no worse, for a problem with split deliveries and finite penalties."""
    from chainhedge.routing.string_removal import Fleet, Schedule, anneal

    if not routing.routes:
        return routing
    unit, count = float(problem.demand.max()), len(problem.vehicles)
    cost = np.array([vehicle.cost for vehicle in problem.vehicles], np.float64)
    capacity = np.array([vehicle.capacity for vehicle in problem.vehicles], np.float64) / unit
    wanting = np.flatnonzero(problem.demand > 0)
    nearest = wanting[np.argsort(cost[0][np.ix_(wanting, wanting)], axis=1)]
    stops, drops = (
        np.zeros((count, len(wanting) + 1), np.int64),
        np.zeros((count, len(wanting) + 1)),
    )
    for route in routing.routes:
        stops[route.vehicle, : len(route.stops)] = route.stops
        drops[route.vehicle, : len(route.stops)] = np.array(route.drops) / unit
    room, lacking = capacity - drops.sum(axis=1), routing.undelivered / unit
    start = Schedule((stops > 0).sum(axis=1), stops, drops, room, lacking)
    current, trial, best = (deepcopy(start) for _ in range(3))
    fleet = Fleet(cost, capacity, problem.penalties * unit, np.ascontiguousarray(nearest))
    driving = sum(route.cost for route in routing.routes)
    heats = np.geomspace(HOTTEST, COOLEST, steps) * driving / (stops > 0).sum()
    for turn, stretch in enumerate(np.array_split(heats, 1 + steps // STEPS_AT_ONCE)):
        if time_left() > 0:
            anneal(fleet, current, trial, best, stretch, driving / drops.sum(), seed + turn)
    loading = Loading(problem)
    for vehicle, length in enumerate(best.length):
        loading.load(
            vehicle,
            best.stops[vehicle, :length].tolist(),
            (best.drops[vehicle, :length] * unit).tolist(),
        )
    return loading.routing()


def _warm_up() -> None:
    problem = RoutingProblem(
        np.arange(2.0), [Vehicle(1.0, 1 - np.eye(2))], np.full(2, 9.0), split=True
    )
    loading = Loading(problem)
    loading.fill()
    with_free_splits(problem, loading.routing(), 1, 0, lambda: 1.0)


STRING_REMOVAL = Kernel("chainhedge.routing.string_removal", "anneal", _warm_up)
