"""One guided local search of OR-Tools on a job."""

import math
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np
from ortools.constraint_solver import pywrapcp, routing_enums_pb2
from ortools.util import optional_boolean_pb2

from chainhedge.core.arrays import Ints
from chainhedge.routing.job import Job, Limit, Tours
from chainhedge.routing.problem import DEPOT

# Up to this many visits, every operator is worth its time.
FEW_VISITS = 15
PENALTY_FACTOR = 0.6
# The other operators take as long again as these, and add little.
_OPERATORS = (
    "relocate",
    "exchange",
    "cross",
    "two_opt",
    "make_active",
    "make_inactive",
    "swap_active",
)
# These move load between unlike vehicles, which the plain ones do only slowly.
_MIXED_FLEET_OPERATORS = ("or_opt", "global_cheapest_insertion_path_lns")


def search(
    job: Job, limit: Limit, start: Tours | None, *, by_savings: bool = False
) -> Tours | None:
    """The best tours found from a start, or else from a construction of its own."""
    return _Model(job, job.capacities).solve(limit, start, by_savings=by_savings)


def search_overloaded(job: Job, limit: Limit, start: Tours, price: float) -> Tours | None:
    """The best tours that fit, of those met by a search that may overload at a price."""
    legs = np.concatenate(
        [
            job.matrices[k][[DEPOT, *tour], [*tour, DEPOT]]
            for k, tour in zip(job.matrix_of, start, strict=True)
        ]
    )
    rate = price * max(float(legs.mean()), 1.0) / max(float(job.loads.mean()), 1.0)
    # The rate must be whole too.
    finer = min(
        math.ceil(10 / rate), 2**55 // max(int(m.max()) + 1 for m in (*job.matrices, job.penalties))
    )
    scaled = replace(
        job, matrices=[m * finer for m in job.matrices], penalties=job.penalties * finer
    )
    model = _Model(scaled, job.capacities + job.loads.max())
    model.price_overload(math.ceil(rate * finer))
    model.solve(limit, start)
    return min(model.fitting, key=job.cost_of, default=None)


class _Model:
    """A job for OR-Tools, in which the vehicles have some other room."""

    def __init__(self, job: Job, room: Ints) -> None:
        self._job, self._nodes = job, pywrapcp.RoutingIndexManager(len(job.loads), len(room), DEPOT)
        self._model = model = pywrapcp.RoutingModel(self._nodes)
        costs = {
            k: model.RegisterTransitMatrix(job.matrices[k].tolist()) for k in set(job.matrix_of)
        }
        for vehicle, matrix in enumerate(job.matrix_of):
            model.SetArcCostEvaluatorOfVehicle(costs[matrix], vehicle)
        loads = model.RegisterUnaryTransitVector(job.loads.tolist())
        model.AddDimensionWithVehicleCapacity(loads, 0, room.tolist(), True, "load")
        for visit, penalty in enumerate(job.penalties.tolist()):
            if penalty >= 0:
                model.AddDisjunction([self._nodes.NodeToIndex(visit)], penalty)
        self.fitting: list[Tours] = []
        self._ends: list[tuple[Any, int]] = []

    def price_overload(self, rate: int) -> None:
        """Charge for each unit above the job's capacities, and collect the tours that have none."""
        load = self._model.GetDimensionOrDie("load")
        for vehicle, capacity in enumerate(self._job.capacities.tolist()):
            load.SetCumulVarSoftUpperBound(self._model.End(vehicle), capacity, rate)
            self._ends.append((load.CumulVar(self._model.End(vehicle)), capacity))

    def solve(self, limit: Limit, start: Tours | None, *, by_savings: bool = False) -> Tours | None:
        """The best tours found."""
        model = self._model

        def at_solution() -> None:
            # This is also the only moment at which other Python threads get to run.
            if limit.cancelled():
                model.CancelSearch()
            if self._ends and all(load.Min() <= capacity for load, capacity in self._ends):
                self.fitting.append(self._tours(lambda variable: variable.Value()))

        model.AddAtSolutionCallback(at_solution)
        parameters = _parameters(self._job, limit, by_savings)
        model.CloseModelWithParameters(parameters)
        first = None
        if start:
            routes = [[self._nodes.NodeToIndex(visit) for visit in tour] for tour in start]
            first = model.ReadAssignmentFromRoutes(routes, True)
        if first:
            solution = model.SolveFromAssignmentWithParameters(first, parameters)
        else:
            solution = model.SolveWithParameters(parameters)
        return None if solution is None else self._tours(solution.Value)

    def _tours(self, value_of: Callable[[Any], int]) -> Tours:
        model = self._model
        tours: Tours = [[] for _ in range(model.vehicles())]
        for vehicle, tour in enumerate(tours):
            index = model.Start(vehicle)
            while not model.IsEnd(index := value_of(model.NextVar(index))):
                tour.append(self._nodes.IndexToNode(index))
        return tours


def _parameters(job: Job, limit: Limit, by_savings: bool) -> Any:
    parameters = pywrapcp.DefaultRoutingSearchParameters()
    first = routing_enums_pb2.FirstSolutionStrategy
    parameters.first_solution_strategy = (
        first.PARALLEL_SAVINGS if by_savings else first.LOCAL_CHEAPEST_INSERTION
    )
    parameters.local_search_metaheuristic = (
        routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    )
    parameters.guided_local_search_lambda_coefficient = PENALTY_FACTOR
    operators, flag = parameters.local_search_operators, optional_boolean_pb2
    used = _OPERATORS + (_MIXED_FLEET_OPERATORS if len(job.matrices) > 1 else ())
    if len(job.loads) > FEW_VISITS:
        for field in operators.DESCRIPTOR.fields:
            is_used = field.name.removeprefix("use_") in used
            setattr(operators, field.name, flag.BOOL_TRUE if is_used else flag.BOOL_FALSE)
    seconds = limit.seconds_left()
    if limit.iterations is not None:
        parameters.solution_limit = max(limit.iterations, 1)
        # A job that allows no move never reaches its limit of solutions. Any other does, long
        # before this time is up.
        seconds = min(seconds, 2e-5 * (limit.iterations + 20) * (len(job.loads) + 3) ** 2)
    if seconds < 1e9:
        parameters.time_limit.FromTimedelta(timedelta(seconds=max(seconds, 0.001)))
    return parameters
