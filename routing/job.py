"""A routing problem in whole numbers, as routers need it."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Protocol, TypeAlias

import numpy as np

from chainhedge.core.arrays import INF, Floats, Ints
from chainhedge.core.run import never
from chainhedge.routing.problem import DEPOT, Vehicle
from chainhedge.routing.whole_numbers import scale_for, whole_costs

Tours: TypeAlias = list[list[int]]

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

    def insert(self, vehicle: int, tour: list[int], visit: int) -> None:
        """Put a visit where it adds least to a tour."""
        cost, before, after = self.matrices[self.matrix_of[vehicle]], [DEPOT, *tour], [*tour, DEPOT]
        tour.insert(
            np.argmin(cost[before, visit] + cost[visit, after] - cost[before, after]), visit
        )

    def fits(self, tours: Sequence[Sequence[int]]) -> bool:
        """Whether no vehicle is overloaded."""
        return bool(([self.loads[list(tour)].sum() for tour in tours] <= self.capacities).all())


class Router(Protocol):
    """Finds tours."""

    def __call__(self, job: Job, limit: Limit, packed: Tours | None) -> Tours | None:
        """Each vehicle's visits in order, or None if it found no solution.

        A fleet with little room to spare comes with `packed`, tours that it can carry.
        """


def whole_job(
    places: Ints,
    loads: Floats,
    penalties: Floats,
    vehicles: Sequence[Vehicle],
    *,
    lenient: bool = False,
) -> Job:
    """The job of some visits, where each has a place, a load and a penalty for skipping it.

    What fits in the job fits in floats. If `lenient`, the reverse holds instead.
    """
    distinct = {id(vehicle.cost): vehicle.cost for vehicle in vehicles}
    matrices = [np.asarray(cost[np.ix_(places, places)], np.float64) for cost in distinct.values()]
    for matrix in matrices:
        matrix[places[:, None] == places] = 0.0
    costs, skipping = whole_costs(matrices, np.append(INF, penalties[1:]))
    capacities = np.minimum([vehicle.capacity for vehicle in vehicles], loads.sum())
    load_scale = scale_for(np.concatenate([loads, capacities]))
    round_load, round_room = (_down, _up) if lenient else (_up, _down)
    return Job(
        round_load(loads * load_scale),
        skipping,
        round_room(capacities * load_scale),
        costs,
        np.array([list(distinct).index(id(vehicle.cost)) for vehicle in vehicles]),
    )


def _up(values: Floats) -> Ints:
    return np.ceil(values - _ROUNDING).astype(np.int64)


def _down(values: Floats) -> Ints:
    return np.floor(values + _ROUNDING).astype(np.int64)
