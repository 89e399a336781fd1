"""Plans deliveries: cuts demand into visits, has a router order them, and fills what is left."""

import time
from collections.abc import Callable
from dataclasses import replace
from itertools import chain

import numpy as np

from chainhedge.core.arrays import INF, Floats, Ints, exceeds
from chainhedge.core.options import require_one_of
from chainhedge.core.run import never
from chainhedge.routing.job import Limit, Router, Tours, whole_job
from chainhedge.routing.loading import Loading
from chainhedge.routing.packing import fits, is_tight
from chainhedge.routing.problem import DEPOT, Routing, RoutingProblem
from chainhedge.routing.tight_fleet import packed_tours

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
    servable = loading.servable()
    places, loads = _visits(problem, servable)
    tours: Tours | None = None
    infeasible = _is_beyond(problem, loading.required(), servable)
    if len(places) > 1 and limit.seconds_left() > 0:
        tours, unpackable = _tours(problem, places, loads, _router(router), limit)
        infeasible |= unpackable
    for vehicle, tour in enumerate(tours or ()):
        loading.load(vehicle, places[tour].tolist(), loads[tour].tolist())
    loading.fill()
    routing = loading.routing()
    return replace(routing, infeasible=infeasible and routing.penalty == INF)


def _is_beyond(problem: RoutingProblem, required: Ints, servable: Ints) -> bool:
    """Whether some required delivery is out of reach, or all outweigh the fleet."""
    room = sum(vehicle.capacity for vehicle in problem.vehicles)
    return not np.isin(required, servable).all() or bool(
        exceeds(problem.demand[required].sum(), room)
    )


def _tours(
    problem: RoutingProblem, places: Ints, loads: Floats, router: Router, limit: Limit
) -> tuple[Tours | None, bool]:
    """The visits of each vehicle, and whether the required ones are proven not to fit."""
    penalties = problem.penalties[places]
    optional = np.isfinite(penalties)
    skipping = np.full(len(places), INF)
    skipping[optional] = penalties[optional] * loads[optional]
    job = whole_job(places, loads, skipping, problem.vehicles)
    required = 1 + np.flatnonzero(~optional[1:])
    capacities = np.minimum([vehicle.capacity for vehicle in problem.vehicles], loads.sum())
    if not is_tight(loads[required], capacities):
        return router(job, limit, None), False
    if exceeds(loads[required].sum(), capacities.sum()):
        return None, False
    packed, impossible = packed_tours(job, loads, capacities, limit, prove=not problem.split)
    if packed is None:
        return None, impossible
    if not job.fits(packed):
        job = whole_job(places, loads, skipping, problem.vehicles, lenient=True)
    tours = router(job, limit, packed) or packed
    owners = np.repeat(np.arange(len(tours)), list(map(len, tours)))
    return tours if fits(owners, loads[list(chain(*tours))], capacities) else packed, False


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
