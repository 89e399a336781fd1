"""A routing problem in whole numbers, as routers need it. All scaling happens here."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Protocol, TypeAlias

import numpy as np

from chainhedge.core.arrays import INF, Floats, Ints
from chainhedge.core.run import never
from chainhedge.routing.problem import DEPOT, Vehicle

Tours: TypeAlias = list[list[int]]

# The largest ordinary cost and the largest load are scaled to about this.
RESOLUTION = 1e6
# A cost is huge if it lies above so many doublings without any cost, or so many in all above the
# cost of a short leg.
GAP_BELOW_HUGE, SPAN_OF_ORDINARY = 5, 14
# Huge costs keep their proportions up to this multiple of what any ordinary solution costs.
SPAN_OF_HUGE = 1e4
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
    matrices = [cost[np.ix_(places, places)] for cost in distinct.values()]
    for matrix in matrices:
        matrix[places[:, None] == places] = 0.0
    ordinary = _ordinary_costs(matrices)
    cost_scale = _scale_for(ordinary)
    prohibitive = 4 * len(places) * max(1.0, cost_scale * float(ordinary.max())) / cost_scale
    largest = max(float(m.max(where=np.isfinite(m), initial=0.0)) for m in (*matrices, penalties))
    shrink = min(1.0, SPAN_OF_HUGE * prohibitive / (largest or 1.0))

    def whole(costs: Floats, infinite: float) -> Ints:
        # Beyond the cost of any ordinary solution, a larger number could only overflow.
        tamed = np.clip(prohibitive, costs * shrink, costs)
        return np.where(np.isfinite(costs), np.round(tamed * cost_scale), infinite).astype(np.int64)

    capacities = np.minimum([vehicle.capacity for vehicle in vehicles], loads.sum())
    load_scale = _scale_for(np.concatenate([loads, capacities]))
    round_load, round_room = (_down, _up) if lenient else (_up, _down)
    return Job(
        round_load(loads * load_scale),
        np.append(-1, whole(penalties[1:], -1)),
        round_room(capacities * load_scale),
        [whole(matrix, 2 * SPAN_OF_HUGE * prohibitive * cost_scale) for matrix in matrices],
        np.array([list(distinct).index(id(vehicle.cost)) for vehicle in vehicles]),
    )


def _ordinary_costs(matrices: Sequence[Floats]) -> Floats:
    """All but the huge costs, which people type to forbid a leg. Those must not set the scale."""
    costs = np.concatenate([matrix[np.isfinite(matrix)] for matrix in matrices])
    nearest = np.min([m.min(axis=1, where=m > 0, initial=INF) for m in matrices], axis=0)
    if not np.isfinite(nearest).any():
        return costs
    short = np.quantile(nearest[np.isfinite(nearest)], 0.5, method="lower")
    # Every tour leaves the depot, however far away that is.
    short = max(short, nearest[DEPOT]) if nearest[DEPOT] < INF else short
    doublings = np.frexp(costs[costs >= short])[1] - np.frexp(short)[1]
    held = np.flatnonzero(np.bincount(doublings)[: SPAN_OF_ORDINARY + 1])
    last = held[np.argmax(np.diff(held, append=INF) > GAP_BELOW_HUGE)]
    return np.asarray(costs[costs / 2 < np.ldexp(0.5, last + np.frexp(short)[1])])


def _up(values: Floats) -> Ints:
    return np.ceil(values - _ROUNDING).astype(np.int64)


def _down(values: Floats) -> Ints:
    return np.floor(values + _ROUNDING).astype(np.int64)


def _scale_for(values: Floats) -> float:
    """A power of ten, which keeps decimal numbers exact. Whole numbers are left as they are."""
    largest = values.max(initial=0.0)
    if largest <= 10 * RESOLUTION and (values == np.round(values)).all():
        return 1.0
    return float(10.0 ** np.floor(np.log10(RESOLUTION / largest)))
