"""Random `resilience` instances, from Table 4 of the paper.

The paper gives neither demand nor shortage cost. Those below, and regional costs a tenth of the
paper's, are inferred: they come closest to its results.
"""

from dataclasses import dataclass

import numpy as np

from chainhedge.core.instance import Instance
from chainhedge.problems.common.tables import numbered
from chainhedge.problems.common.tiers import Tiers
from chainhedge.problems.resilience.problem import Resilience

DEMAND, SHORTAGE_COST, REGION_COST_STEP = 5000, 50_000.0, 1000
# A surge is divided by the probability, so a probability near 0 would make demand explode.
LEAST_RISK = 0.0001


@dataclass(frozen=True)
class Size:
    """How many of each thing to draw."""

    tiers: Tiers
    surge: float = 1.0
    # With this many sampled scenarios, several suppliers may fail at once.
    samples: int = 0


SIZES = {
    "small": Size(Tiers(3, 4), 0.3),
    "paper": Size(Tiers(6, 10)),
    "large": Size(Tiers(12, 25), 1.0, 500),
}


def draw(size: Size, rng: np.random.Generator) -> Instance:
    """An instance. Demand and regional costs grow with the number of suppliers."""
    tiers = size.tiers
    risk = tiers.uniform(rng, 0.005, 0.001, -0.001)
    risk = np.where(risk < 0.001, LEAST_RISK + risk * (1 - LEAST_RISK / 0.001), risk)
    instance = Instance.of(
        Resilience.schema,
        {
            "demand": round(DEMAND * tiers.scale),
            "shortage_cost": SHORTAGE_COST,
            "demand_surge": size.surge,
        },
        regions={
            "region": numbered("R", tiers.regions),
            "fixed_cost": REGION_COST_STEP * (5 - tiers.of_region) * tiers.suppliers_each / 10,
            "disruption_probability": (0.0006 - 0.0001 * tiers.of_region).round(4),
        },
        suppliers={
            **tiers.supplier_names(),
            "price": tiers.uniform(rng, 10, 2.25, 2.5).round(2),
            "emergency_price": tiers.uniform(rng, 20, 2.25, 2.5).round(2),
            "transport_cost": tiers.uniform(rng, 11, 1, -1).round(2),
            "prime_capacity": tiers.uniform(rng, 190, 10, -10).round(),
            "backup_capacity": tiers.uniform(rng, 130, 10, -10).round(),
            "prime_fee": 1000,
            "backup_fee": 2000,
            "flexibility": tiers.uniform(rng, 0.5, 0.1, -0.1).round(2),
            "disruption_probability": risk.round(6),
        },
    )
    sampled = Resilience(instance).sampled(size.samples, rng) if size.samples else None
    return instance if sampled is None else sampled.instance
