"""A `supply-chain` plan in the planner's terms."""

import numpy as np

from chainhedge.core.arrays import Floats, share, sum_by
from chainhedge.core.problem import Description
from chainhedge.core.sheets import Columns, Row, columns_of, from_rows, to_rows
from chainhedge.core.wording import counted, listed
from chainhedge.problems.common.flows import pick, roughly
from chainhedge.problems.supply_chain import cautions, plans
from chainhedge.problems.supply_chain.activity import COST_PARTS, Activity, Conduct
from chainhedge.problems.supply_chain.cost_to_serve import cost_to_serve
from chainhedge.problems.supply_chain.formulation import Chain
from chainhedge.problems.supply_chain.survival import survival_table
from chainhedge.problems.supply_chain.years import NORMAL_DAYS, Years

# The table `flows` has normal days, and so many risks of the highest exposure.
RISKS_WITH_FLOWS = 10
DISTANCE_BANDS = (50, 100, 250, 500, 1000, 1500, 2000, 3000, 5000, 10_000, 25_000)


def describe(
    chain: Chain, years: Years, plan: Floats, cost: Floats, conduct: Conduct
) -> Description:
    """`cost` is that of each of the plan's columns."""
    layout, normal, paid = chain.layout, conduct.normal, cost * plan
    committed = {
        "sites": layout.options,
        "contracts": layout.contracts,
        "stock held": layout.stock,
        "closing": layout.closed,
    }
    costs = {part: float(paid[columns].sum()) for part, columns in committed.items()}
    costs |= dict(zip(COST_PARTS, conduct.mean.costs.tolist(), strict=True))
    figures = {"normal_cost": float(paid.sum() + normal.costs.sum())}
    figures |= {"emissions": float(conduct.mean.emissions)} if conduct.mean.emissions else {}
    exposure = _exposure(chain, years, conduct)
    broken = [*plans.broken_rules(chain, plan), *cautions.broken_on_normal_days(chain, conduct)]
    tables = {
        "exposure": from_rows(exposure),
        "survival": survival_table(chain, plan, conduct),
        "sourcing": _sourcing(chain, normal),
        "capacity": _capacity(chain, plan, normal),
        "cost_to_serve": cost_to_serve(chain, paid, normal),
        "delivery_distance": _delivery_distance(chain, normal),
        "broken_rules": columns_of(rule=broken),
        "flows": _flows(chain, conduct, [row["risk"] for row in exposure[:RISKS_WITH_FLOWS]]),
        "places": _places(chain, plan),
    }
    return Description(
        _decision(chain, plan),
        {part: value for part, value in costs.items() if value or part in ("sites", "sourcing")},
        figures,
        {name: table for name, table in tables.items() if any(table.values())},
        causes=years.events() if len(years.names) > 1 else (),
        notes=[f"this plan is not bound by the rules, and breaks some: {'; '.join(broken[:5])}"]
        * bool(broken),
        warnings=[
            *cautions.of_lost_sales(chain, conduct),
            *cautions.of_gains(exposure, normal, chain),
        ],
    )


def _decision(chain: Chain, plan: Floats) -> str:
    tables, sites = plans.to_tables(chain, plan), chain.network.places.sites
    opened = [plans.qualified(row["site"], row["option"]) for row in to_rows(tables["sites"])]
    text = f"Open {len(opened)} of {counted(len(sites), 'site')}: {listed(opened)}."
    if signed := len(tables["sources"]["site"]):
        text += f" Sign {counted(signed, 'contract')}."
    if held := tables["stock"]["quantity"]:
        places = counted(len(set(tables["stock"]["site"])), "site")
        text += f" Hold {roughly(sum(held))} units of stock at {places}."
    return text


def _exposure(chain: Chain, years: Years, conduct: Conduct) -> list[Row]:
    """The risks, the dearest first. A figure is infinite if required demand cannot be met."""
    register, rows = chain.register, list[Row]()
    chance, usual = years.probability @ years.struck, float(conduct.normal.costs.sum())
    for risk, name in enumerate(register.risks.names):
        during, days = conduct.during(risk), float(register.days[risk])
        length, cost = days / chain.network.days, float(during.costs.sum())
        exposure = 0.0 if abs(cost - usual) <= 1e-9 * usual else length * (cost - usual)
        rows.append(
            {"risk": name, "probability": float(chance[risk]), "days": days, "exposure": exposure}
            | {"lost_units": length * float(during.lost.sum()) if np.isfinite(cost) else None}
        )
    return sorted(rows, key=lambda row: -row["exposure"])


def _sourcing(chain: Chain, normal: Activity) -> Columns:
    network, sources = chain.network, chain.network.sources
    used = np.flatnonzero(normal.sourced)
    used = used[np.lexsort((-normal.sourced[used], sources.product[used]))]
    totals = sum_by(sources.product, normal.sourced, len(network.products))
    return columns_of(
        product=pick(network.products, sources.product[used]),
        site=pick(network.places.sites, sources.site[used]),
        contract=pick(sources.name, used),
        quantity=normal.sourced[used],
        share=normal.sourced[used] / totals[sources.product[used]],
    )


def _capacity(chain: Chain, plan: Floats, normal: Activity) -> Columns:
    """The limited sites by weight, and then the limited sources by units."""
    network, lanes, layout = chain.network, chain.lanes, chain.layout
    options, sources, sites = network.options, network.sources, network.places.sites
    own = np.flatnonzero((plan[layout.options] > 0.5) & np.isfinite(options.capacity))
    signed = (plan[layout.sources] > 0.5) & np.isfinite(sources.capacity) & ~sources.standby
    shipped = sum_by(lanes.origin, normal.flows * network.weight[lanes.product], len(sites))
    used = np.append(shipped[options.site[own]], normal.sourced[signed])
    capacity = np.append(options.capacity[own], sources.capacity[signed])
    return columns_of(
        site=pick(sites, np.append(options.site[own], sources.site[signed])),
        product=[None] * len(own) + pick(network.products, sources.product[signed]),
        used=used,
        capacity=capacity,
        share_used=share(used, capacity),
    )


def _delivery_distance(chain: Chain, normal: Activity) -> Columns:
    delivers = (chain.lanes.line >= 0) & (normal.flows > 0)
    distance, quantity = chain.lanes.distance[delivers], normal.flows[delivers]
    if not len(distance) or np.isnan(distance).any():
        return {}
    limits = np.append(DISTANCE_BANDS, distance.max()).astype(np.float64)
    band = np.searchsorted(np.maximum.accumulate(limits), distance)
    delivered = np.bincount(band, quantity)[band.min() :]
    return columns_of(
        within_km=limits[band.min() : band.max() + 1],
        quantity=delivered,
        cumulative_share=np.cumsum(delivered) / normal.demand.sum(),
    )


def _flows(chain: Chain, conduct: Conduct, risks: list[str]) -> Columns:
    """Quantities are for the length of the state."""
    network, lanes, register = chain.network, chain.lanes, chain.register
    indices = [register.risks.names.index(name) for name in risks]
    during = (conduct.during(risk).flows * register.days[risk] / network.days for risk in indices)
    flows = np.array([conduct.normal.flows, *during])
    state, lane = np.nonzero(flows)
    return columns_of(
        state=pick([NORMAL_DAYS, *risks], state),
        days=register.days[[-1, *indices]][state],
        origin=pick(network.places.names, lanes.origin[lane]),
        destination=pick(network.places.names, lanes.destination[lane]),
        product=pick(network.products, lanes.product[lane]),
        mode=pick(network.places.modes, lanes.mode[lane]),
        quantity=flows[state, lane],
        weight=flows[state, lane] * network.weight[lanes.product[lane]],
    )


def _places(chain: Chain, plan: Floats) -> Columns:
    places = chain.network.places
    latitude, longitude = (
        [None if np.isnan(degrees) else degrees for degrees in each.tolist()]
        for each in (places.latitude, places.longitude)
    )
    return columns_of(
        place=places.names,
        kind=[kind or "site" for kind in places.kind],
        region=places.region,
        latitude=latitude,
        longitude=longitude,
        open=[*chain.layout.is_open(plan).tolist(), *[None] * len(places.customers)],
    )
