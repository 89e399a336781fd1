"""Routes with PyVRP, which the extra `pyvrp` installs."""

import warnings
from collections import defaultdict

import numpy as np

from chainhedge.core.errors import InputError
from chainhedge.routing.job import Job, Limit, Tours
from chainhedge.routing.problem import DEPOT


def route_with_pyvrp(job: Job, limit: Limit, packed: Tours | None) -> Tours | None:
    """See `Router`."""
    try:
        import pyvrp
    except ImportError as error:
        raise InputError(
            "the router pyvrp is not installed: install chainhedge with the extra `pyvrp`"
        ) from error

    alike: dict[tuple[int, int], list[int]] = defaultdict(list)
    kinds = zip(job.capacities.tolist(), job.matrix_of.tolist(), strict=True)
    for vehicle, kind in enumerate(kinds):
        alike[kind].append(vehicle)
    visits = list(enumerate(zip(job.loads.tolist(), job.penalties.tolist(), strict=True)))
    data = pyvrp.ProblemData(
        [pyvrp.Location(0, 0) for _ in visits],
        [
            pyvrp.Client(visit, delivery=[load], prize=max(penalty, 0), required=penalty < 0)
            for visit, (load, penalty) in visits[1:]
        ],
        [pyvrp.Depot(DEPOT)],
        [
            pyvrp.VehicleType(len(fleet), [room], profile=matrix)
            for (room, matrix), fleet in alike.items()
        ],
        job.matrices,
        [np.zeros_like(matrix) for matrix in job.matrices],
    )
    routes = [
        pyvrp.Route(data, [visit - 1 for visit in packed[vehicle]], kind)
        for kind, fleet in enumerate(alike.values())
        for vehicle in fleet
        if packed and packed[vehicle]
    ]
    start = pyvrp.Solution(data, routes) if packed else None
    iterations = 0

    def stop(_best_cost: float) -> bool:
        nonlocal iterations
        iterations += 1
        worked_enough = limit.iterations is not None and iterations > limit.iterations
        return limit.seconds_left() <= 0 or worked_enough

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about penalties, on jobs that are hard to make feasible
        best = pyvrp.solve(
            data, stop, seed=limit.seed % 2**32, collect_stats=False, initial_solution=start
        ).best
    if not best.is_feasible():
        return None
    fleets = list(alike.values())
    tours: Tours = [[] for _ in job.capacities]
    for route in best.routes():
        visited = [step.idx + 1 for step in route.schedule() if step.is_client()]
        tours[fleets[route.vehicle_type()].pop(0)] = visited
    return tours
