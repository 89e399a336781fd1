"""A `green-routing` plan in the planner's terms."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from chainhedge.core.arrays import Floats, exceeds, sum_by
from chainhedge.core.problem import Description
from chainhedge.core.recourse.outcome import Outcome
from chainhedge.core.sheets import Row, from_rows
from chainhedge.core.wording import counted, listed, percent
from chainhedge.problems.common.flows import (
    capacity_table,
    dependency_table,
    outage_remarks,
    pick,
    roughly,
)
from chainhedge.problems.green_routing.dispatch import Dispatch, usable_vehicles
from chainhedge.problems.green_routing.formulation import carrier_column
from chainhedge.problems.green_routing.road_network import RoadNetwork
from chainhedge.problems.green_routing.tables import GreenData

_HEADINGS = {
    "purchases": "scenario supplier part quantity",
    "stock_used": "scenario supplier part quantity",
    "production": "scenario product quantity",
    "lost_sales": "scenario customer product quantity cause",
    "emissions": "scenario parts driving total",
    "routes": "scenario vehicle path load distance fuel_cost emissions",
    "legs": "scenario vehicle origin destination distance",
    "drops": "scenario vehicle customer product quantity",
}


def describe(
    data: GreenData,
    scenarios: Sequence[str],
    networks: Sequence[RoadNetwork],
    dispatches: Sequence[Dispatch],
    outcome: Outcome,
) -> Description:
    """The cost split, and all that is bought, made, driven and lost in each scenario."""
    supply, plan, probability = data.supply, outcome.plan, outcome.probability
    rows: dict[str, list[Row]] = defaultdict(list)
    fuel, emissions = np.zeros((2, len(scenarios)))
    for index, (scenario, network, dispatch) in enumerate(
        zip(scenarios, networks, dispatches, strict=True)
    ):
        own = [*_supply_rows(data, network, plan, dispatch), *_route_rows(data, network, dispatch)]
        fuel[index], driving = (
            sum(row[k] for name, row in own if name == "routes") for k in ("fuel_cost", "emissions")
        )
        parts = float(supply.emissions @ (dispatch.bought + dispatch.drawn))
        emissions[index] = parts + driving
        for name, row in [
            *own,
            ("emissions", {"parts": parts, "driving": driving, "total": parts + driving}),
        ]:
            rows[name].append({"scenario": scenario} | row)

    bought = probability @ [d.bought for d in dispatches]
    drawn = probability @ [d.drawn for d in dispatches]
    options, (hired,), stock = np.split(plan, [carrier_column(data), carrier_column(data) + 1])
    chosen = np.flatnonzero(options > 0.5)
    names = pick(supply.suppliers, np.sort(supply.option_supplier[chosen]))
    bought_weight, weight = (
        sum_by(
            supply.offer_supplier,
            units * data.part_weight[supply.offer_part],
            len(supply.suppliers),
        )
        for units in (bought, bought + drawn)
    )
    in_use = np.isin(supply.suppliers, names)
    tables = {name: from_rows(rows[name], headings.split()) for name, headings in _HEADINGS.items()}
    return Description(
        f"Use {counted(len(names), 'supplier')} ({listed(names)}), "
        f"{(supply.option_level[chosen] > 0).sum()} of them fortified; "
        f"hold {roughly(stock.sum())} parts in stock; and "
        f"{'hire' if hired > 0.5 else 'do not hire'} the carrier.",
        {
            "suppliers": float(supply.fixed_cost[supply.option_supplier] @ options),
            "fortification": float(supply.option_cost @ options),
            "stock": float(supply.stock_cost @ stock),
            "carrier": float(data.carrier_fee * hired),
            "purchases": float(supply.unit_cost @ bought),
            "stock use": float(supply.stock_use_cost @ drawn),
            "fuel": float(probability @ fuel),
            "carbon": data.carbon_price * float(probability @ emissions),
            "lost sales": float(
                probability @ [d.lost.sum(axis=0) for d in dispatches] @ data.lost_sale_cost
            ),
        },
        {
            "emissions": float(probability @ emissions),
            "lost_sales": float(probability @ outcome.shortage),
        },
        {
            "supplier_dependency": dependency_table(
                "supplier", supply.suppliers, weight, weight.sum()
            ),
            "capacity": capacity_table(
                supply.suppliers, bought_weight, supply.stated_capacity, in_use
            ),
        }
        | tables,
        [_events(data, scenario, network, plan) for scenario, network in enumerate(networks)],
        [] if outcome.proven else [_unproven(outcome)],
    )


def _supply_rows(
    data: GreenData, network: RoadNetwork, plan: Floats, dispatch: Dispatch
) -> Iterator[tuple[str, Row]]:
    supply = data.supply
    for name, quantities in (("purchases", dispatch.bought), ("stock_used", dispatch.drawn)):
        for offer in np.flatnonzero(quantities > 0):
            supplier = supply.suppliers[supply.offer_supplier[offer]]
            part = data.parts[supply.offer_part[offer]]
            yield name, {"supplier": supplier, "part": part, "quantity": float(quantities[offer])}
    for name, made in zip(
        data.products, (data.demand - dispatch.lost).sum(axis=0).tolist(), strict=True
    ):
        yield "production", {"product": name, "quantity": max(made, 0.0)}
    for customer, product in np.argwhere(dispatch.lost > 0).tolist():
        row = {"customer": data.customers[customer], "product": data.products[product]}
        cause = _cause(data, network, plan, dispatch, customer, product)
        yield (
            "lost_sales",
            row | {"quantity": float(dispatch.lost[customer, product]), "cause": cause},
        )


def _route_rows(
    data: GreenData, network: RoadNetwork, dispatch: Dispatch
) -> Iterator[tuple[str, Row]]:
    fleet, delivered = data.fleet, np.maximum(data.demand - dispatch.lost, 0.0)
    position = {road: index for index, road in enumerate(fleet.roads)}
    for vehicle, stops in sorted(dispatch.tours.items()):
        name, path = {"vehicle": fleet.vehicles[vehicle]}, network.path(vehicle, stops)
        roads = [position[min(a, b), max(a, b)] for a, b in pairwise(path)]
        distance = float(fleet.distance[roads].sum())
        yield (
            "routes",
            name
            | {
                "path": " > ".join(path),
                "load": sum(dispatch.drops[vehicle]),
                "distance": distance,
                "fuel_cost": float(fleet.fuel_cost[vehicle, roads].sum()),
                "emissions": distance * float(fleet.emissions_per_distance[vehicle]),
            },
        )
        for (a, b), length in zip(pairwise(path), fleet.distance[roads].tolist(), strict=True):
            yield "legs", name | {"origin": a, "destination": b, "distance": length}
        for customer, weight in zip(stops, dispatch.drops[vehicle], strict=True):
            # Vehicles that share a customer each bring the same mix of products.
            units = delivered[customer] * weight / (delivered[customer] @ data.product_weight)
            for product in np.flatnonzero(units > 0).tolist():
                row = {"customer": data.customers[customer], "product": data.products[product]}
                yield "drops", name | row | {"quantity": float(units[product])}


def _cause(
    data: GreenData,
    network: RoadNetwork,
    plan: Floats,
    dispatch: Dispatch,
    customer: int,
    product: int,
) -> str:
    """Why a sale is lost: the first thing that would stop one more unit."""
    vehicles, load = usable_vehicles(data, network, plan), sum(map(sum, dispatch.drops.values()))
    barred = [network.costs(v)[0, customer + 1] > data.prohibitive_cost / 2 for v in vehicles]
    causes = (
        (not network.reachable[customer], "cut off: no open road"),
        (not vehicles, "no working vehicle"),
        (all(barred), "cut off: the roads there cost more than all sales are worth"),
        (not exceeds(data.fleet.capacity[vehicles].sum(), load), "the vehicles are full"),
        (not exceeds(data.depot_capacity, load), "the depot is at capacity"),
        (dispatch.exhausted_parts[data.recipe[product] > 0].any(), "parts ran out"),
    )
    return next((cause for holds, cause in causes if holds), "delivery costs more than the sale")


def _events(data: GreenData, scenario: int, network: RoadNetwork, plan: Floats) -> str:
    supply, fleet = data.supply, data.fleet
    chosen = np.flatnonzero(plan[: carrier_column(data)] > 0.5)
    names = pick(supply.suppliers, supply.option_supplier[chosen])
    parts = (
        (outage_remarks(names, supply.available[scenario, chosen]), ""),
        (pick(fleet.vehicles, np.flatnonzero(~fleet.working[scenario])), " broken down"),
        (pick(data.customers, np.flatnonzero(~network.reachable)), " cut off"),
    )
    events = [listed(things, 4) + state for things, state in parts if things]
    if closed := int((~fleet.is_open[scenario]).sum()):
        events.append(f"{counted(closed, 'road')} closed")
    return "; ".join(events) or "no disruption"


def _unproven(outcome: Outcome) -> str:
    room = float(outcome.probability @ (outcome.cost - outcome.floor)) / outcome.mean
    return (
        "the tours are feasible but not proven shortest; better ones could lower the mean cost "
        f"by at most {percent(room)}"
    )
