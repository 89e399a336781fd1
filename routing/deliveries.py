"""Plans deliveries: cuts demand into visits, has a router order them, and fills what is left."""

import time
from collections.abc import Callable

import numpy as np

from chainhedge.core.arrays import INF, Floats, Ints
from chainhedge.core.options import require_one_of
from chainhedge.core.run import never
from chainhedge.routing.job import Limit, Router, whole_job
from chainhedge.routing.loading import Loading
from chainhedge.routing.problem import DEPOT, Routing, RoutingProblem

ROUTERS = ("ortools", "pyvrp")
DEFAULT_ITERATIONS = 200
# When the fleet is this full, whole deliveries are unlikely to pack, so they are cut finer.
TIGHT_FLEET = 0.9
PIECES_IN_TIGHT_VEHICLE = 3
# A job with few customers can afford to try finer splits.
FEWEST_PIECES = 12


def plan_routes(
    problem: RoutingProblem,
    *,
    router: str = "ortools",
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    cancelled: Callable[[], bool] = never,
) -> Routing:
    """Find cheap routes. There is always an answer, by greedy insertion if time is too short.

    Args:
        problem: What to deliver.
        router: `ortools`, or `pyvrp` if that is installed.
        time_limit: Seconds.
        iterations: A limit on work, which gives the same routes on every run. With neither
            limit, a few hundred.
        seed: For the routers that have one.
        cancelled: Polled now and then; once true, the best routes so far are returned.
    """
    require_one_of("router", router, ROUTERS)
    if time_limit is None and iterations is None:
        iterations = DEFAULT_ITERATIONS
    deadline = INF if time_limit is None else time.monotonic() + time_limit
    limit = Limit(deadline, iterations, seed, cancelled)
    loading = Loading(problem)
    places, loads = _visits(problem, loading.servable())
    if len(places) > 1 and limit.seconds_left() > 0:
        penalties = problem.penalties[places]
        optional = np.isfinite(penalties)
        skipping = np.full(len(places), INF)
        skipping[optional] = penalties[optional] * loads[optional]
        job = whole_job(places, loads, skipping, problem.vehicles)
        for vehicle, tour in enumerate(_router(router)(job, limit) or ()):
            loading.load(vehicle, places[tour].tolist(), loads[tour].tolist())
    loading.fill()
    return loading.routing()


def _router(name: str) -> Router:
    if name == "pyvrp":
        from chainhedge.routing.pyvrp_router import route_with_pyvrp

        return route_with_pyvrp
    from chainhedge.routing.ortools_router import route_with_ortools

    return route_with_ortools


def _visits(problem: RoutingProblem, customers: Ints) -> tuple[Ints, Floats]:
    """The place and the load of each visit, with the depot first."""
    loads = problem.demand[customers]
    if problem.split and len(customers):
        capacities = np.array([min(vehicle.capacity, loads.sum()) for vehicle in problem.vehicles])
        piece = float(np.median(capacities[capacities > 0]))
        if len(capacities) > 1 and loads.sum() > TIGHT_FLEET * capacities.sum():
            piece /= PIECES_IN_TIGHT_VEHICLE
        loads = np.minimum(loads, capacities.sum())
        fewest = max(1, FEWEST_PIECES // len(loads))
        pieces = np.maximum(np.ceil(loads / piece - 1e-9), fewest).astype(np.int64)
        customers, loads = np.repeat(customers, pieces), np.repeat(loads / pieces, pieces)
    return np.concatenate([[DEPOT], customers]), np.concatenate([[0.0], loads])
