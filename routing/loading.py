"""Tours with their drops, in floats: the place where routers' answers are checked and completed."""

from collections.abc import Sequence

import numpy as np

from chainhedge.core.arrays import INF, Bools, Floats, Ints
from chainhedge.routing.problem import DEPOT, Route, Routing, RoutingProblem

_SLACK = 1e-9


class Loading:
    """What each vehicle drops where, in the order of its stops."""

    def __init__(self, problem: RoutingProblem) -> None:
        self._problem = problem
        self._drops: list[dict[int, float]] = [{} for _ in problem.vehicles]
        self._room = np.array([vehicle.capacity for vehicle in problem.vehicles], dtype=np.float64)
        self._lacking = problem.demand.copy()
        # A required stop is made even when it has nothing to be dropped.
        self._unvisited = (problem.demand > 0) | (np.isinf(problem.penalties) & (not problem.split))
        self._unvisited[DEPOT] = False

    def required(self) -> Ints:
        """The customers who must still be visited."""
        return np.flatnonzero(self._unvisited & np.isinf(self._problem.penalties))

    def servable(self) -> Ints:
        """The customers who want a visit that some vehicle could make."""
        problem = self._problem
        reached = np.zeros(len(self._lacking), np.bool_)
        for vehicle in problem.vehicles:
            fits = vehicle.capacity > 0 if problem.split else vehicle.capacity >= problem.demand
            drivable = np.isfinite(vehicle.cost)
            np.fill_diagonal(drivable, False)
            reached |= fits & drivable.any(axis=0) & drivable.any(axis=1)
        return np.flatnonzero(reached & self._unvisited)

    def load(self, vehicle: int, stops: Sequence[int], drops: Sequence[float]) -> None:
        """Give an empty vehicle a tour, unless it has a leg that cannot be driven."""
        if self._problem.vehicles[vehicle].tour_cost(list(dict.fromkeys(stops))) < INF:
            for stop, drop in zip(stops, drops, strict=True):
                self._drop(vehicle, stop, drop, len(self._drops[vehicle]))

    def fill(self) -> None:
        """Deliver what is still lacking wherever that pays, the best gain first."""
        while len(waiting := np.flatnonzero(self._is_waiting())):
            # Required deliveries go first, the largest first, at the least detour.
            required = waiting[np.isinf(self._problem.penalties[waiting])]
            required = required[np.argsort(-self._lacking[required], kind="stable")]
            if any(self._insert_best(one) for one in required[:, None]):
                continue
            if not self._insert_best(np.setdiff1d(waiting, required)):
                return

    def routing(self) -> Routing:
        """The routes, with their costs."""
        vehicles = self._problem.vehicles
        routes = tuple(
            Route(index, tuple(drops), tuple(drops.values()), vehicles[index].tour_cost([*drops]))
            for index, drops in enumerate(self._drops)
            if drops
        )
        waiting, penalties = self._is_waiting(), self._problem.penalties
        lacking = np.where(waiting, self._lacking, 0.0)
        failed = np.isinf(penalties[waiting]).any()
        penalty = INF if failed else float(penalties[waiting] @ lacking[waiting])
        return Routing(routes, lacking, penalty)

    def _is_waiting(self) -> Bools:
        return self._unvisited | (self._lacking > _SLACK * self._problem.demand)

    def _insert_best(self, places: Ints) -> bool:
        """Make the one drop at any of these places that gains most, if any can be made."""
        if not len(places):
            return False
        problem = self._problem
        # The gain, the vehicle negated so that ties go to the first, the place, drop and position.
        best = (-INF, 0, 0, 0.0, 0)
        penalties, lacking = problem.penalties[places], self._lacking[places]
        required = bool(np.isinf(penalties).any())
        # Empty vehicles of one kind are all the same.
        kinds = {
            (id(v.cost), v.capacity, i if self._drops[i] else -1): i
            for i, v in reversed(list(enumerate(problem.vehicles)))
        }
        for vehicle in kinds.values():
            room = self._room[vehicle]
            if problem.split:
                drop = np.minimum(lacking, room)
                fits = drop > _SLACK * problem.demand[places]
            else:
                drop = lacking
                fits = drop <= room + _SLACK * drop
            if not fits.any():
                continue
            detour, position = self._detours(vehicle, places)
            if required:
                gain = -detour / np.where(drop > 0, drop, 1.0)
            else:
                gain = penalties * drop - detour
            gain = np.where(fits & (required | (gain > 0)), gain, -INF)
            row = int(np.argmax(gain))
            best = max(
                best, (gain[row], -vehicle, int(places[row]), float(drop[row]), int(position[row]))
            )
        if best[0] > -INF:
            self._drop(-best[1], *best[2:])
        return best[0] > -INF

    def _detours(self, vehicle: int, places: Ints) -> tuple[Floats, Ints]:
        """The least that a stop at each place adds to a tour, and its position there."""
        cost, stops = self._problem.vehicles[vehicle].cost, list(self._drops[vehicle])
        before, after = np.array([DEPOT, *stops]), np.array([*stops, DEPOT])
        direct = cost[before, after][:, None] if stops else 0.0
        added = cost[np.ix_(before, places)] + cost[np.ix_(places, after)].T - direct
        return np.where(np.isin(places, stops), 0.0, added.min(axis=0)), added.argmin(axis=0)

    def _drop(self, vehicle: int, stop: int, amount: float, position: int) -> None:
        if stop not in self._drops[vehicle]:
            drops = list(self._drops[vehicle].items())
            self._drops[vehicle] = dict([*drops[:position], (stop, 0.0), *drops[position:]])
        self._drops[vehicle][stop] += amount
        self._room[vehicle] -= amount
        self._lacking[stop] -= amount
        self._unvisited[stop] = False
