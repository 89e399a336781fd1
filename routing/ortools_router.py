"""Routes with OR-Tools' guided local search, on a few neighbouring tours at a time.

One step of that search costs about the square of the number of visits, so many short searches of
small parts gain far more in the same time than one long search of the whole (Taillard and Voss,
2002).
"""

from dataclasses import replace

import numpy as np

from chainhedge.core.arrays import INF
from chainhedge.routing.job import Job, Limit, Tours
from chainhedge.routing.ortools_search import FEW_VISITS, search, search_overloaded
from chainhedge.routing.problem import DEPOT

# A part has about this many visits, and its search goes through this many solutions.
PART_VISITS = (FEW_VISITS, 35)
PART_SOLUTIONS = 100
# Up to this many visits, the first search is of the whole, which also picks the vehicles well.
MOST_VISITS_WHOLE = 100
# Most searches of a part start afresh, which gets out of ruts that penalties alone cannot.
FRESH_START_RATE = 0.8
# A part that is this much worse may still be taken, for the same reason.
TOLERATED_LOSS = 0.01
# In a tight fleet, a search overloads in place of starting afresh. A usual load too many then
# costs between these multiples of a usual leg.
OVERLOAD_PRICES = (1.0, 30.0)


def route_with_ortools(job: Job, limit: Limit, packed: Tours | None) -> Tours | None:
    """See `Router`."""
    if len(job.loads) <= PART_VISITS[0] and not packed:
        return search(job, limit, None)
    left = INF if limit.iterations is None else limit.iterations
    opening = int(min(left, PART_SOLUTIONS)) if len(job.loads) <= MOST_VISITS_WHOLE else 1
    tours = search(job, replace(limit, iterations=opening), packed, by_savings=True) or packed
    if tours is None:
        return None
    tours = tours[:]
    left -= opening
    rng = np.random.default_rng(limit.seed)
    best, least = tours[:], job.cost_of(tours)
    while left > 0 and limit.seconds_left() > 0:
        vehicles, visits = _part(job, tours, rng)
        part = job.part(visits, vehicles)
        local = {visit: index for index, visit in enumerate(visits)}
        current = [[local[visit] for visit in tours[vehicle]] for vehicle in vehicles]
        # A search that will be cut short does better from the tours that there are.
        solutions = int(min(left, PART_SOLUTIONS))
        fresh = solutions == PART_SOLUTIONS and rng.random() < FRESH_START_RATE
        short = replace(limit, iterations=solutions)
        if packed and fresh:
            price = float(np.exp(rng.uniform(*np.log(OVERLOAD_PRICES))))
            found = search_overloaded(part, short, current, price)
        else:
            found = search(part, short, None if fresh else current)
        left -= solutions
        if not found:
            continue
        tolerated = part.cost_of(current) * (1 + TOLERATED_LOSS * rng.random())
        if part.cost_of(found) <= tolerated:
            for vehicle, tour in zip(vehicles, found, strict=True):
                tours[vehicle] = [visits[index] for index in tour]
            if (cost := job.cost_of(tours)) < least:
                best, least = tours[:], cost
    return best


def _part(job: Job, tours: Tours, rng: np.random.Generator) -> tuple[list[int], list[int]]:
    """The tours near a random visit and a spare vehicle, with the skipped visits near it."""
    vehicle_of = {visit: vehicle for vehicle, tour in enumerate(tours) for visit in tour}
    distance = job.matrices[0][rng.integers(1, len(job.loads)), 1:]
    wanted = rng.integers(*PART_VISITS)
    vehicles: list[int] = []
    visits = [DEPOT]
    for visit in (1 + np.argsort(distance * rng.lognormal(0, 0.4, len(distance)))).tolist():
        if len(visits) >= wanted and len(vehicles) >= 2:
            break
        if visit not in vehicle_of:
            visits.append(visit)
        elif vehicle_of[visit] not in vehicles:
            vehicles.append(vehicle_of[visit])
            visits += tours[vehicles[-1]]
    spare = rng.permutation([vehicle for vehicle, tour in enumerate(tours) if not tour])
    return vehicles + spare[:1].tolist(), visits
