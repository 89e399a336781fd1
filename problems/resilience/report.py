"""A `resilience` plan in the buyer's terms."""

from collections.abc import Sequence

import numpy as np

from chainhedge.core.arrays import share
from chainhedge.core.problem import Description
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.wording import counted, listed
from chainhedge.problems.common.dependency import delivery_tables, dependency_tables
from chainhedge.problems.common.flows import capacity_table, demand_remark, pick
from chainhedge.problems.resilience.formulation import plan_columns
from chainhedge.problems.resilience.merit import MeritOrder
from chainhedge.problems.resilience.tables import ResilienceData


def describe(
    data: ResilienceData, scenarios: Sequence[str], causes: Sequence[str], outcome: Outcome
) -> Description:
    """The cost split, and who meets the demand: normally, by flexibility, or as a backup."""
    base, probability = data.base, outcome.probability
    contracts, orders = (outcome.plan[columns] for columns in plan_columns(data))
    primes, backups = np.split(contracts > 0.5, 2)
    used = primes | backups
    regions = pick(base.regions, np.flatnonzero(base.regions_used(used)))
    drawn = MeritOrder(data).drawn(outcome.plan)
    kinds = ("normal", "flexibility", "redundancy")
    deliveries = dict(
        zip(kinds, [data.available * orders, *np.split(drawn, 2, axis=1)], strict=True)
    )

    ratios = {"planned_dependency": share(orders, data.ordered)}
    for prefix, weights in (("", probability), ("unweighted_", np.ones(len(probability)))):
        parts = {
            f"{prefix}{kind}_ratio": share(weights @ units, weights @ data.demand)
            for kind, units in deliveries.items()
        }
        ratios |= {f"{prefix}expected_dependency": np.sum(list(parts.values()), axis=0)} | parts
    emergency, backup = (
        float(part.sum()) for part in np.split(probability @ drawn * data.source_cost, 2)
    )
    mean_demand = float(probability @ data.demand)
    return Description(
        f"Contract {counted(int(primes.sum()), 'prime')} and "
        f"{counted(int(backups.sum()), 'backup')} "
        f"in {counted(len(regions), 'region')}: {listed(regions)}.",
        {
            "regions": float(base.region_cost[base.regions_used(used)].sum()),
            "contract fees": float(data.source_fee @ contracts),
            "purchases": float(data.price @ orders),
            "transport": float(probability @ deliveries["normal"] @ data.transport_cost),
            "refunds": 0.0 - float(probability @ (1 - data.available) @ (data.price * orders)),
            "emergency supply": emergency,
            "backup supply": backup,
            "shortage": data.shortage_cost * float(probability @ outcome.shortage),
        },
        {
            "cost_per_unit": float(share(outcome.mean, mean_demand)),
            "primes": int(primes.sum()),
            "backups": int(backups.sum()),
            "regions_used": len(regions),
            **{
                label: float(values.sum())
                for label, values in ratios.items()
                if label.endswith("ratio")
            },
        },
        dependency_tables(base, used, ratios)
        | {"capacity": capacity_table(base.suppliers, orders, data.stated_capacity, primes)}
        | delivery_tables(base, scenarios, np.sum(list(deliveries.values()), axis=0)),
        [
            f"{cause}; {demand_remark(wanted, mean_demand)}"
            for cause, wanted in zip(causes, data.demand, strict=True)
        ],
    )
