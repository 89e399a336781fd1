"""`supply-chain` as arrays.

Every state is written as if it lasted the whole horizon, with its stock stretched to match. States
then differ in few bounds, and their costs are of one size.
"""

from dataclasses import dataclass

import numpy as np

from chainhedge.core.arrays import INF, Floats, Ints, product
from chainhedge.core.assembly import Assembly
from chainhedge.core.formulation import Blocks, Program
from chainhedge.problems.supply_chain.lanes import Lanes
from chainhedge.problems.supply_chain.layout import Layout
from chainhedge.problems.supply_chain.network import Network
from chainhedge.problems.supply_chain.register import Register
from chainhedge.problems.supply_chain.years import NORMAL, States


@dataclass(frozen=True)
class Chain:
    """All that does not depend on the years."""

    network: Network
    lanes: Lanes
    register: Register
    layout: Layout

    def demand_in(self, states: States) -> Floats:
        """By state and row of `demand`, for a whole horizon."""
        risks, outlooks = self.register.risks, self.register.outlooks
        factor = outlooks.demand[states.outlook] * risks.demand[states.risk]
        return np.asarray(self.network.demand.quantity * factor)


def first_stage(chain: Chain, states: States) -> Program:
    """The sites, contracts, assignments and stock."""
    network, layout, first = chain.network, chain.layout, Assembly()
    options, sources, stock, signed = network.options, network.sources, network.stock, layout.signed
    cost, lower, upper = np.zeros(layout.size), np.zeros(layout.size), np.ones(layout.size)
    for offers, rows, own in ((options, ..., layout.options), (sources, signed, layout.contracts)):
        cost[own], lower[own] = offers.fixed_cost[rows], offers.required[rows]
        upper[own] = ~offers.excluded[rows]
    lower[layout.open[network.any_option(options.required)]] = 1.0
    lower[layout.open[sources.site[sources.required]]] = 1.0
    upper[layout.waivers] = upper[layout.share_waiver] = 0.0
    struck = states.where(states.risk != NORMAL)
    length = chain.register.days[struck.risk, None] / network.days
    useful = (length * network.gross_requirement(chain.demand_in(struck))).max(axis=0, initial=0)
    upper[layout.stock] = np.minimum(stock.most, useful[stock.product])
    cost[layout.stock] = stock.holding_cost
    cost[layout.closed] = network.closing_cost[layout.closed_site]
    whole = np.arange(layout.size) < layout.genes
    first.columns(layout.size, cost=cost, lower=lower, upper=upper, integer=whole)

    def within_site(columns: Ints, subject: Ints, site: Ints, lower: float = -INF) -> None:
        _, leaders, row = np.unique(subject, return_index=True, return_inverse=True)
        rows = first.rows(len(leaders), lower=lower, upper=0.0)
        first.put(rows[row], columns)
        first.put(rows, layout.open[site[leaders]], -1.0)

    several = options.site[options.has_rival]
    within_site(layout.options[options.has_rival], several, several, lower=0.0)
    within_site(layout.contracts, sources.subject[signed], sources.site[signed])
    first.at_most(layout.assignments, 1.0, layout.open[layout.assigned_site])
    customers, row = np.unique(layout.assigned_customer, return_inverse=True)
    first.put(first.rows(len(customers), upper=1.0)[row], layout.assignments)
    first.at_most(layout.stock, upper[layout.stock], layout.open[stock.site])
    either = first.rows(len(layout.closed), lower=1.0, upper=1.0)
    first.put(either, np.array([layout.closed, layout.open[layout.closed_site]]))
    for _, sites, fewest, most in network.limits:
        first.put(first.rows(1, lower=fewest, upper=most), layout.open[sites])
    return first.program()


class Operations:
    """The recourse of some states, which are all normal or all have a risk.

    Attributes:
        flows, sourced, drawn, lost, shortfall: The columns of the lanes, the sources, the stock,
            the rows `priced` of `demand`, and the sources `bound` by a minimum.
        price, freight: By state, what a unit costs at each source and on each lane, before carbon
            and handling.
    """

    def __init__(
        self, chain: Chain, states: States, *, lenient: bool = False, disrupted: bool = False
    ) -> None:
        """With `lenient`, required demand may be lost too, at no cost.

        With `disrupted`, a normal state has the means of a risk that lasts the whole horizon.
        """
        self.chain, self.states, self._second = chain, states, Assembly()
        network = chain.network
        self._is_normal = bool(states.risk[0] == NORMAL) and not disrupted
        self.demand = chain.demand_in(states)
        self.priced = np.flatnonzero(~network.demand.required | lenient)
        self.bound = np.flatnonzero(network.sources.minimum)
        self._need = network.gross_requirement(self.demand)
        self._protection = np.zeros(len(network.places.sites))
        np.maximum.at(self._protection, network.options.site, network.options.protection)
        self._add_lanes()
        self._add_sources()
        self._add_stock()
        self._add_demand()
        self._add_site_capacities()

    def blocks(self, first_state: int) -> Blocks:
        """The states, numbered from some state on."""
        return self._second.blocks(first_state + np.arange(len(self.states)))

    def _available(self, kind: str, which: Ints, protection: Floats | float) -> Floats:
        """By state, the share that is left of some `sites` or `sources`."""
        register, states = self.chain.register, self.states
        in_risk = getattr(register.risks, kind)[states.risk][:, which]
        in_outlook = getattr(register.outlooks, kind)[states.outlook][:, which]
        return np.asarray(np.minimum(in_outlook, 1 - (1 - in_risk) * (1 - protection)))

    def _add_lanes(self) -> None:
        chain, second, (outlook, risk) = self.chain, self._second, vars(self.states).values()
        network, lanes, layout = chain.network, chain.lanes, chain.layout
        risks, outlooks = chain.register.risks, chain.register.outlooks
        factor = outlooks.lane_cost[outlook] * risks.lane_cost[risk]
        self.freight = lanes.cost * factor[:, lanes.mode, lanes.product]
        self.handling = network.handling_cost[lanes.origin] * network.weight[lanes.product]
        running = np.minimum(outlooks.modes[outlook], risks.modes[risk])
        shipping = self._available("sites", np.arange(len(self._protection)), self._protection) > 0
        most = np.hstack([self.demand, self._need])
        most = most[:, np.where(lanes.line < 0, self.demand.shape[1] + lanes.product, lanes.line)]
        self.flows = second.columns(
            len(lanes),
            cost=self.freight + (self.handling + network.carbon_price * lanes.emissions),
            upper=most * ((running > 0)[:, lanes.mode] & shipping[:, lanes.origin]),
            switch=layout.normal_switch if self._is_normal else layout.open[lanes.origin],
        )
        limited, mode = lanes.shared >= 0, np.zeros(len(lanes.capacity), np.int64)
        mode[lanes.shared[limited]] = lanes.mode[limited]
        rows = second.rows(len(mode), upper=lanes.capacity * running[:, mode])
        weight = network.weight[lanes.product[limited]]
        second.put(rows[lanes.shared[limited]], self.flows[limited], weight)

    def _supply(self, which: Ints, protection: Floats) -> Floats:
        """By state, the most that some sources can usefully supply."""
        sources, days = self.chain.network.sources, self.chain.register.days[self.states.risk, None]
        ramped = np.maximum(1 - sources.ramp_days[which] / days, 0.0)
        share = self._available("sources", which, protection) * ramped
        share *= ~(sources.standby[which] & self._is_normal)
        useful = self._need[:, sources.product[which]]
        return np.minimum(product(share, sources.capacity[which]), useful)

    def _add_sources(self) -> None:
        chain, second, (outlook, risk) = self.chain, self._second, vars(self.states).values()
        network, layout, register, bound = chain.network, chain.layout, chain.register, self.bound
        sources, options = network.sources, network.options
        factor = register.outlooks.source_cost[outlook] * register.risks.source_cost[risk]
        self.price = sources.unit_cost * factor
        self.sourced = second.columns(
            len(sources),
            cost=self.price + network.carbon_price * sources.emissions,
            upper=self._supply(np.arange(len(sources)), self._protection[sources.site]),
            switch=layout.sources,
        )
        owed = sources.minimum[bound] * self._available("sources", bound, 0.0)
        self.shortfall = second.columns(len(bound), cost=self.price[:, bound], upper=owed)
        rows = second.rows(len(bound), lower=0.0)
        second.put(rows, np.array([self.sourced[bound], self.shortfall]))
        second.link(rows, layout.sources[bound], -owed)
        if self._is_normal:
            return self._add_shares()
        # The bound above is for a site's best protection. This row is for the one that it has.
        varies = network.any_option(options.protection < self._protection[options.site])
        exposed = np.flatnonzero(varies[sources.site])
        rows = second.rows(len(exposed), upper=0.0)
        second.put(rows, self.sourced[exposed])
        row, option = np.nonzero(sources.site[exposed, None] == options.site)
        supply = self._supply(exposed[row], options.protection[option])
        return second.link(rows[row], layout.options[option], -supply)

    def _add_shares(self) -> None:
        network, second = self.chain.network, self._second
        sources = network.sources
        for item in np.flatnonzero(network.max_share < 1):
            own = np.flatnonzero(sources.product == item)
            sites, row = np.unique(sources.site[own], return_inverse=True)
            rows = second.rows(len(sites), upper=0.0)
            second.put(rows[row], self.sourced[own])
            second.put(rows[:, None], self.sourced[own], -network.max_share[item])
            second.link(rows, self.chain.layout.share_waiver, -self._need[:, [item]])

    def _add_stock(self) -> None:
        network, layout, second = self.chain.network, self.chain.layout, self._second
        stock = network.stock
        held = np.arange(0 if self._is_normal else len(stock.site))
        self.drawn = second.columns(
            len(held),
            cost=stock.unit_cost[held],
            upper=self._need[:, stock.product[held]],
            switch=layout.open[stock.site[held]],
        )
        self.stock_rows = rows = second.rows(len(held), upper=0.0)
        second.put(rows, self.drawn)
        stretch = network.days / self.chain.register.days[self.states.risk, None]
        second.link(rows, layout.stock[held], -stretch)

    def _add_demand(self) -> None:
        network, lanes, second = self.chain.network, self.chain.lanes, self._second
        cost = np.nan_to_num(network.demand.shortage_cost[self.priced])
        self.lost = second.columns(
            len(cost), cost=cost, upper=self.demand[:, self.priced], shortage=1.0
        )
        served = second.rows(self.demand.shape[1], lower=self.demand, upper=self.demand)
        delivers = lanes.line >= 0
        second.put(served[lanes.line[delivers]], self.flows[delivers])
        second.put(served[self.priced], self.lost)
        _add_balances(second, self.chain, self.flows, self.sourced, self.drawn)

    def _add_site_capacities(self) -> None:
        network, lanes, second = self.chain.network, self.chain.lanes, self._second
        options, count = network.options, len(network.places.sites)
        limited = network.any_option((options.capacity < INF) | (options.protection > 0))
        row = np.full(count, -1)
        row[limited] = second.rows(int(limited.sum()), upper=0.0)
        leaves, own = limited[lanes.origin], np.flatnonzero(limited[options.site])
        weight = network.weight[lanes.product[leaves]]
        second.put(row[lanes.origin[leaves]], self.flows[leaves], weight)
        shipped = np.zeros((len(network.products), count))
        shipped[lanes.product, lanes.origin] = network.weight[lanes.product]
        site = options.site[own]
        share = self._available("sites", site, options.protection[own])
        room = np.minimum(product(share, options.capacity[own]), self._need @ shipped[:, site])
        second.link(row[site], self.chain.layout.options[own], -room)


def _add_balances(second: Assembly, chain: Chain, flows: Ints, sourced: Ints, drawn: Ints) -> None:
    """At each site, what arrives, is sourced or is drawn either leaves or goes into a product."""
    network, lanes = chain.network, chain.lanes
    sources, stock, uses = network.sources, network.stock, network.parts_used().tocoo()
    inner, held = lanes.line < 0, slice(len(drawn))
    terms = (
        (lanes.destination[inner], lanes.product[inner], flows[inner], 1.0),
        (sources.site, sources.product, sourced, 1.0),
        (stock.site[held], stock.product[held], drawn, 1.0),
        (lanes.origin, lanes.product, flows, -1.0),
        (sources.site[uses.row], uses.col, sourced[uses.row], -uses.data),
    )
    keys = [site * len(network.products) + item for site, item, _, _ in terms]
    nodes = np.unique(np.concatenate(keys))
    rows = second.rows(len(nodes), lower=0.0, upper=0.0)
    for key, (_, _, columns, values) in zip(keys, terms, strict=True):
        second.put(rows[np.searchsorted(nodes, key)], columns, values)


def operations_of(chain: Chain, states: States, **flags: bool) -> list[Operations]:
    """The normal states, and then the others, as far as there are any."""
    parts = (states.where((states.risk == NORMAL) == normal) for normal in (True, False))
    return [Operations(chain, part, **flags) for part in parts if len(part)]


def blocks_of(operations: list[Operations]) -> list[Blocks]:
    """A family for each."""
    starts = np.cumsum([0, *(len(each.states) for each in operations)]).tolist()
    return [each.blocks(start) for each, start in zip(operations, starts, strict=False)]
