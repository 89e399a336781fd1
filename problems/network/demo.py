"""The built-in example: a maker of garden furniture that sells across the United States.

The cities and their coordinates are real, and populations are rounded. The costs are invented.
"""

import numpy as np

from chainhedge.core.instance import Instance
from chainhedge.problems.common.tables import long_form, numbered
from chainhedge.problems.network.problem import Network

# Latitude, longitude, and millions of people in the metropolitan area.
CITIES = {
    "Atlanta": (33.75, -84.39, 6.2),
    "Boston": (42.36, -71.06, 4.9),
    "Charlotte": (35.23, -80.84, 2.7),
    "Chicago": (41.88, -87.63, 9.4),
    "Dallas": (32.78, -96.80, 7.9),
    "Denver": (39.74, -104.99, 3.0),
    "Detroit": (42.33, -83.05, 4.3),
    "Houston": (29.76, -95.37, 7.3),
    "Los Angeles": (34.05, -118.24, 12.9),
    "Miami": (25.76, -80.19, 6.1),
    "Minneapolis": (44.98, -93.27, 3.7),
    "New York": (40.71, -74.01, 19.6),
    "Phoenix": (33.45, -112.07, 5.0),
    "San Francisco": (37.77, -122.42, 4.6),
    "Seattle": (47.61, -122.33, 4.0),
    "St. Louis": (38.63, -90.20, 2.8),
}
# Latitude, longitude, and fixed cost in thousands.
PLANTS = {
    "Greensboro": (36.07, -79.79, 620),
    "Fort Wayne": (41.08, -85.14, 700),
    "Tulsa": (36.15, -95.99, 560),
    "Fresno": (36.74, -119.79, 820),
}
CENTERS = {
    "Allentown": (40.60, -75.49, 340),
    "Columbus": (39.96, -83.00, 270),
    "Savannah": (32.08, -81.09, 250),
    "Memphis": (35.15, -90.05, 230),
    "Kansas City": (39.10, -94.58, 240),
    "Fort Worth": (32.76, -97.33, 280),
    "Salt Lake City": (40.76, -111.89, 260),
    "Reno": (39.53, -119.81, 300),
}
SEASONS = (0.8, 1.25, 1.1, 0.85)
SCENARIOS = 8


def demo_problem() -> Network:
    """Four plants, eight centers and sixteen cities, over four quarters of eight possible years."""
    rng = np.random.default_rng(1)
    places = CITIES | PLANTS | CENTERS
    usual = np.outer(SEASONS, [6 * people for _, _, people in CITIES.values()])
    demand = (
        usual
        * rng.lognormal(0, 0.12, (SCENARIOS, 1, 1))
        * rng.lognormal(0, 0.15, (SCENARIOS, *usual.shape))
    )
    axes = {
        "scenario": numbered("Year ", SCENARIOS),
        "period": numbered("", len(SEASONS)),
        "retailer": list(CITIES),
    }
    return Network(
        Instance.of(
            Network.schema,
            {"operating_cost_factor": 10.0, "cost_per_km": 0.09},
            plants={
                "plant": list(PLANTS),
                "fixed_cost": [1000 * cost for _, _, cost in PLANTS.values()],
                "capacity_cost": 1700,
                "max_capacity": 450,
            },
            centers={
                "center": list(CENTERS),
                "fixed_cost": [1000 * cost for _, _, cost in CENTERS.values()],
                "capacity_cost": 600,
                "max_capacity": 600,
                "base_stock_factor": 2,
                "holding_cost": 15,
            },
            demand=long_form(axes, quantity=demand.round()),
            locations={
                "location": list(places),
                "latitude": [place[0] for place in places.values()],
                "longitude": [place[1] for place in places.values()],
            },
        )
    )
