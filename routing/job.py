"""A routing problem in whole numbers, as routers need it. All scaling happens here."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Protocol

import numpy as np

from chainhedge.core.arrays import INF, Floats, Ints
from chainhedge.core.run import never
from chainhedge.routing.problem import DEPOT, Vehicle

# The largest cost and the largest load are scaled to about this.
RESOLUTION = 1e6
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Limit:
    """When a router stops: after so many iterations, at the deadline, or once cancelled."""

    deadline: float = INF
    iterations: int | None = None
    seed: int = 0
    cancelled: Callable[[], bool] = never

    def seconds_left(self) -> float:
        """Seconds until the deadline; none once cancelled."""
        return 0.0 if self.cancelled() else self.deadline - time.monotonic()


@dataclass(frozen=True)
class Job:
    """Visits that are each made whole or not at all. Visit 0 is the depot."""

    loads: Ints
    # What skipping a visit costs; -1 where it is required.
    penalties: Ints
    capacities: Ints
    # The distinct cost matrices between visits, and the one that each vehicle has.
    matrices: Sequence[Ints]
    matrix_of: Ints

    def part(self, visits: Sequence[int], vehicles: Sequence[int]) -> "Job":
        """Some of the visits, the depot first, for some of the vehicles."""
        at, fleet = np.array(visits), np.array(vehicles, np.int64)
        matrices = [matrix[np.ix_(at, at)] for matrix in self.matrices]
        return Job(
            self.loads[at],
            self.penalties[at],
            self.capacities[fleet],
            matrices,
            self.matrix_of[fleet],
        )

    def cost_of(self, tours: Sequence[Sequence[int]]) -> int:
        """The cost of driving some tours and of skipping all else."""
        legs = zip(self.matrix_of, tours, strict=True)
        driving = sum(self.matrices[k][[DEPOT, *tour], [*tour, DEPOT]].sum() for k, tour in legs)
        return int(driving + np.delete(self.penalties, [DEPOT, *chain(*tours)]).sum())


class Router(Protocol):
    """Finds tours."""

    def __call__(self, job: Job, limit: Limit) -> list[list[int]] | None:
        """Each vehicle's visits in order, or None if it found no solution."""


def whole_job(places: Ints, loads: Floats, penalties: Floats, vehicles: Sequence[Vehicle]) -> Job:
    """The job of some visits, where each has a place, a load and a penalty for skipping it."""
    distinct = {id(vehicle.cost): vehicle.cost for vehicle in vehicles}
    matrices = [cost[np.ix_(places, places)] for cost in distinct.values()]
    for matrix in matrices:
        matrix[places[:, None] == places] = 0.0
    capacities = np.minimum([vehicle.capacity for vehicle in vehicles], loads.sum())
    cost_scale = _scale_for(np.concatenate([m[np.isfinite(m)] for m in matrices]))
    load_scale = _scale_for(np.concatenate([loads, capacities]))
    # Beyond the cost of any solution, a larger penalty could only overflow.
    dearest_leg = max(m[np.isfinite(m)].max() for m in matrices)
    prohibitive = 4 * len(places) * max(1.0, cost_scale * dearest_leg)
    scaled = penalties * cost_scale
    largest = scaled[np.isfinite(scaled)].max(initial=0.0)
    if largest:
        scaled = scaled * min(1.0, 1e4 * prohibitive / largest)
    scaled[DEPOT] = INF
    return Job(
        # Loads round up and capacities down, so that what fits here fits in floats.
        np.ceil(loads * load_scale - _ROUNDING).astype(np.int64),
        np.where(np.isfinite(scaled), np.round(scaled), -1).astype(np.int64),
        np.floor(capacities * load_scale + _ROUNDING).astype(np.int64),
        [
            np.where(np.isfinite(m), np.round(m * cost_scale), 2e4 * prohibitive).astype(np.int64)
            for m in matrices
        ],
        np.array([list(distinct).index(id(vehicle.cost)) for vehicle in vehicles]),
    )


def _scale_for(values: Floats) -> float:
    """A power of ten, which keeps decimal numbers exact. Whole numbers are left as they are."""
    largest = values.max(initial=0.0)
    if largest <= 10 * RESOLUTION and (values == np.round(values)).all():
        return 1.0
    return float(10.0 ** np.floor(np.log10(RESOLUTION / largest)))
