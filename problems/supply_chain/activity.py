"""What a plan does in every state, gathered from the solutions of the recourse."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from chainhedge.core.arrays import INF, Floats
from chainhedge.core.evaluation import cheapest_recourse
from chainhedge.problems.supply_chain.formulation import Operations, blocks_of, operations_of
from chainhedge.problems.supply_chain.years import NORMAL, States, Years


@dataclass(frozen=True)
class Activity:
    """Rates for a whole horizon. The first axis is the state, or else it has been summed away.

    `costs` has a last axis for COST_PARTS, and is infinite where there is no recourse.
    """

    flows: Floats
    sourced: Floats
    lost: Floats
    demand: Floats
    freight: Floats
    purchases: Floats
    costs: Floats
    emissions: Floats

    def mixed(self, weights: Floats) -> "Activity":
        """A weighted sum over the states."""
        used = np.flatnonzero(weights)
        return Activity(*(weights[used] @ each[used] for each in vars(self).values()))


COST_PARTS = (
    "sourcing",
    "take-or-pay",
    "transport",
    "handling",
    "carbon",
    "stock drawn",
    "lost sales",
)


class Conduct:
    """A plan's activity under every possible outlook, alone and with each risk.

    Attributes:
        mean: Over all years.
        normal: On normal days, over the outlooks.
        likeliest: The likeliest outlook.
    """

    def __init__(
        self, years: Years, operations: list[Operations], plan: Floats, solutions: Sequence[Floats]
    ) -> None:
        chain, known = operations[0].chain, years.states
        self._chance = years.outlook_probability
        self.likeliest = int(np.argmax(self._chance))
        # A risk that no year has is still worth a figure.
        absent = np.outer(self._chance > 0, np.ones(len(chain.register.days), np.bool_))
        absent[known.outlook, known.risk] = False
        outlook, risk = np.nonzero(absent)
        more = operations_of(
            chain, States(outlook, np.where(risk == absent.shape[1] - 1, NORMAL, risk))
        )
        found = [*solutions, *cheapest_recourse(blocks_of(more), plan)]
        parts = [_activity(*each) for each in zip(operations + more, found, strict=True)]
        self._all = Activity(
            *map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True))
        )
        self._outlook = np.concatenate([each.states.outlook for each in operations + more])
        self._risk = np.concatenate([each.states.risk for each in operations + more])
        self.mean = self._all.mixed(years.scenarios.on_states(years.probability))
        self.normal = self.during(NORMAL)

    def during(self, risk: int) -> Activity:
        """Over the outlooks."""
        return self._all.mixed(self._chance[self._outlook] * (self._risk == risk))

    def normal_under(self, outlook: int) -> Activity:
        """On the normal days of one outlook."""
        return self._all.mixed(1.0 * ((self._risk == NORMAL) & (self._outlook == outlook)))

    def normal_under_each(self) -> list[Activity]:
        """On the normal days of each possible outlook."""
        return [self.normal_under(outlook) for outlook in np.flatnonzero(self._chance).tolist()]


def _activity(operations: Operations, solutions: Floats) -> Activity:
    network, lanes = operations.chain.network, operations.chain.lanes
    y = np.nan_to_num(solutions)
    flows, sourced, lost = y[:, operations.flows], y[:, operations.sourced], 0 * operations.demand
    lost[:, operations.priced] = y[:, operations.lost]
    freight, purchases = operations.freight * flows, operations.price * sourced
    emissions = flows @ lanes.emissions + sourced @ network.sources.emissions
    costs = np.column_stack(
        [
            purchases.sum(axis=1),
            np.vecdot(operations.price[:, operations.bound], y[:, operations.shortfall]),
            freight.sum(axis=1),
            flows @ operations.handling,
            network.carbon_price * emissions,
            y[:, operations.drawn] @ network.stock.unit_cost[: len(operations.drawn)],
            lost @ np.nan_to_num(network.demand.shortage_cost),
        ]
    )
    costs[np.isnan(solutions).any(axis=1)] = INF
    return Activity(flows, sourced, lost, operations.demand, freight, purchases, costs, emissions)
