"""The places and lanes of a plan, read back from its tables."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

from chainhedge.core.result import Solution
from chainhedge.report.drawing import BLUE, MUTED, TEAL
from chainhedge.report.placement import Place, coordinates_in, middle_of


class Node(NamedTuple):
    """A place in one role. A center and a retailer may share a name."""

    kind: str
    name: str


Lanes: TypeAlias = dict[tuple[Node, Node], float]
# In the order in which goods pass through them.
KINDS = ("supplier", "region", "plant", "center", "site", "retailer", "customer", "buyer")
SINKS = KINDS[-3:]
COLOURS = dict(zip(KINDS, (BLUE, TEAL, BLUE, TEAL, BLUE, MUTED, MUTED, MUTED), strict=True))


class Network:
    """What flows in each of some cases, such as scenarios.

    Attributes:
        lanes: The quantities, by case.
        expected: Their mean.
        nodes: Every node with a flow in some case, and the `idle`, from upstream to downstream.
        places: The coordinates of those that have any.
        shortage: What is not delivered, by case.
        closed: The nodes to cross out in each case; if not given, those without a flow.
        colours: Those of the kinds of node, from upstream to downstream.
    """

    def __init__(
        self,
        lanes: Mapping[str, Lanes],
        weights: Mapping[str, float],
        known: Mapping[str, Place],
        *,
        shortage: Mapping[str, float] | None = None,
        colours: Mapping[str, str] = COLOURS,
        unit: str = "units",
        closed: Mapping[str, set[Node]] | None = None,
        idle: Iterable[Node] = (),
    ) -> None:
        self.lanes, self.shortage, self.colours, self.unit = lanes, shortage or {}, colours, unit
        self.expected: Lanes = defaultdict(float)
        for case, weight in weights.items():
            for lane, quantity in lanes[case].items():
                self.expected[lane] += weight * quantity
        self.closed = closed
        nodes = dict.fromkeys([*(node for lane in self.expected for node in lane), *idle])
        self.nodes = sorted(nodes, key=lambda node: list(colours).index(node.kind))
        self.places = {node: known[node.name] for node in self.nodes if node.name in known}


def by_scenario(solution: Solution) -> Network:
    """The network of a result that has flows for each scenario."""
    tables, scenarios = solution.tables.columns, solution.tables.rows("scenarios")
    lanes: dict[str, Lanes] = {row["scenario"]: {} for row in scenarios}
    flows = tables["flows"]
    pairs = list(zip(flows["origin"], flows["destination"], strict=True))
    lane_of = _lanes(solution, set(pairs))
    for scenario, pair, quantity in zip(flows["scenario"], pairs, flows["quantity"], strict=True):
        lanes[scenario][lane_of[pair]] = quantity
    suppliers = tables.get("supplier_dependency", {})
    region_of = dict(zip(suppliers.get("supplier", ()), suppliers.get("region", ()), strict=False))
    for scenario, name, quantity in zip(*tables.get("deliveries", {}).values(), strict=True):
        lanes[scenario][Node("supplier", name), Node("region", region_of[name])] = quantity
    known = coordinates_in(solution)
    if "deliveries" not in tables:
        known = _centres(region_of, known) | known
    shortage = {row["scenario"]: row.get("shortage", 0.0) for row in scenarios}
    weights = {row["scenario"]: row["probability"] for row in scenarios}
    return Network(lanes, weights, known, shortage=shortage)


def throughput(lanes: Lanes) -> dict[Node, float]:
    """What each node sends on, or what it receives if it sends nothing."""
    sent: dict[Node, float] = defaultdict(float)
    received: dict[Node, float] = defaultdict(float)
    for (origin, destination), quantity in lanes.items():
        sent[origin] += quantity
        received[destination] += quantity
    return {**received, **sent}


def _lanes(
    solution: Solution, pairs: set[tuple[str, str]]
) -> dict[tuple[str, str], tuple[Node, Node]]:
    plan = solution.plan.columns
    plants = set(plan.get("plants", {}).get("plant", ()))
    centers = set(plan.get("centers", {}).get("center", ()))

    def kinds(origin: str, destination: str) -> tuple[str, str]:
        if "region_dependency" in solution.tables:
            return "region", "buyer"
        if origin in plants and destination in centers:
            return "plant", "center"
        return ("center", "retailer") if centers else ("site", "customer")

    return {(a, b): (Node(kinds(a, b)[0], a), Node(kinds(a, b)[1], b)) for a, b in pairs}


def _centres(region_of: dict[str, str], known: dict[str, Place]) -> dict[str, Place]:
    """Each region, in the middle of its suppliers."""
    members: dict[str, list[Place]] = defaultdict(list)
    for supplier in filter(known.__contains__, region_of):
        members[region_of[supplier]].append(known[supplier])
    return {region: middle_of(places) for region, places in members.items()}
