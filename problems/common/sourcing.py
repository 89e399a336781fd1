"""Suppliers in regions, either of which may be disrupted: the ground of two models."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from chainhedge.core.arrays import Bools, Floats, Ints
from chainhedge.core.errors import Fault, InputError
from chainhedge.core.extensions import SearchHints
from chainhedge.core.formulation import Scenarios
from chainhedge.core.instance import Instance
from chainhedge.core.schema import TableSchema, fraction, money, name
from chainhedge.core.wording import listed, percent
from chainhedge.problems.common.base import MEAN_SCENARIO, TableProblem
from chainhedge.problems.common.flows import outage_remarks, pick
from chainhedge.problems.common.tables import (
    AVAILABLE,
    PROBABILITY_TOLERANCE,
    SCENARIO,
    availability,
    numbered,
    outage_rows,
    scenarios_of,
)

UNDISRUPTED = "no disruption"
# The default scenarios may leave out this much of the probability, as the papers' own do.
MOST_LEFT_OUT = 0.05
DISRUPTION = fraction(
    "disruption_probability", "The chance that it fails altogether, within the horizon."
)
SUPPLIER = (name("supplier", "Its name."), name("region", "Where it is.", "regions.region"))
REGIONS = TableSchema(
    "regions",
    "The regions that suppliers are in.",
    (
        name("region", "Its name."),
        money("fixed_cost", "Paid once if any supplier in it is used."),
        DISRUPTION,
    ),
    key=("region",),
)
OUTAGES = TableSchema(
    "outages",
    "Capacity lost, at a supplier or in a whole region. It needs `scenarios`.",
    (
        SCENARIO,
        name("supplier", "The supplier that is hit.", "suppliers.supplier").optional(),
        name("region", "The region that is hit.", "regions.region").optional(),
        AVAILABLE,
    ),
).optional()


@dataclass(frozen=True)
class SupplyBase:
    """The suppliers and their regions."""

    regions: list[str]
    suppliers: list[str]
    region_of: Ints
    region_cost: Floats
    region_risk: Floats
    supplier_risk: Floats

    @classmethod
    def of(cls, instance: Instance) -> Self:
        regions, suppliers = instance["regions"], instance["suppliers"]
        names = regions.names("region")
        return cls(
            names,
            suppliers.names("supplier"),
            suppliers.codes("region", names),
            regions.numbers("fixed_cost"),
            regions.numbers("disruption_probability"),
            suppliers.numbers("disruption_probability"),
        )

    @property
    def risks(self) -> Floats:
        """The chance of each failure: the suppliers', then the regions'."""
        return np.concatenate([self.supplier_risk, self.region_risk])

    @property
    def labels(self) -> list[str]:
        """The name of each thing that can fail, in the order of `risks`."""
        return [f"supplier {s}" for s in self.suppliers] + [f"region {r}" for r in self.regions]

    def regions_used(self, used: Bools) -> Bools:
        """The regions of some suppliers."""
        return np.bincount(self.region_of[used], minlength=len(self.regions)) > 0

    def failure_rows(
        self, scenarios: Sequence[str], scenario: Ints, failed: Ints
    ) -> dict[str, list[str] | float]:
        """The columns of an `outages` table, for pairs of a scenario and a position in `risks`."""
        return {
            "scenario": pick(scenarios, scenario),
            "supplier": pick(self.suppliers + [""] * len(self.regions), failed),
            "region": pick([""] * len(self.suppliers) + self.regions, failed),
            "available": 0.0,
        }


class SourcingProblem(TableProblem, SearchHints):
    """A model whose plan starts with a choice for each region, then some for each supplier."""

    # Each supplier has a choice for each.
    roles: ClassVar[tuple[str, ...]] = ("",)

    @classmethod
    def cross_faults(cls, instance: Instance) -> list[Fault]:
        outages = instance["outages"]
        unclear = (outages["supplier"] == "") == (outages["region"] == "")
        faults = outages.faults(unclear, "supplier", "name either a supplier or a region")
        if len(outages) and not len(instance["scenarios"]):
            faults.append(
                Fault("outages need a `scenarios` table with their probabilities", outages.source)
            )
        return faults

    @cached_property
    def base(self) -> SupplyBase:
        """The suppliers and their regions."""
        return SupplyBase.of(self.instance)

    @cached_property
    def scenarios(self) -> Scenarios:
        return scenarios_of(self._listed)

    @cached_property
    def available(self) -> Floats:
        """The share of capacity left, by scenario and supplier."""
        return np.minimum(self._left("supplier"), self._left("region")[:, self.base.region_of])

    def priority_choices(self) -> Ints:
        return np.arange(len(self.base.regions))

    def optional_choices(self, genome: Bools) -> Bools | None:
        regions, idle = len(self.base.regions), np.zeros(len(genome), np.bool_)
        used = genome[regions:].reshape(-1, len(self.base.suppliers)).max(axis=0)
        idle[:regions] = genome[:regions] & ~self.base.regions_used(used)
        return idle if idle.any() else None

    def sizes(self) -> dict[str, int]:
        return {
            "regions": len(self.base.regions),
            "suppliers": len(self.base.suppliers),
        } | super().sizes()

    def causes(self, plan: Floats) -> list[str]:
        """What fails in each scenario, with the plan's own regions and suppliers first."""
        labels, left = self.base.labels, np.hstack([self._left("supplier"), self._left("region")])
        # Regions come first, since they weigh more.
        order = np.roll(np.arange(len(labels)), len(self.base.regions))
        unused = ~np.isin(labels, self.assets(plan))
        order = order[np.argsort(unused[order], kind="stable")]
        names = pick(labels, order)
        return [
            listed(remarks, 4) if (remarks := outage_remarks(names, row[order])) else UNDISRUPTED
            for row in left
        ]

    def used(self, plan: Floats) -> Bools:
        """The suppliers that a plan has in any role."""
        roles = plan[self.first_stage.choices[len(self.base.regions) :]].reshape(
            -1, len(self.base.suppliers)
        )
        return np.asarray((roles > 0.5).any(axis=0))

    def assets(self, plan: Floats) -> list[str]:
        used, base = self.used(plan), self.base
        regions = len(base.suppliers) + np.flatnonzero(base.regions_used(used))
        return pick(base.labels, np.concatenate([regions, np.flatnonzero(used)]))

    def choice_names(self, plan: Floats) -> list[str]:
        return self.assets(plan)

    def choice_labels(self) -> list[tuple[str, ...]]:
        base = self.base
        suppliers = list(zip(base.suppliers, pick(base.regions, base.region_of), strict=True))
        return [*[()] * len(base.regions), *((*s, role) for role in self.roles for s in suppliers)]

    def includes(self, asset: str, other: str) -> bool:
        return self._homes.get(other) == asset

    def cautions(self) -> Iterator[str]:
        if len(self.instance["scenarios"]) or (risks := self.base.risks).sum() > 1:
            return
        survive = np.prod(np.where(np.eye(len(risks), dtype=np.bool_), 1.0, 1 - risks), axis=1)
        if (together := 1 - np.prod(1 - risks) - risks @ survive) > MOST_LEFT_OUT:
            yield (
                "the default scenarios have one failure at a time, but at these probabilities two "
                f"or more strike together in {percent(together)} of periods, so a bad one looks "
                "milder than it is. Add `--sample 1000` to draw scenarios in which failures "
                "coincide, or list your own in `scenarios` and `outages`"
            )

    def without(self, assets: Sequence[str], plan: Floats) -> tuple[Self, Floats]:
        failed = np.flatnonzero([label in assets for label in self.base.labels])
        outages = self._explicit["outages"].extended(
            self.base.failure_rows([""], 0 * failed, failed)
        )
        return type(self)(self._explicit.with_tables(outages=outages)), plan

    def explicit(self) -> Instance:
        return self._listed

    def mean_instance(self) -> Instance:
        axes = {"scenario": [MEAN_SCENARIO], "supplier": self.base.suppliers}
        outages = outage_rows(axes, self.scenarios.probability @ self.available)
        return self.with_mean_scenario().with_columns(outages=outages)

    def sampled(self, count: int, rng: np.random.Generator) -> Self | None:
        """Every supplier and region fails on its own chance, so several may fail at once."""
        risks, names = self.base.risks, numbered("W", count)
        if not risks.any():
            return None
        failures = [np.flatnonzero(rng.random(len(risks)) < risks) for _ in names]
        scenario = np.repeat(np.arange(count), [len(failed) for failed in failures])
        scenarios: dict[str, Any] = {
            "scenario": names,
            "probability": 1 / count,
        } | self.sampled_columns(failures, rng)
        given = self.instance["outages"]
        lasting = given.where(given["scenario"] == "")
        outages = lasting.extended(
            self.base.failure_rows(names, scenario, np.concatenate(failures))
        )
        return type(self)(
            self.instance.with_columns(scenarios=scenarios).with_tables(outages=outages)
        )

    def sampled_columns(
        self, failures: Sequence[Ints], rng: np.random.Generator
    ) -> dict[str, Floats]:
        """More columns for the `scenarios` table of a sample with these failures."""
        return {}

    @cached_property
    def _listed(self) -> Instance:
        """The instance with its scenarios listed: by default one failure at a time, or none."""
        if len(self.instance["scenarios"]):
            return self.instance
        risks = self.base.risks
        if risks.sum() > 1 + PROBABILITY_TOLERANCE:
            cause = (
                f"with those of the regions, the probabilities add up to {risks.sum():.6g}, so "
                "they cannot stand for one failure at a time; use sampled scenarios instead: "
                "chainhedge scenarios INSTANCE --sample 500 -o PATH"
            )
            raise InputError(
                Fault(cause, self.instance["suppliers"].source, column=DISRUPTION.name)
            )
        failed = np.flatnonzero(risks)
        names = [*pick(self.base.labels, failed), UNDISRUPTED]
        rest = 1 - risks.sum()
        return self.instance.with_columns(
            scenarios={
                "scenario": names,
                "probability": [*risks[failed], rest if rest > 1e-12 else 0.0],
            },
            outages=self.base.failure_rows(names, np.arange(len(failed)), failed),
        )

    @cached_property
    def _homes(self) -> dict[str, str]:
        labels, count = self.base.labels, len(self.base.suppliers)
        return dict(zip(labels, pick(labels, count + self.base.region_of), strict=False))

    def _left(self, label: str) -> Floats:
        outages = self._listed["outages"]
        names = self.base.suppliers if label == "supplier" else self.base.regions
        return availability(
            outages.where(outages[label] != ""), {"scenario": self.scenarios.names, label: names}
        )
