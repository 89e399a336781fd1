"""Plans as tables and as vectors, and today's plan."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from chainhedge.core.arrays import Bools, Floats, Ints, exceeds
from chainhedge.core.errors import Fault, did_you_mean, raise_if_any
from chainhedge.core.sheets import Columns, columns_of
from chainhedge.core.table import Table
from chainhedge.core.wording import counted, figure, listed
from chainhedge.problems.common.flows import pick
from chainhedge.problems.supply_chain.formulation import Chain
from chainhedge.problems.supply_chain.network import Network, Offers


def to_tables(chain: Chain, plan: Floats) -> dict[str, Columns]:
    """A customer whom today's plan serves from anywhere has no row in `assignments`."""
    network, layout, names = chain.network, chain.layout, chain.network.places.names
    options, sources, stock = network.options, network.sources, network.stock
    chosen, held = np.flatnonzero(plan[layout.options] > 0.5), np.flatnonzero(plan[layout.stock])
    signed, assigned = layout.signed[plan[layout.contracts] > 0.5], plan[layout.assignments] > 0.5
    assigned &= np.bincount(layout.assigned_customer, assigned)[layout.assigned_customer] == 1
    return {
        "sites": columns_of(
            site=pick(names, options.site[chosen]), option=pick(options.name, chosen)
        ),
        "sources": columns_of(
            site=pick(names, sources.site[signed]),
            product=pick(network.products, sources.product[signed]),
            contract=pick(sources.name, signed),
        ),
        "stock": columns_of(
            site=pick(names, stock.site[held]),
            product=pick(network.products, stock.product[held]),
            quantity=plan[layout.stock[held]],
        ),
        "assignments": columns_of(
            customer=pick(names, layout.assigned_customer[assigned]),
            site=pick(names, layout.assigned_site[assigned]),
        ),
    }


def from_tables(chain: Chain, tables: Mapping[str, Table]) -> Floats:
    """Raises `InputError` with each rule that the plan breaks."""
    network, layout, faults = chain.network, chain.layout, list[Fault]()
    sites, plan = network.places.sites, np.zeros(layout.size)
    options, sources, stock = network.options, network.sources, network.stock
    site = tables["sites"].codes("site", sites)
    plan[layout.open[site]] = 1.0
    plan[
        layout.options[_chosen(tables["sites"], "option", options, options.site, site, faults)]
    ] = 1

    def keys(name: str) -> Ints:
        site, item = (
            tables[name].codes("site", sites),
            tables[name].codes("product", network.products),
        )
        return site * len(network.products) + item

    offered = sources.site * len(network.products) + sources.product
    signed = _chosen(tables["sources"], "contract", sources, offered, keys("sources"), faults)
    plan[layout.sources[signed[sources.needs_signing[signed]]]] = 1.0

    table, quantity = tables["stock"], tables["stock"].numbers("quantity")
    row = _positions(stock.site * len(network.products) + stock.product, keys("stock"))
    faults += table.faults((row < 0) & (quantity > 0), "product", "stock has no such row")
    plan[layout.stock[row[row >= 0]]] = quantity[row >= 0]

    table, count = tables["assignments"], len(sites)
    wanted = table.codes("customer", network.places.names) * count + table.codes("site", sites)
    row = _positions(layout.assigned_customer * count + layout.assigned_site, wanted)
    single = network.single_source[wanted // count]
    faults += table.faults(~single, "customer", "only a single_source customer is assigned")
    cause = "it has no lane of use to this customer, within the customer's max_distance"
    faults += table.faults(single & (row < 0), "site", cause)
    plan[layout.assignments[row[row >= 0]]] = 1.0

    for name, counts in (("sources", True), ("stock", quantity > 0), ("assignments", True)):
        closed = ~layout.is_open(plan)[tables[name].codes("site", sites)]
        faults += tables[name].faults(closed & counts, "site", "this site is not open in the plan")
    raise_if_any(faults or [Fault(rule) for rule in broken_rules(chain, plan)])
    return with_closing(chain, plan)


def today(chain: Chain) -> Floats | None:
    """The existing and required rows, with the current stock; None if no site is open today."""
    network, layout, plan = chain.network, chain.layout, np.zeros(chain.layout.size)
    is_open, sources = network.open_today, network.sources
    plan[layout.options], plan[layout.open] = network.options.today, is_open
    plan[layout.contracts] = (sources.today & is_open[sources.site])[layout.signed]
    plan[layout.stock] = network.stock.current
    plan[layout.assignments] = is_open[layout.assigned_site]
    plan[layout.waivers], plan[layout.share_waiver] = is_open[layout.waived_site], 1.0
    return with_closing(chain, plan) if is_open.any() else None


def with_closing(chain: Chain, plan: Floats) -> Floats:
    """Mark the sites that pay for closing, in place."""
    plan[chain.layout.closed] = ~chain.layout.is_open(plan)[chain.layout.closed_site]
    return plan


def broken_rules(chain: Chain, plan: Floats) -> Iterator[str]:
    """The rules on commitments that a plan does not keep."""
    network, layout = chain.network, chain.layout
    for offers, columns, name in (
        (network.options, layout.options, option_names),
        (network.sources, layout.sources, source_names),
    ):
        made = plan[columns] > 0.5
        for wrong, rule in (
            (offers.required & ~made, "required"),
            (offers.excluded & made, "excluded"),
        ):
            yield from (f"{each} is {rule}" for each in name(network, np.flatnonzero(wrong)))
    for group, sites, fewest, most in network.limits:
        if not fewest <= (count := int(layout.is_open(plan)[sites].sum())) <= most:
            limit = f"at least {fewest:g}" if count < fewest else f"at most {most:g}"
            yield f"{group} has {counted(count, 'open site')}, and the limit is {limit}"
    for row in np.flatnonzero(exceeds(plan[layout.stock], network.stock.most)).tolist():
        site, item = network.stock.site[row], network.stock.product[row]
        yield (
            f"the stock of {network.products[item]} at {network.places.sites[site]} is above its "
            f"max_quantity of {figure(network.stock.most[row])}"
        )


def option_names(network: Network, rows: Ints) -> list[str]:
    """Such as "site Reno (large)"."""
    sites = pick(network.places.sites, network.options.site[rows])
    return [
        f"site {qualified(*each)}"
        for each in zip(sites, pick(network.options.name, rows), strict=True)
    ]


def source_names(network: Network, rows: Ints) -> list[str]:
    """Such as "source Motor from Osaka (standby)"."""
    sources, sites, products = network.sources, network.places.sites, network.products
    return [
        qualified(
            f"source {products[sources.product[row]]} from {sites[sources.site[row]]}",
            sources.name[row],
        )
        for row in rows.tolist()
    ]


def qualified(name: str, detail: str | None) -> str:
    """A name with its option or contract, if it has one."""
    return f"{name} ({detail})" if detail else name


def gene_names(chain: Chain) -> list[str]:
    """A name for each yes-or-no column."""
    network, layout, names = chain.network, chain.layout, chain.network.places.names
    pairs = zip(layout.assigned_customer, layout.assigned_site, strict=True)
    return [
        *option_names(network, np.arange(len(network.options))),
        *(f"any option of {names[site]}" for site in layout.with_options),
        *source_names(network, layout.signed),
        *(f"assignment of {names[customer]} to {names[site]}" for customer, site in pairs),
        *(f"waiver of max_distance for {names[site]}" for site in layout.waived_site),
    ]


def gene_labels(chain: Chain) -> list[tuple[str, ...]]:
    """The names that pick each option and contract."""
    network, layout, places = chain.network, chain.layout, chain.network.places
    of_site = list(zip(places.sites, places.kind, places.region, strict=False))
    options, sources = network.options, network.sources
    labels: list[tuple[str, ...]] = [()] * layout.genes
    for gene, site, name in zip(layout.options, options.site, options.name, strict=True):
        labels[gene] = (*of_site[site], name)
    for gene, row in zip(layout.contracts, layout.signed, strict=True):
        product = network.products[sources.product[row]]
        labels[gene] = (*of_site[sources.site[row]], product, sources.name[row])
    return labels


def without_idle(chain: Chain, plan: Floats, cost: Floats, carries: Bools) -> Floats:
    """Close the new sites that are free, and that no lane in use touches, as the rules allow."""
    network, layout, lanes = chain.network, chain.layout, chain.lanes
    groups = [*layout.by_site(network), (layout.stock, network.stock.site)]
    busy = [lanes.origin[carries], lanes.destination[carries], np.flatnonzero(network.open_today)]
    busy += [site[(cost * plan)[columns] != 0] for columns, site in groups]
    for idle in np.setdiff1d(np.flatnonzero(layout.is_open(plan)), np.concatenate(busy)):
        closed = plan.copy()
        closed[np.concatenate([columns[site == idle] for columns, site in groups])] = 0.0
        plan = plan if any(broken_rules(chain, closed)) else with_closing(chain, closed)
    return plan


def _chosen(
    table: Table, label: str, offers: Offers, offered: Ints, wanted: Ints, faults: list[Fault]
) -> Ints:
    """The offer that each row of a plan's table names. A single offer needs no name."""
    found = []
    for row, (key, name) in enumerate(zip(wanted, table[label], strict=True)):
        rivals = np.flatnonzero(offered == key)
        names = pick(offers.name, rivals)
        if name in names or (len(names) == 1 and not name):
            found.append(rivals[names.index(name) if name in names else 0])
        elif not names:
            faults.append(table.fault(row, "product", "this site has no such source"))
        else:
            faults.append(table.fault(row, label, _other_names(label, name, names)))
    return np.array(found, np.int64)


def _other_names(label: str, name: str, names: Sequence[str]) -> str:
    known = listed([each or "a blank one" for each in names])
    hint = did_you_mean(name, names) or f"; there {'are' if names[1:] else 'is'} {known}"
    return (f"unknown {label}" if name else f"name the {label}") + hint


def _positions(known: Ints, wanted: Ints) -> Ints:
    position = {key: index for index, key in enumerate(known.tolist())}
    return np.array([position.get(key, -1) for key in wanted.tolist()], np.int64)
