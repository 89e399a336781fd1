"""A `network` plan in the planner's terms."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from chainhedge.core.formulation import EVERY_STATE, Scenarios
from chainhedge.core.problem import Description
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.wording import counted, listed
from chainhedge.problems.common.flows import (
    capacity_table,
    demand_remark,
    dependency_table,
    flow_table,
    pick,
    roughly,
)
from chainhedge.problems.network.formulation import PlanColumns, Stage
from chainhedge.problems.network.tables import NetworkData


def describe(
    data: NetworkData,
    scenarios: Scenarios,
    at: PlanColumns,
    stages: Sequence[Stage],
    outcome: Outcome,
) -> Description:
    """The cost split, the flows summed over periods, and what happens in each scenario."""
    plan, probability = outcome.plan, scenarios.probability
    plants, centers = data.plants, data.centers
    lanes = [*product(plants.names, centers.names), *product(centers.names, data.retailers)]
    first_outbound = data.inbound[0].size
    flow, spent = np.zeros((len(scenarios), len(lanes))), np.zeros(4)
    assert isinstance(outcome.detail, list)
    for stage, solutions in zip(stages, outcome.detail, strict=True):
        used = np.zeros((len(scenarios), stage.blocks.width))
        for scenario, solution in zip(stage.blocks.state, solutions, strict=True):
            used[slice(None) if scenario == EVERY_STATE else scenario] += solution
        own_lanes = np.concatenate([stage.inbound, first_outbound + stage.outbound])
        flow[:, own_lanes] += used[:, : len(own_lanes)]
        ends = np.cumsum([len(stage.inbound), len(stage.outbound), len(centers.names)])
        spent += [part.sum() for part in np.split(probability @ used * stage.blocks.cost[0], ends)]

    fixed = float(
        plants.fixed_cost @ plan[at.plant_open] + centers.fixed_cost @ plan[at.center_open]
    )
    costs = {"fixed": fixed, "capacity": outcome.plan_cost - fixed}
    labels = ["inbound transport", "outbound transport", "holding"]
    labels += [] if data.shortage_cost is None else ["shortage"]
    costs |= dict(zip(labels, spent.tolist(), strict=False))

    inbound, outbound = np.split(probability @ flow, [first_outbound])
    produced = inbound.reshape(len(plants.names), -1).sum(axis=1)
    delivered = outbound.reshape(len(centers.names), -1).sum(axis=1)
    mean_demand = float(probability @ outcome.demand)
    open_plants = pick(plants.names, np.flatnonzero(plan[at.plant_open] > 0.5))
    open_centers = pick(centers.names, np.flatnonzero(plan[at.center_open] > 0.5))
    origins, destinations = zip(*lanes, strict=True)
    by_period = data.demand.sum(axis=2)
    return Description(
        f"Open {counted(len(open_plants), 'plant')} ({listed(open_plants)}) and "
        f"{counted(len(open_centers), 'center')} ({listed(open_centers)}), with "
        f"{roughly(plan[at.base_stock].sum())} units of base stock.",
        costs,
        tables={
            "plant_dependency": dependency_table("plant", plants.names, produced, produced.sum()),
            "center_dependency": dependency_table("center", centers.names, delivered, mean_demand),
            "capacity": capacity_table(
                plants.names + centers.names,
                np.append(produced, delivered) / len(data.periods),
                plan[np.append(at.plant_capacity, at.base_stock)],
                plan[np.append(at.plant_open, at.center_open)] > 0.5,
            ),
            "flows": flow_table(scenarios.names, origins, destinations, flow),
        },
        causes=[
            f"{demand_remark(wanted.sum(), mean_demand)}, peaking at {roughly(wanted.max())} "
            f"in period {data.periods[int(wanted.argmax())]}"
            for wanted in by_period
        ],
    )
