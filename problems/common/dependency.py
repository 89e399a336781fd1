"""How much a plan leans on each supplier and region."""

from collections.abc import Mapping

import numpy as np

from chainhedge.core.arrays import Bools, Floats, sum_by
from chainhedge.core.sheets import Columns, columns_of
from chainhedge.problems.common.flows import pick
from chainhedge.problems.common.sourcing import SupplyBase


def dependency_tables(
    base: SupplyBase, used: Bools, ratios: Mapping[str, Floats]
) -> dict[str, Columns]:
    """Ratios by supplier, and their sums by region, for those that are used."""
    suppliers, regions = np.flatnonzero(used), np.flatnonzero(base.regions_used(used))
    by_region = {
        k: sum_by(base.region_of, v, len(base.regions))[regions] for k, v in ratios.items()
    }
    return {
        "supplier_dependency": columns_of(
            supplier=pick(base.suppliers, suppliers),
            region=pick(base.regions, base.region_of[suppliers]),
            **{label: values[suppliers] for label, values in ratios.items()},
        ),
        "region_dependency": columns_of(region=pick(base.regions, regions), **by_region),
    }
