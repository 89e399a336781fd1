"""The `supply-chain` problem."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Self

import numpy as np

from chainhedge.core.arrays import Bools, Floats
from chainhedge.core.extensions import RISK, SearchHints
from chainhedge.core.formulation import Blocks, Program, Scenarios
from chainhedge.core.instance import Instance
from chainhedge.core.problem import Description
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.result import Solution
from chainhedge.core.sheets import Columns
from chainhedge.core.table import Table
from chainhedge.problems.common.base import TableProblem
from chainhedge.problems.common.flows import pick
from chainhedge.problems.supply_chain import cautions, changes, faults, formulation, plans, report
from chainhedge.problems.supply_chain.activity import Conduct
from chainhedge.problems.supply_chain.diagnosis import Shortfalls, why_infeasible
from chainhedge.problems.supply_chain.formulation import Chain
from chainhedge.problems.supply_chain.lanes import expand
from chainhedge.problems.supply_chain.layout import Layout
from chainhedge.problems.supply_chain.moves import Moves
from chainhedge.problems.supply_chain.network import Network
from chainhedge.problems.supply_chain.places import Places
from chainhedge.problems.supply_chain.register import Register
from chainhedge.problems.supply_chain.schema import SCHEMA
from chainhedge.problems.supply_chain.variations import mean_instance, with_overlap
from chainhedge.problems.supply_chain.years import Years, drawn_years, with_years, years_of


class SupplyChain(TableProblem, SearchHints):
    """Which sites, contracts and stock to commit to, against a register of risks."""

    schema = SCHEMA
    cross_faults = staticmethod(faults.cross_faults)
    disrupted = False

    @cached_property
    def chain(self) -> Chain:
        network = Network(self.instance, Places(self.instance))
        lanes = expand(self.instance, network)
        register = Register(network, self.instance["risks"], self.instance["outlooks"])
        return Chain(network, lanes, register, Layout(network, lanes))

    @cached_property
    def years(self) -> Years:
        return years_of(self.instance, self.chain.register)

    @cached_property
    def scenarios(self) -> Scenarios:
        return self.years.scenarios

    @cached_property
    def first_stage(self) -> Program:
        return formulation.first_stage(self.chain, self.years.states)

    @cached_property
    def operations(self) -> list[formulation.Operations]:
        return formulation.operations_of(self.chain, self.years.states, disrupted=self.disrupted)

    @cached_property
    def blocks(self) -> Sequence[Blocks]:
        return formulation.blocks_of(self.operations)

    @cached_property
    def demand(self) -> Floats:
        return self.scenarios.from_states(self.chain.demand_in(self.years.states).sum(axis=1))

    @cached_property
    def _moves(self) -> Moves:
        return Moves(self.chain, self.first_stage)

    def repair(self, genome: Bools, rng: np.random.Generator) -> Bools:
        return self._moves.repaired(genome, rng)

    def drops_slight_choices(self) -> bool:
        return True

    def mutate(self, genome: Bools, rng: np.random.Generator) -> Bools | None:
        return self._moves.mutated(genome, rng)

    def compound_moves(self, genome: Bools, rng: np.random.Generator) -> Sequence[Bools]:
        return self._moves.neighbours(genome, rng)

    def cautions(self) -> Iterable[str]:
        return cautions.of_instance(self.instance, self.chain, self.years)

    def sizes(self) -> dict[str, int]:
        network, register = self.chain.network, self.chain.register
        return {
            "products": len(network.products),
            "sites": len(network.places.sites),
            "customers": len(network.places.customers),
            "risks": len(register.risks.names),
        } | super().sizes()

    def plan_tables(self, plan: Floats) -> dict[str, Columns]:
        return plans.to_tables(self.chain, plan)

    def plan_vector(self, tables: Mapping[str, Table]) -> Floats:
        return plans.from_tables(self.chain, tables)

    def description(self, outcome: Outcome) -> Description:
        assert isinstance(outcome.detail, list)
        conduct = Conduct(self.years, self.operations, outcome.plan, outcome.detail)
        return report.describe(self.chain, self.years, outcome.plan, self.first_stage.cost, conduct)

    def all_choices(self) -> list[str]:
        return plans.gene_names(self.chain)

    def choice_names(self, plan: Floats) -> list[str]:
        layout, names = self.chain.layout, self.all_choices()
        genes = np.append(layout.options, layout.contracts)
        return pick(names, genes[plan[genes] > 0.5])

    def choice_labels(self) -> list[tuple[str, ...]]:
        return plans.gene_labels(self.chain)

    def without_idle(self, outcome: Outcome) -> Floats:
        assert isinstance(outcome.detail, list)
        pairs = zip(self.operations, outcome.detail, strict=True)
        flows = np.max([y[:, each.flows].max(axis=0, initial=0) for each, y in pairs], axis=0)
        return plans.without_idle(self.chain, outcome.plan, self.first_stage.cost, flows > 0)

    def today(self, *, within_rules: bool = False) -> Floats | None:
        plan, layout = plans.today(self.chain), self.chain.layout
        if plan is None or not within_rules:
            return plan
        plan[: layout.genes] = self.repair(plan[: layout.genes] > 0.5, np.random.default_rng(0))
        plan[layout.stock] *= layout.is_open(plan)[self.chain.network.stock.site]
        plan = plans.with_closing(self.chain, np.minimum(plan, self.first_stage.upper))
        return None if any(plans.broken_rules(self.chain, plan)) else plan

    def beside_today(self, new: Solution, today: Solution) -> Solution:
        return changes.beside_today(new, today)

    @cached_property
    def _shortfalls(self) -> Shortfalls:
        return Shortfalls(self.chain, self.years.states)

    @cached_property
    def _plain_infeasibility(self) -> str | None:
        shortfalls = self._shortfalls if self.chain.network.demand.required.any() else None
        return why_infeasible(self.chain, self.first_stage, shortfalls)

    def why_infeasible(self) -> str | None:
        return self._plain_infeasibility

    def elastic_blocks(self) -> Sequence[Blocks]:
        return self._shortfalls.blocks

    def why_no_recourse(self, plan: Floats) -> str | None:
        return self._shortfalls.of(plan)

    def assets(self, plan: Floats) -> list[str]:
        sites = pick(
            self.chain.network.places.sites, np.flatnonzero(self.chain.layout.is_open(plan))
        )
        risks = self.chain.register.risks.names
        return [f"site {site}" for site in sites] + [f"{RISK} {risk}" for risk in risks]

    def without(self, assets: Sequence[str], plan: Floats) -> tuple["SupplyChain", Floats]:
        network, layout, plan = self.chain.network, self.chain.layout, plan.copy()
        lost = np.array([f"site {site}" in assets for site in network.places.sites])
        for columns, site in layout.by_site(network):
            plan[columns[lost[site]]] = 0.0
        risks = [risk for risk in self.chain.register.risks.names if f"{RISK} {risk}" in assets]
        if not risks:
            return self._disrupted, plan
        kind = _Disrupted if lost.any() else SupplyChain
        return kind(with_overlap(self.instance, self.years, risks)), plan

    @cached_property
    def _disrupted(self) -> "SupplyChain":
        return _Disrupted(self.instance)

    def sampled(self, count: int, rng: np.random.Generator) -> Self | None:
        register = self.chain.register
        chances = np.append(register.risks.probability, register.outlooks.probability)
        total = register.outlooks.probability.sum() if register.outlooks.names else 1.0
        if not len(chances) or np.isnan(chances).any() or not total:
            return None
        return type(self)(with_years(self.instance, drawn_years(register, count, rng)))

    def explicit(self) -> Instance:
        return with_years(self.instance, self.years)

    def mean_instance(self) -> Instance:
        return mean_instance(self.instance, self.chain, self.years)


class _Disrupted(SupplyChain):
    """A year in which a site is lost has no normal days: stock and standbys may be used on all."""

    disrupted = True
