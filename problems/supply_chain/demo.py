"""The built-in example: a maker of heat pumps and air conditioners in North America.

The cities and their coordinates are real, and populations are rounded. The company is invented.
Money is in dollars, and weight in kilograms.
"""

from chainhedge.core.sheets import Row
from chainhedge.problems.supply_chain.problem import SupplyChain
from chainhedge.problems.supply_chain.rows import instance_of

# Latitude, longitude, and millions of people in the metropolitan area.
CITIES = {
    "Atlanta": (33.75, -84.39, 6.2),
    "Boston": (42.36, -71.06, 4.9),
    "Charlotte": (35.23, -80.84, 2.7),
    "Chicago": (41.88, -87.63, 9.4),
    "Dallas": (32.78, -96.80, 7.9),
    "Denver": (39.74, -104.99, 3.0),
    "Miami": (25.76, -80.19, 6.1),
    "Minneapolis": (44.98, -93.27, 3.7),
    "New York": (40.71, -74.01, 19.6),
    "Phoenix": (33.45, -112.07, 5.0),
    "San Francisco": (37.77, -122.42, 4.6),
    "Seattle": (47.61, -122.33, 4.0),
}
# Weight, the price and goodwill that a lost sale forfeits, and the yearly sales per million people.
GOODS = {"Heat pump": (90, 3200, 420), "Air conditioner": (60, 1900, 560)}
# Weight, and the cost of replacing one.
PARTS = {"Compressor": (25, 340), "Coil": (15, 170), "Controller": (1, 95)}
RECIPES = {
    "Heat pump": {"Compressor": 1, "Coil": 2, "Controller": 1},
    "Air conditioner": {"Compressor": 1, "Coil": 1, "Controller": 1},
}
# Kind, region, latitude, longitude, and the closing cost in thousands.
SITES = {
    "Long Beach": ("supplier", "Pacific", 33.77, -118.19, 0),
    "Monterrey": ("supplier", "Mexico", 25.69, -100.32, 0),
    "Dayton": ("supplier", "Midwest", 39.76, -84.19, 0),
    "Memphis": ("supplier", "South", 35.15, -90.05, 0),
    "Juárez": ("supplier", "Mexico", 31.69, -106.42, 0),
    "Toronto": ("supplier", "Canada", 43.65, -79.38, 0),
    "Houston": ("plant", "Gulf", 29.76, -95.37, 2500),
    "Wichita": ("plant", "Midwest", 37.69, -97.34, 0),
    "Harrisburg": ("warehouse", "Northeast", 40.27, -76.88, 0),
    "Jacksonville": ("warehouse", "South", 30.33, -81.66, 150),
    "St. Louis": ("warehouse", "Midwest", 38.63, -90.20, 150),
    "Reno": ("warehouse", "Pacific", 39.53, -119.81, 0),
    "Salt Lake City": ("warehouse", "Mountain", 40.76, -111.89, 150),
}
# Site, option, whether it is today's, fixed cost in thousands, tonnes a year, protection.
OPTIONS = (
    ("Long Beach", "", True, 60, None, None),
    ("Monterrey", "", False, 90, None, None),
    ("Dayton", "", False, 40, None, None),
    ("Memphis", "", True, 40, None, None),
    ("Juárez", "", True, 40, None, None),
    ("Toronto", "", False, 30, None, None),
    ("Houston", "as it is", True, 4200, 7200, None),
    ("Houston", "flood-proofed", False, 4650, 7200, 0.8),
    ("Wichita", "", False, 2600, 3000, None),
    ("Harrisburg", "", False, 420, 3500, None),
    ("Jacksonville", "", True, 380, 3000, None),
    ("St. Louis", "", True, 450, 4500, None),
    ("Reno", "", False, 300, 2000, None),
    ("Salt Lake City", "", True, 480, 2000, None),
)
# Site, product, contract, whether it is today's, unit cost, capacity, fee in thousands, and more.
SOURCES: tuple[tuple[str, str, str, bool, int, int, int, Row], ...] = (
    ("Long Beach", "Compressor", "imported", True, 290, 95_000, 80, {}),
    ("Monterrey", "Compressor", "volume", False, 318, 45_000, 150, {"minimum": 25_000}),
    ("Dayton", "Compressor", "standby", False, 400, 80_000, 110, {"ramp_days": 14}),
    ("Memphis", "Coil", "list", True, 150, 135_000, 30, {}),
    ("Memphis", "Coil", "volume", False, 144, 135_000, 30, {"minimum": 100_000}),
    ("Monterrey", "Coil", "standby", False, 185, 90_000, 60, {"ramp_days": 10}),
    ("Juárez", "Controller", "list", True, 82, 95_000, 20, {}),
    ("Toronto", "Controller", "standby", False, 120, 80_000, 40, {"ramp_days": 21}),
)
# Name, probability, days, target, and the share that is left.
RISKS = (
    ("Hurricane on the Gulf", 0.07, 45, "Gulf", 0.0),
    ("Port strike", 0.12, 50, "Long Beach", 0.0),
    ("Border closure", 0.05, 20, "Mexico", 0.0),
    ("Fire at the coil maker", 0.02, 90, "Memphis", 0.0),
    ("Chip shortage", 0.08, 120, "Juárez", 0.5),
    ("Tornado in St. Louis", 0.03, 30, "St. Louis", 0.0),
)


def demo_problem() -> SupplyChain:
    """Today it has one plant and one source of each part, and holds a week of parts."""
    sales = {
        good: rate * sum(c[2] for c in CITIES.values()) for good, (_, _, rate) in GOODS.items()
    }
    weekly = {part: sum(RECIPES[good][part] * sales[good] for good in GOODS) / 52 for part in PARTS}
    value = {good: 260 + sum(n * PARTS[p][1] for p, n in RECIPES[good].items()) for good in GOODS}
    stocked = {"plant": {part: cost for part, (_, cost) in PARTS.items()}, "warehouse": value}
    instance = instance_of(
        {"circuity": 1.2, "currency": "$"},
        products=[{"product": part, "weight": weight} for part, (weight, _) in PARTS.items()]
        + [
            {"product": g, "weight": weight, "shortage_cost": cost}
            for g, (weight, cost, _) in GOODS.items()
        ],
        recipes=[
            {"product": g, "part": p, "quantity": n} for g in GOODS for p, n in RECIPES[g].items()
        ],
        sites=[
            dict(zip(("kind", "region", "latitude", "longitude"), SITES[site], strict=False))
            | {
                "site": site,
                "option": option,
                "status": "existing" * today,
                "protection": protection,
            }
            | {"fixed_cost": 1000 * fixed, "closing_cost": 1000 * SITES[site][-1]}
            | {"capacity": tonnes and 1000 * tonnes}
            for site, option, today, fixed, tonnes, protection in OPTIONS
        ],
        sources=[
            {"site": site, "product": part, "contract": contract, "status": "existing" * today}
            | {"unit_cost": cost, "capacity": capacity, "fixed_cost": 1000 * fixed, **more}
            for site, part, contract, today, cost, capacity, fixed, more in SOURCES
        ]
        + [
            {"site": site, "product": good, "unit_cost": 140}
            for site in ("Houston", "Wichita")
            for good in GOODS
        ],
        customers=[
            {"customer": c, "latitude": at[0], "longitude": at[1]} for c, at in CITIES.items()
        ],
        demand=[
            {"customer": city, "product": good, "quantity": round(rate * people, -1)}
            for city, (_, _, people) in CITIES.items()
            for good, (_, _, rate) in GOODS.items()
        ],
        lanes=[
            {"origin": "supplier", "destination": "plant", "cost": 0.05, "cost_per_km": 0.00015},
            {"origin": "plant", "destination": "warehouse", "cost": 0.05, "cost_per_km": 0.00018},
            {"origin": "warehouse", "destination": "customer", "cost": 0.2, "cost_per_km": 0.0006},
        ],
        stock=[
            {"site": site, "product": product, "holding_cost": 0.2 * cost, "unit_cost": cost}
            | {"current": round(weekly[product], -2) if site == "Houston" else 0}
            for site, (kind, *_) in SITES.items()
            for product, cost in stocked.get(kind, {}).items()
        ],
        risks=[
            dict(zip(("risk", "probability", "days", "target", "available"), r, strict=True))
            for r in RISKS
        ],
        outlooks=[
            {"outlook": "steady", "probability": 0.6},
            {"outlook": "hot summer", "probability": 0.25, "demand_factor": 1.15},
            {"outlook": "tariff", "probability": 0.15, "target": "Long Beach", "cost_factor": 1.25},
        ],
    )
    return SupplyChain(instance)
