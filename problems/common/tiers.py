"""Regions for the generators of both sourcing papers, which grade six tiers of suppliers."""

from dataclasses import dataclass

import numpy as np

from chainhedge.core.arrays import Floats, Ints
from chainhedge.problems.common.tables import numbered

TIERS = 6
PAPER_SUPPLIERS = 60


@dataclass(frozen=True)
class Tiers:
    """Regions of equal size that take the papers' tiers in turn: cheap and risky ones first."""

    regions: int
    suppliers_each: int

    @property
    def of_region(self) -> Ints:
        """Each region's tier, from 0."""
        return np.arange(self.regions) % TIERS

    @property
    def of_supplier(self) -> Ints:
        """Each supplier's tier."""
        return np.repeat(self.of_region, self.suppliers_each)

    @property
    def scale(self) -> float:
        """The number of suppliers, against the papers'."""
        return self.regions * self.suppliers_each / PAPER_SUPPLIERS

    def supplier_names(self) -> dict[str, list[str]]:
        """The first two columns of `suppliers`."""
        regions = [r for r in numbered("", self.regions) for _ in range(self.suppliers_each)]
        members = numbered("", self.suppliers_each) * self.regions
        return {
            "supplier": [f"S{r}-{member}" for r, member in zip(regions, members, strict=True)],
            "region": [f"R{r}" for r in regions],
        }

    def uniform(self, rng: np.random.Generator, low: float, width: float, step: float) -> Floats:
        """For each supplier, a draw from a range that moves by `step` from tier to tier."""
        return low + step * self.of_supplier + rng.uniform(0, width, len(self.of_supplier))
