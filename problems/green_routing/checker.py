"""Replays a result against the instance's own tables, and adds its cost up again.

It shares no array and no formula with the formulation or the router, so that a mistake in them
cannot hide here.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from math import isclose, isnan

from chainhedge.core.instance import Instance
from chainhedge.core.sheets import Columns, Row, to_rows
from chainhedge.problems.common.geography import by_distance, kilometres

TOLERANCE = 1e-6


def violations(
    instance: Instance,
    plan: Mapping[str, Columns],
    tables: Mapping[str, Columns],
    recourse_cost: Mapping[str, float],
) -> list[str]:
    """Every rule that the recourse breaks, and every scenario whose cost is not as claimed."""
    checker = _Checker(instance, plan)
    by_scenario: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for name in ("purchases", "stock_used", "legs", "drops"):
        for row in to_rows(tables[name]):
            by_scenario[row["scenario"]][name].append(row)
    return [
        f"scenario {scenario}: {violation}"
        for scenario, claimed in recourse_cost.items()
        for violation in checker.replay(scenario, by_scenario[scenario], claimed)
    ]


class _Checker:
    def __init__(self, instance: Instance, plan: Mapping[str, Columns]) -> None:
        self.instance = instance
        self.level = {row["supplier"]: row["level"] for row in to_rows(plan["suppliers"])}
        self.stock = {
            (row["supplier"], row["part"]): row["quantity"] for row in to_rows(plan["stock"])
        }
        self.hired = plan["carrier"]["hired"] == ["yes"]
        self.suppliers = {row["supplier"]: row for row in self.rows("suppliers")}
        self.vehicles = {row["vehicle"]: row for row in self.rows("vehicles")}
        self.offers = {(row["supplier"], row["part"]): row for row in self.rows("offers")}
        self.weight = {row["part"]: row["weight"] for row in self.rows("parts")}
        self.recipes = self.rows("recipes")
        self.product_weight: dict[str, float] = defaultdict(float)
        for row in self.recipes:
            self.product_weight[row["product"]] += row["quantity"] * self.weight[row["part"]]
        self.lengths = {_road(row): row["distance"] for row in self.rows("roads")}
        self.tolls = {(row["vehicle"], _road(row)): row["cost"] for row in self.rows("road_costs")}
        self.failures: dict[tuple[str, str], list[Row]] = defaultdict(list)
        for name in ("outages", "breakdowns", "closures"):
            for row in self.rows(name):
                self.failures[name, row["scenario"]].append(row)
        self.cost = self.emissions = 0.0

    def rows(self, name: str) -> list[Row]:
        table = self.instance[name]
        return to_rows(
            {column.name: table[column.name].tolist() for column in table.schema.columns}
        )

    def failing(self, name: str, scenario: str) -> list[Row]:
        return self.failures[name, scenario] + self.failures[name, ""]

    def replay(self, scenario: str, done: Mapping[str, list[Row]], claimed: float) -> Iterator[str]:
        self.cost = self.emissions = 0.0
        yield from self.buy(scenario, done)
        for vehicle in {row["vehicle"] for row in done["legs"] + done["drops"]}:
            legs, drops = (
                [row for row in done[name] if row["vehicle"] == vehicle]
                for name in ("legs", "drops")
            )
            yield from self.drive(scenario, vehicle, legs)
            yield from self.unload(vehicle, legs, drops)
        yield from self.sell(done["drops"])
        cost = self.cost + self.instance.number("carbon_price") * self.emissions
        if not isclose(cost, claimed, rel_tol=TOLERANCE, abs_tol=self.noise()):
            yield f"the recourse costs {cost:.10g}, not {claimed:.10g}"

    def noise(self) -> float:
        """Lost sales are demand less deliveries, which leaves a rounding error of the demand."""
        dearest = max(row["lost_sale_cost"] for row in self.rows("products"))
        return float(1e-12 * dearest * sum(row["quantity"] for row in self.rows("demand")))

    def buy(self, scenario: str, done: Mapping[str, list[Row]]) -> Iterator[str]:
        parts: dict[str, float] = defaultdict(float)
        load: dict[str, float] = defaultdict(float)
        for name, price in (("purchases", "unit_cost"), ("stock_used", "stock_use_cost")):
            for row in done[name]:
                key, quantity = (row["supplier"], row["part"]), row["quantity"]
                if (
                    key not in self.offers
                    or _over(-quantity, 0)
                    or (key[0] not in self.level and _over(quantity, 0))
                ):
                    yield f"{key[1]} cannot be had from {key[0]}"
                    continue
                if name == "stock_used" and _over(quantity, self.stock.get(key, 0.0)):
                    yield f"more {key[1]} is drawn than {key[0]} has in stock"
                load[key[0]] += quantity * self.weight[key[1]] * (name == "purchases")
                parts[key[1]] += quantity
                self.cost += quantity * self.offers[key][price]
                self.emissions += quantity * self.offers[key]["emissions"]
        for supplier, weight in load.items():
            hits = [row for row in self.failing("outages", scenario) if row["supplier"] == supplier]
            left = min(
                [1.0]
                + [
                    r["available"]
                    for r in hits
                    if isnan(r["level"]) or r["level"] == self.level.get(supplier)
                ]
            )
            if _over(weight, self.suppliers[supplier]["capacity"] * left if left else 0.0):
                yield f"more is bought from {supplier} than it can supply"
        yield from self.assemble(parts, done["drops"])

    def assemble(self, parts: Mapping[str, float], drops: list[Row]) -> Iterator[str]:
        made: dict[str, float] = defaultdict(float)
        for drop in drops:
            made[drop["product"]] += drop["quantity"]
        for part in self.weight:
            needed = sum(
                row["quantity"] * made[row["product"]]
                for row in self.recipes
                if row["part"] == part
            )
            if _over(needed, parts.get(part, 0.0)):
                yield f"the deliveries need more {part} than there is"
        if _over(self.load_of(drops), self.instance.number("depot_capacity")):
            yield "more is assembled than the depot can"

    def drive(self, scenario: str, name: str, legs: list[Row]) -> Iterator[str]:
        vehicle, depot = self.vehicles[name], self.instance.settings["depot"]
        if any(row["vehicle"] == name for row in self.failing("breakdowns", scenario)):
            yield f"{name} has broken down"
        if vehicle["third_party"] and not self.hired:
            yield f"{name} is the carrier's, who is not hired"
        ends = [{"destination": depot}, *legs, {"origin": depot}]
        if any(before["destination"] != after["origin"] for before, after in pairwise(ends)):
            yield f"the path of {name} is not one tour from the depot and back"
        closed = {_road(row) for row in self.failing("closures", scenario)}
        for road in map(_road, legs):
            mapped = not by_distance(self.instance, "roads")
            if road in closed or (mapped and road not in self.lengths):
                yield f"{name} drives between {' and '.join(road)}, where no road is open"
                continue
            length = (
                self.lengths[road]
                if mapped
                else kilometres(self.instance, road[:1], road[1:]).item()
            )
            self.cost += self.tolls.get((name, road), length * vehicle["cost_per_distance"])
            self.emissions += length * vehicle["emissions_per_distance"]

    def unload(self, name: str, legs: list[Row], drops: list[Row]) -> Iterator[str]:
        passed = {self.instance.settings["depot"], *(leg["destination"] for leg in legs)}
        for customer in {drop["customer"] for drop in drops} - passed:
            yield f"{name} delivers to {customer} without going there"
        if _over(self.load_of(drops), self.vehicles[name]["capacity"]):
            yield f"{name} carries more than its capacity"

    def sell(self, drops: list[Row]) -> Iterator[str]:
        wanted = Counter(
            {(row["customer"], row["product"]): row["quantity"] for row in self.rows("demand")}
        )
        given: dict[tuple[str, str], float] = defaultdict(float)
        for drop in drops:
            given[drop["customer"], drop["product"]] += drop["quantity"]
        penalty = {row["product"]: row["lost_sale_cost"] for row in self.rows("products")}
        for key in {*wanted, *given}:
            if _over(given[key], wanted[key]) or _over(-given[key], 0):
                yield f"{key[0]} gets more {key[1]} than it wants, or less than none"
            self.cost += (wanted[key] - given[key]) * penalty[key[1]]

    def load_of(self, drops: list[Row]) -> float:
        return float(sum(drop["quantity"] * self.product_weight[drop["product"]] for drop in drops))


def _road(row: Row) -> tuple[str, ...]:
    return tuple(sorted((row["origin"], row["destination"])))


def _over(value: float, limit: float) -> bool:
    return value > limit + TOLERANCE * abs(limit)
