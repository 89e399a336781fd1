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
    "Lexington": (38.04, -84.50, 640),
    "Tulsa": (36.15, -95.99, 560),
    "Fresno": (36.74, -119.79, 720),
}
CENTERS = {
    "Harrisburg": (40.27, -76.88, 300),
    "Savannah": (32.08, -81.09, 250),
    "Des Moines": (41.59, -93.62, 240),
    "Shreveport": (32.53, -93.75, 230),
    "Salt Lake City": (40.76, -111.89, 260),
    "Las Vegas": (36.17, -115.14, 280),
}
SEASONS = (0.8, 1.2)
ORDINARY_YEARS = 11
# Rare years: the probability, the longitudes that are hit, and the factor on their demand.
SHOCKS = {
    "Hot summer in the East": (0.03, (-90, -60), 1.45),
    "Hot summer in the West": (0.03, (-130, -100), 1.8),
    "Rebuilding on the plains": (0.02, (-100, -90), 1.9),
    "Nationwide boom": (0.01, (-130, -60), 1.45),
    "Recession": (0.05, (-130, -60), 0.7),
}


def demo_problem() -> Network:
    """Three plants, six centers and sixteen cities, over two seasons of sixteen possible years."""
    rng = np.random.default_rng(1)
    places = CITIES | PLANTS | CENTERS
    _, longitude, people = np.array(list(CITIES.values())).T
    levels = [
        *np.outer(rng.lognormal(0, 0.12, ORDINARY_YEARS), np.ones(len(CITIES))),
        *(
            np.where((west < longitude) & (longitude < east), factor, 1.0)
            for _, (west, east), factor in SHOCKS.values()
        ),
    ]
    demand = np.array(levels)[:, None] * np.outer(SEASONS, 6 * people)
    demand *= rng.lognormal(0, 0.1, demand.shape)
    rare = [probability for probability, _, _ in SHOCKS.values()]
    years = [*numbered("Ordinary year ", ORDINARY_YEARS), *SHOCKS]
    axes = {"scenario": years, "period": numbered("", len(SEASONS)), "retailer": list(CITIES)}
    return Network(
        Instance.of(
            Network.schema,
            {"operating_cost_factor": 10.0, "cost_per_km": 0.25, "shortage_cost": 1200.0},
            scenarios={
                "scenario": years,
                "probability": [(1 - sum(rare)) / ORDINARY_YEARS] * ORDINARY_YEARS + rare,
            },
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
