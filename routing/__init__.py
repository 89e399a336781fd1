"""Vehicle routing for a mixed fleet, with optional, partial and split deliveries.

It can be used without the rest of chainhedge.
"""

# ruff: noqa: E402 - the modules below import OR-Tools, after which it is too late for highspy
from chainhedge.core.system import keep_highs_apart

keep_highs_apart()

from chainhedge.routing.deliveries import plan_routes
from chainhedge.routing.problem import Route, Routing, RoutingProblem, Vehicle
from chainhedge.routing.roads import RoadMap

__all__ = ["RoadMap", "Route", "Routing", "RoutingProblem", "Vehicle", "plan_routes"]
