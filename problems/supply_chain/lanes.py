"""Expands the rows of `lanes` into a lane for each pair, mode and product that can be of use."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from chainhedge.core.arrays import INF, Bools, Floats, Ints
from chainhedge.core.errors import Fault, InputError, raise_if_any
from chainhedge.core.instance import Instance
from chainhedge.core.table import BLANK, Table
from chainhedge.core.wording import listed
from chainhedge.problems.common.geography import great_circle
from chainhedge.problems.supply_chain.network import Network, or_else

MOST_LANES = 2_000_000
MOST_PLACES_BY_PRODUCTS = 20_000_000


@dataclass(frozen=True)
class Lanes:
    """Each lane carries one product. Costs and emissions are for one unit of it.

    Attributes:
        line: The row of `demand` that a lane serves, or -1 if it leads to a site.
        distance: NaN where it is unknown, and nothing needs it.
        shared: Which of the `capacity` limits a lane counts against, or -1.
    """

    origin: Ints
    destination: Ints
    product: Ints
    mode: Ints
    line: Ints
    cost: Floats
    distance: Floats
    emissions: Floats
    shared: Ints
    capacity: Floats

    def __len__(self) -> int:
        return len(self.origin)


@dataclass(frozen=True)
class _Pairs:
    """A row of the table for one origin and destination. Its product may be BLANK."""

    row: Ints
    origin: Ints
    destination: Ints
    product: Ints


def expand(instance: Instance, network: Network) -> Lanes:
    """Raises `InputError` on ties, on missing distances, and on demand that nothing reaches."""
    table, places, demand = instance["lanes"], network.places, network.demand
    if (count := len(places.names) * len(network.products)) > MOST_PLACES_BY_PRODUCTS:
        cause = f"{count:,} places times products is more than the limit of"
        raise InputError(f"{cause} {MOST_PLACES_BY_PRODUCTS:,}; gather customers or products")
    mode = table.codes("mode", places.modes)
    pairs = _pairs(table, network)
    pairs, faults = _holding(table, network, pairs, mode)
    reach = _Reach(network, pairs)
    raise_if_any(faults + _unreached(instance["demand"], network, reach.supplied(stock=False)))
    pair, product = _useful(table, pairs, reach.supplied(stock=True), reach.wanted())
    # A row that names the product has been held against the general one, which now gives way.
    key = _route(network, pairs, mode)[pair] * len(network.products) + product
    order = np.lexsort((pairs.product[pair] == BLANK, key))
    kept = order[np.unique(key[order], return_index=True)[1]]
    pair, product = pair[kept], product[kept]

    row, origin, destination = pairs.row[pair], pairs.origin[pair], pairs.destination[pair]
    ends = ((places.latitude[end], places.longitude[end]) for end in (origin, destination))
    distance = or_else(table["distance"][row], instance.number("circuity") * great_circle(*ends))
    per_km, emissions = table["cost_per_km"][row], table["emissions_per_km"][row]
    needed = (per_km > 0) | (emissions > 0) | (network.max_distance[destination] < INF)
    raise_if_any(_unplaced(table, network, pairs, pair[needed & np.isnan(distance)]))
    km, weight = np.nan_to_num(distance), network.weight[product]
    lines = np.full((len(places.names), len(network.products)), -1, np.int32)
    lines[demand.customer, demand.product] = np.arange(len(demand.product))
    limited, shared = table["capacity"][row] < INF, np.full(len(row), -1)
    limits, shared[limited] = np.unique(pair[limited], return_inverse=True)
    return Lanes(
        origin=origin,
        destination=destination,
        product=product,
        mode=mode[row],
        line=lines[destination, product].astype(np.int64),
        cost=weight * (table["cost"][row] + per_km * km),
        distance=distance,
        emissions=weight * emissions * km,
        shared=shared,
        capacity=table["capacity"][pairs.row[limits]],
    )


def _pairs(table: Table, network: Network) -> _Pairs:
    places = network.places
    origins = list(map(places.sites_in, table["origin"]))
    destinations = [places.members[name] for name in table["destination"]]
    starts, ends = (np.array(list(map(len, each))) for each in (origins, destinations))
    _require_few(table, starts * ends, "pairs of places")
    row = np.repeat(np.arange(len(table)), starts * ends)
    first, second = np.divmod(np.arange(len(row)) - _offsets(starts * ends)[row], ends[row])
    origin = np.concatenate(origins)[_offsets(starts)[row] + first]
    destination = np.concatenate(destinations)[_offsets(ends)[row] + second]
    product, apart = table.codes("product", network.products)[row], origin != destination
    return _Pairs(row[apart], origin[apart], destination[apart], product[apart])


def _offsets(counts: Ints) -> Ints:
    return np.asarray(np.cumsum(counts) - counts)


def _require_few(table: Table, by_row: Ints | Floats, what: str) -> None:
    if (count := int(by_row.sum())) > MOST_LANES:
        cause = (
            f"the lanes stand for {count:,} {what}, and the limit is {MOST_LANES:,}. This row has "
            f"{int(by_row.max()):,}; narrow it to a region, or gather nearby customers"
        )
        raise InputError(table.fault(int(np.argmax(by_row)), "destination", cause))


def _route(network: Network, pairs: _Pairs, mode: Ints) -> Ints:
    """One number for each origin, destination and mode."""
    places = network.places
    ends = pairs.origin * len(places.names) + pairs.destination
    return np.asarray(ends * len(places.modes) + mode[pairs.row] % len(places.modes))


def _holding(
    table: Table, network: Network, pairs: _Pairs, mode: Ints
) -> tuple[_Pairs, list[Fault]]:
    """The pairs that no other row overrides in full, and a fault for each row that ties."""
    names, route = network.places.names, _route(network, pairs, mode)
    named = sum((table.codes(k, names) >= 0) * 1 for k in ("origin", "destination"))
    rank = (named + (table["product"] != ""))[pairs.row]
    order = np.lexsort((table.lines[pairs.row], -rank, pairs.product, route))
    route, product, rank = route[order], pairs.product[order], rank[order]
    position = np.arange(len(order))
    new_route = np.diff(route, prepend=-1) != 0
    leads = new_route | (np.diff(product, prepend=0) != 0)
    leader, first = (np.maximum.accumulate(position * each) for each in (leads, new_route))
    # The best general row of a route sorts first, and is the rival of each product's best row.
    rival = np.where(leads, np.where(product[first] == BLANK, first, position), leader)
    beaten = leads & (rank[rival] > rank)
    tied = np.flatnonzero((rival != position) & (rank[rival] == rank) & ~beaten[leader])
    faults = []
    for at in tied[np.unique(pairs.row[order[tied]], return_index=True)[1]].tolist():
        pair, other = order[at], table.lines[pairs.row[order[rival[at]]]]
        cause = (
            f"this row and row {other} both give the lane from {names[pairs.origin[pair]]} to "
            f"{names[pairs.destination[pair]]}, and neither names more. Remove one, give them "
            "different modes, or add a row that names more"
        )
        faults.append(table.fault(int(pairs.row[pair]), "destination", cause))
    kept = order[leads & ~beaten]
    return _Pairs(*(each[kept] for each in vars(pairs).values())), faults


class _Reach:
    """Where each product can be, and where it can be of use: by place and product."""

    def __init__(self, network: Network, pairs: _Pairs) -> None:
        self._network, self._pairs, count = network, pairs, len(network.places.names)
        self._shape, self._named = (count, len(network.products)), pairs.product != BLANK
        ends = pairs.origin[~self._named], pairs.destination[~self._named]
        self._general = csr_array((np.ones(len(ends[0]), np.bool_), ends), (count, count))
        self._uses = network.parts_used().tocoo()

    def supplied(self, *, stock: bool) -> Bools:
        network, uses, known = self._network, self._uses, -1
        sources, has = network.sources, np.zeros(self._shape, np.bool_)
        has[network.stock.site, network.stock.product] = stock
        while known != (known := int(has.sum())):
            works = ~np.isin(range(len(sources)), uses.row[~has[sources.site[uses.row], uses.col]])
            has[sources.site[works], sources.product[works]] = True
            has |= self._general.T @ has
            self._pass_on(has, self._pairs.origin, self._pairs.destination)
        return has

    def wanted(self) -> Bools:
        network, uses, known = self._network, self._uses, -1
        sources, wants = network.sources, np.zeros(self._shape, np.bool_)
        wants[network.demand.customer, network.demand.product] = True
        while known != (known := int(wants.sum())):
            wants |= self._general @ wants
            self._pass_on(wants, self._pairs.destination, self._pairs.origin)
            used = wants[sources.site, sources.product][uses.row]
            wants[sources.site[uses.row[used]], uses.col[used]] = True
        return wants

    def _pass_on(self, marks: Bools, start: Ints, end: Ints) -> None:
        passes = self._named & marks[start, self._pairs.product]
        marks[end[passes], self._pairs.product[passes]] = True


def _useful(table: Table, pairs: _Pairs, has: Bools, wants: Bools) -> tuple[Ints, Ints]:
    """Each pair with each of its products that the origin can have and the destination can use."""
    general = pairs.product == BLANK
    counts = has[pairs.origin, pairs.product] & wants[pairs.destination, pairs.product] & ~general
    found = [(np.flatnonzero(counts), pairs.product[counts])]
    by_row = np.bincount(pairs.row, counts, len(table))
    for part in np.array_split(np.flatnonzero(general), 1 + general.sum() * has.shape[1] // 10**7):
        both = has[pairs.origin[part]] & wants[pairs.destination[part]]
        by_row += np.bincount(pairs.row[part], both.sum(axis=1), len(table))
        _require_few(table, by_row, "or more pairs of places with a product")
        at, product = np.nonzero(both)
        found.append((part[at], product))
    pair, product = map(np.concatenate, zip(*found, strict=True))
    return pair, product


def _unreached(table: Table, network: Network, has: Bools) -> list[Fault]:
    demand, faults = network.demand, []
    stranded = np.flatnonzero((demand.quantity > 0) & ~has[demand.customer, demand.product])
    for line in stranded[np.argsort(table.lines[stranded])][:200].tolist():
        product, customer = int(demand.product[line]), network.places.names[demand.customer[line]]
        cause = _why_not(network, has, product, customer)
        faults.append(table.fault(line, "product", f"nothing can bring it to {customer}: {cause}"))
    return faults


def _why_not(network: Network, has: Bools, product: int, place: str) -> str:
    """Follow a product that cannot reach a place down to the first link that is missing."""
    sources, names, path = network.sources, network.places.names, ""
    while not has[:, product].any():
        if not len(own := np.flatnonzero(sources.product == product)):
            return f"{path}{network.products[product]} has no row in sources"
        site, parts = sources.site[own[0]], network.recipes[[product]].indices
        part = int(parts[~has[site, parts]][0])
        path = f"{names[site]} needs {network.products[part]} for {network.products[product]}, and "
        product, place = part, names[site]
    holders = [names[site] for site in np.flatnonzero(has[: len(network.places.sites), product])]
    return f"{path}no lane takes {network.products[product]} from {listed(holders, 3)} to {place}"


def _unplaced(table: Table, network: Network, pairs: _Pairs, lacking: Ints) -> list[Fault]:
    places, faults = network.places, []
    unknown = np.isnan(places.latitude + places.longitude)
    for row in np.unique(pairs.row[lacking]).tolist():
        own = lacking[pairs.row[lacking] == row]
        ends = np.union1d(pairs.origin[own], pairs.destination[own])
        names = listed([places.names[end] for end in ends[unknown[ends]]], 3)
        cause = f"a distance is needed; give it here, or a latitude and longitude for {names}"
        faults.append(table.fault(row, "distance", cause))
    return faults
