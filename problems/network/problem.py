"""The `network` problem."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Self

import numpy as np

from chainhedge.core.arrays import Bools, Floats, Ints, exceeds
from chainhedge.core.errors import raise_if_any
from chainhedge.core.extensions import SearchHints
from chainhedge.core.formulation import Blocks, Program
from chainhedge.core.instance import Instance
from chainhedge.core.problem import Description
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.sheets import Columns, columns_of
from chainhedge.core.table import Table
from chainhedge.core.wording import figure
from chainhedge.problems.common.base import TableProblem
from chainhedge.problems.common.cover import open_until_covered
from chainhedge.problems.common.flows import pick
from chainhedge.problems.common.tables import long_form
from chainhedge.problems.network import formulation, report, tables
from chainhedge.problems.network.periods import period_warnings


class Network(TableProblem, SearchHints):
    """Which plants and centers to open, how large, and with how much base stock."""

    schema = tables.SCHEMA
    cross_faults = staticmethod(tables.cross_faults)
    effective = staticmethod(tables.effective)

    @cached_property
    def data(self) -> tables.NetworkData:
        return tables.read(self.instance, self.scenarios)

    @cached_property
    def _first(self) -> tuple[Program, formulation.PlanColumns]:
        return formulation.first_stage(self.data)

    @cached_property
    def _stages(self) -> list[formulation.Stage]:
        return formulation.recourse(self.data, self._first[1])

    @property
    def first_stage(self) -> Program:
        return self._first[0]

    @property
    def blocks(self) -> Sequence[Blocks]:
        return [stage.blocks for stage in self._stages]

    @cached_property
    def demand(self) -> Floats:
        return np.asarray(self.data.demand.sum(axis=(1, 2)))

    def priority_choices(self) -> Ints:
        return self._first[1].plant_open

    def cardinality_variables(self) -> Ints:
        return self._first[1].counts

    def sizes(self) -> dict[str, int]:
        data = self.data
        sites = {"plants": len(data.plants.names), "centers": len(data.centers.names)}
        sizes = {"retailers": len(data.retailers), "periods": len(data.periods)}
        return sites | sizes | super().sizes()

    def repair(self, genome: Bools, rng: np.random.Generator) -> Bools:
        data, at = self.data, self._first[1]
        if data.shortage_cost is not None:
            return genome
        return np.concatenate([
            open_until_covered(genome[opened], sites.useful, sites.fixed_cost, self._peak, rng)
            for sites, opened in ((data.plants, at.plant_open), (data.centers, at.center_open))
        ])  # fmt: skip

    def why_infeasible(self) -> str | None:
        data = self.data
        by_period = data.demand.sum(axis=2)
        scenario, period = np.unravel_index(np.argmax(by_period), by_period.shape)
        limits = ((data.centers, "centers together can hold"), (data.plants, "plants can supply"))
        for sites, limit in limits if data.shortage_cost is None else ():
            if exceeds(self._peak, sites.useful.sum()):
                return (
                    f"in scenario {self.scenarios.names[scenario]}, period {data.periods[period]}, "
                    f"demand is {figure(self._peak)} but all {limit} only "
                    f"{figure(sites.useful.sum())}; add capacity, or set a shortage_cost"
                )
        return None

    def plan_tables(self, plan: Floats) -> dict[str, Columns]:
        data, at = self.data, self._first[1]
        plants = np.flatnonzero(plan[at.plant_open] > 0.5)
        centers = np.flatnonzero(plan[at.center_open] > 0.5)
        return {
            "plants": columns_of(
                plant=pick(data.plants.names, plants), capacity=plan[at.plant_capacity[plants]]
            ),
            "centers": columns_of(
                center=pick(data.centers.names, centers),
                capacity=plan[at.center_capacity[centers]],
                base_stock=plan[at.base_stock[centers]],
            ),
        }

    def plan_vector(self, tables: Mapping[str, Table]) -> Floats:
        data, at = self.data, self._first[1]
        plan, faults = np.zeros(self.first_stage.size), []
        for label, sites, opened, built in (
            ("plant", data.plants, at.plant_open, at.plant_capacity),
            ("center", data.centers, at.center_open, at.center_capacity),
        ):
            table = tables[f"{label}s"]
            rows = table.codes(label, sites.names)
            plan[opened[rows]], plan[built[rows]] = 1.0, table["capacity"]
            too_large = exceeds(table["capacity"], sites.max_capacity[rows])
            faults += table.faults(too_large, "capacity", f"above the {label}'s max_capacity")
        plan[at.counts] = len(tables["plants"]), len(tables["centers"])
        plan[at.base_stock[rows]] = table["base_stock"]
        crowded = exceeds(data.base_stock_factor[rows] * table["base_stock"], table["capacity"])
        rule = "base_stock_factor times the base stock must fit in the center's capacity"
        raise_if_any(faults + table.faults(crowded, "base_stock", rule))
        return plan

    def description(self, outcome: Outcome) -> Description:
        at = self._first[1]
        return report.describe(self.data, self.scenarios, at, self._stages, outcome)

    def all_choices(self) -> list[str]:
        return self._site_names

    def choice_labels(self) -> list[tuple[str, ...]]:
        return [(name,) for name in self.data.plants.names + self.data.centers.names]

    def without_idle(self, outcome: Outcome) -> Floats:
        data, at, plan = self.data, self._first[1], outcome.plan.copy()
        assert isinstance(outcome.detail, list)
        ships = np.zeros(len(data.plants.names), np.bool_)
        for stage, y in zip(self._stages, outcome.detail, strict=True):
            used = stage.inbound[y[:, : len(stage.inbound)].any(axis=0)]
            ships[used // len(data.centers.names)] = True
        for opened, built, busy in (
            (at.plant_open, at.plant_capacity, ships),
            (at.center_open, at.center_capacity, plan[at.base_stock] > 0),
        ):
            paid = self.first_stage.cost * plan
            idle = ~busy & (paid[opened] + paid[built] == 0)
            plan[opened[idle]] = plan[built[idle]] = 0.0
        plan[at.counts] = plan[at.plant_open].sum(), plan[at.center_open].sum()
        return plan

    def cautions(self) -> Iterable[str]:
        return period_warnings(self.data.periods, self.instance["demand"].source)

    def choice_names(self, plan: Floats) -> list[str]:
        return pick(self._site_names, np.flatnonzero(plan[self.first_stage.choices] > 0.5))

    assets = choice_names

    def without(self, assets: Sequence[str], plan: Floats) -> tuple[Self, Floats]:
        """A lost site has no capacity; centers then hold only what the plants left can fill."""
        at, left = self._first[1], plan.copy()
        lost = np.array([site in assets for site in self._site_names])
        left[np.concatenate([at.plant_capacity, at.base_stock])[lost]] = 0.0
        left[at.base_stock] = formulation.fillable_stock(
            self.data, left[at.plant_capacity], left[at.base_stock]
        )
        return self, left

    def explicit(self) -> Instance:
        data = self.data
        axes = {
            "scenario": self.scenarios.names,
            "period": data.periods,
            "retailer": data.retailers,
        }
        demand = long_form(axes, quantity=data.demand)
        return self.with_listed_scenarios().with_columns(demand=demand)

    def mean_instance(self) -> Instance:
        data = self.data
        mean = np.tensordot(self.scenarios.probability, data.demand, axes=1)
        demand = long_form({"period": data.periods, "retailer": data.retailers}, quantity=mean)
        return self.with_mean_scenario().with_columns(demand=demand)

    @cached_property
    def _peak(self) -> float:
        return self.data.peak

    @cached_property
    def _site_names(self) -> list[str]:
        plants = [f"plant {plant}" for plant in self.data.plants.names]
        return plants + [f"center {center}" for center in self.data.centers.names]
