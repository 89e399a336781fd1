"""`portfolio` as arrays. The plan is the regions, the suppliers, then an order for each offer."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array

from chainhedge.core.arrays import Floats, Sparse
from chainhedge.core.assembly import Assembly
from chainhedge.core.formulation import Blocks, Link, Program
from chainhedge.core.recourse.outcome import Cuts, Response
from chainhedge.problems.common.cover import require_cover
from chainhedge.problems.portfolio.tables import PortfolioData


def first_stage(data: PortfolioData) -> Program:
    """Whom to use, and what to order."""
    first, base = Assembly(), data.base
    regions = first.binaries(len(base.regions), base.region_cost)
    suppliers = first.binaries(len(base.suppliers), data.fixed_cost)
    largest = np.minimum(data.demand[data.offer_product], data.capacity[data.offer_supplier])
    # A whole order of at most one unit must not pass for a yes-or-no choice.
    largest = np.maximum(largest, 2.0 * data.whole_units)
    orders = first.columns(
        len(largest), cost=data.offer_price, upper=largest, integer=data.whole_units
    )
    first.put(
        first.rows(len(data.demand), lower=data.demand, upper=data.demand)[data.offer_product],
        orders,
    )
    within_capacity = first.rows(len(suppliers), upper=0.0)
    first.put(within_capacity[data.offer_supplier], orders)
    first.put(within_capacity, suppliers, -data.capacity)
    first.at_most(suppliers, 1.0, regions[base.region_of])
    require_cover(first, suppliers, data.capacity, data.demand.sum())
    return first.program()


def undelivered(data: PortfolioData, available: Floats) -> Sparse:
    """The share of each plan column that fails to arrive in each scenario."""
    offers, choices = len(data.offer_price), len(data.base.regions) + len(data.base.suppliers)
    entries = (np.ones(offers), (data.offer_supplier, choices + np.arange(offers)))
    offered = csr_array(entries, shape=(len(data.capacity), choices + offers))
    return csr_array(csr_array(1 - available) @ offered)


def guards(data: PortfolioData, available: Floats) -> Sparse:
    """For each scenario, the suppliers that fail; or their region, where several in it do."""
    base, failing = data.base, available < 1
    several = failing @ np.eye(len(base.regions))[base.region_of] > 1
    choices = csr_array(
        np.hstack([several, failing & ~several[:, base.region_of]]), dtype=np.float64
    )
    choices.resize(len(available), choices.shape[1] + len(data.offer_price))
    return choices


def loss_per_unit(data: PortfolioData) -> Floats:
    """For each plan column, what an undelivered unit costs, net of its refund."""
    choices = len(data.base.regions) + len(data.base.suppliers)
    return np.pad(data.shortage_cost[data.offer_product] - data.offer_price, (choices, 0))


def recourse(lost: Sparse, loss: Floats) -> list[Blocks]:
    """For each scenario with an outage, one column for each order that falls short."""
    families = []
    for scenario in np.flatnonzero(np.diff(lost.indptr)):
        entries = slice(lost.indptr[scenario], lost.indptr[scenario + 1])
        orders = lost.indices[entries].astype(np.int64)
        link = Link(np.arange(len(orders)), orders, -lost.data[None, entries])
        own = np.array([scenario])
        families.append(
            replace(_shortfalls(len(orders)), state=own, cost=loss[None, orders], link=link)
        )
    return families


@lru_cache
def _shortfalls(count: int) -> Blocks:
    second = Assembly()
    second.put(second.rows(count, lower=0.0, upper=0.0), second.columns(count, shortage=1.0))
    return second.blocks(np.zeros(1, np.int64))


class MatrixOracle:
    """The recourse has nothing to decide: it is a matrix product, and its own exact cut."""

    def __init__(self, lost: Sparse, loss: Floats) -> None:
        self._lost = lost
        slope = csr_array((lost.data * loss[lost.indices], lost.indices, lost.indptr), lost.shape)
        self._cuts = Cuts(np.zeros(lost.shape[0]), slope)

    def respond(self, plan: Floats) -> Response:
        return Response(self._cuts.at(plan), self._lost @ plan, self._cuts, Cuts.none(len(plan)))

    def solutions(self, plan: Floats) -> list[Floats]:
        lost = self._lost
        parts = np.split(lost.data * plan[lost.indices], lost.indptr[1:-1])
        return [part[None] for part in parts if len(part)]
