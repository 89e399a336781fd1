"""The `resilience` problem."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from chainhedge.core.arrays import Bools, Floats, Ints, exceeds
from chainhedge.core.errors import Fault, raise_if_any
from chainhedge.core.formulation import Blocks, Program
from chainhedge.core.instance import Instance
from chainhedge.core.problem import Description
from chainhedge.core.recourse.outcome import FastOracle, Outcome
from chainhedge.core.sheets import Columns, columns_of
from chainhedge.core.table import Table
from chainhedge.core.wording import figure
from chainhedge.problems.common.flows import pick
from chainhedge.problems.common.regional import (
    regional_compound_moves,
    regional_move,
    regional_repair,
)
from chainhedge.problems.common.sourcing import SourcingProblem
from chainhedge.problems.resilience import formulation, report, tables
from chainhedge.problems.resilience.merit import MeritOrder
from chainhedge.problems.resilience.tables import ROLES, scenario_demand


class Resilience(SourcingProblem):
    """Whom to contract as a prime or a backup, and how much to order from each prime."""

    schema = tables.SCHEMA
    roles = ROLES

    @classmethod
    def cross_faults(cls, instance: Instance) -> list[Fault]:
        faults, demand = super().cross_faults(instance), instance.number("demand")
        if instance.number("whole_units") == 1 and np.floor(demand) < demand:
            faults.append(
                Fault(
                    "must be a whole number, since whole_units is set",
                    "settings",
                    None,
                    "demand",
                    f"{demand:g}",
                )
            )
        return faults

    @cached_property
    def data(self) -> tables.ResilienceData:
        return tables.read(self._listed, self.base, self.available)

    @cached_property
    def first_stage(self) -> Program:
        return formulation.first_stage(self.data)

    @cached_property
    def blocks(self) -> Sequence[Blocks]:
        return [formulation.recourse(self.data)]

    @property
    def demand(self) -> Floats:
        return self.data.demand

    def oracle(self, *, of_shortage: bool = False) -> FastOracle:
        return MeritOrder(self.data, of_shortage=of_shortage)

    def repair(self, genome: Bools, rng: np.random.Generator) -> Bools:
        data = self.data
        cost = data.source_fee[: len(data.price)] + data.prime_capacity * (
            data.price + data.transport_cost
        )
        return regional_repair(
            self.base, genome, data.prime_capacity[None], np.array([data.ordered]), cost, rng
        )

    def mutate(self, genome: Bools, rng: np.random.Generator) -> Bools:
        return regional_move(self.base, genome, rng)

    def compound_moves(self, genome: Bools, rng: np.random.Generator) -> Sequence[Bools]:
        return [self.repair(leap, rng) for leap in regional_compound_moves(self.base, genome, rng)]

    def why_infeasible(self) -> str | None:
        wanted, capacity = self.data.ordered, self.data.prime_capacity.sum()
        if exceeds(wanted, capacity):
            return (
                f"orders must add up to the demand of {figure(wanted)}, but the prime capacity of "
                f"all suppliers is only {figure(capacity)}"
            )
        return None

    def plan_tables(self, plan: Floats) -> dict[str, Columns]:
        contracts, orders = (plan[columns] for columns in formulation.plan_columns(self.data))
        role, supplier = np.nonzero(contracts.reshape(2, -1) > 0.5)
        return {
            "contracts": columns_of(
                supplier=pick(self.base.suppliers, supplier),
                role=pick(ROLES, role),
                quantity=np.where(role == 0, orders[supplier], 0.0),
            )
        }

    def plan_vector(self, tables: Mapping[str, Table]) -> Floats:
        data, table = self.data, tables["contracts"]
        supplier, role = table.codes("supplier", self.base.suppliers), table.codes("role", ROLES)
        quantity = table.numbers("quantity")
        capacity = self.instance["suppliers"]["prime_capacity"][supplier]
        faults = table.faults(
            (role == 1) & (quantity > 0), "quantity", "orders go to primes, not to backups"
        )
        for row in np.flatnonzero(exceeds(quantity, capacity)).tolist():
            rule = (
                f"above the prime_capacity of {table['supplier'][row]}, which is "
                f"{figure(capacity[row])}"
            )
            faults.append(table.fault(row, "quantity", rule))
        if data.whole_units:
            faults += table.faults(
                quantity % 1 != 0, "quantity", "must be whole, since whole_units is set"
            )
        if exceeds(total := quantity.sum(), data.ordered) or exceeds(data.ordered, total):
            rule = (
                f"the orders add up to {total:.10g}, but must equal the demand of "
                f"{data.ordered:.10g}"
            )
            faults.append(Fault(rule, table.source, column="quantity"))
        raise_if_any(faults)
        parts = np.zeros((3, len(data.price)))
        parts[role, supplier], parts[2, supplier] = 1.0, quantity
        return np.concatenate([self.base.regions_used(parts[:2].max(axis=0) > 0), parts.ravel()])

    def description(self, outcome: Outcome) -> Description:
        return report.describe(self.data, self.scenarios.names, self.causes(outcome.plan), outcome)

    def cautions(self) -> Iterator[str]:
        yield from tables.surge_warnings(self._listed)
        yield from super().cautions()

    def all_choices(self) -> list[str]:
        contracts = [f"{role} {name}" for role in ROLES for name in self.base.suppliers]
        return self.base.labels[len(self.base.suppliers) :] + contracts

    def choice_names(self, plan: Floats) -> list[str]:
        contracts = self.plan_tables(plan)["contracts"]
        regions = [name for name in self.assets(plan) if name.startswith("region ")]
        return regions + [
            f"{role} {name}"
            for role, name in zip(contracts["role"], contracts["supplier"], strict=True)
        ]

    def explicit(self) -> Instance:
        listed = self._listed
        return listed.with_tables(
            scenarios=listed["scenarios"].assign(demand=scenario_demand(listed))
        )

    def mean_instance(self) -> Instance:
        instance = super().mean_instance()
        mean = float(self.scenarios.probability @ self.demand)
        return instance.with_tables(scenarios=instance["scenarios"].assign(demand=mean))

    def sampled_columns(
        self, failures: Sequence[Ints], rng: np.random.Generator
    ) -> dict[str, Floats]:
        """Each failure brings the surge it has alone. Without a surge, draw listed demands."""
        instance, risks = self.instance, self.base.risks
        if (surge := instance.number("demand_surge")) > 0:
            calm = surge / (1 - risks.sum()) if risks.sum() < 1 else 0.0
            surges = [(surge / risks[failed]).sum() if len(failed) else calm for failed in failures]
            return {"demand": instance.number("demand") + np.array(surges)}
        if len(instance["scenarios"]):
            return {"demand": rng.choice(self.demand, len(failures), p=self.scenarios.probability)}
        return {}
