"""A `facility` plan in the planner's terms."""

import numpy as np

from chainhedge.core.arrays import sum_by
from chainhedge.core.formulation import Scenarios
from chainhedge.core.problem import Description
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.wording import counted, listed
from chainhedge.problems.common.flows import (
    capacity_table,
    demand_remark,
    dependency_table,
    flow_table,
    outage_remarks,
    pick,
)
from chainhedge.problems.facility.tables import FacilityData


def describe(data: FacilityData, scenarios: Scenarios, outcome: Outcome) -> Description:
    """The cost split, the flows, and what happens in each scenario."""
    assert isinstance(outcome.detail, list)
    flow = outcome.detail[0][:, : len(data.lane_cost)]
    expected = scenarios.probability @ flow
    opened = np.flatnonzero(outcome.plan > 0.5)
    names = pick(data.sites, opened)
    mean_demand = float(scenarios.probability @ outcome.demand)
    costs = {"fixed": outcome.plan_cost, "transport": float(expected @ data.lane_cost)}
    if data.shortage_cost is not None:
        costs["shortage"] = data.shortage_cost * float(scenarios.probability @ outcome.shortage)
    origins = pick(data.sites, data.lane_site)
    destinations = pick(data.customers, data.lane_customer)
    shipped = sum_by(data.lane_site, expected, len(data.sites))
    return Description(
        f"Open {len(names)} of {counted(len(data.sites), 'site')}: {listed(names, 12)}.",
        costs,
        tables={
            "site_dependency": dependency_table("site", data.sites, shipped, mean_demand),
            "capacity": capacity_table(data.sites, shipped, data.capacity, outcome.plan > 0.5),
            "flows": flow_table(scenarios.names, origins, destinations, flow),
        },
        causes=[
            listed([*outage_remarks(names, available[opened]), demand_remark(wanted, mean_demand)])
            for available, wanted in zip(data.available, outcome.demand, strict=True)
        ],
    )
