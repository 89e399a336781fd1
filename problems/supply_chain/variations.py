"""Instances that derive from another: its mean year, and years in which some risks are certain."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from chainhedge.core.instance import Instance
from chainhedge.core.sheets import Row, from_rows
from chainhedge.problems.common.base import MEAN_SCENARIO
from chainhedge.problems.supply_chain.formulation import Chain
from chainhedge.problems.supply_chain.years import Years, with_years


def mean_instance(instance: Instance, chain: Chain, years: Years) -> Instance:
    """No risk, and one outlook whose factors and shares are the outlooks' means."""
    network, outlooks, chance = chain.network, chain.register.outlooks, years.outlook_probability
    places, sources, demand = network.places, network.sources, network.demand
    first = np.unique(sources.subject, return_index=True)[1]
    mode, item = np.divmod(np.arange(outlooks.lane_cost[0].size), len(network.products))
    rows: list[Row] = [{}]
    for label, values, targets, which, products in (
        ("available", outlooks.sites, places.sites, range(len(places.sites)), None),
        ("available", outlooks.modes, places.modes, range(len(places.modes)), None),
        (
            "available",
            outlooks.sources[:, first],
            places.sites,
            sources.site[first],
            sources.product[first],
        ),
        (
            "cost_factor",
            outlooks.source_cost[:, first],
            places.sites,
            sources.site[first],
            sources.product[first],
        ),
        ("cost_factor", outlooks.lane_cost.reshape(-1, len(mode)), places.modes, mode, item),
        ("demand_factor", outlooks.demand, places.names, demand.customer, demand.product),
    ):
        possible = values[: len(chance)]
        mean = np.clip(chance @ possible, possible.min(axis=0), possible.max(axis=0))
        rows += [
            {"target": targets[which[at]], label: mean[at]}
            | ({} if products is None else {"product": network.products[products[at]]})
            for at in np.flatnonzero(mean != 1).tolist()
        ]
    common = {"outlook": MEAN_SCENARIO, "probability": 1.0, "target": "", "product": ""}
    plain = instance.with_tables(risks=None, scenarios=None, strikes=None)
    return plain.with_columns(outlooks=from_rows(common | row for row in rows))


def with_overlap(instance: Instance, years: Years, risks: Sequence[str]) -> Instance:
    """Every year has these risks as one, for as long as the longest lasts."""
    table, name = instance["risks"], f"{' with '.join(risks)} (stress)"
    struck = years.struck.multiply(~np.isin(years.register.risks.names, risks)).tocsr()
    struck.eliminate_zeros()
    listed, own = with_years(instance, replace(years, struck=struck)), np.isin(table["risk"], risks)
    rows: dict[str, Any] = {c.name: table[c.name][own] for c in table.schema.columns}
    rows |= {"risk": name, "probability": 1.0, "days": np.nanmax(rows["days"])}
    strikes = listed["strikes"].extended({"scenario": years.names, "risk": name})
    return listed.with_tables(risks=table.extended(rows), strikes=strikes)
