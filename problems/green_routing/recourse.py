"""The recourse with real tours: exact ones where scenarios are tiny, and else the router's."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from chainhedge.core.arrays import Floats
from chainhedge.core.errors import StoppedError
from chainhedge.core.formulation import Blocks
from chainhedge.core.instance import Instance
from chainhedge.core.problem import Description
from chainhedge.core.recourse.integer import solve_integer_blocks
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.run import Budget
from chainhedge.core.sheets import Columns, to_rows
from chainhedge.problems.green_routing import formulation, report
from chainhedge.problems.green_routing.checker import violations
from chainhedge.problems.green_routing.dispatch import (
    Dispatch,
    Tours,
    block_on,
    dispatch_on,
    routed,
    routing_task,
)
from chainhedge.problems.green_routing.plans import plan_tables
from chainhedge.problems.green_routing.road_network import RoadNetwork, road_networks_of
from chainhedge.problems.green_routing.tables import GreenData

# Up to this many possible tours in a scenario, over all vehicles, a MIP routes it in a blink.
MOST_TOURS_FOR_MIP = 300
# The router may use this share of the time that is left.
ROUTER_SHARE = 0.85
# Old tours are kept while they cost at most this much more, above the floor, than they used to.
TOLERATED_DECAY = 1.05


@dataclass(frozen=True)
class KnownTours:
    """Tours for each scenario: a hint, or with their dispatches the detail of an outcome.

    The excess is a scenario's cost above its floor. Tours that still have about that much are
    kept, and an infinite one keeps them as they are.
    """

    tours: Sequence[Tours]
    excess: Sequence[float]
    dispatches: Sequence[Dispatch] = ()


class RoutingRecourse:
    """The model's `IntegerRecourse`, which is `Refinable`."""

    def __init__(self, data: GreenData, instance: Instance, scenarios: Sequence[str]) -> None:
        self._data, self._instance, self._scenarios = data, instance, scenarios
        self.networks = road_networks_of(data)

    @cached_property
    def relaxations(self) -> list[tuple[Blocks, formulation.SupplySide]]:
        return [formulation.relaxed_block(self._data, *each) for each in enumerate(self.networks)]

    @cached_property
    def blocks(self) -> Sequence[Blocks]:
        return [formulation.exact_block(self._data, *each) for each in enumerate(self.networks)]

    @property
    def columns(self) -> int:
        data = self._data
        routing = int(data.fleet.working.sum()) << min(len(data.customers), 60)
        return routing + len(self._scenarios) * (2 * len(data.supply.offer_part) + data.demand.size)

    def solve(self, relaxed: Outcome, budget: Budget, hint: object = None) -> Outcome:
        """The cheapest recourse found. There is one even with no time left."""
        floor, data = relaxed.floor, self._data
        known = hint if isinstance(hint, KnownTours) else None
        if len(data.fleet.vehicles) << len(data.customers) <= MOST_TOURS_FOR_MIP:
            with suppress(StoppedError):
                exact = solve_integer_blocks(self.blocks, relaxed, budget)
                assert isinstance(exact.detail, list)
                floor = exact.floor
                known = replace(self.hint_from(exact.detail), excess=[np.inf] * len(floor))
        return self._with(
            relaxed, floor, self._dispatch(relaxed.plan, floor, known, budget.portion(ROUTER_SHARE))
        )

    def improved(self, outcome: Outcome, budget: Budget) -> Outcome:
        """Route the scenarios again while there is time, those with most to gain first."""
        assert isinstance(outcome.detail, KnownTours)
        data, plan, dispatches = self._data, outcome.plan, list(outcome.detail.dispatches)
        for scenario in np.argsort(outcome.probability * (outcome.floor - outcome.cost)).tolist():
            if budget.time_left() > 0 and outcome.cost[scenario] > outcome.floor[scenario]:
                network, seed = self.networks[scenario], int(budget.rng.integers(2**30))
                task = routing_task(data, network, plan, *self.relaxations[scenario])
                fresh = dispatch_on(data, scenario, network, plan, routed(task, budget, 2.0, seed))
                dispatches[scenario] = min(dispatches[scenario], fresh, key=lambda each: each.cost)
        return self._with(outcome, outcome.floor, dispatches)

    def tighter_blocks(self, budget: Budget) -> Sequence[Blocks]:
        """The relaxation, with floors from column generation as far as the time goes."""
        floors = {
            each: formulation.floors_of(self._data, each, budget)
            for each in dict.fromkeys(self.networks)
        }
        return [
            formulation.relaxed_block(self._data, s, each, floors[each])[0]
            for s, each in enumerate(self.networks)
        ]

    def _with(self, relaxed: Outcome, floor: Floats, dispatches: Sequence[Dispatch]) -> Outcome:
        cost = np.array([dispatch.cost for dispatch in dispatches])
        floor = np.minimum(floor, cost)
        tours = KnownTours(
            [dispatch.tours for dispatch in dispatches], (cost - floor).tolist(), dispatches
        )
        shortage = np.array([dispatch.lost.sum() for dispatch in dispatches])
        return replace(relaxed, cost=cost, floor=floor, shortage=shortage, detail=tours)

    def hint_from(self, solution: Sequence[Floats]) -> KnownTours:
        each = zip(self.networks, self.blocks, solution, strict=True)
        tours = [formulation.tours_in(network, blocks, y[0]) for network, blocks, y in each]
        return KnownTours(tours, [0.0] * len(tours))

    def hint_in(self, tables: Mapping[str, Columns]) -> KnownTours:
        tours: dict[str, Tours] = {scenario: {} for scenario in self._scenarios}
        for drop in to_rows(tables["drops"]):
            vehicle = self._data.fleet.vehicles.index(drop["vehicle"])
            stops = tours[drop["scenario"]].setdefault(vehicle, [])
            stops.append(self._data.customers.index(drop["customer"]))
        return KnownTours(list(tours.values()), [np.inf] * len(tours))

    def restriction(self, detail: object) -> Sequence[Blocks]:
        assert isinstance(detail, KnownTours)
        each = enumerate(zip(self.networks, detail.tours, strict=True))
        return [block_on(self._data, scenario, *pair) for scenario, pair in each]

    def violations(self, outcome: Outcome) -> list[str]:
        claimed = dict(zip(self._scenarios, outcome.cost.tolist(), strict=True))
        plan, recourse = plan_tables(self._data, outcome.plan), self.describe(outcome).tables
        return violations(self._instance, plan, recourse, claimed)

    def describe(self, outcome: Outcome) -> Description:
        """The costs, and the tables of purchases and routes."""
        assert isinstance(outcome.detail, KnownTours)
        dispatches = outcome.detail.dispatches
        return report.describe(self._data, self._scenarios, self.networks, dispatches, outcome)

    def _dispatch(
        self, plan: Floats, floor: Floats, known: KnownTours | None, budget: Budget
    ) -> list[Dispatch]:
        dispatches, shared = [], dict[RoadNetwork, list[Tours]]()
        for scenario, network in enumerate(self.networks):
            on = partial(dispatch_on, self._data, scenario, network, plan)
            found = [on(known.tours[scenario])] if known else []
            tolerated = TOLERATED_DECAY * known.excess[scenario] if known else 0.0
            if not found or found[0].cost - floor[scenario] > tolerated + 1e-9 * floor[scenario]:
                task = routing_task(self._data, network, plan, *self.relaxations[scenario])
                allowed = budget.portion(1 / (len(floor) - scenario))
                # Scenarios with the same roads and fleet try each other's tours, and route less.
                earlier = shared.setdefault(network, [])
                fresh = routed(task, allowed, 1 / (1 + len(earlier)))
                found += map(on, (fresh, *earlier[-2:]))
                earlier.append(fresh)
            dispatches.append(min(found, key=lambda dispatch: dispatch.cost))
        return dispatches
