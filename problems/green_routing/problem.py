"""The `green-routing` problem."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from chainhedge.core.arrays import NOISE, Bools, Floats, Ints
from chainhedge.core.extensions import SearchHints
from chainhedge.core.formulation import Blocks, Program
from chainhedge.core.instance import Instance
from chainhedge.core.problem import Description
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.sheets import Columns, columns_of, to_rows
from chainhedge.core.table import Table
from chainhedge.problems.common.base import MEAN_SCENARIO, TableProblem
from chainhedge.problems.common.flows import pick
from chainhedge.problems.green_routing import formulation, tables
from chainhedge.problems.green_routing.formulation import carrier_column
from chainhedge.problems.green_routing.plans import plan_tables, plan_vector
from chainhedge.problems.green_routing.recourse import RoutingRecourse
from chainhedge.problems.green_routing.schema import SCHEMA, cross_faults


class GreenRouting(TableProblem, SearchHints):
    """Suppliers, fortification, stock and a carrier, with the tours that deliver."""

    schema = SCHEMA
    cross_faults = staticmethod(cross_faults)

    @cached_property
    def data(self) -> tables.GreenData:
        return tables.read(self.instance, self.scenarios)

    @cached_property
    def integer_recourse(self) -> RoutingRecourse:
        return RoutingRecourse(self.data, self.instance, self.scenarios.names)

    @cached_property
    def first_stage(self) -> Program:
        return formulation.first_stage(self.data)

    @property
    def blocks(self) -> Sequence[Blocks]:
        return [blocks for blocks, _ in self.integer_recourse.relaxations]

    @property
    def demand(self) -> Floats:
        return np.full(len(self.scenarios), self.data.demand.sum())

    def priority_choices(self) -> Ints:
        return np.array([carrier_column(self.data)])

    def sizes(self) -> dict[str, int]:
        data = self.data
        sizes = {"suppliers": len(data.supply.suppliers), "customers": len(data.customers)}
        return sizes | {"vehicles": len(data.fleet.vehicles)} | super().sizes()

    def compound_moves(self, genome: Bools, rng: np.random.Generator) -> Sequence[Bools]:
        """Each chosen supplier at each of its other levels."""
        owner = np.append(self.data.supply.option_supplier, -1)
        others = np.flatnonzero(np.isin(owner, owner[genome]) & ~genome)
        return [
            (genome & (owner != owner[gene])) | (np.arange(len(genome)) == gene) for gene in others
        ]

    def repair(self, genome: Bools, rng: np.random.Generator) -> Bools:
        """Keep one level of each supplier."""
        chosen = rng.permutation(np.flatnonzero(genome[:-1]))
        _, first = np.unique(self.data.supply.option_supplier[chosen], return_index=True)
        return np.append(np.isin(np.arange(len(genome) - 1), chosen[first]), genome[-1])

    def mutate(self, genome: Bools, rng: np.random.Generator) -> Bools:
        """Give one supplier another level, or drop it; or change the carrier."""
        gene = int(rng.integers(len(genome)))
        was, owner = genome[gene], np.append(self.data.supply.option_supplier, -1)
        genome[owner == owner[gene]] = False
        genome[gene] = not was
        return genome

    def plan_tables(self, plan: Floats) -> dict[str, Columns]:
        return plan_tables(self.data, plan)

    def plan_vector(self, tables: Mapping[str, Table]) -> Floats:
        return plan_vector(self.instance, self.data, tables)

    def description(self, outcome: Outcome) -> Description:
        return self.integer_recourse.describe(outcome)

    def all_choices(self) -> list[str]:
        supply = self.data.supply
        options = zip(
            pick(supply.suppliers, supply.option_supplier), supply.option_level, strict=True
        )
        return [*(f"supplier {name} at level {level}" for name, level in options), "the carrier"]

    def choice_labels(self) -> list[tuple[str, ...]]:
        supply = self.data.supply
        options = zip(supply.option_supplier, supply.option_level, strict=True)
        return [
            *((supply.suppliers[own], f"level {level}") for own, level in options),
            ("carrier",),
        ]

    def choice_names(self, plan: Floats) -> list[str]:
        chosen = to_rows(self.plan_tables(plan)["suppliers"])
        names = [f"supplier {row['supplier']} at level {row['level']}" for row in chosen]
        return ["the carrier"] * int(plan[carrier_column(self.data)] > 0.5) + names

    def assets(self, plan: Floats) -> list[str]:
        fleet, hired = self.data.fleet, plan[carrier_column(self.data)] > 0.5
        vehicles = pick(fleet.vehicles, np.flatnonzero(hired | ~fleet.third_party))
        suppliers = self.plan_tables(plan)["suppliers"]["supplier"]
        return [f"supplier {name}" for name in suppliers] + [f"vehicle {name}" for name in vehicles]

    def without(self, assets: Sequence[str], plan: Floats) -> tuple[Self, Floats]:
        """As in any outage, a supplier's stock can still be drawn."""
        instance = self._explicit
        suppliers = [name for name in self.data.supply.suppliers if f"supplier {name}" in assets]
        vehicles = [name for name in self.data.fleet.vehicles if f"vehicle {name}" in assets]
        outages = instance["outages"].extended({"supplier": suppliers, "available": 0.0})
        breakdowns = instance["breakdowns"].extended({"vehicle": vehicles})
        return type(self)(instance.with_tables(outages=outages, breakdowns=breakdowns)), plan

    def mean_instance(self) -> Instance:
        supply, fleet, probability = self.data.supply, self.data.fleet, self.scenarios.probability
        closed = [
            fleet.roads[road] for road in np.flatnonzero(probability @ fleet.is_open < 0.5 - NOISE)
        ]
        broken = np.flatnonzero(probability @ fleet.working < 0.5 - NOISE)
        outages: dict[str, Any] = columns_of(
            supplier=pick(supply.suppliers, supply.option_supplier),
            level=supply.option_level,
            available=np.minimum(probability @ supply.available, 1.0),
        )
        return self.with_mean_scenario().with_columns(
            outages=outages | {"scenario": MEAN_SCENARIO},
            breakdowns={"vehicle": pick(fleet.vehicles, broken)},
            closures={"origin": [a for a, _ in closed], "destination": [b for _, b in closed]},
        )
