"""The instances of the green-routing paper: its printed scenarios, with the rest drawn."""

from itertools import product

from chainhedge.core.problem import Problem
from chainhedge.experiments.papers.grid import data_rows, published
from chainhedge.experiments.papers.lab import Lab

BANDS = ("5-20k", "20-40k", "40-60k", "60-80k")
USUAL_BAND = BANDS[1]
LEVELS = range(3)


def drawn(lab: Lab, seed: int, band: str, *, shared: bool = False) -> Problem:
    """One draw from Table 5, with Tables 2 and 3 and one row of Table 9's lost-sale costs.

    With `shared`, those costs are divided by the number of customers.
    """
    tables = lab.toolkit.generate("green-routing", size="paper", seed=seed).tables
    scenarios, costs = data_rows("green_routing_scenarios"), published("green_routing", "T9")[band]
    own_vehicles = [row["vehicle"] for row in tables.rows("vehicles") if not row["third_party"]]
    divisor = len(set(tables.columns["demand"]["customer"])) if shared else 1
    printed = {
        "products": [
            row | {"lost_sale_cost": costs[f"cost_{row['product']}"] / divisor}
            for row in tables.rows("products")
        ],
        "scenarios": [{k: row[k] for k in ("scenario", "probability")} for row in scenarios],
        "outages": [
            {
                "scenario": row["scenario"],
                "supplier": supplier,
                "level": level,
                "available": row[f"{supplier} at {level}"],
            }
            for row, supplier, level in product(
                scenarios, tables.columns["suppliers"]["supplier"], LEVELS
            )
        ],
        "breakdowns": [
            {"scenario": row["scenario"], "vehicle": vehicle}
            for row, vehicle in product(scenarios, own_vehicles)
            if not row[f"{vehicle} works"]
        ],
    }
    return lab.toolkit.from_tables(tables.columns | printed)
