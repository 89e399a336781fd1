"""The `facility` problem."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Self

import numpy as np

from chainhedge.core.arrays import Bools, Floats, exceeds
from chainhedge.core.extensions import SearchHints
from chainhedge.core.formulation import Blocks, Program
from chainhedge.core.instance import Instance
from chainhedge.core.problem import Description
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.sheets import Columns
from chainhedge.core.table import Table
from chainhedge.core.wording import figure
from chainhedge.problems.common.base import MEAN_SCENARIO, TableProblem
from chainhedge.problems.common.cover import open_until_covered
from chainhedge.problems.common.flows import pick
from chainhedge.problems.common.tables import long_form, outage_rows
from chainhedge.problems.facility import formulation, report, tables


class Facility(TableProblem, SearchHints):
    """Which sites to open, when demand may be split between them."""

    schema = tables.SCHEMA
    cross_faults = staticmethod(tables.cross_faults)

    @cached_property
    def data(self) -> tables.FacilityData:
        return tables.read(self.instance, self.scenarios)

    @cached_property
    def first_stage(self) -> Program:
        return formulation.first_stage(self.data)

    @cached_property
    def blocks(self) -> Sequence[Blocks]:
        return [formulation.recourse(self.data)]

    @cached_property
    def demand(self) -> Floats:
        return np.asarray(self.data.demand.sum(axis=1))

    def sizes(self) -> dict[str, int]:
        data = self.data
        return {"sites": len(data.sites), "customers": len(data.customers)} | super().sizes()

    def repair(self, genome: Bools, rng: np.random.Generator) -> Bools:
        data = self.data
        if data.shortage_cost is None:
            for scenario in np.flatnonzero(data.supply @ genome < self.demand):
                supply, needed = data.supply[scenario], self.demand[scenario]
                genome = open_until_covered(genome, supply, data.fixed_cost, needed, rng)
        return genome

    def why_infeasible(self) -> str | None:
        supply = self.data.supply.sum(axis=1)
        worst = int(np.argmax(self.demand - supply))
        if self.data.shortage_cost is None and exceeds(self.demand[worst], supply[worst]):
            return (
                f"in scenario {self.scenarios.names[worst]}, demand is "
                f"{figure(self.demand[worst])} but all sites together can ship only "
                f"{figure(supply[worst])}; add capacity, or set a shortage_cost"
            )
        return None

    def plan_tables(self, plan: Floats) -> dict[str, Columns]:
        return {"sites": {"site": pick(self.data.sites, np.flatnonzero(plan > 0.5))}}

    def plan_vector(self, tables: Mapping[str, Table]) -> Floats:
        plan = np.zeros(len(self.data.sites))
        plan[tables["sites"].codes("site", self.data.sites)] = 1.0
        return plan

    def description(self, outcome: Outcome) -> Description:
        return report.describe(self.data, self.scenarios, outcome)

    def all_choices(self) -> list[str]:
        return [f"site {site}" for site in self.data.sites]

    def choice_labels(self) -> list[tuple[str, ...]]:
        return [(site,) for site in self.data.sites]

    def without_idle(self, outcome: Outcome) -> Floats:
        assert isinstance(outcome.detail, list)
        data = self.data
        carries = outcome.detail[0][:, : len(data.lane_site)].any(axis=0)
        ships = np.bincount(data.lane_site[carries], minlength=len(data.sites)) > 0
        return np.asarray(outcome.plan * (ships | (data.fixed_cost > 0)))

    def choice_names(self, plan: Floats) -> list[str]:
        return [f"site {site}" for site in self.plan_tables(plan)["sites"]["site"]]

    assets = choice_names

    def without(self, assets: Sequence[str], plan: Floats) -> tuple[Self, Floats]:
        return self, np.where([f"site {site}" in assets for site in self.data.sites], 0.0, plan)

    def explicit(self) -> Instance:
        axes = {"scenario": self.scenarios.names, "customer": self.data.customers}
        demand = long_form(axes, quantity=self.data.demand)
        return self.with_listed_scenarios().with_columns(demand=demand)

    def mean_instance(self) -> Instance:
        data, probability = self.data, self.scenarios.probability
        return self.with_mean_scenario().with_columns(
            demand={"customer": data.customers, "quantity": probability @ data.demand},
            outages=outage_rows(
                {"scenario": [MEAN_SCENARIO], "site": data.sites}, probability @ data.available
            ),
        )
