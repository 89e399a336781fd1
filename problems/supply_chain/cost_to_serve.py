"""Traces the costs of normal days along the flows, to the customers."""

import numpy as np

from chainhedge.core.arrays import Floats, share, sum_by
from chainhedge.core.sheets import Columns, columns_of
from chainhedge.problems.supply_chain.activity import Activity
from chainhedge.problems.supply_chain.formulation import Chain

# Costs move one step downstream in each round, and no real chain has this many steps.
_MOST_ROUNDS = 1000


def cost_to_serve(chain: Chain, paid: Floats, normal: Activity) -> Columns:
    """A site's fixed cost is spread over the weight that it ships, and a contract's over its units.

    What no delivery causes is left out: stock, idle sites and contracts, and take-or-pay.
    """
    network, lanes, layout = chain.network, chain.lanes, chain.layout
    sites, count = len(network.places.sites), len(network.places.names)
    weight = normal.flows * network.weight[lanes.product]
    carbon = network.carbon_price * normal.flows * lanes.emissions
    variable = _delivered(
        chain,
        normal,
        normal.freight + carbon + weight * network.handling_cost[lanes.origin],
        normal.purchases + network.carbon_price * normal.sourced * network.sources.emissions,
    )
    of_sites = sum_by(network.options.site, paid[layout.options], sites)
    rate = share(of_sites, sum_by(lanes.origin, weight, sites))
    of_contracts = paid[layout.sources] * network.sources.needs_signing
    fixed = _delivered(chain, normal, weight * rate[lanes.origin], of_contracts)
    demand, lost = (
        sum_by(network.demand.customer, each, count)[sites:]
        for each in (normal.demand, normal.lost)
    )
    return columns_of(
        customer=network.places.customers,
        demand=demand,
        delivered=demand - lost,
        variable_cost=variable,
        fixed_cost=fixed,
        cost_per_unit=share(variable + fixed, demand - lost),
    )


def _delivered(chain: Chain, normal: Activity, on_lanes: Floats, at_sources: Floats) -> Floats:
    """What reaches each customer of some costs. Units that meet at a site share their mean cost."""
    network, lanes = chain.network, chain.lanes
    sources, uses, items = network.sources, network.parts_used().tocoo(), len(network.products)
    used = np.flatnonzero(normal.flows)
    flow, item, parts = (
        normal.flows[used],
        lanes.product[used],
        uses.data * normal.sourced[uses.row],
    )
    made = sources.site * items + sources.product
    start = np.append(lanes.origin[used] * items + item, sources.site[uses.row] * items + uses.col)
    end = np.append(lanes.destination[used] * items + item, made[uses.row])
    nodes = np.unique(np.concatenate([start, end, made]))
    start, end, made = (np.searchsorted(nodes, each) for each in (start, end, made))
    arrivals = np.append(end[: len(used)], made)
    units = sum_by(arrivals, np.append(flow, normal.sourced), len(nodes))
    own = sum_by(arrivals, np.append(on_lanes[used], at_sources), len(nodes))
    passed_on, total = share(np.append(flow, parts), units[start]), own
    for _ in range(_MOST_ROUNDS):
        before, total = total, own + sum_by(end, passed_on * total[start], len(nodes))
        if np.array_equal(before, total):
            break
    return sum_by(nodes // items, total, len(network.places.names))[len(network.places.sites) :]
