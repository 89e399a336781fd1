"""Ways to write a problem differently, which leave its optimum as it is but for the currency."""

from dataclasses import dataclass, replace

import numpy as np

from chainhedge.core.arrays import INF
from chainhedge.core.sheets import Row
from chainhedge.experiments.benchmarks.scaling.tiny_tables import Given

# In the twin, a limit or an M of this size is already more than can be used.
AMPLE = 1000.0
_QUANTITIES = ("quantity", "demand", "demand_surge", "minimum")
_PER_UNIT = (
    "cost", "price", "shortage_cost", "capacity_cost", "holding_cost", "reliability_discount",
    "emergency_price", "transport_cost", "lost_sale_cost", "unit_cost", "stock_cost",
    "stock_use_cost",
)  # fmt: skip
_LUMP_SUMS = (
    "fixed_cost",
    "prime_fee",
    "backup_fee",
    "carrier_fee",
    "cost_per_distance",
    "closing_cost",
)


@dataclass(frozen=True)
class Disguise:
    """Factors on quantities and money, the numbers for "no limit" and M, and an order of rows."""

    unit: float = 1.0
    currency: float = 1.0
    no_limit: float = INF
    big_m: float = AMPLE
    shuffle: int | None = None

    @classmethod
    def drawn(cls, rng: np.random.Generator) -> "Disguise":
        """Each change or not, over its whole range. Prices stay within what a table may hold."""
        unit, currency = (10 ** (rng.uniform(-6, 9, 2) * (rng.random(2) < 0.7))).tolist()
        no_limit = max(10.0 ** rng.integers(9, 31), AMPLE * unit) if rng.random() < 0.7 else INF
        big_m = 10 ** rng.uniform(4, 10) if rng.random() < 0.8 else AMPLE
        return cls(unit, min(currency, 1e12 * unit), no_limit, big_m, int(rng.integers(2**31)))

    def of_tables(self, tables: Given) -> Given:
        """An instance of a built-in model in this disguise."""
        rng = np.random.default_rng(self.shuffle)

        def changed(table: str, row: Row) -> Row:
            return {k: self._cell(table, k, value) for k, value in row.items()}

        return {
            name: changed(name, table)
            if name == "settings"
            else [changed(name, table[row]) for row in rng.permutation(len(table))]
            for name, table in tables.items()
        }

    def _cell(self, table: str, column: str, value: object) -> object:
        if not isinstance(value, float | int):
            return value
        lump_sum = column in _LUMP_SUMS or table in ("fortification", "road_costs")
        if column.endswith("capacity"):
            return self.no_limit if value == INF else value * self.unit
        if column in _QUANTITIES and table != "recipes":
            return value * self.unit
        if column == "carbon_price" or (lump_sum and column != "level"):
            return value * self.currency
        if column == "emissions":
            return value / self.unit
        return value * self.currency / self.unit if column in _PER_UNIT else value

    def in_whole_units(self) -> "Disguise":
        """The same with a unit so small that rounding to whole ones changes next to nothing."""
        unit = 10.0 ** np.clip(round(np.log10(self.unit)), 5, 8)
        return replace(self, unit=unit, no_limit=max(self.no_limit, AMPLE * unit))


def with_some_limits_lifted(tables: Given, rng: np.random.Generator) -> Given:
    """An instance in which some capacities are infinite."""

    def lifted(row: Row) -> Row:
        # A standby needs a capacity, and so does protection.
        needed = row.get("ramp_days") or row.get("protection")
        return {
            k: INF if k.endswith("capacity") and not needed and rng.random() < 0.3 else v
            for k, v in row.items()
        }

    return {k: lifted(t) if k == "settings" else list(map(lifted, t)) for k, t in tables.items()}


def with_shortage_cost(tables: Given, cost: float) -> Given:
    """An instance in which every lost unit has the same cost."""
    if "products" not in tables:
        return tables | {"settings": tables["settings"] | {"shortage_cost": cost}}
    label = "lost_sale_cost" if "vehicles" in tables else "shortage_cost"
    return tables | {"products": [row | {label: cost} for row in tables["products"]]}
