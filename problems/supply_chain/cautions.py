"""Warnings: signs that the tables do not say what the planner means."""

from collections.abc import Iterator, Sequence
from unicodedata import normalize

import numpy as np

from chainhedge.core.arrays import INF, exceeds, share, sum_by
from chainhedge.core.instance import Instance
from chainhedge.core.sheets import Row
from chainhedge.core.wording import figure, listed, percent
from chainhedge.problems.common.flows import pick, roughly
from chainhedge.problems.supply_chain.activity import Activity, Conduct
from chainhedge.problems.supply_chain.formulation import Chain
from chainhedge.problems.supply_chain.places import first_rows, is_given
from chainhedge.problems.supply_chain.register import FACTORS, Target, targets_of
from chainhedge.problems.supply_chain.years import Years

MOST_OVERFULL = 0.01
# An exposure is clearly negative below this share of what as many normal days cost.
CLEAR_GAIN = 0.005
_NOISE = 1e-6
_DEFINING = (
    *(("sites", label) for label in ("site", "kind", "region")),
    *(("customers", "region"), ("demand", "customer"), ("lanes", "mode")),
    *(("risks", "risk"), ("outlooks", "outlook")),
)


def of_instance(instance: Instance, chain: Chain, years: Years) -> Iterator[str]:
    """What can be said before there is a plan."""
    network, options = chain.network, chain.network.options
    if (chance := years.probability[years.disrupted_days > network.days].sum()) > MOST_OVERFULL:
        yield (
            f"in {percent(chance)} of years the risks last longer than the horizon of "
            f"{network.days:g} days together, so they are shortened to fit. Check their days and "
            "probabilities, or lengthen the horizon"
        )
    for table, key in ((instance["risks"], "risk"), (instance["outlooks"], "outlook")):
        for row, target in enumerate(targets_of(network, table)):
            if target.mode is not None and target.mode not in chain.lanes.mode:
                yield str(table.fault(row, "target", "no lane of this mode can carry anything"))
            elif 0 < table["available"][row] < 1 and not _has_capacity(chain, target):
                cause = "cuts nothing, since no capacity is given there. Give one, or write 0"
                yield str(table.fault(row, "available", f"{table[key][row]} {cause}"))
    yield from _spelled_twice(instance)
    risks = instance["risks"]
    effective = set(risks["risk"][np.any([is_given(risks[label]) for label in FACTORS], axis=0)])
    for row, name in first_rows(risks, "risk"):
        if name not in effective:
            yield str(risks.fault(row, "risk", f"it has no effect. Fill in {' or '.join(FACTORS)}"))
    for row in np.flatnonzero((options.protection > 0) & (options.capacity == INF)).tolist():
        cause = (
            "it works only on the site's sources, and no risk stops its shipping. Give a capacity"
        )
        yield str(instance["sites"].fault(row, "protection", cause))


def _spelled_twice(instance: Instance) -> Iterator[str]:
    """Nothing lists these names, so a slip of case or spacing would quietly add one."""
    first: dict[tuple[str, str], str] = {}
    for name, label in _DEFINING:
        for row, cell in sorted(
            first_rows(instance[name], label), key=lambda each: instance[name].lines[each[0]]
        ):
            letters = "".join(filter(str.isalnum, normalize("NFKC", cell).casefold()))
            if (other := first.setdefault((label, letters or cell), cell)) != cell:
                cause = f"this is another {label} than {other!r}; if not, spell them alike"
                yield str(instance[name].fault(row, label, cause))


def _has_capacity(chain: Chain, target: Target) -> bool:
    network, lanes = chain.network, chain.lanes
    if target.mode is not None:
        return bool(((lanes.mode == target.mode) & (lanes.shared >= 0)).any())
    of_sites = network.options.capacity[target.sites[network.options.site]]
    return bool((np.append(of_sites, network.sources.capacity[target.sources]) < INF).any())


def of_lost_sales(chain: Chain, conduct: Conduct) -> Iterator[str]:
    """Sales that are lost though no risk has struck."""
    network, demand, normal = chain.network, chain.network.demand, conduct.normal
    lines = np.flatnonzero(normal.lost > _NOISE * normal.demand)
    if not len(lines):
        return
    lines = lines[np.argsort(-normal.lost[lines], kind="stable")]
    products, customers = (
        pick(network.products, demand.product[lines]),
        pick(network.places.names, demand.customer[lines]),
    )
    worst = listed([f"{p} for {c}" for p, c in zip(products, customers, strict=True)], 3)
    cause = (
        "Either the plan lacks the capacity, or the shortage cost is below the landed cost; it "
        "should be the price plus any penalty"
    )
    sources = network.sources
    sites = np.bincount(
        np.unique(np.c_[sources.product, sources.site], axis=0)[:, 0],
        minlength=len(network.products),
    )
    needed = network.gross_requirement(normal.lost[None])[0] > 0
    if len(capped := np.flatnonzero(needed & (sites > 0) & (sites * network.max_share < 1))):
        names = listed(pick(network.products, capped), 3)
        cause = f"Too few sites source {names} to keep its max_share; add a source, or raise it"
    yield (
        f"{roughly(normal.lost.sum())} units, {percent(normal.lost.sum() / normal.demand.sum())} "
        f"of demand, are lost in a year of normal days: {worst}. {cause}"
    )


def of_gains(exposure: Sequence[Row], normal: Activity, chain: Chain) -> Iterator[str]:
    """Risks that save money."""
    per_day = float(normal.costs.sum()) / chain.network.days
    if gains := [
        row for row in exposure[::-1] if row["exposure"] < -CLEAR_GAIN * per_day * row["days"]
    ]:
        names = listed([f"{row['risk']} ({figure(row['exposure'])})" for row in gains], 3)
        yield (
            f"the exposure is negative for {names}: the risk is cheaper than normal days. Either "
            "a rule of normal days (max_share, max_distance, single_source, a minimum) costs more "
            "than the risk, or stock or a standby is priced below the landed cost, or the risk "
            "lowers demand"
        )


def broken_on_normal_days(chain: Chain, conduct: Conduct) -> Iterator[str]:
    """The rules on flows that a plan breaks under some outlook. Only today's can."""
    network, lanes, sources, names = (
        chain.network,
        chain.lanes,
        chain.network.sources,
        chain.network.places.names,
    )
    largest, split = np.zeros(len(network.products)), np.zeros(len(names), np.bool_)
    for normal in conduct.normal_under_each():
        totals = sum_by(sources.product, normal.sourced, len(network.products))
        np.maximum.at(largest, sources.product, share(normal.sourced, totals[sources.product]))
        used = normal.flows > _NOISE * normal.demand[lanes.line]
        served = np.unique(np.c_[lanes.destination[used], lanes.origin[used]], axis=0)[:, 0]
        split |= np.bincount(served, minlength=len(names)) > 1
    for item in np.flatnonzero(exceeds(largest, network.max_share + _NOISE)).tolist():
        yield (
            f"one site sources {percent(largest[item])} of {network.products[item]}, above its "
            f"max_share of {percent(network.max_share[item])}"
        )
    far = np.isin(chain.layout.normal_switch, chain.layout.waivers) & (conduct.normal.flows > 0)
    for customer in np.unique(lanes.destination[far]).tolist():
        yield f"{names[customer]} is served from beyond its max_distance"
    for customer in np.flatnonzero(split & network.single_source).tolist():
        yield f"{names[customer]} is single_source, and is served by several sites"
