"""A `portfolio` plan in the buyer's terms."""

from collections.abc import Sequence

import numpy as np

from chainhedge.core.arrays import Floats, share, sum_by
from chainhedge.core.problem import Description
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.wording import counted, listed
from chainhedge.problems.common.dependency import delivery_tables, dependency_tables
from chainhedge.problems.common.flows import capacity_table, pick
from chainhedge.problems.portfolio.tables import PortfolioData


def describe(
    data: PortfolioData,
    scenarios: Sequence[str],
    available: Floats,
    causes: Sequence[str],
    outcome: Outcome,
) -> Description:
    """The cost split, and how much of the demand rests on each supplier and region."""
    base, orders = data.base, outcome.plan[-len(data.offer_price) :]
    ordered = sum_by(data.offer_supplier, orders, len(base.suppliers))
    used, demand = ordered > 0, float(data.demand.sum())
    regions = pick(base.regions, np.flatnonzero(base.regions_used(used)))
    lost = (outcome.probability @ (1 - available))[data.offer_supplier] * orders
    return Description(
        f"Order from {counted(int(used.sum()), 'supplier')} in {counted(len(regions), 'region')}: "
        f"{listed(regions)}.",
        {
            "regions": float(base.region_cost[base.regions_used(used)].sum()),
            "suppliers": float(data.fixed_cost[used].sum()),
            "purchases": float(data.offer_price @ orders),
            "refunds": 0.0 - float(data.offer_price @ lost),
            "shortage": float(data.shortage_cost[data.offer_product] @ lost),
        },
        {
            "cost_per_unit": float(share(outcome.mean, demand)),
            "suppliers_used": int(used.sum()),
            "regions_used": len(regions),
        },
        dependency_tables(base, used, {"dependency": share(ordered, demand)})
        | {"capacity": capacity_table(base.suppliers, ordered, data.stated_capacity, used)}
        | delivery_tables(base, scenarios, available * ordered),
        causes,
    )
