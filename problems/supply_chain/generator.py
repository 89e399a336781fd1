"""Random `supply-chain` instances: parts from four regions, assembled and sold in the USA."""

from dataclasses import dataclass

import numpy as np

from chainhedge.core.arrays import Floats
from chainhedge.core.instance import Instance
from chainhedge.core.sheets import Row
from chainhedge.problems.common.tables import numbered
from chainhedge.problems.supply_chain.rows import instance_of

# Latitude, longitude, and prices against those of the first.
REGIONS = {
    "Asia": (24.0, 114.0, 1.0),
    "Mexico": (25.0, -101.0, 1.2),
    "Europe": (50.0, 10.0, 1.3),
    "Midwest": (41.0, -88.0, 1.5),
}
# Origin, destination, mode, cost, cost per km and emissions per km, all for one kilogram.
LANES = (
    *((far, "plant", "sea", 0.2, 5e-5, 2e-5) for far in ("Asia", "Europe")),
    *((far, "plant", "air", 1.0, 5e-4, 6e-4) for far in ("Asia", "Europe")),
    *((near, "plant", "truck", 0.1, 3e-4, 1e-4) for near in ("Mexico", "Midwest")),
    ("plant", "center", "truck", 0.1, 3e-4, 1e-4),
    ("center", "customer", "parcel", 0.4, 1.5e-3, 2e-4),
)
HOLDING_RATE = 0.2


@dataclass(frozen=True)
class Size:
    """How many of each thing to draw."""

    goods: int
    parts: int
    suppliers: int
    plants: int
    centers: int
    customers: int
    risks: int
    outlooks: int


SIZES = {
    "small": Size(2, 3, 6, 2, 4, 10, 6, 3),
    "medium": Size(4, 8, 20, 4, 12, 60, 30, 3),
    "large": Size(10, 30, 60, 8, 30, 200, 80, 1),
}


def draw(size: Size, rng: np.random.Generator) -> Instance:
    """An instance that has every table and column, and a lean network as today's."""
    company = _Company(size, rng)
    outlooks: list[Row] = [
        {"outlook": "steady", "probability": 0.5 if size.outlooks > 1 else 1.0},
        {"outlook": "growth", "probability": 0.3, "demand_factor": 1.2},
        {"outlook": "tariff", "probability": 0.2, "target": "Asia", "cost_factor": 1.3},
    ]
    labels = ("origin", "destination", "mode", "cost", "cost_per_km", "emissions_per_km")
    return instance_of(
        {"days": 365.0, "circuity": 1.2, "carbon_price": 0.05},
        **company.tables,
        lanes=[dict(zip(labels, lane, strict=True)) for lane in LANES],
        limits=[{"group": "center", "min_open": 1, "max_open": size.centers}],
        outlooks=outlooks[: size.outlooks],
    )


draw_on_map = draw


class _Company:
    def __init__(self, size: Size, rng: np.random.Generator) -> None:
        self._size, self._rng = size, rng
        self._goods, self._parts = numbered("Good ", size.goods), numbered("Part ", size.parts)
        self._recipes = np.zeros((size.goods, size.parts))
        self._recipes[np.arange(size.parts) % size.goods, np.arange(size.parts)] = 1
        self._recipes[np.arange(size.goods), rng.integers(size.parts, size=size.goods)] = 1
        self._recipes *= rng.integers(1, 4, self._recipes.shape)
        self._price, part_weight = rng.uniform(5, 18, size.parts), rng.uniform(0.5, 1.5, size.parts)
        self._weight = (1.1 * self._recipes @ part_weight).round(2)
        self._value = self._recipes @ self._price + 15 + 1.5 * self._weight
        wanted = rng.random((size.customers, size.goods)) < 0.5
        wanted[np.arange(size.customers), np.arange(size.customers) % size.goods] = True
        demand = (wanted * rng.lognormal(7.8, 0.7, wanted.shape)).round()
        self._sold, customers = demand.sum(axis=0), numbered("City ", size.customers)
        self.tables: dict[str, list[Row]] = {
            "products": [
                {"product": p, "weight": round(w, 2)}
                for p, w in zip(self._parts, part_weight, strict=True)
            ]
            + [
                {"product": good, "weight": weight, "shortage_cost": round(3.5 * value)}
                for good, weight, value in zip(self._goods, self._weight, self._value, strict=True)
            ],
            "recipes": [
                {"product": self._goods[g], "part": self._parts[p], "quantity": self._recipes[g, p]}
                for g, p in np.argwhere(self._recipes)
            ],
            "customers": [{"customer": name} | self._somewhere() for name in customers],
            "demand": [
                {"customer": customers[c], "product": self._goods[g], "quantity": demand[c, g]}
                for c, g in np.argwhere(demand)
            ],
            "sites": [],
            "sources": [],
            "stock": [],
        }
        self._add_suppliers()
        self._add_plants()
        self._add_centers()
        self.tables["risks"] = self._risks()

    def _somewhere(self) -> Row:
        latitude, longitude = self._rng.uniform((31, -121), (46, -75)).round(3).tolist()
        region = "West" if longitude < -104 else "Central" if longitude < -88 else "East"
        return {"region": region, "latitude": latitude, "longitude": longitude}

    def _add_suppliers(self) -> None:
        rng, names = self._rng, numbered("Supplier ", self._size.suppliers)
        regions = [list(REGIONS)[number % len(REGIONS)] for number in range(len(names))]
        needs, in_use = self._sold @ self._recipes, set()
        for part, price, need in zip(self._parts, self._price, needs, strict=True):
            main = len(REGIONS) * int(rng.integers((len(names) - 1) // len(REGIONS) + 1))
            rivals = rng.permutation(np.delete(np.arange(len(names)), main))[:3].tolist()
            in_use.add(main)
            for rank, supplier in enumerate([main, *rivals]):
                cost, fixed = price * REGIONS[regions[supplier]][2], 0.03 * price * need
                most = need * (rng.uniform(0.4, 0.9) if rank else 1.3)
                if rank < 2:
                    rival = ("volume", 0.93, 1.0, need * 1.2), {"minimum": round(0.7 * need)}
                else:
                    rival = ("standby", 1.25, 0.25, need), {"ramp_days": int(rng.integers(5, 25))}
                today = {"status": "" if rank else "existing"}
                for (name, factor, fee, capacity), more in ((("list", 1, 1, most), today), rival):
                    self.tables["sources"].append(
                        {"site": names[supplier], "product": part, "contract": name, **more}
                        | {"unit_cost": round(factor * cost, 2), "capacity": round(capacity)}
                        | {"fixed_cost": round(fee * fixed), "emissions": round(price / 4, 1)}
                    )
        for number, (name, region) in enumerate(zip(names, regions, strict=True)):
            latitude, longitude = (REGIONS[region][:2] + rng.uniform(-3, 3, 2)).round(3).tolist()
            self.tables["sites"].append(
                {"site": name, "kind": "supplier", "region": region}
                | {
                    "status": "existing" * (number in in_use),
                    "latitude": latitude,
                    "longitude": longitude,
                }
                | {"fixed_cost": round(0.01 * self._price @ needs / len(self._parts))}
            )

    def _add_plants(self) -> None:
        rng, turnover, existing = self._rng, self._sold @ self._value, (self._size.plants + 1) // 2
        for number, name in enumerate(numbered("Plant ", self._size.plants)):
            fixed = rng.uniform(0.05, 0.07) * turnover / existing
            capacity = rng.uniform(1.3, 1.5) * self._sold @ self._weight / existing
            site = {"site": name, "kind": "plant", **self._somewhere(), "handling_cost": 0.08}
            site |= {"closing_cost": round(0.3 * fixed), "capacity": round(capacity)}
            self.tables["sites"] += [
                site
                | {
                    "option": "standard",
                    "fixed_cost": round(fixed),
                    "status": "existing" * (number < existing),
                },
                site
                | {"option": "fortified", "fixed_cost": round(1.15 * fixed), "protection": 0.6},
            ]
            self.tables["sources"] += [
                {"site": name, "product": good, "unit_cost": round(rng.uniform(12, 18), 2)}
                for good in self._goods
            ]
            weekly = self._sold @ self._recipes / 52 / existing * (number < existing)
            self._add_stock(name, self._parts, 1.5 * self._price + 2, weekly)

    def _add_centers(self) -> None:
        rng, turnover, existing = self._rng, self._sold @ self._value, self._size.centers // 4 + 1
        for number, name in enumerate(numbered("Center ", self._size.centers)):
            fixed = rng.uniform(0.012, 0.02) * turnover / existing
            capacity = rng.uniform(0.7, 0.8) * self._sold @ self._weight / existing
            site = {"site": name, "kind": "center", **self._somewhere()}
            site |= {
                "handling_cost": round(rng.uniform(0.1, 0.2), 2),
                "closing_cost": round(0.15 * fixed),
            }
            large = {"option": "large", "status": "existing" * (number < existing)}
            self.tables["sites"] += [
                site | {"option": "small", "fixed_cost": round(fixed), "capacity": round(capacity)},
                site | large | {"fixed_cost": round(1.6 * fixed), "capacity": round(2 * capacity)},
            ]
            self._add_stock(name, self._goods, 1.5 * self._value, 0 * self._value)

    def _add_stock(self, site: str, products: list[str], value: Floats, current: Floats) -> None:
        self.tables["stock"] += [
            {"site": site, "product": product, "current": round(held)}
            | {"holding_cost": round(HOLDING_RATE * cost, 2), "unit_cost": round(cost, 2)}
            for product, cost, held in zip(products, value, current, strict=True)
        ]

    def _risks(self) -> list[Row]:
        rng, storm = self._rng, {"risk": "Storm", "probability": 0.08, "days": 20}
        region = self.tables["sites"][-1]["region"]
        risks: list[Row] = [
            {
                "risk": "Export stop",
                "probability": 0.06,
                "days": 60,
                "target": "Asia",
                "available": 0,
            },
            {
                "risk": "Port strike",
                "probability": 0.15,
                "days": 25,
                "target": "sea",
                "available": 0,
            },
            storm | {"target": region, "available": 0.25},
            storm | {"target": "parcel", "cost_factor": 1.5},
        ]
        existing = {row["site"] for row in self.tables["sites"] if row.get("status")}
        sites = rng.permutation(sorted({row["site"] for row in self.tables["sites"]})).tolist()
        # Every site in use has a risk before any other has.
        for site in sorted(sites, key=lambda site: site not in existing)[: self._size.risks - 3]:
            chance = round(rng.uniform(0.01, 0.05) * min(1.0, 40 / self._size.risks), 3)
            risks.append(
                {"risk": f"Outage at {site}", "probability": chance, "target": site}
                | {"days": int(rng.integers(20, 90)), "available": 0.0}
            )
        return risks
