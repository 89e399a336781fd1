"""What can be wrong with the tables, beyond their schema and the expansion of the lanes."""

from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np

from chainhedge.core.arrays import INF, Bools
from chainhedge.core.checks import table_faults, unknown_names
from chainhedge.core.errors import Fault, InputError
from chainhedge.core.instance import Instance
from chainhedge.core.table import UNKNOWN, Table
from chainhedge.problems.common.tables import PROBABILITY_TOLERANCE
from chainhedge.problems.supply_chain.lanes import expand
from chainhedge.problems.supply_chain.network import Network
from chainhedge.problems.supply_chain.places import (
    Places,
    clash_faults,
    first_rows,
    given_once,
    is_given,
    unlike_faults,
)
from chainhedge.problems.supply_chain.register import Target, targets_of

MOST_STATES = 5000
# States times the lanes, sources, stock and demand rows of one.
MOST_COLUMNS = 30_000_000
_TOTALS = ("total", "totals", "sum", "grand total")
_OF_SITE = ("kind", "region", "latitude", "longitude", "handling_cost", "closing_cost")


def cross_faults(instance: Instance) -> list[Fault]:
    """The faults of single tables; and once there are none, those of the network as a whole."""
    places = Places(instance)
    faults = [
        *clash_faults(instance),
        *_unknown(instance, places),
        *_cycle(instance["recipes"]),
        *_of_sites(instance),
        *_of_sources(instance),
        *_of_events(instance),
    ]
    if faults or any(_is_unsound(table, instance) for table in instance.tables.values()):
        return faults
    network = Network(instance, places)
    try:
        lanes = len(expand(instance, network))
    except InputError as error:
        faults, lanes = list(error.faults), 0
    if too_many := _too_many_states(instance, lanes):
        return faults + too_many
    return faults + _idle_effects(network, instance["risks"], instance["outlooks"])


def _is_unsound(table: Table, instance: Instance) -> bool:
    required = (column.name for column in table.schema.columns if column.required)
    blank = not all(is_given(table[label]).all() for label in required)
    return blank or bool(table_faults(table, instance.tables))


def _unknown(instance: Instance, places: Places) -> list[Fault]:
    lanes, anything = instance["lanes"], list(places.members)
    with_sites = [name for name in anything if len(places.sites_in(name))]
    faults = unknown_names(lanes, "origin", with_sites, "a site, or a kind or region with sites")
    faults += unknown_names(lanes, "destination", anything, "a site, customer, kind or region")
    faults += unknown_names(instance["limits"], "group", with_sites, "a kind or region with sites")
    for table in (instance["risks"], instance["outlooks"]):
        known = anything + places.modes[:-1]
        faults += unknown_names(table, "target", known, "a site, customer, kind, region or mode")
    for name, label, home in (
        ("strikes", "scenario", "scenarios"),
        ("strikes", "risk", "risks"),
        ("scenarios", "outlook", "outlooks"),
    ):
        if not len(instance[home]):
            faults += unknown_names(instance[name], label, [], f"listed in {home}")
    to_itself = (lanes["origin"] == lanes["destination"]) & (
        lanes.codes("origin", places.sites) >= 0
    )
    return faults + lanes.faults(to_itself, "destination", "a lane must lead to another place")


def _cycle(recipes: Table) -> list[Fault]:
    sorter: TopologicalSorter[str] = TopologicalSorter()
    for product, part in zip(recipes["product"], recipes["part"], strict=True):
        sorter.add(product, *[part] * bool(product and part))
    try:
        sorter.prepare()
    except CycleError as error:
        loop = error.args[1][::-1]
        steps = set(pairwise(loop))
        pairs = enumerate(zip(recipes["product"], recipes["part"], strict=True))
        last = max((row for row, pair in pairs if pair in steps), key=recipes.lines.__getitem__)
        return [recipes.fault(last, "part", f"the recipes form a cycle: {' needs '.join(loop)}")]
    return []


def _of_sites(instance: Instance) -> list[Fault]:
    sites, limits, sources = instance["sites"], instance["limits"], instance["sources"]
    faults = unlike_faults(sites, "site", *_OF_SITE) + _status_twice(sites, "site")
    for table, key in ((sites, "site"), (instance["customers"], "customer")):
        for label, other in (("latitude", "longitude"), ("longitude", "latitude")):
            halved = is_given(table[other]) & ~np.isin(
                table[key], table[key][is_given(table[label])]
            )
            faults += table.faults(halved, label, f"needed, since there is a {other}")
    unlimited = ~(sites["capacity"] < INF)
    unlimited &= ~np.isin(sites["site"], sources["site"][sources["capacity"] < INF])
    cause = "protection needs a capacity to work on, and neither this row nor its sources have one"
    faults += sites.faults((sites["protection"] > 0) & unlimited, "protection", cause)
    crossed = limits["min_open"] > limits["max_open"]
    return faults + limits.faults(crossed, "min_open", "is more than max_open")


def _of_sources(instance: Instance) -> list[Fault]:
    sites, sources, stock = instance["sites"], instance["sources"], instance["stock"]
    standby, required = is_given(sources["ramp_days"]), sources["status"] == "required"

    def none_of(table: Table, statuses: tuple[str, ...]) -> Bools:
        marked = sites["site"][np.isin(sites["status"], statuses)].tolist()
        known = table.codes("site", sites.names("site")) >= 0
        return np.asarray(known & (table.codes("site", marked) == UNKNOWN))

    today, allowed = ("existing", "required"), ("", "candidate", "existing", "required")
    closed = "its site is not open today; mark a row of that site as existing"
    rules = (
        (standby & ~(sources["capacity"] < INF), "capacity", "a standby needs a capacity"),
        (standby & (sources["minimum"] > 0), "minimum", "a standby takes no minimum"),
        ((sources["status"] == "existing") & none_of(sources, today), "status", closed),
        (required & none_of(sources, allowed), "status", "its site is excluded"),
    )
    return [
        *(fault for rule in rules for fault in sources.faults(*rule)),
        *_status_twice(sources, "site", "product"),
        *stock.faults((stock["current"] > 0) & none_of(stock, today), "current", closed),
    ]


def _status_twice(table: Table, *key: str) -> list[Fault]:
    first: dict[tuple[str, ...], int] = {}
    faults = []
    for row in np.flatnonzero(np.isin(table["status"], ("existing", "required"))).tolist():
        subject = tuple(table[label][row] for label in (*key, "status"))
        if (other := first.setdefault(subject, row)) != row:
            cause = (
                f"so is row {table.lines[other]}, but only one row of a {' and '.join(key)} can be"
            )
            faults.append(table.fault(row, "status", cause))
    return faults


def _of_events(instance: Instance) -> list[Fault]:
    risks, outlooks, years = instance["risks"], instance["outlooks"], instance["scenarios"]
    faults = unlike_faults(risks, "risk", "probability", "days")
    faults += unlike_faults(outlooks, "outlook", "probability")
    faults += risks.faults(risks["days"] == 0, "days", "must be more than 0")
    for table, key in ((risks, "risk"), (outlooks, "outlook")):
        totals = np.array([name.casefold() in _TOTALS for name in table[key]], np.bool_)
        faults += table.faults(totals, key, "this looks like a row of totals; remove it")
    needed = [(risks, "risk", "days")]
    if not len(years):
        needed += [(risks, "risk", "probability"), (outlooks, "outlook", "probability")]
        total = given_once(outlooks, "outlook", outlooks.names("outlook"), "probability").sum()
        if len(outlooks) and abs(total - 1) > PROBABILITY_TOLERANCE * (1 + 1e-6):
            cause = f"the outlooks' probabilities add up to {total:.9g}, not 1"
            faults.append(Fault(cause, outlooks.source, column="probability"))
    elif len(outlooks):
        faults += years.faults(years["outlook"] == "", "outlook", "each year needs an outlook")
    for table, key, label in needed:
        given = set(table[key][is_given(table[label])])
        faults += [
            table.fault(row, label, f"is blank on every row of {name}")
            for row, name in first_rows(table, key)
            if name not in given
        ]
    return faults


def _too_many_states(instance: Instance, lanes: int) -> list[Fault]:
    risks, outlooks = (len(instance[f"{key}s"].names(key)) for key in ("risk", "outlook"))
    states = max(outlooks, 1) * (risks + 1)
    width = lanes + sum(len(instance[name]) for name in ("sources", "stock", "demand"))
    if states <= MOST_STATES and states * width <= MOST_COLUMNS:
        return []
    cause = (
        f"the outlooks and {risks:,} risks make {states:,} states of {width:,} columns each. The "
        f"limits are {MOST_STATES:,} states and {MOST_COLUMNS:,} columns in all; merge like risks, "
        "drop outlooks, or narrow the lanes"
    )
    return [Fault(cause, instance["risks"].source)]


def _idle_effects(network: Network, *tables: Table) -> list[Fault]:
    faults = []
    for table in tables:
        for row, target in enumerate(targets_of(network, table)):
            product, name = table["product"][row], table["target"][row] or "the network"
            for label, cause in _missed(target, name, product).items():
                if not np.isnan(table[label][row]):
                    faults.append(table.fault(row, label, f"this targets nothing: {cause}"))
    return faults


def _missed(target: Target, name: str, product: str) -> dict[str, str]:
    """The factors that would apply to nothing, each with the reason."""
    missed, of_product = {}, f" of {product}" if product else ""
    if not target.lines.any():
        missed["demand_factor"] = f"{name} has no demand{of_product}"
    if target.mode is not None:
        return missed | ({"available": "on a mode it takes no product"} if product else {})
    if not target.sources.any():
        missed["cost_factor"] = f"{name} has no source{of_product}"
        if not target.sites.any():
            missed["available"] = f"{name} has no {'source' if product else 'site'}{of_product}"
    return missed
