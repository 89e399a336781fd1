"""Random supply chains, against a judge written from the model's definition and not its code."""

import itertools
import math
import random
from collections import defaultdict

import numpy as np
import pytest
from scipy.optimize import linprog
from support import rows

import chainhedge as ch

TAIL = 0.2
AVERSE = f"0.5*mean + 0.5*cvar(tail={TAIL})"


class Program:
    """A linear program over named variables that are not negative. Each row is a dict."""

    def __init__(self):
        self.at_most, self.equal = [], []

    def cap(self, terms, limit):
        if limit < math.inf:
            self.at_most.append((terms, limit))

    def minimum(self, cost):
        every = [cost, *(terms for terms, _ in self.at_most + self.equal)]
        names = list(dict.fromkeys(itertools.chain(["unused"], *every)))

        def dense(constraints):
            matrix = [[terms.get(name, 0) for name in names] for terms, _ in constraints]
            return np.reshape(matrix, (-1, len(names))), [side for _, side in constraints]

        prices = [cost.get(name, 0) for name in names]
        found = linprog(prices, *dense(self.at_most), *dense(self.equal))
        assert found.status in {0, 2}
        return found.fun if found.status == 0 else math.inf


def scaled(capacity, share):
    return share and (math.inf if capacity is None else capacity * share)


def named(table, column):
    groups = defaultdict(list)
    for row in table:
        groups[row[column]].append(row)
    return dict(groups)


def once(group, column, default=None):
    return next((row[column] for row in group if column in row), default)


def cvar(costs, chances):
    order = np.argsort(costs)[::-1]
    inside = np.diff(np.minimum(np.cumsum(np.asarray(chances)[order]), TAIL), prepend=0)
    return inside @ np.asarray(costs)[order] / TAIL


def allowed(group):
    required = [row for row in group if row.get("status") == "required"]
    return required or [None, *(row for row in group if row.get("status") != "excluded")]


def picks(menus):
    for picked in itertools.product(*menus.values()):
        yield {key: one for key, one in zip(menus, picked, strict=True) if one}


class Judge:
    """A plan is a dict: `sites` and `sources` hold the chosen rows of those tables, `stock` the
    quantities, and `assignments` each customer's site, or None for today, which no rule binds."""

    def __init__(self, tables):
        self.t = t = defaultdict(list, tables)
        self.horizon = t["settings"].get("days", 365)
        self.carbon = t["settings"].get("carbon_price", 0)
        self.products = {row["product"]: row for row in t["products"]}
        self.sites = named(t["sites"], "site")
        listed = named(t["customers"], "customer")
        self.customers = {name: listed.get(name, []) for name in named(t["demand"], "customer")}
        self.risks = named(t["risks"], "risk")
        self.outlooks = named(t["outlooks"], "outlook") or {None: [{"probability": 1}]}
        self.rivals = defaultdict(list)
        for row in t["sources"]:
            self.rivals[row["site"], row["product"]].append(row)
        self.lanes = list(self.expand_lanes())

    def fact(self, place, column, default=None):
        return once((self.sites | self.customers)[place], column, default)

    def names(self, place):
        everyone = "customer" if place in self.customers else None
        return {place, self.fact(place, "kind"), self.fact(place, "region"), everyone} - {None}

    def great_circle(self, *places):
        (a, b), (c, d) = (
            [math.radians(self.fact(place, axis)) for axis in ("latitude", "longitude")]
            for place in places
        )
        h = math.sin((c - a) / 2) ** 2 + math.cos(a) * math.cos(c) * math.sin((d - b) / 2) ** 2
        return 2 * 6371.0088 * math.asin(math.sqrt(h)) * self.t["settings"].get("circuity", 1)

    def expand_lanes(self):
        for a, b, product in itertools.product(
            self.sites, self.sites | self.customers, self.products
        ):
            by_mode = defaultdict(list)
            for number, row in enumerate(self.t["lanes"]):
                joins = row["origin"] in self.names(a) and row["destination"] in self.names(b)
                if a != b and joins and row.get("product", product) == product:
                    rank = (row["origin"] == a) + (row["destination"] == b) + ("product" in row)
                    by_mode[row.get("mode")].append((rank, number))
            for _, number in map(max, by_mode.values()):
                km = self.t["lanes"][number].get("distance", self.great_circle(a, b))
                yield a, b, product, number, km

    def effects(self, group, column, place=None, product=None, mode=None):
        targets = {*self.names(place), None} if place else {mode} - {None}
        return [
            row[column]
            for row in group
            if column in row
            and row.get("target") in targets
            and row.get("product") in {None, product}
        ]

    def available(self, outlook, risk, site, product, protection):
        hit = min(self.effects(risk, "available", site, product), default=1)
        softened = 1 - (1 - hit) * (1 - protection)
        return min([softened, *self.effects(outlook, "available", site, product)])

    def add_state(self, lp, plan, state):  # noqa: C901, PLR0912, PLR0915
        """Add the rows of an (outlook, risk or None) to `lp`, and return its costs."""
        outlook, risk = self.outlooks[state[0]], self.risks.get(state[1], [])
        both, days = outlook + risk, once(risk, "days", self.horizon)
        length, ruled = days / self.horizon, not risk and plan["assignments"] is not None
        cost, balance = {}, defaultdict(dict)
        sourced, leaving, carried = defaultdict(dict), defaultdict(dict), defaultdict(dict)

        for (site, product), row in plan["sources"].items():
            x, short = (state, "source", site, product), (state, "short", site, product)
            price = row["unit_cost"] * math.prod(self.effects(both, "cost_factor", site, product))
            cost[x], cost[short] = price + self.carbon * row.get("emissions", 0), price
            balance[site, product][x] = sourced[product][x] = 1
            for line in self.t["recipes"]:
                if line["product"] == product and not row.get("bought"):
                    balance[site, line["part"]][x] = -line["quantity"]
            working = length
            if "ramp_days" in row:
                working = max(0, days - row["ramp_days"]) / self.horizon if risk else 0
            protection = plan["sites"][site].get("protection", 0)
            share = self.available(outlook, risk, site, product, protection)
            lp.cap({x: 1}, scaled(row.get("capacity"), share * working))
            owed = row.get("minimum", 0) * length * self.available(outlook, risk, site, product, 0)
            lp.cap({x: -1, short: -1}, -owed)

        for row in self.t["stock"]:
            if risk and row["site"] in plan["sites"]:
                x = (state, "drawn", row["site"], row["product"])
                cost[x], balance[x[2:]][x] = row["unit_cost"], 1
                lp.cap({x: 1, ("held", *x[2:]): -1}, 0)

        for a, b, product, number, km in self.lanes:
            if a not in plan["sites"] or b not in plan["sites"] | self.customers:
                continue
            if ruled and km > self.fact(b, "max_distance", math.inf):
                continue
            if ruled and self.fact(b, "single_source") and plan["assignments"].get(b) != a:
                continue
            row, x = self.t["lanes"][number], (state, "flow", a, b, product, number)
            factors = self.effects(both, "cost_factor", product=product, mode=row.get("mode"))
            rate = (row.get("cost", 0) + row.get("cost_per_km", 0) * km) * math.prod(factors)
            rate += self.carbon * row.get("emissions_per_km", 0) * km
            weight = self.products[product].get("weight", 1)
            cost[x] = weight * (rate + self.fact(a, "handling_cost", 0))
            balance[a, product][x], balance[b, product][x] = -1, 1
            leaving[a][x] = carried[a, b, number][x] = weight

        for site, terms in leaving.items():
            row = plan["sites"][site]
            share = self.available(outlook, risk, site, None, row.get("protection", 0))
            lp.cap(terms, scaled(row.get("capacity"), share * length))
        for (_, _, number), terms in carried.items():
            row = self.t["lanes"][number]
            share = min(self.effects(both, "available", mode=row.get("mode")), default=1)
            lp.cap(terms, scaled(row.get("capacity"), share * length))
        for product, terms in sourced.items():
            most = self.products[product].get("max_share")
            if ruled and most is not None:
                lp.at_most += [({y: (y == x) - most for y in terms}, 0) for x in terms]

        wanted = {}
        for row in self.t["demand"]:
            key = row["customer"], row["product"]
            factor = math.prod(self.effects(both, "demand_factor", *key))
            wanted[key], terms = row["quantity"] * length * factor, balance[key]
            price = once([row, self.products[row["product"]]], "shortage_cost")
            if price is not None:
                cost[state, "lost", key], terms[state, "lost", key] = price, 1
        lp.equal += [(terms, wanted.get(key, 0)) for key, terms in balance.items()]
        return cost

    def state_costs(self, plan):
        costs = {}
        for state in itertools.product(self.outlooks, [None, *self.risks]):
            lp = Program()
            for row in self.t["stock"]:
                key = row["site"], row["product"]
                lp.cap({("held", *key): 1}, plan["stock"].get(key, 0))
            costs[state] = lp.minimum(self.add_state(lp, plan, state))
        return costs

    def years(self):
        """Each year's probability, and the weights of its states."""
        if self.t["scenarios"]:
            strikes = named(self.t["strikes"], "scenario")
            for row in self.t["scenarios"]:
                struck = [strike["risk"] for strike in strikes.get(row["scenario"], [])]
                yield row["probability"], self.weights(row.get("outlook"), struck)
            return
        odds = [once(group, "probability") for group in self.risks.values()]
        for outlook, group in self.outlooks.items():
            for hits in itertools.product([False, True], repeat=len(odds)):
                chance = math.prod(p if hit else 1 - p for p, hit in zip(odds, hits, strict=True))
                struck = list(itertools.compress(self.risks, hits))
                yield once(group, "probability") * chance, self.weights(outlook, struck)

    def weights(self, outlook, struck):
        used = sum(once(self.risks[risk], "days") for risk in struck) / self.horizon
        normal = {(outlook, None): 1 - used} if used < 1 else {}
        return normal | {(outlook, risk): 1 / max(1, used) for risk in struck}

    def plan_cost(self, plan):
        chosen = [*plan["sites"].values(), *plan["sources"].values()]
        closed = {r["site"] for r in self.t["sites"] if r.get("status") == "existing"}
        closed -= set(plan["sites"])
        return (
            sum(row.get("fixed_cost", 0) for row in chosen)
            + sum(self.fact(site, "closing_cost", 0) for site in closed)
            + sum(
                row["holding_cost"] * plan["stock"].get((row["site"], row["product"]), 0)
                for row in self.t["stock"]
            )
        )

    def figures(self, plan):
        """The mean, the CVaR and each risk's exposure; None if some year cannot be served."""
        states, fixed = self.state_costs(plan), self.plan_cost(plan)
        chances, years = zip(*self.years(), strict=True)
        costs = [fixed + sum(w * states[state] for state, w in year.items()) for year in years]
        if math.inf in costs:
            return None
        figures = {"mean": np.dot(costs, chances), "cvar": cvar(costs, chances)}
        for risk, group in self.risks.items():
            length = once(group, "days") / self.horizon
            figures[risk] = 0
            for chance, year in zip(chances, years, strict=True):
                outlook = next(iter(year))[0]
                figures[risk] += chance * (states[outlook, risk] - length * states[outlook, None])
        return figures

    def with_best_stock(self, plan, aversion):
        """The least (1 - aversion) mean + aversion CVaR that any stock gives these choices."""
        lp, total, years = Program(), defaultdict(float, var=aversion), list(self.years())
        for state in dict.fromkeys(state for _, year in years for state in year):
            lp.equal.append((self.add_state(lp, plan, state) | {state: -1}, 0))
        for row in self.t["stock"]:
            held = "held", row["site"], row["product"]
            total[held] = row["holding_cost"]
            lp.cap({held: 1}, row.get("max_quantity", math.inf))
        for number, (chance, year) in enumerate(years):
            lp.cap(year | {"var": -1, number: -1}, 0)
            total[number] = aversion * chance / TAIL
            for state, weight in year.items():
                total[state] += (1 - aversion) * chance * weight
        return self.plan_cost(plan) + lp.minimum(total)

    def needs_no_signing(self, group):
        row = group[0]
        bound = row.get("status") in {"required", "excluded"}
        return len(group) == 1 and not (bound or row.get("fixed_cost") or row.get("minimum"))

    def today(self):
        def in_place(group):
            ranked = (r for s in ("existing", "required") for r in group if r.get("status") == s)
            return next(ranked, None)

        sites = {site: row for site, group in self.sites.items() if (row := in_place(group))}
        sources = {
            key: row
            for key, group in self.rivals.items()
            if key[0] in sites
            and (row := group[0] if self.needs_no_signing(group) else in_place(group))
        }
        stock = {(row["site"], row["product"]): row.get("current", 0) for row in self.t["stock"]}
        return {"sites": sites, "sources": sources, "stock": stock, "assignments": None}

    def plans(self):
        """Every set of yes-or-no choices that keeps the rules."""
        for sites in picks({site: allowed(group) for site, group in self.sites.items()}):
            if not all(
                row.get("min_open", 0)
                <= sum(row["group"] in self.names(site) for site in sites)
                <= row.get("max_open", math.inf)
                for row in self.t["limits"]
            ):
                continue
            contracts = {}
            for key, group in self.rivals.items():
                if key[0] in sites:
                    contracts[key] = group if self.needs_no_signing(group) else allowed(group)
                else:
                    contracts[key] = [row for row in allowed(group) if row is None]
            servers = {c: {} for c in self.customers if self.fact(c, "single_source")}
            wanted = {(row["customer"], row["product"]) for row in self.t["demand"]}
            for a, b, product, _, km in self.lanes:
                near = km <= self.fact(b, "max_distance", math.inf)
                if a in sites and b in servers and near and (b, product) in wanted:
                    servers[b][a] = True
            servers = {customer: list(near) or [None] for customer, near in servers.items()}
            for sources, assigned in itertools.product(picks(contracts), picks(servers)):
                yield {"sites": sites, "sources": sources, "stock": {}, "assignments": assigned}


def plan_tables(plan):
    return {
        "sites": [{"site": s, "option": row.get("option")} for s, row in plan["sites"].items()],
        "sources": rows(
            "site product contract",
            *((*key, row.get("contract")) for key, row in plan["sources"].items()),
        ),
        "stock": rows("site product quantity", *((*key, q) for key, q in plan["stock"].items())),
        "assignments": rows("customer site", *plan["assignments"].items()),
    }


class Draw(random.Random):
    """Ore goes into parts, and parts into goods. S and T supply, P makes, and W distributes."""

    def row(self, given, chance=0.5, **optional):
        return given | {k: value for k, value in optional.items() if self.random() < chance}

    def some(self, chance, *table):
        return [row for row in table if self.random() < chance]

    def place(self):
        region = self.choice(["north", "south"])
        return {"region": region, "latitude": self.uniform(40, 48), "longitude": self.uniform(0, 9)}

    def sites(self):
        n, table = self.randint, []
        for site, kind in zip("STPW", ["supplier", "supplier", "plant", "center"], strict=True):
            status = self.choice(["existing", "existing", "required", "candidate"])
            first = {"site": site, "kind": kind, "status": "existing" if site == "P" else status}
            first = self.row(first | self.place(), handling_cost=n(1, 9) / 9, closing_cost=n(1, 99))
            table.append(self.row(first, 0.7, fixed_cost=n(0, 300), capacity=n(60, 500)))
            if "capacity" in table[-1]:
                table[-1] = self.row(table[-1], protection=0.2)
            if self.random() < 0.35:
                table[-1]["option"] = "plain"
                statuses = ["candidate", "candidate", "excluded", "required"]
                status = self.choice(statuses[: 3 if first["status"] == "required" else 4])
                strong = {"site": site, "option": "strong", "status": status}
                strong |= {"fixed_cost": n(50, 350), "capacity": n(100, 600)}
                table.append(self.row(strong, 0.8, protection=self.choice([0.3, 0.6, 1])))
        return table

    def sources(self, open_today):
        n, table = self.randint, []
        offers = [("S", "ore"), ("S", "part"), ("T", "part"), ("P", "good")]
        for site, product in offers + self.some(0.4, ("T", "ore"), ("P", "part"), ("W", "good")):
            key = {"site": site, "product": product}
            statuses = ["existing"] * 4 + ["required"] if site in open_today else []
            first = key | {"status": self.choice([*statuses, "candidate"]), "unit_cost": n(1, 9)}
            first = self.row(first, capacity=n(80, 300), emissions=n(1, 4))
            first = self.row(first, 0.2, minimum=n(10, 80), fixed_cost=n(5, 90))
            if site in "TW" and product != "ore":
                first |= {"bought": True, "unit_cost": n(8, 25)}
            standby = {"ramp_days": self.choice([0, 10, 45]), "capacity": n(50, 400)}
            kind = self.choice(["alone"] * 4 + ["volume", "standby", "only standby"])
            if kind == "only standby" and site != "P":
                first = {k: v for k, v in first.items() if k != "minimum"} | standby
            elif kind in {"volume", "standby"}:
                first["contract"] = "list"
                rival = key | {"contract": kind, "unit_cost": first["unit_cost"] * 0.7}
                rival |= standby if kind == "standby" else {"minimum": n(40, 200)}
                rival = self.row(rival, 0.15, status="excluded")
                table.append(self.row(rival, fixed_cost=n(5, 60), bought=True))
            table.append(first)
        return table

    def lanes(self):
        def lane(origin, destination, **more):
            n = self.randint
            row = {"origin": origin, "destination": destination} | more
            row = self.row(row, 0.7, cost=n(0, 20) / 10, cost_per_km=n(1, 5) / 1000)
            return self.row(
                row, 0.3, distance=n(50, 900), capacity=n(20, 200), emissions_per_km=2e-3
            )

        return [
            lane("supplier", "plant", mode="sea"),
            lane("plant", "center"),
            lane("center", "customer", mode="road"),
            lane("P", "customer"),
            *self.some(
                0.4,
                lane("S", "plant", mode="sea"),
                lane("S", "P", mode="sea", product="ore"),
                lane("supplier", "plant", mode="air", product="part"),
                lane("supplier", "supplier"),
                lane("W", "x", mode="road"),
                lane("center", "customer", mode="road", product="good"),
                lane("T", "y", product="part"),
                lane("W", "P"),
                lane("north", "south", mode="rail"),
            ),
        ]

    def effect(self):
        share, factor = self.choice([0, 0, 0.3, 0.7]), self.choice([0.6, 1.5, 3])
        site = self.choice(["S", "T", "P", "W", "supplier", "north"])
        source = self.choice([("S", "ore"), ("supplier", "part"), ("P", "good")])
        source = dict(zip(["target", "product"], source, strict=True))
        return self.choice(
            [
                {"target": site, "available": share},
                {"target": site, "available": share},
                source | {"available": share},
                self.row({"target": "supplier", "cost_factor": factor}, available=0.5),
                source | {"cost_factor": factor},
                {"target": self.choice(["sea", "road"]), "available": share},
                self.row({"target": "sea", "cost_factor": factor}, product="part"),
                {"target": self.choice(["x", "customer", "south"]), "demand_factor": factor},
                self.row({"demand_factor": factor}, product="good", cost_factor=1.2, available=0.8),
            ]
        )

    def events(self, column, headings):
        return [
            (heading if number == 0 or self.random() < 0.5 else {}) | {column: name} | self.effect()
            for name, heading in headings.items()
            for number in range(self.randint(1, 3))
        ]

    def tables(self):
        n, sites = self.randint, self.sites()
        open_today = {row["site"] for row in sites if row["status"] in {"existing", "required"}}
        days = self.choice([365, 100])
        risks = {
            f"risk {i}": {"probability": n(5, 50) / 100, "days": n(5, int(0.8 * days))}
            for i in range(n(1, 3))
        }
        stock = []
        for site, product in self.some(0.5, ("S", "ore"), ("P", "part"), ("W", "good")):
            row = {"site": site, "product": product, "holding_cost": n(1, 30) / 10}
            row = self.row(row | {"unit_cost": n(5, 40)}, max_quantity=n(10, 40))
            stock.append(self.row(row, 0.7 * (site in open_today), current=n(1, 15)))
        x, y = ({"customer": name} | self.place() for name in "xy")
        x["region"], y["region"], sites[0]["region"] = "north", "south", "north"
        tables = {
            "settings": self.row(
                {"model": "supply-chain", "days": days}, circuity=1.3, carbon_price=0.4
            ),
            "products": [
                self.row({"product": "ore"}, 0.3, weight=0.5, max_share=0.8),
                self.row({"product": "part", "shortage_cost": 50}, 0.3, weight=0.7, max_share=0.7),
                self.row({"product": "good"}, 0.85, weight=2, shortage_cost=n(60, 200)),
            ],
            "recipes": [
                *rows("product part quantity", ("good", "part", n(1, 2)), ("part", "ore", 1.5)),
                *self.some(0.2, {"product": "good", "part": "ore", "quantity": 0.5}),
            ],
            "sites": sites,
            "sources": self.sources(open_today),
            "customers": [
                self.row(row, 0.3, max_distance=n(400, 900), single_source=True) for row in (x, y)
            ],
            "demand": [
                self.row(
                    {"customer": c, "product": p, "quantity": n(10, 50)}, 0.3, shortage_cost=90
                )
                for c, p in [("x", "good"), ("y", "good"), *self.some(0.4, ("y", "part"))]
            ],
            "lanes": self.lanes(),
            "stock": stock,
            "limits": self.some(
                0.2, {"group": "supplier", "max_open": 1}, {"group": "north", "min_open": 1}
            ),
            "risks": self.events("risk", risks),
        }
        if self.random() < 0.5:
            flat = {"outlook": "flat", "probability": 0.7}
            tables["outlooks"] = [flat, *self.events("outlook", {"odd": {"probability": 0.3}})]
        if self.random() < 0.25:
            years = rows("scenario probability", ("a", 0.6), ("b", 0.25), ("c", 0.15))
            if "outlooks" in tables:
                for year, outlook in zip(years, ["flat", "odd", "flat"], strict=True):
                    year["outlook"] = outlook
            struck = [("c", risk) for risk in risks] + [("b", r) for r in self.some(0.5, *risks)]
            tables |= {"scenarios": years, "strikes": rows("scenario risk", *struck)}
        return tables

    def plan(self, judge, plans):
        """One of the larger plans, since the small ones sell nothing."""
        plan = max(self.choices(plans, k=4), key=lambda p: len(p["sites"]) + len(p["sources"]))
        stock = {
            (row["site"], row["product"]): self.uniform(0, row.get("max_quantity", 30))
            for row in judge.t["stock"]
            if row["site"] in plan["sites"]
        }
        # A supplier may have a lane to a customer and nothing to send on it, which is refused.
        assigned = {c: site for c, site in plan["assignments"].items() if site in "PW"}
        return plan | {"stock": stock, "assignments": assigned}


def check_figures(result, right):
    if right is None:
        assert result.status == "infeasible"
        return
    assert not [note for note in result.notes if "check" in note]
    exposure = {row["risk"]: row["exposure"] for row in result.tables.rows("exposure")}
    found = {"mean": result.measures["mean"], "cvar": result.measures["cvar"]} | exposure
    finite = {name: value for name, value in right.items() if math.isfinite(value)}
    assert {name: found[name] for name in finite} == pytest.approx(finite, rel=1e-6, abs=1e-5)


@pytest.mark.parametrize("seed", range(30))
def test_evaluation_agrees_with_the_judge(seed):
    draw = Draw(seed)
    tables = draw.tables()
    judge, problem = Judge(tables), ch.from_tables(tables)
    check_figures(ch.evaluate(problem, "today", AVERSE, workers=1), judge.figures(judge.today()))
    if plans := list(judge.plans()):
        plan = draw.plan(judge, plans)
        found = ch.evaluate(problem, plan_tables(plan), AVERSE, workers=1)
        check_figures(found, judge.figures(plan))


# Seeds with few plans. One has none that keeps the limits.
@pytest.mark.parametrize("seed", [0, 1, 4, 9, 13, 14, 15, 19])
def test_exact_methods_agree_with_brute_force(seed):
    tables = Draw(seed).tables()
    judge, problem, aversion = Judge(tables), ch.from_tables(tables), 0.5 * (seed % 2)
    best = min((judge.with_best_stock(plan, aversion) for plan in judge.plans()), default=math.inf)
    for method in ("auto", "mip", "benders"):
        objective = AVERSE if aversion else "mean"
        found = ch.solve(problem, objective, method=method, gap=1e-7, workers=1)
        assert found.status == ("optimal" if best < math.inf else "infeasible"), method
        if best < math.inf:
            assert found.objective == pytest.approx(best, rel=1e-6), method
            again = ch.evaluate(problem, found, objective, workers=1)
            assert again.objective == pytest.approx(best, rel=1e-6), method


def with_register(seed, count):
    """An instance with so many risks, of which the first is rare and ruinous."""
    draw = Draw(seed)
    tables = {k: v for k, v in draw.tables().items() if k not in {"scenarios", "strikes"}}
    tables["products"][-1]["shortage_cost"] = 150
    risks = {
        f"risk {i}": {"probability": draw.randint(1, 30) / 100, "days": draw.randint(5, 60)}
        for i in range(1, count)
    }
    rare = {"risk": "rare", "probability": 1e-6, "days": 50, "available": 0, "demand_factor": 9}
    return tables | {"risks": [rare, *draw.events("risk", risks)]}


@pytest.mark.parametrize(("seed", "count"), [(3, 5), (6, 14), (7, 30)])
def test_simulated_years_agree_with_the_mean_and_cvar(seed, count):
    tables, rng, size = with_register(seed, count), np.random.default_rng(seed), 200_000
    judge = Judge(tables)
    states = judge.state_costs(judge.today())
    by_outlook = np.array([[states[o, r] for r in [None, *judge.risks]] for o in judge.outlooks])
    chance, days = (
        np.array([once(group, column) for group in judge.risks.values()])
        for column in ("probability", "days")
    )
    odds = [once(group, "probability") for group in judge.outlooks.values()]
    costs, struck = (
        by_outlook[rng.choice(len(odds), size, p=odds)],
        rng.random((size, count)) < chance,
    )
    used = struck @ days / judge.horizon
    years = (costs[:, 1:] * struck).sum(axis=1) / np.maximum(1, used)
    years += np.maximum(0, 1 - used) * costs[:, 0] + judge.plan_cost(judge.today())

    found = ch.evaluate(ch.from_tables(tables), "today", AVERSE, workers=1).measures
    assert found["mean"] == pytest.approx(years.mean(), abs=0.02 * years.std())
    assert found["cvar"] == pytest.approx(cvar(years, [1 / size] * size), abs=0.05 * years.std())


@pytest.mark.parametrize("count", [13, 40])
def test_each_risk_of_a_sampled_register_keeps_its_probability(count):
    # Each risk lasts a day and loses its own customer's sales of that day, and nothing else costs.
    chances = [1e-6, 0.999, *np.random.default_rng(count).uniform(0.001, 0.3, count - 2)]
    lost = [1e6 * 100, *range(1, count)]
    tables = {
        "settings": {"model": "supply-chain", "days": 100},
        "products": rows("product shortage_cost", ("good", 1)),
        "sites": rows("site status", ("S", "existing")),
        "sources": rows("site product unit_cost", ("S", "good", 0)),
        "demand": [
            {"customer": f"c{i}", "product": "good", "quantity": 100 * q}
            for i, q in enumerate(lost)
        ],
        "lanes": rows("origin destination mode", *(("S", f"c{i}", f"m{i}") for i in range(count))),
        "risks": rows(
            "risk probability days target available",
            *((f"r{i}", p, 1, f"m{i}", 0) for i, p in enumerate(chances)),
        ),
    }
    result = ch.evaluate(ch.from_tables(tables), "today", workers=1)
    assert len(result.tables.rows("scenarios")) < 2**count
    assert result.objective == pytest.approx(np.dot(chances, lost), rel=1e-7)
    reported = {row["risk"]: row["probability"] for row in result.tables.rows("exposure")}
    assert [reported[f"r{i}"] for i in range(count)] == pytest.approx(chances, rel=1e-6)


@pytest.mark.parametrize("objective", ["mean", AVERSE])
@pytest.mark.parametrize("seed", range(2))
def test_it_equals_the_facility_model_where_the_two_coincide(seed, objective):
    n, sites, customers = random.Random(seed).randint, "ABCD", "vwxyz"
    years = {"calm": (0.6, 1), "boom": (0.25, 1.5), "slump": (0.15, 0.5)}
    demand = {customer: n(10, 40) for customer in customers}
    outages = [("boom", "A", 0.5), ("slump", "B", 0), ("slump", "C", 0.2)]
    common = {
        "sites": rows("site fixed_cost capacity", *((s, n(50, 300), n(40, 90)) for s in sites)),
        "lanes": rows(
            "origin destination cost", *((s, c, n(1, 12)) for s in sites for c in customers)
        ),
    }
    facility = common | {
        "settings": {"model": "facility", "shortage_cost": 25},
        "scenarios": rows("scenario probability", *((y, p) for y, (p, _) in years.items())),
        "demand": rows(
            "scenario customer quantity",
            *((y, c, q * f) for y, (_, f) in years.items() for c, q in demand.items()),
        ),
        "outages": rows("scenario site available", *outages),
    }
    chain = common | {
        "settings": {"model": "supply-chain"},
        "products": rows("product shortage_cost", ("good", 25)),
        "sources": rows("site product unit_cost", *((site, "good", 0) for site in sites)),
        "demand": rows("customer product quantity", *((c, "good", q) for c, q in demand.items())),
        "outlooks": rows("outlook probability demand_factor", *((y, *v) for y, v in years.items()))
        + rows("outlook target available", *outages),
    }
    right, found = (
        ch.solve(ch.from_tables(tables), objective, method="mip", gap=1e-9, workers=1)
        for tables in (facility, chain)
    )
    for measure in ("mean", "cvar", "worst", "service"):
        assert found.measures[measure] == pytest.approx(right.measures[measure])


def test_the_published_case_of_tuor(shared):
    problem = ch.load(shared / "public/tuor/case")
    assert ch.evaluate(problem, "today", workers=1).objective == pytest.approx(72_215_658, abs=1)
    best = ch.solve(problem, method="mip", gap=1e-9, workers=1)
    assert (best.status, best.objective) == ("optimal", pytest.approx(59_070_538, abs=1))
