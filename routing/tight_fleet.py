"""First tours for a fleet with little room to spare: routed, overloaded, then mended."""

import time
from dataclasses import replace

import numpy as np

from chainhedge.core.arrays import Floats, Ints
from chainhedge.routing.job import Job, Limit, Tours
from chainhedge.routing.ortools_search import search
from chainhedge.routing.packing import pack
from chainhedge.routing.problem import DEPOT

# On thousands of visits, the construction by savings could take all the time there is.
SHARE_FOR_SAVINGS = 0.3


def packed_tours(
    job: Job, loads: Floats, capacities: Floats, limit: Limit, *, prove: bool
) -> tuple[Tours | None, bool]:
    """Tours that make the required visits, and whether it is proven that there are none."""
    visits = np.flatnonzero(job.penalties < 0)
    required = job.part(visits.tolist(), range(len(capacities)))
    tours = _opening_tours(required, limit)
    apart = required.matrices[0][1:, 1:].astype(np.float64)
    apart = np.minimum(apart, apart.T)
    owners = _owners(tours, apart)
    packing = pack(owners, loads[visits[1:]], capacities, apart, limit, prove=prove)
    if packing.owners is None:
        return None, packing.impossible
    for vehicle, tour in enumerate(tours):
        own = (1 + np.flatnonzero(packing.owners == vehicle)).tolist()
        tour[:] = [visit for visit in tour if visit in own]
        for visit in sorted(set(own) - set(tour)):
            required.insert(vehicle, tour, visit)
    return [visits[tour].tolist() for tour in tours], False


def _opening_tours(job: Job, limit: Limit) -> Tours:
    """Tours that leave out what they have no room for."""
    dearest = max(int(matrix.max()) for matrix in job.matrices)
    optional = replace(job, penalties=np.append(-1, np.full(len(job.loads) - 1, 4 * dearest + 1)))
    share = min(limit.deadline, time.monotonic() + SHARE_FOR_SAVINGS * limit.seconds_left())
    once = replace(limit, deadline=share, iterations=1)
    return search(optional, once, None, by_savings=True) or _by_nearest(job)


def _by_nearest(job: Job) -> Tours:
    """Each vehicle goes on to the nearest visit that fits."""
    waiting, tours = np.arange(1, len(job.loads)), []
    for capacity, matrix in zip(job.capacities, job.matrix_of, strict=True):
        tour = [DEPOT]
        while len(fitting := waiting[job.loads[waiting] <= capacity - job.loads[tour].sum()]):
            tour.append(int(fitting[np.argmin(job.matrices[matrix][tour[-1], fitting])]))
            waiting = waiting[waiting != tour[-1]]
        tours.append(tour[1:])
    return tours


def _owners(tours: Tours, apart: Floats) -> Ints:
    """The vehicle of each visit but the depot. One on no tour joins its nearest neighbour."""
    owners = np.full(len(apart), -1)
    for vehicle, tour in enumerate(tours):
        owners[np.array(tour, np.int64) - 1] = vehicle
    left, placed = np.flatnonzero(owners < 0), np.flatnonzero(owners >= 0)
    owners[left] = owners[placed[apart[np.ix_(left, placed)].argmin(axis=1)]] if len(placed) else 0
    return owners
