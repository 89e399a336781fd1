"""The `portfolio` problem."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from chainhedge.core.arrays import Bools, Floats, Sparse, exceeds, sum_by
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
from chainhedge.problems.portfolio import formulation, report, tables


class Portfolio(SourcingProblem):
    """Which suppliers to use, and how much of each product to order from each."""

    schema = tables.SCHEMA

    @classmethod
    def cross_faults(cls, instance: Instance) -> list[Fault]:
        return super().cross_faults(instance) + tables.cross_faults(instance)

    @cached_property
    def data(self) -> tables.PortfolioData:
        return tables.read(self.instance, self.base)

    @cached_property
    def first_stage(self) -> Program:
        return formulation.first_stage(self.data)

    @cached_property
    def blocks(self) -> Sequence[Blocks]:
        return formulation.recourse(self._lost, self._loss)

    @property
    def demand(self) -> Floats:
        return np.full(len(self.scenarios), self.data.demand.sum())

    def oracle(self, *, of_shortage: bool = False) -> FastOracle:
        return formulation.MatrixOracle(
            self._lost, np.ones_like(self._loss) if of_shortage else self._loss
        )

    def sizes(self) -> dict[str, int]:
        return {"products": len(self.data.products)} | super().sizes()

    def cautions(self) -> Iterator[str]:
        yield from tables.price_warnings(self.data)
        yield from super().cautions()

    def all_choices(self) -> list[str]:
        suppliers = len(self.base.suppliers)
        return self.base.labels[suppliers:] + self.base.labels[:suppliers]

    def optional_choices(self, genome: Bools) -> Bools:
        """A supplier is used only if it gets an order."""
        return genome

    def guards(self) -> Sparse:
        return formulation.guards(self.data, self.available)

    def repair(self, genome: Bools, rng: np.random.Generator) -> Bools:
        data = self.data
        needed = np.append(data.demand, data.demand.sum())
        return regional_repair(
            self.base, genome, self._capacity_by_product, needed, data.fixed_cost, rng
        )

    def mutate(self, genome: Bools, rng: np.random.Generator) -> Bools:
        return regional_move(self.base, genome, rng)

    def compound_moves(self, genome: Bools, rng: np.random.Generator) -> Sequence[Bools]:
        return [self.repair(leap, rng) for leap in regional_compound_moves(self.base, genome, rng)]

    def why_infeasible(self) -> str | None:
        data = self.data
        wanted = np.append(data.demand, data.demand.sum())
        offered = self._capacity_by_product.sum(axis=1)
        for row in np.flatnonzero(exceeds(wanted, offered))[::-1]:
            what = f"product {data.products[row]}" if row < len(data.products) else "all products"
            return (
                f"the demand for {what} is {figure(wanted[row])}, but the suppliers' capacity is "
                f"only {figure(offered[row])}"
            )
        return None

    def plan_tables(self, plan: Floats) -> dict[str, Columns]:
        data, orders = self.data, plan[len(self.first_stage.choices) :]
        placed = np.flatnonzero(orders > 0)
        return {
            "orders": columns_of(
                supplier=pick(self.base.suppliers, data.offer_supplier[placed]),
                product=pick(data.products, data.offer_product[placed]),
                quantity=orders[placed],
            )
        }

    def plan_vector(self, tables: Mapping[str, Table]) -> Floats:
        data, table = self.data, tables["orders"]
        supplier = table.codes("supplier", self.base.suppliers)
        product = table.codes("product", data.products)
        offer_of = np.full((len(self.base.suppliers), len(data.products)), -1)
        offer_of[data.offer_supplier, data.offer_product] = np.arange(len(data.offer_price))
        offer, quantity = offer_of[supplier, product], table.numbers("quantity")
        faults = table.faults(
            (offer < 0) & (quantity > 0), "product", "this supplier does not offer it"
        )
        if data.whole_units:
            faults += table.faults(
                quantity % 1 != 0, "quantity", "must be whole, since whole_units is set"
            )
        load = sum_by(supplier, quantity, len(data.capacity))
        capacity = self.instance["suppliers"]["capacity"]
        for over in np.flatnonzero(exceeds(load, capacity)):
            rule = (
                f"the orders from {self.base.suppliers[over]} add up to {figure(load[over])}, "
                f"above its capacity of {figure(capacity[over])}"
            )
            faults.append(
                table.fault(int(np.argmax(quantity * (supplier == over))), "quantity", rule)
            )
        total = sum_by(product, quantity, len(data.demand))
        for unmet in np.flatnonzero(exceeds(total, data.demand) | exceeds(data.demand, total)):
            rule = (
                f"the orders of {data.products[unmet]} add up to {total[unmet]:.10g}, but must "
                f"equal its demand of {data.demand[unmet]:.10g}"
            )
            rows = np.flatnonzero(product == unmet)
            faults.append(
                table.fault(rows[0], "quantity", rule) if len(rows) else Fault(rule, table.source)
            )
        raise_if_any(faults)
        orders = sum_by(offer[offer >= 0], quantity[offer >= 0], len(data.offer_price))
        return np.concatenate([self.base.regions_used(load > 0), load > 0, orders])

    def description(self, outcome: Outcome) -> Description:
        return report.describe(
            self.data, self.scenarios.names, self.available, self.causes(outcome.plan), outcome
        )

    @cached_property
    def _lost(self) -> Sparse:
        return formulation.undelivered(self.data, self.available)

    @cached_property
    def _loss(self) -> Floats:
        return formulation.loss_per_unit(self.data)

    @cached_property
    def _capacity_by_product(self) -> Floats:
        """What each supplier could supply of each product alone, and in a last row, of all."""
        data = self.data
        capacity = np.zeros((len(data.products) + 1, len(data.capacity)))
        capacity[data.offer_product, data.offer_supplier] = data.capacity[data.offer_supplier]
        capacity[-1] = data.capacity
        return capacity
