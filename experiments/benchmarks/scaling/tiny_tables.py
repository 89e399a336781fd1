"""Random instances of the built-in models, small enough to enumerate."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from chainhedge.core.sheets import Row

# The settings, and each table as a list of rows.
Given: TypeAlias = dict[str, Any]
Uniform: TypeAlias = Callable[[float, float], float]


def tiny_tables(model: str, seed: int = 0, **settings: object) -> Given:
    """The tables of one instance, with any further settings."""
    rng = np.random.default_rng(seed)
    tables = _DRAWS[model](rng, lambda low, high: round(rng.uniform(low, high), 2))
    tables["settings"] = {"model": model} | tables["settings"] | settings
    return tables


def rows(headings: str, *lines: Sequence[object]) -> list[Row]:
    """A table, from its headings with spaces between them."""
    return [dict(zip(headings.split(), line, strict=True)) for line in lines]


def _scenarios(rng: np.random.Generator, count: int = 3) -> list[Row]:
    return rows(
        "scenario probability", *((f"W{s}", p) for s, p in enumerate(rng.dirichlet([3] * count)))
    )


def _facility(rng: np.random.Generator, u: Uniform) -> Given:
    sites, customers = "ABCD", "wxyz"
    return {
        "settings": {"shortage_cost": u(8, 30)} if rng.random() < 0.5 else {},
        "scenarios": _scenarios(rng),
        "sites": rows("site fixed_cost capacity", *((s, u(20, 90), u(25, 45)) for s in sites)),
        "lanes": rows(
            "origin destination cost",
            *(
                (s, c, u(1, 9))
                for i, s in enumerate(sites)
                for j, c in enumerate(customers)
                if i != j
            ),
        ),
        "demand": rows(
            "scenario customer quantity",
            *((f"W{s}", c, u(3, 15)) for s in range(3) for c in customers),
        ),
        "outages": rows("scenario site available", ("W1", "A", 0), ("W2", "B", 0.5)),
    }


def _network(rng: np.random.Generator, u: Uniform) -> Given:
    lanes: list[Any] = [(p, c, "", u(1, 5)) for p in "PQ" for c in "ABC"] + [("P", "A", 2, u(1, 9))]
    lanes += [(c, r, "", u(1, 9)) for c in "ABC" for r in "xyz" if c + r not in ("Ax", "By")]
    return {
        "settings": {"operating_cost_factor": 2}
        | ({"shortage_cost": u(15, 40)} if rng.random() < 0.5 else {}),
        "scenarios": _scenarios(rng),
        "plants": rows(
            "plant fixed_cost capacity_cost max_capacity",
            *((p, u(50, 150), u(1, 3), u(25, 50)) for p in "PQ"),
        ),
        "centers": rows(
            "center fixed_cost capacity_cost max_capacity base_stock_factor holding_cost",
            *((c, u(30, 90), u(1, 2), u(35, 60), 2, u(0, 2)) for c in "ABC"),
        ),
        "lanes": rows("origin destination period cost", *lanes),
        "holding": rows("center period cost", ("B", 3, u(2, 4))),
        "demand": rows(
            "scenario period retailer quantity",
            *((f"W{s}", t, r, u(3, 13)) for s in range(3) for t in (1, 2, 3) for r in "xyz"),
        ),
    }


def _regions(u: Uniform) -> list[Row]:
    return rows(
        "region fixed_cost disruption_probability",
        ("N", u(10, 60), u(0.01, 0.05)),
        ("S", u(10, 60), u(0.01, 0.05)),
    )


def _portfolio(rng: np.random.Generator, u: Uniform) -> Given:
    return {
        "settings": {},
        "regions": _regions(u),
        "suppliers": rows(
            "supplier region capacity fixed_cost disruption_probability",
            *(
                (s, r, u(30, 70), u(5, 40), u(0.02, 0.12))
                for s, r in zip("ABCD", "NNSS", strict=True)
            ),
        ),
        "products": rows(
            "product demand price shortage_cost reliability_discount",
            *((p, int(u(20, 45)), u(3, 8), u(15, 50), u(0, 40)) for p in "xy"),
        ),
    }


def _resilience(rng: np.random.Generator, u: Uniform) -> Given:
    return {
        "settings": {"demand": 50, "shortage_cost": u(25, 90), "demand_surge": u(0, 1)},
        "regions": _regions(u),
        "suppliers": rows(
            "supplier region price emergency_price transport_cost prime_capacity backup_capacity "
            "prime_fee backup_fee flexibility disruption_probability",
            *(
                (
                    s,
                    r,
                    u(3, 8),
                    u(8, 15),
                    u(1, 3),
                    u(25, 45),
                    u(15, 40),
                    u(5, 20),
                    u(5, 25),
                    u(0, 0.6),
                    u(0.02, 0.12),
                )
                for s, r in zip("ABC", "NNS", strict=True)
            ),
        ),
    }


def _green_routing(rng: np.random.Generator, u: Uniform) -> Given:
    places = ["D", "x", "y", "z", "junction"]
    return {
        "settings": {
            "depot": "D",
            "depot_capacity": 400,
            "carrier_fee": u(20, 200),
            "carbon_price": 0.5,
        },
        "scenarios": _scenarios(rng, 2),
        "suppliers": rows(
            "supplier fixed_cost capacity stock_capacity",
            *((s, u(20, 80), u(60, 150), u(20, 60)) for s in "AB"),
        ),
        "fortification": rows("supplier level cost", ("A", 1, u(5, 40)), ("B", 1, u(5, 40))),
        "parts": rows("part weight", ("bolt", 1.5), ("plank", 2)),
        "products": rows("product lost_sale_cost", ("chair", u(40, 90)), ("table", u(40, 90))),
        "recipes": rows(
            "product part quantity",
            ("chair", "bolt", 2),
            ("table", "bolt", 1),
            ("table", "plank", 2),
        ),
        "offers": rows(
            "supplier part unit_cost stock_cost stock_use_cost emissions",
            *((s, p, u(1, 4), u(1, 3), u(1, 4), u(0, 2)) for s in "AB" for p in ("bolt", "plank")),
        ),
        "demand": rows(
            "customer product quantity",
            *((c, p, u(2, 9)) for c in "xyz" for p in ("chair", "table")),
        ),
        "vehicles": rows(
            "vehicle capacity third_party cost_per_distance emissions_per_distance",
            ("V", u(50, 90), "no", 3, 1),
            ("T", u(50, 90), "yes", 5, 2),
        ),
        "roads": rows(
            "origin destination distance",
            *((a, b, u(1, 15)) for a, b in itertools.combinations(places, 2)),
        ),
        "road_costs": rows("vehicle origin destination cost", ("V", "y", "D", u(1, 9))),
        "outages": rows(
            "scenario supplier level available",
            ("W0", "A", 0, 0.1),
            ("W0", "A", 1, 0.5),
            ("W0", "B", "", 0.4),
        ),
        "closures": rows("scenario origin destination", ("W0", "x", "D"), ("W1", "y", "z")),
    }


def _supply_chain(rng: np.random.Generator, u: Uniform) -> Given:
    return {
        "settings": {"days": 100},
        "products": rows(
            "product weight shortage_cost max_share",
            ("leg", 0.5, "", 0.8 if rng.random() < 0.5 else ""),
            ("stool", 2, u(40, 90), ""),
        ),
        "recipes": rows("product part quantity", ("stool", "leg", 3)),
        "sites": rows(
            "site option status kind fixed_cost capacity protection closing_cost",
            ("A", "", "required", "mill", u(1, 9), "", "", ""),
            ("B", "", "required", "mill", u(1, 9), "", "", ""),
            ("P", "plain", "existing", "plant", u(20, 40), u(40, 70), "", u(1, 9)),
            ("P", "strong", "", "plant", u(30, 60), u(40, 70), 0.5, ""),
        ),
        "sources": rows(
            "site product contract status unit_cost capacity minimum fixed_cost ramp_days",
            ("A", "leg", "", "existing", u(1, 3), u(40, 90), "", "", ""),
            ("B", "leg", "firm", "", u(2, 4), u(30, 60), u(5, 25), u(2, 20), ""),
            ("B", "leg", "standby", "", u(3, 6), u(40, 90), "", u(1, 5), 5),
            ("P", "stool", "", "", u(1, 5), u(25, 40), "", "", ""),
        ),
        "demand": rows("customer product quantity", *((c, "stool", u(5, 12)) for c in "xy")),
        "lanes": rows(
            "origin destination mode cost",
            *(
                ("mill", "P", "rail", u(0, 1)),
                ("P", "customer", "", u(0, 2)),
                ("P", "y", "", u(1, 3)),
            ),
        ),
        "stock": rows("site product holding_cost unit_cost", ("P", "leg", u(0.3, 2), u(5, 7))),
        "risks": rows(
            "risk probability days target available",
            *(("fire", u(0.1, 0.3), 30, "A", 0), ("flood", u(0.05, 0.2), 20, "P", 0.2)),
        ),
    }


_DRAWS = {
    "supply-chain": _supply_chain,
    "facility": _facility,
    "network": _network,
    "portfolio": _portfolio,
    "resilience": _resilience,
    "green-routing": _green_routing,
}
