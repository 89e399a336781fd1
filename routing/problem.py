"""What a routing problem and its answer are."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from chainhedge.core.arrays import INF, Floats
from chainhedge.core.errors import InputError

DEPOT = 0


@dataclass(frozen=True)
class Vehicle:
    """A vehicle that makes at most one tour. `cost[i, j]` is infinite where it cannot go."""

    capacity: float
    cost: Floats

    def tour_cost(self, stops: Sequence[int]) -> float:
        """The cost from the depot through the stops and back."""
        return float(self.cost[[DEPOT, *stops], [*stops, DEPOT]].sum()) if stops else 0.0


@dataclass(frozen=True)
class RoutingProblem:
    """Place 0 is the depot, and the others are customers.

    Attributes:
        demand: The load that each place wants; 0 for the depot.
        penalty: The cost of each unit that is not delivered. Infinite makes a delivery required.
        split: Whether deliveries may be partial, and split between vehicles.
    """

    demand: Floats
    vehicles: Sequence[Vehicle]
    penalty: Floats | float = INF
    split: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "demand", np.asarray(self.demand, dtype=np.float64))
        places = len(self.demand)
        if (
            not places
            or self.demand[DEPOT]
            or not (np.isfinite(self.demand) & (self.demand >= 0)).all()
        ):
            raise InputError("demand must be finite, not negative, and 0 at place 0, the depot")
        if np.shape(self.penalty) not in ((), (places,)) or not (self.penalties >= 0).all():
            raise InputError("penalty is one number, or one for each place, and not negative")
        for cost in {id(vehicle.cost): vehicle.cost for vehicle in self.vehicles}.values():
            if getattr(cost, "shape", None) != (places, places) or not (cost >= 0).all():
                raise InputError(f"a vehicle's cost is a {places} by {places} array, not negative")
        if not all(vehicle.capacity >= 0 for vehicle in self.vehicles):
            raise InputError("a vehicle's capacity must not be negative")

    @property
    def penalties(self) -> Floats:
        """The penalty at each place."""
        return np.broadcast_to(np.asarray(self.penalty, dtype=np.float64), len(self.demand))


@dataclass(frozen=True)
class Route:
    """One vehicle's tour, with what it drops at each stop."""

    vehicle: int
    stops: tuple[int, ...]
    drops: tuple[float, ...]
    cost: float


@dataclass(frozen=True)
class Routing:
    """Routes, with their costs in floats. They are feasible, but not proven cheapest.

    Attributes:
        undelivered: What each place still lacks.
        penalty: What that costs; infinite if a required delivery was not made.
        infeasible: Whether it is proven that no routes make every required delivery.
    """

    routes: tuple[Route, ...]
    undelivered: Floats
    penalty: float
    infeasible: bool = False

    @property
    def cost(self) -> float:
        """The cost of driving."""
        return sum(route.cost for route in self.routes)
