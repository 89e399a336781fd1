"""`facility` as arrays. The plan is one yes-or-no column for each site."""

import numpy as np

from chainhedge.core.assembly import Assembly
from chainhedge.core.formulation import Blocks, Program
from chainhedge.problems.common.cover import require_cover
from chainhedge.problems.facility.tables import FacilityData

# Cover inequalities are added for this many scenarios, the tightest first.
COVERED_SCENARIOS = 5


def first_stage(data: FacilityData) -> Program:
    """Which sites to open."""
    first = Assembly()
    opened = first.binaries(len(data.sites), data.fixed_cost)
    if data.shortage_cost is None:
        for scenario in tightest_first(data)[:COVERED_SCENARIOS]:
            require_cover(first, opened, data.supply[scenario], data.demand[scenario].sum())
    return first.program()


def tightest_first(data: FacilityData) -> list[int]:
    """The scenarios, by how little capacity they have to spare."""
    spare = data.supply.sum(axis=1) / np.maximum(data.demand.sum(axis=1), 1e-300)
    return list(np.argsort(spare, kind="stable").tolist())


def recourse(data: FacilityData) -> Blocks:
    """A transportation problem in each scenario. Its first columns are the lanes."""
    second = Assembly()
    flows = second.columns(
        len(data.lane_cost),
        cost=data.lane_cost,
        upper=data.demand,
        upper_index=data.lane_customer,
        switch=data.lane_site,
    )
    served = second.rows(len(data.customers), lower=data.demand, upper=data.demand)
    second.put(served[data.lane_customer], flows)
    if data.shortage_cost is not None:
        second.put(served, second.columns(len(served), cost=data.shortage_cost, shortage=1.0))
    shipped = second.rows(len(data.sites), upper=0.0)
    second.put(shipped[data.lane_site], flows)
    second.link(shipped, np.arange(len(data.sites)), -data.supply)
    return second.blocks(np.arange(len(data.demand)), switches_implied=True)
